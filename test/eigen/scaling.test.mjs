// What surrounds the values on a badly scaled or singular pencil: vectors, options, warnings, operators and shards.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { countEigenvalues, eigenpairs, factorize, Pencil, readMatrix, SparseMatrix } from 'resolvent';
import { assertNear } from '../support/dense.mjs';
import { assertEigenpairs, METHODS, operatorPencil } from '../support/eigen.mjs';
import { resolvent, saved, scratch, withWarnings } from '../support/files.mjs';
import { chain, chainValues, Hermitian, pencilOf } from '../support/hard/hermitian.mjs';
import { diagonal, grid, range, spreadFactors } from '../support/models.mjs';

process.removeAllListeners('warning');

const n = 150;
const exact = chainValues(n);
const d = spreadFactors(n, 3);
const scaled = {
  H: chain(n).congruent(d.map((x) => [x, 0])),
  S: Hermitian.identity(n).congruent(d.map((x) => [x, 0])),
};
const pinned = (size, penalty) =>
  chain(size + 2)
    .add(0, 0, penalty)
    .add(size + 1, size + 1, penalty);
const sine = (k) => range(n, (i) => Math.sqrt(2 / (n + 1)) * Math.sin(((k + 1) * (i + 1) * Math.PI) / (n + 1)));

function assertBounded({ values, errors }, expected, bound) {
  assert.equal(values.length, expected.length);
  for (const [k, value] of values.entries()) {
    assert.ok(Math.abs(value - expected[k]) <= errors[k] + 2e-16 * Math.abs(value), `${value} is not ${expected[k]}`);
    assert.ok(errors[k] <= bound, `the bound is ${errors[k]}`);
  }
}

for (const method of METHODS) {
  test(`vectors come back in the caller's basis, each entry right for its own scale, by ${method}`, async () => {
    const result = await eigenpairs(pencilOf(scaled), { highest: 2, method });
    assertEigenpairs(result, scaled.H.toSparse(), scaled.S.toSparse(), exact.slice(-2));
    assertBounded(result, exact.slice(-2), 1e-12);
    const last = range(n, (i) => Math.abs(result.vectors.data[n + i] * d[i]));
    assertNear(last, sine(n - 1).map(Math.abs), 1e-6);
  });

  test(`a far target finds the end of the spectrum that faces it, by ${method}`, async () => {
    const pencil = pencilOf({ H: chain(n) });
    assertBounded(await eigenpairs(pencil, { near: 1e20, count: 3, method }), exact.slice(-3), 1e-12);
    assertBounded(await eigenpairs(pencil, { near: -1e300, count: 3, method }), exact.slice(0, 3), 1e-12);
  });
}

test('scores, densities and guesses are in the basis of the caller', async () => {
  const pencil = pencilOf(scaled);
  const { density } = await eigenpairs(pencil, { lowest: 1, output: 'density' });
  assertNear(
    density.map((share, i) => share * d[i] ** 2),
    sine(0).map((x) => x * x),
    1e-9,
  );
  const overlapWithThird = (_, { data }) => Math.abs(sine(2).reduce((sum, x, i) => sum + x * data[i] * d[i], 0));
  assertNear((await eigenpairs(pencil, { select: overlapWithThird, count: 1 })).values, [exact[2]], 1e-13);
  const start = sine(0).map((x, i) => x / d[i]);
  const warm = await eigenpairs(pencil, { lowest: 1, method: 'lobpcg', start, verify: false });
  assert.ok(warm.work.products < 20, `${warm.work.products} products`);
});

test('an operator with a penalty, or in a badly scaled basis, is right or is refused', async () => {
  const pencil = operatorPencil(pinned(30, 1e30).toSparse());
  assertBounded(await eigenpairs(pencil, { lowest: 2 }), chainValues(30).slice(0, 2), 1e-12);
  for (const method of ['lobpcg', 'jacobi-davidson', 'filtered-lanczos']) {
    await assert.rejects(eigenpairs(pencil, { lowest: 2, method }), {
      code: 'NOT_CONVERGED',
      message: /penalty.*'shift-invert'/,
    });
  }
  const unbalanced = operatorPencil(scaled.H.toSparse(), scaled.S.toSparse());
  assertBounded(await eigenpairs(unbalanced, { lowest: 2, method: 'lobpcg' }), exact.slice(0, 2), 1e-7);
});

test('a result names the method that gave it, and warns of an option that it did not use', async () => {
  const pencil = pencilOf({ H: pinned(8, 1e30) });
  const { result, warnings } = await withWarnings(() => eigenpairs(pencil, { lowest: 1, method: 'dense', nodes: 4 }));
  assert.deepEqual([result.method, result.completeness], ['shift-invert', 'inertia']);
  assert.deepEqual(
    warnings.map(({ code }) => code),
    ['IGNORED_OPTION'],
  );
  assert.match(warnings[0].message, /does not use nodes/);
  const start = range(10, () => 1);
  assert.deepEqual(
    (await withWarnings(() => eigenpairs(pencil, { lowest: 1, method: 'shift-invert', start }))).codes,
    [],
  );
});

test('whether a result is verified does not depend on how long it took', async () => {
  const { matrix } = grid([14, 13, 12, 11]);
  const clock = performance.now;
  const run = async () =>
    (await eigenpairs(new Pencil(matrix), { lowest: 1, method: 'lobpcg', tolerance: 1e-3 })).completeness;
  const usual = await run();
  performance.now = () => 1e4 * clock.call(performance);
  try {
    assert.deepEqual([usual, await run()], ['unchecked', 'unchecked']);
  } finally {
    performance.now = clock;
  }
});

test('a value that depends on the last digits of S comes with a warning, and the others without', async () => {
  const S = Hermitian.identity(2).add(1, 0, 1 - 1e-12);
  const pencil = pencilOf({ H: Hermitian.identity(2), S });
  assert.deepEqual((await withWarnings(() => eigenpairs(pencil, { lowest: 1 }))).codes, []);
  assert.deepEqual((await withWarnings(() => eigenpairs(pencil, { highest: 1 }))).codes, ['NEARLY_SINGULAR']);
  assert.deepEqual((await withWarnings(() => countEigenvalues(pencil, { below: 1e6 }))).codes, []);
  assert.deepEqual((await withWarnings(() => countEigenvalues(pencil, { below: 0.999e12 }))).codes, [
    'NEARLY_SINGULAR',
  ]);
});

test('with a singular S only the finite eigenvalues count, beside massless freedoms and constraints', async () => {
  const massless = pencilOf({ H: chain(3), S: Hermitian.diagonal([1, 0, 1]) });
  assertBounded(await eigenpairs(massless, { highest: 2 }), [1, 2], 1e-13);
  assert.equal(await countEigenvalues(massless, { interval: [-1e300, 1e300] }), 2);
  await assert.rejects(eigenpairs(massless, { lowest: 3 }), { name: 'RangeError', message: /only 2 are finite/ });
  // A multiplier holds the first site of a chain still.
  const H = chain(21)
    .flatMap((entry) => [entry], 22)
    .add(21, 0, 1);
  const held = pencilOf({ H, S: Hermitian.diagonal([...Array(21).fill(1), 0]) });
  assertBounded(await eigenpairs(held, { below: 1e9 }), chainValues(20), 1e-13);
});

test('a basis function that appears twice is refused, with the option that removes it', async () => {
  const twice = SparseMatrix.fromDense([
    [1, 1, 0],
    [1, 1, 0],
    [0, 0, 1],
  ]);
  const H = SparseMatrix.fromDense([
    [2, 2, 0],
    [2, 2, 0],
    [0, 0, 3],
  ]);
  const pencil = new Pencil(H, twice);
  await assert.rejects(eigenpairs(pencil, { lowest: 1 }), {
    code: 'NOT_POSITIVE_DEFINITE',
    message: /overlapThreshold/,
  });
  const result = await eigenpairs(pencil, { lowest: 2, overlapThreshold: 1e-8 });
  assertEigenpairs(result, H, twice, [2, 3]);
  assert.equal(result.dropped, 1);
  assert.equal((await eigenpairs(new Pencil(H, diagonal([1, 1, 1])), { lowest: 1, overlapThreshold: 0.5 })).dropped, 0);
  await assert.rejects(eigenpairs(pencil, { lowest: 3, overlapThreshold: 1e-8 }), /leaves only 2/);
  await assert.rejects(eigenpairs(pencil, { lowest: 1, overlapThreshold: 5 }), /below the largest eigenvalue of S/);
  await assert.rejects(eigenpairs(pencil, { lowest: 1, overlapThreshold: -1 }), RangeError);
  const files = [await saved('H.mtx', H), await saved('S.mtx', twice), '--overlap-threshold', '1e-8', '--json'];
  const { json } = resolvent('eig', ...files, '--highest', '1');
  assertBounded(json, [3], 1e-13);
  assert.deepEqual([json.dropped, resolvent('count', ...files, '--below', '2.5').json.count], [1, 1]);
});

test('a penalty does not hide that a matrix is not Hermitian', async () => {
  const A = SparseMatrix.fromDense([
    [1e30, 0, 0],
    [0, 2, 1],
    [0, -1, 2],
  ]);
  assert.equal(A.hermitian, false);
  assertNear((await (await factorize(A)).solve([0, 3, 1])).data, [0, 1, 1], 1e-14);
  assert.deepEqual((await withWarnings(async () => new Pencil(A))).codes, ['NOT_HERMITIAN']);
});

test('shards of a badly scaled pencil merge to its vectors, with bounds', async () => {
  const files = [await saved('H.mtx', scaled.H.toSparse()), await saved('S.mtx', scaled.S.toSparse())];
  const [parts, out] = [[scratch('1.part'), scratch('2.part')], scratch('X.npy')];
  for (const [k, part] of parts.entries())
    assert.equal(resolvent('eig', ...files, '--highest', '9', '--shard', `${k + 1}/2`, '--out', part).status, 0);
  const { json } = resolvent('merge', ...parts, '--vectors', out, '--json');
  assertEigenpairs(
    { ...json, vectors: await readMatrix(out) },
    scaled.H.toSparse(),
    scaled.S.toSparse(),
    exact.slice(-9),
  );
  assertBounded(json, exact.slice(-9), 1e-12);
});

test('a histogram of a pinned chain has its states in the right bins', async () => {
  const { json } = resolvent(
    'dos',
    await saved('H.mtx', pinned(8, 1e30).toSparse()),
    '--interval',
    '0,4',
    '--bins',
    '2',
    '--json',
  );
  assertNear(json.density, [2, 2], 1e-12);
});
