import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Queue } from 'bullmq';
import { Cluster, densityMatrix, Pencil } from 'resolvent';
import { certificateFor, freePort, serverFor, startCommand, withRedis } from '../support/cluster.mjs';
import { assertNear } from '../support/dense.mjs';
import { saved } from '../support/files.mjs';
import { grid } from '../support/models.mjs';

// Large enough for a signal to arrive in mid-task.
const { matrix, values } = grid([21, 20, 19]);
const [pencil, options] = [new Pencil(matrix), { mu: 4, temperature: 0.5, spin: 1, tolerance: 1e-9 }];
const small = new Pencil(grid([9, 8]).matrix);

function assertRight({ electrons, bandEnergy }) {
  const sum = (weight) => values.reduce((total, value) => total + weight(value) / (1 + Math.exp((value - 4) / 0.5)), 0);
  assertNear([electrons / sum(() => 1), bandEnergy / sum((value) => value)], [1, 1], 1e-8);
}

const densityOn = (server, more, settings) =>
  densityMatrix(pencil, { ...options, ...more, cluster: new Cluster({ redis: server.url, ...settings }) });

for (const [signal, outcome] of [
  ['SIGKILL', 'goes to another'],
  ['SIGTERM', 'is handed back'],
]) {
  test(`the task of a worker that gets ${signal} ${outcome}`, withRedis, async (t) => {
    const server = await serverFor(t);
    const [victim, other] = await Promise.all([server.worker(), server.worker()]);
    const job = densityOn(server);
    await victim.logged(/started/);
    assert.equal(await victim.stop(signal), signal === 'SIGTERM' ? 0 : null);
    const result = await job;
    assertRight(result);
    await other.stop('SIGTERM');
    assert.equal(victim.count(/finished/) + other.count(/finished/), result.poles);
    if (signal === 'SIGTERM') assert.equal(victim.count(/handed back|finished/), victim.count(/started/));
    assert.deepEqual(await server.keysWithoutExpiry(), []);
  });
}

for (const persistent of [true, false]) {
  test(`a job outlives a restart of Redis ${persistent ? 'with' : 'without'} persistence`, withRedis, async (t) => {
    const server = await serverFor(t, { persistent });
    const workers = await Promise.all([server.worker(), server.worker()]);
    const job = densityOn(server);
    await workers[0].logged(/finished/);
    await server.redis.stop('SIGTERM');
    await workers[0].logged(/Redis at .*ECONNREFUSED/);
    await server.resume();
    assertRight(await job);
  });
}

test('a cancelled job stops its tasks, and the next client reuses those that finished', withRedis, async (t) => {
  const [server, stop] = [await serverFor(t), new AbortController()];
  const worker = await server.worker();
  const job = densityOn(server, { signal: stop.signal });
  await worker.logged(/started/, 3);
  stop.abort();
  await assert.rejects(job, { name: 'AbortError' });
  await worker.logged(/finished|cancelled/, worker.count(/started/));
  assert.equal(await server.inspect((redis) => redis.llen('resolvent:1:tasks:wait')), 0);

  const result = await densityOn(server);
  assertRight(result);
  await worker.stop('SIGTERM');
  assert.equal(worker.count(/finished/), result.poles);
  assert.deepEqual(await server.keysWithoutExpiry(), []);
});

test('no worker, or a Redis that stays away, is an error', withRedis, async (t) => {
  const server = await serverFor(t);
  await assert.rejects(densityOn(server, {}, { patience: 1 }), {
    code: 'CLUSTER',
    message: /No worker .* resolvent worker/,
  });
  assert.deepEqual(await server.keysWithoutExpiry(), []);

  const worker = await server.worker();
  const failure = assert.rejects(densityOn(server, {}, { patience: 1 }), {
    code: 'CLUSTER',
    message: /has been away for 1 s/,
  });
  await worker.logged(/started/);
  await server.redis.stop();
  await failure;
  assert.equal(await worker.stop('SIGTERM'), 0);
});

test('no Redis, or no address, is an error', async () => {
  const redis = `redis://:secret@127.0.0.1:${await freePort()}`;
  await assert.rejects(densityMatrix(small, { ...options, cluster: new Cluster({ redis }) }), {
    code: 'CLUSTER',
    message: /Cannot use Redis at 127.*ECONNREFUSED/,
  });
  assert.throws(() => new Cluster({}), /a URL for redis/);
  for (const bad of [redis, { redis: redis.replace('redis', 'http') }]) {
    assert.throws(
      () => new Cluster(bad),
      ({ message }) => !message.includes('secret'),
    );
  }
  assert.equal((await startCommand(['worker']).exit)[0], 2);
});

test('TLS and passwords work, and no password reaches a log', withRedis, async (t) => {
  const tls = certificateFor('IP:127.0.0.1');
  if (!tls) return t.skip('install openssl');
  const [server, trust] = [await serverFor(t, { tls, password: 'sec/ret@1' }), { NODE_EXTRA_CA_CERTS: tls.cert }];
  const [worker, H] = [await server.worker([], trust), await saved('H.mtx', grid([20, 20]).matrix)];
  const bare = server.url.replace(/:sec.*@/, '');
  const cases = [
    [server.url, trust, 0, /found +5/],
    [bare, { ...trust, RESOLVENT_REDIS_PASSWORD: 'sec/ret@1' }, 0, /found +5/],
    [server.url.replace('sec', 'second'), trust, 1, /Check the user and password/],
    [bare, trust, 1, /Check the user and password/],
    [server.url, {}, 1, /self-signed certificate.*NODE_EXTRA_CA_CERTS/],
    [server.url.replace('rediss', 'redis'), trust, 1, /whether it wants TLS/],
  ];
  for (const [url, env, status, message] of cases) {
    const client = startCommand(['eig', H, '--lowest', '5', '--redis', url], env);
    assert.equal((await client.exit)[0], status, client.log);
    assert.match(client.log, message);
    assert.doesNotMatch(client.log + worker.log, /ret(@|%40)1/);
  }
});

test('a worker refuses malformed tasks, and goes on', withRedis, async (t) => {
  const server = await serverFor(t);
  const worker = await server.worker();
  const good = {
    version: 1,
    kind: 'pole-inverse',
    store: 'redis',
    matrices: 'a'.repeat(64),
    task: { pole: { re: 0, im: 1 }, tolerance: 1e-9 },
    expiry: 60,
  };
  const cases = [
    [{ ...good, version: 2 }, /version of a task/],
    [{ ...good, kind: 'other' }, /kind of a task/],
    [{ ...good, matrices: '../H.mtx' }, /SHA-256 name/],
    [{ ...good, path: 'H.mtx' }, /path/],
    [{ ...good, task: { pole: 'i' } }, /pole of a task/],
    [{ ...good, store: 'folder' }, /--folder/],
    [good, /expired/],
  ];
  await server.inspect(async (connection) => {
    const queue = new Queue('tasks', { connection, prefix: 'resolvent:1' });
    for (const [k, [data, message]] of cases.entries()) {
      await queue.add('task', data, { jobId: `${'f'.repeat(63)}${k}` });
      await worker.logged(/failed/, k + 1);
      assert.match(worker.log.trim().split('\n').at(-1), message);
    }
    await queue.close();
  });
  const remote = await densityMatrix(small, { ...options, cluster: new Cluster({ redis: server.url }) });
  assertNear(remote.electrons, (await densityMatrix(small, options)).electrons, 1e-12);
});
