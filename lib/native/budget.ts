// The memory that all calls in the process share, those in Workers too (native/runtime/budget.h).
import { callAddon } from './addon';
import { freeMemory } from './machine';

/** The free memory. If that is less than `wanted`, the blocks that were kept for reuse are given back first. */
export function freeMemoryFor(wanted: number): number {
  const free = freeMemory();
  if (free >= wanted) return free;
  callAddon((addon) => addon.trimMemory());
  return freeMemory();
}

/** What the process holds, once the blocks that were kept for reuse are given back. */
export function heldMemory(): number {
  callAddon((addon) => addon.trimMemory());
  return process.memoryUsage.rss();
}

/** Undefined while this and the other claims together exceed `share` of the free memory. */
export function claimMemory(bytes: number, share: number): Disposable | undefined {
  const available = share * freeMemory();
  const claim = callAddon((addon) => addon.claimMemory(bytes, available));
  return claim && { [Symbol.dispose]: (): void => callAddon((addon) => addon.release(claim)) };
}
