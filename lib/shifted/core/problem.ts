import { conjugate, modulus } from '../../approx/complex';
import type { LinearMap } from '../../krylov/basis';
import type { IterativeSystem } from '../../krylov/gmres';
import type { DenseMatrix } from '../../matrix/dense';
import { type BlockResult, callOnBlock } from '../../matrix/operator';
import type { Complex } from '../../native/addon';
import type { Context } from '../../native/context';
import { assign, copyOf } from '../../native/kernels/dense';
import { Sparse } from '../../native/kernels/sparse';
import { Shared } from '../../native/ownership';
import type { Frame } from '../../pencil/basis/frame';
import { MatrixPencil } from '../../pencil/matrix-pencil';
import type { OperatorPencil } from '../../pencil/operator-pencil';
import type { TaskRunner } from '../../pencil/remote';
import { type InnerSolver, iterativeInverse, type ShiftedInverse } from '../../pencil/shifted-inverse';
import type { Deflation } from './deflation';
import { RealPoles } from './real-poles';
import { ResidualNorms } from './residual-norms';

/** The caller's own (H − zS)⁻¹b, for a complex block b, to about the relative residual `tolerance`. */
export type CustomSolver = (z: Complex, b: DenseMatrix, settings: { readonly tolerance: number }) => BlockResult;

interface ProblemParts {
  readonly deflation?: Deflation;
  readonly custom?: CustomSolver;
  readonly innerSolver?: InnerSolver;
  /** Takes the poles of an expansion. */
  readonly cluster?: TaskRunner;
  readonly norms?: ResidualNorms;
  /** The pencil with its own S, if that is singular and was made definite. */
  readonly exact?: MatrixPencil;
}

/** Beyond this ratio of the rows, rounding keeps a plain Krylov space from the default tolerance. */
const GRADED = 1e6;

/** A pencil, with the way that its shifted systems are solved and any occupied vectors that are kept out of them. */
export class ShiftedProblem extends Shared {
  readonly realPoles = this.parts.hold(new RealPoles());
  readonly deflation?: Deflation;
  readonly cluster?: TaskRunner;
  readonly norms: ResidualNorms;
  /** What residuals are measured with. */
  readonly exact: OperatorPencil;
  readonly #custom?: CustomSolver;
  readonly #innerSolver?: InnerSolver;

  constructor(
    readonly pencil: OperatorPencil,
    /** The pencil again, if it is to be factored. */
    readonly factored: MatrixPencil | undefined,
    { deflation, custom, innerSolver, cluster, norms, exact }: ProblemParts = {},
  ) {
    super();
    [this.deflation, this.#custom, this.#innerSolver, this.cluster] = [deflation, custom, innerSolver, cluster];
    this.parts.hold(pencil.retain());
    this.exact = this.parts.hold((exact ?? pencil).retain());
    this.norms = this.parts.hold(norms?.retain() ?? new ResidualNorms());
    if (deflation) this.parts.hold(deflation.retain());
  }

  /** Whether a solve costs far less than the Lanczos method's own iteration. */
  get hasFastSolves(): boolean {
    return Boolean(this.factored ?? this.#custom ?? this.pencil.preconditioner);
  }

  /** Whether some rows are so heavy that an iteration must divide them by their weights. */
  get isGraded(): boolean {
    return this.pencil.weights.most > GRADED * this.pencil.weights.least;
  }

  async factorBytes(context: Context, complexShift = true): Promise<number> {
    return (await this.factored?.factorBytes(context, complexShift)) ?? 0;
  }

  /** `isExact` is for a solve that is the answer itself, and needs no definite S. */
  async inverseAt(context: Context, z: Complex, isExact = false): Promise<ShiftedInverse> {
    const { deflation, exact } = this;
    const factored = isExact && this.factored && exact instanceof MatrixPencil ? exact : this.factored;
    const inverse = (await factored?.inverseAt(context, z)) ?? this.#withoutFactors(z);
    const solve: ShiftedInverse['solve'] = async (on, x, b, settings) => {
      const error = await inverse.solve(on, x, b, settings);
      await deflation?.projectSolution(on, x);
      return error;
    };
    return { ...inverse, solve };
  }

  #withoutFactors(z: Complex): ShiftedInverse {
    const { pencil, deflation } = this;
    if (this.#custom) return customInverse(this.#custom, pencil.frame, z);
    const { h, s, least } = pencil.weights;
    const byWeights = pencil.preconditioner === undefined && this.isGraded;
    const inverseWeights = byWeights
      ? Sparse.diagonal(h.map((weight, i) => 1 / Math.max(weight + modulus(z) * s[i], least * s[i])))
      : undefined;
    const systemAt = (context: Context, shift: Complex): IterativeSystem => {
      const approximate: LinearMap | undefined = inverseWeights
        ? (y, v) => inverseWeights.apply(context, y, v)
        : pencil.preconditionerAt(context, shift);
      // Kept among the unoccupied states, the system is definite.
      const deflated: LinearMap = async (y, v) => {
        await (approximate ? approximate(y, v) : assign(context, y, v));
        await deflation?.projectSolution(context, y);
      };
      return {
        apply: (y, v) => pencil.applyShifted(context, y, v, shift),
        precondition: deflation ? deflated : approximate,
      };
    };
    const inverse = iterativeInverse(z, systemAt, this.#innerSolver);
    return { ...inverse, [Symbol.dispose]: () => inverseWeights?.[Symbol.dispose]() };
  }
}

/** The error of its solves is not known, so it is given as NaN. */
function customInverse(solver: CustomSolver, frame: Frame, z: Complex): ShiftedInverse {
  const solve: ShiftedInverse['solve'] = async (context, x, b, { atConjugate, tolerance = 0 } = {}) => {
    context.work.solves += b.cols;
    const shift = atConjugate ? conjugate(z) : z;
    using given = await frame.rhsToCaller(context, b);
    using rhs = await copyOf(context, given, true);
    await callOnBlock(context, rhs, rhs, 'solver', (block) => solver({ ...shift }, block, { tolerance }));
    using solution = await frame.fromCaller(context, rhs);
    await assign(context, x, solution);
    return Number.NaN;
  };
  return { bytes: 0, negative: -1, solve, [Symbol.dispose]: () => {} };
}

/** How many tasks of `taskBytes` fit beside `fixedBytes`, up to one a thread. */
export function tasksThatFit(context: Context, taskBytes: number, fixedBytes: number, held = 0): number {
  context.requireMemory(fixedBytes + taskBytes, 'One factor with the work space of these right-hand sides', held);
  return Math.max(1, Math.min(context.threads, Math.floor((context.memoryLeft(held) - fixedBytes) / taskBytes)));
}
