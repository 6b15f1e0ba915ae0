import assert from 'node:assert/strict';
import { test } from 'node:test';
import { withRedis } from '../support/cluster.mjs';
import { FAULTS, runFaults } from '../support/cluster-faults.mjs';

test('under each kind of fault, a job is right or fails clearly, and leaves nothing behind', withRedis, async () => {
  const kinds = Object.keys(FAULTS).sort();
  const { outcomes, faults, defects } = await runFaults(2 * kinds.length, 7);
  assert.deepEqual(defects, []);
  assert.deepEqual(Object.keys(faults).sort(), kinds);
  assert.ok(outcomes.right >= kinds.length, JSON.stringify(outcomes));
});
