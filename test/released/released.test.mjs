// What release 8cc4e36 offered and answered still holds. README.md says how the record was made.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import path from 'node:path';
import { after, before, describe, test } from 'node:test';
import { withRedis } from '../support/cluster.mjs';
import { root } from '../support/files.mjs';
import { assertAsRecorded, readRecord } from './answers.mjs';
import { CLUSTER_STEPS, Site } from './cluster.mjs';
import { COMMAND_STEPS } from './commands.mjs';
import { LIBRARY_STEPS } from './library.mjs';
import { MERGE_STEPS } from './parts.mjs';

function compare(name, steps, argument = () => undefined) {
  const record = readRecord(name);
  test('every recorded step is run', () => assert.deepEqual(Object.keys(steps), Object.keys(record)));
  for (const [key, step] of Object.entries(steps))
    test(key, async () => assertAsRecorded(await step(argument()), record[key]));
}

describe('the library', () => compare('library', LIBRARY_STEPS));
describe('the commands', { concurrency: 2 }, () => compare('commands', COMMAND_STEPS));
describe('stored shard parts', { concurrency: 2 }, () => compare('merges', MERGE_STEPS));

describe('a cluster', withRedis, () => {
  let site;
  before(async () => {
    site = await Site.start();
  });
  after(() => site.server.close());
  compare('cluster', CLUSTER_STEPS, () => site);
});

test('a program that uses every exported type compiles', () => {
  const args = [path.join(root, 'node_modules/typescript/bin/tsc'), '-p', path.join(root, 'test/released')];
  const { status, stdout, stderr } = spawnSync(process.execPath, args, { encoding: 'utf8' });
  assert.equal(status, 0, stdout + stderr);
});
