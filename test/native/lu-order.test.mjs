// UMFPACK takes its order from the addon (native/factor/lu_order.cpp), and so never reaches a METIS of CHOLMOD's.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { factorize, SparseMatrix } from 'resolvent';
import { survives } from './isolated.mjs';

/** A periodic cubic mesh. With `oneWay`, a site is tied only to those before it. */
function mesh(side, oneWay) {
  const [rowIndices, colIndices, values] = [[], [], []];
  const n = side ** 3;
  for (let i = 0; i < n; i++) {
    const neighbours = [1, side, side ** 2].flatMap((step) => (oneWay ? [n - step] : [step, n - step]));
    for (const step of [0, ...neighbours]) {
      rowIndices.push(i);
      colIndices.push((i + step) % n);
      values.push(step === 0 ? neighbours.length + 2 : -1);
    }
  }
  return SparseMatrix.fromTriplets({ rows: n, cols: n, rowIndices, colIndices, values });
}

for (const oneWay of [false, true]) {
  test(`LU solves a mesh with ${oneWay ? 'an unsymmetric' : 'a symmetric'} pattern, with far less fill than its band`, async () => {
    const [side, n] = [18, 18 ** 3];
    const factor = await factorize(mesh(side, oneWay), { method: 'lu' });
    // Each row sums to 2.
    const { data } = await factor.solve(new Float64Array(n).fill(2));
    assert.ok(data.every((x) => Math.abs(x - 1) < 1e-12));
    assert.ok(factor.bytes < 8 * n * 3 * side ** 2, `${factor.bytes} bytes`);
    factor.dispose();
  });
}

test("SIGTERM reaches Node's handler while LU orders a mesh", () => {
  survives(`
    const { matrix } = cube(26);
    let received = 0;
    process.on('SIGTERM', () => received++);
    const timer = setInterval(() => process.kill(process.pid, 'SIGTERM'), 2);
    await assert.rejects(factorize(matrix, { method: 'lu', memoryLimit: 1e7 }), { code: 'OUT_OF_MEMORY' });
    clearInterval(timer);
    await sleep(50);
    const during = received;
    process.kill(process.pid, 'SIGTERM');
    while (received === during) await sleep(5);`);
});
