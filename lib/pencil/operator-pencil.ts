import { scaled } from '../approx/complex';
import type { LinearMap, Space } from '../krylov/basis';
import { ColumnLanczos } from '../krylov/column-lanczos';
import { gmres } from '../krylov/gmres';
import type { LinearOperator, Preconditioner } from '../matrix/operator';
import { type Complex, Into } from '../native/addon';
import { Block } from '../native/block';
import type { Context } from '../native/context';
import { ResolventError } from '../native/errors';
import { assign } from '../native/kernels/dense';
import { Sparse } from '../native/kernels/sparse';
import { Shared } from '../native/ownership';
import { Frame } from './basis/frame';
import { History } from './history';
import { iterativeInverse, type ShiftedInverse } from './shifted-inverse';
import { type InertiaCount, wholeSpectrum } from './spectrum/inertia-count';
import type { Weights } from './weights';

export interface OverlapInverse extends Disposable {
  /** x = S⁻¹b. */
  readonly solve: LinearMap;
  /** Turns independent random entries into vectors with no preferred direction under S, as far as that can be done. */
  whiten(x: Block): Promise<void>;
}

/** Stands in for the size of H = 0. */
const LEAST_SCALE = 1e-100;
const OVERLAP_TOLERANCE = 1e-14;

export interface PencilParts {
  /** Of H and S. */
  readonly norms: readonly [number, number];
  readonly weights: Weights;
  readonly preconditioner?: Preconditioner;
  /** By default that of the origin, or else an empty one. */
  readonly history?: History;
  /** For a pencil that was made from the caller's by a change of basis. */
  readonly origin?: { readonly given: OperatorPencil; readonly frame: Frame };
}

/** H and S, as far as their products go. */
export class OperatorPencil extends Shared {
  readonly size: number;
  readonly isComplex: boolean;
  readonly hasOverlap: boolean;
  readonly h: LinearOperator;
  /** The identity if there is no overlap. */
  readonly s: LinearOperator;
  readonly norms: PencilParts['norms'];
  /** ‖H‖/‖S‖. It belongs to the definition of the reported residuals; `weights` say what is small. */
  readonly scale: number;
  readonly weights: Weights;
  readonly preconditioner?: Preconditioner;
  readonly origin: PencilParts['origin'];
  readonly frame: Frame;
  readonly history: History;
  /** Counts that enclose the eigenvalues of the caller's pencil. See working-pencil.ts. */
  finite: readonly [InertiaCount, InertiaCount];
  /** What was added to the diagonal of S to make it definite, as a share of its weights. */
  overlapError = 0;

  constructor(
    h: LinearOperator,
    s: LinearOperator | undefined,
    { norms, weights, preconditioner, history, origin }: PencilParts,
  ) {
    super();
    this.size = h.rows;
    this.hasOverlap = s !== undefined;
    this.h = this.parts.hold(h.retain());
    this.s = this.parts.hold(s?.retain() ?? Sparse.identity(h.rows));
    this.isComplex = this.h.isComplex || this.s.isComplex;
    [this.norms, this.preconditioner, this.origin] = [norms, preconditioner, origin];
    this.scale = norms[0] / norms[1] || LEAST_SCALE;
    this.weights = this.parts.hold(weights.retain());
    this.frame = this.parts.hold(origin?.frame.retain() ?? new Frame());
    this.history = this.parts.hold((history ?? origin?.given.history)?.retain() ?? new History());
    this.finite = wholeSpectrum(this.size);
    for (const part of [preconditioner, origin?.given]) if (part) this.parts.hold(part.retain());
  }

  /** Vectors under the S inner product. */
  space(context: Context): Space {
    const metric = (y: Block, x: Block): Promise<void> => this.s.apply(context, y, x);
    return { size: this.size, isComplex: this.isComplex, metric: this.hasOverlap ? metric : undefined };
  }

  applyH(context: Context, y: Block, x: Block, alpha = 1, into = Into.Replace): Promise<void> {
    context.work.products += x.cols;
    return this.h.apply(context, y, x, alpha, into);
  }

  /** y = (H − zS)x. */
  async applyShifted(context: Context, y: Block, x: Block, z: Complex): Promise<void> {
    await this.applyH(context, y, x);
    if (this.hasOverlap) await this.s.apply(context, y, x, scaled(z, -1), Into.Add);
    else await assign(context, y, x, scaled(z, -1), Into.Add);
  }

  /** y = S⁻¹Hx. */
  async applyQuotient(context: Context, overlap: OverlapInverse, y: Block, x: Block): Promise<void> {
    if (!this.hasOverlap) return await this.applyH(context, y, x);
    using image = Block.like(x);
    await this.applyH(context, image, x);
    await overlap.solve(y, image);
  }

  /** Lanczos on S⁻¹H, for each column of a block of this shape. */
  columnLanczos(context: Context, overlap: OverlapInverse, shape: Block): ColumnLanczos {
    const applyH: LinearMap = (y, x) => this.applyH(context, y, x);
    return new ColumnLanczos(context, shape, applyH, this.hasOverlap ? overlap.solve : undefined);
  }

  preconditionerAt(context: Context, shift: Complex): LinearMap | undefined {
    const { preconditioner } = this;
    return preconditioner && ((y, x) => preconditioner.precondition(context, y, x, shift));
  }

  async overlapInverse(context: Context): Promise<OverlapInverse> {
    const iterate: LinearMap = async (x, b) => {
      const apply: LinearMap = (y, v) => this.s.apply(context, y, v);
      const { residual } = await gmres(context, { apply }, x, b, { tolerance: OVERLAP_TOLERANCE });
      if (residual <= 1e3 * OVERLAP_TOLERANCE) return;
      throw new ResolventError(
        'NOT_CONVERGED',
        `Solves with the operator S stall at a residual of ${residual.toExponential(1)}. Give S as a matrix, or ` +
          "use a method that needs no inverse of it, such as 'lobpcg' or 'jacobi-davidson'.",
      );
    };
    const solve: LinearMap = this.hasOverlap ? iterate : (x, b) => assign(context, x, b);
    return { solve, whiten: async () => {}, [Symbol.dispose]: () => {} };
  }

  async inverseAt(_context: Context, z: Complex): Promise<ShiftedInverse> {
    return iterativeInverse(z, (context, shift) => ({
      apply: (y, x) => this.applyShifted(context, y, x, shift),
      precondition: this.preconditionerAt(context, shift),
    }));
  }
}
