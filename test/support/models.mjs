import { Pencil, SparseMatrix } from 'resolvent';
import { adjoint, build, conj, div, mul, pair, product, scaleRows, solve, sub, toDense } from './dense.mjs';

/** Uniform in (−1, 1), by mulberry32. */
export function random(seed) {
  let state = seed;
  return () => {
    state = (state + 0x6d2b79f5) | 0;
    let t = Math.imul(state ^ (state >>> 15), 1 | state);
    t = (t + Math.imul(t ^ (t >>> 7), 61 | t)) ^ t;
    return ((t ^ (t >>> 14)) >>> 0) / 2 ** 31 - 1;
  };
}

export const range = (n, entry = (k) => k) => Array.from({ length: n }, (_, k) => entry(k));
export const sparse = (a) => SparseMatrix.fromDense(toDense(a));

export function randomMatrix(rows, cols, { seed = 1, complex = false, density = 1 } = {}) {
  const next = random(seed);
  return build(rows, cols, () => (Math.abs(next()) <= density ? [next(), complex ? next() : 0] : [0, 0]));
}

/** Hermitian, or complex symmetric if not `conjugated`. */
export function mirrored(a, diagonal = () => 0, conjugated = true) {
  return build(a.length, a.length, (i, j) => {
    if (i === j) return [a[i][i][0] + diagonal(i), conjugated ? 0 : a[i][i][1]];
    return i > j ? a[i][j] : conjugated ? conj(a[j][i]) : a[j][i];
  });
}

/** From a list of [row, column, re, im?]. */
export function fromEntries(n, entries) {
  const complex = entries.some((entry) => entry[3]);
  return SparseMatrix.fromTriplets({
    rows: n,
    cols: n,
    dtype: complex ? 'complex128' : 'float64',
    rowIndices: entries.map((entry) => entry[0]),
    colIndices: entries.map((entry) => entry[1]),
    values: entries.flatMap(([, , re, im = 0]) => (complex ? [re, im] : re)),
  });
}

/** A Hermitian matrix on a graph. With `complex`, a gauge makes it complex and leaves the spectrum alone. */
export function onGraph(diagonal, edges, { hopping = -1, complex = false } = {}) {
  const links = edges.flatMap(([i, j]) => {
    const angle = complex ? Math.sin(i) - Math.sin(j) : 0;
    const [re, im] = [hopping * Math.cos(angle), hopping * Math.sin(angle)];
    return [
      [i, j, re, im],
      [j, i, re, -im],
    ];
  });
  return fromEntries(diagonal.length, [...diagonal.map((value, i) => [i, i, value]), ...links]);
}

export function diagonal(values, { complex = false } = {}) {
  const indices = range(values.length);
  const [n, dtype] = [values.length, complex ? 'complex128' : 'float64'];
  const data = values.flatMap((value) => (complex ? [value, 0] : value));
  return SparseMatrix.fromTriplets({ rows: n, cols: n, dtype, rowIndices: indices, colIndices: indices, values: data });
}

/** Nearest-neighbour hopping on an open grid, with its eigenvalues in closed form. */
export function grid(sides, { onSite = 2 * sides.length, complex = false } = {}) {
  const n = sides.reduce((a, b) => a * b);
  let [edges, values, stride] = [[], [onSite], 1];
  for (const side of sides) {
    const inner = range(n).filter((i) => Math.floor(i / stride) % side < side - 1);
    edges = edges.concat(inner.map((i) => [i, i + stride]));
    values = values.flatMap((value) => range(side, (k) => value - 2 * Math.cos((Math.PI * (k + 1)) / (side + 1))));
    stride *= side;
  }
  const matrix = onGraph(Array(n).fill(onSite), edges, { complex });
  return { n, edges, matrix, values: values.sort((a, b) => a - b) };
}

/** Rotations of random pairs of rows: unitary, and sparse while they are few. */
function randomUnitary(n, next, complex) {
  const u = build(n, n, (i, j) => [i === j ? 1 : 0, 0]);
  for (let step = 0; step < 2 * n && n > 1; step++) {
    const p = step % n;
    const q = (p + 1 + Math.floor(Math.abs(next()) * (n - 1))) % n;
    const [angle, phase] = [3 * next(), complex ? 3 * next() : 0];
    const [c, s] = [[Math.cos(angle), 0], [Math.cos(phase), Math.sin(phase)].map((x) => x * Math.sin(angle))];
    const turn = (x, y, weight) => x.map((entry, j) => sub(mul(c, entry), mul(weight, y[j])));
    [u[p], u[q]] = [turn(u[p], u[q], s), turn(u[q], u[p], mul([-1, 0], conj(s)))];
  }
  return u;
}

/** H = B*ΛB and S = B*B for a random B, so that the eigenvalues are the given ones and the eigenvectors B⁻¹. */
export function knownPencil(values, { seed = 1, complex = false, overlap = true, scale = [1, 1] } = {}) {
  const [n, next] = [values.length, random(seed)];
  const stretch = range(n, () => (overlap ? 2 ** next() : 1));
  const b = randomUnitary(n, next, complex).map((row) => row.map((entry, j) => mul([stretch[j], 0], entry)));
  const basis = overlap ? product(b, randomUnitary(n, next, complex)) : b;
  const gram = (weight) =>
    mirrored(
      product(
        adjoint(basis),
        scaleRows(basis, (i) => [weight(i), 0]),
      ),
    );
  const [h, s] = [gram((i) => scale[0] * values[i]), gram(() => scale[1])];
  const unoccupied = (rhs, occupied) => scaleRows(solve(adjoint(basis), rhs), (i) => [i < occupied ? 0 : 1, 0]);
  return {
    n,
    h,
    s,
    basis,
    values: values.map((value) => (value * scale[0]) / scale[1]),
    pencil: new Pencil(sparse(h), overlap ? sparse(s) : undefined),
    projected: (rhs, occupied) => product(adjoint(basis), unoccupied(rhs, occupied)),
    solution(rhs, z, occupied = 0) {
      const gapTo = (i) => (i < occupied ? [1, 0] : sub([scale[0] * values[i], 0], mul([scale[1], 0], pair(z))));
      return solve(
        basis,
        scaleRows(unoccupied(rhs, occupied), (i) => div([1, 0], gapTo(i))),
      );
    },
  };
}

/** `occupied` levels in [−1, −gap/2], and the rest in [gap/2, 10]. */
export function insulator(n, occupied, gap = 0.1) {
  const lower = range(occupied, (k) => -gap / 2 - (1 - gap / 2) * (k / occupied)).reverse();
  return [...lower, ...range(n - occupied, (k) => gap / 2 + 10 * (k / (n - occupied)) ** 2)];
}

/** A square lattice with hopping −1, and the given on-site energies at some sites. With `overlap`, neighbours overlap. */
export function impurityLattice(side, impurities, overlap = 0) {
  const { n, edges } = grid([side, side]);
  const H = onGraph(
    range(n, (i) => impurities.get(i) ?? 0),
    edges,
  );
  return { n, H, S: overlap ? onGraph(Array(n).fill(1), edges, { hopping: overlap }) : undefined };
}

/** A factor for each basis function, from 1e-8 to 1e8. */
export function spreadFactors(n, seed) {
  const draw = random(seed);
  return range(n, () => 10 ** (8 * draw()));
}
