import type { Complex } from '../../native/addon';

/**
 * Rational approximations on common poles, for a spectrum in [−ratio, −1] ∪ [1, ratio]:
 *
 *     1 / (x − z) ≈ Σ weightsₖ(z) / (x − ξₖ)            for x in [1, ratio] and Re z ≤ 0
 *     step(x)     ≈ stepAtInfinity + Σ stepResiduesₖ / (x − ξₖ)
 *
 * Lists have 2m entries: the poles above the real axis, then their conjugates in the same order.
 */
export interface PoleRule {
  readonly poles: readonly Complex[];
  readonly stepAtInfinity: number;
  readonly stepResidues: readonly Complex[];
  weights(z: Complex): Complex[];
}

export interface PoleFamily {
  /** The pairs of poles at which the errors of both approximations add up to at most `tolerance`, relative. */
  pairsFor(ratio: number, tolerance: number): number;
  rule(ratio: number, pairs: number): PoleRule;
}
