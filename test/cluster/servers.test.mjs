// The kinds of Redis server that hosts offer.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import tls from 'node:tls';
import { Cluster, eigenpairs, Pencil } from 'resolvent';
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
