import fs from 'node:fs';
import os from 'node:os';

function readNumbers(file: string): number[] {
  try {
    return fs.readFileSync(file, 'utf8').trim().split(/\s+/).map(Number);
  } catch {
    return [];
  }
}

let cores: number | undefined;

/** The cores that the process may use. Node 20 heeds the affinity mask, but not a container's quota. */
export function usableCores(): number {
  if (cores === undefined) {
    const files = ['cpu.max', 'cpu/cpu.cfs_quota_us', 'cpu/cpu.cfs_period_us'];
    const [quota, period] = files.flatMap((file) => readNumbers(`/sys/fs/cgroup/${file}`));
    cores = Math.min(os.availableParallelism(), quota > 0 && period > 0 ? Math.ceil(quota / period) : Infinity);
  }
  return cores;
}

/** Bytes that the process can still take, on the machine and in its container. */
export function freeMemory(): number {
  // A container's own figure counts the page cache as used, and so does macOS's.
  const machine = process.platform === 'darwin' ? os.totalmem() - process.memoryUsage.rss() : os.freemem();
  return Math.min(machine, (process.constrainedMemory() || Infinity) - process.memoryUsage.rss());
}
