import assert from 'node:assert/strict';
import { test } from 'node:test';
import { assertNear } from '../support/dense.mjs';
import { within } from '../support/eigen.mjs';
import { resolvent, saved } from '../support/files.mjs';
import { grid } from '../support/models.mjs';

test('an estimate on a narrow interval holds the same states however fine its bins are', async () => {
  const { matrix, values } = grid([70, 60]);
  const dos = ['dos', await saved('H.mtx', matrix), '--interval', '3,3.6', '--method', 'stochastic', '--json'];
  const [coarse, fine] = ['3', '900'].map((bins) => resolvent(...dos, '--bins', bins).json.states);
  assertNear([fine], [coarse], 1e-6);
  const exact = within(values, [3, 3.6]).length;
  assert.ok(Math.abs(fine - exact) < 0.1 * exact, `${fine} states, not ${exact}`);
});
