import type { Space } from '../../krylov/basis';
import { gmres } from '../../krylov/gmres';
import type { LinearOperator } from '../../matrix/operator';
import { type Complex, type FactorCost, Pairing } from '../../native/addon';
import { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { columnNorms } from '../../native/kernels/dense';
import type { Sparse } from '../../native/kernels/sparse';
import { realDots } from '../../native/kernels/stack';
import { Frame } from '../../pencil/basis/frame';
import { MatrixPencil } from '../../pencil/matrix-pencil';
import type { OperatorPencil } from '../../pencil/operator-pencil';
import type { ShiftedInverse } from '../../pencil/shifted-inverse';
import { type SpectrumSketch, sketchSpectrum } from '../../pencil/spectrum/estimate';
import type { Countable, InertiaCount } from '../../pencil/spectrum/inertia-count';
import type { Weights } from '../../pencil/weights';
import { type Measures, measuresFrom } from './measures';

/** What a problem offers if its matrices can be factored. */
export interface Factorable extends Countable {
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
  readonly weights: Weights;
  /** As those of a pencil. */
  readonly frame: Frame;
  readonly finite: readonly [InertiaCount, InertiaCount];
  readonly overlapError: number;
  readonly pairing: Pairing;
  readonly a: LinearOperator;
  readonly b: LinearOperator | undefined;
  readonly factorable: Factorable | undefined;
  space(context: Context): Space;
  /** The matrices that define it on another machine, and the frame that vectors pass through on the way. */
  readonly portable?: { readonly matrices: readonly Sparse[]; readonly frame: Frame };
  /** The residuals that are reported. */
  relativeResiduals(context: Context, pairs: Residuals): Promise<Float64Array>;
  measures(context: Context, pairs: Residuals): Promise<Measures>;
  /** Bounds on residuals in the norm that bounds eigenvalues, from their 2-norms or else from the vectors. */
  dualNorms(context: Context, norms: Float64Array, residuals: () => Promise<Block>): Promise<Float64Array>;
  /** (A − zB)⁻¹ or (AB − z)⁻¹. */
  inverseAt(context: Context, z: Complex): Promise<ShiftedInverse>;
  sketch(context: Context): Promise<SpectrumSketch>;
}

export type FactorableProblem = EigenProblem &
  Required<Pick<EigenProblem, 'portable'>> & { readonly factorable: Factorable };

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

async function pencilResiduals(context: Context, pencil: OperatorPencil, pairs: Residuals): Promise<Float64Array> {
  const { frame, origin } = pencil;
  const { scale, norms } = origin?.given ?? pencil;
  using vectors = await frame.toCaller(context, pairs.vectors);
  using residualVectors = await frame.rhsToCaller(context, pairs.residualVectors);
  return await normwiseResiduals(context, { ...pairs, vectors, residualVectors }, scale, norms[1]);
}

async function pencilMeasures(context: Context, pencil: OperatorPencil, pairs: Residuals): Promise<Measures> {
  const [{ weights }, { values, vectors, residualVectors }] = [pencil, pairs];
  return measuresFrom(weights, values, {
    residuals: await pencilResiduals(context, pencil, pairs),
    sizes: await weights.sizes(context, values, vectors),
    slopes:
      pencil.hasOverlap || pencil.origin ? await weights.overlapSensitivities(context, vectors) : values.map(() => 1),
    backwardErrors: await weights.backwardErrors(context, values, vectors, residualVectors),
    residualNorms: await columnNorms(context, residualVectors),
  });
}

/** ‖r‖ in the norm of S⁻¹: through the least eigenvalue of S if that is known, and else by a rough solve. */
async function overlapNorms(
  context: Context,
  pencil: OperatorPencil,
  norms: Float64Array,
  residuals: () => Promise<Block>,
): Promise<Float64Array> {
  if (!pencil.hasOverlap || norms.length === 0) return norms;
  if (pencil instanceof MatrixPencil && pencil.overlap.isDefinite) {
    const { bound } = await pencil.overlap.requireDefinite(context);
    return norms.map((norm) => norm / Math.sqrt(bound));
  }
  using r = await residuals();
  using solved = Block.like(r);
  const { residual } = await gmres(context, { apply: (y, x) => pencil.s.apply(context, y, x) }, solved, r, {
    tolerance: 1e-4,
  });
  // Unless the solve converged, what it left may lie where S is as small as rounding.
  const unseen = residual <= 1e-4 ? 0 : residual / Math.sqrt(Number.EPSILON * pencil.norms[1]);
  return (await realDots(context, r, solved)).map((square, k) => 2 * Math.sqrt(Math.abs(square)) + unseen * norms[k]);
}

export function pencilProblem(pencil: OperatorPencil): EigenProblem {
  const { size, isComplex, weights, frame, finite, overlapError, origin } = pencil;
  // A projection is sent as it stands, since repeating it elsewhere could choose other vectors.
  const sent = origin && frame.dropped === 0 ? origin.given : pencil;
  return {
    ...{ size, isComplex, weights, frame, finite, overlapError },
    pairing: Pairing.Pencil,
    a: pencil.h,
    b: pencil.hasOverlap ? pencil.s : undefined,
    factorable: pencil instanceof MatrixPencil ? pencil : undefined,
    portable:
      sent instanceof MatrixPencil
        ? { matrices: sent.matrices, frame: sent === pencil ? new Frame() : frame }
        : undefined,
    space: (context) => pencil.space(context),
    relativeResiduals: (context, pairs) => pencilResiduals(context, pencil, pairs),
    measures: (context, pairs) => pencilMeasures(context, pencil, pairs),
    dualNorms: (context, norms, residuals) => overlapNorms(context, pencil, norms, residuals),
    inverseAt: (context, z) => pencil.inverseAt(context, z),
    sketch: (context) => sketchSpectrum(context, pencil),
  };
}

export const factorable = (pencil: MatrixPencil): FactorableProblem => pencilProblem(pencil) as FactorableProblem;

export const hasInfiniteEigenvalues = ({ finite, size }: EigenProblem): boolean =>
  finite[1].count - finite[0].count < size;

/** The least size that an eigenvalue at x can have. */
export function sizeAt({ weights }: Pick<EigenProblem, 'weights'>, x: number): number {
  return weights.sizeAt(x);
}

export function vectorBytes({ size, isComplex }: EigenProblem): number {
  return size * (isComplex ? 16 : 8);
}
