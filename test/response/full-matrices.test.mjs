// K and M given as dense arrays, against exact squares.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { linearResponse, SparseMatrix } from 'resolvent';
import { dot, times, within } from '../support/eigen.mjs';
import { fullResponse } from '../support/full-problems.mjs';
import { range } from '../support/models.mjs';

const exact = range(200, (k) => (2 * (k >> 1) - 5) / 16);

function assertExcitations({ squares, errors, method, completeness, work }, expected) {
  assert.deepEqual([method, completeness, work.inertiaFactorizations], ['dense', 'full-spectrum', 0]);
  assert.equal(squares.length, expected.length);
  for (const [k, square] of squares.entries())
    assert.ok(Math.abs(square - expected[k]) <= errors[k] && errors[k] < 1e-9, `${square} ± ${errors[k]}`);
}

/** Kx = λy and My = λx, with |x*y| = 1, for real λ. */
function assertHalves({ squares, x, y }, { K, M }) {
  const [n, xs, ys] = [K.rows, times(undefined, x), times(undefined, y)];
  const lambda = (k) => Math.sqrt(squares[Math.floor(k / (2 * n))]);
  assert.ok(times(SparseMatrix.fromDense(K), x).every((entry, k) => Math.abs(entry - lambda(k) * ys[k]) < 1e-10));
  assert.ok(times(SparseMatrix.fromDense(M), y).every((entry, k) => Math.abs(entry - lambda(k) * xs[k]) < 1e-10));
  for (const j of squares.keys()) assert.ok(Math.abs(Math.hypot(...dot(xs, j, ys, j, n)) - 1) < 1e-11);
}

for (const complex of [false, true]) {
  test(`${complex ? 'complex' : 'real'} matrices are solved without factors, whichever is the definite one`, async () => {
    const { K, M } = fullResponse(exact, { complex });
    const interval = [17 / 16, 31 / 16];
    for (const matrices of [
      { K, M },
      { K: M, M: K },
    ]) {
      const result = await linearResponse(matrices, { interval });
      assertExcitations(result, within(exact, interval));
      assertHalves(result, matrices);
    }
    const mean = (sign) => ({ ...M, data: M.data.map((entry, k) => (entry + sign * K.data[k]) / 2) });
    const result = await linearResponse({ A: mean(1), B: mean(-1) }, { interval });
    assertExcitations(result, within(exact, interval));
    assertHalves(result, { K, M });
  });
}

test('several intervals, an empty one and imaginary excitations, in a badly scaled basis', async () => {
  const matrices = fullResponse(exact, { scale: (i) => 2 ** (4 * (i % 5)) });
  const intervals = [
    [-1, 0],
    [2, 2.01],
    [5, 5.5],
  ];
  assertExcitations(
    await linearResponse(matrices, { intervals }),
    intervals.flatMap((interval) => within(exact, interval)),
  );
  assertExcitations(await linearResponse(matrices, { interval: [2, 2.01] }), []);
});

test('the other methods take dense arrays too, and two indefinite matrices are refused', async () => {
  const { K, M } = fullResponse(exact.slice(0, 80));
  const { squares, method } = await linearResponse({ K, M }, { interval: [1, 1.5], method: 'shift-invert' });
  assert.deepEqual([method, squares.length], ['shift-invert', 8]);
  await assert.rejects(linearResponse({ K, M: K }, { interval: [1, 2] }), { code: 'NOT_POSITIVE_DEFINITE' });
});
