import type { InertiaCount } from '../../pencil/spectrum/inertia-count';
import { sizeToward } from '../core/measures';
import { type Enclosure, indicesWhere, type Pairs, ranking } from '../core/pairs';
import type { EigenProblem } from '../core/problem';

/** The eigenvalues between two counts. Plain data. */
export interface Slice {
  readonly low: InertiaCount;
  readonly high: InertiaCount;
  /** All of them, unless they are one degenerate level, of which any will do. */
  readonly need: number;
}

export function sliceBetween(low: InertiaCount, high: InertiaCount): Slice {
  return { low, high, need: high.count - low.count };
}

export const isPartial = ({ low, high, need }: Slice): boolean => need < high.count - low.count;

/** Where the pairs of ascending slices, with no eigenvalue between them, are all that there is. */
export function enclosureOf({ finite }: EigenProblem, slices: readonly Slice[]): Enclosure | undefined {
  const [first, last] = [slices[0], slices[slices.length - 1]];
  if (first === undefined) return undefined;
  const [low, high] = [isPartial(first) ? first.high : first.low, isPartial(last) ? last.low : last.high];
  return [
    low.count === finite[0].count ? finite[0].shift : low.shift,
    high.count === finite[1].count ? finite[1].shift : high.shift,
  ];
}

/** How far a computed eigenvalue may stray across a shift, relative to its size. */
const ROUNDING = 3e-15;
const LEAST_RESIDUAL = 1e-13;
/** Below this width, relative to the size of its eigenvalues, a shift inside a slice would be nearly singular. */
export const NARROWEST = 1e-9;

/** How far above a count a value lies, relative to its size. */
export function heightAbove({ shift, nudge = 0 }: InertiaCount, value: number, size: number): number {
  return (value - shift) / size - nudge || 0;
}

function depthIn({ low, high }: Slice, value: number, size: number): number {
  return Math.min(heightAbove(low, value, size), -heightAbove(high, value, size));
}

export function liesIn(slice: Slice, value: number, size: number, slack = ROUNDING): boolean {
  return depthIn(slice, value, size) > -slack;
}

/** The misfit to aim at: near a shift, small enough to tell on which side the eigenvalue lies. */
export function residualGoal(slice: Slice, value: number, size: number, tolerance: number): number {
  return Math.min(tolerance, Math.max(LEAST_RESIDUAL, depthIn(slice, value, size) / 10));
}

/** Of the pairs in the slice that pass the test, the deepest that it needs, in their own order. */
export function members(slice: Slice, pairs: Pairs, passes: (index: number) => boolean = () => true): number[] {
  const depths = pairs.values.map((value, k) =>
    depthIn(slice, value, sizeToward(pairs, k, slice.low.shift, slice.high.shift)),
  );
  const inside = indicesWhere(depths, (depth, k) => depth > -ROUNDING && passes(k));
  const deepest = ranking(inside.map((k) => -depths[k])).slice(0, slice.need);
  return deepest.map((j) => inside[j]).sort((j, k) => j - k);
}
