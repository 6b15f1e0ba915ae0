import type { Space } from '../krylov/basis';
import type { LinearOperator } from '../matrix/operator';
import { type Complex, type FactorCost, Pairing } from '../native/addon';
import type { Block } from '../native/block';
import type { Context } from '../native/context';
import { columnNorms } from '../native/dense-kernels';
import type { Sparse } from '../native/sparse';
import type { Countable } from '../pencil/cut';
import { MatrixPencil } from '../pencil/matrix-pencil';
import type { OperatorPencil, ShiftedSolver } from '../pencil/operator-pencil';
import { type SpectrumSketch, sketchSpectrum } from '../pencil/spectrum';

/** What a problem offers if its matrices can be factored. */
export interface Factorable extends Countable {
  /** A, and B unless it is the identity. */
  readonly matrices: readonly Sparse[];
  requireDefinite(context: Context): Promise<void>;
  symbolic(context: Context): Promise<{ readonly facts: FactorCost }>;
  factorBytes(context: Context, complexShift: boolean): Promise<number>;
}

/** Ritz vectors x with their images Bx, and the residual vectors. */
export interface Residuals {
  readonly values: Float64Array;
  readonly vectors: Block;
  readonly images: Block;
  readonly residualVectors: Block;
}

/**
 * Ax = λBx or ABx = λx, for Hermitian A and positive definite B. Both are self-adjoint under B, and the algorithms
 * tell them apart only through `inputs` and `masses`.
 */
export interface EigenProblem {
  readonly size: number;
  readonly isComplex: boolean;
  /** A typical size of the eigenvalues. */
  readonly scale: number;
  readonly pairing: Pairing;
  readonly a: LinearOperator;
  readonly b: LinearOperator | undefined;
  readonly factorable: Factorable | undefined;
  space(context: Context): Space;
  relativeResiduals(context: Context, pairs: Residuals): Promise<Float64Array>;
  /** (A − zB)⁻¹ or (AB − z)⁻¹. */
  shiftedSolver(context: Context, z: Complex, goal: number): Promise<ShiftedSolver>;
  sketch(context: Context): Promise<SpectrumSketch>;
}

export type FactorableProblem = EigenProblem & { readonly factorable: Factorable };

export function isFactorable(problem: EigenProblem): problem is FactorableProblem {
  return problem.factorable !== undefined;
}

/** What A is applied to, and what the result is tested against. */
export function inputs({ pairing }: EigenProblem, vectors: Block, images: Block): Block {
  return pairing === Pairing.Pencil ? vectors : images;
}

/** What λ multiplies, and so what a shifted solve takes. */
export function masses({ pairing }: EigenProblem, vectors: Block, images: Block): Block {
  return pairing === Pairing.Pencil ? images : vectors;
}

export function applyA(context: Context, { a }: EigenProblem, y: Block, x: Block): Promise<void> {
  context.work.products += x.cols;
  return a.apply(context, y, x);
}

/** ‖r‖ / ((‖A‖ + |λ|‖B‖)‖x‖), with ‖B‖ = `weight` and ‖A‖ = scale · weight. */
export async function normwiseResiduals(
  context: Context,
  pairs: Residuals,
  scale: number,
  weight: number,
): Promise<Float64Array> {
  const lengths = await columnNorms(context, pairs.vectors);
  const norms = await columnNorms(context, pairs.residualVectors);
  return norms.map((norm, j) => norm / lengths[j] / weight / (scale + Math.abs(pairs.values[j])));
}

export function pencilProblem(pencil: OperatorPencil): EigenProblem {
  return {
    size: pencil.size,
    isComplex: pencil.isComplex,
    scale: pencil.scale,
    pairing: Pairing.Pencil,
    a: pencil.h,
    b: pencil.hasOverlap ? pencil.s : undefined,
    factorable: pencil instanceof MatrixPencil ? pencil : undefined,
    space: (context) => pencil.space(context),
    relativeResiduals: (context, pairs) => normwiseResiduals(context, pairs, pencil.scale, pencil.norms[1]),
    shiftedSolver: (context, z, goal) => pencil.shiftedSolver(context, z, goal),
    sketch: (context) => sketchSpectrum(context, pencil),
  };
}

/** The size of an eigenvalue at x, for relative measures. */
export function sizeAt({ scale }: Pick<EigenProblem, 'scale'>, x: number): number {
  return scale + Math.abs(x);
}

export function vectorBytes({ size, isComplex }: EigenProblem): number {
  return size * (isComplex ? 16 : 8);
}
