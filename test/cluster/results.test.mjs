import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { Cluster, densityMatrix, eigenpairs, linearResponse, Pencil, readMatrix, solveShifted } from 'resolvent';
import { serverFor, startCommand, withRedis } from '../support/cluster.mjs';
import { assertClose, assertNear, toDense } from '../support/dense.mjs';
import { assertEigenpairs, within } from '../support/eigen.mjs';
import { saved, scratch } from '../support/files.mjs';
import { diagonal, grid, insulator, knownPencil, randomMatrix, range } from '../support/models.mjs';

test('two workers give the local results', withRedis, async (t) => {
  const server = await serverFor(t);
  const workers = await Promise.all([server.worker(), server.worker()]);
  const cluster = new Cluster({ redis: server.url });
  const finished = () => workers.map((worker) => worker.count(/finished/));

  for (const complex of [false, true]) {
    const kind = complex ? 'complex' : 'real';
    const model = knownPencil(insulator(40, 12), { complex });

    await t.test(`shifted solves, ${kind}`, async () => {
      const [b, shifts] = [randomMatrix(40, 3, { complex }), range(9, (k) => ({ re: -0.06, im: k - 4 }))];
      const options = { occupied: 12, method: 'poles', tolerance: 1e-10 };
      const progress = [];
      const remote = await solveShifted(model.pencil, toDense(b), shifts, {
        ...options,
        cluster,
        onProgress: (step) => progress.push(step),
      });
      const local = await solveShifted(model.pencil, toDense(b), shifts, options);
      for (const [k, z] of shifts.entries()) {
        assertClose(remote.solutions[k], model.solution(b, z, 12), 1e-7);
        assertNear(remote.solutions[k].data, local.solutions[k].data, 1e-11);
      }
      assert.equal(remote.work.factorizations, local.work.factorizations);
      assert.ok(progress.some(({ phase, completed, total }) => phase === 'poles' && completed === total));
    });

    await t.test(`density matrices, ${kind}`, async () => {
      const options = { electrons: 25, temperature: 0.02 };
      const [remote, local] = [
        await densityMatrix(model.pencil, { ...options, cluster }),
        await densityMatrix(model.pencil, options),
      ];
      for (const name of ['density', 'energyDensity'])
        assertNear(remote[name].toCsc().values, local[name].toCsc().values, 1e-12);
      assertNear([remote.mu, remote.bandEnergy], [local.mu, local.bandEnergy], 1e-11);
    });

    await t.test(`the search for μ in a warm metal, ${kind}`, async () => {
      const pencil = new Pencil(grid([30, 31], { complex }).matrix);
      const options = { electrons: 700, temperature: 0.3, method: 'poles' };
      const [remote, local] = [
        await densityMatrix(pencil, { ...options, cluster }),
        await densityMatrix(pencil, options),
      ];
      assertNear(remote.density.toCsc().values, local.density.toCsc().values, 1e-12);
      assert.deepEqual([remote.work.factorizations, remote.eigenpairs], [local.poles, 0]);
    });

    await t.test(`eigenpairs and excitations, ${kind}`, async () => {
      const { n, matrix, values } = grid([30, 30], { complex });
      for (const method of ['auto', 'feast']) {
        const found = await eigenpairs(new Pencil(matrix), { interval: [0.5, 2.5], method, cluster });
        assertEigenpairs(found, matrix, undefined, within(values, [0.5, 2.5]));
      }
      const { squares } = await linearResponse(
        { K: matrix, M: diagonal(Array(n).fill(2)) },
        {
          intervals: [
            [1, 2],
            [3, 3.5],
          ],
          cluster,
        },
      );
      const doubled = values.map((value) => 2 * value);
      assertNear(squares, [...within(doubled, [1, 2]), ...within(doubled, [3, 3.5])], 1e-9);
    });
  }

  assert.ok(Math.min(...finished()) > 0, 'both workers took part');
  assert.deepEqual(await Promise.all(workers.map((worker) => worker.stop('SIGTERM'))), [0, 0]);
  assert.deepEqual(await server.keysWithoutExpiry(), []);
});

test('with a shared folder, the command sends no matrix through Redis', withRedis, async (t) => {
  const [server, folder] = [await serverFor(t), path.dirname(scratch('shared'))];
  const worker = await server.worker(['--folder', folder]);
  const { matrix, values } = grid([25, 24]);
  const [H, out] = [await saved('H.mtx', matrix), scratch('X.npy')];
  const client = startCommand([
    'eig',
    H,
    '--lowest',
    '30',
    '--vectors',
    out,
    '--redis',
    server.url,
    '--folder',
    folder,
    '--json',
  ]);
  assert.equal((await client.exit)[0], 0, client.log);
  assertEigenpairs(
    { ...JSON.parse(client.log), vectors: await readMatrix(out) },
    matrix,
    undefined,
    values.slice(0, 30),
  );
  await worker.logged(/finished/);
  assert.deepEqual(await server.inspect((redis) => redis.keys('*:blob:*')), []);
  assert.ok(fs.readdirSync(folder).length >= 2);

  const elsewhere = new Cluster({ redis: server.url, folder: path.dirname(scratch('other')) });
  await assert.rejects(
    eigenpairs(new Pencil(grid([20, 20]).matrix), { lowest: 9, cluster: elsewhere }),
    /must share one folder/,
  );
});

test('a worker fetches a pencil once, and a damaged result is computed again', withRedis, async (t) => {
  const server = await serverFor(t);
  const worker = await server.worker();
  const [pencil, options] = [
    new Pencil(grid([12, 11]).matrix),
    { mu: 2, temperature: 0.1, cluster: new Cluster({ redis: server.url }) },
  ];
  const first = await densityMatrix(pencil, options);
  await worker.logged(/finished/, first.poles);
  await server.inspect(async (redis) => {
    const results = await redis.keys('*:result:*');
    const chunk = `resolvent:1:blob:${await redis.get(results[0])}:1`;
    await redis.setrange(chunk, 16, 'damage');
    const names = new Set(await redis.mget(results));
    const matrices = (await redis.keys('*:blob:*:1')).filter((key) => !names.has(key.split(':')[3]));
    assert.equal(matrices.length, 1);
    await redis.setrange(matrices[0], 16, 'damage');
  });
  const second = await densityMatrix(pencil, options);
  assert.deepEqual(second.density.toCsc().values, first.density.toCsc().values);
  await worker.stop('SIGTERM');
  assert.equal(worker.count(/finished/), first.poles + 1);
});
