import assert from 'node:assert/strict';
import { once } from 'node:events';
import { test } from 'node:test';
import { Pencil, poleExpansion, SparseMatrix, solveShifted } from 'resolvent';
import { assertNear } from '../support/dense.mjs';
import { diagonal, fromEntries } from '../support/models.mjs';

test('an indefinite S is refused by every entry point', async () => {
  const refusal = { code: 'NOT_POSITIVE_DEFINITE', message: /S is not positive definite/ };
  const h = diagonal([1, 2]);
  const complexIndefinite = fromEntries(2, [
    [0, 0, 1],
    [1, 1, 1],
    [0, 1, 0, 2],
    [1, 0, 0, -2],
  ]);
  for (const s of [
    SparseMatrix.fromDense([
      [1, 2],
      [2, 1],
    ]),
    complexIndefinite,
  ]) {
    await assert.rejects(async () => new Pencil(h, s).factor({ re: 0, im: 1 }), refusal);
    await assert.rejects(async () => poleExpansion(new Pencil(h, s), { occupied: 1 }), refusal);
    await assert.rejects(async () => solveShifted(new Pencil(h, s), [1, 1], [-1]), refusal);
  }
});

test('a semi-definite S is factored with H', async () => {
  const ones = SparseMatrix.fromDense([
    [1, 1],
    [1, 1],
  ]);
  for (const [s, expected] of [
    [ones, [4 / 13, 6 / 13, 2 / 13, 3 / 13]],
    [diagonal([1, 0]), [0.5, 0.5, 0.5, 0]],
  ]) {
    const factor = await new Pencil(diagonal([1, 2]), s).factor({ re: 0, im: 1 });
    assertNear((await factor.solve([1, 1])).data, expected, 1e-14);
  }
});

test('a matrix that is not Hermitian is refused, naming the worst entry', () => {
  const h = SparseMatrix.fromDense([
    [1, 0.1, 0],
    [0, 1, 2],
    [0, 5, 1],
  ]);
  assert.throws(() => new Pencil(h), {
    code: 'NOT_HERMITIAN',
    message: /H is not Hermitian: entry \(1, 2\).* by 3.00/,
  });
  assert.throws(() => new Pencil(diagonal([1, 1, 1]), h), /S is not Hermitian/);
  assert.throws(() => new Pencil(fromEntries(1, [[0, 0, 1, 1]])), /diagonal entry \(0, 0\)/);
  assert.throws(
    () =>
      new Pencil(
        SparseMatrix.fromDense([
          [1, 0],
          [1e-7, 1],
        ]),
      ),
    /Only one triangle/,
  );
});

test('asymmetry at the level of printed digits is averaged away, with a warning', async () => {
  const warned = once(process, 'warning');
  const pencil = new Pencil(
    SparseMatrix.fromDense([
      [0, 1.000002],
      [1, 0],
    ]),
  );
  assert.match((await warned)[0].message, /H is not quite Hermitian: entry \(0, 1\)/);
  assertNear((await (await pencil.factor(0)).solve([1.000001, 2.000002])).data, [2, 1], 1e-14);
});

test('a zero stored on one side only is no asymmetry', async () => {
  const h = fromEntries(3, [
    [0, 0, 1],
    [1, 1, 2],
    [2, 2, 4],
    [0, 2, 0],
  ]);
  assertNear((await (await new Pencil(h).factor(0)).solve([1, 1, 1])).data, [1, 0.5, 0.25], 0);
});

test('bad sizes, shifts and types are named', async () => {
  assert.throws(() => new Pencil(diagonal([1, 2]), diagonal([1])), /Expected 2 × 2 for S, to match H, received 1 × 1/);
  assert.throws(() => new Pencil(Promise.resolve()), { name: 'TypeError', message: /await missing/ });
  const pencil = new Pencil(diagonal([1]));
  await assert.rejects(pencil.factor({ re: 0, im: Number.NaN }), { name: 'RangeError', message: /z.im, received NaN/ });
  await assert.rejects(pencil.factor('1'), TypeError);
});

test('handles outlive what they were made from, and a disposed one says so', async () => {
  const h = diagonal([2, 4]);
  const pencil = new Pencil(h);
  h.dispose();
  const factor = await pencil.factor(0);
  pencil[Symbol.dispose]();
  const solving = factor.solve([2, 2]);
  factor.dispose();
  factor.dispose();
  assertNear((await solving).data, [1, 0.5], 0);
  for (const call of [() => factor.solve([1, 1]), () => pencil.factor(0), () => h.multiply([1, 1])]) {
    await assert.rejects(call, { code: 'DISPOSED' });
  }
});

test('asymmetry just beyond printed digits is refused', () => {
  const h = SparseMatrix.fromDense([
    [0, 1.00003],
    [1, 0],
  ]);
  assert.throws(() => new Pencil(h), { code: 'NOT_HERMITIAN' });
});

test('the phase of a determinant lies in (−π, π], however often it winds', async () => {
  // Each of the nine factors of det(I − z) is √2·exp(−iπ/4).
  const { re, im } = await (await new Pencil(diagonal(Array(9).fill(1))).factor({ re: 0, im: 1 })).logDeterminant();
  assertNear([re, im], [4.5 * Math.LN2, -Math.PI / 4], 1e-13);
});
