import { conjugate, modulus } from '../../approx/complex';
import type { LinearMap } from '../../krylov/basis';
import { gmres } from '../../krylov/gmres';
import type { DenseMatrix } from '../../matrix/dense';
import { type BlockResult, callOnBlock } from '../../matrix/operator';
import type { Complex } from '../../native/addon';
import type { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { assign, copyOf } from '../../native/kernels/dense';
import { Sparse } from '../../native/kernels/sparse';
import { Shared } from '../../native/ownership';
import { MatrixPencil } from '../../pencil/matrix-pencil';
import type { OperatorPencil } from '../../pencil/operator-pencil';
import type { TaskRunner } from '../../pencil/remote';
import type { Deflation } from './deflation';
import { RealPoles } from './real-poles';
import { ResidualNorms } from './residual-norms';

/** The caller's own (H − zS)⁻¹b, for a complex block b, to about the relative residual `tolerance`. */
export type CustomSolver = (z: Complex, b: DenseMatrix, settings: { readonly tolerance: number }) => BlockResult;

/** Solves at one shift and at its conjugate. */
export interface PoleInverse extends Disposable {
  readonly bytes: number;
  solve(context: Context, x: Block, b: Block, settings: PoleSolve): Promise<void>;
}

export interface PoleSolve {
  /** For a solve that iterates: the relative residual to stop at. */
  readonly tolerance: number;
  readonly atConjugate?: boolean;
  /** For a factor: the backward error to refine toward. */
  readonly goal?: number;
}

interface ProblemParts {
  readonly deflation?: Deflation;
  readonly custom?: CustomSolver;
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

  constructor(
    readonly pencil: OperatorPencil,
    /** The pencil again, if it is to be factored. */
    readonly factored: MatrixPencil | undefined,
    { deflation, custom, cluster, norms, exact }: ProblemParts = {},
  ) {
    super();
    [this.deflation, this.#custom, this.cluster] = [deflation, custom, cluster];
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
  async inverseAt(context: Context, z: Complex, isExact = false): Promise<PoleInverse> {
    const { deflation, exact } = this;
    const factored = isExact && this.factored && exact instanceof MatrixPencil ? exact : this.factored;
    const factor = await factored?.inverseAt(context, z);
    const solve: PoleInverse['solve'] = async (on, x, b, { tolerance, atConjugate, goal }) => {
      if (factor) await factor.solve(on, x, b, { atConjugate, goal });
      else await this.#iterate(on, x, b, atConjugate ? conjugate(z) : z, tolerance);
      await deflation?.projectSolution(on, x);
    };
    return { bytes: factor?.bytes ?? 0, solve, [Symbol.dispose]: () => factor?.[Symbol.dispose]() };
  }

  async #iterate(context: Context, x: Block, b: Block, z: Complex, tolerance: number): Promise<void> {
    const [{ pencil, deflation }, custom] = [this, this.#custom];
    context.work.solves += b.cols;
    if (custom) {
      using given = await pencil.frame.rhsToCaller(context, b);
      using rhs = await copyOf(context, given, true);
      await callOnBlock(context, { y: rhs, x: rhs }, 'solver', (block) => custom({ ...z }, block, { tolerance }));
      using solution = await pencil.frame.fromCaller(context, rhs);
      return await assign(context, x, solution);
    }
    // Kept among the unoccupied states, the system is definite.
    const { h, s } = pencil.weights;
    const byWeights = pencil.preconditioner === undefined && this.isGraded;
    using inverseWeights = byWeights
      ? Sparse.diagonal(h.map((weight, i) => 1 / Math.max(weight + modulus(z) * s[i], pencil.weights.least * s[i])))
      : undefined;
    const approximate: LinearMap | undefined = inverseWeights
      ? (y, v) => inverseWeights.apply(context, y, v)
      : pencil.preconditionerAt(context, z);
    const precondition: LinearMap = async (y, v) => {
      await (approximate ? approximate(y, v) : assign(context, y, v));
      await deflation?.projectSolution(context, y);
    };
    const apply: LinearMap = (y, v) => pencil.applyShifted(context, y, v, z);
    await gmres(context, { apply, precondition: approximate || deflation ? precondition : undefined }, x, b, {
      tolerance,
    });
  }
}

/** How many tasks of `taskBytes` fit beside `fixedBytes`, up to one a thread. */
export function tasksThatFit(context: Context, taskBytes: number, fixedBytes: number, held = 0): number {
  context.requireMemory(fixedBytes + taskBytes, 'One factor with the work space of these right-hand sides', held);
  return Math.max(1, Math.min(context.threads, Math.floor((context.memoryLeft(held) - fixedBytes) / taskBytes)));
}
