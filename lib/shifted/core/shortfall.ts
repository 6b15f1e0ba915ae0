// Why a solve missed its tolerance, and what to do about it.
import { modulus } from '../../approx/complex';
import type { Complex } from '../../native/addon';
import type { OperatorPencil } from '../../pencil/operator-pencil';
import type { Residual } from './residual-norms';

export interface Shortfall {
  readonly residual: Residual;
  readonly tolerance: number;
  /** The cause and the remedy, where they lie with the method. */
  readonly ofMethod?: string;
  /** The least ‖Qb‖ / ‖b‖. */
  readonly unoccupiedShare?: number;
  /** Whether occupied vectors or inner solves add errors of their own. */
  readonly iterates?: boolean;
}

/** Where a Krylov space stopped. */
interface KrylovEnd {
  readonly residual: number;
  readonly tolerance: number;
  readonly shifts: readonly Complex[];
  /** Its largest eigenvalue, over the distance from a shift to the nearest. */
  readonly spread: number;
  /** Whether the measured residual stopped falling while the method's own estimate went on. */
  readonly isStalled?: boolean;
  /** The work done, and the method to use in its place. */
  readonly effort: string;
  readonly alternative: string;
}

/** Rounding in a Krylov space leaves up to this many times u · spread. */
const ROUNDING_REACH = 1e3;

export const SINGULAR_OVERLAP =
  "S is singular, and this method cannot resolve the infinite eigenvalues. Use solveShifted with method 'auto' or 'direct'.";

export function krylovShortfall({ weights, finite }: OperatorPencil, end: KrylovEnd): string {
  if (finite[1].shift < Infinity) return SINGULAR_OVERLAP;
  // A space that rounding has ruined does not show the small eigenvalues, but the weights do.
  const nearest = end.shifts.reduce((least, z) => Math.min(least, modulus(z)), Infinity);
  const spread = Math.max(end.spread, weights.most / weights.sizeAt(nearest));
  const apartFromSpread = end.isStalled
    ? 'More steps do not lower it, as when S is nearly singular, so rounding limits the accuracy'
    : `It converges too slowly, and was stopped after ${end.effort}`;
  const cause =
    Number.EPSILON * spread < Math.min(end.tolerance, end.residual / ROUNDING_REACH)
      ? apartFromSpread
      : `The largest eigenvalue is ${spread.toExponential(0)} times the distance from a shift to the nearest one, ` +
        'and a Krylov space mixes the two, so rounding limits the accuracy';
  return `${cause}. Use method ${end.alternative}, or raise the tolerance.`;
}

export function missedTolerance({ residual, tolerance, ofMethod, unoccupiedShare = 1, iterates }: Shortfall): string {
  const { judged, reported, scaleFree } = residual;
  const where = reported <= tolerance ? ' once the rows are brought to one scale' : '';
  const rounding = ', so rounding limits the accuracy. Raise the tolerance.';
  const ofPencil =
    scaleFree < Math.min(tolerance, ROUNDING_REACH * Number.EPSILON)
      ? 'The solution is accurate row by row, but rounding in the largest rows of the pencil is large beside b. ' +
        'Normalise the basis functions, or raise the tolerance.'
      : `A shift is close to an eigenvalue, or the pencil is ill-conditioned${rounding}`;
  const cause =
    unoccupiedShare < 1e-3
      ? `A right-hand side is almost wholly occupied (‖Qb‖/‖b‖ = ${unoccupiedShare.toExponential(1)})${rounding}`
      : (ofMethod ?? ofPencil);
  const others = iterates
    ? ' Inexact occupied vectors, a wrong gap or inner solves that stall have the same effect.'
    : '';
  return `The residual stays at ${judged.toExponential(1)}${where}, above the tolerance ${tolerance}. ${cause}${others}`;
}
