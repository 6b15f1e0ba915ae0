// Density matrices of cold metals, and of badly scaled and nearly singular pencils.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setImmediate } from 'node:timers/promises';
import { densityMatrix, Pencil } from 'resolvent';
import { measureDensity } from '../../dist/fermi/density/check.js';
import { Context } from '../../dist/native/context.js';
import { Handle } from '../../dist/native/ownership.js';
import { assertNear } from '../support/dense.mjs';
import { draws } from '../support/hard/draws.mjs';
import { diffuseBasis, evenTempered } from '../support/hard/gaussians.mjs';
import { chain, chainValues, Hermitian, pencilOf } from '../support/hard/hermitian.mjs';
import { FLAT_BANDS, flatBandLattice } from '../support/hard/lattices.mjs';
import { DENSITY_ROWS, truncatedRing, withPhases } from '../support/hard/reported.mjs';
import { diagonal, range } from '../support/models.mjs';
import { forEntries, hardDensityCase, occupations, sum, torus } from './density-models.mjs';

const bothKinds = (model) => [model, withPhases(model)].map(pencilOf);
const bandEnergyOf = (values, f) => 2 * sum(values.map((value, k) => value * f[k]));

/** The result, with the codes of the warnings that came with it. */
async function warned(pencil, options) {
  const codes = [];
  const listener = ({ code }) => codes.push(code);
  await setImmediate();
  process.on('warning', listener);
  try {
    const result = await densityMatrix(pencil, options);
    await setImmediate();
    return { ...result, codes };
  } finally {
    process.off('warning', listener);
  }
}

test('lattices with penalties, cores and massless freedoms, in any scaling, against sums over plane waves', async () => {
  for (const seed of range(36)) {
    const { options, notes, check, ...model } = hardDensityCase(seed);
    const method = ['poles', 'poles', 'auto', 'dense'][seed % 4];
    await assert.doesNotReject(async () => check(await densityMatrix(pencilOf(model), { ...options, method })), notes);
  }
});

const tightest = { ...DENSITY_ROWS[0], name: 'the band energy in 40 Gaussians', build: () => evenTempered(40) };
for (const { name, build, options, bandEnergy, accuracy } of [tightest, ...DENSITY_ROWS]) {
  test(name, async () => {
    for (const pencil of bothKinds(build())) {
      assertNear((await densityMatrix(pencil, options)).bandEnergy, bandEnergy, accuracy);
      const result = await warned(pencil, { ...options, method: 'poles' }).catch((error) => error);
      const isNearlySingular = name.includes('diffuse basis');
      if (isNearlySingular && result.code === 'NOT_CONVERGED') {
        assert.match(result.message, /S is too nearly singular.*'dense'/);
        continue;
      }
      assert.deepEqual(result.codes, isNearlySingular ? ['NEARLY_SINGULAR'] : [], result.message);
      assertNear(result.bandEnergy, bandEnergy, isNearlySingular ? 1e-7 : accuracy);
      assert.ok(
        result.method === 'poles' && result.poles < 30 && result.work.solves < 1600,
        JSON.stringify(result.work),
      );
    }
  });
}

test('a cold metal takes the same work at any kT, and shares its electrons equally in the level at μ', async () => {
  const { n, H, values, entry } = torus(24, 24);
  const { f } = occupations(values, n / 2, 0);
  const work = [];
  for (const temperature of [1e-7, 1e-16, 1e-300, Number.MIN_VALUE]) {
    const result = await warned(pencilOf({ H }), { electrons: n, temperature });
    forEntries(result.density, (i, j, re) => j < 3 && assertNear(re, 2 * entry(f, i, j), 1e-9));
    assertNear([result.mu, result.bandEnergy], [0, bandEnergyOf(values, f)], 1e-7);
    assert.deepEqual([result.method, result.eigenpairs >= 46, result.codes], ['poles', true, []]);
    work.push(result.work);
  }
  for (const other of work) assert.deepEqual(other, work[0]);
  const onLevel = await warned(pencilOf({ H }), { mu: 0, temperature: 1e-300 });
  assertNear(onLevel.electrons, n, 1e-7);
  assert.deepEqual(onLevel.codes, ['UNRESOLVED_LEVEL']);
});

test('a cold disordered metal agrees with a dense solve, with μ sought or given', async () => {
  const [{ n, H }, draw] = [torus(20, 19), draws(5)];
  for (const i of range(n)) H.add(i, i, draw.between(-1, 1));
  for (const pencil of bothKinds({ H })) {
    for (const filling of [{ electrons: 301 }, { electrons: 300 }, { mu: -0.3 }]) {
      for (const temperature of [2e-4, 1e-200]) {
        const [poles, dense] = await Promise.all(
          ['poles', 'dense'].map((method) => densityMatrix(pencil, { ...filling, temperature, method })),
        );
        assert.deepEqual([poles.method, dense.method, poles.eigenpairs < 100], ['poles', 'dense', true]);
        assertNear(poles.mu, dense.mu, dense.gap ? (dense.gap[1] - dense.gap[0]) / 50 : 1e-9);
        for (const name of ['density', 'energyDensity'])
          assertNear(poles[name].toCsc().values, dense[name].toCsc().values, 2e-9);
      }
    }
  }
});

test('a flat band is filled in part without its eigenvectors', async () => {
  const { H, dispersive } = flatBandLattice(FLAT_BANDS.kagome, [27, 26], [1, 2]);
  const result = await densityMatrix(pencilOf({ H }), { electrons: 4 * 702 + 351, temperature: 1e-12 });
  assertNear([result.mu, result.bandEnergy, result.eigenpairs], [2, 2 * sum(dispersive) + 2 * 351, 0], 1e-6);
  const above = await densityMatrix(pencilOf({ H }), { mu: 2 + 1e-6, temperature: 1e-6 });
  assertNear([above.electrons / 702, above.eigenpairs], [4 + 2 / (1 + Math.exp(-1)), 0], 1e-8);
  await assert.rejects(densityMatrix(pencilOf({ H }), { mu: 2, temperature: 0 }), { code: 'NO_GAP' });
});

test('the band energy keeps its own digits beneath a penalty, however small it is', async () => {
  for (const penalty of [0, 1e12, 1e30]) {
    const H = chain(400).add(0, 0, penalty).add(399, 399, penalty);
    const values = chainValues(penalty ? 398 : 400);
    for (const pencil of bothKinds({ H })) {
      const { bandEnergy } = await densityMatrix(pencil, { electrons: 4, temperature: 0, method: 'poles' });
      // Ten tolerances for each state, as documented.
      assertNear(bandEnergy / (2 * (values[0] + values[1])), 1, 400 * 10 * 1e-10);
      if (penalty === 0) continue;
      assertNear((await densityMatrix(pencil, { electrons: 796, temperature: 0 })).bandEnergy, 4 * 398, 1e-6);
    }
  }
});

test('a window that holds every occupied state needs no poles, and the result says so', async () => {
  const result = await densityMatrix(new Pencil(diagonal([0, 0, 0, 1e30])), { electrons: 3, temperature: 1e-5 });
  assert.deepEqual([result.method === 'poles', result.poles], [false, 0]);
  assertNear([result.electrons, result.bandEnergy], [3, 0], 1e-12);
});

test('only the finite eigenvalues of a semi-definite S hold electrons', async () => {
  // The eigenvalues are 1 and 2; in the second pencil, 1 alone.
  const rows = { H: chain(3), S: Hermitian.diagonal([1, 0, 1]) };
  const combination = { H: Hermitian.diagonal([2, 2]), S: Hermitian.identity(2).add(0, 1, 1) };
  for (const [model, electrons, bandEnergy] of [
    [rows, 4, 6],
    [combination, 2, 2],
  ]) {
    for (const pencil of bothKinds(model)) {
      for (const filling of [{ electrons }, { mu: 1e60 }]) {
        const result = await densityMatrix(pencil, { ...filling, temperature: 0 });
        assertNear([result.electrons, result.bandEnergy], [electrons, bandEnergy], 1e-8);
      }
      await assert.rejects(densityMatrix(pencil, { electrons: electrons + 1, temperature: 1 }), /finite eigenvalues/);
    }
  }
});

test('P of a nearly dependent basis is that of plane waves, or comes with a warning', async () => {
  for (const [exponent, codes] of [
    [0.25, []],
    [0.15, ['NEARLY_SINGULAR']],
  ]) {
    const result = await warned(pencilOf(diffuseBasis(200, exponent)), { electrons: 42, temperature: 0 });
    assert.deepEqual([result.method === 'poles', result.codes], [false, codes]);
    if (codes.length > 0) continue;
    const waves = range(21, (m) => (2 * Math.PI * (m - 10)) / 200);
    const overlapOf = (k) => Math.sqrt((2 * Math.PI) / exponent) * Math.exp((-k * k) / (2 * exponent));
    const entry = (d) => sum(waves.map((k) => Math.cos(k * d) / overlapOf(k))) / 100;
    forEntries(result.density, (i, j, re) => assertNear(re, entry(i - j), 1e-7));
  }
});

test('overlapThreshold makes a truncated S usable, and P is that of the caller’s basis', async () => {
  const { build, selection, dropped, values } = truncatedRing(200);
  const options = { electrons: 18, temperature: 0 };
  for (const model of [build(), withPhases(build())]) {
    await assert.rejects(densityMatrix(pencilOf(model), options), { code: 'NOT_POSITIVE_DEFINITE' });
    for (const method of ['auto', 'poles']) {
      const { overlapThreshold } = selection;
      const result = await densityMatrix(pencilOf(model), { ...options, method, overlapThreshold });
      assertNear([result.dropped, result.bandEnergy], [dropped, 2 * sum(values.slice(0, 9))], 1e-5);
      const overlaps = new Map(model.S.entries.map(([i, j, ...entry]) => [`${i} ${j}`, entry]));
      let trace = 0;
      forEntries(result.density, (i, j, re, im) => {
        const [a, b] = overlaps.get(`${i} ${j}`);
        trace += a * re + b * im;
      });
      assertNear(trace, 18, 1e-7);
    }
  }
});

test('the measurements see a P or an E that is wrong though it holds the right electrons', async () => {
  const source = Handle.acquire(new Pencil(diagonal([-1, 1, 1e12])));
  const faultOf = (p, e) =>
    Context.with({}, async (context) => {
      const matrices = [p, e].map((entries) => Handle.acquire(diagonal(entries)));
      const density = { matrices, filled: 1, energy: 1, magnification: 1 };
      const pencil = await source.matrices(context);
      return (await measureDensity(context, pencil, density, { tolerance: 1e-10, spin: 1 })).fault;
    });
  assert.equal(await faultOf([1, 0, 0], [-1, 0, 0]), undefined);
  assert.match(await faultOf([1, 0, 1e-12], [-1, 0, 0]), /HP = SE/);
  assert.match(await faultOf([1 - 1e-7, 1e-7, 0], [-1, 0, 0]), /HP = SE/);
  assert.match(await faultOf([1, 1, 0], [-1, 1, 0]), /2 electrons, not 1/);
});
