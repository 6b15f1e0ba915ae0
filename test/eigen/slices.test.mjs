import assert from 'node:assert/strict';
import { test } from 'node:test';
import { countEigenvalues, eigenpairs, Pencil } from 'resolvent';
import { intervalFilter, zolotarevNodes } from '../../dist/approx/filters/interval-filters.js';
import { evaluateRational } from '../../dist/approx/rational.js';
import { assertNear } from '../support/dense.mjs';
import { assertEigenpairs, dot, times, within } from '../support/eigen.mjs';
import { diagonal, grid, onGraph, range } from '../support/models.mjs';

test('the three filters are at least 1/2 inside and near 0 outside', () => {
  const trapezoid = intervalFilter('trapezoid', 6, 0);
  for (const t of [0, 0.7, 1, -1.3, 4]) assertNear(evaluateRational(trapezoid, t), 1 / (1 + t ** 12), 1e-14);
  const gauss = intervalFilter('gauss-legendre', 8, 0);
  assertNear(
    [0, 1, 3].map((t) => evaluateRational(gauss, t)),
    [1, 0.5, 0],
    1e-4,
  );
  const zolotarev = intervalFilter('zolotarev', zolotarevNodes(1.01, 1e-8), 1.01);
  for (const t of range(201, (k) => k / 100 - 1)) {
    assertNear(evaluateRational(zolotarev, t), 0.75, 0.25 + 1e-12);
    assertNear(evaluateRational(zolotarev, 1.01 / (t || 1e-9)), 0, 1e-8);
  }
});

for (const method of ['shift-invert', 'feast']) {
  test(`a wide interval loses and doubles nothing at its cuts, and stays S-orthogonal, by ${method}`, async () => {
    // S is a function of H, so the eigenvalues have a closed form. Nearly all are double.
    const { n, edges, matrix, values } = grid([24, 24], { complex: method === 'shift-invert' });
    const S = onGraph(Array(n).fill(1), edges, { hopping: 0.1, complex: method === 'shift-invert' });
    const expected = within(
      values.map((value) => value / (1 + 0.1 * (4 - value))),
      [0.5, 4.5],
    );
    let slices = 0;
    const onProgress = ({ phase, total }) => {
      if (phase === 'slices') slices = total;
    };
    const result = await eigenpairs(new Pencil(matrix, S), { interval: [0.5, 4.5], method, onProgress });
    assert.ok(slices >= 4 && result.completeness === 'inertia');
    assertEigenpairs(result, matrix, S, expected);
    const [x, sx] = [times(undefined, result.vectors), times(S, result.vectors)];
    for (let j = 1; j < expected.length; j++) assert.ok(Math.hypot(...dot(x, 0, sx, j, n)) < 1e-12);
  });

  test(`eigenvalues that crowd one end of a slice are found, by ${method}`, async () => {
    const { matrix, values } = grid([20_000]);
    assertEigenpairs(
      await eigenpairs(new Pencil(matrix), { lowest: 6, method }),
      matrix,
      undefined,
      values.slice(0, 6),
      { error: 1e-14 },
    );
    const lopsided = [-50, ...range(400, (k) => 1 + 1e-6 * k), 30];
    const result = await eigenpairs(new Pencil(diagonal(lopsided)), { interval: [-60, 1 + 4.5e-6], method });
    assertNear(result.values, lopsided.slice(0, 6), 1e-11);
  });

  test(`a few states of a huge level do not take the whole level, by ${method}`, async () => {
    const matrix = diagonal(range(30_000, (k) => (k < 2 ? k : 7)));
    assertEigenpairs(await eigenpairs(new Pencil(matrix), { lowest: 5, method }), matrix, undefined, [0, 1, 7, 7, 7]);
  });

  test(`a memory limit makes smaller slices, and too low a one is refused, by ${method}`, async () => {
    const { matrix, values } = grid([50, 41]);
    const options = { lowest: 40, method, output: 'values' };
    assertNear(
      (await eigenpairs(new Pencil(matrix), { ...options, memoryLimit: 2e7 })).values,
      values.slice(0, 40),
      1e-10,
    );
    await assert.rejects(eigenpairs(new Pencil(matrix), { ...options, memoryLimit: 1e6 }), { code: 'OUT_OF_MEMORY' });
  });
}

test('an end on an eigenvalue counts it, and one just short of it does not', async () => {
  const { matrix, values } = grid([31, 31], { onSite: 0 });
  const pencil = new Pencil(matrix);
  const upTo = (end) => values.filter((value) => value <= end + 1e-13).length;
  for (const end of [0, values[17], values[700]]) {
    assert.equal(await countEigenvalues(pencil, { below: end }), upTo(end));
    assert.equal(await countEigenvalues(pencil, { below: end - 1e-9 }), upTo(end - 1e-9));
    assert.equal(await countEigenvalues(pencil, { interval: [end, end] }), upTo(end) - upTo(end - 1e-9));
  }
});

test('every rule converges, and a warm start saves solves', async () => {
  const { n, edges, matrix, values } = grid([30, 23]);
  const options = { interval: [2, 2.5], method: 'feast' };
  let cold;
  for (const rule of ['trapezoid', 'gauss-legendre', 'zolotarev']) {
    cold = await eigenpairs(new Pencil(matrix), { ...options, rule });
    assertEigenpairs(cold, matrix, undefined, within(values, options.interval));
  }
  const same = await eigenpairs(new Pencil(matrix), { ...options, start: cold.vectors });
  assert.equal(same.work.factorizations, 0);
  const moved = onGraph(
    range(n, (i) => 4 + 1e-6 * Math.sin(i * i)),
    edges,
  );
  const warm = await eigenpairs(new Pencil(moved), { ...options, start: cold.vectors });
  assertEigenpairs(warm, moved, undefined, [
    ...(await eigenpairs(new Pencil(moved), { ...options, method: 'dense' })).values,
  ]);
  assert.ok(warm.work.solves < 0.7 * cold.work.solves, `${warm.work.solves} against ${cold.work.solves}`);
});
