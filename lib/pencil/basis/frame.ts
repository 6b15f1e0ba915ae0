// The basis that the algorithms work in, as seen from the caller's: x = Z·x̃, so that H̃ = Z*HZ and S̃ = Z*SZ.
import type { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { adjoint, product } from '../../native/kernels/dense';
import { Sparse } from '../../native/kernels/sparse';
import { Shared } from '../../native/ownership';

/** Z = I. Each map returns a block for the caller to dispose, which here is a view of its argument. */
export class Frame extends Shared {
  /** The directions that `overlapThreshold` removed. */
  readonly dropped: number = 0;

  /** Z·x, for eigenvectors and solutions. */
  async toCaller(_context: Context, x: Block): Promise<Block> {
    return x.columnRange(0, x.cols);
  }

  /** The x̃ whose image is nearest x. */
  async fromCaller(_context: Context, x: Block): Promise<Block> {
    return x.columnRange(0, x.cols);
  }

  /** Z*b, for right-hand sides. */
  async rhsFromCaller(_context: Context, b: Block): Promise<Block> {
    return b.columnRange(0, b.cols);
  }

  /** The inverse of that, for residuals. */
  async rhsToCaller(_context: Context, b: Block): Promise<Block> {
    return b.columnRange(0, b.cols);
  }
}

/** Z = diag(scales). They are powers of two, so no map rounds. */
export class ScaledFrame extends Frame {
  readonly #forward: Sparse;
  readonly #backward: Sparse;

  constructor(readonly scales: Float64Array) {
    super();
    this.#forward = this.parts.hold(Sparse.diagonal(scales));
    this.#backward = this.parts.hold(Sparse.diagonal(scales.map((scale) => 1 / scale)));
  }

  override toCaller(context: Context, x: Block): Promise<Block> {
    return this.#forward.times(context, x);
  }

  override fromCaller(context: Context, x: Block): Promise<Block> {
    return this.#backward.times(context, x);
  }

  override rhsFromCaller(context: Context, b: Block): Promise<Block> {
    return this.#forward.times(context, b);
  }

  override rhsToCaller(context: Context, b: Block): Promise<Block> {
    return this.#backward.times(context, b);
  }
}

/** Z has fewer columns than rows, and Z*SZ = I. */
export class ProjectedFrame extends Frame {
  override readonly dropped: number;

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

  override toCaller(context: Context, x: Block): Promise<Block> {
    return product(context, this.basis, x);
  }

  override fromCaller(context: Context, x: Block): Promise<Block> {
    return product(context, adjoint(this.images), x);
  }

  override rhsFromCaller(context: Context, b: Block): Promise<Block> {
    return product(context, adjoint(this.basis), b);
  }

  override rhsToCaller(context: Context, b: Block): Promise<Block> {
    return product(context, this.images, b);
  }
}
