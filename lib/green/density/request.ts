// What is asked of a broadened density of states, checked, and the answer for one pencil.
import { checkChoice, checkFinite, checkInteger, checkInterval, rangeError, typeError } from '../../matrix/arguments';
import { asDoubles, asIndices, checkAllFinite } from '../../matrix/arrays';
import type { Block } from '../../native/block';
import type { TaskRunner } from '../../pencil/remote';
import { type Broadening, KERNELS } from './broadening';

export const DENSITY_METHODS = ['dense', 'inversion', 'stochastic'] as const;
export type DensityMethod = (typeof DENSITY_METHODS)[number];

export interface DensityRequest {
  readonly broadening: Broadening;
  readonly energies: Float64Array;
  /** Orbitals, each at most once in a group. */
  readonly groups: readonly Int32Array[];
  readonly wantsMap: boolean;
  /** 'exact' is the cheaper of 'dense' and 'inversion'. */
  readonly method: DensityMethod | 'exact' | 'auto';
  readonly tolerance: number;
  /** The random vectors of a stochastic total, and what fixes them. */
  readonly samples: number;
  readonly seed: number;
  /** `auto` gives an exact total if that is predicted to take no longer. A sum over many pencils shares this out. */
  readonly affordableSeconds: number;
  readonly cluster?: TaskRunner;
}

/** For each energy. The caller disposes of the map. */
export interface Densities {
  readonly density: Float64Array;
  /** The standard error of a stochastic total, and otherwise zeros. */
  readonly errors: Float64Array;
  readonly projected: Float64Array[];
  /** A row for each energy, and a column for each orbital. */
  readonly map?: Block;
  readonly method: DensityMethod;
}

const MOST_POINTS = 1_000_000;
/** Unless they are counted: this many for each width of the kernel, within these limits. */
const [POINTS_PER_WIDTH, FEWEST_DEFAULT_POINTS, MOST_DEFAULT_POINTS] = [3, 201, 2001];
/** Without an interval, the curve runs this many widths past the spectrum. */
export const MARGIN = 5;

export function checkBroadening(width: unknown, kernel: unknown = 'lorentzian'): Broadening {
  const checked = checkFinite(width, 'broadening');
  if (!(checked > 0)) throw rangeError('a positive width', 'broadening', width);
  return { width: checked, kernel: checkChoice(kernel, 'kernel', KERNELS) };
}

export function checkWindow(interval: unknown): [number, number] {
  const [low, high] = checkInterval(interval, 'interval');
  if (!(high - low > 0 && high - low < Infinity)) throw rangeError('low < high', 'interval', interval);
  return [low, high];
}

export function checkEnergies(value: unknown): Float64Array {
  const energies = asDoubles(value, 'energies').slice();
  checkInteger(energies.length, 'the number of energies', 1, MOST_POINTS);
  checkAllFinite(energies, (k) => `energies[${k}]`);
  return energies;
}

export const checkPoints = (points: unknown): number => checkInteger(points, 'points', 2, MOST_POINTS);

/** Evenly spaced, both ends included. */
export function spreadEnergies(
  [low, high]: readonly [number, number],
  { width }: Broadening,
  points?: number,
): Float64Array {
  const resolving = Math.ceil((POINTS_PER_WIDTH * (high - low)) / width) + 1;
  const count = points ?? Math.min(MOST_DEFAULT_POINTS, Math.max(FEWEST_DEFAULT_POINTS, resolving));
  return Float64Array.from({ length: count }, (_, k) =>
    k === count - 1 ? high : low + ((high - low) * k) / (count - 1),
  );
}

/** An orbital that a group lists twice counts once. */
export function checkGroups(value: unknown, size: number): Int32Array[] {
  if (!Array.isArray(value)) throw typeError('an array of groups, each an array of indices,', 'orbitals', value);
  return value.map((group, g) => {
    const sorted = asIndices(group, `orbitals[${g}]`, size).slice().sort();
    if (sorted.length === 0) throw rangeError('at least one orbital', `orbitals[${g}]`, group);
    return sorted.filter((orbital, k) => orbital !== sorted[k - 1]);
  });
}
