import assert from 'node:assert/strict';
import { test } from 'node:test';
import { greenFunction, Pencil, readMatrix } from 'resolvent';
import { add, assertNear, div, pair, scaleRows, sub, toDense } from '../support/dense.mjs';
import { data, listedValues, runScript, withData, withWarnings } from '../support/files.mjs';
import { chain, chainValues } from '../support/hard/hermitian.mjs';
import {
  diagonal,
  grid,
  insulator,
  knownPencil,
  onGraph,
  random,
  randomMatrix,
  range,
  sparse,
  spreadFactors,
} from '../support/models.mjs';
import { diffuseRing, gaussians, penalised, rescaled } from '../support/stiff-problems.mjs';
import { assertGreen, chainGreen, knownGreen, line, squareGreen, unitVectors } from './references.mjs';

const METHODS = ['auto', 'lanczos', 'krylov', 'direct'];
const asOperator = (matrix) => ({ size: matrix.rows, dtype: matrix.dtype, apply: (x) => matrix.multiply(x) });
const fromPoles = (poles, weights, z) => [
  [poles.reduce((sum, pole, j) => add(sum, div([weights[j], 0], sub(pair(z), [pole, 0]))), [0, 0])],
];

test('the chain has its closed form, on a site and between sites, in either half-plane and beyond the band', async () => {
  const n = 3001;
  const pencil = new Pencil(grid([n], { onSite: 0 }).matrix);
  const shifts = [...line(21, -2.5, 2.5, 0.04), ...line(4, -1, 1, -0.3), 2.2, -3, 1e6];
  for (const method of METHODS) {
    const onSite = await greenFunction(pencil, unitVectors(n, [1500]), shifts, { method });
    assertGreen(onSite, shifts.map((z) => [[chainGreen(z, 0)]]).with(-1, [[[1e-6 * (1 + 2e-12), 0]]]), 1e-10);
    const [near, left] = [shifts.slice(0, -1), unitVectors(n, [1500, 1501, 1507])];
    const expected = near.map((z) => [0, 1, 7].map((d) => [chainGreen(z, d), chainGreen(z, Math.abs(d - 3))]));
    assertGreen(await greenFunction(pencil, unitVectors(n, [1500, 1503]), near, { method, left }), expected, 1e-10);
  }
});

test('the square lattice has its elliptic integral, however its sites are numbered, on any number of threads', async () => {
  const [side, next] = [201, random(3)];
  const { n, edges } = grid([side, side]);
  const shuffled = range(n, (i) => [next(), i]).sort((a, b) => a[0] - b[0]);
  const shifts = line(19, -4.5, 4.5, 0.35);
  for (const [numberOf, complex] of [
    [(i) => i, false],
    [(i) => shuffled[i][1], false],
    [(i) => shuffled[i][1], true],
  ]) {
    const pencil = new Pencil(
      onGraph(
        Array(n).fill(0),
        edges.map((edge) => edge.map(numberOf)),
        { complex },
      ),
    );
    const centre = unitVectors(n, [numberOf((n - 1) / 2)]);
    const [one, three] = [
      await greenFunction(pencil, centre, shifts, { threads: 1 }),
      await greenFunction(pencil, centre, shifts, { threads: 3 }),
    ];
    assertGreen(
      one,
      shifts.map((z) => [[squareGreen(z)]]),
      1e-10,
    );
    assert.deepEqual([one.method, one.work.factorizations, one.values], ['lanczos', 0, three.values]);
  }
});

test('the recursion agrees with direct solves on every vector length', () => {
  const source = `
    import { greenFunction, Pencil } from 'resolvent';
    import { grid, onGraph, random, range } from './test/support/models.mjs';
    const [{ n, edges }, next, shifts] = [grid([37, 41]), random(1), [{ re: 0.3, im: 0.2 }]];
    for (const [complex, dtype] of [[false, 'float64'], [false, 'complex128'], [true, 'complex128']]) {
      const pencil = new Pencil(onGraph(range(n, next), edges, { complex }));
      const b = { rows: n, cols: 2, dtype, data: range((dtype === 'float64' ? 2 : 4) * n, next) };
      const [x, y] = await Promise.all(['lanczos', 'direct'].map((method) => greenFunction(pencil, b, shifts, { method })));
      console.log(Math.max(...x.values[0].data.map((part, k) => Math.abs(part - y.values[0].data[k]))) <= x.errors[0] + y.errors[0]);
    }`;
  for (const lanes of ['2', '4', '8'])
    assert.equal(runScript(source, { env: { RESOLVENT_SIMD_LANES: lanes } }).stdout, 'true\ntrue\ntrue\n');
});

for (const [complex, overlap] of [
  [false, false],
  [false, true],
  [true, false],
  [true, true],
]) {
  test(`every route has the dense answer within its bound: ${complex ? 'complex' : 'real'}, ${overlap ? 'with' : 'without'} S`, async () => {
    const model = knownPencil(insulator(60, 20), { complex, overlap, seed: 2 });
    const shifts = [
      ...line(12, -1.2, 3, 0.01),
      ...line(3, -1, 9, -1e-5),
      { re: model.values[7], im: 1e-5 },
      0.01,
      -2,
      12,
    ];
    const operators = new Pencil(asOperator(sparse(model.h)), overlap ? asOperator(sparse(model.s)) : undefined);
    for (const [b, c] of [
      [randomMatrix(60, 1, { complex })],
      [randomMatrix(60, 3, { complex: !complex, seed: 4 })],
      [randomMatrix(60, 2, { seed: 5 }), randomMatrix(60, 3, { complex, seed: 6 })],
    ]) {
      const [expected, left] = [knownGreen(model, c ?? b, b, shifts), c && toDense(c)];
      for (const method of METHODS) {
        for (const tolerance of [1e-3, 1e-8])
          assertGreen(
            await greenFunction(model.pencil, toDense(b), shifts, { method, left, tolerance }),
            expected,
            tolerance,
            1e-10,
          );
      }
      if (b[0].length > 1 && overlap) continue;
      assertGreen(await greenFunction(operators, toDense(b), shifts, { left, tolerance: 1e-7 }), expected, 1e-7, 1e-10);
    }
  });
}

test('the bounds hold where a route stops early, and at sharp lines', async () => {
  const n = 800;
  const poles = chainValues(n);
  const weights = poles.map((_, k) => (2 / (n + 1)) * Math.sin((Math.PI * (k + 1) * 301) / (n + 1)) ** 2);
  const pencil = new Pencil(chain(n).toSparse());
  for (const shifts of [
    line(40, 0.5, 3, 0.05),
    line(60, 1, 1.1, 4e-6),
    range(30, (k) => ({ re: 1, im: 1e-3 * 1.5 ** k })),
  ]) {
    const expected = shifts.map((z) => fromPoles(poles, weights, z));
    for (const method of METHODS) {
      for (const tolerance of [1e-3, 1e-8])
        assertGreen(
          await greenFunction(pencil, unitVectors(n, [300]), shifts, { method, tolerance }),
          expected,
          tolerance,
          1e-10,
        );
    }
  }
});

test('nothing depends on units or on the scale of a basis function', async () => {
  const [model, b] = [knownPencil(insulator(30, 10), { complex: true }), randomMatrix(30, 2)];
  const shifts = line(15, -1, 2, 0.01);
  const expected = knownGreen(model, b, b, shifts);
  for (const [ofH, ofS, factors] of [
    [1e18, 1, Array(30).fill(1)],
    [1e-18, 1e18, Array(30).fill(1)],
    [1, 1, spreadFactors(30, 1)],
  ]) {
    const scaled = (a, unit) =>
      sparse(a.map((row, i) => row.map((entry, j) => entry.map((x) => unit * (factors[i] * factors[j]) * x))));
    const pencil = new Pencil(scaled(model.h, ofH), scaled(model.s, ofS));
    const vectors = toDense(scaleRows(b, (i) => [factors[i] * Math.sqrt(ofH), 0]));
    const points = shifts.map(({ re, im }) => ({ re: (re * ofH) / ofS, im: (im * ofH) / ofS }));
    for (const method of METHODS)
      assertGreen(await greenFunction(pencil, vectors, points, { method }), expected, 1e-10, 1e-12);
  }
});

test('a penalty, a massless freedom and a tiny element are exact, or refused by the route that cannot do them', async () => {
  const pinned = new Pencil(chain(202).add(0, 0, 1e30).add(201, 201, 1e30).toSparse());
  const [poles, shifts] = [chainValues(200), line(50, 0, 0.1, 1e-3)];
  const weights = poles.map((_, k) => (2 / 201) * Math.sin((Math.PI * (k + 1) * 50) / 201) ** 2);
  assertGreen(
    await greenFunction(pinned, unitVectors(202, [50]), shifts),
    shifts.map((z) => fromPoles(poles, weights, z)),
    1e-10,
    1e-12,
  );
  await assert.rejects(greenFunction(pinned, unitVectors(202, [50]), shifts, { method: 'lanczos' }), {
    code: 'NOT_CONVERGED',
  });

  const beam = new Pencil(chain(3).toSparse(), diagonal([1, 0, 1]));
  assertGreen(
    await greenFunction(beam, [1, 0, 0], shifts),
    shifts.map((z) => fromPoles([1, 2], [0.5, 0.5], z)),
    1e-10,
  );

  const far = line(30, 2.5, 3, 0.01);
  const options = { left: unitVectors(1001, [600]) };
  const result = await greenFunction(
    new Pencil(grid([1001], { onSite: 0 }).matrix),
    unitVectors(1001, [500]),
    far,
    options,
  );
  assertGreen(
    result,
    far.map((z) => [[chainGreen(z, 100)]]),
    1e-10,
    1e-12,
  );
});

test('real shifts in a gap share factors', async () => {
  const { n, edges } = grid([61, 61]);
  const pencil = new Pencil(
    onGraph(
      range(n, (i) => (i % 2 ? 0.5 : -0.5)),
      edges,
    ),
  );
  const [shifts, b] = [range(200, (k) => -0.45 + 0.0045 * k), unitVectors(n, [1860])];
  const result = await greenFunction(pencil, b, shifts, { tolerance: 1e-8 });
  assert.ok(result.work.factorizations <= 8, `${result.work.factorizations} factorizations`);
  // The square of H is that of the hopping plus 1/4, and the site is on the lower sublattice.
  const waves = range(61, (k) => [2 * Math.cos((Math.PI * (k + 1)) / 62), Math.sin((Math.PI * (k + 1)) / 2) ** 2 / 31]);
  const terms = waves.flatMap(([e, w]) => waves.map(([f, v]) => [(e + f) ** 2, w * v]));
  const exact = (z) => terms.reduce((sum, [square, weight]) => sum + (weight * (z - 0.5)) / (z * z - 0.25 - square), 0);
  assertGreen(
    result,
    shifts.map((z) => [[[exact(z), 0]]]),
    1e-8,
  );
});

test('rounding that stands in the way of the tolerance is reported', async () => {
  const { result, codes } = await withWarnings(() =>
    greenFunction(new Pencil(chain(3).toSparse()), [1, 0, 0], [{ re: 2, im: 1e-10 }]),
  );
  assert.deepEqual(codes, ['LIMITED_ACCURACY']);
  assertGreen(result, [fromPoles([2 - Math.SQRT2, 2, 2 + Math.SQRT2], [0.25, 0.5, 0.25], { re: 2, im: 1e-10 })], 1e-4);
});

test('an element that vanishes by symmetry is zero, and no error', async () => {
  const pencil = new Pencil(grid([40], { onSite: 0 }).matrix);
  for (const method of METHODS) {
    const { result } = await withWarnings(() => greenFunction(pencil, unitVectors(40, [0]), [0], { method }));
    assert.ok(Math.hypot(...result.values[0].data) <= result.errors[0] && result.errors[0] < 1e-12, method);
  }
  await assert.rejects(greenFunction(pencil, Array(40).fill(1e200), line(2, 0, 1, 1)), /overflows/);
});

test('the bounds hold in stiff bases, with each function scaled', async () => {
  for (const problem of [diffuseRing(0.25, 48), gaussians(20), penalised(1e12, { seed: 1 })]) {
    const { pencil, b } = rescaled(problem, 8, 1);
    const [homo, lumo] = problem.gap;
    const shifts = line(25, homo - (lumo - homo), lumo, (lumo - homo) / 50);
    const run = async (method) =>
      (await withWarnings(() => greenFunction(pencil, toDense(b), shifts, { method }))).result;
    const direct = await run('direct');
    for (const method of ['auto', 'krylov', 'lanczos']) {
      const found = await run(method).catch((error) =>
        assert.ok(method !== 'auto' && error.code === 'NOT_CONVERGED', error),
      );
      for (const [s, { data: parts }] of found?.values.entries() ?? [])
        assertNear(parts, direct.values[s].data, found.errors[s] + direct.errors[s]);
    }
  }
});

test('bad input is refused with its cause', async () => {
  const [pencil, b] = [new Pencil(chain(400).toSparse()), range(400, random(1))];
  const singular = { code: 'SINGULAR', message: /lies on an eigenvalue.*imaginary part/ };
  for (const method of METHODS) {
    await assert.rejects(greenFunction(new Pencil(diagonal([1, 2, 3])), [1, 1, 1], [0, 2], { method }), singular);
    await assert.rejects(greenFunction(pencil, b, [...line(9, 0, 1, 0.1), chainValues(400)[90]], { method }), singular);
  }
  await assert.rejects(greenFunction(pencil, [1, 2], [5]), /400 rows for B/);
  await assert.rejects(greenFunction(pencil, b, [5], { left: [1] }), /400 rows for left/);
  await assert.rejects(greenFunction(pencil, b, [{ re: 1, im: Number.NaN }]), /shifts\[0\]\.im/);
  await assert.rejects(
    greenFunction(new Pencil(asOperator(diagonal([1, 2]))), [1, 1], [5], { method: 'direct' }),
    /as matrices/,
  );
  const wide = { rows: 400, cols: 300, data: new Float64Array(120_000) };
  await assert.rejects(greenFunction(pencil, wide, line(1000, 0, 1, 1), { memoryLimit: 1e9 }), {
    code: 'OUT_OF_MEMORY',
  });
});

test('no shifts and zero vectors give nothing and zeros, and a long run shows progress and can be stopped', async () => {
  const pencil = new Pencil(chain(5000).toSparse());
  assert.deepEqual((await greenFunction(pencil, Array(5000).fill(1), [])).values, []);
  for (const method of METHODS) {
    const { values } = await greenFunction(pencil, new Float64Array(5000), line(9, 0, 1, 0.1), { method });
    assert.ok(values.every((matrix) => matrix.data.every((part) => part === 0)));
    const controller = new AbortController();
    const options = { method, signal: controller.signal, onProgress: () => controller.abort(new Error('enough')) };
    await assert.rejects(greenFunction(pencil, range(5000, random(1)), line(99, 0, 1, 1e-3), options), /enough/);
  }
});

test("the DNA's b*G(z)b agrees with its listed weights and eigenvalues", withData, async () => {
  const [H, S, rhs] = await Promise.all(
    ['H.mtx.gz', 'S.mtx.gz', 'rhs.npy'].map((name) => readMatrix(data(`dna/${name}`))),
  );
  const [poles, weights] = ['eigenvalues', 'weights'].map((name) => listedValues(`dna/${name}.txt`));
  const shifts = line(401, -0.1, 0.15, 1e-3);
  const result = await greenFunction(new Pencil(H, S), rhs.data.subarray(0, rhs.rows), shifts, { tolerance: 1e-8 });
  assertGreen(
    result,
    shifts.map((z) => fromPoles(poles, weights, z)),
    1e-8,
    1e-9,
  );
  assert.equal(result.method, 'krylov');
});
