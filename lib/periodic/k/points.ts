// Lists and grids of reduced k-points.
import { checkFinite, rangeError, typeError } from '../../matrix/arguments';
import { type DenseInput, DenseMatrix } from '../../matrix/dense';
import type { Triple } from '../../native/kernels/bloch';
import { checkIntegers, checkTriple } from '../arguments';

/** Triples, or a real matrix with one in each row. */
export type KPointsInput = readonly ArrayLike<number>[] | Extract<DenseInput, { rows: number }>;

/** Their list alone takes a gigabyte. */
export const MOST_K_POINTS = 10_000_000;

export const formatK = (k: Triple): string => `k = (${k.map((x) => Number(x.toPrecision(8))).join(', ')})`;

export function checkKPoints(value: unknown, name = 'kPoints'): Triple[] {
  if (typeof value !== 'object' || value === null || !(Array.isArray(value) || 'rows' in value))
    throw typeError('an array of triples, or an m × 3 matrix,', name, value);
  const points = Array.isArray(value)
    ? Array.from(value, (k, p) => checkTriple(k, `${name}[${p}]`))
    : rowsOf(new DenseMatrix(value as DenseMatrix), name);
  if (points.length === 0 || points.length > MOST_K_POINTS)
    throw rangeError(`from 1 to ${MOST_K_POINTS} points`, name, points.length);
  return points;
}

/** Three numbers in one column are one point. */
function rowsOf({ rows, cols, dtype, data }: DenseMatrix, name: string): Triple[] {
  const count = cols === 3 ? rows : 1;
  if (dtype !== 'float64' || rows * cols !== 3 * count) {
    const received = `${rows} × ${cols}${dtype === 'float64' ? '' : ' complex ones'}`;
    throw new RangeError(`Expected m × 3 real numbers for ${name}, one k in each row, received ${received}.`);
  }
  const at = (p: number, axis: number): number => checkFinite(data[axis * count + p], `row ${p} of ${name}`);
  return Array.from({ length: count }, (_, p) => [at(p, 0), at(p, 1), at(p, 2)]);
}

export interface KGrid {
  readonly points: readonly Triple[];
  /** How many points of the whole grid each stands for: itself, or also −k. */
  readonly copies: readonly (1 | 2)[];
  /** Of the whole grid. A point's weight is its copies over this. */
  readonly total: number;
  /** Whether each point also stands for −k, so that sums over the whole grid are real. */
  readonly isPaired: boolean;
}

/**
 * k = (m + offset) / size. With `timeReversal`, as for real blocks, H(−k) is the conjugate of H(k), and only the first
 * of the two is listed. The grid holds both only if each offset is a multiple of 1/2.
 */
export function kGrid(grid: unknown, gridOffset: unknown, timeReversal: boolean): KGrid {
  const [size, offset] = [checkIntegers(grid, 'grid', 1), checkTriple(gridOffset ?? [0, 0, 0], 'gridOffset')];
  const total = size[0] * size[1] * size[2];
  if (total > MOST_K_POINTS) throw rangeError(`at most ${MOST_K_POINTS} points`, 'grid', total);
  const isPaired = timeReversal && offset.every((x) => Number.isInteger(2 * x));
  const opposite = (m: number, axis: number): number =>
    (((-m - ((2 * offset[axis]) % size[axis])) % size[axis]) + size[axis]) % size[axis];
  const [points, copies]: [Triple[], (1 | 2)[]] = [[], []];
  for (let index = 0; index < total; index++) {
    const m = [Math.floor(index / size[2] / size[1]), Math.floor(index / size[2]) % size[1], index % size[2]];
    const partner = isPaired ? m.reduce((sum, own, axis) => sum * size[axis] + opposite(own, axis), 0) : index;
    if (partner < index) continue;
    const at = (axis: number): number => (m[axis] + offset[axis]) / size[axis];
    points.push([at(0), at(1), at(2)]);
    copies.push(partner === index ? 1 : 2);
  }
  return { points, copies, total, isPaired };
}
