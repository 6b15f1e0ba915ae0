// Badly scaled and singular problems, modelled on what users report against other solvers, with their right answers.
// Each row builds its { H, S? } on demand.
import { range } from '../models.mjs';
import { diffuseBasis, evenTempered } from './gaussians.mjs';
import { chain, chainValues, Hermitian, U } from './hermitian.mjs';
import { FLAT_BANDS, flatBandLattice, honeycomb } from './lattices.mjs';
import { preciseLevels } from './precise-solver.mjs';

const pinned = (n, penalty) => () => ({
  H: chain(n)
    .add(0, 0, penalty)
    .add(n - 1, n - 1, penalty),
});
const vacancies = (side, period) => () => ({ H: honeycomb(side, (row) => row % period === 0) });
const lieb = () => flatBandLattice(FLAT_BANDS.lieb, [60, 60]);
const freeBar = () => ({ H: chain(50, { free: true }).times(5e12), S: Hermitian.identity(50).times(2.5) });

function twentyAtoms() {
  const { H, S } = evenTempered(40);
  return { H: H.repeated(20), S: S.repeated(20) };
}

function squareLattice(side) {
  const H = new Hermitian(side * side);
  for (const i of range(H.n)) H.hop(i, i - (i % side) + ((i + 1) % side), -1).hop(i, (i + side) % H.n, -1);
  return { H };
}

/** The same spectrum from complex matrices: each basis function gets a phase. */
export function withPhases({ H, S }) {
  const phases = range(H.n, (i) => [Math.cos(i * i), Math.sin(i * i)]);
  return { H: H.congruent(phases), S: S?.congruent(phases) };
}

/** The uncertainty covers a closed form's own rounding, and that of `withPhases`. */
const levelsAt = (values, scale) => values.map((value) => ({ value, scale, uncertainty: 8 * U * scale }));

const pinnedRow = (n, penalty) => ({
  name: `the lowest of ${n} sites with ends pinned by ${penalty.toExponential()}`,
  build: pinned(n, penalty),
  selection: { lowest: 1 },
  levels: () => levelsAt(chainValues(n - 2).slice(0, 1), 4),
});

export const EIGENPAIR_ROWS = [
  pinnedRow(1000, 1e12),
  pinnedRow(1000, 1e30),
  pinnedRow(10, 1e30),
  {
    name: 'the lowest of twenty atoms in 40 tight and diffuse Gaussians',
    build: twentyAtoms,
    selection: { lowest: 1 },
    levels() {
      const { H, S } = evenTempered(40);
      const [{ value, scale }] = preciseLevels(H, S);
      return levelsAt([value], scale);
    },
  },
  { name: 'no mode of a free bar in [1, 1e9]', build: freeBar, selection: { interval: [1, 1e9] }, levels: () => [] },
  {
    name: 'the three nearest 1e20',
    build: () => ({ H: chain(1000) }),
    selection: { near: 1e20, count: 3 },
    levels: () => levelsAt(chainValues(1000).slice(-3), 8),
  },
  {
    name: 'the zero modes of 30 vacancies',
    build: vacancies(26, 23),
    selection: { interval: [0, 0.1] },
    levels: () => range(30, () => ({ value: 0, scale: 3, uncertainty: 0 })),
  },
  {
    name: 'the finite values with a massless freedom',
    build: () => ({ H: chain(3), S: Hermitian.diagonal([1, 0, 1]) }),
    selection: { lowest: 2 },
    levels: () => levelsAt([1, 2], 6),
  },
];

export const COUNT_ROWS = [
  { name: 'the count under 1000 pinned sites', build: pinned(1000, 1e8), selection: { below: 4.94e-6 }, count: 0 },
  { name: 'the count under 3 pinned sites', build: pinned(3, 1e13), selection: { below: 1 }, count: 0 },
  { name: 'the count of a free bar in [1, 1e9]', build: freeBar, selection: { interval: [1, 1e9] }, count: 0 },
  { name: 'the count at 9 vacancies', build: vacancies(13, 19), selection: { interval: [0, 0] }, count: 9 },
  { name: 'the count at 30 vacancies', build: vacancies(26, 23), selection: { interval: [0, 0] }, count: 30 },
  { name: 'the count up to the flat band of a Lieb lattice', build: lieb, selection: { below: 0 }, count: 7201 },
  { name: 'the count under that flat band', build: lieb, selection: { below: -1e-9 }, count: 3599 },
];

/** A ring of Gaussians whose small overlaps were dropped, which makes S indefinite. Its states are plane waves. */
export function truncatedRing(n) {
  const [exponent, cutoff, overlapThreshold, lowest] = [0.25, 1e-6, 1e-5, n / 20];
  const overlaps = range(n, (j) => Math.exp((-exponent * Math.min(j, n - j) ** 2) / 2)).map((s) =>
    s < cutoff ? 0 : s,
  );
  const eigenvalueOfS = (m) =>
    overlaps.reduce((sum, s, j) => (s ? sum + s * Math.cos((2 * Math.PI * m * j) / n) : sum), 0);
  return {
    name: `the lowest ${lowest} of ${n} Gaussians with a truncated overlap`,
    build: () => diffuseBasis(n, exponent, { cutoff }),
    selection: { lowest, overlapThreshold },
    dropped: range(n, eigenvalueOfS).filter((value) => value <= overlapThreshold).length,
    values: range(lowest, (k) => ((2 * Math.PI * Math.ceil(k / 2)) / n) ** 2 / 2),
    accuracy: 5e-7,
  };
}

/** `accuracy` is that of the digits given. */
export const DENSITY_ROWS = [
  ...[32, 36].map((m) => ({
    name: `the band energy in ${m} tight and diffuse Gaussians`,
    build: () => evenTempered(m),
    options: { electrons: 4, temperature: 0 },
    bandEnergy: -1.24973,
    accuracy: 1e-6,
  })),
  ...[0.25, 0.2, 0.15].map((exponent) => ({
    name: `the band energy in a diffuse basis of exponent ${exponent}`,
    build: () => diffuseBasis(200, exponent),
    options: { electrons: 42, temperature: 0 },
    bandEnergy: 0.7599595389,
    accuracy: 1e-9,
  })),
  ...[1e-6, 1e-9].map((temperature) => ({
    name: `the band energy of a metal at kT = ${temperature.toExponential()}`,
    build: () => squareLattice(40),
    options: { electrons: 1600, temperature },
    bandEnergy: -2591.162221,
    accuracy: 1e-6,
  })),
];

export const SHIFTED_ROWS = [500, 1000, 4000].map((n) => ({
  name: `11 shifts inside the spectrum of ${n} sites`,
  build: () => ({ H: chain(n).flatMap((entry) => (entry[0] === entry[1] ? [] : [entry])) }),
  rhs: { rows: n, cols: 1, data: Float64Array.from(range(n, (i) => Math.cos(i * i))) },
  shifts: range(11, (k) => ({ re: k / 5 - 1, im: 0.05 })),
}));
