// Block Lanczos on (H − σS)⁻¹S, whose eigenvalues 1/(λ − σ) are largest for the λ nearest σ.
import { Lanczos, type LanczosOperator, type RitzPairs } from '../../krylov/lanczos';
import { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { assignProduct, copyOf, filled, fillRandom, scaleColumns } from '../../native/kernels/dense';
import { realDots } from '../../native/kernels/stack';
import type { CountedFactor, Side } from '../../pencil/spectrum/inertia-count';
import { misfitOf, sizeToward } from '../core/measures';
import { extended, imageOf, largestCluster, measure, Pairs, pick, Slot } from '../core/pairs';
import { type FactorableProblem, hasInfiniteEigenvalues, masses, sizeAt, vectorBytes } from '../core/problem';
import type { Settings } from '../core/settings';

/** One vector register of doubles: a solve with fewer columns costs as much. */
export const WIDTH = 8;
const ALIKE = 16;
/** A Ritz pair whose residual is this share of its value has met the rounding in the recurrence. */
const CONVERGED = 1e-15;
/** Solves without refinement may leave this misfit. A smaller goal, as for a value on an end, takes one that is refined. */
const UNREFINED = 1e-12;

export function invertedLanczos(
  context: Context,
  problem: FactorableProblem,
  counted: CountedFactor,
  { capacity, goal, seed, reportsMean }: { capacity: number; goal: number; seed: number; reportsMean?: boolean },
): Lanczos {
  // Checking a solve costs half as much again, so a factor that meets the goal unrefined is not checked twice.
  let needed: number | undefined;
  const operator: LanczosOperator = async (y, x, image) => {
    const b = masses(problem, x, image);
    if (needed === undefined) {
      needed = (await counted.factor.solve(context, y, b, { goal: 1, reportsMean })) <= goal ? Infinity : goal;
      if (needed === Infinity) return;
    }
    await counted.factor.solve(context, y, b, { goal: needed });
  };
  return new Lanczos(context, problem.space(context), operator, capacity, { seed });
}

/** The eigenvalue next to a shift on one side, if a short run gives all its digits. */
export async function nearestEigenvalue(
  context: Context,
  problem: FactorableProblem,
  counted: CountedFactor,
  side: Side,
): Promise<number | undefined> {
  const [width, steps] = [4, 10];
  using lanczos = invertedLanczos(context, problem, counted, { capacity: width * (steps + 1), goal: 1e-15, seed: 1 });
  await lanczos.basis.appendRandom(width);
  while (lanczos.steps < width * steps && !lanczos.exhausted) await lanczos.step();
  using ritz = await lanczos.ritzPairs();
  const k = side > 0 ? ritz.values.length - 1 : 0;
  if (!(ritz.residuals[k] < 1e-7 * side * ritz.values[k])) return undefined;
  using pair = await measure(
    context,
    problem,
    await purified(context, problem, counted, await lanczos.purifiedVectors(ritz, [k])),
  );
  return pair.values[0];
}

export const needsPurifying = (problem: FactorableProblem): boolean =>
  problem.weights.isGraded || hasInfiniteEigenvalues(problem);

/**
 * Takes over x, and returns (H − σS)⁻¹Sx with columns of unit length. Sums of Lanczos vectors leave rounding along the
 * heaviest rows, which is more than a light eigenvector may have there; only a solve removes it.
 */
async function purified(
  context: Context,
  problem: FactorableProblem,
  counted: CountedFactor,
  x: Block,
): Promise<Block> {
  return await filled(x, async () => {
    using images = await imageOf(context, problem, x);
    using y = Block.like(x);
    await counted.factor.solve(context, y, masses(problem, x, images));
    using lengthened = await imageOf(context, problem, y);
    await scaleColumns(
      context,
      x,
      y,
      (await realDots(context, y, lengthened)).map((square) => Math.abs(square) ** -0.5),
    );
  });
}

/** What a run is after. */
export interface Aim {
  readonly missing: number;
  /** Which of the estimated eigenvalues count toward that, given the size that those near the shift have. */
  candidates(values: Float64Array, size: number): number[];
  /** The misfit that one of them must reach. */
  goal(value: number, size: number, tolerance: number): number;
  /** Whether other pairs that have converged are of use too. */
  readonly takesExtras?: boolean;
}

/** What one shift gave. */
export interface Harvest extends Disposable {
  /** The Ritz pairs of H, on the pairs found before and the vectors that converged; on all candidates if cut short. */
  readonly pairs: Pairs;
  /** Estimates that did not converge, of candidates or with `takesExtras` of any: where eigenvalues may be missing. */
  readonly hints: number[];
  /** Whether a level has as many converged copies as the block is wide, and so perhaps more. */
  readonly saturated: boolean;
}

/** Runs at one shift after another, each kept orthogonal to the pairs found so far. */
export class InvertedSearch implements Disposable {
  readonly found: Slot<Pairs>;
  stepsLeft: number;
  /** The size of the eigenvalues near the last shift. */
  size = 0;
  /** What the last run set aside for its basis. */
  basisBytes = 0;
  /** The share of the tolerance that the estimates must reach. */
  #strictness = 0.5;
  #purifies: boolean;
  #runs = 0;

  private constructor(
    readonly context: Context,
    readonly problem: FactorableProblem,
    readonly settings: Settings,
    public width: number,
  ) {
    this.found = new Slot(Pairs.empty(problem));
    this.stepsLeft = settings.maxIterations ?? Infinity;
    this.#purifies = needsPurifying(problem);
  }

  static async for(
    context: Context,
    problem: FactorableProblem,
    settings: Settings,
    count: number,
  ): Promise<InvertedSearch> {
    // A wide block takes more vectors, and fewer passes over a factor that is larger than the basis.
    const { entries } = (await problem.factorable.symbolic(context)).facts;
    const blocks = Math.round(Math.min(2, count / 60, entries / problem.size / 150));
    return new InvertedSearch(context, problem, settings, WIDTH * Math.max(1, blocks));
  }

  /** After pairs that missed the tolerance, though their estimates had met it. */
  tighten(): void {
    [this.#strictness, this.#purifies] = [this.#strictness / 30, true];
  }

  async run(shift: CountedFactor, aim: Aim, guesses?: Block): Promise<Harvest> {
    const [{ context, problem, width }, found, { missing }] = [this, this.found.value, aim];
    const [bytes, need] = [(problem.b ? 2 : 1) * vectorBytes(problem), found.count + missing];
    context.requireMemory((2 * need + 4 * width) * bytes, `A Lanczos basis for ${need} eigenpairs`);
    const budget = Math.min(5 * missing + 24 * width, context.memoryLeft() / bytes / 2.5 - need);
    const capacity =
      WIDTH * Math.ceil((found.count + Math.min(2.6 * missing + 11 * width, budget + 2 * width)) / WIDTH);
    this.basisBytes = capacity * bytes;
    const goal = Math.min(1e-11, (this.#strictness * this.settings.tolerance) / 10);
    // A small pivot spoils a few rows of a solve, but residuals are sums over all. If they fail, the worst row decides.
    const reportsMean = !this.#purifies;
    using lanczos = invertedLanczos(context, problem, shift, { capacity, goal, seed: ++this.#runs, reportsMean });
    await lanczos.deflate(found.vectors);
    await this.#start(lanczos, guesses);
    for (let [due, lastSteps, lastExcess] = [1.8 * missing + 6 * width, 0, Infinity]; ; ) {
      await lanczos.step();
      const isLast = --this.stepsLeft === 0 || lanczos.exhausted || lanczos.steps >= budget;
      if (lanczos.steps < due && !isLast) continue;
      using ritz = await lanczos.ritzPairs();
      if (lastSteps === 0) this.size = await this.#sizeNear(shift, lanczos, ritz);
      const values = ritz.values.map((theta) => shift.shift + 1 / theta);
      const [candidates, excess] = [
        aim.candidates(values, this.size),
        await this.#excesses(lanczos, ritz, values, shift, aim),
      ];
      const converged = candidates.filter((k) => excess[k] <= 1);
      const spread = 5 * this.settings.tolerance * Math.min(this.size, 1e3 * sizeAt(problem, shift.shift));
      const saturated = largestCluster(pick(values, converged).sort(), spread) >= width;
      if (converged.length >= missing || isLast || (saturated && converged.length === candidates.length)) {
        const eligible = aim.takesExtras ? [...values.keys()] : candidates;
        const taken = this.stepsLeft === 0 ? candidates : eligible.filter((k) => excess[k] <= 1);
        const hints = eligible.filter((k) => !(excess[k] <= 1)).map((k) => values[k]);
        const isExacting = taken.some((k) => aim.goal(values[k], this.size, this.settings.tolerance) < UNREFINED);
        const pairs = await this.#harvest(lanczos, ritz, taken, this.#purifies || isExacting ? shift : undefined);
        return { pairs, hints, saturated, [Symbol.dispose]: () => pairs[Symbol.dispose]() };
      }
      // The Ritz pairs of a long run are dear, so the next look waits until the slowest should have converged.
      const slowest = Math.log(pick(excess, candidates).sort()[missing - 1] ?? Infinity);
      const rate = Math.max(1 / width, (lastExcess - slowest) / (lanczos.steps - lastSteps) || 0);
      const furthest = (3 * converged.length < missing ? 0.6 : 0.3) * lanczos.steps;
      const isCheap = 3 * lanczos.steps ** 2 < problem.size;
      due =
        lanczos.steps +
        (isCheap ? 0 : Math.min(furthest, Number.isFinite(rate) ? slowest / rate : (slowest * width) / 2));
      [lastSteps, lastExcess] = [lanczos.steps, slowest];
    }
  }

  [Symbol.dispose](): void {
    this.found[Symbol.dispose]();
  }

  /** A random block, or random sums of the guesses. */
  async #start({ basis }: Lanczos, guesses?: Block): Promise<void> {
    const { context, problem } = this;
    using start = Block.create(problem.size, Math.min(this.width, problem.size - basis.count), problem.isComplex);
    await fillRandom(context, start, 1000 * this.#runs);
    if (guesses && guesses.cols > 0) {
      const mixed = start.columnRange(0, Math.min(guesses.cols, start.cols));
      using mixture = await copyOf(context, mixed.rowRange(0, Math.min(guesses.cols, problem.size)));
      await assignProduct(context, mixed, guesses.columnRange(0, mixture.rows), mixture);
    }
    await basis.extend(start);
  }

  /** For each Ritz pair, its estimated misfit over its goal. A purified vector has the residual ρ/θ² times S·q. */
  async #excesses(
    { basis, newest }: Lanczos,
    ritz: RitzPairs,
    values: Float64Array,
    { shift }: CountedFactor,
    aim: Aim,
  ): Promise<Float64Array> {
    const { context, problem } = this;
    const [vectors, images] = [basis.vectors(newest), basis.images(newest)];
    const q = {
      values: new Float64Array(vectors.cols).fill(shift),
      vectors,
      images,
      residualVectors: masses(problem, vectors, images),
    };
    const isPlain = !problem.b && problem.frame.dropped === 0;
    const unit =
      1.4 *
      (isPlain
        ? 1 / (problem.weights.most + Math.abs(shift))
        : Math.max(0, ...(await problem.relativeResiduals(context, q))));
    return values.map((value, k) => {
      const inverted = ritz.residuals[k] / Math.abs(ritz.values[k]);
      const [residual, size] = [inverted / Math.abs(ritz.values[k]), sizeAt(problem, value)];
      const misfit = Math.max(unit * residual, misfitOf(value, size, residual / size));
      const attainable =
        Math.min(inverted / CONVERGED, residual / (Number.EPSILON * this.size)) / (2 * this.#strictness);
      return Math.min(attainable, misfit / aim.goal(value, this.size, this.#strictness * this.settings.tolerance));
    });
  }

  async #harvest(
    lanczos: Lanczos,
    ritz: RitzPairs,
    taken: readonly number[],
    purifier?: CountedFactor,
  ): Promise<Pairs> {
    const { context, problem } = this;
    using vectors = await lanczos.purifiedVectors(ritz, taken);
    lanczos.basis[Symbol.dispose]();
    if (purifier) await purified(context, problem, purifier, vectors.columnRange(0, vectors.cols));
    return await extended(context, problem, this.found.value, vectors);
  }

  /** That of the dominant Ritz vector, or of the rows themselves where those are alike. */
  async #sizeNear(shift: CountedFactor, lanczos: Lanczos, ritz: RitzPairs): Promise<number> {
    const { context, problem } = this;
    const { least, most } = problem.weights;
    if (most <= ALIKE * least && !problem.b) return most + Math.abs(shift.shift);
    const last = ritz.values.length - 1;
    const vector = await lanczos.purifiedVectors(ritz, [-ritz.values[0] > ritz.values[last] ? 0 : last]);
    using pair = await measure(
      context,
      problem,
      needsPurifying(problem) ? await purified(context, problem, shift, vector) : vector,
    );
    return sizeAt(problem, sizeToward(pair, 0, shift.shift, shift.shift));
  }
}
