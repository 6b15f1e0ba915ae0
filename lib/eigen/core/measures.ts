// When a pair has converged. Sizes and backward errors are those of pencil/weights.ts.
import type { Weights } from '../../pencil/weights';

/** For each pair. */
export interface Measures {
  /** As reported: relative to the norms of the caller's matrices. */
  readonly residuals: Float64Array;
  readonly sizes: Float64Array;
  /** How the size grows with |λ|: the factor by which an error in S is magnified in the value. */
  readonly slopes: Float64Array;
  /** Less what rounding leaves in any case. */
  readonly backwardErrors: Float64Array;
  /** ‖r‖₂. */
  readonly residualNorms: Float64Array;
  /** What is held against the tolerance. */
  readonly misfits: Float64Array;
}

export const MEASURES = ['residuals', 'sizes', 'slopes', 'backwardErrors', 'residualNorms', 'misfits'] as const;

/** The backward error that a few hundred roundings leave in a vector. */
export const ATTAINABLE = 1e-13;
/** Nothing improves on this backward error, though a badly scaled basis can magnify it in the reported residual. */
const EXACT = 4e-15;
/** A backward error whose square, over a gap of a millionth of the size, is as large as rounding. */
const VISIBLE = 3e-11;
/** The rows of an ordinary matrix differ by less than this, so for those the reported residual decides. */
export const LENIENCE = 16;
/** A value that cannot be told from zero is held to this many times the tolerance's accuracy. */
const NEAR_ZERO = 1000;

/**
 * The backward error must meet the tolerance. A value far below its size, as on a fine mesh or beside a stiff spring,
 * needs more: its error is about the square of the residual over a gap, and the gap may be as small as the value.
 */
export function misfitOf(value: number, size: number, backwardError: number): number {
  if (backwardError === 0) return 0;
  const relative = (backwardError * size) / Math.abs(value) || 0;
  return Math.max(backwardError / LENIENCE, Math.min(relative * relative, NEAR_ZERO * backwardError));
}

/** Completes what was measured. `noise` is how many times the usual rounding the problem's own products add. */
export function measuresFrom(
  weights: Pick<Weights, 'least' | 'sizeAt'>,
  values: Float64Array,
  raw: Omit<Measures, 'misfits'>,
  noise?: Float64Array,
): Measures {
  // The value of a state on a row of zeros has no size but what the error in its vector gives it.
  const sizes = raw.sizes.map((size, k) =>
    Math.max(size, weights.least * Math.min(1, (raw.backwardErrors[k] / VISIBLE) ** 2)),
  );
  // A state that also lives on heavy rows carries their rounding into the light ones.
  const carried = (k: number): number =>
    10 * Number.EPSILON * Math.min(1e6, Math.sqrt(sizes[k] / weights.sizeAt(values[k])));
  const backwardErrors = raw.backwardErrors.map((error, k) =>
    Math.max(0, error - (noise?.[k] ?? 1) * ATTAINABLE - carried(k)),
  );
  const misfits = raw.residuals.map((residual, k) =>
    Math.max(
      raw.backwardErrors[k] > EXACT ? residual : Math.min(residual, EXACT),
      misfitOf(values[k], sizes[k], backwardErrors[k]),
    ),
  );
  return {
    ...raw,
    sizes,
    backwardErrors,
    misfits: misfits.map((misfit) => (Number.isNaN(misfit) ? Infinity : misfit)),
  };
}

/** The size of pair k as a count at the nearest point of [low, high] sees it, which may be far below that at its value. */
export function sizeToward(
  { values, sizes, slopes }: Measures & { readonly values: Float64Array },
  k: number,
  low: number,
  high: number,
): number {
  const beyond = Math.max(0, Math.abs(values[k]) - Math.abs(Math.max(low, Math.min(high, values[k]))));
  return Math.max(sizes[k] - beyond * slopes[k], 8 * Number.EPSILON * sizes[k]);
}
