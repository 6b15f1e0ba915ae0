import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Cluster, densityOfStates, greenFunction } from 'resolvent';
import { assertGreen, knownGreen, line } from '../green/references.mjs';
import { serverFor, withRedis } from '../support/cluster.mjs';
import { assertNear, toDense } from '../support/dense.mjs';
import { insulator, knownPencil, randomMatrix } from '../support/models.mjs';

test("a worker gives the Green's functions and densities of this machine", withRedis, async (t) => {
  const server = await serverFor(t);
  const worker = await server.worker();
  const cluster = new Cluster({ redis: server.url });
  const model = knownPencil(insulator(20, 8), { complex: true });
  const [b, shifts] = [randomMatrix(20, 3), line(7, -1, 2, 0.05)];
  for (const method of ['lanczos', 'krylov', 'direct']) {
    for (const c of [undefined, randomMatrix(20, 2, { seed: 2 })]) {
      const result = await greenFunction(model.pencil, toDense(b), shifts, { method, left: c && toDense(c), cluster });
      assertGreen(result, knownGreen(model, c ?? b, b, shifts), 1e-10, 1e-12);
    }
  }
  for (const method of ['inversion', 'stochastic']) {
    const options = {
      broadening: 0.1,
      energies: [-0.5, 1],
      orbitals: [[1, 2]],
      method,
      samples: 4,
      map: method === 'inversion',
    };
    const [remote, local] = [
      await densityOfStates(model.pencil, { ...options, cluster }),
      await densityOfStates(model.pencil, options),
    ];
    const numbersOf = ({ density, projected, map }) => [...density, ...projected[0], ...(map?.data ?? [])];
    assertNear(numbersOf(remote), numbersOf(local), 1e-9);
  }
  assert.ok(worker.count(/finished/) >= 10);
});
