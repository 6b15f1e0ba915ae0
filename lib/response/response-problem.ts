// [0 K; M 0](y, x) = λ(y, x) as KMψ = λ²ψ, which is self-adjoint under a positive definite M. Then y = λψ and x = Mψ.

import { scaled } from '../approx/complex';
import { type Measures, measuresFrom } from '../eigen/core/measures';
import { imageOf } from '../eigen/core/pairs';
import { applyA, type EigenProblem, normwiseResiduals, type Residuals } from '../eigen/core/problem';
import type { Space } from '../krylov/basis';
import { DenseHermitian } from '../matrix/dense-hermitian';
import { isMatrix, type LinearOperator } from '../matrix/operator';
import { type Complex, Into, Pairing, type Scalar } from '../native/addon';
import type { Block } from '../native/block';
import type { Context } from '../native/context';
import { hasCode, ResolventError } from '../native/errors';
import { add, columnNorms, columnSums } from '../native/kernels/dense';
import { Sparse } from '../native/kernels/sparse';
import { Lazy, type Scope, Shared } from '../native/ownership';
import { Frame, ScaledFrame } from '../pencil/basis/frame';
import { Rescaled, scalesFor } from '../pencil/basis/working-pencil';
import { MatrixPencil } from '../pencil/matrix-pencil';
import { type Probed, probe } from '../pencil/probe';
import { iterativeInverse, type ShiftedInverse } from '../pencil/shifted-inverse';
import { type SpectrumSketch, sketchOperator } from '../pencil/spectrum/estimate';
import { type InertiaCount, wholeSpectrum } from '../pencil/spectrum/inertia-count';
import { rowWeightedSquares, Weights } from '../pencil/weights';
import { AugmentedSystem } from './augmented';

const LEAST_SCALE = 1e-100;

/** One of K and M, as the algorithms see it. */
type Half = Pick<Probed, 'operator' | 'norm' | 'weights'>;

/**
 * The algorithms work on D⁻¹KD⁻¹ and DMD, which have the same λ², with ψ = Dψ̃. In the terms of pencil/weights.ts the
 * problem is Kx = λ²M⁻¹x, so the weights of its overlap are the inverses of those of M.
 */
export class ResponseProblem extends Shared implements EigenProblem {
  readonly size: number;
  readonly isComplex: boolean;
  readonly pairing = Pairing.Product;
  readonly a: LinearOperator;
  readonly b: LinearOperator;
  readonly weights: Weights;
  readonly finite: readonly [InertiaCount, InertiaCount];
  readonly overlapError = 0;
  readonly factorable: AugmentedSystem | undefined;
  readonly portable: EigenProblem['portable'];
  readonly #sketch = new Lazy<SpectrumSketch>();

  /** With `swapped`, K is the caller's M and M the caller's K, which is the definite one. */
  constructor(
    private readonly given: readonly [Half, Half],
    private readonly working: readonly [Half, Half],
    readonly frame: Frame,
    readonly swapped: boolean,
    mayFactor: boolean,
  ) {
    super();
    const [k, m] = working;
    [this.a, this.b] = [k.operator, m.operator];
    this.size = this.a.rows;
    this.isComplex = this.a.isComplex || this.b.isComplex;
    this.weights = this.parts.hold(
      new Weights(
        k.weights,
        m.weights.map((weight) => 1 / weight),
      ),
    );
    this.finite = wholeSpectrum(this.size);
    if (!mayFactor || !isMatrix(this.a) || !isMatrix(this.b)) return;
    this.factorable = this.parts.hold(new AugmentedSystem(this.a, this.b, this.weights));
    this.portable = { matrices: given.map(({ operator }) => operator).filter(isMatrix), frame };
  }

  space(context: Context): Space {
    return {
      size: this.size,
      isComplex: this.isComplex,
      metric: (y, x) => this.b.apply(context, y, x),
      isDefinite: this.factorable !== undefined,
    };
  }

  /** Equation (10) of Teng and Lu. The lower half of the residual, My − λx, is zero by construction. */
  async paperResiduals(
    context: Context,
    { values, vectors, images, residualVectors }: Residuals,
  ): Promise<Float64Array> {
    const [psi, phi, r] = await context.map([vectors, images, residualVectors], async (block, k) => {
      using own = await (k === 1 ? this.frame.rhsToCaller(context, block) : this.frame.toCaller(context, block));
      return await columnSums(context, own);
    });
    const norm = Math.max(this.given[0].norm, this.given[1].norm);
    return values.map((square, j) => {
      const lambda = Math.sqrt(Math.abs(square));
      return r[j] / ((norm + lambda) * (lambda * psi[j] + phi[j]));
    });
  }

  /** The paper's residual shrinks when K and M differ in scale, so one that does not must converge too. */
  async relativeResiduals(context: Context, pairs: Residuals): Promise<Float64Array> {
    const normwise = await normwiseResiduals(
      context,
      pairs,
      this.working[0].norm * this.working[1].norm || LEAST_SCALE,
      1,
    );
    return (await this.paperResiduals(context, pairs)).map((residual, j) => Math.max(residual, normwise[j]));
  }

  async measures(context: Context, pairs: Residuals): Promise<Measures> {
    const [{ weights }, { values, vectors, images, residualVectors }] = [this, pairs];
    const ofK = await weights.sizes(context, new Float64Array(values.length), images);
    const ofM = await rowWeightedSquares(context, vectors, this.working[1].weights);
    // Forming x = Mψ rounds at the size of |M||ψ|, which is far more than x where M is nearly singular.
    const ofInverse = await weights.overlapSensitivities(context, images);
    const raw = {
      residuals: await this.relativeResiduals(context, pairs),
      sizes: ofK.map((size, j) => size * Math.sqrt(Math.max(1, ofM[j])) + Math.abs(values[j]) * ofM[j]),
      slopes: ofM,
      backwardErrors: await weights.backwardErrors(context, values, images, residualVectors),
      residualNorms: await columnNorms(context, residualVectors),
    };
    return measuresFrom(
      weights,
      values,
      raw,
      ofM.map((square, j) => Math.sqrt(Math.max(1, square / ofInverse[j]))),
    );
  }

  /** ‖r‖ in the norm of M. */
  async dualNorms(_context: Context, norms: Float64Array): Promise<Float64Array> {
    return norms.map((norm) => norm * Math.sqrt(2 * this.working[1].norm));
  }

  async inverseAt(context: Context, z: Complex): Promise<ShiftedInverse> {
    if (this.factorable) return await this.factorable.inverseAt(context, z);
    return iterativeInverse(z, (on, shift) => ({
      apply: async (y, x) => {
        using image = await imageOf(on, this, x);
        await applyA(on, this, y, image);
        await add(on, y, x, scaled(shift, -1));
      },
    }));
  }

  sketch(context: Context): Promise<SpectrumSketch> {
    return this.#sketch.get(() =>
      sketchOperator(context, this.space(context), (y, _x, image) => this.a.apply(context, y, image)),
    );
  }
}

/** a + sign · b, for operators. */
class OperatorSum extends Shared implements LinearOperator {
  readonly rows: number;
  readonly isComplex: boolean;

  constructor(
    private readonly a: LinearOperator,
    private readonly b: LinearOperator,
    private readonly sign: number,
  ) {
    super();
    [this.rows, this.isComplex] = [a.rows, a.isComplex || b.isComplex];
  }

  async apply(context: Context, y: Block, x: Block, alpha: Scalar = 1, into = Into.Replace): Promise<void> {
    await this.a.apply(context, y, x, alpha, into);
    await this.b.apply(
      context,
      y,
      x,
      typeof alpha === 'number' ? this.sign * alpha : scaled(alpha, this.sign),
      Into.Add,
    );
  }
}

/** K = A − B and M = A + B. */
export async function fromAB(
  context: Context,
  givenA: LinearOperator,
  givenB: LinearOperator,
  scope: Scope,
): Promise<LinearOperator[]> {
  if (givenA instanceof DenseHermitian && givenB instanceof DenseHermitian)
    return await context.map([-1, 1], async (sign) =>
      scope.hold(await DenseHermitian.sum(context, givenA, givenB, sign)),
    );
  const [a, b] = [
    scope.hold(await probe(context, givenA, 'A')).operator,
    scope.hold(await probe(context, givenB, 'B')).operator,
  ];
  return await context.map([-1, 1], async (sign) => {
    if (!isMatrix(a) || !isMatrix(b)) return new OperatorSum(a, b, sign);
    return scope.hold(
      await Sparse.sum(context, [
        { weight: 1, matrix: a },
        { weight: sign, matrix: b },
      ]),
    );
  });
}

/** By inertia for a matrix that may be factored, and otherwise as far as a short Lanczos run can tell. */
async function isDefinite(context: Context, operator: LinearOperator, mayFactor: boolean): Promise<boolean> {
  if (!mayFactor || !isMatrix(operator)) {
    const space = { size: operator.rows, isComplex: operator.isComplex };
    return (await sketchOperator(context, space, (y, x) => operator.apply(context, y, x), 40)).nodes[0] > 0;
  }
  using pencil = await MatrixPencil.of(context, operator, operator);
  try {
    await pencil.requireDefinite(context);
    return true;
  } catch (error) {
    if (hasCode(error, 'NOT_POSITIVE_DEFINITE')) return false;
    throw error;
  }
}

/** K and M with the rows of M brought to one size, and the frame that undoes it. The scope holds them. */
export async function balanced(
  context: Context,
  given: readonly [Half, Half],
  scope: Scope,
): Promise<[[Half, Half], Frame]> {
  const { operator, weights } = given[1];
  const scales = scalesFor(isMatrix(operator) ? await operator.diagonalEntries(context) : weights);
  if (scales === undefined) return [[...given], scope.hold(new Frame())];
  const frames = [scales.map((scale) => 1 / scale), scales].map((own) => scope.hold(new ScaledFrame(own)));
  const [k, m] = await context.map(given, async (half, j) => {
    const scaled = isMatrix(half.operator)
      ? scope.hold(await half.operator.scaled(context, frames[j].scales))
      : new Rescaled(frames[j], half.operator);
    const own = isMatrix(scaled)
      ? await scaled.rowWeights(context)
      : half.weights.map((weight, i) => weight * frames[j].scales[i] ** 2);
    return {
      operator: scaled,
      weights: own,
      norm: isMatrix(scaled) ? scaled.norm : own.reduce((a, b) => Math.max(a, b)),
    };
  });
  return [[k, m], frames[1]];
}

export async function responseProblem(
  context: Context,
  operators: readonly LinearOperator[],
  mayFactor: boolean,
  scope: Scope,
): Promise<ResponseProblem> {
  const given = [
    scope.hold(await probe(context, operators[0], 'K')),
    scope.hold(await probe(context, operators[1], 'M')),
  ];
  for (const swapped of [false, true]) {
    const [k, m] = swapped ? [given[1], given[0]] : given;
    if (m.least <= 0) continue;
    const [working, frame] = await balanced(context, [k, m], scope);
    if (await isDefinite(context, working[1].operator, mayFactor)) {
      return scope.hold(new ResponseProblem([k, m], working, frame, swapped, mayFactor));
    }
  }
  throw new ResolventError(
    'NOT_POSITIVE_DEFINITE',
    'Neither K = A − B nor M = A + B is positive definite, so λ² may be complex. Check whether the matrices are K and ' +
      'M or A and B, and that the reference state is stable.',
  );
}
