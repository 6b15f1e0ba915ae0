// Counts at points that may sit on an eigenvalue, or far outside the spectrum.
import type { Context } from '../../native/context';
import {
  CountedFactor,
  countAtEnd,
  type InertiaCount,
  type Side,
  untrustedCount,
} from '../../pencil/spectrum/inertia-count';
import { type FactorableProblem, sizeAt } from './problem';

const STEP_GROWTH = 31;
/** No eigenvalue of a problem that can be factored lies further out, relative to its heaviest row. */
const FARTHEST = 1e120;

/** The first trusted shift at x + side · step, with the step growing from `step`. */
export async function factorBeyond(
  context: Context,
  problem: FactorableProblem,
  x: number,
  side: Side,
  step: number,
): Promise<CountedFactor> {
  for (let distance = step; ; distance *= STEP_GROWTH) {
    const counted = await CountedFactor.at(context, problem.factorable, x + side * distance);
    if (counted !== undefined) return counted;
    if (distance > 10 * (Math.abs(x) + problem.weights.most)) throw untrustedCount(x);
  }
}

/** The count at the end x of a closed interval. */
export async function countAtEndOf(
  context: Context,
  problem: FactorableProblem,
  x: number,
  side: Side,
): Promise<InertiaCount> {
  const [[low, high], { most }] = [problem.finite, problem.weights];
  const isFar = Math.abs(x) >= FARTHEST * most && (Math.abs(x) > 1e100 || most > 1e-100);
  if (isFar || x <= low.shift || x >= high.shift) return x < 0 ? low : high;
  return await countAtEnd(context, problem.factorable, x, side);
}

/** A finite count past the whole spectrum on one side, and no further out than `outer`. */
export async function countPastSpectrum(
  context: Context,
  problem: FactorableProblem,
  side: Side,
  inner: InertiaCount,
  outer: InertiaCount,
): Promise<InertiaCount> {
  const { low, high } = await problem.sketch(context);
  const bound = side < 0 ? low : high;
  const start = side * (bound - inner.shift) > 0 ? bound : inner.shift;
  const first = Math.max(1e-3 * (high - low), 1e-6 * sizeAt(problem, start));
  for (let step = first; side * (outer.shift - start) > step; step *= 8) {
    using counted = await factorBeyond(context, problem, start, side, step);
    if (counted.count === outer.count) return counted.inertiaCount;
  }
  return outer;
}

/** Where the eigenvalues crowd the inner count, as the lowest of a fine grid do, most of the interval is empty. */
export async function drawnIn(
  context: Context,
  problem: FactorableProblem,
  side: Side,
  inner: InertiaCount,
  outer: InertiaCount,
): Promise<InertiaCount> {
  const { nodes } = await problem.sketch(context);
  const ritzValue = side < 0 ? nodes[0] : nodes[nodes.length - 1];
  for (let best = outer; ; ) {
    const trial = inner.shift + (best.shift - inner.shift) / 8;
    const isNarrow = Math.abs(trial - inner.shift) < 1e-12 * sizeAt(problem, trial);
    if (isNarrow || (side * (ritzValue - trial) > 0 && !problem.weights.isGraded)) return best;
    using counted = await CountedFactor.at(context, problem.factorable, trial);
    if (counted?.count !== outer.count) return best;
    best = counted.inertiaCount;
  }
}
