import { Basis } from '../../krylov/basis';
import { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { assign, fillRandom, joinColumns, selectColumns } from '../../native/kernels/dense';
import { realDots } from '../../native/kernels/stack';
import { imageOf, indicesWhere, Pairs, rayleighRitz, Slot } from '../core/pairs';
import { type EigenProblem, vectorBytes } from '../core/problem';
import type { RationalFilter } from './rational-filter';

/** Blocks of the subspace's size that are alive at once, a complex one counted twice. */
const WORKING_BLOCKS = 12;

export const subspaceBytes = (problem: EigenProblem, size: number): number =>
  WORKING_BLOCKS * size * vectorBytes(problem);

/** The Ritz pairs of FEAST's subspace, with their residual vectors. */
export class FeastSubspace implements Disposable {
  readonly #pairs: Slot<Pairs>;
  readonly #residualVectors = new Slot(Block.create(0, 0, false));

  constructor(
    readonly context: Context,
    private readonly problem: EigenProblem,
  ) {
    this.#pairs = new Slot(Pairs.empty(problem));
  }

  get pairs(): Pairs {
    return this.#pairs.value;
  }

  /** Brings the subspace to `size`, with the given vectors and then random ones. */
  async enlarge(size: number, given?: Block): Promise<void> {
    const { context, problem, pairs } = this;
    const total = Math.min(size, problem.size);
    context.requireMemory(subspaceBytes(problem, total), `A subspace of ${total} vectors`);
    using fresh = Block.create(problem.size, total - pairs.count, problem.isComplex);
    await fillRandom(context, fresh, 500 + total);
    const taken = Math.min(given?.cols ?? 0, fresh.cols);
    if (given) await assign(context, fresh.columnRange(0, taken), given.columnRange(0, taken));
    await this.#project([pairs.vectors, fresh]);
  }

  /** Filters the active vectors, and takes the Ritz pairs of those and the rest. Returns x*B·f(A)x for each active x. */
  async filterAndProject(
    filter: RationalFilter,
    active: readonly number[] = [...this.pairs.values.keys()],
  ): Promise<Float64Array> {
    const { context, problem, pairs } = this;
    const isActive = new Set(active);
    using locked = await selectColumns(
      context,
      pairs.vectors,
      indicesWhere(pairs.values, (_, k) => !isActive.has(k)),
    );
    using x = await selectColumns(context, pairs.vectors, active);
    using r = await selectColumns(context, this.#residualVectors.value, active);
    await filter.apply(
      x,
      Float64Array.from(active, (k) => pairs.values[k]),
      r,
    );
    using before = await selectColumns(context, pairs.vectors, active);
    using images = await imageOf(context, problem, before);
    const gains = await realDots(context, images, x);
    for (const block of [r, images, before]) block[Symbol.dispose]();
    await this.#project([x, locked]);
    return gains;
  }

  [Symbol.dispose](): void {
    this.#pairs[Symbol.dispose]();
    this.#residualVectors[Symbol.dispose]();
  }

  async #project(blocks: readonly Block[]): Promise<void> {
    const { context, problem } = this;
    using joined = await joinColumns(context, blocks);
    using basis = new Basis(context, problem.space(context), joined.cols);
    await basis.extend(joined);
    joined[Symbol.dispose]();
    const residualVectors = this.#residualVectors.set(Block.like(basis.vectors()));
    this.#pairs.set(await rayleighRitz(context, problem, basis.vectors(), residualVectors));
  }
}
