import { Block } from '../native/block';
import type { Context } from '../native/context';
import { add, assign, columnNorms, hermitianEigen, product, zeros } from '../native/dense-kernels';
import { Basis, type Space } from './basis';

/** y = A·x for an A that is Hermitian in the space's metric; `image` is metric·x. */
export type LanczosOperator = (y: Block, x: Block, image: Block) => Promise<void>;

export interface RitzPairs extends Disposable {
  /** Ascending. */
  readonly values: Float64Array;
  /** ‖Ax − θx‖ in the metric, so each value is within this of an eigenvalue. */
  readonly residuals: Float64Array;
  /** In the Lanczos basis. */
  readonly coordinates: Block;
}

/** Block Lanczos with full reorthogonalisation: A·V = V·T + (newest block)·(its rows of T). */
export class Lanczos implements Disposable {
  readonly basis: Basis;
  /** Basis vectors that A has been applied to. */
  steps = 0;
  /** Where the block before the newest begins. */
  #previous = 0;
  #projection: Block = Block.create(0, 0, false);

  constructor(
    readonly context: Context,
    space: Space,
    readonly operator: LanczosOperator,
    capacity: number,
  ) {
    this.basis = new Basis(context, space, capacity);
  }

  /** Whether the basis spans the whole space, which makes the Ritz pairs exact. */
  get exhausted(): boolean {
    return this.steps === this.basis.space.size;
  }

  /** Applies A to the newest block. The first is whatever the caller has appended to the basis. */
  async step(): Promise<void> {
    const { context, basis } = this;
    const [begin, end] = [this.steps, basis.count];
    using w = Block.like(basis.vectors(begin, end));
    await this.operator(w, basis.vectors(begin, end), basis.images(begin, end));
    // The three-term recurrence removes nearly all of w, so one full pass afterwards is enough.
    using recent = await basis.project(w, this.#previous, end);
    using coefficients = await basis.append(w);
    await add(context, coefficients.rowRange(this.#previous, end), recent);
    await this.#reserve(basis.count);
    await assign(context, this.#projection.rowRange(0, basis.count).columnRange(begin, end), coefficients);
    [this.#previous, this.steps] = [begin, end];
  }

  async ritzPairs(): Promise<RitzPairs> {
    const { context, steps } = this;
    const columns = this.#projection.columnRange(0, steps);
    const coordinates = Block.create(steps, steps, columns.isComplex);
    const values = await hermitianEigen(context, coordinates, columns.rowRange(0, steps));
    using leak = await product(context, columns.rowRange(steps, this.basis.count), coordinates);
    const residuals = await columnNorms(context, leak);
    return { values, residuals, coordinates, [Symbol.dispose]: (): void => coordinates[Symbol.dispose]() };
  }

  [Symbol.dispose](): void {
    this.basis[Symbol.dispose]();
    this.#projection[Symbol.dispose]();
  }

  async #reserve(size: number): Promise<void> {
    const old = this.#projection;
    if (size <= old.rows) return;
    this.#projection = await zeros(this.context, 2 * size, 2 * size, this.basis.space.isComplex);
    await assign(this.context, this.#projection.rowRange(0, old.rows).columnRange(0, old.cols), old);
    old[Symbol.dispose]();
  }
}
