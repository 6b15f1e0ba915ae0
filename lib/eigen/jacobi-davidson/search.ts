// The search space of Jacobi-Davidson with its locked pairs, and how it is started and corrected.
import { complex } from '../../approx/complex';
import type { LinearMap } from '../../krylov/basis';
import { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { fillRandom, joinColumns, selectColumns } from '../../native/kernels/dense';
import { Sparse } from '../../native/kernels/sparse';
import type { OperatorPencil } from '../../pencil/operator-pencil';
import { indicesWhere, pick, Slot } from '../core/pairs';
import { type EigenProblem, pencilProblem } from '../core/problem';
import { type Approximations, SearchSpace } from '../core/search-space';
import { CorrectionEquation } from './correction';
import type { Target } from './target';

const WIDEST = 16;
const [FEWEST_INNER_STEPS, MOST_INNER_STEPS, MOST_MINRES_STEPS] = [10, 80, 20_000];
/** What the paper's preconditioner, equation (38), leaves of a vector outside the region. */
const DAMPING = 0.75;
/** Without a preconditioner, an interior target needs long solves, which a wide block shortens. */
const MINRES_REDUCTION = 0.03;

export class Search implements Disposable {
  readonly problem: EigenProblem;
  /** Pairs that are corrected together. */
  readonly width: number;
  readonly kept: number;
  readonly #space: Slot<SearchSpace>;
  /** Of the locked pairs. */
  keys: number[] = [];
  values: number[] = [];
  innerSteps = FEWEST_INNER_STEPS;
  #seed = 40;

  constructor(
    readonly context: Context,
    readonly pencil: OperatorPencil,
    readonly target: Target,
  ) {
    this.problem = pencilProblem(pencil);
    const wide = target.energy !== undefined && !pencil.preconditioner;
    this.width = Math.min(pencil.size, wide ? WIDEST : Math.min(WIDEST, 4 * Math.ceil((target.count + 2) / 4)));
    this.kept = Math.max(2 * this.width, target.isByValue || target.weights ? 12 : 32);
    this.#space = new Slot(this.#newSpace(Math.min(target.count, 64)));
  }

  get space(): SearchSpace {
    return this.#space.value;
  }

  /** The key that a pair must beat to be wanted. */
  get reach(): number {
    const { count, limit } = this.target;
    return Math.min(limit, Float64Array.from(this.keys).sort()[count - 1] ?? Infinity);
  }

  /** Random vectors, within the region if there is one. */
  async addRandom(columns: number): Promise<void> {
    const { context, pencil, target } = this;
    using random = Block.create(pencil.size, columns, pencil.isComplex);
    await fillRandom(context, random, this.#seed++);
    using mask = target.weights && Sparse.diagonal(target.weights);
    using masked = await mask?.times(context, random);
    await this.expand(masked ?? random);
  }

  /** From the guesses and random vectors. A rule has little to choose from among those, so it gets Krylov vectors too. */
  async begin(start?: Block): Promise<void> {
    await this.addRandom(this.width);
    if (start) await this.expand(start.columnRange(0, Math.min(start.cols, this.kept, this.pencil.size - this.width)));
    if (this.target.isByValue || this.target.weights) return;
    while (this.space.size + this.width <= Math.min(2 * this.kept, this.pencil.size)) {
      const { products, size } = this.space;
      using next = await joinColumns(this.context, [products.columnRange(size - this.width, size)]);
      await this.expand(next);
    }
  }

  async expand(w: Block): Promise<void> {
    const old = this.space;
    if (old.basis.count + w.cols > old.capacity && old.capacity < this.pencil.size) {
      using vectors = await joinColumns(this.context, [old.basis.vectors(0, old.locked)]);
      using active = await joinColumns(this.context, [old.vectors]);
      const larger = this.#space.set(this.#newSpace(2 * old.locked));
      await larger.expand(vectors);
      larger.locked = vectors.cols;
      await larger.expand(active);
    }
    await this.space.expand(w);
  }

  /** Moves the chosen ones among the leading pairs in front of the rest, where they stay. */
  async lock(coordinates: Block, chosen: readonly number[], keys: Float64Array, values: Float64Array): Promise<void> {
    const { context, space, target, width } = this;
    using order = await selectColumns(context, coordinates, [
      ...chosen,
      ...indicesWhere(Array(space.size), (_, k) => !chosen.includes(k)),
    ]);
    await space.rotate(order);
    space.locked += chosen.length;
    this.keys.push(...pick(keys, chosen));
    this.values.push(...pick(values, chosen));
    context.progress('jacobi-davidson', Math.min(space.locked, target.count), target.count);
    if (space.size < width) await this.addRandom(width - space.size);
  }

  /** Corrections to the active ones among the leading pairs. */
  async corrections(ritz: Approximations, active: readonly number[], tolerance: number): Promise<Block> {
    const { context, pencil, target, space } = this;
    using vectors = await joinColumns(context, [space.basis.vectors(0, space.locked), ritz.vectors]);
    using images = pencil.hasOverlap
      ? await joinColumns(context, [space.basis.images(0, space.locked), ritz.images])
      : undefined;
    using r = await selectColumns(context, ritz.residualVectors, active);
    const equation = new CorrectionEquation(context, pencil, vectors, images ?? vectors);
    const [values, residuals, misfits] = [ritz.values, ritz.residuals, ritz.misfits].map((list) => pick(list, active));
    const shift = target.energy ?? values[0];
    if (!pencil.preconditioner && (target.energy !== undefined || this.innerSteps > MOST_INNER_STEPS)) {
      const reductions = misfits.map((residual) => Math.min(0.5, Math.max(MINRES_REDUCTION, tolerance / residual / 2)));
      return await equation.byMinres(
        r,
        shift,
        reductions,
        Math.min(MOST_MINRES_STEPS, Math.ceil((2 * pencil.size) / r.cols)),
      );
    }
    // A Ritz value is a better shift than the reference energy only once it is roughly right.
    const shifts = values.map((value, j) => (residuals[j] > 1e-3 ? (target.energy ?? value) : value));
    using damping = target.weights && Sparse.diagonal(target.weights.map((weight) => DAMPING + (1 - DAMPING) * weight));
    const damp: LinearMap | undefined = damping && ((y, x) => damping.apply(context, y, x));
    const precondition = pencil.preconditionerAt(context, complex(shift)) ?? damp;
    return await equation.byGmres(r, shifts, Math.min(this.innerSteps, MOST_INNER_STEPS), precondition);
  }

  [Symbol.dispose](): void {
    this.#space[Symbol.dispose]();
  }

  #newSpace(locked: number): SearchSpace {
    return new SearchSpace(
      this.context,
      this.problem,
      Math.min(this.pencil.size, locked + 2 * this.kept + 2 * this.width),
    );
  }
}
