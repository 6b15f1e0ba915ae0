import { Basis, removeAlong } from '../../krylov/basis';
import { Into } from '../../native/addon';
import { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { hermitianEigen } from '../../native/kernels/decompositions';
import { adjoint, assign, assignProduct, product, rotateInPlace, scaleColumns } from '../../native/kernels/dense';
import { Scope } from '../../native/ownership';
import type { Measures } from './measures';
import { applyA, type EigenProblem, type Residuals, vectorBytes } from './problem';

export interface Approximations extends Residuals, Measures, Disposable {}

/** An S-orthonormal basis V with HV and V*HV, for the methods that expand and restart. Locked vectors come first. */
export class SearchSpace implements Disposable {
  readonly basis: Basis;
  locked = 0;
  readonly #products: Block;
  readonly #projected: Block;

  constructor(
    readonly context: Context,
    readonly problem: EigenProblem,
    readonly capacity: number,
  ) {
    context.requireMemory(
      (problem.b ? 5 : 4) * capacity * vectorBytes(problem),
      `A search space of ${capacity} vectors`,
    );
    this.basis = new Basis(context, problem.space(context), capacity);
    this.#products = Block.create(problem.size, capacity, problem.isComplex);
    this.#projected = Block.create(capacity, capacity, problem.isComplex);
  }

  /** The vectors that are not locked. Coordinates refer to these. */
  get size(): number {
    return this.basis.count - this.locked;
  }

  get vectors(): Block {
    return this.basis.vectors(this.locked);
  }

  /** SV. */
  get images(): Block {
    return this.basis.images(this.locked);
  }

  /** HV. */
  get products(): Block {
    return this.#products.columnRange(this.locked, this.basis.count);
  }

  /** Overwrites w. */
  async expand(w: Block): Promise<void> {
    const first = this.basis.count;
    await this.basis.extend(w);
    await applyA(
      this.context,
      this.problem,
      this.#products.columnRange(first, this.basis.count),
      this.basis.vectors(first),
    );
    await this.#project(first);
  }

  /** Replaces the vectors by orthonormal combinations of them. */
  async rotate(coordinates: Block): Promise<void> {
    const { context, locked } = this;
    using half = await product(context, this.#square(), coordinates);
    await rotateInPlace(context, this.products, coordinates);
    await this.basis.rotate(locked, coordinates);
    await assignProduct(context, this.#square(), adjoint(coordinates), half);
  }

  /** Unlocks every vector, and takes their products afresh, without what rounding has gathered in them. */
  async refresh(): Promise<void> {
    using vectors = Block.like(this.basis.vectors());
    await assign(this.context, vectors, this.basis.vectors());
    [this.locked, this.basis.count] = [0, 0];
    await this.expand(vectors);
  }

  /** Ascending Ritz values. `coordinates` becomes their vectors: within the span of its own columns if `within`. */
  async ritzValues(coordinates: Block, within = false): Promise<Float64Array> {
    const { context } = this;
    if (!within) return await hermitianEigen(context, coordinates, this.#square());
    using half = await product(context, this.#square(), coordinates);
    using small = await product(context, adjoint(coordinates), half);
    const values = await hermitianEigen(context, small, small);
    await rotateInPlace(context, coordinates, small);
    return values;
  }

  /** The residuals leave out what lies along the locked vectors, which a last Rayleigh-Ritz step removes. */
  async approximations(coordinates: Block, values: Float64Array): Promise<Approximations> {
    const { context, problem, basis, locked } = this;
    using scope = new Scope();
    const vectors = scope.hold(await product(context, this.vectors, coordinates));
    const images = problem.b ? scope.hold(await product(context, this.images, coordinates)) : vectors;
    const residualVectors = scope.hold(await product(context, this.products, coordinates));
    await scaleColumns(
      context,
      residualVectors,
      images,
      values.map((value) => -value),
      Into.Add,
    );
    await removeAlong(context, residualVectors, basis.images(0, locked), basis.vectors(0, locked));
    const pairs = { values, vectors, images, residualVectors };
    const measures = await problem.measures(context, pairs);
    const held = scope.move();
    return { ...pairs, ...measures, [Symbol.dispose]: () => held[Symbol.dispose]() };
  }

  [Symbol.dispose](): void {
    for (const part of [this.basis, this.#products, this.#projected]) part[Symbol.dispose]();
  }

  #square(): Block {
    return this.#projected.rowRange(this.locked, this.basis.count).columnRange(this.locked, this.basis.count);
  }

  async #project(first: number): Promise<void> {
    const { context, locked } = this;
    const end = this.basis.count;
    using columns = await product(context, adjoint(this.vectors), this.#products.columnRange(first, end));
    await assign(context, this.#projected.rowRange(locked, end).columnRange(first, end), columns);
    await assign(context, this.#projected.rowRange(first, end).columnRange(locked, end), adjoint(columns));
  }
}

/** An orthonormal basis whose leading columns span those of the first block, then those of the second too, and so on. */
export async function orthonormalInOrder(context: Context, blocks: readonly Block[]): Promise<Block> {
  const { rows, isComplex } = blocks[0];
  using basis = new Basis(context, { size: rows, isComplex }, rows);
  for (const block of blocks) await basis.extend(block);
  const result = Block.like(basis.vectors());
  await assign(context, result, basis.vectors());
  return result;
}
