import assert from 'node:assert/strict';
import { Pencil } from 'resolvent';
import { assertNear } from './dense.mjs';

/** y = A·x for a SparseMatrix and a DenseMatrix, in plain JavaScript. The result is complex. */
export function times(matrix, { rows, cols, dtype, data }) {
  const parts = dtype === 'complex128' ? 2 : 1;
  const y = new Float64Array(2 * rows * cols);
  if (matrix === undefined) return y.map((_, k) => (parts === 2 ? data[k] : k % 2 === 0 ? data[k / 2] : 0));
  const { colStarts, rowIndices, values } = matrix.toCsc();
  const isComplex = matrix.dtype === 'complex128';
  for (let c = 0; c < cols; c++) {
    for (let j = 0; j < rows; j++) {
      const [re, im] = [data[parts * (c * rows + j)], parts === 2 ? data[2 * (c * rows + j) + 1] : 0];
      for (let k = colStarts[j]; k < colStarts[j + 1]; k++) {
        const [a, b, at] = [
          values[isComplex ? 2 * k : k],
          isComplex ? values[2 * k + 1] : 0,
          2 * (c * rows + rowIndices[k]),
        ];
        y[at] += a * re - b * im;
        y[at + 1] += a * im + b * re;
      }
    }
  }
  return y;
}

export function oneNorm(matrix) {
  const { cols, colStarts, values, dtype } = matrix.toCsc();
  const size = (k) => (dtype === 'complex128' ? Math.hypot(values[2 * k], values[2 * k + 1]) : Math.abs(values[k]));
  let norm = 0;
  for (let j = 0; j < cols; j++) {
    let sum = 0;
    for (let k = colStarts[j]; k < colStarts[j + 1]; k++) sum += size(k);
    norm = Math.max(norm, sum);
  }
  return norm;
}

/** Column i of x with column j of y, both complex and of length n. */
export function dot(x, i, y, j, n) {
  let [re, im] = [0, 0];
  for (let k = 0; k < 2 * n; k += 2) {
    const [a, b, c, d] = [x[2 * n * i + k], x[2 * n * i + k + 1], y[2 * n * j + k], y[2 * n * j + k + 1]];
    re += a * c + b * d;
    im += a * d - b * c;
  }
  return [re, im];
}

/** Values by index, residuals recomputed, and X*SX = I. */
export function assertEigenpairs(
  { values, vectors, residuals },
  H,
  S,
  expected,
  { tolerance = 1e-10, error = 1e-10 } = {},
) {
  const [normH, normS, n] = [oneNorm(H), S ? oneNorm(S) : 1, H.rows];
  assertNear(values, expected, error * Math.max(normH / normS, ...expected.map(Math.abs)));
  assert.deepEqual([vectors.rows, vectors.cols], [n, expected.length]);
  const [x, hx, sx] = [times(undefined, vectors), times(H, vectors), times(S, vectors)];
  const r = hx.map((entry, k) => entry - values[Math.floor(k / (2 * n))] * sx[k]);
  for (const [j, value] of values.entries()) {
    const residual = Math.sqrt(dot(r, j, r, j, n)[0] / dot(x, j, x, j, n)[0]) / (normH + Math.abs(value) * normS || 1);
    assert.ok(
      residual <= 1.01 * tolerance && residuals[j] <= tolerance,
      `residual ${j} is ${residual}, and ${residuals[j]} as reported`,
    );
    assert.ok(residuals[j] >= residual / 1.1 - 1e-14, `residual ${j} is ${residual}, not ${residuals[j]}`);
    for (let i = Math.max(0, j - 40); i <= j; i++) {
      const [re, im] = dot(x, i, sx, j, n);
      assert.ok(Math.hypot(re - (i === j ? 1 : 0), im) < 1e-11, `vectors ${i} and ${j} have the product ${re}`);
    }
  }
}

/** The matrix as a caller's function. */
export const asOperator = (matrix) => ({
  size: matrix.rows,
  dtype: matrix.dtype,
  norm: oneNorm(matrix),
  apply: (x) => matrix.multiply(x),
});
export const operatorPencil = (H, S, options) => new Pencil(asOperator(H), S && asOperator(S), options);

export const within = (values, [low, high]) => values.filter((value) => value >= low && value <= high);

export function nearest(values, energy, count) {
  const byDistance = [...values].sort((a, b) => Math.abs(a - energy) - Math.abs(b - energy));
  return byDistance.slice(0, count).sort((a, b) => a - b);
}

export const METHODS = ['auto', 'dense', 'shift-invert', 'feast', 'filtered-lanczos', 'jacobi-davidson', 'lobpcg'];
export const methodsFor = (selection) =>
  METHODS.filter((method) => method !== 'lobpcg' || selection.near === undefined);
