import assert from 'node:assert/strict';
import { test } from 'node:test';
import { factorize, SparseMatrix } from 'resolvent';
import { assertNear, fromSparse } from '../support/dense.mjs';
import { sparse } from '../support/models.mjs';

test('a CSC column with rows [1, 0, 1] is sorted and summed, and the arrays are left alone', async () => {
  const arrays = {
    colStarts: Int32Array.of(0, 3, 4),
    rowIndices: Int32Array.of(1, 0, 1, 1),
    values: Float64Array.of(1, 2, 3, 5),
  };
  const before = structuredClone(arrays);
  const a = SparseMatrix.fromCsc({ rows: 2, cols: 2, ...arrays });
  assert.deepEqual(arrays, before);
  assert.deepEqual([a.nnz, [...a.toCsc().rowIndices], [...a.toCsc().values]], [3, [0, 1, 1], [2, 4, 5]]);
  assert.deepEqual([...(await a.multiply([1, 10])).data], [2, 54]);
  assertNear((await (await factorize(a)).solve([2, 54])).data, [1, 10], 1e-14);
});

test('all four constructors give the same complex matrix', () => {
  const expected = [
    [
      [1, 2],
      [0, 0],
      [3, 0],
    ],
    [
      [0, 0],
      [0, -4],
      [0, 0],
    ],
  ];
  const common = { rows: 2, cols: 3, dtype: 'complex128' };
  for (const a of [
    SparseMatrix.fromTriplets({
      ...common,
      rowIndices: [1, 0, 0],
      colIndices: BigInt64Array.of(1n, 2n, 0n),
      values: [0, -4, 3, 0, 1, 2],
    }),
    SparseMatrix.fromCsr({
      ...common,
      rowStarts: [0, 2, 3],
      colIndices: [0, 2, 1],
      values: Float32Array.of(1, 2, 3, 0, 0, -4),
    }),
    SparseMatrix.fromCsc(sparse(expected).toCsc()),
  ]) {
    assert.deepEqual(fromSparse(a), expected);
  }
  assert.deepEqual(
    [
      ...SparseMatrix.fromDense([
        [1, 2],
        [0, 3],
      ]).toCsc().values,
    ],
    [1, 2, 3],
  );
});

test('bad arrays are named, with the place', async () => {
  const good = { rows: 2, cols: 2, rowIndices: [0, 1], colIndices: [0, 1], values: [1, 2] };
  for (const [change, name, message] of [
    [{ values: [1, Number.NaN] }, 'RangeError', /values\[1\], in row 1 and column 1, received NaN/],
    [{ values: [1, '2'] }, 'TypeError', /values\[1\]/],
    [{ values: [1] }, 'RangeError', /2 numbers/],
    [{ rowIndices: [0, 2] }, 'RangeError', /from 0 to 1 for rowIndices\[1\], received 2/],
    [{ colIndices: [0.5, 1] }, 'RangeError', /colIndices\[0\]/],
    [{ rows: 2 ** 40 }, 'RangeError', /rows/],
    [{ dtype: 'float32' }, 'RangeError', /float64, complex128/],
    [{ vales: [] }, 'TypeError', /"vales".*Did you mean "values"/],
    [{ rowIndices: [0, 0], colIndices: [0, 0], values: [1e308, 1e308] }, 'RangeError', /overflow/],
  ]) {
    assert.throws(() => SparseMatrix.fromTriplets({ ...good, ...change }), { name, message });
  }
  const compressed = (colStarts) => () =>
    SparseMatrix.fromCsc({ rows: 2, cols: 2, colStarts, rowIndices: [0, 1], values: [1, 2] });
  assert.throws(compressed([1, 2, 3]), /count from 0/);
  assert.throws(compressed([0, 3, 2]), /colStarts\[1\]/);
  const a = SparseMatrix.fromTriplets(good);
  await assert.rejects(a.multiply([1, 2, 3]), /Expected 2 rows for x.*received 3 × 1/);
  await assert.rejects(a.multiply({ rows: 2, cols: 2, data: [1, 2, Infinity, 4] }), /row 0, column 1 of x/);
  await assert.rejects(a.multiply([1, 2], { thread: 1 }), /Did you mean "threads"/);
});

test('empty shapes multiply', async () => {
  const a = SparseMatrix.fromTriplets({ rows: 3, cols: 0, rowIndices: [], colIndices: [], values: [] });
  assert.deepEqual([...(await a.multiply([])).data], [0, 0, 0]);
  assert.equal((await SparseMatrix.fromDense([[1]]).multiply({ rows: 1, cols: 0, data: [] })).cols, 0);
});
