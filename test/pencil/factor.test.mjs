import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { factorize, Pencil, SparseMatrix } from 'resolvent';
import * as dense from '../support/dense.mjs';
import {
  diagonal,
  fromEntries,
  grid,
  knownPencil,
  mirrored,
  onGraph,
  random,
  randomMatrix,
  range,
  sparse,
} from '../support/models.mjs';

const { assertClose, assertNear, toDense } = dense;
const KINDS = {
  general: { methods: ['auto', 'lu'], auto: 'lu', make: (a) => dense.combine(a, [2, 0], dense.identity(a.length)) },
  definite: {
    methods: ['auto', 'lu', 'cholesky', 'ldlt'],
    auto: 'cholesky',
    make: (a) => mirrored(a, () => a.length + 1),
  },
  indefinite: { methods: ['auto', 'lu', 'ldlt'], auto: 'ldlt', make: (a) => mirrored(a, (i) => (i % 2 ? 0.3 : -1.3)) },
  symmetric: { methods: ['auto', 'lu', 'ldlt'], auto: 'ldlt', make: (a) => mirrored(a, () => -1.3, false) },
};

/** ‖b − Ax‖ / ‖b‖ for a real or complex x, through the sparse product. */
async function residual(a, x, b) {
  return dense.norm(dense.combine(dense.fromDense(await a.multiply(x)), [-1, 0], b)) / dense.norm(b);
}

for (const [kind, { methods, auto, make }] of Object.entries(KINDS)) {
  test(`${kind} matrices: solves, determinant and inertia agree with dense answers`, async () => {
    const size = fc.integer({ min: 4, max: 40 });
    const property = fc.asyncProperty(
      size,
      fc.boolean(),
      fc.boolean(),
      fc.nat(),
      async (n, complex, complexRhs, seed) => {
        const a = make(randomMatrix(n, n, { seed, complex, density: 0.2 }));
        const b = randomMatrix(n, 1 + (seed % 9), { seed: 5, complex: complexRhs });
        const { x, logModulus, phase } = dense.eliminate(a, b);
        for (const method of methods) {
          const factor = await factorize(sparse(a), { method });
          if (n > 10) assert.equal(factor.method, method === 'auto' ? auto : method);
          assertClose(await factor.solve(toDense(b)), x, 1e-9);
          assertClose(
            await factor.solve(toDense(b), { transpose: 'transpose' }),
            dense.solve(dense.transpose(a), b),
            1e-9,
          );
          assertClose(await factor.solve(toDense(b), { transpose: 'adjoint' }), dense.solve(dense.adjoint(a), b), 1e-9);
          const { re, im } = await factor.logDeterminant();
          assertNear([re, Math.cos(im), Math.sin(im)], [logModulus, Math.cos(phase), Math.sin(phase)], 1e-9);
          if (kind !== 'definite' && kind !== 'indefinite') continue;
          const negative = dense.eigenvalues(a).filter((value) => value < 0).length;
          assert.deepEqual(await factor.inertia(), { negative, zero: 0, positive: n - negative });
        }
      },
    );
    await fc.assert(property, { seed: 3, numRuns: 12 });
  });
}

for (const complex of [false, true]) {
  const type = complex ? 'complex' : 'real';

  test(`${type}: a grid with many panels keeps the tuned path, with the closed-form inertia and determinant`, async () => {
    const { n, matrix, values } = grid([15, 14, 13], { complex });
    const pencil = new Pencil(matrix);
    const b = randomMatrix(n, 23, { complex });
    for (const z of [-0.5, 2.345, 6.1, { re: 4.2, im: 0.03 }]) {
      const [re, im] = dense.pair(z);
      const factor = await pencil.factor(z);
      const shifted = (x, sign) =>
        matrix.multiply(x).then((y) => dense.combine(dense.fromDense(y), [-re, -sign * im], dense.fromDense(x)));
      assertClose(await shifted(await factor.solve(toDense(b)), 1), b, 1e-10);
      assertClose(await shifted(await factor.solve(toDense(b), { transpose: 'adjoint' }), -1), b, 1e-10);
      assert.equal(factor.method, complex && im !== 0 ? 'lu' : 'ldlt');
      const logDeterminant = await factor.logDeterminant();
      const phase = values.reduce((sum, value) => sum + Math.atan2(-im, value - re), 0);
      assertNear(
        logDeterminant.re,
        values.reduce((sum, value) => sum + Math.log(Math.hypot(value - re, im)), 0),
        1e-7,
      );
      assertNear([Math.cos(logDeterminant.im), Math.sin(logDeterminant.im)], [Math.cos(phase), Math.sin(phase)], 1e-7);
      if (im === 0) assert.equal((await factor.inertia()).negative, values.filter((value) => value < re).length);
    }
  });

  test(`${type}: H − zS at a complex shift, also transposed`, async () => {
    const { n, h, s, pencil } = knownPencil(
      range(130, (k) => k / 10 - 3),
      { complex },
    );
    const [a, b] = [dense.combine(h, [-0.35, -0.01], s), randomMatrix(n, 3)];
    const factor = await pencil.factor({ re: 0.35, im: 0.01 });
    assertClose(await factor.solve(toDense(b)), dense.solve(a, b));
    assertClose(await factor.solve(toDense(b), { transpose: 'transpose' }), dense.solve(dense.transpose(a), b));
    await assert.rejects(factor.inertia(), { code: 'NOT_HERMITIAN' });
  });

  test(`${type}: zero diagonals give the right solve and inertia`, async () => {
    const swap = await factorize(onGraph([0, 0], [[0, 1]], { hopping: 1, complex }));
    assert.deepEqual([swap.method, await swap.inertia()], ['ldlt', { negative: 1, zero: 0, positive: 1 }]);
    for (const sides of [[2], [400], [20, 16], [8, 6, 4]]) {
      const { n, matrix } = grid(sides, { onSite: 0, complex });
      const [factor, b] = [await factorize(matrix), randomMatrix(n, 6)];
      assert.ok((await residual(matrix, await factor.solve(toDense(b)), b)) < 1e-10);
      assert.deepEqual(await factor.inertia(), { negative: n / 2, zero: 0, positive: n / 2 });
    }
  });

  test(`${type}: singular matrices are called singular`, async () => {
    const singular = { code: 'SINGULAR', message: /singular/ };
    await assert.rejects(new Pencil(diagonal([1, 2, 3], { complex })).factor(2), {
      ...singular,
      message: /z = 2 is singular/,
    });
    await assert.rejects(factorize(fromEntries(3, [])), singular);
    const { n, edges } = grid([17, 13]);
    const degrees = range(n, (i) => edges.filter((edge) => edge.includes(i)).length / 3);
    for (const method of ['auto', 'lu', 'ldlt']) {
      await assert.rejects(factorize(onGraph(degrees, edges, { hopping: -1 / 3, complex }), { method }), singular);
    }
  });
}

test('tiny pivots are refined away, or replaced by stable ones', async () => {
  for (const onSite of [1e-4, 1e-7, 1e-10, 1e-15]) {
    const { n, matrix } = grid([20, 16], { onSite });
    const [factor, b] = [await factorize(matrix, { method: 'ldlt' }), randomMatrix(n, 9)];
    const x = await factor.solve(toDense(b));
    assert.ok(x.backwardError <= 1e-14 && (await residual(matrix, x, b)) < 1e-11);
    assert.equal(factor.method, 'ldlt');
  }
});

test('inertia is right when pivots vanish and an eigenvalue is nearly zero', async () => {
  const { n, edges } = grid([20, 16]);
  const factor = await factorize(onGraph([...Array(n).fill(0), -1e-12], edges));
  assert.deepEqual(await factor.inertia(), { negative: n / 2 + 1, zero: 0, positive: n / 2 });
});

test('badly scaled rows and columns are not mistaken for singularity', async () => {
  const next = random(4);
  const scales = range(60, () => 10 ** (9 * next()));
  const core = mirrored(randomMatrix(60, 60, { density: 0.1 }), () => 8);
  const a = dense.build(60, 60, (i, j) => [core[i][j][0] * (scales[i] * scales[j]), 0]);
  const b = randomMatrix(60, 1);
  for (const method of ['cholesky', 'ldlt', 'lu']) {
    const x = await (await factorize(sparse(a), { method })).solve(toDense(dense.scaleRows(b, (i) => [scales[i], 0])));
    assertClose(
      dense.scaleRows(dense.fromDense(x), (i) => [scales[i], 0]),
      dense.solve(core, b),
      1e-9,
    );
  }
});

test('a method that does not suit the matrix is an error', async () => {
  await assert.rejects(
    factorize(
      SparseMatrix.fromDense([
        [1, 2],
        [2, 1],
      ]),
      { method: 'cholesky' },
    ),
    { code: 'NOT_POSITIVE_DEFINITE' },
  );
  await assert.rejects(
    factorize(
      SparseMatrix.fromDense([
        [1, 2],
        [3, 1],
      ]),
      { method: 'ldlt' },
    ),
    { code: 'NOT_HERMITIAN' },
  );
  await assert.rejects(factorize(SparseMatrix.fromDense([[1, 2]])), /square.*1 × 2/);
  await assert.rejects((await factorize(diagonal([1e-200]))).solve([1e200]), /overflows/);
});

for (const method of ['lu', 'cholesky', 'ldlt']) {
  test(`${method}: refactor takes new values, types and patterns, and a failure keeps the old factors`, async () => {
    const factor = await factorize(grid([9, 8]).matrix, { method });
    const b = randomMatrix(72, 2);
    let last;
    for (last of [grid([9, 8], { onSite: 7 }), grid([9, 8], { complex: true }), grid([6, 4, 3])]) {
      await factor.refactor(last.matrix);
      assert.ok((await residual(last.matrix, await factor.solve(toDense(b)), b)) < 1e-13);
    }
    await assert.rejects(factor.refactor(diagonal(range(72))), /singular|not positive definite/);
    await assert.rejects(factor.refactor(diagonal([1])), /Expected 72 rows/);
    assert.ok((await residual(last.matrix, await factor.solve(toDense(b)), b)) < 1e-13);
  });

  test(`${method}: concurrent solves, repeats and thread counts all give the same bits`, async () => {
    const { n, matrix } = grid([16, 16, 16]);
    const b = toDense(randomMatrix(n, 19));
    const expected = await (await factorize(matrix, { method, threads: 1 })).solve(b, { threads: 1 });
    for (const factor of await Promise.all([2, 3, 5].map((threads) => factorize(matrix, { method, threads })))) {
      for (const x of await Promise.all(range(6, (k) => factor.solve(b, { threads: 1 + k })))) {
        assert.ok(Buffer.from(x.data.buffer).equals(Buffer.from(expected.data.buffer)));
      }
    }
  });
}

test('a factor that would not fit is refused with its size', async () => {
  const [n, next] = [30_000, random(1)];
  const edges = range(4 * n, (k) => [k % n, Math.floor(Math.abs(next()) * (n - 1))]).filter(([i, j]) => i !== j);
  const refusal = { code: 'OUT_OF_MEMORY', message: /would take [\d.]+ [MG]B, but only 100 MB/ };
  await assert.rejects(factorize(onGraph(Array(n).fill(40), edges), { memoryLimit: 1e8 }), refusal);
  for (const method of ['ldlt', 'lu']) {
    await assert.rejects(factorize(grid([16, 16, 16]).matrix, { method, memoryLimit: 1e6 }), { code: 'OUT_OF_MEMORY' });
  }
});
