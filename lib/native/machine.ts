import os from 'node:os';
import { ControlGroups, readText } from './cgroups';

let known: { groups: ControlGroups; cores: number } | undefined;

function limits(): { groups: ControlGroups; cores: number } {
  if (known === undefined) {
    const groups = new ControlGroups();
    known = { groups, cores: Math.min(os.availableParallelism(), groups.cores) };
  }
  return known;
}

/** The cores that the process may use. Node 20 heeds the affinity mask, but not the quota of a container or job. */
export const usableCores = (): number => limits().cores;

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

/** Bytes that the process can still take: on the machine, in its container or job, and under RESOLVENT_MEMORY_LIMIT. */
export function freeMemory(): number {
  const held = process.memoryUsage.rss();
  // macOS's own figure counts the page cache as used.
  const machine = process.platform === 'darwin' ? os.totalmem() - held : os.freemem();
  return Math.min(machine, limits().groups.freeMemory(held), chosenLimit() - held);
}

const FRESH_MILLISECONDS = 10;
let lastReading = { bytes: 0, at: -Infinity };

/** For what need not be exact: asking the system takes as long as a small call does. */
export function recentFreeMemory(): number {
  const at = performance.now();
  if (at - lastReading.at > FRESH_MILLISECONDS) lastReading = { bytes: freeMemory(), at };
  return lastReading.bytes;
}

/** The most that the process has held. On Linux, getrusage would count the parent's memory at the fork as well. */
export function peakMemory(): number {
  return 1024 * Number(/^VmHWM:\s*(\d+)/m.exec(readText('/proc/self/status'))?.[1] ?? process.resourceUsage().maxRSS);
}
