// One run of block Lanczos on a polynomial of the pencil (Bekas, Kokiopoulou and Saad, figure 7), with thick restarts.

import { ConvergenceWatch } from '../../krylov/convergence';
import { Lanczos, type RitzPairs } from '../../krylov/lanczos';
import { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { copyOf, fillRandom, product } from '../../native/kernels/dense';
import type { ChebyshevSeries } from '../../native/kernels/sparse';
import type { OperatorPencil, OverlapInverse } from '../../pencil/operator-pencil';
import {
  extended,
  HOPELESS,
  indicesWhere,
  iterationLimit,
  measure,
  Outcome,
  PANEL,
  type Pairs,
  pick,
  ranking,
  type Slot,
  STALLED,
} from '../core/pairs';
import { type EigenProblem, vectorBytes } from '../core/problem';
import type { FilterPlan } from './filter-plan';
import { ImplicitPairs } from './implicit-pairs';
import { applyPolynomial } from './polynomial';

export const WIDTH = 8;
/** The runs of the benchmarks need two to three, so a restart is rare. */
const BASIS_PER_PAIR = 5;
/** A basis of the whole space costs less than restarts up to this size. */
const NEVER_RESTARTED = 300;
/** Below the √ε that keeps Ritz values accurate, so that the vectors are too. */
const ALLOWED_LOSS = 1e-9;
/** The trace test passes when the wanted Ritz values together move by less than this share of the least. */
const SETTLED = 1e-5;
/** How far an eigenvector must have been able to outgrow the stop band before its absence is believed. */
const EMERGENCE = 1e5;
const STEPS_WITHOUT_STOP_BAND = 12;
/** The residual under the filter is typically a hundred times that of the purified vector under H. */
const FIRST_TARGET = 10;
const MOST_REJECTIONS = 3;
/** A Ritz vector whose value is this many times the ripple has little in it from the stop band. */
const CLEAR_OF_RIPPLE = 2;
const MOST_IDLE_LOOKS = 60;

/** What the runs of one call share. */
export interface FilteredCall {
  readonly context: Context;
  readonly pencil: OperatorPencil;
  readonly problem: EigenProblem;
  readonly overlap: OverlapInverse;
  readonly tolerance: number;
  readonly maxIterations: number;
  /** If not, the pairs of the first run stay in its basis. */
  readonly needsVectors: boolean;
  /** If given, it gets rough pairs for the states that follow the wanted ones, as far as the filter passes them. */
  readonly guards?: Slot<Pairs>;
  steps: number;
  largestBasis: number;
}

/** The Ritz values from `threshold` up, but no more than `most`. */
export interface Goal {
  readonly threshold: number;
  readonly most: number;
  readonly expected: number;
}

/** The vectors that the basis may hold while `wanted` pairs are sought. */
function capacityFor({ context, problem, needsVectors }: FilteredCall, wanted: number, locked: number): number {
  const bytes = vectorBytes(problem);
  const copies = problem.b ? 2 : 1;
  // The harvest takes three blocks, and the filter a few narrow ones.
  const beside =
    ((2 + copies) * (needsVectors || locked > 0 ? wanted + locked : Math.min(wanted, PANEL)) + locked + 8 * WIDTH) *
    bytes;
  const least = Math.ceil(1.2 * wanted) + 5 * WIDTH;
  context.requireMemory(
    beside + copies * (least + locked) * bytes,
    `A Lanczos basis for ${wanted + locked} eigenpairs`,
  );
  const fitting = Math.floor((context.memoryLeft() - beside) / bytes / copies) - locked;
  return Math.max(
    least,
    Math.min(
      Math.max(BASIS_PER_PAIR * wanted, wanted + 12 * WIDTH, problem.size <= NEVER_RESTARTED ? problem.size : 0),
      fitting,
    ),
  );
}

function wantedAmong(values: Float64Array, { threshold, most }: Goal): number[] {
  const passing = indicesWhere(values, (value) => value >= threshold);
  return passing.slice(Math.max(0, passing.length - most));
}

/** What the Ritz pairs of the filtered operator say. */
interface Standing {
  readonly wanted: number[];
  /** The largest relative residual among them. */
  readonly worst: number;
  readonly isConverged: boolean;
}

class FilteredRun implements Disposable {
  readonly lanczos: Lanczos;
  readonly watch = new ConvergenceWatch();
  steps = 0;
  rejections = 0;
  #capacity: number;
  /** On the residuals under the filter. */
  #target: number;
  /** Each step multiplies an eigenvector at the threshold by at least exp(rate), against the stop band. */
  readonly #rate: number;
  readonly #fewestSteps: number;
  /** The next step at which the Ritz values are worth computing. */
  #due: number;
  #trace = Number.NaN;
  #hasSettled = false;

  constructor(
    private readonly call: FilteredCall,
    private readonly plan: FilterPlan,
    private readonly goal: Goal,
    private readonly found: Pairs,
  ) {
    const { context, problem, tolerance } = call;
    this.#capacity = capacityFor(call, goal.expected, found.count);
    this.#target = FIRST_TARGET * tolerance;
    this.#rate = plan.ripple && goal.threshold > plan.ripple ? Math.acosh(goal.threshold / plan.ripple) : 0;
    this.#fewestSteps =
      this.#rate > 0 ? Math.log(EMERGENCE * Math.sqrt(problem.size)) / this.#rate : STEPS_WITHOUT_STOP_BAND;
    this.#due = Math.min(this.#fewestSteps, 200);
    const settings = { seed: 1 + call.steps, allowedLoss: Math.min(ALLOWED_LOSS, tolerance) };
    const operator = (y: Block, x: Block): Promise<void> => this.#filter(plan.series, y, x);
    this.lanczos = new Lanczos(context, problem.space(context), operator, found.count + this.#capacity, settings);
  }

  get isFull(): boolean {
    return (
      this.lanczos.steps + 2 * WIDTH > this.#capacity && this.found.count + this.#capacity < this.call.problem.size
    );
  }

  /** Line 2: a thoroughly filtered random block. */
  async start(): Promise<void> {
    const { context, problem, steps } = this.call;
    await this.lanczos.deflate(this.found.vectors);
    using start = Block.create(problem.size, WIDTH, problem.isComplex);
    await fillRandom(context, start, 1 + steps);
    if (this.plan.start) await this.#filter(this.plan.start, start, start);
    await this.lanczos.basis.extend(start);
  }

  /** Lines 4 to 9. */
  async step(): Promise<void> {
    const { call, lanczos } = this;
    await lanczos.step();
    [this.steps, call.steps] = [this.steps + 1, call.steps + 1];
    call.largestBasis = Math.max(call.largestBasis, lanczos.basis.count);
    call.context.progress('lanczos', this.steps, Math.max(this.steps + 1, Math.ceil((2 * this.plan.passed) / WIDTH)));
  }

  /** Lines 10 to 13. The trace does not bound the residuals, so here it only says when those are worth computing. */
  async hasTraceSettled(): Promise<boolean> {
    const { goal, lanczos, steps } = this;
    if (steps < this.#due || lanczos.steps < Math.min(goal.expected, goal.most)) return false;
    if (this.#hasSettled) return true;
    const values = await lanczos.ritzValues();
    const wanted = pick(values, wantedAmong(values, goal));
    const trace = wanted.reduce((a, b) => a + b, 0);
    this.#hasSettled = Math.abs(trace - this.#trace) <= SETTLED * (wanted[0] ?? 1);
    [this.#trace, this.#due] = [trace, steps + Math.ceil(steps / 40)];
    return this.#hasSettled;
  }

  judge({ values, residuals }: RitzPairs): Standing {
    const [{ goal, steps }, target] = [this, this.#target];
    const wanted = wantedAmong(values, goal);
    const worst = wanted.reduce((most, k) => Math.max(most, residuals[k] / values[k]), 0);
    // The next Ritz value must not be on its way past the threshold.
    const next = values.length - wanted.length - 1;
    const staysBelow = values[next] + residuals[next] < goal.threshold || residuals[next] <= target * values[next];
    const isBounded = wanted.length === goal.most || (staysBelow && steps >= this.#fewestSteps);
    if (worst > target) this.watch.record(worst);
    return { wanted, worst, isConverged: this.lanczos.exhausted || (worst <= target && isBounded) };
  }

  /** The pairs of H itself. Converged neighbours come too: the filter may have mixed them with the wanted ones. */
  async harvest(ritz: RitzPairs, { wanted }: Standing): Promise<Pairs> {
    const [{ context, problem, needsVectors }, { lanczos, found }] = [this.call, this];
    const least = ritz.values[wanted[0]] ?? this.goal.threshold;
    const taken = indicesWhere(
      ritz.values,
      (value, k) => k >= wanted[0] || (value > least * (1 - 1e-3) && ritz.residuals[k] <= this.#target * value),
    );
    using span = await (lanczos.exhausted
      ? copyOf(context, ritz.coordinates)
      : lanczos.purifiedCoordinates(ritz, taken));
    if (!needsVectors && found.count === 0)
      return await ImplicitPairs.ritz(context, problem, { vectors: lanczos.vectors, owner: lanczos }, span);
    using vectors = await product(context, lanczos.vectors, span);
    using pairs = await extended(context, problem, found, vectors);
    vectors[Symbol.dispose]();
    this.call.guards?.set(await this.#guards(ritz, taken[0] ?? 0));
    return pairs.retain();
  }

  /** After pairs that missed the tolerance by this factor. */
  tighten({ worst }: Standing, excess: number): void {
    this.#target = Math.min(this.#target, worst / excess) / 3 || this.#target;
    this.rejections++;
  }

  /** Sets the next look at when the worst should have converged, and grows or restarts a basis that is full. */
  async makeRoom(ritz: RitzPairs, { wanted, worst }: Standing): Promise<void> {
    const [{ call, goal, found, lanczos, steps }, capacity] = [this, this.#capacity];
    const stepsLeft = Math.ceil(Math.log(worst / this.#target) / (this.#rate + 0.5));
    this.#due = steps + Math.max(1, Math.min(Math.floor(steps / 4), stepsLeft));
    if (!this.isFull) return;
    const roomier = wanted.length > goal.expected ? capacityFor(call, wanted.length, found.count) : capacity;
    if (roomier >= capacity + 4 * WIDTH || 1.2 * wanted.length + 5 * WIDTH > capacity) {
      this.#capacity = Math.max(roomier, capacity + WIDTH);
      return await lanczos.basis.reserve(found.count + this.#capacity, true);
    }
    const keep = Math.min(wanted.length + Math.max(2 * WIDTH, (capacity - wanted.length) >> 2), capacity - 3 * WIDTH);
    await lanczos.restart(ritz, [...ritz.values.keys()].slice(-keep));
  }

  [Symbol.dispose](): void {
    this.lanczos[Symbol.dispose]();
  }

  /** The Ritz pairs before `end` that stand clear of the stop band, nearest first. */
  async #guards(ritz: RitzPairs, end: number): Promise<Pairs> {
    const { context, problem } = this.call;
    const least = CLEAR_OF_RIPPLE * (this.plan.ripple ?? Infinity);
    const next = indicesWhere(ritz.values, (value, k) => k < end && value > least && ritz.residuals[k] < value / 2);
    using rough = await measure(context, problem, await this.lanczos.purifiedVectors(ritz, next));
    return await rough.select(context, ranking(rough.values));
  }

  #filter(series: ChebyshevSeries, y: Block, x: Block): Promise<void> {
    return applyPolynomial(this.call.context, this.call.pencil, this.call.overlap, series, { y, x });
  }
}

/** Adds the pairs that the goal asks for to those already found. */
export async function filteredRun(call: FilteredCall, plan: FilterPlan, goal: Goal, found: Pairs): Promise<Outcome> {
  using run = new FilteredRun(call, plan, goal, found);
  await run.start();
  for (;;) {
    await run.step();
    const isLast = call.steps >= call.maxIterations;
    if (!(isLast || run.lanczos.exhausted || run.isFull || (await run.hasTraceSettled()))) continue;
    using ritz = await run.lanczos.ritzPairs();
    const standing = run.judge(ritz);
    if (standing.isConverged || isLast) {
      using pairs = await run.harvest(ritz, standing);
      if (standing.isConverged && pairs.worstMisfit <= call.tolerance) return new Outcome(pairs.retain());
      if (isLast) return new Outcome(pairs.retain(), iterationLimit(call.maxIterations));
      if (run.lanczos.exhausted || run.rejections === MOST_REJECTIONS) return new Outcome(pairs.retain(), STALLED);
      run.tighten(standing, pairs.worstMisfit / call.tolerance);
    }
    if (run.watch.isStalled(MOST_IDLE_LOOKS, 2)) return new Outcome(found.retain(), HOPELESS);
    await run.makeRoom(ritz, standing);
  }
}
