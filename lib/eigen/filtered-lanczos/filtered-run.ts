// One run of block Lanczos on a polynomial of the pencil (Bekas, Kokiopoulou and Saad, figure 7), with thick restarts.

import { ConvergenceWatch } from '../../krylov/convergence';
import { Lanczos } from '../../krylov/lanczos';
import { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { fillRandom } from '../../native/kernels/dense';
import type { OperatorPencil, OverlapInverse } from '../../pencil/operator-pencil';
import { extended, HOPELESS, indicesWhere, iterationLimit, Outcome, type Pairs, STALLED } from '../core/pairs';
import { type EigenProblem, vectorBytes } from '../core/problem';
import type { FilterPlan } from './filter-plan';
import { applyPolynomial } from './polynomial';

export const WIDTH = 8;
const BASIS_PER_PAIR = 5;
/** A basis of the whole space costs less than restarts up to this size. */
const NEVER_RESTARTED = 300;
const ALLOWED_LOSS = 1e-9;
/** The trace test passes when the wanted Ritz values together move by less than this share of the least. */
const SETTLED = 1e-5;
/** How far an eigenvector must have been able to outgrow the stop band before its absence is believed. */
const EMERGENCE = 1e5;
const STEPS_WITHOUT_STOP_BAND = 12;
/** The residual under the filter is typically a hundred times that of the purified vector under H. */
const FIRST_TARGET = 10;
const MOST_REJECTIONS = 3;
const MOST_IDLE_LOOKS = 60;

/** What the runs of one call share. */
export interface FilteredCall {
  readonly context: Context;
  readonly pencil: OperatorPencil;
  readonly problem: EigenProblem;
  readonly overlap: OverlapInverse;
  readonly tolerance: number;
  readonly maxIterations: number;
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
function capacityFor({ context, problem }: FilteredCall, wanted: number, locked: number): number {
  const bytes = vectorBytes(problem);
  const copies = problem.b ? 2 : 1;
  // The harvest takes three blocks, and the filter a few narrow ones.
  const beside = ((2 + copies) * (wanted + locked) + locked + 8 * WIDTH) * bytes;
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

/** Adds the pairs that the goal asks for to those already found. */
export async function filteredRun(call: FilteredCall, plan: FilterPlan, goal: Goal, found: Pairs): Promise<Outcome> {
  const { context, pencil, problem, overlap, tolerance } = call;
  let capacity = capacityFor(call, goal.expected, found.count);
  const operator = (y: Block, x: Block): Promise<void> =>
    applyPolynomial(context, pencil, overlap, plan.series, { y, x });
  const settings = { seed: 1 + call.steps, allowedLoss: Math.min(ALLOWED_LOSS, tolerance) };
  using lanczos = new Lanczos(context, problem.space(context), operator, found.count + capacity, settings);
  await lanczos.deflate(found.vectors);
  using start = Block.create(problem.size, WIDTH, problem.isComplex);
  await fillRandom(context, start, settings.seed);
  if (plan.start) await applyPolynomial(context, pencil, overlap, plan.start, { y: start, x: start });
  await lanczos.basis.extend(start);

  // Each step multiplies an eigenvector at the threshold by at least exp(rate), against the stop band.
  const rate = plan.ripple && goal.threshold > plan.ripple ? Math.acosh(goal.threshold / plan.ripple) : 0;
  const fewestSteps = rate > 0 ? Math.log(EMERGENCE * Math.sqrt(problem.size)) / rate : STEPS_WITHOUT_STOP_BAND;
  let [trace, due, target, rejections] = [Number.NaN, Math.min(fewestSteps, 200), FIRST_TARGET * tolerance, 0];
  let isSettled = false;
  const watch = new ConvergenceWatch();
  for (let step = 1; ; step++) {
    await lanczos.step();
    call.largestBasis = Math.max(call.largestBasis, lanczos.basis.count);
    context.progress('lanczos', step, Math.max(step + 1, Math.ceil((2 * plan.passed) / WIDTH)));
    const isLast = ++call.steps >= call.maxIterations || lanczos.exhausted;
    const isFull = lanczos.steps + 2 * WIDTH > capacity && found.count + capacity < problem.size;
    if (!isLast && !isFull) {
      if (step < due || lanczos.steps < Math.min(goal.expected, goal.most)) continue;
      if (!isSettled) {
        const values = await lanczos.ritzValues();
        const wanted = wantedAmong(values, goal).map((k) => values[k]);
        const [before, sum] = [trace, wanted.reduce((a, b) => a + b, 0)];
        [trace, due] = [sum, step + Math.ceil(step / 40)];
        isSettled = Math.abs(sum - before) <= SETTLED * (wanted[0] ?? 1);
        if (!isSettled) continue;
      }
    }
    using ritz = await lanczos.ritzPairs();
    const { values, residuals } = ritz;
    const wanted = wantedAmong(values, goal);
    const next = values.length - wanted.length - 1;
    const worst = wanted.reduce((most, k) => Math.max(most, residuals[k] / values[k]), 0);
    watch.record(worst);
    if (worst > target && watch.isStalled(MOST_IDLE_LOOKS, 2)) return new Outcome(found.retain(), HOPELESS);
    // The next Ritz value must not be on its way past the threshold.
    const isBounded =
      wanted.length === goal.most ||
      (next >= 0 &&
        step >= fewestSteps &&
        (values[next] + residuals[next] < goal.threshold || residuals[next] <= target * values[next]));
    if ((worst <= target && isBounded) || isLast) {
      // Converged neighbours come too: the filter may have mixed them with the wanted ones.
      const least = values[wanted[0]] ?? goal.threshold;
      const isTaken = (value: number, k: number): boolean =>
        k > next || (value > least * (1 - 1e-3) && residuals[k] <= target * value);
      using vectors = lanczos.exhausted
        ? await lanczos.ritzVectors(ritz)
        : await lanczos.purifiedVectors(ritz, indicesWhere(values, isTaken));
      using pairs = await extended(context, problem, found, vectors);
      const isDone = lanczos.exhausted || (worst <= target && isBounded);
      if (isDone && pairs.worstResidual <= tolerance) return new Outcome(pairs.retain());
      if (call.steps >= call.maxIterations) return new Outcome(pairs.retain(), iterationLimit(call.maxIterations));
      if (isLast || ++rejections > MOST_REJECTIONS) return new Outcome(pairs.retain(), STALLED);
      target = Math.min(target, worst * (tolerance / pairs.worstResidual)) / 3 || target;
    }
    due = step + Math.max(1, Math.min(Math.floor(step / 4), Math.ceil(Math.log(worst / target) / (rate + 0.5))));
    if (!isFull) continue;
    const roomier = wanted.length > goal.expected ? capacityFor(call, wanted.length, found.count) : capacity;
    if (roomier >= capacity + 4 * WIDTH || 1.2 * wanted.length + 5 * WIDTH > capacity) {
      capacity = Math.max(roomier, capacity + WIDTH);
      await lanczos.basis.reserve(found.count + capacity, true);
    } else {
      const keep = Math.min(wanted.length + Math.max(2 * WIDTH, (capacity - wanted.length) >> 2), capacity - 3 * WIDTH);
      await lanczos.restart(ritz, [...values.keys()].slice(-keep));
    }
  }
}
