// The kinds of Redis server that hosts offer.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import tls from 'node:tls';
import { Cluster, eigenpairs, Pencil } from 'resolvent';
import { BulkLine } from '../../dist/cluster/queue/bulk-line.js';
import { certificateFor, freePort, serverFor, startCommand, withRedis } from '../support/cluster.mjs';
import { assertNear } from '../support/dense.mjs';
import { saved } from '../support/files.mjs';
import { grid, range } from '../support/models.mjs';

const { matrix, values } = grid([20, 19]);

test('TLS sends the name of the server, by which a host routes to it', withRedis, async (t) => {
  const files = certificateFor('DNS:localhost');
  if (!files) return t.skip('install openssl');
  const server = await serverFor(t);
  const identity = { cert: fs.readFileSync(files.cert), key: fs.readFileSync(files.key) };
  const router = tls.createServer(identity, (socket) => {
    if (socket.servername !== 'localhost') return socket.destroy();
    const inner = net.connect(server.port, '127.0.0.1');
    for (const [from, to] of [
      [socket, inner],
      [inner, socket],
    ])
      from.on('error', () => to.destroy()).pipe(to);
  });
  await once(router.listen(0, '127.0.0.1'), 'listening');
  t.after(() => router.close());
  const trust = { NODE_EXTRA_CA_CERTS: files.cert };
  server.url = `rediss://localhost:${router.address().port}`;
  await server.worker([], trust);
  const client = startCommand(
    ['eig', await saved('H.mtx', matrix), '--lowest', '5', '--redis', server.url, '--json'],
    trust,
  );
  assert.equal((await client.exit)[0], 0, client.log);
  assertNear(JSON.parse(client.log).values, values.slice(0, 5), 1e-9);
});

test('Redis in cluster mode serves through any node, and says when it is not ready', withRedis, async (t) => {
  const buses = [await freePort(), await freePort()];
  const nodes = [];
  for (const bus of buses) {
    const more = { 'cluster-enabled': 'yes', 'cluster-port': bus, 'cluster-announce-ip': '127.0.0.1' };
    nodes.push(await serverFor(t, { password: 'secret', more }));
  }
  const check = (redis) => new Cluster({ redis }).check();
  await assert.rejects(check(nodes[0].url), { code: 'CLUSTER', message: /cluster mode.*not ready.*CLUSTER INFO/ });

  for (const [k, node] of nodes.entries())
    await node.inspect((redis) => redis.cluster('ADDSLOTS', ...range(8192, (slot) => 8192 * k + slot)));
  await nodes[0].inspect((redis) => redis.cluster('MEET', '127.0.0.1', nodes[1].port, buses[1]));
  for (const node of nodes)
    while (!(await node.inspect((redis) => redis.cluster('INFO'))).includes('cluster_state:ok')) await sleep(100);
  await assert.rejects(check(`${nodes[0].url}/1`), /Leave the database out/);

  const worker = await nodes[0].worker();
  for (const [k, { url }] of nodes.entries()) {
    const found = await eigenpairs(new Pencil(matrix), { lowest: 5 + k, cluster: new Cluster({ redis: url }) });
    assertNear(found.values, values.slice(0, 5 + k), 1e-9);
  }
  assert.equal(await worker.stop('SIGTERM'), 0);
  assert.doesNotMatch(worker.log, /Redis at|secret/);
});

test('a replica is named as such', withRedis, async (t) => {
  const [primary, replica] = [await serverFor(t), await serverFor(t)];
  await replica.inspect((redis) => redis.replicaof('127.0.0.1', primary.port));
  await assert.rejects(new Cluster({ redis: replica.url }).check(), { code: 'CLUSTER', message: /replica.*primary/ });
});

test('an account of its own and a database other than 0 hold all of a job', withRedis, async (t) => {
  const server = await serverFor(t);
  await server.inspect((redis) => redis.acl('SETUSER', 'ann', 'on', '>sécret', '~resolvent:*', '+@all', '-@dangerous'));
  const plain = server.url;
  server.url = `redis://ann:${encodeURIComponent('sécret')}@127.0.0.1:${server.port}/3`;
  await server.worker();
  const found = await eigenpairs(new Pencil(matrix), { lowest: 5, cluster: new Cluster({ redis: server.url }) });
  assertNear(found.values, values.slice(0, 5), 1e-9);
  server.url = plain;
  assert.deepEqual((await server.inspect((redis) => redis.info('keyspace'))).match(/^db\d+/gm), ['db3']);
});

test('chunks arrive whole however the replies are cut, and a reply that makes no sense fails the rest', async (t) => {
  const replies = '$6\r\n\r\n$-1\n\r\n$-1\r\n$0\r\n\r\n-OOM full\r\n+OK\r\n$99999999999\r\n';
  for (const step of [1, 5, replies.length]) {
    const mock = net.createServer({ noDelay: true }, (socket) =>
      socket
        .on('error', () => {})
        .once('data', async () => {
          for (let at = 0; at < replies.length; at += step, await sleep(1)) socket.write(replies.slice(at, at + step));
        }),
    );
    await once(mock.listen(0, '127.0.0.1'), 'listening');
    t.after(() => mock.close());
    const line = new BulkLine({ host: '127.0.0.1', port: mock.address().port }, 60_000);
    const [get, set] = [() => line.get('key'), () => line.set('key', Buffer.of(1), 10)];
    const outcomes = [get, get, get, set, set, get, get].map((request) =>
      request().then(
        (chunk) => chunk?.bytes.toString(),
        ({ message }) => message,
      ),
    );
    const nonsense = 'its reply makes no sense';
    assert.deepEqual(await Promise.all(outcomes), [
      '\r\n$-1\n',
      undefined,
      '',
      'OOM full',
      undefined,
      nonsense,
      nonsense,
    ]);
    assert.equal(line.isOpen, false);
  }
});
