// Chebyshev-filtered subspace iteration (Zhou, Saad, Tiago and Chelikowsky), for vectors that are nearly right already.
// The subspace holds the wanted states and some guards beyond them; the filters damp the band beyond the guards.
import { degreeOf, dividedSeries, kernelSeries, peakSeries } from '../approx/chebyshev';
import { removeAlong } from '../krylov/basis';
import { isMatrix } from '../matrix/operator';
import { Block } from '../native/block';
import type { Context } from '../native/context';
import { hasCode } from '../native/errors';
import { fillRandom } from '../native/kernels/dense';
import type { ChebyshevSeries, Sparse } from '../native/kernels/sparse';
import type { OperatorPencil, OverlapInverse } from '../pencil/operator-pencil';
import type { Side } from '../pencil/spectrum/inertia-count';
import { estimateDensity } from '../pencil/spectrum/state-density';
import { imageOf, measure, type Pairs, rayleighRitz, Slot } from './core/pairs';
import { type EigenProblem, pencilProblem } from './core/problem';
import { WIDTH } from './filtered-lanczos/filtered-run';
import { applyPolynomial } from './filtered-lanczos/polynomial';

const MOST_ROUNDS = 6;
/** Lanczos steps for a bound on the far end of the spectrum. */
const BOUND_STEPS = 16;
/** No filter raises the outermost state by more than this over the one that it is meant for, which keeps the Gram matrix regular. */
const WIDEST_SPREAD = 1e6;
/** Among eight random vectors, one has at least a hundredth of the usual share of a state, but for a chance of 1e-17. */
const EMERGENCE = 1e3;
/** A filter aims this far below the tolerance. */
const MARGIN = 3;
/** Single precision bears a band this many widths from zero, and a filter that raises a state by this much over it. */
const [RESOLVED_OFFSET, RESOLVED_GROWTH] = [30, 1e7];

export interface SubspaceGoal {
  /** −1 for the lowest states. */
  readonly side: Side;
  readonly count: number;
  readonly tolerance: number;
  /** Beyond this many, a cold start is cheaper. */
  readonly mostProducts: number;
}

/** Columns that share a filter, which falls short of the degree `needed` if that would make them dependent. */
interface Strip {
  readonly first: number;
  readonly end: number;
  readonly needed: number;
  readonly isRough: boolean;
  readonly series: ChebyshevSeries;
}

/** Sixteen floats fill a register, so neighbours with about the same need share the stronger filter. */
function joinedInPairs(strips: readonly Strip[]): Strip[] {
  const joined: Strip[] = [];
  for (let k = 0; k < strips.length; k++) {
    const [own, next] = [strips[k], strips[k + 1] ?? strips[k]];
    const [weaker, stronger] = own.needed < next.needed ? [own, next] : [next, own];
    const joins = stronger.isRough && next.first === own.end && stronger.needed <= 1.5 * weaker.needed;
    joined.push(joins ? { ...stronger, first: own.first, end: next.end } : own);
    if (joins) k++;
  }
  return joined;
}

class FilteredSubspace {
  readonly problem: EigenProblem;
  readonly #lastProduct: number;
  /** H, if its filters can work in single precision. */
  readonly #rough: Sparse | undefined;

  constructor(
    private readonly context: Context,
    private readonly pencil: OperatorPencil,
    private readonly overlap: OverlapInverse,
    private readonly goal: SubspaceGoal,
    /** The ends of the band that is damped. */
    private readonly band: { readonly near: number; readonly far: number },
  ) {
    this.problem = pencilProblem(pencil);
    this.#lastProduct = context.work.products + goal.mostProducts;
    const isResolved = Math.abs(band.near) <= RESOLVED_OFFSET * Math.abs(band.far - band.near);
    this.#rough = isMatrix(pencil.h) && !pencil.hasOverlap && isResolved ? pencil.h : undefined;
  }

  /** Each degree of a filter raises a state by exp(rate) over the band. */
  rateAt(value: number): number {
    const { near, far } = this.band;
    return Math.acosh(Math.max(1, 1 + (2 * (near - value)) / (far - near)));
  }

  /** From the outside in. */
  ranks({ count }: Pairs): number[] {
    return Array.from({ length: count }, (_, k) => (this.goal.side < 0 ? k : count - 1 - k));
  }

  /**
   * For each pair, the factor by which its residual must fall. A guard counts if it will mix with the last wanted state,
   * or while it may be on its way past it.
   */
  excesses(pairs: Pairs): Float64Array {
    const { side, count, tolerance } = this.goal;
    const last = this.ranks(pairs)[count - 1];
    const residualOf = (k: number): number => pairs.backwardErrors[k] * pairs.sizes[k];
    return pairs.values.map((value, k) => {
      const distance = side * (pairs.values[last] - value);
      return Math.min(pairs.misfits[k] / tolerance, distance > residualOf(last) ? residualOf(k) / distance : Infinity);
    });
  }

  /** Filters the vectors in place, eight at a time, each to its need. False if that would cost too much. */
  async filter(pairs: Pairs, residuals: Block, excesses: Float64Array, isSmooth: boolean): Promise<boolean> {
    const outermost = this.rateAt(pairs.values[this.ranks(pairs)[0]]);
    let strips: Strip[] = [];
    for (let first = 0; first < pairs.count; first += WIDTH) {
      const end = Math.min(pairs.count, first + WIDTH);
      let [needed, value] = [0, 0];
      for (let k = first; k < end; k++) {
        const rate = this.rateAt(pairs.values[k]);
        const degree = excesses[k] > 1 && rate > 0 ? degreeFor(rate, MARGIN * excesses[k], isSmooth) : 0;
        if (degree > needed) [needed, value] = [degree, pairs.values[k]];
      }
      const degree = Math.ceil(Math.min(needed, Math.log(WIDEST_SPREAD) / Math.abs(outermost - this.rateAt(value))));
      const isRough = this.#rough !== undefined && degree * outermost <= Math.log(RESOLVED_GROWTH);
      if (needed > 0) strips.push({ first, end, needed, isRough, series: this.#series(value, degree, isSmooth) });
    }
    strips = joinedInPairs(strips);
    const products = strips.reduce(
      (sum, { first, end, needed }) => sum + (end - first) * needed,
      this.context.work.products,
    );
    if (strips.length === 0 || !(products <= this.#lastProduct)) return false;
    for (const strip of strips) await this.#polish(pairs, residuals, strip);
    return true;
  }

  /** Whether random vectors, kept out of the subspace and filtered hard, find no state that belongs among the wanted. */
  async isComplete(pairs: Pairs): Promise<boolean> {
    const { context, problem, goal } = this;
    const ranks = this.ranks(pairs);
    const [outermost, last] = [pairs.values[ranks[0]], pairs.values[ranks[goal.count - 1]]];
    const degree = degreeFor(this.rateAt(last), EMERGENCE * Math.sqrt(problem.size), true);
    const stages = Math.ceil((degree * (this.rateAt(outermost) - this.rateAt(last))) / Math.log(WIDEST_SPREAD) + 1e-9);
    if (!(context.work.products + WIDTH * degree <= this.#lastProduct)) return false;
    using x = Block.create(problem.size, WIDTH, problem.isComplex);
    using images = await imageOf(context, problem, pairs.vectors);
    await fillRandom(context, x, 5);
    await this.overlap.whiten(x);
    await removeAlong(context, x, pairs.vectors, images);
    const series = this.#series(
      last,
      Math.ceil((degree + (stages - 1) * (Math.LN2 / this.rateAt(last))) / stages),
      true,
    );
    for (let stage = 0; stage < stages; stage++) {
      await applyPolynomial(context, this.pencil, this.overlap, series, { y: x, x });
      await removeAlong(context, x, pairs.vectors, images);
    }
    using found = await rayleighRitz(context, problem, x);
    return found.values.every((value) => goal.side * (value - (last + this.band.near) / 2) < 0);
  }

  #series(value: number, degree: number, isSmooth: boolean): ChebyshevSeries {
    const { near, far } = this.band;
    return (isSmooth ? peakSeries : kernelSeries)(degree, (near + far) / 2, Math.abs(far - near) / 2, value);
  }

  /** With r = Hx − λx, p(H)x / p(λ) = x + q(H)r. The rounding in that is relative to r, so few digits are enough. */
  #polish({ values, vectors }: Pairs, residuals: Block, { first, end, isRough, series }: Strip): Promise<void> {
    const [{ context }, x] = [this, vectors.columnRange(first, end)];
    if (!this.#rough || !isRough) return applyPolynomial(context, this.pencil, this.overlap, series, { y: x, x });
    const divided = Array.from(values.subarray(first, end), (value) => dividedSeries(series, value));
    context.work.products += degreeOf(divided[0]) * x.cols;
    return this.#rough.addRoughSeries(context, x, residuals.columnRange(first, end), divided);
  }
}

/** The degree that shrinks a residual by `gain`: wherever in the band it lies, or if it is spread over all of it. */
function degreeFor(rate: number, gain: number, isSmooth: boolean): number {
  if (isSmooth) return Math.acosh(gain) / rate;
  return Math.max(1, Math.asinh(gain * Math.sinh(rate) * Math.sqrt(1 - Math.exp(-2 * rate))) / rate - 1);
}

/**
 * Takes over rough eigenvectors, ascending. Returns Ritz pairs of which the wanted have converged, or nothing if
 * the vectors were too far off, or a state from outside their span has come among them.
 */
export async function filteredSubspace(
  context: Context,
  pencil: OperatorPencil,
  vectors: Block,
  goal: SubspaceGoal,
): Promise<Pairs | undefined> {
  const problem = pencilProblem(pencil);
  using residuals = Block.like(vectors);
  using pairs = new Slot(await measure(context, problem, vectors, undefined, residuals));
  using overlap = await pencil.overlapInverse(context);
  const survey = { samples: WIDTH, firstSteps: BOUND_STEPS, mostSteps: BOUND_STEPS, isFineEnough: () => true };
  const { low, high } = await estimateDensity(context, pencil, overlap, survey);
  const { values } = pairs.value;
  const band = goal.side < 0 ? { near: Math.max(...values), far: high } : { near: Math.min(...values), far: low };
  const subspace = new FilteredSubspace(context, pencil, overlap, goal, band);
  try {
    for (let round = 0; round < MOST_ROUNDS; round++) {
      const excesses = subspace.excesses(pairs.value);
      const isConverged = excesses.every((excess) => excess <= 1);
      if (isConverged && round > 0) return (await subspace.isComplete(pairs.value)) ? pairs.value.retain() : undefined;
      if (!isConverged && !(await subspace.filter(pairs.value, residuals, excesses, round > 0))) return undefined;
      pairs.set(await rayleighRitz(context, problem, pairs.value.vectors, residuals));
      context.progress('subspace', round + 1, round + 2);
    }
  } catch (error) {
    // The filters have made the vectors dependent.
    if (!hasCode(error, 'NOT_POSITIVE_DEFINITE')) throw error;
  }
  return undefined;
}
