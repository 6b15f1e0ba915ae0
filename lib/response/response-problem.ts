// [0 K; M 0](y, x) = λ(y, x) as KMψ = λ²ψ, which is self-adjoint under a positive definite M. Then y = λψ and x = Mψ.
import { conjugate, scaled } from '../approx/complex';
import { type EigenProblem, normwiseResiduals, type Residuals } from '../eigen/problem';
import type { LinearMap, Space } from '../krylov/basis';
import { gmres } from '../krylov/gmres';
import { isMatrix, type LinearOperator } from '../matrix/operator';
import { type Complex, Into, Pairing, type Scalar } from '../native/addon';
import { Block } from '../native/block';
import type { Context } from '../native/context';
import { add, columnSums } from '../native/dense-kernels';
import { hasCode, ResolventError } from '../native/errors';
import { Lazy, type Scope, Shared } from '../native/ownership';
import { Sparse } from '../native/sparse';
import { MatrixPencil } from '../pencil/matrix-pencil';
import type { ShiftedSolver } from '../pencil/operator-pencil';
import { type Probed, probe } from '../pencil/probe';
import { type SpectrumSketch, sketchOperator } from '../pencil/spectrum';
import { Weights } from '../pencil/weights';
import { AugmentedSystem } from './augmented';

const LEAST_SCALE = 1e-100;

export class ResponseProblem implements EigenProblem {
  readonly size: number;
  readonly isComplex: boolean;
  readonly scale: number;
  readonly pairing = Pairing.Product;
  readonly a: LinearOperator;
  readonly b: LinearOperator;
  /** ‖[0 K; M 0]‖₁. */
  readonly #norm: number;
  readonly #sketch = new Lazy<SpectrumSketch>();

  /** With `swapped`, `k` is the caller's M and `m` the caller's K, which is the definite one. */
  constructor(
    k: Probed,
    m: Probed,
    readonly swapped: boolean,
    readonly factorable: AugmentedSystem | undefined,
  ) {
    [this.a, this.b] = [k.operator, m.operator];
    this.size = this.a.rows;
    this.isComplex = this.a.isComplex || this.b.isComplex;
    this.scale = k.norm * m.norm || LEAST_SCALE;
    this.#norm = Math.max(k.norm, m.norm);
  }

  space(context: Context): Space {
    return { size: this.size, isComplex: this.isComplex, metric: (y, x) => this.b.apply(context, y, x) };
  }

  /** Equation (10) of Teng and Lu. The lower half of the residual, My − λx, is zero by construction. */
  async paperResiduals(
    context: Context,
    { values, vectors, images, residualVectors }: Residuals,
  ): Promise<Float64Array> {
    const [psi, phi, r] = await context.map([vectors, images, residualVectors], (block) => columnSums(context, block));
    return values.map((square, j) => {
      const lambda = Math.sqrt(Math.abs(square));
      return r[j] / ((this.#norm + lambda) * (lambda * psi[j] + phi[j]));
    });
  }

  /** The paper's residual shrinks when K and M differ in scale, so one that does not must converge too. */
  async relativeResiduals(context: Context, pairs: Residuals): Promise<Float64Array> {
    const normwise = await normwiseResiduals(context, pairs, this.scale, 1);
    return (await this.paperResiduals(context, pairs)).map((residual, j) => Math.max(residual, normwise[j]));
  }

  async shiftedSolver(context: Context, z: Complex, goal: number): Promise<ShiftedSolver> {
    if (this.factorable) return await this.factorable.shiftedSolver(context, z, goal);
    const solve: ShiftedSolver['solve'] = async (on, x, b, atConjugate) => {
      using image = Block.like(x);
      const apply: LinearMap = async (y, v) => {
        await this.b.apply(on, image, v);
        await this.a.apply(on, y, image);
        await add(on, y, v, scaled(atConjugate ? conjugate(z) : z, -1));
        on.work.products += v.cols;
      };
      await gmres(on, { apply }, x, b, { tolerance: goal });
      on.work.solves += b.cols;
    };
    return { solve, [Symbol.dispose]: () => {} };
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
async function isDefinite(context: Context, { operator, least }: Probed, mayFactor: boolean): Promise<boolean> {
  if (least <= 0) return false;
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
    if (!(await isDefinite(context, m, mayFactor))) continue;
    const [a, b] = [k.operator, m.operator];
    return new ResponseProblem(
      k,
      m,
      swapped,
      mayFactor && isMatrix(a) && isMatrix(b)
        ? scope.hold(
            new AugmentedSystem(
              a,
              b,
              scope.hold(
                new Weights(
                  k.weights,
                  m.weights.map((w) => 1 / w),
                ),
              ),
            ),
          )
        : undefined,
    );
  }
  throw new ResolventError(
    'NOT_POSITIVE_DEFINITE',
    'Neither K = A − B nor M = A + B is positive definite, so λ² may be complex. Check whether the matrices are K and ' +
      'M or A and B, and that the reference state is stable.',
  );
}
