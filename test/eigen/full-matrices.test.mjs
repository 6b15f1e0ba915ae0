// Pencils given as dense arrays, against exact eigenvalues.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { countEigenvalues, eigenpairs, Pencil, SparseMatrix } from 'resolvent';
import { assertNear } from '../support/dense.mjs';
import { assertEigenpairs, nearest, within } from '../support/eigen.mjs';
import { withWarnings } from '../support/files.mjs';
import { fullPencil } from '../support/full-problems.mjs';
import { testOtherLanes } from '../support/lanes.mjs';
import { range } from '../support/models.mjs';

const ladder = (n) => range(n, (k) => (k - (n >> 2)) / 8);
const real = (rows) => ({ rows: rows.length, cols: rows.length, data: rows.flat() });

/** The bounds hold and are tight, and nothing but the one native call ran. */
function assertShortWay({ values, errors, method, completeness, seconds }, exact, loosest = 1e-9) {
  assert.deepEqual([method, completeness, Object.keys(seconds)], ['dense', 'full-spectrum', ['dense']]);
  assertBounds({ values, errors }, exact, loosest);
}

function assertBounds({ values, errors }, exact, loosest) {
  assert.equal(values.length, exact.length);
  for (const [k, value] of values.entries()) {
    assert.ok(Math.abs(value - exact[k]) <= errors[k], `${value} is not ${exact[k]} ± ${errors[k]}`);
    assert.ok(errors[k] <= loosest * Math.max(1, Math.abs(value)), `the bound on ${value} is ${errors[k]}`);
  }
}

for (const complex of [false, true]) {
  test(`all pairs of ${complex ? 'complex' : 'real'} pencils, at orders around the edges of tiles and panels`, async () => {
    for (const n of [1, 2, 3, 7, 8, 9, 26, 33, 65, 97, 150]) {
      const exact = ladder(n).map((value) => value + 1 / 16);
      const { H, S } = fullPencil(exact, { seed: n, complex });
      const result = await eigenpairs(new Pencil(H, S), { lowest: n });
      assertShortWay(result, exact);
      assertEigenpairs(result, SparseMatrix.fromDense(H), SparseMatrix.fromDense(S), exact);
    }
  });

  test(`each selection from a ${complex ? 'complex' : 'real'} pencil with repeated eigenvalues`, async () => {
    const exact = range(140, (k) => (k < 12 ? -2 : (k >> 1) / 4));
    const { H, S } = fullPencil(exact, { complex });
    const [pencil, h, s] = [new Pencil(H, S), SparseMatrix.fromDense(H), SparseMatrix.fromDense(S)];
    for (const [selection, expected] of [
      [{ lowest: 5 }, exact.slice(0, 5)],
      [{ highest: 3 }, exact.slice(-3)],
      [{ interval: [3, 4] }, within(exact, [3, 4])],
      [{ interval: [3, 3] }, [3, 3]],
      [{ interval: [3.01, 3.02] }, []],
      [{ below: 9 }, within(exact, [-9, 9])],
      [{ near: 5.1, count: 7 }, nearest(exact, 5.1, 7)],
      [{ near: 1e300, count: 2 }, exact.slice(-2)],
    ]) {
      const result = await eigenpairs(pencil, selection);
      assertShortWay(result, expected);
      assertEigenpairs(result, h, s, expected);
    }
  });
}

test('the result does not depend on the threads', async () => {
  const { H, S } = fullPencil(ladder(340), { complex: true });
  const [one, three] = await Promise.all(
    [1, 3].map((threads) => eigenpairs(new Pencil(H, S), { lowest: 340, threads })),
  );
  assertShortWay(one, ladder(340));
  assert.deepEqual([one.values, one.vectors.data], [three.values, three.vectors.data]);
});

test('neither the scale of a basis function nor the unit of energy matters', async () => {
  const exact = ladder(30);
  const plain = fullPencil(exact, { complex: true });
  const { errors } = await eigenpairs(new Pencil(plain.H, plain.S), { lowest: 30 });
  for (const step of [3, 40]) {
    const { H, S } = fullPencil(exact, { complex: true, scale: (i) => 2 ** (step * ((i % 7) - 3)) });
    const result = await eigenpairs(new Pencil(H, S), { lowest: 30 });
    assertBounds(result, exact, 1e-11);
    if (step === 3) assertNear(result.errors, errors, 1e-16);
  }
  for (const unit of [2 ** -600, 2 ** -100, 2 ** 100, 2 ** 600]) {
    const H = { ...plain.H, data: plain.H.data.map((entry) => entry * unit) };
    const result = await eigenpairs(new Pencil(H, plain.S), { lowest: 30 });
    const [values, bounds] = [result.values, result.errors].map((list) => list.map((x) => x / unit));
    assertBounds({ values, errors: bounds }, exact, 1e-11);
  }
});

test('the bounds allow for long sums that all round the same way', async () => {
  for (const entry of [0.1, 1 / 3, 0.7]) {
    const H = { rows: 256, cols: 256, data: new Float64Array(256 * 256).fill(entry) };
    assertBounds(await eigenpairs(new Pencil(H), { highest: 2 }), [0, 256 * entry], 1e-10);
  }
});

test('a penalty on one row costs the other states nothing', async () => {
  const n = 21;
  const entry = (i, j) => (i === j ? (i === 10 ? 1e30 : 2) : Math.abs(i - j) === 1 ? -1 : 0);
  const H = real(range(n, (i) => range(n, (j) => entry(i, j))));
  const { values, errors } = await eigenpairs(new Pencil(H), { lowest: 6 });
  assertNear(
    values,
    range(6, (k) => 4 * Math.sin((((k >> 1) + 1) * Math.PI) / 22) ** 2),
    1e-14,
  );
  assert.ok(errors.every((error) => error < 1e-12));
});

test('an S that is singular, nearly singular or indefinite is treated as in sparse form', async () => {
  const H = real([
    [2, 1],
    [1, 3],
  ]);
  const overlap = (x) =>
    real([
      [1, x],
      [x, 1],
    ]);
  assertNear((await eigenpairs(new Pencil(H, overlap(1)), { below: 1e6 })).values, [5 / 3], 1e-12);
  const { warnings } = await withWarnings(() => eigenpairs(new Pencil(H, overlap(1 - 1e-9)), { lowest: 2 }));
  assert.deepEqual(
    warnings.map(({ code }) => code),
    ['NEARLY_SINGULAR'],
  );
  await assert.rejects(eigenpairs(new Pencil(H, overlap(1.1)), { lowest: 1 }), { code: 'NOT_POSITIVE_DEFINITE' });
  assert.throws(
    () =>
      new Pencil(
        H,
        real([
          [1, 0],
          [0, -1],
        ]),
      ),
    { code: 'NOT_POSITIVE_DEFINITE' },
  );
});

test('faults in the arrays are named', () => {
  assert.throws(
    () =>
      new Pencil(
        real([
          [1, 2],
          [3, 1],
        ]),
      ),
    { code: 'NOT_HERMITIAN' },
  );
  for (const bad of [NaN, Infinity]) {
    assert.throws(
      () =>
        new Pencil(
          real([
            [1, bad],
            [bad, 1],
          ]),
        ),
      /finite number for row 1, column 0 of H/,
    );
    assert.throws(
      () =>
        new Pencil(
          real([
            [1, 0],
            [0, bad],
          ]),
        ),
      /finite number for row 1, column 1 of H/,
    );
  }
  assert.throws(() => new Pencil({ rows: 1, cols: 1, dtype: 'complex128', data: [1, 1] }), { code: 'NOT_HERMITIAN' });
});

test('a pencil keeps its own copy, which serves before, while and after its sparse form is made', async () => {
  const exact = ladder(40);
  const { H, S } = fullPencil(exact, { complex: true });
  const [pencil, h, s] = [new Pencil(H, S), SparseMatrix.fromDense(H), SparseMatrix.fromDense(S)];
  H.data.fill(0);
  const lowest = (method) => eigenpairs(pencil, { lowest: 4, method });
  const [count, ...results] = await Promise.all([
    countEigenvalues(pencil, { below: 0.01 }),
    lowest(),
    lowest('shift-invert'),
  ]);
  assert.equal(count, 11);
  for (const result of [...results, await lowest()]) assertEigenpairs(result, h, s, exact.slice(0, 4));
});

test('a real matrix goes with a complex one, and the density is that of the vectors', async () => {
  const { S } = fullPencil(ladder(100), { complex: true });
  const { H } = fullPencil(ladder(100));
  for (const [a, b] of [
    [H, S],
    [S, fullPencil(ladder(100)).S],
  ]) {
    const pencil = new Pencil(a, b);
    const result = await eigenpairs(pencil, { lowest: 60 });
    const { values } = await eigenpairs(pencil, { lowest: 60, method: 'shift-invert' });
    assertEigenpairs(result, SparseMatrix.fromDense(a), SparseMatrix.fromDense(b), [...values]);
    const { density, vectors } = await eigenpairs(pencil, { lowest: 60, output: 'density' });
    const squares = (i) => result.vectors.data.reduce((sum, x, k) => sum + ((k >> 1) % 100 === i ? x * x : 0), 0);
    assertNear(density, range(100, squares), 1e-12);
    assert.equal(vectors.cols, 0);
  }
});

testOtherLanes(import.meta.url);
