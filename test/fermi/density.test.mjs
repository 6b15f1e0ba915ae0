import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { densityMatrix, Pencil, readMatrix } from 'resolvent';
import { fermiPoles } from '../../dist/approx/poles/fermi-poles.js';
import { evaluateRational } from '../../dist/approx/rational.js';
import { Context } from '../../dist/native/context.js';
import { abs, adjoint, assertNear, fromSparse, identity, product, scaleRows, solve, sub } from '../support/dense.mjs';
import { data, listedValues, withData } from '../support/files.mjs';
import { diagonal, grid, insulator, knownPencil, range } from '../support/models.mjs';

const occupation = (value, mu, temperature) =>
  temperature > 0 ? 1 / (1 + Math.exp((value - mu) / temperature)) : Number(value < mu);
const sum = (values) => values.reduce((a, b) => a + b, 0);

function diagonalOf(matrix) {
  const { cols, colStarts, rowIndices, values } = matrix.toCsc();
  return range(cols, (j) => values[rowIndices.indexOf(j, colStarts[j])]);
}

for (const [width, most] of [
  [1e3, 15],
  [1e4, 20],
  [1e5, 27],
]) {
  test(`at most ${most} poles reach 1e-8 where the spectrum is ${width} kT wide, wherever μ lies`, async () => {
    const f = (x) => occupation(x, 0, 1);
    for (const depth of [width, width / 2]) {
      const rational = await Context.with({}, async (context) =>
        (await fermiPoles(context, depth, 1e-8)).of(context, f),
      );
      assert.ok(rational.poles.length <= most, `${rational.poles.length} poles`);
      const points = range(20_000, (k) => Math.sinh((k / 10_000 - 1) * Math.asinh(1e4 * width))).filter(
        (x) => x >= -depth,
      );
      assertNear(
        points.map((x) => evaluateRational(rational, x)),
        points.map(f),
        1e-8,
      );
    }
  });
}

test('both matrices, μ and the band energy, for insulators and metals, real and complex, at any scale', async () => {
  const cases = fc.record({
    seed: fc.nat(),
    complex: fc.boolean(),
    overlap: fc.boolean(),
    temperature: fc.constantFrom(0, 1e-4, 0.02, 2),
    byMu: fc.boolean(),
    extra: fc.constantFrom(0, 0, 0.7),
    spin: fc.constantFrom(1, 2),
    unit: fc.constantFrom(1, 1e18, 1e-18),
  });
  const property = fc.asyncProperty(cases, async ({ temperature, byMu, extra, spin, unit, ...kind }) => {
    const { n, values, basis, pencil, h } = knownPencil(insulator(30, 9), { ...kind, scale: [unit, 1] });
    const electrons = spin * 9 + (temperature > 0 ? extra : 0);
    const filling = byMu ? { mu: 0.01 * unit } : { electrons };
    const result = await densityMatrix(pencil, { ...filling, temperature: temperature * unit, spin });
    const f = values.map((value) => spin * occupation(value, result.mu, temperature * unit));
    assertNear([result.electrons, byMu ? result.mu / unit : sum(f)], [sum(f), byMu ? 0.01 : electrons], 1e-8);
    assertNear(result.bandEnergy / unit, sum(f.map((x, k) => x * values[k])) / unit, 1e-8);
    const vectors = solve(basis, identity(n));
    for (const [matrix, weights, size] of [
      [result.density, f, 1],
      [result.energyDensity, f.map((x, k) => x * values[k]), Math.max(...values.map(Math.abs))],
    ]) {
      const [found, expected] = [
        fromSparse(matrix),
        product(
          vectors,
          scaleRows(adjoint(vectors), (k) => [weights[k], 0]),
        ),
      ];
      const errors = h.flatMap((row, i) =>
        row.map((entry, j) => (abs(entry) > 0 ? abs(sub(found[i][j], expected[i][j])) : 0)),
      );
      assert.ok(Math.max(...errors) < 3e-9 * size && matrix.hermitian, `${Math.max(...errors)}`);
    }
  });
  await fc.assert(property, { seed: 11, numRuns: 14, endOnFailure: true });
});

test('a warm metal with too many states near μ is filled by the poles alone', async () => {
  const { n, matrix, values } = grid([64, 61], { onSite: 0 });
  const result = await densityMatrix(new Pencil(matrix), { electrons: 0.7 * n, temperature: 0.1 });
  const f = values.map((value) => 2 * occupation(value, result.mu, 0.1));
  assertNear([sum(f), result.bandEnergy], [0.7 * n, sum(f.map((x, k) => x * values[k]))], 1e-6);
  assert.ok(result.work.factorizations <= 16 && result.work.solves < 200, JSON.stringify(result.work));
  assert.equal(result.density.nnz, matrix.nnz);
});

test('a zero diagonal at half filling, with a level at μ', async () => {
  const { n, matrix, values } = grid([9, 9], { onSite: 0 });
  const result = await densityMatrix(new Pencil(matrix), { electrons: n, temperature: 1e-4 });
  assertNear([result.mu, result.bandEnergy], [0, 2 * sum(values.filter((value) => value < 0))], 1e-8);
  assertNear(diagonalOf(result.density), Array(n).fill(1), 1e-8);
});

test('empty and full bands, H = 0 and n = 1', async () => {
  const occupations = async (values, options) =>
    diagonalOf((await densityMatrix(new Pencil(diagonal(values)), options)).density);
  for (const temperature of [0, 0.1]) {
    assertNear(await occupations([1, 2, 3], { electrons: 0, temperature }), [0, 0, 0], 1e-9);
    assertNear(await occupations([1, 2, 3], { electrons: 6, temperature }), [2, 2, 2], 1e-9);
    assertNear(await occupations([1, 2, 3], { mu: -50, temperature }), [0, 0, 0], 1e-9);
    assertNear(await occupations([5], { mu: 1e3, temperature }), [2], 1e-9);
  }
  assertNear(await occupations([0, 0, 0, 0], { electrons: 2, temperature: 1 }), [0.5, 0.5, 0.5, 0.5], 1e-9);
});

test('what has no answer is an error', async () => {
  const run = (options) => densityMatrix(new Pencil(diagonal([1, 2, 2, 3])), options);
  await assert.rejects(run({ electrons: 4, temperature: 0 }), { code: 'NO_GAP' });
  await assert.rejects(run({ electrons: 1, temperature: 0 }), { code: 'NO_GAP', message: /partly filled/ });
  await assert.rejects(run({ mu: 2, temperature: 0 }), { code: 'NO_GAP', message: /on an eigenvalue/ });
  await assert.rejects(run({ electrons: 9, temperature: 0 }), /from 0 to 8/);
  await assert.rejects(run({ electrons: 2, mu: 0, temperature: 0 }), /one of electrons and mu/);
  await assert.rejects(run({ electrons: 2, temperature: -1 }), /kT ≥ 0/);
});

const load = async (...names) => new Pencil(...(await Promise.all(names.map((name) => readMatrix(data(name))))));

test("ELSI's band energy and NTPoly's density", withData, async () => {
  const elsi = await densityMatrix(await load('elsi/H_real.csc', 'elsi/S_real.csc'), {
    electrons: 224,
    temperature: 0,
  });
  assertNear(elsi.bandEnergy, -2622.88214509316, 1e-7);
  const { density } = await densityMatrix(await load('ntpoly/Hamiltonian.mtx', 'ntpoly/Overlap.mtx'), {
    electrons: 5,
    spin: 1,
    temperature: 0,
  });
  const [found, published] = [
    fromSparse(density).flat(),
    fromSparse(await readMatrix(data('ntpoly/Density-Reference.mtx'))).flat(),
  ];
  const stored = range(49).filter((k) => found[k][0] !== 0);
  assert.ok(stored.length > 30);
  assertNear(
    stored.map((k) => found[k][0]),
    stored.map((k) => published[k][0]),
    1e-6,
  );
});

test('the density of the DNA pencil, and both of its band energies', withData, async () => {
  const pencil = await load('dna/H.mtx.gz', 'dna/S.mtx.gz');
  const warm = await densityMatrix(pencil, { electrons: 2442, temperature: 0.01 });
  assertNear(diagonalOf(warm.density), listedValues('dna/density-diagonal.txt'), 1e-7);
  assertNear(warm.mu, 0.02350104637, 1e-9);
  assertNear(warm.bandEnergy, -934.0460614252, 934e-9);
  assertNear(
    (await densityMatrix(pencil, { electrons: 2442, temperature: 0.00095 })).bandEnergy,
    -934.0856825295,
    934e-9,
  );
});
