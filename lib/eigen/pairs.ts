import { Into } from '../native/addon';
import { Block } from '../native/block';
import type { Context } from '../native/context';
import { hermitianEigen } from '../native/decompositions';
import { adjoint, copyOf, filled, joinColumns, product, scaleColumns, selectColumns } from '../native/dense-kernels';
import { ResolventError } from '../native/errors';
import { Shared } from '../native/ownership';
import { realDots } from '../native/stack';
import { applyA, type EigenProblem, inputs, masses } from './problem';

export const indicesWhere = (values: ArrayLike<number>, test: (value: number, index: number) => boolean): number[] =>
  Array.from(values, (_, k) => k).filter((k) => test(values[k], k));

/** The indices in the order of ascending keys. */
export const ranking = (keys: ArrayLike<number>): number[] =>
  Array.from(keys, (_, k) => k).sort((j, k) => (keys[j] === keys[k] ? j - k : keys[j] - keys[k]));

/** Approximate eigenpairs: B-orthonormal vectors, with their measured residuals. */
export class Pairs extends Shared {
  /** Takes over the block. */
  constructor(
    readonly values: Float64Array,
    readonly residuals: Float64Array,
    readonly vectors: Block,
  ) {
    super();
    this.parts.hold(vectors);
  }

  static empty({ size, isComplex }: EigenProblem): Pairs {
    return new Pairs(new Float64Array(0), new Float64Array(0), Block.create(size, 0, isComplex));
  }

  /** From a copy of what `toBlocks` gave. */
  static async fromBlocks(
    context: Context,
    { size, isComplex }: EigenProblem,
    [numbers, vectors]: readonly Block[],
  ): Promise<Pairs> {
    if (vectors?.rows !== size || numbers.rows !== 2 || numbers.cols !== vectors.cols || numbers.isComplex) {
      throw new ResolventError('BAD_FILE', 'The eigenpairs that were received do not fit the problem.');
    }
    return new Pairs(numbers.row(0).read(), numbers.row(1).read(), await copyOf(context, vectors, isComplex));
  }

  /** The values above the residuals, and the vectors. The caller disposes them. */
  async toBlocks(context: Context): Promise<Block[]> {
    const numbers = Block.fromRows(
      { rows: 2, cols: this.count, isComplex: false },
      Float64Array.from([...this.values, ...this.residuals]),
    );
    return [numbers, await copyOf(context, this.vectors)];
  }

  get count(): number {
    return this.values.length;
  }

  get worstResidual(): number {
    return this.residuals.reduce((a, b) => Math.max(a, b), 0);
  }

  async select(context: Context, chosen: readonly number[]): Promise<Pairs> {
    if (chosen.length === this.count && chosen.every((k, j) => k === j)) return this.retain();
    const take = (list: Float64Array): Float64Array => Float64Array.from(chosen, (k) => list[k]);
    return new Pairs(take(this.values), take(this.residuals), await selectColumns(context, this.vectors, chosen));
  }
}

/** What a solver ends with. With a `failure`, which says why, the pairs are the best it had. */
export class Outcome implements Disposable {
  #disposed = false;

  constructor(
    readonly pairs: Pairs,
    readonly failure?: string,
  ) {}

  [Symbol.dispose](): void {
    if (!this.#disposed) this.pairs[Symbol.dispose]();
    this.#disposed = true;
  }
}

export function iterationLimit(limit: number): string {
  return `The limit of ${limit} iteration${limit === 1 ? '' : 's'} was reached. Raise maxIterations or the tolerance.`;
}

export const STALLED = 'Rounding limits the accuracy. Raise the tolerance.';

/** Holds one value at a time, and disposes the one that it replaces. */
export class Slot<T extends Disposable> implements Disposable {
  constructor(public value: T) {}

  set(value: T): T {
    this.value[Symbol.dispose]();
    this.value = value;
    return value;
  }

  [Symbol.dispose](): void {
    this.value[Symbol.dispose]();
  }
}

/** B·x, as a view of x itself if B = I. */
export async function imageOf(context: Context, { b }: EigenProblem, x: Block): Promise<Block> {
  return b ? await filled(Block.like(x), (y) => b.apply(context, y, x)) : x.columnRange(0, x.cols);
}

/**
 * Takes over B-orthonormal vectors and measures their residuals, which it leaves in `residualVectors` if that is given.
 * The values default to the Rayleigh quotients.
 */
export async function measure(
  context: Context,
  problem: EigenProblem,
  vectors: Block,
  known?: Float64Array,
  residualVectors?: Block,
): Promise<Pairs> {
  let pairs!: Pairs;
  await filled(vectors, async () => {
    using images = await imageOf(context, problem, vectors);
    using r = residualVectors?.columnRange(0, vectors.cols) ?? Block.like(vectors);
    const tested = inputs(problem, vectors, images);
    await applyA(context, problem, r, tested);
    const values = known ?? (await realDots(context, tested, r));
    await scaleColumns(
      context,
      r,
      masses(problem, vectors, images),
      values.map((value) => -value),
      Into.Add,
    );
    const residuals = await problem.relativeResiduals(context, { values, vectors, images, residualVectors: r });
    pairs = new Pairs(values, residuals, vectors);
  });
  return pairs;
}

/** The Ritz pairs of the span of v, ascending. Its columns must be well conditioned under B. */
export async function rayleighRitz(
  context: Context,
  problem: EigenProblem,
  v: Block,
  residualVectors?: Block,
): Promise<Pairs> {
  using work = residualVectors?.columnRange(0, v.cols) ?? Block.like(v);
  using images = await imageOf(context, problem, v);
  await applyA(context, problem, work, inputs(problem, v, images));
  using projected = await product(context, adjoint(inputs(problem, v, images)), work);
  using gram = await product(context, adjoint(v), images);
  images[Symbol.dispose]();
  const values = await hermitianEigen(context, projected, projected, gram);
  return await measure(context, problem, await product(context, v, projected), values, work);
}

/** The Ritz pairs of the span of the pairs found and of new vectors, nearly orthogonal to them. */
export async function extended(context: Context, problem: EigenProblem, found: Pairs, fresh: Block): Promise<Pairs> {
  if (fresh.cols === 0) return found.retain();
  using joined = found.count > 0 ? await joinColumns(context, [found.vectors, fresh]) : undefined;
  return await rayleighRitz(context, problem, joined ?? fresh);
}

/** The most values in a row, among ascending ones, that lie within `spread` of their neighbours. */
export function largestCluster(values: ArrayLike<number>, spread: number): number {
  let [largest, run] = [0, 0];
  for (let k = 0; k < values.length; k++) {
    run = k > 0 && values[k] - values[k - 1] <= spread ? run + 1 : 1;
    largest = Math.max(largest, run);
  }
  return largest;
}
