import { Block } from '../native/block';
import type { CallOptions } from '../native/context';
import { PlaneWave } from '../native/kernels/plane-wave';
import { Handle } from '../native/ownership';
import {
  checkCallOptions,
  checkFinite,
  checkInteger,
  checkKeys,
  LARGEST_DIMENSION,
  rangeError,
  typeError,
} from './arguments';
import { asDoubles, checkAllFinite, checkLength, type NumberArray } from './arrays';
import { type DenseInput, type DenseMatrix, download, withVectors } from './dense';
import { NativeOperator } from './operator';

type Triple = readonly [number, number, number];

export interface PlaneWaveData {
  /** Points along each lattice vector. */
  readonly grid: Triple;
  /** The sides of a box, or three lattice vectors. */
  readonly cell: Triple | readonly [Triple, Triple, Triple];
  /** V at the points, with the last index running fastest, as in a NumPy array of shape `grid`. */
  readonly potential: NumberArray;
}

function checkTriple<T>(value: unknown, name: string, check: (entry: unknown, name: string) => T): T[] {
  if (!Array.isArray(value) || value.length !== 3) throw typeError('an array of three', name, value);
  return value.map((entry, k) => check(entry, `${name}[${k}]`));
}

function latticeVectors(cell: unknown): number[][] {
  return checkTriple(cell, 'cell', (entry, name) =>
    Array.isArray(entry) ? checkTriple(entry, name, checkFinite) : checkFinite(entry, name),
  ).map((entry, axis) => (Array.isArray(entry) ? entry : [0, 1, 2].map((k) => (k === axis ? entry : 0))));
}

const dot = (a: readonly number[], b: readonly number[]): number => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const cross = (a: readonly number[], b: readonly number[]): number[] =>
  [1, 2, 3].map((k) => a[k % 3] * b[(k + 1) % 3] - a[(k + 1) % 3] * b[k % 3]);

/** H = −½Δ + V on a periodic grid, applied by FFT. It brings the preconditioner (−½Δ − z)⁻¹ to its Pencil. */
export class PlaneWaveOperator extends NativeOperator {
  readonly size: number;

  constructor(data: PlaneWaveData) {
    checkKeys(data, 'the argument of PlaneWaveOperator', ['grid', 'cell', 'potential']);
    const grid = checkTriple(data.grid, 'grid', (side, name) => checkInteger(side, name, 1, LARGEST_DIMENSION));
    const size = checkInteger(grid[0] * grid[1] * grid[2], 'the number of points', 1, LARGEST_DIMENSION);
    const potential = asDoubles(data.potential, 'potential');
    checkLength(potential, size, 'potential', 'one for each point');
    checkAllFinite(potential, (position) => `potential[${position}]`);
    const lattice = latticeVectors(data.cell);
    const normals = [1, 2, 3].map((k) => cross(lattice[k % 3], lattice[(k + 1) % 3]));
    const volume = Math.abs(dot(lattice[0], normals[0]));
    const metric = Float64Array.from(
      normals.flatMap((a) => normals.map((b) => ((2 * Math.PI) / volume) ** 2 * dot(a, b))),
    );
    if (!metric.every(Number.isFinite)) throw rangeError('a volume above zero', 'the cell', volume);
    super(new PlaneWave(grid, metric, potential, volume / size));
    this.size = size;
  }

  async multiply(x: DenseInput, options: CallOptions = {}): Promise<DenseMatrix> {
    checkCallOptions(options, 'multiply');
    using core = Handle.acquire(this);
    return await withVectors({ value: x, name: 'x', rows: this.size }, options, async (context, block) => {
      using y = Block.like(block);
      await core.apply(context, y, block);
      return await download(context, y);
    });
  }
}
