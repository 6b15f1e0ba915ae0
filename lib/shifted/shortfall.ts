// Why a solve missed its tolerance, and what to do about it.

export interface Shortfall {
  readonly residual: number;
  readonly tolerance: number;
  /** The cause and the remedy, where they lie with the method. */
  readonly ofMethod?: string;
  /** The least ‖Qb‖ / ‖b‖. */
  readonly unoccupiedShare?: number;
  /** Whether occupied vectors or inner solves add errors of their own. */
  readonly iterates?: boolean;
}

/** Rounding in a Krylov space leaves up to this many times u · (largest eigenvalue) / (distance to the nearest). */
const ROUNDING_REACH = 1e3;

/** For a Krylov space whose eigenvalues reach `spread` times their distance from a shift. */
export function krylovShortfall(residual: number, spread: number, effort: string, alternative: string): string {
  const cause =
    residual > ROUNDING_REACH * Number.EPSILON * spread
      ? `It converges too slowly, and was stopped after ${effort}`
      : `The largest eigenvalue is ${spread.toExponential(0)} times the distance from a shift to the nearest one, ` +
        'and a Krylov space mixes the two, so rounding limits the accuracy';
  return `${cause}. Use method ${alternative}, or raise the tolerance.`;
}

export function missedTolerance({ residual, tolerance, ofMethod, unoccupiedShare = 1, iterates }: Shortfall): string {
  const rounding = ', so rounding limits the accuracy. Raise the tolerance.';
  const cause =
    unoccupiedShare < 1e-3
      ? `A right-hand side is almost wholly occupied (‖Qb‖/‖b‖ = ${unoccupiedShare.toExponential(1)})${rounding}`
      : (ofMethod ?? `A shift is close to an eigenvalue, or the pencil is ill-conditioned${rounding}`);
  const others = iterates
    ? ' Inexact occupied vectors, a wrong gap or inner solves that stall have the same effect.'
    : '';
  return `The residual stays at ${residual.toExponential(1)}, above the tolerance ${tolerance}. ${cause}${others}`;
}
