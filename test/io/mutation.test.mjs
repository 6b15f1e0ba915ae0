import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import path from 'node:path';
import { test } from 'node:test';

const ROUNDS = 200;

test('seeded mutations of a file of each format give a matrix or a clean error, under caps on time and memory', () => {
  const args = ['--max-old-space-size=128', path.join(import.meta.dirname, 'mutate.mjs'), String(ROUNDS), '1'];
  const { status, signal, stdout, stderr } = spawnSync(process.execPath, args, {
    encoding: 'utf8',
    timeout: 300_000,
    killSignal: 'SIGKILL',
  });
  assert.deepEqual({ status, signal, stderr }, { status: 0, signal: null, stderr: '' });
  const { tallies, peakMemory } = JSON.parse(stdout);
  for (const [name, { refused }] of Object.entries(tallies))
    assert.ok(refused > ROUNDS / 4, `${name}: ${refused} refused`);
  // A sanitizer keeps freed memory, to catch its use.
  if (!process.env.RESOLVENT_ADDON) assert.ok(peakMemory < 500e6, `a peak of ${peakMemory} bytes`);
});
