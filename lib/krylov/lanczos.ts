import { Block } from '../native/block';
import type { Context } from '../native/context';
import { bandValues, hermitianEigen } from '../native/kernels/decompositions';
import {
  add,
  assign,
  columnNorms,
  diagonalMatrix,
  fillZero,
  product,
  scaleColumns,
  selectColumns,
  zeros,
} from '../native/kernels/dense';
import { Shared } from '../native/ownership';
import { Basis, type Space } from './basis';
import { OrthogonalityWatch } from './orthogonality';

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

export interface LanczosSettings {
  readonly seed?: number;
  /** Reorthogonalise only when the loss of orthogonality passes this. Default: at every step. */
  readonly allowedLoss?: number;
}

/** Block Lanczos: A·V = V·T + (newest block)·(its rows of T). */
export class Lanczos extends Shared {
  readonly basis: Basis;
  /** Basis vectors that A has been applied to. */
  steps = 0;
  /** Locked vectors come first in the basis, and have no part in T. */
  #locked = 0;
  /** Where the block before the newest begins. */
  #previous = 0;
  #bandwidth = 0;
  #projection: Block = Block.create(0, 0, false);
  readonly #watch: OrthogonalityWatch | undefined;

  constructor(
    readonly context: Context,
    space: Space,
    readonly operator: LanczosOperator,
    capacity: number,
    { seed, allowedLoss }: LanczosSettings = {},
  ) {
    super();
    this.basis = this.parts.hold(new Basis(context, space, capacity, seed));
    this.#watch =
      allowedLoss === undefined ? undefined : this.parts.hold(new OrthogonalityWatch(this.basis, allowedLoss));
    this.parts.hold({ [Symbol.dispose]: () => this.#projection[Symbol.dispose]() });
  }

  /** Whether the basis spans the whole space, which makes the Ritz pairs exact. */
  get exhausted(): boolean {
    return this.newest === this.basis.space.size;
  }

  /** Where the newest block begins in the basis. */
  get newest(): number {
    return this.#locked + this.steps;
  }

  /** Before the start: keeps the run orthogonal to these eigenvectors. */
  async deflate(vectors: Block): Promise<void> {
    await this.basis.adopt(vectors);
    this.#locked = this.basis.count;
  }

  /** Applies A to the newest block. The first is whatever the caller has appended to the basis. */
  async step(): Promise<void> {
    const { context, basis } = this;
    const locked = this.#locked;
    const [previous, begin, end] = [locked + this.#previous, locked + this.steps, basis.count];
    using w = Block.like(basis.vectors(begin, end));
    await this.operator(w, basis.vectors(begin, end), basis.images(begin, end));
    // The three-term recurrence removes nearly all of w, so one more pass is enough.
    using recent = await basis.project(w, previous, end);
    const isLocal = (await this.#watch?.accepts(w, previous)) ?? false;
    using coefficients = await basis.append(w, isLocal ? previous : 0);
    await add(context, coefficients.rowRange(previous, end), recent);
    await this.#reserve(this.#order);
    const target = this.#projection.rowRange(0, this.#order).columnRange(this.steps, end - locked);
    await assign(context, target, coefficients.rowRange(locked, basis.count));
    this.#bandwidth = Math.max(this.#bandwidth, basis.count - begin - 1);
    [this.#previous, this.steps] = [this.steps, end - locked];
  }

  /** Ascending, and much cheaper than the pairs. */
  ritzValues(): Promise<Float64Array> {
    const { steps } = this;
    return bandValues(this.context, this.#projection.rowRange(0, steps).columnRange(0, steps), this.#bandwidth);
  }

  async ritzPairs(): Promise<RitzPairs> {
    const { context, steps } = this;
    const columns = this.#projection.columnRange(0, steps);
    const coordinates = Block.create(steps, steps, columns.isComplex);
    const values = await hermitianEigen(context, coordinates, columns.rowRange(0, steps));
    using leak = await product(context, columns.rowRange(steps, this.#order), coordinates);
    const residuals = await columnNorms(context, leak);
    return { values, residuals, coordinates, [Symbol.dispose]: (): void => coordinates[Symbol.dispose]() };
  }

  /** The basis without the locked vectors, to which coordinates refer. */
  get vectors(): Block {
    return this.basis.vectors(this.#locked);
  }

  /** The coordinates of A·x/θ for the chosen Ritz vectors x, which the recurrence gives for free: a step closer. */
  async purifiedCoordinates(ritz: RitzPairs, chosen: readonly number[]): Promise<Block> {
    using coordinates = await selectColumns(this.context, ritz.coordinates, chosen);
    await scaleColumns(
      this.context,
      coordinates,
      coordinates,
      chosen.map((k) => 1 / ritz.values[k]),
    );
    return await product(
      this.context,
      this.#projection.rowRange(0, this.#order).columnRange(0, this.steps),
      coordinates,
    );
  }

  async purifiedVectors(ritz: RitzPairs, chosen: readonly number[]): Promise<Block> {
    using coordinates = await this.purifiedCoordinates(ritz, chosen);
    return await product(this.context, this.vectors, coordinates);
  }

  /** Thick restart: keeps the chosen Ritz vectors and the newest block. */
  async restart(ritz: RitzPairs, chosen: readonly number[]): Promise<void> {
    const { context, steps } = this;
    using kept = await selectColumns(context, ritz.coordinates, chosen);
    using leak = await product(context, this.#projection.rowRange(steps, this.#order).columnRange(0, steps), kept);
    using values = await diagonalMatrix(
      context,
      chosen.map((k) => ritz.values[k]),
      kept.isComplex,
    );
    await this.basis.rotate(this.#locked, kept);
    await fillZero(context, this.#projection);
    const columns = this.#projection.columnRange(0, kept.cols);
    await assign(context, columns.rowRange(0, kept.cols), values);
    await assign(context, columns.rowRange(kept.cols, this.#order), leak);
    [this.#previous, this.steps, this.#bandwidth] = [0, kept.cols, this.#order];
    this.#watch?.reset();
  }

  /** The rows of T. */
  get #order(): number {
    return this.basis.count - this.#locked;
  }

  async #reserve(size: number): Promise<void> {
    const old = this.#projection;
    if (size <= old.rows) return;
    const order = Math.ceil(1.5 * size) + 32;
    this.#projection = await zeros(this.context, order, order, this.basis.space.isComplex);
    await assign(this.context, this.#projection.rowRange(0, old.rows).columnRange(0, old.cols), old);
    old[Symbol.dispose]();
  }
}
