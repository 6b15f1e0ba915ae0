import { complex, minus, over, plus, scaled, times } from '../../approx/complex';
import { optimalPoles } from '../../approx/poles/optimal-poles';
import type { PoleRule } from '../../approx/poles/pole-rule';
import { trapezoidPoles } from '../../approx/poles/trapezoid-poles';
import type { Complex } from '../../native/addon';
import type { Region } from '../core/region';

export type PoleMethod = 'poles' | 'contour';

const FAMILIES = { poles: optimalPoles, contour: trapezoidPoles };
/** The bound holds in the eigenbasis. The residual is measured in the 2-norm, and against Qb, not b. */
const SAFETY = 2;

/** A pole rule placed on a region, and the linear algebra of its coefficients. */
export class PoleSet {
  /** The poles above the real axis: one factorization each. */
  readonly upper: readonly Complex[];
  readonly #rule: PoleRule;

  constructor(
    readonly region: Region,
    readonly method: PoleMethod,
    readonly accuracy: number,
  ) {
    const ratio = region.farthest / region.nearest;
    const pairs = FAMILIES[method].pairsFor(ratio, accuracy / SAFETY);
    this.#rule = FAMILIES[method].rule(ratio, pairs);
    this.upper = this.#rule.poles
      .slice(0, pairs)
      .map((pole) => complex(region.origin + region.nearest * pole.re, region.nearest * pole.im));
  }

  /** Q = stepAtInfinity + S · Σ stepResiduesₖ (H − ξₖS)⁻¹. */
  get stepAtInfinity(): number {
    return this.#rule.stepAtInfinity;
  }

  get stepResidues(): Complex[] {
    return this.#rule.stepResidues.map((residue) => scaled(residue, this.region.nearest));
  }

  /** u(z) = Σ weightsₖ (H − ξₖS)⁻¹Qb. */
  weights(z: Complex): Complex[] {
    const { origin, nearest } = this.region;
    return this.#rule.weights(complex((z.re - origin) / nearest, z.im / nearest));
  }

  /**
   * (H − ξₖS)⁻¹Qb as a combination of the solves hⱼ = (H − ξⱼS)⁻¹b and gₖ = (H − ξₖS)⁻¹Shₖ, by the partial fractions
   * of step(x) / (x − ξₖ). No factor has to wait for Qb, so none need be kept.
   */
  projectedSolve(k: number): { onFirst: Complex[]; onSecond: Complex[] } {
    const { poles, stepResidues, stepAtInfinity } = this.#rule;
    const onFirst = poles.map((pole, j) => (j === k ? complex(0) : over(stepResidues[j], minus(pole, poles[k]))));
    onFirst[k] = onFirst.reduce(minus, complex(stepAtInfinity));
    return { onFirst, onSecond: this.stepResidues.map((residue, j) => (j === k ? residue : complex(0))) };
  }
}

/** Turns coefficients of (hₖ, conj hₖ) into coefficients of (Re hₖ, Im hₖ). */
export function onRealParts(coefficients: readonly Complex[]): Complex[] {
  const pairs = coefficients.length / 2;
  const upper = coefficients.slice(0, pairs);
  return [
    ...upper.map((c, k) => plus(c, coefficients[pairs + k])),
    ...upper.map((c, k) => times(complex(0, 1), minus(c, coefficients[pairs + k]))),
  ];
}
