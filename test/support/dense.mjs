// Plain JavaScript linear algebra on arrays of [re, im], as an answer that shares no code with the library.
import assert from 'node:assert/strict';

export const add = ([a, b], [c, d]) => [a + c, b + d];
export const sub = ([a, b], [c, d]) => [a - c, b - d];
export const mul = ([a, b], [c, d]) => [a * c - b * d, a * d + b * c];
export const conj = ([a, b]) => [a, -b];
export const abs = ([a, b]) => Math.hypot(a, b);
export const div = (x, y) => mul(x, conj(y)).map((part) => part / (y[0] * y[0] + y[1] * y[1]));
export const pair = (z) => (typeof z === 'number' ? [z, 0] : [z.re, z.im]);

export const build = (rows, cols, entry) =>
  Array.from({ length: rows }, (_, i) => Array.from({ length: cols }, (_, j) => entry(i, j)));
export const identity = (n) => build(n, n, (i, j) => [i === j ? 1 : 0, 0]);
export const transpose = (a) => build(a[0].length, a.length, (i, j) => a[j][i]);
export const adjoint = (a) => build(a[0].length, a.length, (i, j) => conj(a[j][i]));
export const combine = (a, weight, b) => build(a.length, a[0].length, (i, j) => add(a[i][j], mul(weight, b[i][j])));
export const scaleRows = (a, weight) => a.map((row, i) => row.map((entry) => mul(weight(i), entry)));
export const norm = (a) => a.flat().reduce((sum, entry) => Math.hypot(sum, abs(entry)), 0);

export function product(a, b) {
  return a.map((row) => {
    const sums = (b[0] ?? []).map(() => [0, 0]);
    row.forEach(([re, im], k) => {
      if (re === 0 && im === 0) return;
      b[k].forEach(([x, y], j) => {
        sums[j][0] += re * x - im * y;
        sums[j][1] += re * y + im * x;
      });
    });
    return sums;
  });
}

/** Gaussian elimination with partial pivoting. */
export function eliminate(a, b) {
  const n = a.length;
  const rows = a.map((row, i) => [...row, ...b[i]]);
  let [logModulus, phase] = [0, 0];
  for (let k = 0; k < n; k++) {
    let pivot = k;
    for (let i = k; i < n; i++) if (abs(rows[i][k]) > abs(rows[pivot][k])) pivot = i;
    [rows[k], rows[pivot]] = [rows[pivot], rows[k]];
    logModulus += Math.log(abs(rows[k][k]));
    phase += Math.atan2(rows[k][k][1], rows[k][k][0]) + (pivot === k ? 0 : Math.PI);
    const unit = rows[k].map((entry) => div(entry, rows[k][k]));
    rows.forEach((row, i) => {
      if (i !== k && abs(row[k]) > 0)
        rows[i] = row.map((entry, j) => (j < k ? entry : sub(entry, mul(row[k], unit[j]))));
    });
    rows[k] = unit;
  }
  return { x: rows.map((row) => row.slice(n)), logModulus, phase };
}

export const solve = (a, b) => eliminate(a, b).x;

/** Eigenvalues of a Hermitian matrix, ascending, by Jacobi rotations of its real form [Re −Im; Im Re]. */
export function eigenvalues(hermitian) {
  const n = hermitian.length;
  const copies = hermitian.flat().some(([, im]) => im !== 0) ? 2 : 1;
  const a = build(copies * n, copies * n, (i, j) => {
    const [re, im] = hermitian[i % n][j % n];
    return i < n === j < n ? re : i < n ? -im : im;
  });
  for (let sweep = 0; sweep < 14; sweep++) {
    for (let p = 0; p < a.length; p++) {
      for (let q = 0; q < p; q++) {
        if (Math.abs(a[p][q]) <= 1e-18 * (Math.abs(a[p][p]) + Math.abs(a[q][q]))) continue;
        const angle = Math.atan((2 * a[p][q]) / (a[p][p] - a[q][q])) / 2;
        const [c, s] = [Math.cos(angle), Math.sin(angle)];
        for (const row of a) [row[p], row[q]] = [c * row[p] + s * row[q], c * row[q] - s * row[p]];
        [a[p], a[q]] = [a[p].map((x, j) => c * x + s * a[q][j]), a[q].map((x, j) => c * x - s * a[p][j])];
      }
    }
  }
  const values = a.map((row, i) => row[i]).sort((x, y) => x - y);
  return values.filter((_, k) => k % copies === 0);
}

/** The library's layout. */
export function toDense(a, complex = a.flat().some(([, im]) => im !== 0)) {
  const data = Float64Array.from(
    transpose(a)
      .flat()
      .flatMap((entry) => (complex ? entry : entry[0])),
  );
  return { rows: a.length, cols: a[0].length, dtype: complex ? 'complex128' : 'float64', data };
}

export function fromDense({ rows, cols, dtype, data }) {
  const at = (k) => (dtype === 'complex128' ? [data[2 * k], data[2 * k + 1]] : [data[k], 0]);
  return build(rows, cols, (i, j) => at(i + j * rows));
}

export function fromSparse(matrix) {
  const { rows, cols, dtype, colStarts, rowIndices, values } = matrix.toCsc();
  const entries = fromDense({ rows: rowIndices.length, cols: 1, dtype, data: values });
  const a = build(rows, cols, () => [0, 0]);
  for (let j = 0; j < cols; j++)
    for (let k = colStarts[j]; k < colStarts[j + 1]; k++) a[rowIndices[k]][j] = entries[k][0];
  return a;
}

/** In the Frobenius norm, relative to the expected matrix. */
export function assertClose(actual, expected, tolerance = 1e-11) {
  const a = Array.isArray(actual) ? actual : fromDense(actual);
  assert.deepEqual([a.length, a[0].length], [expected.length, expected[0].length]);
  const error = norm(combine(a, [-1, 0], expected));
  assert.ok(error <= tolerance * norm(expected), `relative error ${error / norm(expected)} exceeds ${tolerance}`);
}

export function assertNear(actual, expected, tolerance) {
  const [xs, ys] = [actual, expected].map((value) => (typeof value === 'number' ? [value] : [...value]));
  assert.equal(xs.length, ys.length, `expected ${ys.length} values, found ${xs.length}`);
  for (const [k, x] of xs.entries()) assert.ok(Math.abs(x - ys[k]) <= tolerance, `value ${k} is ${x}, not ${ys[k]}`);
}
