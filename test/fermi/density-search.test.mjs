// The search for μ in a warm metal, and the steps of a self-consistent loop.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { densityMatrix, Pencil } from 'resolvent';
import { assertNear } from '../support/dense.mjs';
import { pencilOf } from '../support/hard/hermitian.mjs';
import { withPhases } from '../support/hard/reported.mjs';
import { diagonal, range } from '../support/models.mjs';
import { forEntries, occupations, sum, torus } from './density-models.mjs';

test('one pass and a few more poles find μ, and P is that of plane waves', async () => {
  for (const [overlap, temperature, filling, complex] of [
    [0, 0.05, 0.37, false],
    [0.1, 0.2, 0.6, false],
    [0.1, 0.1, 0.2, true],
  ]) {
    const { n, H, S, values, entry } = torus(41, 37, overlap);
    const { f, mu } = occupations(values, filling * n, temperature);
    const pencil = pencilOf(complex ? withPhases({ H, S }) : { H, S });
    const result = await densityMatrix(pencil, { electrons: 2 * filling * n, temperature, method: 'poles' });
    assertNear(result.mu, mu, 1e-9 * temperature);
    assertNear(result.bandEnergy, 2 * sum(f.map((x, k) => x * values[k])), 1e-6);
    for (const [power, matrix] of [result.density, result.energyDensity].entries()) {
      const weights = f.map((x, k) => 2 * x * values[k] ** power);
      forEntries(
        matrix,
        (i, j, re, im) => j < 3 && assertNear(Math.hypot(re, im), Math.abs(entry(weights, i, j)), 2e-9),
      );
    }
    assert.ok(result.work.factorizations === result.poles && result.work.solves < 200, JSON.stringify(result.work));
  }
});

test('passes find μ where the inverses of one do not fit in memory', async () => {
  const { n, H, values } = torus(64, 61);
  const { mu } = occupations(values, 0.35 * n, 0.3);
  const options = { electrons: 0.7 * n, temperature: 0.3, method: 'poles', memoryLimit: 7e6 };
  const result = await densityMatrix(pencilOf({ H }), options);
  assertNear(result.mu, mu, 1e-9);
  assert.ok(result.work.factorizations > result.poles, JSON.stringify(result.work));
});

/** Levels that thin out, which draws a search away from the first forty. */
const levels = (offset, scale = 1) => range(300, (k) => offset + scale * (k / 100 + (k / 100) ** 6));

async function checkedStep(pencil, values, temperature) {
  const result = await densityMatrix(pencil, { electrons: 80, temperature, method: 'poles' });
  const { f } = occupations(values, 40, temperature);
  forEntries(result.density, (i, _, re) => assertNear(re, 2 * f[i], 2e-9));
  return result;
}

test('a later step of a loop takes fewer counts to find the gap', async () => {
  const first = new Pencil(diagonal(levels(0)));
  await checkedStep(first, levels(0), 0);
  const moved = levels(1e-3);
  const warm = await checkedStep(first.withValues(diagonal(moved)), moved, 0);
  const cold = await checkedStep(new Pencil(diagonal(moved)), moved, 0);
  assert.ok(
    warm.work.inertiaFactorizations + 3 <= cold.work.inertiaFactorizations,
    JSON.stringify([warm.work, cold.work]),
  );
});

test('the gap and the poles of an earlier step mislead no later one', async () => {
  for (const temperature of [0, 0.01]) {
    let pencil = new Pencil(diagonal(levels(0)));
    for (const [offset, scale] of [
      [0, 1],
      [0, 1.01],
      [0, 1.02],
      [0.05, 1],
      [-7, 1],
      [0, 30],
      [1e-3, 1e-2],
    ]) {
      pencil = pencil.withValues(diagonal(levels(offset, scale)));
      await checkedStep(pencil, levels(offset, scale), temperature);
    }
  }
});

test('a later step of a metal takes fewer poles, and no more than one pass if its μ has jumped', async () => {
  const values = (drift) => range(3000, (k) => (k + 0.45 * Math.cos(k * k + drift)) / 1000);
  const options = { electrons: 2400, temperature: 0.01, method: 'poles' };
  let pencil = new Pencil(diagonal(values(0)));
  const poles = [];
  for (const drift of [0, 1e-3, 2]) {
    pencil = pencil.withValues(diagonal(values(drift)));
    const result = await densityMatrix(pencil, options);
    const { f } = occupations(values(drift), 1200, 0.01);
    forEntries(result.density, (i, _, re) => assertNear(re, 2 * f[i], 1e-9));
    poles.push(result.work.factorizations);
  }
  assert.ok(poles[1] < poles[0] && poles[2] <= poles[0] + 2, `${poles}`);
});
