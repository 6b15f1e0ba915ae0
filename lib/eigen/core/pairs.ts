import { Basis } from '../../krylov/basis';
import { Into } from '../../native/addon';
import { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { hasCode, ResolventError } from '../../native/errors';
import { hermitianEigen } from '../../native/kernels/decompositions';
import {
  adjoint,
  copyOf,
  filled,
  joinColumns,
  product,
  rowSquares,
  scaleColumns,
  selectColumns,
} from '../../native/kernels/dense';
import { realDots } from '../../native/kernels/stack';
import { Shared } from '../../native/ownership';
import type { Frame } from '../../pencil/basis/frame';
import { MEASURES, type Measures } from './measures';
import { applyA, type EigenProblem, type FactorableProblem, inputs, masses } from './problem';

export const indicesWhere = (values: ArrayLike<number>, test: (value: number, index: number) => boolean): number[] =>
  Array.from(values, (_, k) => k).filter((k) => test(values[k], k));

export function pick(list: ArrayLike<number>, chosen: readonly number[]): Float64Array {
  const picked = new Float64Array(chosen.length);
  for (let j = 0; j < chosen.length; j++) picked[j] = list[chosen[j]];
  return picked;
}

/** The indices in the order of ascending keys. */
export const ranking = (keys: ArrayLike<number>): number[] =>
  Array.from(keys, (_, k) => k).sort((j, k) => (keys[j] === keys[k] ? j - k : keys[j] - keys[k]));

/** Columns that are enough for matrix products to run at their full rate. */
export const PANEL = 48;

/** Approximate eigenpairs: B-orthonormal vectors, with their measures. */
export class Pairs extends Shared implements Measures {
  readonly residuals!: Float64Array;
  readonly sizes!: Float64Array;
  readonly slopes!: Float64Array;
  readonly backwardErrors!: Float64Array;
  readonly residualNorms!: Float64Array;
  readonly misfits!: Float64Array;

  /** Takes over the block. */
  constructor(
    readonly values: Float64Array,
    measureOf: (name: keyof Measures) => Float64Array,
    readonly vectors: Block,
  ) {
    super();
    Object.assign(this, Object.fromEntries(MEASURES.map((name) => [name, measureOf(name)])));
    this.parts.hold(vectors);
  }

  static empty({ size, isComplex }: EigenProblem): Pairs {
    return new Pairs(new Float64Array(0), () => new Float64Array(0), Block.create(size, 0, isComplex));
  }

  /** From a copy of what `toBlocks` gave. They are measured again, so nothing that was sent is taken on trust. */
  static async fromBlocks(
    context: Context,
    problem: FactorableProblem,
    [numbers, vectors]: readonly Block[],
  ): Promise<Pairs> {
    if (vectors?.rows !== problem.size || numbers.rows !== 2 || numbers.cols !== vectors.cols || numbers.isComplex) {
      throw new ResolventError('BAD_FILE', 'The eigenpairs that were received do not fit the problem.');
    }
    using own = await problem.portable.frame.fromCaller(context, vectors);
    return await measure(context, problem, await copyOf(context, own, problem.isComplex), numbers.row(0).read());
  }

  /** The values above the residuals, and the vectors. The caller disposes them. */
  async toBlocks(context: Context, { portable }: FactorableProblem): Promise<Block[]> {
    const numbers = Block.fromRows(
      { rows: 2, cols: this.count, isComplex: false },
      Float64Array.from([...this.values, ...this.residuals]),
    );
    using vectors = await portable.frame.toCaller(context, this.vectors);
    return [numbers, await copyOf(context, vectors)];
  }

  get count(): number {
    return this.values.length;
  }

  get worstMisfit(): number {
    return this.misfits.reduce((a, b) => Math.max(a, b), 0);
  }

  /** A copy of the chosen vectors. */
  columns(context: Context, chosen: readonly number[]): Promise<Block> {
    return selectColumns(context, this.vectors, chosen);
  }

  /** The same pairs, with their vectors in `vectors` if a subclass keeps them otherwise. */
  async formed(_context: Context): Promise<Pairs> {
    return this.retain();
  }

  /** Σ|xᵢ|² over the vectors, in the caller's basis. */
  async density(context: Context, frame: Frame, size: number): Promise<Float64Array> {
    const sums = new Float64Array(size);
    for (let first = 0; first < this.count; first += PANEL) {
      using x = await this.columns(context, [...this.values.keys()].slice(first, first + PANEL));
      using own = await frame.toCaller(context, x);
      (await rowSquares(context, own)).forEach((square, i) => {
        sums[i] += square;
      });
    }
    return sums;
  }

  async select(context: Context, chosen: readonly number[]): Promise<Pairs> {
    if (chosen.length === this.count && chosen.every((k, j) => k === j)) return this.retain();
    const vectors = await selectColumns(context, this.vectors, chosen);
    return new Pairs(pick(this.values, chosen), (name) => pick(this[name], chosen), vectors);
  }
}

/** An open interval in which some pairs are known to hold every eigenvalue. */
export type Enclosure = readonly [number, number];

/** What a solver ends with. With a `failure`, which says why, the pairs are the best it had. */
export class Outcome implements Disposable {
  #disposed = false;

  constructor(
    readonly pairs: Pairs,
    readonly failure?: string,
    readonly enclosure?: Enclosure,
    /** How many eigenvalues lie below the pairs, if that is known and none lies among them. */
    readonly below?: number,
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
export const HOPELESS = 'It has stopped making progress.';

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
 * The values are the Rayleigh quotients, found as corrections to those `known`, so that no long sum rounds them.
 */
export async function measure(
  context: Context,
  problem: EigenProblem,
  vectors: Block,
  known?: Float64Array,
  residualVectors?: Block,
): Promise<Pairs> {
  let pairs: Pairs | undefined;
  await filled(vectors, async () => {
    using images = await imageOf(context, problem, vectors);
    using r = residualVectors?.columnRange(0, vectors.cols) ?? Block.like(vectors);
    const tested = inputs(problem, vectors, images);
    await applyA(context, problem, r, tested);
    const subtract = (shifts: Float64Array): Promise<void> =>
      scaleColumns(
        context,
        r,
        masses(problem, vectors, images),
        shifts.map((shift) => -shift),
        Into.Add,
      );
    const rough = known ?? (await realDots(context, tested, r));
    await subtract(rough);
    const squares = problem.b && (await realDots(context, vectors, images));
    const corrections = (await realDots(context, tested, r)).map((dot, k) => dot / (squares?.[k] ?? 1));
    await subtract(corrections);
    const values = rough.map((value, k) => value + corrections[k]);
    const measures = await problem.measures(context, { values, vectors, images, residualVectors: r });
    // Beside heavy rows a known value can be so far off that subtracting it has rounded the pair away.
    if (!known?.some((value, k) => Math.abs(value) > 2 * measures.sizes[k]))
      pairs = new Pairs(values, (name) => measures[name], vectors);
  });
  return pairs ?? (await measure(context, problem, vectors, undefined, residualVectors));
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
  try {
    return await rayleighRitz(context, problem, joined ?? fresh);
  } catch (error) {
    if (!hasCode(error, 'NOT_POSITIVE_DEFINITE')) throw error;
    // Estimates that rounding had spoiled gave dependent vectors.
    using basis = new Basis(context, problem.space(context), found.count + fresh.cols);
    await basis.extend(joined ?? fresh);
    return await rayleighRitz(context, problem, basis.vectors());
  }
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
