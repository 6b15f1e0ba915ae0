import { test } from 'node:test';
import fc from 'fast-check';
import { DenseMatrix } from 'resolvent';
import { download, uploadColumns } from '../../dist/matrix/dense.js';
import { Context } from '../../dist/native/context.js';
import * as kernels from '../../dist/native/kernels/dense.js';
import { adjoint, assertClose, combine, fromDense, product, toDense, transpose } from '../support/dense.mjs';
import { testOtherLanes } from '../support/lanes.mjs';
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

test('complex products are right for every transposition, across the edges of their tiles', async () => {
  const forms = [
    [(a) => a, (block) => block],
    [transpose, kernels.transposed],
    [adjoint, kernels.adjoint],
    [(a) => transpose(adjoint(a)), kernels.conjugated],
  ];
  const stored = (a) => uploadColumns(toDense(transpose(a)), 'a');
  const form = fc.constantFrom(...forms);
  const [long, short] = [fc.integer({ min: 48, max: 110 }), fc.integer({ min: 24, max: 110 })];
  const property = fc.asyncProperty(long, short, short, form, form, (m, n, k, [leftOf, left], [rightOf, right]) =>
    Context.with({}, async (context) => {
      const [a, b, c] = [
        [m, k],
        [k, n],
        [m, n],
      ].map((shape, seed) => randomMatrix(...shape, { seed, complex: true }));
      const target = stored(c);
      await kernels.addProduct(context, target, left(stored(leftOf(a))), right(stored(rightOf(b))), { re: 2, im: -3 });
      assertClose(await download(context, target), combine(c, [2, -3], product(a, b)), 1e-14);
    }),
  );
  await fc.assert(property, { seed: 1, numRuns: 40 });
});

test('a complex product keeps the digits of imaginary parts that are tiny', async () => {
  const nearlyReal = (seed) =>
    randomMatrix(60, 60, { seed, complex: true }).map((row) => row.map(([x, y]) => [x, 1e-20 * y]));
  const imaginary = (a) => a.map((row) => row.map(([, y]) => [y, 0]));
  const [a, x] = [nearlyReal(1), nearlyReal(2)];
  const result = fromDense(await new DenseMatrix(toDense(a)).multiply(toDense(x)));
  assertClose(imaginary(result), imaginary(product(a, x)), 1e-14);
});

test('sparse products are right where rows come in similar runs, as the orbitals of atoms do', async () => {
  const size = fc.integer({ min: 50, max: 130 });
  const width = fc.integer({ min: 1, max: 110 });
  const property = fc.asyncProperty(size, size, width, fc.boolean(), fc.boolean(), async (m, n, k, ca, cx) => {
    const isCoupled = (i, j) => (Math.floor(i / 13) + Math.floor(j / 5)) % 4 > 0 && i !== 7;
    const a = randomMatrix(m, n, { complex: ca, density: 0.95 }).map((row, i) =>
      row.map((entry, j) => (isCoupled(i, j) ? entry : [0, 0])),
    );
    const x = randomMatrix(n, k, { seed: 2, complex: cx });
    assertClose(await sparse(a).multiply(toDense(x)), product(a, x), 1e-14);
  });
  await fc.assert(property, { seed: 1, numRuns: 40 });
});

testOtherLanes('./test/matrix/products.test.mjs');
