// Block Lanczos on (H − σS)⁻¹S, after Grimes, Lewis and Simon. Every shift also counts, so the counts show where
// eigenvalues are still missing, and the next shift goes there with those already found deflated.
import { Lanczos, type LanczosOperator, type RitzPairs } from '../krylov/lanczos';
import { Block } from '../native/block';
import type { Context } from '../native/context';
import { assignProduct, copyOf, filled, fillRandom, scaleColumns, selectColumns } from '../native/kernels/dense';
import { realDots } from '../native/kernels/stack';
import { CountedFactor, type InertiaCount, MIDDLE, type Side } from '../pencil/spectrum/inertia-count';
import { factorBeyond } from './core/counts';
import { misfitOf, sizeToward } from './core/measures';
import {
  extended,
  imageOf,
  indicesWhere,
  iterationLimit,
  largestCluster,
  measure,
  Outcome,
  Pairs,
  pick,
  Slot,
  STALLED,
} from './core/pairs';
import { type FactorableProblem, hasInfiniteEigenvalues, masses, sizeAt, vectorBytes } from './core/problem';
import type { Settings } from './core/settings';
import { liesIn, members, NARROWEST, residualGoal, type Slice } from './slicing/slice';

const WIDTH = 8;
const WIDEST = 128;
const MOST_IDLE_SHIFTS = 40;
const MOST_REJECTIONS = 4;
const ALIKE = 16;
/** A Ritz pair whose residual is this share of its value has met the rounding in the recurrence. */
const CONVERGED = 1e-15;
/** How far an estimate may stray across a shift, relative to a size that is itself a guess. */
const STRAY = 5e-14;

export function invertedLanczos(
  context: Context,
  problem: FactorableProblem,
  cut: CountedFactor,
  { capacity, goal, seed }: { capacity: number; goal: number; seed: number },
): Lanczos {
  // Checking a solve costs half as much again, so a factor that meets the goal unrefined is not checked twice.
  let needed: number | undefined;
  const operator: LanczosOperator = async (y, x, image) => {
    const b = masses(problem, x, image);
    if (needed === undefined) {
      needed = (await cut.factor.solve(context, y, b, { goal: 1 })) <= goal ? Infinity : goal;
      if (needed === Infinity) return;
    }
    await cut.factor.solve(context, y, b, { goal: needed });
  };
  return new Lanczos(context, problem.space(context), operator, capacity, { seed });
}

/** The eigenvalue next to a shift on one side, if a short run gives all its digits. */
export async function nearestEigenvalue(
  context: Context,
  problem: FactorableProblem,
  cut: CountedFactor,
  side: Side,
): Promise<number | undefined> {
  const [width, steps] = [4, 10];
  using lanczos = invertedLanczos(context, problem, cut, { capacity: width * (steps + 1), goal: 1e-15, seed: 1 });
  await lanczos.basis.appendRandom(width);
  while (lanczos.steps < width * steps && !lanczos.exhausted) await lanczos.step();
  using ritz = await lanczos.ritzPairs();
  const k = side > 0 ? ritz.values.length - 1 : 0;
  if (!(ritz.residuals[k] < 1e-7 * side * ritz.values[k])) return undefined;
  using pair = await measure(
    context,
    problem,
    await purified(context, problem, cut, await lanczos.purifiedVectors(ritz, [k])),
  );
  return pair.values[0];
}

const needsPurifying = (problem: FactorableProblem): boolean =>
  problem.weights.isGraded || hasInfiniteEigenvalues(problem);

/**
 * Takes over x, and returns (H − σS)⁻¹Sx with columns of unit length. Sums of Lanczos vectors leave rounding along the
 * heaviest rows, which is more than a light eigenvector may have there; only a solve removes it.
 */
async function purified(context: Context, problem: FactorableProblem, cut: CountedFactor, x: Block): Promise<Block> {
  return await filled(x, async () => {
    using images = await imageOf(context, problem, x);
    using y = Block.like(x);
    await cut.factor.solve(context, y, masses(problem, x, images));
    using lengthened = await imageOf(context, problem, y);
    await scaleColumns(
      context,
      x,
      y,
      (await realDots(context, y, lengthened)).map((square) => Math.abs(square) ** -0.5),
    );
  });
}

/** What one shift gave. */
interface Harvest extends Disposable {
  /** The Ritz vectors in the slice that converged; all of them if the run was cut short. */
  readonly vectors: Block;
  /** Ritz values that did not converge: where eigenvalues may be missing. */
  readonly hints: number[];
  /** Whether a level has as many converged copies as the block is wide, and so perhaps more. */
  readonly saturated: boolean;
}

class SliceSearch implements Disposable {
  readonly found: Slot<Pairs>;
  stepsLeft: number;
  width: number;
  /** The share of the tolerance that the estimates must reach. */
  strictness = 0.5;
  /** The size of the eigenvalues near the last shift. */
  size: number;
  readonly #counts: InertiaCount[];
  #runs = 0;

  constructor(
    readonly context: Context,
    readonly problem: FactorableProblem,
    readonly slice: Slice,
    readonly settings: Settings,
    width: number,
  ) {
    this.width = width;
    this.size = sizeAt(problem, Math.max(slice.low.shift, Math.min(slice.high.shift, 0)));
    this.found = new Slot(Pairs.empty(problem));
    this.stepsLeft = settings.maxIterations ?? Infinity;
    this.#counts = [slice.low, slice.high];
  }

  /** A factor where the most are missing: among the hints, or else by turns in the middle and near the far end. */
  async nextFactor(hints: readonly number[], last: number | undefined, idle: number): Promise<CountedFactor> {
    const { context, problem } = this;
    const counts = this.#counts;
    const missing = counts.slice(1).map((high, k) => {
      const held = this.found.value.values.filter((value) => value > counts[k].shift && value <= high.shift);
      return high.count - counts[k].count - held.length;
    });
    const at = missing.indexOf(Math.max(...missing));
    const [low, high] = [counts[at].shift, counts[at + 1].shift];
    const narrowest = NARROWEST * Math.max(this.size, sizeAt(problem, low));
    const inside = hints.filter((hint) => hint > low && hint < high).sort((a, b) => a - b);
    let share = MIDDLE;
    if (inside.length > 0) share = (inside[inside.length >> 1] - low) / (high - low) - 0.0013;
    else if (last !== undefined && idle % 2 === 1) share = last - low < high - last ? 31 / 32 : 1 / 32;
    const shift = low + (high - low) * Math.min(0.99, Math.max(0.01, share));
    const room = Math.min(shift - low, high - shift) / 2;
    const cut =
      (high - low > narrowest / (idle % 3 === 2 ? 1e4 : 1)
        ? await CountedFactor.near(context, problem.factorable, shift, room)
        : undefined) ?? (await factorBeyond(context, problem, low, -1, 0.61 * narrowest * (1 + idle)));
    if (cut.shift > low && cut.shift < high) counts.splice(at + 1, 0, cut.mark);
    context.work.inertiaFactorizations--;
    context.work.factorizations++;
    return cut;
  }

  /** A run starts from a random block, or from sums of the guesses. */
  async run(cut: CountedFactor, guesses?: Block): Promise<Harvest> {
    const { context, problem, slice, width } = this;
    const found = this.found.value;
    const missing = slice.need - found.count;
    const bytes = (problem.b ? 2 : 1) * vectorBytes(problem);
    context.requireMemory((2 * slice.need + 4 * width) * bytes, `A Lanczos basis for ${slice.need} eigenpairs`);
    const budget = Math.min(5 * missing + 24 * width, context.memoryLeft() / bytes / 2.5 - slice.need);
    const capacity = found.count + Math.ceil(Math.min(3 * missing + 14 * width, budget + 2 * width));
    const tolerance = this.strictness * this.settings.tolerance;
    const goal = Math.min(1e-11, tolerance / 10);
    using lanczos = invertedLanczos(context, problem, cut, { capacity, goal, seed: ++this.#runs });
    await lanczos.deflate(found.vectors);
    using start = Block.create(problem.size, Math.min(width, problem.size - found.count), problem.isComplex);
    await fillRandom(context, start, 1000 * this.#runs);
    if (guesses && guesses.cols > 0) {
      const mixed = start.columnRange(0, Math.min(guesses.cols, start.cols));
      using mixture = await copyOf(context, mixed.rowRange(0, Math.min(guesses.cols, problem.size)));
      await assignProduct(context, mixed, guesses.columnRange(0, mixture.rows), mixture);
    }
    await lanczos.basis.extend(start);
    for (let [due, lastSteps, lastExcess] = [2 * missing + 10 * width, 0, Infinity]; ; ) {
      await lanczos.step();
      const isLast = --this.stepsLeft === 0 || lanczos.exhausted || lanczos.steps >= budget;
      if (lanczos.steps < due && !isLast) continue;
      using ritz = await lanczos.ritzPairs();
      const values = ritz.values.map((theta) => cut.shift + 1 / theta);
      if (lastSteps === 0) this.size = await this.#sizeNear(cut, lanczos, ritz);
      const inside = indicesWhere(values, (value) => liesIn(slice, value, 4 * this.size, STRAY / 4));
      // The residual of a purified vector is ρ/θ² times a unit vector of the newest block, or its image.
      const unit = await this.#residualOfUnit(lanczos, cut.shift);
      const excess = values.map((value, k) => {
        const inverted = ritz.residuals[k] / Math.abs(ritz.values[k]);
        const [residual, size] = [inverted / Math.abs(ritz.values[k]), sizeAt(problem, value)];
        const misfit = Math.max(unit * residual, misfitOf(value, size, residual / size));
        const attainable =
          Math.min(inverted / CONVERGED, residual / (Number.EPSILON * this.size)) / (2 * this.strictness);
        return Math.min(attainable, misfit / residualGoal(slice, value, this.size, tolerance));
      });
      const converged = inside.filter((k) => excess[k] <= 1);
      const levels = Float64Array.from(converged, (k) => values[k]).sort();
      const saturated =
        largestCluster(levels, 10 * tolerance * Math.min(this.size, 1e3 * sizeAt(problem, cut.shift))) >= width;
      if (converged.length >= missing || isLast || (saturated && converged.length === inside.length)) {
        const vectors = await lanczos.purifiedVectors(ritz, this.stepsLeft === 0 ? inside : converged);
        const hints = inside.filter((k) => !converged.includes(k)).map((k) => values[k]);
        return { vectors, hints, saturated, [Symbol.dispose]: () => vectors[Symbol.dispose]() };
      }
      // The Ritz pairs are dear, so the next look waits until the slowest should have converged.
      const slowest = Math.log(Float64Array.from(inside, (k) => excess[k]).sort()[missing - 1] ?? Infinity);
      const rate = Math.max(1 / width, (1.3 * (lastExcess - slowest)) / (lanczos.steps - lastSteps) || 0);
      due =
        lanczos.steps + Math.min(0.4 * lanczos.steps, Number.isFinite(rate) ? slowest / rate : (slowest * width) / 2);
      [lastSteps, lastExcess] = [lanczos.steps, slowest];
    }
  }

  /** That of the dominant Ritz vector, or of the rows themselves where those are alike. */
  async #sizeNear(cut: CountedFactor, lanczos: Lanczos, ritz: RitzPairs): Promise<number> {
    const { context, problem } = this;
    const { least, most } = problem.weights;
    if (most <= ALIKE * least && !problem.b) return most + Math.abs(cut.shift);
    const last = ritz.values.length - 1;
    const vector = await lanczos.purifiedVectors(ritz, [-ritz.values[0] > ritz.values[last] ? 0 : last]);
    using pair = await measure(
      context,
      problem,
      needsPurifying(problem) ? await purified(context, problem, cut, vector) : vector,
    );
    return sizeAt(problem, sizeToward(pair, 0, cut.shift, cut.shift));
  }

  async #residualOfUnit({ basis, newest }: Lanczos, shift: number): Promise<number> {
    const [vectors, images] = [basis.vectors(newest), basis.images(newest)];
    const values = new Float64Array(vectors.cols).fill(shift);
    const residualVectors = masses(this.problem, vectors, images);
    return (
      2 *
      Math.max(0, ...(await this.problem.relativeResiduals(this.context, { values, vectors, images, residualVectors })))
    );
  }

  [Symbol.dispose](): void {
    this.found[Symbol.dispose]();
  }
}

export async function shiftInvert(
  context: Context,
  problem: FactorableProblem,
  slice: Slice,
  settings: Settings,
  start?: Block,
): Promise<Outcome> {
  // A wide block takes more vectors, and fewer passes over a factor that is larger than the basis.
  const { entries } = (await problem.factorable.symbolic(context)).facts;
  const blocks = Math.round(Math.min(2, slice.need / 60, entries / problem.size / 150));
  using search = new SliceSearch(context, problem, slice, settings, WIDTH * Math.max(1, blocks));
  using cut = new Slot(await search.nextFactor([], undefined, 0));
  using guesses = new Slot(start?.columnRange(0, start.cols) ?? Block.create(0, 0, false));
  for (let [idle, rejections, purifies] = [0, 0, needsPurifying(problem)]; ; ) {
    const before = search.found.value.count;
    using harvest = await search.run(cut.value, guesses.value);
    if (purifies) await purified(context, problem, cut.value, harvest.vectors.columnRange(0, harvest.vectors.cols));
    using ritz = await extended(context, problem, search.found.value, harvest.vectors);
    const accepted = members(slice, ritz, (k) => ritz.misfits[k] <= settings.tolerance);
    const found = search.found.set(await ritz.select(context, accepted));
    if (found.count === slice.need) return new Outcome(found.retain());
    const rough = indicesWhere(ritz.misfits, (misfit) => !(misfit <= settings.tolerance));
    const rejected = pick(ritz.values, rough);
    guesses.set(await selectColumns(context, ritz.vectors, rough));
    purifies ||= rough.length > 0;
    if (rejected.length > 0) search.strictness /= 30;
    if (found.count <= before) [idle, rejections] = [idle + 1, rejections + Math.sign(rejected.length)];
    if (search.stepsLeft === 0 || idle > MOST_IDLE_SHIFTS || rejections > MOST_REJECTIONS) {
      const failure = search.stepsLeft === 0 ? iterationLimit(settings.maxIterations ?? 0) : STALLED;
      return new Outcome(await ritz.select(context, members(slice, ritz)), failure);
    }
    if (harvest.saturated)
      search.width = Math.min(WIDEST, 4 * search.width, WIDTH * Math.ceil((slice.need - found.count) / WIDTH));
    if (harvest.saturated && found.count > before && rejected.length === 0) continue;
    const last = cut.value.shift;
    cut.set(await search.nextFactor([...harvest.hints, ...rejected], last, idle));
  }
}
