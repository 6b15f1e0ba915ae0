// Filtered Lanczos gives the charge density from its basis, without holding the eigenvectors.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { eigenpairs, Pencil } from 'resolvent';
import { assertNear } from '../support/dense.mjs';
import { grid, range } from '../support/models.mjs';

const method = 'filtered-lanczos';

/** Σ|ψ|² over the lowest standing waves of a rectangular grid, whose last index runs fastest or slowest. */
function standingWaves([rows, cols], count) {
  const wave = (n, k, i) => (2 / (n + 1)) * Math.sin((Math.PI * (k + 1) * (i + 1)) / (n + 1)) ** 2;
  const energy = (n, k) => -2 * Math.cos((Math.PI * (k + 1)) / (n + 1));
  const modes = range(rows * cols, (m) => [m % rows, Math.floor(m / rows)])
    .sort(([a, b], [c, d]) => energy(rows, a) + energy(cols, b) - energy(rows, c) - energy(cols, d))
    .slice(0, count);
  return range(rows * cols, (i) =>
    modes.reduce((sum, [a, b]) => sum + wave(rows, a, i % rows) * wave(cols, b, Math.floor(i / rows)), 0),
  );
}

for (const complex of [false, true]) {
  for (const polynomial of ['chebyshev', 'hermite-bridge']) {
    test(`the density of a grid is that of its standing waves, ${complex ? 'complex' : 'real'}, ${polynomial}`, async () => {
      const { matrix, values } = grid([31, 22], { complex });
      const result = await eigenpairs(new Pencil(matrix), { lowest: 60, output: 'density', method, polynomial });
      assertNear(result.density, standingWaves([31, 22], 60), 1e-8);
      assertNear(result.values, values.slice(0, 60), 1e-12);
      assert.ok(
        result.residuals.every((residual) => residual <= 1e-10) && result.errors.every((error) => error < 1e-8),
      );
    });
  }
}

test('it fits in memory that could not hold the eigenvectors beside the basis', async () => {
  const { n, matrix } = grid([61, 50]);
  const options = { lowest: 300, method, verify: false, memoryLimit: 8 * n * 3 * 300 };
  await assert.rejects(eigenpairs(new Pencil(matrix), options), { code: 'OUT_OF_MEMORY' });
  assertNear(
    (await eigenpairs(new Pencil(matrix), { ...options, output: 'density' })).density,
    standingWaves([61, 50], 300),
    1e-8,
  );
});

test('levels with more copies than a block is wide take further runs, and still add up', async () => {
  const { n, matrix, values } = grid([7, 7, 7]);
  const below = 6 + 1e-9;
  const { density } = await eigenpairs(new Pencil(matrix), { below, output: 'density', method });
  assertNear(
    density.reduce((a, b) => a + b),
    values.filter((value) => value < below).length,
    1e-8,
  );
  assertNear(density, density.toReversed(), 1e-8);
  assert.equal(density.length, n);
});
