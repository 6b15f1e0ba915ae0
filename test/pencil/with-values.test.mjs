import assert from 'node:assert/strict';
import { test } from 'node:test';
import { countEigenvalues, eigenpairs, Pencil } from 'resolvent';
import { Symbolic } from '../../dist/native/kernels/factors.js';
import { diagonal, grid, range } from '../support/models.mjs';

const below = (values, x) => values.filter((value) => value < x).length;

for (const complex of [false, true]) {
  test(`withValues shares the analysis of the same pattern, and only of that (complex: ${complex})`, async (t) => {
    const analyze = t.mock.method(Symbolic, 'of');
    const [first, moved, other] = [
      [[12, 10], 4],
      [[12, 10], 4.5],
      [[8, 15], 4],
    ].map(([sides, onSite]) => grid(sides, { onSite, complex }));
    const pencil = new Pencil(first.matrix);
    assert.equal(await countEigenvalues(pencil, { below: 2.9 }), below(first.values, 2.9));
    const next = pencil.withValues(moved.matrix);
    pencil.dispose();
    assert.equal(await countEigenvalues(next, { below: 2.9 }), below(moved.values, 2.9));
    assert.equal(analyze.mock.callCount(), 1);
    assert.equal(await countEigenvalues(next.withValues(other.matrix), { below: 2.9 }), below(other.values, 2.9));
    assert.equal(analyze.mock.callCount(), 2);
  });
}

test('withValues keeps S unless given another, and leaves the old pencil as it was', async () => {
  const scaled = (factor) => diagonal(range(5, (k) => factor * (k + 1)));
  const pencil = new Pencil(scaled(2), scaled(1));
  for (const [one, value] of [
    [pencil.withValues(scaled(6)), 6],
    [pencil.withValues(scaled(6), scaled(2)), 3],
    [pencil, 2],
  ]) {
    const { values } = await eigenpairs(one, { lowest: 2 });
    assert.ok(
      values.every((found) => Math.abs(found - value) < 1e-14),
      String(values),
    );
  }
});

test('withValues checks its arguments as the constructor does', () => {
  const pencil = new Pencil(diagonal([1, 2]));
  assert.throws(() => pencil.withValues(diagonal([1, 2, 3])), /Expected 2 × 2 for H/);
  assert.throws(() => pencil.withValues(diagonal([1, 2]), diagonal([1, -1])), { code: 'NOT_POSITIVE_DEFINITE' });
  pencil.dispose();
  assert.throws(() => pencil.withValues(diagonal([1, 2])), { code: 'DISPOSED' });
});
