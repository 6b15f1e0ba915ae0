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
