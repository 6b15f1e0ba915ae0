// Periodic square lattices, whose density matrices are sums over plane waves, and ways to make them hard.
import assert from 'node:assert/strict';
import { draws } from '../support/hard/draws.mjs';
import { Hermitian } from '../support/hard/hermitian.mjs';
import { range } from '../support/models.mjs';

export const sum = (values) => values.reduce((a, b) => a + b, 0);

/** Occupations for `states` electrons of one spin. Below `cold`, kT must be far less than any spacing of the levels. */
export function occupations(values, states, temperature, cold = 2e-6) {
  if (temperature < cold) {
    const level = values.toSorted((a, b) => a - b)[Math.ceil(states) - 1];
    const sides = values.map((value) => (Math.abs(value - level) < 1e-11 ? 0 : Math.sign(value - level)));
    const count = (side) => sides.filter((other) => other === side).length;
    const share = (states - count(-1)) / count(0);
    return { f: sides.map((side) => [1, share, 0][side + 1]), share, level };
  }
  const at = (mu) => values.map((value) => 1 / (1 + Math.exp((value - mu) / temperature)));
  let [low, high] = [-100, 100];
  for (let step = 0; step < 100; step++) {
    if (sum(at((low + high) / 2)) < states) low = (low + high) / 2;
    else high = (low + high) / 2;
  }
  return { f: at(low), mu: low };
}

/** H = −A and S = I + overlap · A for the adjacency A. `entry(weights, i, j)` is that of Σ weight · xx*. */
export function torus(nx, ny, overlap = 0) {
  const n = nx * ny;
  const [H, S] = [new Hermitian(n), Hermitian.identity(n)];
  for (const i of range(n)) {
    for (const j of [i - (i % nx) + ((i + 1) % nx), (i + nx) % n]) {
      H.hop(i, j, -1);
      if (overlap) S.hop(i, j, overlap);
    }
  }
  const waves = range(n, (k) => [(2 * Math.PI * (k % nx)) / nx, (2 * Math.PI * Math.floor(k / nx)) / ny]);
  const bands = waves.map(([a, b]) => 2 * Math.cos(a) + 2 * Math.cos(b));
  const entry = (weights, i, j) => {
    const [dx, dy] = [(i % nx) - (j % nx), Math.floor(i / nx) - Math.floor(j / nx)];
    return sum(waves.map(([a, b], k) => (weights[k] * Math.cos(a * dx + b * dy)) / (1 + overlap * bands[k]))) / n;
  };
  return { n, H, S, values: bands.map((band) => -band / (1 + overlap * band)), entry };
}

/** Calls visit(i, j, re, im) for each stored entry. */
export function forEntries(matrix, visit) {
  const { cols, colStarts, rowIndices, values } = matrix.toCsc();
  const parts = matrix.dtype === 'complex128' ? 2 : 1;
  for (let j = 0; j < cols; j++) {
    for (let k = colStarts[j]; k < colStarts[j + 1]; k++)
      visit(rowIndices[k], j, values[parts * k], parts === 2 ? values[2 * k + 1] : 0);
  }
}

/**
 * A lattice with further freedoms that leave its states alone: far above, far below, or without mass. Each is `follows`
 * times its site in those states. Every basis function then gets a factor of its own, and the energies a unit.
 */
export function hardDensityCase(seed) {
  const draw = draws(seed);
  const lattice = torus(draw.integer(3, 14), draw.integer(3, 12), draw.pick([0, 0.1, -0.2]));
  const kinds = range(draw.pick([0, 1, 2, 4]), () => draw.pick(['penalty', 'penalty', 'core', 'massless']));
  const size = lattice.n + kinds.length;
  const [H, S] = [lattice.H, lattice.S].map((matrix) => matrix.flatMap((entry) => [entry], size));
  const rows = range(lattice.n, (site) => ({ site, follows: 1 }));
  for (const kind of kinds) {
    const [row, site] = [rows.length, draw.integer(0, lattice.n - 1)];
    if (kind === 'massless') {
      const stiffness = draw.pick([0.5, 2, -1]);
      H.add(row, row, stiffness)
        .add(row, site, 1)
        .add(site, site, 1 / stiffness);
      rows.push({ site, follows: -1 / stiffness });
      continue;
    }
    const energy = kind === 'core' ? -draw.logarithmic(1e6, 1e20) : draw.logarithmic(1e6, 1e30);
    H.add(row, row, energy);
    S.add(row, row, 1);
    if (kind === 'penalty' && energy > 1e20) H.add(row, site, 1);
    rows.push({ site, follows: 0, core: kind === 'core' ? energy : undefined });
  }
  const [spread, isComplex, unit] = [draw.pick([1, 1e8]), draw.chance(0.5), draw.pick([1, 1, 1e18, 1e-18])];
  const d = range(size, () => {
    const [modulus, angle] = [draw.logarithmic(1 / spread, spread), isComplex ? draw.between(0, 7) : 0];
    return [modulus * Math.cos(angle), modulus * Math.sin(angle)];
  });

  let temperature = draw.pick([0, 1e-300, 1e-9, 1e-6, 1e-3, 0.05, 1]);
  let states = draw.chance(0.7) ? draw.integer(1, lattice.n - 1) : draw.between(0.1, lattice.n - 0.1);
  if (temperature === 0) {
    const { level } = occupations(lattice.values, states, 0);
    states = lattice.values.filter((value) => value < level + 1e-11).length;
  }
  const { f, mu } = occupations(lattice.values, states, temperature);
  const cores = rows.flatMap(({ core }) => core ?? []);
  const filling = mu !== undefined && draw.chance(0.5) ? { mu: unit * mu } : { electrons: states + cores.length };
  temperature *= unit;

  /** Entries are compared in the lattice's own basis and unit, a core's energy apart. */
  const check = (result) => {
    const weights = [f, f.map((x, k) => x * lattice.values[k])];
    const expected = states + cores.length;
    assert.ok(Math.abs(result.electrons - expected) < 1e-7, `${result.electrons} electrons, not ${expected}`);
    const band = sum(weights[1]) + sum(cores);
    const miss = Math.abs(result.bandEnergy / unit - band);
    assert.ok(miss < 1e-9 * (4 * size - sum(cores)), `the band energy is ${result.bandEnergy / unit}, not ${band}`);
    for (const [power, matrix] of [result.density, result.energyDensity].entries()) {
      forEntries(matrix, (i, j, re, im) => {
        const [a, b] = [d[i][0] * d[j][0] + d[i][1] * d[j][1], d[i][1] * d[j][0] - d[i][0] * d[j][1]];
        const found = [a * re - b * im, a * im + b * re].map((part) => part / unit ** power);
        const core = i === j && rows[i].core !== undefined ? rows[i].core ** power : 0;
        const right =
          core + rows[i].follows * rows[j].follows * lattice.entry(weights[power], rows[i].site, rows[j].site);
        const error = Math.hypot(found[0] - right, found[1]);
        assert.ok(
          error < 1e-8 * (1 + 10 * power + Math.abs(right)),
          `${'PE'[power]}[${i}, ${j}] is ${found}, not ${right}`,
        );
      });
    }
  };
  return {
    H: H.times(unit).congruent(d),
    S: S.congruent(d),
    options: { ...filling, temperature, spin: 1 },
    notes: JSON.stringify({ seed, size, kinds, cores, spread, isComplex, unit, temperature, ...filling }),
    check,
  };
}
