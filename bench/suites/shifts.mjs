// Every method by the numbers of shifts and right-hand sides, like the paper's Tables 6.2 and 6.3, on the model helix.
import { Pencil, solveShifted } from 'resolvent';
import { helixModel } from '../../dist/cli/helix-model.js';
import { random } from '../../test/support/models.mjs';
import { report, round, seconds, shiftLine } from '../harness.mjs';

const SIZE = 2000;
const METHODS = ['auto', 'krylov', 'poles', 'contour', 'lanczos', 'direct'];
/** A method is stopped once it has taken this many times as long as `auto`. */
const PATIENCE = 3;

const { h, s, occupied } = helixModel(SIZE);

/** On a new pencil, so that nothing is reused. Infinity if it is stopped. */
function time(method, b, shifts, limit) {
  const signal = limit && AbortSignal.timeout(Math.ceil(1000 * limit));
  const options = { occupied, tolerance: 5e-10, method, signal, onSolution() {} };
  return seconds(() => solveShifted(new Pencil(h, s), b, shifts, options)).catch((error) =>
    signal?.aborted ? Infinity : Promise.reject(error),
  );
}

const rows = [];
for (const count of [3, 11, 101, 1001]) {
  for (const cols of [1, 20, 200]) {
    const [b, shifts] = [
      { rows: SIZE, cols, data: Float64Array.from({ length: SIZE * cols }, random(1)) },
      shiftLine(-0.03, count),
    ];
    const times = [await time('auto', b, shifts)];
    for (const method of METHODS.slice(1)) times.push(await time(method, b, shifts, PATIENCE * times[0]));
    // The better of two runs, for those that are close.
    for (const [k, method] of METHODS.entries()) {
      if (times[k] < 1.5 * times[0]) times[k] = Math.min(times[k], await time(method, b, shifts));
    }
    rows.push({ count, cols, times });
  }
}
const worst = Math.max(...rows.map(({ times }) => times[0] / Math.min(...times)));
report('`auto` against the best method, at worst', worst, '×', { atMost: 1.3 });
console.log(`\n| shifts | right-hand sides | ${METHODS.join(' | ')} |\n|---|---|${'---|'.repeat(METHODS.length)}`);
for (const { count, cols, times } of rows) {
  console.log(`| ${count} | ${cols} | ${times.map((value) => (value < Infinity ? round(value) : '–')).join(' | ')} |`);
}
