// Keeps the event loop turning under long calls, so that a server's timers and sockets are served.
import { setImmediate as onNextTurn } from 'node:timers';
import { setImmediate as nextTurn } from 'node:timers/promises';

const LONGEST_STREAK_MILLISECONDS = 4;

/** When the first step since the event loop's last turn began. */
let streakStart: number | undefined;

function isTurnOverdue(): boolean {
  const now = performance.now();
  if (streakStart !== undefined) return now - streakStart > LONGEST_STREAK_MILLISECONDS;
  streakStart = now;
  onNextTurn(() => {
    streakStart = undefined;
  });
  return false;
}

/** Lets the loop turn if it has waited long enough. Node delivers up to a thousand finished jobs in a row without one. */
export async function yieldIfOverdue(): Promise<void> {
  while (isTurnOverdue()) await nextTurn();
}
