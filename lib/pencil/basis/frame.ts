// The basis that the algorithms work in, as seen from the caller's: x = Z·x̃, so that H̃ = Z*HZ and S̃ = Z*SZ.
import type { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { adjoint, product } from '../../native/kernels/dense';
import { Sparse } from '../../native/kernels/sparse';
import { Shared } from '../../native/ownership';

/** Returns a block for the caller to dispose. */
type FrameMap = (context: Context, x: Block) => Promise<Block>;

const view: FrameMap = async (_context, x) => x.columnRange(0, x.cols);

/** Z = I. */
export class Frame extends Shared {
  /** The directions that `overlapThreshold` removed. */
  readonly dropped: number = 0;
  /** Z·x, for eigenvectors and solutions. */
  readonly toCaller: FrameMap = view;
  /** The x̃ whose image is nearest x. */
  readonly fromCaller: FrameMap = view;
  /** Z*b, for right-hand sides. */
  readonly rhsFromCaller: FrameMap = view;
  /** The inverse of that, for residuals. */
  readonly rhsToCaller: FrameMap = view;

  get isIdentity(): boolean {
    return this.toCaller === view;
  }
}

/** Z = diag(scales), which is its own adjoint. They are powers of two, so no map rounds. */
export class ScaledFrame extends Frame {
  readonly #forward: Sparse;
  readonly #backward: Sparse;
  override readonly toCaller: FrameMap = (context, x) => this.#forward.times(context, x);
  override readonly fromCaller: FrameMap = (context, x) => this.#backward.times(context, x);
  override readonly rhsFromCaller: FrameMap = this.toCaller;
  override readonly rhsToCaller: FrameMap = this.fromCaller;

  constructor(readonly scales: Float64Array) {
    super();
    this.#forward = this.parts.hold(Sparse.diagonal(scales));
    this.#backward = this.parts.hold(Sparse.diagonal(scales.map((scale) => 1 / scale)));
  }
}

/** Z has fewer columns than rows, and Z*SZ = I. */
export class ProjectedFrame extends Frame {
  override readonly dropped: number;
  override readonly toCaller: FrameMap = (context, x) => product(context, this.basis, x);
  override readonly fromCaller: FrameMap = (context, x) => product(context, adjoint(this.images), x);
  override readonly rhsFromCaller: FrameMap = (context, b) => product(context, adjoint(this.basis), b);
  override readonly rhsToCaller: FrameMap = (context, b) => product(context, this.images, b);

  /** Takes over Z and SZ. */
  constructor(
    readonly basis: Block,
    private readonly images: Block,
  ) {
    super();
    this.parts.hold(basis);
    this.parts.hold(images);
    this.dropped = basis.rows - basis.cols;
  }
}
