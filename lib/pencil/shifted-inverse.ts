// (H − zS)⁻¹ at one shift and at its conjugate, however it is applied.
import { conjugate } from '../approx/complex';
import { gmres, type IterativeSystem } from '../krylov/gmres';
import { type Complex, Op } from '../native/addon';
import type { Block } from '../native/block';
import type { Context } from '../native/context';
import type { Factorization } from './factor/factorization';

export interface InverseSettings {
  readonly atConjugate?: boolean;
  /** For a factor: the backward error to refine toward. */
  readonly goal?: number;
  /** For an iteration: the relative residual to stop at, which the caller's own residuals must confirm. */
  readonly tolerance?: number;
}

export interface ShiftedInverse extends Disposable {
  readonly bytes: number;
  /** The eigenvalues below a real shift, or −1 if the inverse does not show them. */
  readonly negative: number;
  /** Returns the error reached: a backward error for a factor, and a relative residual for an iteration. */
  solve(context: Context, x: Block, b: Block, settings?: InverseSettings): Promise<number>;
}

/** Takes over the factor. If the matrices are real, conjugation gives the other shift without a transposed copy. */
export function factoredInverse(factor: Factorization, hasComplexMatrices: boolean): ShiftedInverse {
  const conjugating = hasComplexMatrices ? Op.Adjoint : Op.Conjugate;
  return {
    bytes: factor.facts.bytes,
    negative: factor.negative,
    solve: (context, x, b, { atConjugate, goal } = {}) =>
      factor.solve(context, x, b, { op: atConjugate ? conjugating : Op.None, goal }),
    [Symbol.dispose]: () => factor[Symbol.dispose](),
  };
}

export function iterativeInverse(
  z: Complex,
  systemAt: (context: Context, shift: Complex) => IterativeSystem,
): ShiftedInverse {
  const solve: ShiftedInverse['solve'] = async (context, x, b, { atConjugate, tolerance = 1e-12 } = {}) => {
    context.work.solves += b.cols;
    return (await gmres(context, systemAt(context, atConjugate ? conjugate(z) : z), x, b, { tolerance })).residual;
  };
  return { bytes: 0, negative: -1, solve, [Symbol.dispose]: () => {} };
}
