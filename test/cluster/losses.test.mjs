// What Redis loses or refuses, one case at a time.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { Cluster, densityMatrix, eigenpairs, Pencil } from 'resolvent';
import { serverFor, withRedis } from '../support/cluster.mjs';
import { assertNear } from '../support/dense.mjs';
import { grid } from '../support/models.mjs';

const WAIT = 'resolvent:1:tasks:wait';
const HEARTBEAT = 'resolvent:1:heartbeat';

/** Checks the answer too. */
async function job(server, onSite, settings = {}, signal = AbortSignal.timeout(60_000)) {
  const { matrix, values } = grid([9, 8], { onSite });
  const cluster = new Cluster({ redis: server.url, ...settings });
  const options = { mu: 0, temperature: 0.5, spin: 1, tolerance: 1e-10, cluster, signal };
  const exact = values.reduce((sum, value) => sum + 1 / (1 + Math.exp(2 * value)), 0);
  assertNear((await densityMatrix(new Pencil(matrix), options)).electrons, exact, 1e-8);
}

async function queued(redis) {
  while ((await redis.llen(WAIT)) === 0) await sleep(10);
}

const matching = async (redis, pattern) => (await redis.keys('*')).filter((key) => pattern.test(key));

test('a job ends with its answer, whichever of its keys Redis loses or spoils', withRedis, async (t) => {
  const server = await serverFor(t);
  const worker = await server.worker();
  const cases = {
    'the waiting list': (redis) => redis.del(WAIT),
    'the hashes of the jobs': async (redis) => redis.del(await matching(redis, /tasks:[0-9a-f]{64}$/)),
    'the notice to the workers': (redis) => redis.del('resolvent:1:tasks:marker'),
    'the locks of active jobs': (redis) => redis.rename(WAIT, 'resolvent:1:tasks:active'),
    'a chunk of the pencil': async (redis) => redis.del(await matching(redis, /blob:.*:1$/)),
    'bytes of the pencil': async (redis) => {
      for (const key of await matching(redis, /blob:.*:1$/)) await redis.setrange(key, 8, 'damage');
    },
  };
  for (const [k, [name, lose]] of Object.entries(cases).entries()) {
    await t.test(name, async () => {
      worker.process.kill('SIGSTOP');
      const answer = job(server, k / 10);
      await server.inspect((redis) => queued(redis).then(() => lose(redis)));
      worker.process.kill('SIGCONT');
      await answer;
    });
  }
  assert.equal(await worker.stop('SIGTERM'), 0);
  assert.deepEqual(await server.keysWithoutExpiry(), []);
});

test('a client with a short expiry does not shorten the lives of the keys of another', withRedis, async (t) => {
  const [server, stop] = [await serverFor(t), new AbortController()];
  const waiting = assert.rejects(job(server, 0, {}, stop.signal), { name: 'AbortError' });
  await server.inspect(async (redis) => {
    await redis.set(HEARTBEAT, 1, 'EX', 60);
    await queued(redis);
    const before = await matching(redis, /blob|wait/);
    const { matrix } = grid([9, 8], { onSite: 0 });
    const [cluster, other] = [new Cluster({ redis: server.url, expiry: 10 }), new AbortController()];
    const length = await redis.llen(WAIT);
    const second = densityMatrix(new Pencil(matrix), { mu: 1, temperature: 0.5, cluster, signal: other.signal });
    while ((await redis.llen(WAIT)) === length) await sleep(10);
    other.abort();
    await assert.rejects(second, { name: 'AbortError' });
    for (const key of before) assert.ok((await redis.ttl(key)) > 3000, key);
  });
  stop.abort();
  await waiting;
});

test('workers that show life but take no task are an error', withRedis, async (t) => {
  const server = await serverFor(t);
  await server.inspect((redis) => redis.set(HEARTBEAT, 1, 'EX', 60));
  await assert.rejects(job(server, 0, { patience: 1 }), { code: 'CLUSTER', message: /have taken no task/ });
});

test(
  'a worker that starts while Redis is full says so, heeds SIGTERM, and works once there is room',
  withRedis,
  async (t) => {
    const server = await serverFor(t);
    await server.limitMemory(1);
    const [first, second] = await Promise.all([server.worker(), server.worker()]);
    assert.match(first.log, /is out of memory/);
    assert.equal(await first.stop('SIGTERM'), 0);
    await assert.rejects(job(server, 0), { code: 'CLUSTER', message: /is out of memory/ });
    await server.limitMemory(0);
    await job(server, 0);
    assert.equal(await second.stop('SIGTERM'), 0);
  },
);

test('a pencil that does not fit into Redis is taken out again', withRedis, async (t) => {
  const server = await serverFor(t);
  const used = await server.inspect(async (redis) => Number(/used_memory:(\d+)/.exec(await redis.info())[1]));
  await server.limitMemory(used + 500_000);
  const cluster = new Cluster({ redis: server.url });
  await assert.rejects(
    eigenpairs(new Pencil(grid([30_000]).matrix), { interval: [1, 1.001], cluster }),
    /out of memory/,
  );
  assert.deepEqual(await server.inspect((redis) => redis.keys('*:blob:*')), []);
});

test(
  'a server that has stopped answering holds up neither a cancelled job nor a worker that is told to end',
  withRedis,
  async (t) => {
    const [server, stop] = [await serverFor(t), new AbortController()];
    const worker = await server.worker();
    const cancelled = assert.rejects(job(server, 0, {}, stop.signal), { name: 'AbortError' });
    await worker.logged(/started/);
    server.redis.process.kill('SIGSTOP');
    stop.abort();
    const ended = Promise.all([worker.stop('SIGTERM'), cancelled]);
    assert.deepEqual(await Promise.race([ended, sleep(30_000, 'hung', { ref: false })]), [0, undefined]);
  },
);

test('a pencil that has been sent before is sent again when Redis has lost it', withRedis, async (t) => {
  const [server, { matrix, values }] = [await serverFor(t), grid([20, 19])];
  const [pencil, cluster] = [new Pencil(matrix), new Cluster({ redis: server.url })];
  for (const lowest of [4, 5]) {
    const worker = await server.worker();
    assertNear((await eigenpairs(pencil, { lowest, cluster })).values, values.slice(0, lowest), 1e-9);
    await worker.stop();
    await server.inspect((redis) => redis.flushall());
  }
});

test('a call waits for a server that goes away between two of its batches', withRedis, async (t) => {
  const [server, { matrix, values }] = [await serverFor(t), grid([9, 8])];
  await server.worker();
  const cluster = new Cluster({ redis: server.url });
  let restart;
  const run = t.mock.method(cluster, 'run', async (context, batch, consume) => {
    await Cluster.prototype.run.call(cluster, context, batch, async () => {});
    await server.redis.stop();
    restart = sleep(300).then(() => server.resume());
    run.mock.restore();
    await cluster.run(context, batch, consume);
  });
  const options = { mu: 4, temperature: 0.5, spin: 1, tolerance: 1e-10, cluster };
  const { electrons } = await densityMatrix(new Pencil(matrix), options).finally(() => restart);
  assertNear(electrons, values.length / 2, 1e-8);
});
