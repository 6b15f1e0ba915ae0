// Counts at points that may sit on an eigenvalue, or far outside the spectrum.
import type { Context } from '../native/context';
import { ResolventError } from '../native/errors';
import { Cut, type Mark } from '../pencil/cut';
import { type FactorableProblem, sizeAt } from './problem';
import { END_TOLERANCE } from './query';

export type Side = 1 | -1;

const STEP_GROWTH = 31;
/** No eigenvalue of a problem that can be factored lies further out, relative to the scale. */
const FARTHEST = 1e120;

/** The first trusted cut at x + side · step, with the step growing from `step`. */
export async function cutBeyond(
  context: Context,
  problem: FactorableProblem,
  x: number,
  side: Side,
  step: number,
): Promise<Cut> {
  for (let distance = step; ; distance *= STEP_GROWTH) {
    const cut = await Cut.at(context, problem.factorable, x + side * distance);
    if (cut !== undefined) return cut;
    if (distance < 10 * sizeAt(problem, x)) continue;
    throw new ResolventError(
      'SINGULAR',
      `No shift near ${x} gives a factorization to trust. S is too close to singular.`,
    );
  }
}

/** A mark beyond the end of a closed interval: at its tolerance if the count there can be trusted, and else further. */
export async function markBeyond(context: Context, problem: FactorableProblem, x: number, side: Side): Promise<Mark> {
  if (Math.abs(x) >= FARTHEST * problem.scale && (Math.abs(x) > 1e100 || problem.scale > 1e-100)) {
    return { shift: x, count: x < 0 ? 0 : problem.size };
  }
  using cut = await cutBeyond(context, problem, x, side, END_TOLERANCE * sizeAt(problem, x));
  return cut.mark;
}

/** A mark past the whole spectrum on one side, no further out than `outer`, and close to the spectrum. */
export async function outermostMark(
  context: Context,
  problem: FactorableProblem,
  side: Side,
  inner: Mark,
  outer: Mark,
): Promise<Mark> {
  const { low, high, nodes } = await problem.sketch(context);
  const [bound, ritzValue] = side < 0 ? [low, nodes[0]] : [high, nodes[nodes.length - 1]];
  const isFurther = (x: number, y: number): boolean => side * (x - y) > 0;
  let best = outer;
  const start = isFurther(bound, inner.shift) ? bound : inner.shift;
  const first = Math.max(1e-3 * (high - low), 1e-6 * sizeAt(problem, start));
  for (let step = first; isFurther(best.shift, start + side * step); step *= 8) {
    using cut = await cutBeyond(context, problem, start, side, step);
    if (cut.count === outer.count) best = cut.mark;
  }
  // Where the eigenvalues crowd the inner mark, as the lowest of a fine grid do, most of the interval is empty.
  for (;;) {
    const trial = inner.shift + (best.shift - inner.shift) / 8;
    const isNarrow = Math.abs(trial - inner.shift) < 1e-8 * sizeAt(problem, trial);
    if (isNarrow || !Number.isFinite(trial) || isFurther(ritzValue, trial)) return best;
    using cut = await Cut.at(context, problem.factorable, trial);
    if (cut?.count !== outer.count) return best;
    best = cut.mark;
  }
}
