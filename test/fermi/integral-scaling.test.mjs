import assert from 'node:assert/strict';
import { once } from 'node:events';
import { test } from 'node:test';
import { fermiIntegral, Pencil } from 'resolvent';
import { assertNear, toDense } from '../support/dense.mjs';
import { operatorPencil } from '../support/eigen.mjs';
import { grid, onGraph, range } from '../support/models.mjs';
import { diffuseRing, gaussians, massless, ordinary, penalised, rescaled } from '../support/stiff-problems.mjs';

/** Within the tolerance, and within `errors` up to the rounding of the oracle. */
function assertHolds({ values, errors }, expected) {
  for (const [k, value] of expected.entries())
    assertNear(values[k], value, Math.min(1e-10 * value, errors[k] + 1e-13 * value));
}

/** With μ at mid-gap and kT a hundredth of the gap, only the lowest states count. */
const inGap = ({ gap: [homo, lumo] }, share = 0.01) => ({ mu: (homo + lumo) / 2, temperature: share * (lumo - homo) });

for (const [name, build, methods = ['auto', 'method-1', 'method-2']] of [
  ['SI units', (seed) => ordinary({ seed, complex: seed > 1, scale: [5e12, 2.5] })],
  ['a penalty of 1e12', (seed) => penalised(1e12, { seed, complex: seed > 1 })],
  ['a penalty of 1e30', (seed) => penalised(1e30, { seed, complex: seed > 1 })],
  ['a semi-definite S', (seed) => massless({ seed, mixed: seed > 1 })],
  ['tight Gaussians', (seed) => gaussians(20 * seed)],
  ['a nearly singular S', (seed) => diffuseRing(seed > 1 ? 0.15 : 0.25, 48), ['auto']],
]) {
  test(`${name}, with each basis function scaled: the integrals and their errors hold`, async () => {
    for (const seed of [1, 2]) {
      const problem = build(seed);
      const { pencil, b } = rescaled(problem, 8, seed);
      const source = { pencil, vector: toDense(b) };
      for (const method of methods)
        assertHolds(await fermiIntegral(source, { ...inGap(problem), method }), problem.weights);
      assertHolds(await fermiIntegral(source, inGap(problem, 1e-9)), problem.weights);
    }
  });
}

/** A chain whose ends are pinned, with the integral over its inner sites in closed form. */
function pinnedChain(n, penalty) {
  const vector = range(n, (i) => Math.cos(i * i));
  const states = range(n - 2, (k) => (Math.PI * (k + 1)) / (n - 1)).map((angle) => [
    4 * Math.sin(angle / 2) ** 2,
    (2 * vector.reduce((sum, entry, i) => sum + entry * Math.sin(angle * i), 0) ** 2) / (n - 1),
  ]);
  const H = onGraph(
    range(n, (i) => (i % (n - 1) ? 2 : penalty)),
    grid([n]).edges,
  );
  const exact = (mu, kT) =>
    states.reduce((sum, [value, weight]) => sum + weight / (1 + Math.exp((value - mu) / kT)), 0);
  return { H, vector, exact };
}

test('a pinned metal at any temperature, for several μ', async () => {
  const [{ H, vector, exact }, mu] = [pinnedChain(200, 1e30), [0.01, 1.0011, 3.5]];
  for (const temperature of [1e-2, 1e-9, 1e-30]) {
    const result = await fermiIntegral({ pencil: new Pencil(H), vector }, { mu, temperature });
    assertHolds(
      result,
      mu.map((value) => exact(value, temperature)),
    );
  }
});

test('what cannot be answered is refused with its cause', async () => {
  for (const penalty of [1e12, 1e30]) {
    const { H, vector, exact } = pinnedChain(200, penalty);
    const error = await fermiIntegral({ pencil: operatorPencil(H), vector }, { mu: 1, temperature: 0.01 }).catch(
      (e) => e,
    );
    assert.match(error.message, /far beyond μ.*as matrices/);
    assertNear(error.partial.values[0], exact(1, 0.01), error.partial.errors[0]);
  }
  for (const method of ['method-1', 'method-2']) {
    const cold = fermiIntegral({ poles: [-1, 1] }, { mu: 0, temperature: 1e-9, method });
    await assert.rejects(cold, { code: 'NOT_CONVERGED', message: /samples G all along.*'open-contour'/ });
  }
  const onLevel = { pencil: new Pencil(grid([5], { onSite: 0 }).matrix), vector: [1, 2, 3, 4, 5] };
  await assert.rejects(fermiIntegral(onLevel, { mu: 0, temperature: 1e-12 }), { message: /state lies so close to μ/ });
});

test('the open contour sees poles at any distance, in units of kT', async () => {
  for (const [far, temperature] of [
    [1e12, 0.01],
    [1e17, 0.01],
    [-1e30, 0.01],
    [2, 1e-25],
  ]) {
    const { values } = await fermiIntegral({ poles: [-1, 1, far] }, { mu: 0, temperature, method: 'open-contour' });
    assertNear(values, [far < 0 ? 2 : 1], 1e-13);
  }
});

test('a lowerBound that is not needed gets a warning', async () => {
  const warned = once(process, 'warning');
  await fermiIntegral({ poles: [0] }, { mu: 0, temperature: 1, lowerBound: -1 });
  assert.equal((await warned)[0].code, 'IGNORED_OPTION');
});
