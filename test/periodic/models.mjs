// Crystals whose bands are known in closed form.
import { eigenpairs, PeriodicPencil, SparseMatrix } from '../../dist/index.js';
import { acquirePencil } from '../../dist/pencil/pencil.js';
import { fromSparse } from '../support/dense.mjs';

/** Blocks from a list of [R, i, j, re, im]. */
export function blocksOf(n, entries) {
  return [...new Set(entries.map(([R]) => R.join()))].map((key) => {
    const own = entries.filter(([R]) => R.join() === key);
    const matrix = SparseMatrix.fromTriplets({
      rows: n,
      cols: n,
      dtype: 'complex128',
      rowIndices: own.map((entry) => entry[1]),
      colIndices: own.map((entry) => entry[2]),
      values: own.flatMap(([, , , re, im = 0]) => [re, im]),
    });
    return { R: own[0][0], matrix };
  });
}

/** Each entry with its adjoint. */
export const bothWays = (entries) =>
  entries.flatMap(([R, i, j, re, im = 0]) => [
    [R, i, j, re, im],
    [R.map((x) => 0 - x), j, i, re, -im],
  ]);

const BONDS = [
  [0, 0, 0],
  [-1, 0, 0],
  [0, -1, 0],
];

/** Graphene with hopping t and overlap s between neighbours. */
export function graphene(t = -2.7, s = 0.1, options = {}) {
  const bonds = (value) => bothWays(BONDS.map((R) => [R, 0, 1, value]));
  const sites = [0, 1].map((i) => [[0, 0, 0], i, i, 1]);
  return new PeriodicPencil(blocksOf(2, bonds(t)), blocksOf(2, [...sites, ...bonds(s)]), options);
}

export function grapheneBands([a, b], t = -2.7, s = 0.1) {
  const [x, y] = [2 * Math.PI * a, 2 * Math.PI * b];
  const f = Math.hypot(1 + Math.cos(x) + Math.cos(y), Math.sin(x) + Math.sin(y));
  return [(t * f) / (1 + s * f), (-t * f) / (1 - s * f)];
}

/** Every eigenvalue of a pencil, which is then disposed. */
export async function spectrum(pencil) {
  const { values } = await eigenpairs(pencil, { lowest: pencil.size });
  pencil.dispose();
  return [...values];
}

/** H and S of a pencil, as rows of [re, im]. */
export function elementsOf(pencil) {
  const source = acquirePencil(pencil);
  const [h, s] = [source.h, source.s].map((matrix) => matrix && fromSparse(new SparseMatrix(matrix)));
  return { h, s };
}

/**
 * H(k) = B*DB and S(k) = B*B with B = B₀ + B₁·exp(2πi k₁), in integers, so that the bands are exactly D at every k.
 * `coupling` and `bias` set the condition of S, and function i is scaled by scale(i).
 */
export function flatBands(levels, random, { coupling = 2, bias = 1, scale = () => 1 } = {}) {
  const n = levels.length;
  const draw = () => Math.round(coupling * (2 * random() - bias));
  const B = [0, 1].map((r) => levels.map((_, i) => levels.map((_, j) => draw() + (r === 0 && i === j ? 16 : 0))));
  const blocks = (D) =>
    [-1, 0, 1].map((R) => {
      const terms = [0, 1].filter((r) => B[r + R]);
      const entry = (i, j) =>
        terms.reduce((all, r) => D.reduce((sum, d, m) => sum + B[r][m][i] * d * B[r + R][m][j], all), 0);
      const rows = levels.map((_, i) => levels.map((_, j) => scale(i) * scale(j) * entry(i, j)));
      return { R: [R, 0, 0], matrix: SparseMatrix.fromDense(rows) };
    });
  return new PeriodicPencil(blocks(levels), blocks(new Array(n).fill(1)));
}

/** A chain with hopping −1 and overlap s, in a cell of n sites. */
export function longChain(n, s = 0.1) {
  const bonds = (value) =>
    bothWays(Array.from({ length: n }, (_, i) => [[i + 1 === n ? 1 : 0, 0, 0], i, (i + 1) % n, value]));
  const sites = Array.from({ length: n }, (_, i) => [[0, 0, 0], i, i, 1]);
  return new PeriodicPencil(blocksOf(n, bonds(-1)), blocksOf(n, [...sites, ...bonds(s)]));
}

export function longChainBands(n, [k], s = 0.1) {
  const cosines = Array.from({ length: n }, (_, m) => 2 * Math.cos((2 * Math.PI * (m + k)) / n));
  return cosines.map((c) => -c / (1 + s * c)).sort((a, b) => a - b);
}

/** A square lattice with a cell of side × side sites, and an overlap s between neighbours. A `flux` breaks time reversal. */
export function squareCell(side, { s = 0.1, flux = 0, onSite = () => 0, unit = 1 } = {}) {
  const sites = Array.from({ length: side * side }, (_, i) => i);
  const bonds = (value) =>
    bothWays(
      sites.flatMap((i) => {
        const [a, b] = [Math.floor(i / side), i % side];
        return [
          [
            [a + 1 === side ? 1 : 0, 0, 0],
            i,
            ((a + 1) % side) * side + b,
            value * Math.cos(flux),
            value * Math.sin(flux),
          ],
          [[0, b + 1 === side ? 1 : 0, 0], i, a * side + ((b + 1) % side), value],
        ];
      }),
    );
  const diagonal = (entry) => sites.map((i) => [[0, 0, 0], i, i, entry(i)]);
  const [H, S] = [
    [...diagonal((i) => unit * onSite(i)), ...bonds(-unit)],
    [...diagonal(() => 1), ...bonds(s)],
  ];
  return new PeriodicPencil(blocksOf(sites.length, H), blocksOf(sites.length, S));
}

export function squareCellBands(side, [ka, kb], { s = 0.1, flux = 0, unit = 1 } = {}) {
  const twice = (m, k, phase) => 2 * Math.cos((2 * Math.PI * (m + k)) / side + phase);
  const sums = Array.from(
    { length: side * side },
    (_, m) => twice(Math.floor(m / side), ka, flux) + twice(m % side, kb, 0),
  );
  return sums.map((sum) => (-unit * sum) / (1 + s * sum)).sort((a, b) => a - b);
}
