import assert from 'node:assert/strict';
import { test } from 'node:test';
import { eigenpairs, Pencil } from 'resolvent';
import { assertEigenpairs, nearest } from '../support/eigen.mjs';
import { grid } from '../support/models.mjs';

const factorsOf = ({ work }) => work.factorizations + work.inertiaFactorizations;

for (const complex of [false, true]) {
  test(`the nearest take three factors, and the lowest or highest a few (complex: ${complex})`, async () => {
    const { matrix, values } = grid([43, 37], { complex });
    const pencil = new Pencil(matrix);
    for (const [selection, expected, most] of [
      [{ near: 1.234, count: 12 }, nearest(values, 1.234, 12), 3],
      [{ lowest: 10 }, values.slice(0, 10), 4],
      [{ highest: 10 }, values.slice(-10), 4],
    ]) {
      const result = await eigenpairs(pencil, { ...selection, method: 'shift-invert' });
      assertEigenpairs(result, matrix, undefined, expected);
      assert.equal(result.completeness, 'inertia');
      assert.ok(factorsOf(result) <= most, `${factorsOf(result)} factors`);
    }
  });
}

test('a level with more copies than the block is wide is found whole', async () => {
  const { matrix, values } = grid([30, 30]);
  const result = await eigenpairs(new Pencil(matrix), { near: 4.001, count: 34, method: 'shift-invert' });
  assertEigenpairs(result, matrix, undefined, nearest(values, 4.001, 34));
});
