import assert from 'node:assert/strict';
import { test } from 'node:test';
import { countEigenvalues, eigenpairs, factorize, Pencil } from 'resolvent';
import { factorable } from '../../dist/eigen/core/problem.js';
import { checkByInertia } from '../../dist/eigen/core/verify.js';
import { Context } from '../../dist/native/context.js';
import { acquirePencil } from '../../dist/pencil/pencil.js';
import { assertNear } from '../support/dense.mjs';
import { asOperator, assertEigenpairs, nearest, within } from '../support/eigen.mjs';
import { diagonal, grid, impurityLattice, onGraph, range } from '../support/models.mjs';

for (const polynomial of ['chebyshev', 'hermite-bridge']) {
  test(`the ${polynomial} filter serves both ends and the interior`, async () => {
    for (const complex of [false, true]) {
      const { matrix, values } = grid([15, 14, 13], { complex });
      const solve = (selection) =>
        eigenpairs(new Pencil(matrix), { ...selection, method: 'filtered-lanczos', polynomial, verify: false });
      assertEigenpairs(await solve({ lowest: 30 }), matrix, undefined, values.slice(0, 30));
      for (const interval of [
        [11, 20],
        [2.1, 2.3],
      ])
        assertEigenpairs(await solve({ interval }), matrix, undefined, within(values, interval));
    }
  });
}

test('filtered Lanczos restarts within a memory limit, and can return the density alone', async () => {
  const { n, matrix, values } = grid([70, 61]);
  const options = { lowest: 40, method: 'filtered-lanczos', verify: false };
  const free = await eigenpairs(new Pencil(matrix), options);
  const tight = await eigenpairs(new Pencil(matrix), { ...options, memoryLimit: 8 * n * 280, output: 'density' });
  assertNear(tight.values, values.slice(0, 40), 1e-10);
  assert.ok(tight.basisSize <= 100 && free.basisSize > 100, `${tight.basisSize} and ${free.basisSize}`);
  assert.equal(tight.vectors.cols, 0);
  assertNear(
    tight.density,
    range(n, (i) => range(40).reduce((sum, j) => sum + free.vectors.data[j * n + i] ** 2, 0)),
    1e-9,
  );
  await assert.rejects(eigenpairs(new Pencil(matrix), { ...options, memoryLimit: 8 * n * 100 }), {
    code: 'OUT_OF_MEMORY',
  });
});

test('a result says whether inertia checked it, and the check sees a missing value', async () => {
  const { matrix, values } = grid([20, 17]);
  const pencil = new Pencil(matrix);
  for (const verify of [true, false]) {
    const { completeness } = await eigenpairs(pencil, { lowest: 5, method: 'lobpcg', verify });
    assert.equal(completeness, verify ? 'inertia' : 'unchecked');
  }
  await Context.with({}, async (context) => {
    const problem = factorable(await acquirePencil(pencil).matrices(context));
    const check = async (query, kept) => {
      const pairs = { values: Float64Array.from(kept, (k) => values[k]), sizes: kept.map(() => 8), count: kept.length };
      return (await checkByInertia(context, problem, query, pairs, new Float64Array(kept.length).fill(1e-9))).mismatch;
    };
    const queries = [
      { kind: 'lowest', count: 4 },
      { kind: 'near', energy: 0, count: 4 },
      { kind: 'interval', low: 0, high: values[3] },
    ];
    for (const query of queries) {
      assert.equal(await check(query, [0, 1, 2, 3]), undefined);
      assert.match(await check(query, [0, 2, 3, 4]), /Inertia counts/);
    }
  });
});

test('auto factors where that is cheap, and filters where it is not', async () => {
  const methodFor = async (sides, selection) =>
    (await eigenpairs(new Pencil(grid(sides).matrix), { ...selection, output: 'values' })).method;
  assert.equal(await methodFor([9, 9], { lowest: 3 }), 'dense');
  assert.equal(await methodFor([90, 90], { near: 3, count: 5 }), 'shift-invert');
  assert.equal(await methodFor([13, 12, 11, 10], { lowest: 10 }), 'filtered-lanczos');
});

test('a preconditioner saves LOBPCG and Jacobi-Davidson most of their products', async () => {
  const { matrix, values } = grid([60, 53]);
  const inverse = await factorize(matrix);
  for (const [method, selection] of [
    ['lobpcg', { lowest: 6 }],
    ['jacobi-davidson', { near: 0, count: 6 }],
  ]) {
    const solve = (options) => eigenpairs(new Pencil(asOperator(matrix), undefined, options), { ...selection, method });
    const [plain, helped] = [await solve(), await solve({ preconditioner: (x) => inverse.solve(x) })];
    for (const result of [plain, helped]) assertEigenpairs(result, matrix, undefined, values.slice(0, 6));
    assert.ok(
      helped.work.products < plain.work.products / 3,
      `${method}: ${helped.work.products} against ${plain.work.products}`,
    );
  }
  const stiff = range(3000, (k) => 1 + k * k);
  const scaled = new Pencil(diagonal(stiff), undefined, { preconditioner: diagonal(stiff.map((entry) => 1 / entry)) });
  assertNear((await eigenpairs(scaled, { lowest: 3, method: 'lobpcg', maxIterations: 40 })).values, [1, 2, 5], 1e-6);
});

for (const overlap of [0, 0.1]) {
  test(`the state at each chosen impurity is found, ${overlap ? 'with' : 'without'} S`, async () => {
    const impurities = new Map([
      [205, -9],
      [830, -7],
      [1410, 8],
      [1222, -11],
    ]);
    const { n, H, S } = impurityLattice(40, impurities, overlap);
    const pencil = new Pencil(H, S);
    const bound = [
      ...(await eigenpairs(pencil, { lowest: 3 })).values,
      (await eigenpairs(pencil, { near: 50, count: 1 })).values[0],
    ];
    const find = (sites, options) =>
      eigenpairs(pencil, {
        localized: range(n, (i) => (sites.includes(i) ? 1 : 0)),
        count: sites.length,
        method: 'jacobi-davidson',
        ...options,
      });
    for (const [k, site] of [1222, 205, 830, 1410].entries()) {
      const result = await find([site]);
      assertEigenpairs(result, H, S, [bound[k]]);
      assert.ok(result.work.products < n / 2, `${result.work.products} products`);
    }
    assertEigenpairs(await find([830, 1410]), H, S, bound.slice(2));
    assertEigenpairs(await find([205, 830, 1222], { count: 1, interval: [bound[2] - 0.5, bound[2] + 0.5] }), H, S, [
      bound[2],
    ]);
  });
}

test('any function of the value and vector selects', async () => {
  const { n, H } = impurityLattice(
    15,
    new Map([
      [17, -6],
      [140, 7],
    ]),
  );
  const pencil = new Pencil(H);
  const all = [...(await eigenpairs(pencil, { lowest: n })).values];
  const participation = (_, { data }) => data.reduce((sum, x) => sum + x ** 4, 0);
  for (const method of ['jacobi-davidson', 'dense']) {
    assertEigenpairs(await eigenpairs(pencil, { select: participation, count: 2, method }), H, undefined, [
      all[0],
      all.at(-1),
    ]);
    const near = await eigenpairs(pencil, { select: async (value) => -Math.abs(value - 3.6), count: 2, method });
    assertEigenpairs(near, H, undefined, nearest(all, 3.6, 2));
    await assert.rejects(
      eigenpairs(pencil, { select: () => Number.NaN, count: 1, method }),
      /finite number for the result of select/,
    );
  }
});

test('an operator may be sync or async, and return an array or a matrix', async () => {
  const n = 400;
  const apply = ({ data }) => data.map((x, k) => ((k % n) + 1) * x);
  for (const operator of [
    { size: n, apply },
    { size: n, norm: n, apply: async (x) => ({ ...x, data: apply(x) }) },
  ]) {
    assertNear((await eigenpairs(new Pencil(operator), { lowest: 3 })).values, [1, 2, 3], 1e-9);
  }
});

test('a faulty operator is an error that names the fault', async () => {
  const solve = (apply) => eigenpairs(new Pencil({ size: 50, apply }), { lowest: 1 });
  const reason = new Error('mine');
  await assert.rejects(
    solve(() => assert.fail(reason)),
    reason,
  );
  await assert.rejects(
    solve(() => undefined),
    { name: 'TypeError', message: /result of H.apply/ },
  );
  await assert.rejects(
    solve(() => [1, 2]),
    { name: 'RangeError', message: /result of H.apply/ },
  );
  await assert.rejects(
    solve(({ data }) => data.map(() => Number.NaN)),
    /finite number for row 0.*H.apply/,
  );
  await assert.rejects(
    solve(({ data }) => data.map((x, k) => x + (k % 50 ? data[k - 1] : 0))),
    { code: 'NOT_HERMITIAN' },
  );
  const chain = onGraph(Array(50).fill(1), grid([50]).edges);
  await assert.rejects(eigenpairs(new Pencil(chain, asOperator(chain)), { lowest: 1 }), {
    code: 'NOT_POSITIVE_DEFINITE',
  });
  const pencil = new Pencil(asOperator(chain));
  for (const call of [
    pencil.factor(1),
    countEigenvalues(pencil, { below: 0 }),
    eigenpairs(pencil, { lowest: 1, method: 'shift-invert' }),
  ].map((promise) => promise.catch((error) => error))) {
    assert.match((await call).message, /needs H and S as matrices/);
  }
  assert.throws(() => new Pencil(() => 0), /\{ size, apply \}/);
  assert.throws(
    () => new Pencil(chain, undefined, { preconditioner: diagonal([1]) }),
    /50 × 50 for the preconditioner/,
  );
});
