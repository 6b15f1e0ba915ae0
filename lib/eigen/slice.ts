import type { Mark } from '../pencil/cut';
import { indicesWhere, ranking } from './pairs';
import { type EigenProblem, sizeAt } from './problem';

/** The eigenvalues between two marks. Plain data. */
export interface Slice {
  readonly low: Mark;
  readonly high: Mark;
  /** All of them, unless they are one degenerate level, of which any will do. */
  readonly need: number;
}

export function sliceBetween(low: Mark, high: Mark): Slice {
  return { low, high, need: high.count - low.count };
}

/** How far a computed eigenvalue may stray across a cut, relative to the scale. */
const ROUNDING = 2e-14;
const LEAST_RESIDUAL = 1e-13;
/** Below this width, relative to the scale, a shift inside a slice would be nearly singular. */
export const NARROWEST = 1e-9;

/** How far inside the slice a value lies, relative to the scale. */
function depthIn(problem: EigenProblem, { low, high }: Slice, value: number): number {
  return Math.min(value - low.shift, high.shift - value) / sizeAt(problem, value);
}

export function liesIn(problem: EigenProblem, slice: Slice, value: number): boolean {
  return depthIn(problem, slice, value) > -ROUNDING;
}

/** Whether a computed eigenvalue could lie on either side of a mark. */
export function isAtMark(problem: EigenProblem, { shift }: Mark, value: number): boolean {
  return Math.abs(value - shift) <= ROUNDING * sizeAt(problem, value);
}

/** The residual to aim at: near a cut, small enough to tell on which side the eigenvalue lies. */
export function residualGoal(problem: EigenProblem, slice: Slice, value: number, tolerance: number): number {
  return Math.min(tolerance, Math.max(LEAST_RESIDUAL, depthIn(problem, slice, value) / 10));
}

/** Of the values in the slice that pass the test, the deepest that it needs, in their own order. */
export function members(
  problem: EigenProblem,
  slice: Slice,
  values: Float64Array,
  passes: (index: number) => boolean = () => true,
): number[] {
  const inside = indicesWhere(values, (value, k) => liesIn(problem, slice, value) && passes(k));
  const deepest = ranking(inside.map((k) => -depthIn(problem, slice, values[k]))).slice(0, slice.need);
  return deepest.map((j) => inside[j]).sort((j, k) => j - k);
}
