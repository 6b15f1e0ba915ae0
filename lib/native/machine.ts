import fs from 'node:fs';
import os from 'node:os';

function readText(file: string): string {
  try {
    return fs.readFileSync(file, 'utf8');
  } catch {
    return '';
  }
}

const readNumbers = (file: string): number[] => readText(file).match(/\S+/g)?.map(Number) ?? [];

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

/** 800MB, 2GB, 1.5GiB or a number of bytes. */
export function parseBytes(text: string): number | undefined {
  const match = /^(\d*\.?\d+(?:e\d+)?)\s*(?:([kmgt])(i?))?b?$/i.exec(text.trim());
  if (match === null) return undefined;
  return Number(match[1]) * (match[3] ? 1024 : 1000) ** ' kmgt'.indexOf((match[2] ?? ' ').toLowerCase());
}

function chosenLimit(): number {
  const text = process.env.RESOLVENT_MEMORY_LIMIT;
  const limit = text ? parseBytes(text) : Infinity;
  if (limit !== undefined) return limit;
  throw new RangeError(`Expected a size such as 800MB or 2GB for RESOLVENT_MEMORY_LIMIT, received "${text}".`);
}

/** Bytes that the process can still take: on the machine, in its container, and under RESOLVENT_MEMORY_LIMIT. */
export function freeMemory(): number {
  // A container's own figure counts the page cache as used, and so does macOS's.
  const machine = process.platform === 'darwin' ? os.totalmem() - process.memoryUsage.rss() : os.freemem();
  return Math.min(
    machine,
    Math.min(process.constrainedMemory() || Infinity, chosenLimit()) - process.memoryUsage.rss(),
  );
}

/** The most that the process has held. On Linux, getrusage would count the parent's memory at the fork as well. */
export function peakMemory(): number {
  return 1024 * Number(/^VmHWM:\s*(\d+)/m.exec(readText('/proc/self/status'))?.[1] ?? process.resourceUsage().maxRSS);
}
