// The paper's Table 6.1 on a model of benzene: one right-hand side at 101 shifts, to 1e-6.
import { eigenpairs, Pencil, solveShifted } from 'resolvent';
import { benzeneModel, OCCUPIED } from '../../examples/benzene-model.mjs';
import { random } from '../../test/support/models.mjs';
import { report, shiftLine } from '../harness.mjs';

for (const side of [64, 128]) {
  const pencil = new Pencil(benzeneModel(side));
  const { values, vectors } = await eigenpairs(pencil, { lowest: OCCUPIED + 1, tolerance: 1e-10 });
  const occupiedVectors = { ...vectors, cols: OCCUPIED, data: vectors.data.subarray(0, OCCUPIED * pencil.size) };
  const options = { occupiedVectors, gap: [...values.slice(-2)], tolerance: 1e-6, onSolution() {} };
  const [b, shifts] = [Float64Array.from({ length: pencil.size }, random(1)), shiftLine(values[OCCUPIED - 1], 101)];
  for (const method of ['poles', 'lanczos']) {
    const { work, seconds } = await solveShifted(pencil, b, shifts, { ...options, method });
    const iterations = work.products;
    const bound = method === 'poles' ? { atMost: 1005 } : {};
    report(`${side} × ${side} × ${side / 2}, \`${method}\`: products with H`, iterations, '', bound);
    report(
      'time',
      Object.values(seconds).reduce((a, b) => a + b),
      's',
    );
  }
}
