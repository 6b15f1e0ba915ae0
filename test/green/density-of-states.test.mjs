import assert from 'node:assert/strict';
import { test } from 'node:test';
import { densityOfStates, Pencil } from 'resolvent';
import { assertNear } from '../support/dense.mjs';
import { chain, chainValues } from '../support/hard/hermitian.mjs';
import { diagonal, grid, insulator, knownPencil, onGraph, range, sparse, spreadFactors } from '../support/models.mjs';
import { curveOf, KERNELS, knownPopulations, squareGreen } from './references.mjs';

const assertCurve = (found, expected, tolerance = 1e-10) =>
  assertNear(found, expected, tolerance * Math.max(...expected.map(Math.abs)));
const asOperator = (matrix) => ({ size: matrix.rows, dtype: matrix.dtype, apply: (x) => matrix.multiply(x) });

for (const kernel of Object.keys(KERNELS)) {
  for (const [complex, overlap] of [
    [false, false],
    [false, true],
    [true, false],
    [true, true],
  ]) {
    test(`${kernel} curves are those of the eigenpairs: ${complex ? 'complex' : 'real'}, ${overlap ? 'with' : 'without'} S`, async () => {
      const [n, broadening] = [40, 0.07];
      const model = knownPencil(insulator(n, 15), { complex, overlap });
      const populations = knownPopulations(model);
      const orbitals = [[3], [0, 20, 21, 22], range(n)];
      for (const method of ['auto', 'dense', 'inversion', 'stochastic']) {
        const options = { broadening, kernel, interval: [-1.5, 2], points: 29, orbitals, method };
        const result = await densityOfStates(model.pencil, { ...options, map: method !== 'stochastic' });
        const expected = (weights) => curveOf(kernel, broadening, result.energies, model.values, weights);
        const ofGroup = (group) => range(n, (j) => group.reduce((sum, i) => sum + populations[i][j], 0));
        assertNear(
          result.energies,
          range(29, (k) => -1.5 + k / 8),
          1e-15,
        );
        for (const [g, group] of orbitals.entries()) assertCurve(result.projected[g], expected(ofGroup(group)));
        // All the orbitals together are the total.
        assertCurve(result.projected[2], expected());
        assert.equal(result.exact, method !== 'stochastic');
        if (!result.exact) continue;
        assertCurve(result.density, expected());
        assert.deepEqual([result.map.rows, result.map.cols], [n, 29]);
        for (let i = 0; i < n; i++)
          assertCurve(
            range(29, (k) => result.map.data[k * n + i]),
            expected(populations[i]),
          );
      }
    });
  }
}

test('a stochastic total lies within its error bars, which are no wider than they should be', async () => {
  const { n, edges, matrix, values } = grid([50, 44]);
  const S = onGraph(Array(n).fill(1), edges, { hopping: 0.2 });
  const stretched = values.map((value) => value / (1 + 0.2 * (4 - value)));
  for (const [pencil, spectrum, kernel, samples] of [
    [new Pencil(matrix), values, 'gaussian', 32],
    [new Pencil(grid([50, 44], { complex: true }).matrix), values, 'lorentzian', 32],
    [new Pencil(matrix, S), stretched, 'lorentzian', 32],
  ]) {
    const options = { broadening: 0.1, kernel, interval: [0.2, 7.8], points: 39, method: 'stochastic', samples };
    const { energies, density, errors, exact } = await densityOfStates(pencil, options);
    const misses = curveOf(kernel, 0.1, energies, spectrum).map((value, k) => (density[k] - value) / errors[k]);
    const typical = Math.hypot(...misses) / Math.sqrt(misses.length);
    assert.ok(
      !exact && typical > 0.5 && typical < 1.7 && Math.max(...misses.map(Math.abs)) < 4.5,
      `misses of ${typical} bars`,
    );
  }
});

test('operators have projections and a total too', async () => {
  const model = knownPencil(insulator(24, 9));
  const pencil = new Pencil(asOperator(sparse(model.h)), asOperator(sparse(model.s)));
  for (const method of ['auto', 'stochastic']) {
    const options = { broadening: 0.3, energies: [1, -0.5, 4], orbitals: [[5]], method, tolerance: 1e-8 };
    const { energies, density, errors, projected } = await densityOfStates(pencil, options);
    assertCurve(projected[0], curveOf('lorentzian', 0.3, energies, model.values, knownPopulations(model)[5]), 1e-8);
    for (const [k, value] of curveOf('lorentzian', 0.3, energies, model.values).entries())
      assertNear(density[k], value, 1e-9 + 4 * errors[k]);
  }
});

test('a site of a large square lattice has the closed form, with a total that says it is estimated', async () => {
  const { n, matrix } = grid([201, 201], { onSite: 0 });
  const options = { broadening: 0.35, interval: [-5, 5], points: 2001, orbitals: [[(n - 1) / 2]], samples: 2 };
  const { energies, projected, exact, method } = await densityOfStates(new Pencil(matrix), options);
  assertCurve(
    projected[0],
    Array.from(energies, (re) => -squareGreen({ re, im: 0.35 })[1] / Math.PI),
  );
  assert.deepEqual([exact, method], [false, 'stochastic']);
});

test('without an interval, curves and histograms cover the spectrum', async () => {
  for (const [pencil, n] of [
    [new Pencil(grid([30, 31]).matrix), 930],
    [knownPencil(insulator(40, 15), { complex: true, scale: [1e-18, 1] }).pencil, 40],
    [new Pencil(diagonal([0, 0, 0])), 3],
    [new Pencil(diagonal([7])), 1],
  ]) {
    const { density, binWidth, energies, exact } = await densityOfStates(pencil);
    assert.ok(exact);
    assertNear(binWidth * density.reduce((a, b) => a + b), n, 1e-9);
    const curve = await densityOfStates(pencil, {
      broadening: (energies.at(-1) - energies[0]) / 40,
      kernel: 'gaussian',
    });
    assertNear((curve.energies[1] - curve.energies[0]) * curve.density.reduce((a, b) => a + b), n, 1e-5 * n);
  }
});

test('units, the scale of a basis function and a penalty change nothing', async () => {
  const [model, factors] = [knownPencil(insulator(30, 10)), spreadFactors(30, 2)];
  const scaled = (a, unit) =>
    sparse(a.map((row, i) => row.map((entry, j) => entry.map((x) => unit * (factors[i] * factors[j]) * x))));
  const energies = [-0.7, 0, 0.4, 3];
  const expected = curveOf('lorentzian', 0.05, energies, model.values, knownPopulations(model)[4]);
  for (const method of ['dense', 'inversion', 'stochastic']) {
    const options = {
      broadening: 0.05e-18,
      energies: energies.map((E) => 1e-18 * E),
      orbitals: [[4]],
      method,
      samples: 2,
    };
    const { projected } = await densityOfStates(new Pencil(scaled(model.h, 1), scaled(model.s, 1e18)), options);
    assertCurve(
      projected[0].map((value) => 1e-18 * value),
      expected,
    );
  }
  const pinned = new Pencil(chain(102).add(0, 0, 1e30).add(101, 101, 1e30).toSparse());
  assertCurve(
    (await densityOfStates(pinned, { broadening: 0.05, energies })).density,
    curveOf('lorentzian', 0.05, energies, chainValues(100)),
  );
});

test('bad input is refused with its cause', async () => {
  const pencil = new Pencil(grid([100, 100]).matrix);
  for (const [options, refusal] of [
    [{ broadening: 0 }, /a positive width for broadening, received 0/],
    [{ broadening: -1 }, /a positive width for broadening/],
    [{ broadening: Number.NaN }, /broadening/],
    [{ broadening: 1e-20, energies: [1] }, /of the energies/],
    [{ broadening: 1, orbitals: [[1], [5, 10_000]] }, /0 to 9999 for orbitals\[1\]\[1\], received 10000/],
    [{ broadening: 1, orbitals: [3] }, /array of numbers for orbitals\[0\]/],
    [{ broadening: 1, orbitals: [[]] }, /at least one orbital/],
    [{ orbitals: [[1]] }, /orbitals needs a broadening/],
    [{ broadening: 1, energies: [1], interval: [0, 1] }, /not both/],
    [{ broadening: 1, energies: [] }, /the number of energies/],
    [{ broadening: 1, kernel: 'box' }, /lorentzian, gaussian/],
    [{ broadening: 1, map: true, method: 'stochastic' }, /always exact/],
    [
      { broadening: 1, map: true, points: 1e6 },
      { code: 'OUT_OF_MEMORY', message: /map of 10000 orbitals.*160 GB.*few energies/ },
    ],
  ]) {
    await assert.rejects(densityOfStates(pencil, options), refusal);
  }
});
