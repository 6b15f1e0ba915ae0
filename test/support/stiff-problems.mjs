// Badly scaled pencils whose lowest states are known, for the tests of solves and of integrals.
import { Pencil } from 'resolvent';
import {
  abs,
  adjoint,
  build,
  combine,
  fromSparse,
  identity,
  mul,
  pair,
  product,
  scaleRows,
  solve,
  transpose,
} from './dense.mjs';
import { diffuseBasis, evenTempered } from './hard/gaussians.mjs';
import { insulator, knownPencil, random, randomMatrix, range, sparse } from './models.mjs';

const real = (x) => [x, 0];

/** Elimination with the rows brought to one size, and refined. */
function solveStiff(a, b) {
  const balanced = (rows) => scaleRows(rows, (i) => real(1 / Math.max(...a[i].map(abs))));
  const x = solve(balanced(a), balanced(b));
  return combine(x, real(1), solve(balanced(a), balanced(combine(b, real(-1), product(a, x)))));
}

/** `lowest` holds the S-normalised eigenvectors of `values`, and `next` is the eigenvalue after them. */
function problem(h, s, { values, next, lowest, b = randomMatrix(h.length, 2, { seed: 5 }), unit = 1 }) {
  const shares = product(adjoint(lowest), b);
  const unoccupied = combine(b, real(-1), product(s, product(lowest, shares)));
  return {
    h,
    s,
    b,
    unit,
    occupied: values.length,
    bottom: values[0],
    gap: [values.at(-1), next],
    lowest,
    unoccupied,
    /** For each column, Σ |x*b|² over the lowest states. */
    weights: transpose(shares).map((column) => column.reduce((sum, share) => sum + abs(share) ** 2, 0)),
    solution: (z, projects) => solveStiff(combine(h, mul(real(-1), pair(z)), s), projects ? unoccupied : b),
  };
}

const dense = ({ H, S }) => [H, S].map((matrix) => fromSparse(matrix.toSparse()));
const leading = (a, count) => a.map((row) => row.slice(0, count));

export function ordinary({ seed = 1, complex = false, n = 24, scale = [1, 1] } = {}) {
  const { h, s, basis, values } = knownPencil(insulator(n, 6, 0.4), { seed, complex, scale });
  const lowest = scaleRows(leading(solve(basis, identity(n)), 6), () => real(scale[1] ** -0.5));
  const b = randomMatrix(n, 2, { seed, complex });
  return problem(h, s, { values: values.slice(0, 6), next: values[6], lowest, b, unit: scale[0] / scale[1] });
}

/** Two more freedoms, with the given diagonal entries, whose coupling is already counted in the known pencil. */
function bordered({ seed = 1, complex = false, n = 24 }, stiffness, mass) {
  const { h, s, basis, values } = knownPencil(insulator(n, 6, 0.4), { seed, complex });
  const c = randomMatrix(2, n, { seed: seed + 1, complex, density: 0.3 });
  const blocks = (inner, border, corner) => [
    ...inner.map((row, i) => [...row, ...adjoint(border)[i]]),
    ...border.map((row, i) => [...row, ...range(2, (j) => real(i === j ? corner : 0))]),
  ];
  const inner = leading(solve(basis, identity(n)), 6);
  return {
    h: blocks(combine(h, real(1 / stiffness), product(adjoint(c), c)), c, stiffness),
    s: blocks(
      s,
      build(2, n, () => real(0)),
      mass,
    ),
    values: values.slice(0, 6),
    next: values[6],
    lowest: [...inner, ...scaleRows(product(c, inner), () => real(-1 / stiffness))],
  };
}

/** The states err by 1 / penalty². With `imposed`, b holds the pinned freedoms at values of order 1. */
export function penalised(penalty, { imposed = false, ...kind } = {}) {
  const { h, s, ...states } = bordered(kind, penalty, 1);
  const b = scaleRows(randomMatrix(h.length, 2, kind), (i) => real(imposed && i >= h.length - 2 ? penalty : 1));
  return problem(h, s, { ...states, b });
}

/** With `mixed`, a shear of the basis hides the null space of S among its rows. */
export function massless({ mixed = false, ...kind } = {}) {
  const { h, s, lowest, ...states } = bordered(kind, 3, 0);
  const n = h.length;
  const z = build(n, n, (i, j) => real(i === j || (mixed && j === i + n - 2) ? 1 : 0));
  const [hz, sz] = [h, s].map((a) => product(adjoint(z), product(a, z)));
  return problem(hz, sz, { ...states, lowest: solve(z, lowest) });
}

/** Hydrogen in m even-tempered Gaussians. Its states come from inverse iteration at −1/2k². */
export function gaussians(m) {
  const [h, s] = dense(evenTempered(m));
  const states = [-0.5001, -0.125, -0.05].map((shift) => {
    let x = build(m, 1, (i) => real(i < 3 ? 1 : 0));
    for (let step = 0; step < 20; step++) {
      const y = solveStiff(combine(h, real(-shift), s), product(s, x));
      const [[[square]]] = product(adjoint(y), product(s, y));
      x = scaleRows(y, () => real(square ** -0.5));
    }
    return { x, value: product(adjoint(x), product(h, x))[0][0][0] };
  });
  const lowest = build(m, 2, (i, j) => states[j].x[i][0]);
  return problem(h, s, { values: [states[0].value, states[1].value], next: states[2].value, lowest });
}

/** A ring of Gaussians of exponent a, whose states are plane waves; cond S is 1e14 for a = 0.15. b is S times a vector. */
export function diffuseRing(a, n = 60) {
  const [h, s] = dense(diffuseBasis(n, a));
  const angle = (k) => (2 * Math.PI * k) / n;
  const symbol = (matrix, k) => matrix[0].reduce((sum, [x], j) => sum + x * Math.cos(angle(k * j)), 0);
  const waves = [0, 1, -1, 2, -2, 3, -3];
  const lowest = build(n, waves.length, (i, j) =>
    [Math.cos, Math.sin].map((part) => part(angle(i * waves[j])) / Math.sqrt(n * symbol(s, waves[j]))),
  );
  const energy = (k) => symbol(h, k) / symbol(s, k);
  const b = product(s, randomMatrix(n, 2));
  return problem(h, s, { values: waves.map(energy), next: energy(4), lowest, b, unit: 0.1 });
}

/** The problem with each basis function scaled by its own factor, within 10^±decades. */
export function rescaled({ h, s, b }, decades, seed = 1) {
  const next = random(seed);
  const d = range(h.length, () => 10 ** (decades * next()));
  const both = (a) => sparse(a.map((row, i) => row.map((entry, j) => mul(real(d[i] * d[j]), entry))));
  const byRows = (a) => scaleRows(a, (i) => real(d[i]));
  const [H, S] = [both(h), both(s)];
  return { d, H, S, pencil: new Pencil(H, S), b: byRows(b), byRows };
}
