// A crystal on a grid of k: what every sum over the Brillouin zone starts from.
import { getHeapStatistics } from 'node:v8';
import { badFile } from '../../io/source';
import { checkFinite, checkInteger, rangeError } from '../../matrix/arguments';
import { asDoubles, checkAllFinite } from '../../matrix/arrays';
import type { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { formatBytes, ResolventError } from '../../native/errors';
import type { Triple } from '../../native/kernels/bloch';
import { checkThreshold, type ThresholdOption } from '../../pencil/basis/projected-pencil';
import { type ClusterOption, checkCluster, type TaskRunner } from '../../pencil/remote';
import { checkTriple } from '../arguments';
import type { Levels } from '../bands/levels';
import { levelsAt } from '../bands/plan';
import type { Crystal } from '../crystal';
import { type KGrid, kGrid } from '../k/points';

export interface GridOptions extends ClusterOption {
  /** k = (m + gridOffset) / grid for m = 0 … grid − 1, with equal weights. Default: the file's grid, with its offset. */
  readonly grid?: ArrayLike<number>;
  /** Default: none, so that the grid holds Γ. */
  readonly gridOffset?: ArrayLike<number>;
  /** Electrons in a band at one k. Default: 2, or 1 for spinors and for each spin of a polarised system. */
  readonly spin?: number;
}

export const GRID_KEYS = ['grid', 'gridOffset', 'spin', 'cluster'] as const;

export interface Zone extends KGrid {
  readonly crystal: Crystal;
  readonly grid: Triple;
  readonly gridOffset: Triple;
  readonly spin: number;
  readonly overlapThreshold: number | undefined;
  readonly cluster: TaskRunner | undefined;
}

/** What a result says of its grid. */
export interface GridFacts {
  readonly grid: Triple;
  readonly gridOffset: Triple;
  /** Those that were solved, for each spin. Time reversal spares about half. */
  readonly kPoints: number;
  /** Electrons in a band at one k. */
  readonly spin: number;
}

export function zoneOf(crystal: Crystal, options: GridOptions & ThresholdOption): Zone {
  const stored = options.grid === undefined ? crystal.facts.origin?.grid : undefined;
  if (options.grid === undefined && stored === undefined)
    throw new TypeError('This crystal does not come with a grid of k-points. Give grid (--grid A,B,C).');
  const [grid, gridOffset] = [options.grid ?? stored?.size, options.gridOffset ?? stored?.offset ?? [0, 0, 0]];
  const points = kGrid(grid, gridOffset, !crystal.isComplex);
  const spin = checkInteger(options.spin ?? crystal.electronsPerBand, 'spin', 1, 2);
  if (spin > crystal.electronsPerBand)
    throw rangeError('1, since each band of this crystal has its own spin,', 'spin', spin);
  for (const k of points.points.slice(0, 2)) crystal.warnIfFolded(k);
  return {
    ...points,
    crystal,
    grid: checkTriple(grid, 'grid'),
    gridOffset: checkTriple(gridOffset, 'gridOffset'),
    spin,
    overlapThreshold: checkThreshold(options),
    cluster: checkCluster(options),
  };
}

export function gridFacts({ grid, gridOffset, points, spin }: Zone): GridFacts {
  return { grid, gridOffset, kPoints: points.length, spin };
}

/** The electrons in one cell that a full state holds, at each of some points. */
export function weightsOf({ copies, total, spin }: Zone, first: number, end: number): number[] {
  return copies.slice(first, end).map((own) => (spin * own) / total);
}

/** Of JavaScript's heap, for the records of one k: 600 were measured. Node ends the process when its heap is full. */
const HEAP_AT_A_POINT = 800;

/** Every band at each [spin][k]. */
export async function allBands(context: Context, zone: Zone, tolerance: number): Promise<Levels[][]> {
  const { crystal, points, overlapThreshold, cluster } = zone;
  const count = points.length * crystal.h.length;
  const [what, room] = [`The bands at ${count} k-points`, getHeapStatistics().total_available_size];
  if (HEAP_AT_A_POINT * count > room) {
    const problem = `${what} would take ${formatBytes(HEAP_AT_A_POINT * count)} of Node's heap, which has ${formatBytes(room)} left.`;
    throw new ResolventError(
      'OUT_OF_MEMORY',
      `${problem} Take a coarser grid, or raise --max-old-space-size in NODE_OPTIONS.`,
    );
  }
  // The values with their errors, and a sorted copy that lists them for k and for −k.
  context.requireMemory(32 * count * crystal.size, what);
  return await levelsAt(
    context,
    crystal,
    points,
    { selection: {}, method: 'dense', tolerance, overlapThreshold },
    cluster,
  );
}

/** Some thousands of kT must not overflow. */
const HOTTEST = 1e300;

export function checkTemperature(value: unknown): number {
  const temperature = checkFinite(value, 'temperature');
  if (temperature < 0 || temperature > HOTTEST) throw rangeError(`a kT from 0 to ${HOTTEST}`, 'temperature', value);
  return temperature;
}

/** For a list in a task that came from another process. */
export function checkNumbers(value: unknown, name: string): number[] {
  const numbers = asDoubles(value, name);
  checkAllFinite(numbers, (k) => `${name}[${k}]`);
  return [...numbers];
}

/** A block of a task's result, which may have come from another process. */
export function received(block: Block | undefined, rows: number, cols: number, isComplex = false): Block {
  if (block?.rows === rows && block.cols === cols && block.isComplex === isComplex) return block;
  throw badFile('The result of a task does not fit its k-points.');
}
