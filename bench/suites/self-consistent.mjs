// Ten steps of a loop on Si10H16, whose diagonal moves at random by up to 1e-4 each time.
import { eigenpairs, Pencil, readMatrix, SparseMatrix } from 'resolvent';
import { random } from '../../test/support/models.mjs';
import { data, largestDifference, median, report, seconds } from '../harness.mjs';

const [STEPS, OPTIONS] = [10, { lowest: 200, tolerance: 1e-8 }];
const arrays = (await readMatrix(data('parsec/Si10H16.mat'))).toCsc();
const next = random(1);

function moved() {
  const { cols, colStarts, rowIndices, values } = arrays;
  for (let j = 0; j < cols; j++)
    for (let p = colStarts[j]; p < colStarts[j + 1]; p++) if (rowIndices[p] === j) values[p] += 1e-4 * next();
  return SparseMatrix.fromCsc(arrays);
}

async function step(make) {
  const run = {};
  run.time = await seconds(async () => {
    run.pencil = make();
    Object.assign(run, await eigenpairs(run.pencil, OPTIONS));
  });
  return run;
}

// Each matrix is also solved from nothing, so that the first step's time is not that of a process warming up.
const [cold, warm] = [[], []];
let pencil;
for (let k = 0; k < STEPS; k++) {
  const H = moved();
  const first = await step(() => new Pencil(H));
  const later = pencil && (await step(() => pencil.withValues(H)));
  if (later) {
    warm.push({ time: later.time, difference: largestDifference(later.values, first.values) });
    first.pencil.dispose();
    pencil.dispose();
  }
  pencil = (later ?? first).pencil;
  cold.push(first.time);
  H.dispose();
}

const later = warm.reduce((sum, { time }) => sum + time, 0) / warm.length;
report('the first step of the process', cold[0], 's');
report('a first step, median', median(cold), 's');
report('a later step, mean', later, 's');
report('later over first', later / median(cold), '×', { atMost: 0.5 });
report('largest difference in the values', Math.max(...warm.map(({ difference }) => difference)), '', { atMost: 1e-8 });
