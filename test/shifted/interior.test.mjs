import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Pencil, solveShifted } from 'resolvent';
import { assertClose, conj, div, mul, sub } from '../support/dense.mjs';
import { diagonal, grid, onGraph, range } from '../support/models.mjs';

/** (H − zS)⁻¹b for a chain with hopping −1 and the given overlap of neighbours, by the tridiagonal recurrence. */
function chainSolution(b, { re, im }, overlap, complex) {
  const gauge = (i) => (complex ? [Math.cos(Math.sin(i)), Math.sin(Math.sin(i))] : [1, 0]);
  const [onSite, link] = [
    [-re, -im],
    [-1 - overlap * re, -overlap * im],
  ];
  const [pivots, u] = [[onSite], b.map((entry, i) => mul(conj(gauge(i)), [entry, 0]))];
  for (let i = 1; i < b.length; i++) {
    const ratio = div(link, pivots[i - 1]);
    [pivots[i], u[i]] = [sub(onSite, mul(ratio, link)), sub(u[i], mul(ratio, u[i - 1]))];
  }
  for (let i = b.length - 1; i >= 0; i--) u[i] = div(sub(u[i], mul(link, u[i + 1] ?? [0, 0])), pivots[i]);
  return u.map((entry, i) => [mul(gauge(i), entry)]);
}

for (const [n, count, im, overlap] of [
  [500, 11, 0.05, 0],
  [4000, 11, 0.05, 0],
  [600, 61, 0.05, 0.2],
  [500, 40, 1e-4, 0.2],
  [5, 30, 1e-3, 0],
]) {
  test(`krylov converges at ${count} shifts that lie ${im} off the spectrum of ${n} sites`, async () => {
    const b = range(n, (i) => Math.cos(i * i));
    const shifts = range(count, (k) => ({ re: (2 * k) / (count - 1) - 1, im: k % 3 ? im : -im }));
    for (const complex of [false, true]) {
      const { matrix, edges } = grid([n], { onSite: 0, complex });
      const S = overlap ? onGraph(Array(n).fill(1), edges, { hopping: overlap, complex }) : undefined;
      const result = await solveShifted(new Pencil(matrix, S), b, shifts, { method: 'krylov' });
      assert.deepEqual([result.method, result.directShifts], ['krylov', 0]);
      assert.ok(result.work.factorizations <= count);
      for (const [k, z] of shifts.entries())
        assertClose(result.solutions[k], chainSolution(b, z, overlap, complex), 1e-8);
    }
  });
}

test('the method in a result is the one that served the most shifts', async () => {
  const pencil = new Pencil(diagonal([-2, -1, 1, 2]));
  const run = (shifts, options) => solveShifted(pencil, [1, 1, 1, 1], shifts, options);
  const mostlyReal = await run([0.5, 1.5, { re: 0, im: 1 }], { method: 'krylov' });
  assert.deepEqual([mostlyReal.method, mostlyReal.directShifts], ['direct', 2]);
  const onOccupied = await run([-2, -1], { method: 'direct', occupied: 2 });
  assert.ok(['poles', 'krylov'].includes(onOccupied.method) && onOccupied.directShifts === 0, onOccupied.method);
});
