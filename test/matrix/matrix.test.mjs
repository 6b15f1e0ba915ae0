import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { DenseMatrix, factorize, SparseMatrix } from 'resolvent';
import { assertClose, assertNear, fromSparse, product, toDense } from '../support/dense.mjs';
import { runScript } from '../support/files.mjs';
import { randomMatrix, sparse } from '../support/models.mjs';

test('sparse and dense products agree with the definition, for every shape and type', async () => {
  const size = fc.integer({ min: 1, max: 70 });
  const property = fc.asyncProperty(
    size,
    size,
    size,
    fc.boolean(),
    fc.boolean(),
    fc.nat(),
    async (m, n, k, ca, cx, seed) => {
      const a = randomMatrix(m, n, { seed, complex: ca, density: 0.4 });
      const x = randomMatrix(n, k, { seed: seed + 1, complex: cx });
      assertClose(await sparse(a).multiply(toDense(x)), product(a, x), 1e-14);
      assertClose(await new DenseMatrix(toDense(a)).multiply(toDense(x)), product(a, x), 1e-14);
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 60 });
});

test('products large enough to be split among threads are right', async () => {
  for (const [m, n, k, complex] of [
    [600, 150, 140, false],
    [30, 9000, 30, false],
    [150, 300, 500, true],
  ]) {
    const [a, x] = [randomMatrix(m, n, { complex }), randomMatrix(n, k, { seed: 2, complex })];
    assertClose(await new DenseMatrix(toDense(a)).multiply(toDense(x)), product(a, x), 1e-14);
  }
});

for (const lanes of ['2', '4']) {
  test(`the kernels for ${lanes} lanes pass the tests of products`, {
    skip: 'RESOLVENT_SIMD_LANES' in process.env,
  }, () => {
    const source = `await import('./test/matrix/matrix.test.mjs');`;
    const { status, stdout } = runScript(source, {
      env: { RESOLVENT_SIMD_LANES: lanes, NODE_TEST_CONTEXT: undefined },
    });
    assert.equal(status, 0, stdout);
    assert.match(stdout, /pass [1-9]/);
  });
}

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
