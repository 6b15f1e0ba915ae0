// The problems of the pinned program. Changing them voids the record.
import { DenseMatrix, SparseMatrix } from 'resolvent';
import { matlab } from '../io/encoders.mjs';
import { scratch } from '../support/files.mjs';

export const SIZE = 40;
export const OCCUPIED = SIZE / 2;
const sites = Array.from({ length: SIZE }, (_, i) => i);

/** Hermitian, with bond(i) = [re, im] between the sites i and i + 1 of a ring. */
function ring(onSite, bond, size = () => 1) {
  const entries = sites.flatMap((i) => {
    const [j, [re, im = 0]] = [(i + 1) % SIZE, bond(i)];
    return [
      [i, i, onSite(i), 0],
      [i, j, re, im],
      [j, i, re, -im],
    ];
  });
  const complex = entries.some((entry) => entry[3] !== 0);
  return SparseMatrix.fromTriplets({
    rows: SIZE,
    cols: SIZE,
    dtype: complex ? 'complex128' : 'float64',
    rowIndices: entries.map(([i]) => i),
    colIndices: entries.map(([, j]) => j),
    values: entries.flatMap(([i, j, re, im]) => (complex ? [re, im] : [re]).map((part) => size(i) * size(j) * part)),
  });
}

/** Disorder makes every eigenvalue simple, and the alternating term opens a gap around 0. */
const onSite = (i) => (i % 2 ? 0.8 : -0.8) + 0.3 * Math.sin(i * i);
const basisSize = (i) => 2 ** (((7 * i) % 13) - 6);

export const H = ring(onSite, () => [-1]);
export const S = ring(
  () => 1,
  () => [0.1],
);
export const complexH = ring(onSite, (i) => [-1, 0.3 * Math.cos(i)]);
/** The pencil (H, S) in a basis whose norms spread over 2^±6, so that the diagonal of S spans a factor of 2e7. */
export const scaledH = ring(onSite, () => [-1], basisSize);
export const scaledS = ring(
  () => 1,
  () => [0.1],
  basisSize,
);
export const K = ring(
  (i) => 4 + onSite(i),
  () => [-1],
);
export const M = ring(
  (i) => 2 + Math.cos(i) / 4,
  () => [0.2],
);

export const b = new DenseMatrix({
  rows: SIZE,
  cols: 2,
  data: [...sites.map(Math.cos), ...sites.map((i) => Math.sin(i * i))],
});
export const weights = sites.map((i) => (i < 6 ? 1 : 0));
export const twoVariables = scratch(
  'two.mat',
  matlab({
    A: [
      [
        [1, 0],
        [2, 0],
      ],
    ],
    B: [
      [
        [3, 0],
        [4, 0],
        [5, 0],
      ],
    ],
  }),
);
export const shifts = [
  { re: -0.1, im: 0.5 },
  { re: -0.2, im: -2 },
  { re: -1, im: 1 },
];
