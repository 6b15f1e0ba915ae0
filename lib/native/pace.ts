import { setImmediate } from 'node:timers/promises';
import type { Context } from './context';

const LONGEST_TURN_MILLISECONDS = 8;
let lastPause = 0;

/** For long scalar loops: lets the event loop turn now and then, and heeds an abort. */
export async function pace(context: Context): Promise<void> {
  if (performance.now() - lastPause < LONGEST_TURN_MILLISECONDS) return;
  await setImmediate();
  lastPause = performance.now();
  context.throwIfAborted();
}
