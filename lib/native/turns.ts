// Node delivers up to a thousand finished jobs in a row. Under many calls of short jobs, timers and sockets would starve.
import { setImmediate } from 'node:timers';

const LONGEST_STREAK_MILLISECONDS = 4;

/** When the first job since the event loop's last turn was delivered. */
let streakStart: number | undefined;

/** Whether the event loop has been kept from its other work for long enough. */
export function isTurnOverdue(): boolean {
  const now = performance.now();
  if (streakStart !== undefined) return now - streakStart > LONGEST_STREAK_MILLISECONDS;
  streakStart = now;
  setImmediate(() => {
    streakStart = undefined;
  });
  return false;
}
