// (H − zS)⁻¹ at one shift and at its conjugate, however it is applied.

import { conjugate } from '../approx/complex';
import { basisFits, gmres, type IterativeSystem } from '../krylov/gmres';
import { tfqmr } from '../krylov/tfqmr';
import { type Complex, Op } from '../native/addon';
import type { Block } from '../native/block';
import type { Context } from '../native/context';
import type { Factorization } from './factor/factorization';

export interface InverseSettings {
  readonly atConjugate?: boolean;
  /** For a factor: the backward error to refine toward. */
  readonly goal?: number;
  /** For a factor: see SolveSettings. */
  readonly reportsMean?: boolean;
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
    solve: (context, x, b, { atConjugate, goal, reportsMean } = {}) =>
      factor.solve(context, x, b, { op: atConjugate ? conjugating : Op.None, goal, reportsMean }),
    [Symbol.dispose]: () => factor[Symbol.dispose](),
  };
}

export const INNER_SOLVERS = ['gmres', 'tfqmr'] as const;
export type InnerSolver = (typeof INNER_SOLVERS)[number];

/** Unless a `solver` is named: GMRES, which takes fewer products, or TFQMR where a basis would not fit in memory. */
export function iterativeInverse(
  z: Complex,
  systemAt: (context: Context, shift: Complex) => IterativeSystem,
  solver?: InnerSolver,
): ShiftedInverse {
  const solve: ShiftedInverse['solve'] = async (context, x, b, { atConjugate, tolerance = 1e-12 } = {}) => {
    context.work.solves += b.cols;
    const system = systemAt(context, atConjugate ? conjugate(z) : z);
    const byTfqmr = solver ? solver === 'tfqmr' : !basisFits(context, x);
    const first = await (byTfqmr ? tfqmr : gmres)(context, system, x, b, { tolerance });
    if (solver || !byTfqmr || first.residual <= tolerance) return first.residual;
    // Short cycles of GMRES are slow, but cannot break down.
    return (await gmres(context, system, x, b, { tolerance, resumes: first.residual < 1 })).residual;
  };
  return { bytes: 0, negative: -1, solve, [Symbol.dispose]: () => {} };
}
