// The limits that Linux's control groups put on this process. Slurm, systemd and Kubernetes set them on a group above
// the process's own, so every group up to the root counts.
import fs from 'node:fs';
import path from 'node:path';

/** Empty if the file cannot be read. */
export function readText(file: string): string {
  try {
    return fs.readFileSync(file, 'utf8');
  } catch {
    return '';
  }
}

/** NaN for "max", and for what is missing. */
const readNumbers = (folder: string, name: string): number[] =>
  readText(`${folder}/${name}`).trim().split(' ').map(Number.parseFloat);

const unescaped = (text: string): string =>
  text.replace(/\\([0-7]{3})/g, (_, code) => String.fromCharCode(Number.parseInt(code, 8)));

/** The folders of the process's group and of those above it, in either version of the hierarchy. */
function groupFolders(controller: string, proc: string): string[] {
  const groups = [...readText(`${proc}/cgroup`).matchAll(/^\d+:([^:\n]*):(.*)$/gm)];
  const mounts = readText(`${proc}/mountinfo`).matchAll(/^(?:\S+ ){3}(\S+) (\S+) .* - (cgroup2?) \S+ (\S+)$/gm);
  const controls = (list: string): boolean => list.split(',').includes(controller);
  return [...mounts].flatMap(([, top, mountPoint, type, options]) => {
    const own = groups.find(([, list]) => (type === 'cgroup2' ? list === '' : controls(list) && controls(options)));
    if (own === undefined) return [];
    // A container may be shown only its own part of the tree, under another name.
    const names = path.posix.relative(unescaped(top), own[2]).split('/').filter(Boolean);
    const below = names.includes('..') ? [] : names;
    return Array.from({ length: below.length + 1 }, (_, k) => path.join(unescaped(mountPoint), ...below.slice(0, k)));
  });
}

/** Version 1 writes "no limit" as nearly 2⁶³. */
const orUnlimited = (limit: number): number => (limit > 0 && limit < 2 ** 62 ? limit : Infinity);

function memoryOf(folder: string): { limit: number; used: number } {
  const statistics = `\n${readText(`${folder}/memory.stat`)}`;
  const field = (name: string): number => Number.parseInt(statistics.split(`\n${name} `)[1] ?? '0', 10);
  const limits = [...readNumbers(folder, 'memory.max'), field('hierarchical_memory_limit')];
  // The page cache is left out, since the kernel gives it up before it kills.
  const used = field('anon') + field('total_rss') + (field('total_shmem') || field('shmem'));
  return { limit: Math.min(...limits.map(orUnlimited)), used };
}

export class ControlGroups {
  readonly cores: number;
  readonly #limited: readonly string[];

  /** `proc` is the process's folder under /proc. */
  constructor(proc = '/proc/self') {
    const shares = groupFolders('cpu', proc).map((folder) => {
      const [quota, period] = readNumbers(folder, 'cpu.max');
      return quota / period || readNumbers(folder, 'cpu.cfs_quota_us')[0] / readNumbers(folder, 'cpu.cfs_period_us')[0];
    });
    this.cores = Math.ceil(Math.min(...shares.map(orUnlimited)));
    this.#limited = groupFolders('memory', proc).filter((folder) => memoryOf(folder).limit < Infinity);
  }

  /** The least that any group has left, which the other processes of a job draw on too. `own` is what this one holds. */
  freeMemory(own: number): number {
    return Math.min(...this.#limited.map(memoryOf).map(({ limit, used }) => limit - Math.max(used, own)));
  }
}
