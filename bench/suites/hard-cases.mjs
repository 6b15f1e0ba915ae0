// Badly scaled and singular problems, each by the method 'auto'. A time counts only if the answer is right.
import { countEigenvalues, densityMatrix, eigenpairs, solveShifted } from 'resolvent';
import { pencilOf } from '../../test/support/hard/hermitian.mjs';
import {
  COUNT_ROWS,
  DENSITY_ROWS,
  EIGENPAIR_ROWS,
  SHIFTED_ROWS,
  truncatedRing,
} from '../../test/support/hard/reported.mjs';
import { faultOf } from '../../test/support/hard/verdict.mjs';
import { largestDifference, report, seconds } from '../harness.mjs';

const TARGET = 15;

async function measure({ name, build }, call, isRight) {
  const [model, signal] = [build(), AbortSignal.timeout(4000 * TARGET)];
  const missed = (what) => console.log(`| ${name} | ${what} | ≤ ${TARGET} **missed** |`);
  try {
    let result;
    const time = await seconds(async () => {
      result = await call(pencilOf(model), { signal });
    });
    if (isRight(result)) report(name, time, 's', { atMost: TARGET });
    else missed('a wrong answer');
  } catch (error) {
    missed(signal.aborted ? `no answer in ${4 * TARGET} s` : `refused: ${error.code ?? error.name}`);
  }
}

for (const row of EIGENPAIR_ROWS) {
  const call = (pencil, options) => eigenpairs(pencil, { ...row.selection, ...options });
  await measure(row, call, (result) => faultOf(result, row.levels()) === undefined);
}

const ring = truncatedRing(2000);
await measure(
  ring,
  (pencil, options) => eigenpairs(pencil, { ...ring.selection, ...options }),
  ({ values, dropped }) => dropped === ring.dropped && largestDifference(values, ring.values) <= ring.accuracy,
);

for (const row of COUNT_ROWS) {
  const call = (pencil, options) => countEigenvalues(pencil, { ...row.selection, ...options });
  await measure(row, call, (count) => count === row.count);
}

for (const row of DENSITY_ROWS) {
  const call = (pencil, options) => densityMatrix(pencil, { ...row.options, ...options });
  await measure(row, call, ({ bandEnergy }) => Math.abs(bandEnergy - row.bandEnergy) <= row.accuracy);
}

for (const row of SHIFTED_ROWS) {
  const call = (pencil, options) => solveShifted(pencil, row.rhs, row.shifts, options);
  await measure(row, call, ({ maxResidual }) => maxResidual <= 1e-10);
}
