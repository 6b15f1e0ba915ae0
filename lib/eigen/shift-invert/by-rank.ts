// The nearest, lowest or highest eigenvalues, found before they are counted. One factor serves the whole iteration, and
// a count on either side of what it found then shows whether any is missing. Bracketing first takes several times as many.

import type { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { Scope } from '../../native/ownership';
import type { CountedFactor, InertiaCount, Side } from '../../pencil/spectrum/inertia-count';
import { countAtEndOf, countPastSpectrum, factorBeyond } from '../core/counts';
import { Outcome, ranking, Slot } from '../core/pairs';
import { type FactorableProblem, sizeAt } from '../core/problem';
import type { IntervalQuery, ValueQuery } from '../core/query';
import type { Settings } from '../core/settings';
import { enclosureOf, members, sliceBetween } from '../slicing/slice';
import { completeSlice } from './in-slice';
import { InvertedSearch, invertedLanczos, WIDTH } from './inverted-lanczos';

type RankQuery = Exclude<ValueQuery, IntervalQuery>;

/** Each move toward an end of the spectrum comes some thirty times closer, for a factor and this many block steps. */
const [MOST_MOVES, SCOUTING_STEPS] = [5, 4];
/** A shift is close enough to an end if it is no further off than this many times the spread of the wanted values. */
const CLOSE = 0.7;
/** Of an eigenvalue's size: a shift keeps this far from the target, and a count from the last value. */
const CLEARANCE = 1e-7;
/** Of the heaviest row: from this far off, no shift tells the eigenvalues apart. */
const FAR = 1e3;

/** A factor just outside one end of the spectrum, or just inside. Undefined if the end could not be closed in on. */
async function factorAtEnd(
  context: Context,
  problem: FactorableProblem,
  side: Side,
  count: number,
): Promise<CountedFactor | undefined> {
  const { low, high } = await problem.sketch(context);
  const beyond = (factor: CountedFactor): number => (side < 0 ? factor.count : problem.size - factor.count);
  const step = (x: number): number => CLEARANCE * sizeAt(problem, x);
  using best = new Slot(await factorBeyond(context, problem, side < 0 ? low : high, side, step(0)));
  for (let move = 0; move < MOST_MOVES && beyond(best.value) === 0; move++) {
    const { shift } = best.value;
    using lanczos = invertedLanczos(context, problem, best.value, {
      capacity: WIDTH * (SCOUTING_STEPS + 1),
      goal: 1e-6,
      seed: 1,
    });
    await lanczos.basis.appendRandom(WIDTH);
    while (lanczos.steps < WIDTH * SCOUTING_STEPS && !lanczos.exhausted) await lanczos.step();
    using ritz = await lanczos.ritzPairs();
    const order = ranking(ritz.values.map((theta) => side * theta));
    const [first, last] = [order[0], order[Math.min(count, WIDTH, order.length - 1)]];
    const [nearest, farthest] = [first, last].map((k) => 1 / Math.abs(ritz.values[k]));
    const spread = (farthest - nearest) * Math.max(1, count / WIDTH) ** 0.5;
    const safe = 1 / (Math.abs(ritz.values[first]) + ritz.residuals[first]);
    if (nearest <= CLOSE * spread) return best.value.retain();
    using closer = await factorBeyond(
      context,
      problem,
      shift - side * safe,
      side,
      Math.max(step(shift), 0.05 * (farthest - nearest)),
    );
    if (beyond(closer) > count) return undefined;
    best.set(closer.retain());
  }
  return beyond(best.value) <= count ? best.value.retain() : undefined;
}

/**
 * Undefined where this way does not serve: a target on an eigenvalue or far from all, or a level with many copies. The
 * outcome may hold a few more pairs than are wanted.
 */
export async function shiftInvertByRank(
  context: Context,
  problem: FactorableProblem,
  query: RankQuery,
  settings: Settings,
  start?: Block,
): Promise<Outcome | undefined> {
  const [{ count }, [bottom, top]] = [query, problem.finite];
  if (query.kind === 'near' && Math.abs(query.energy) > FAR * problem.weights.most) return undefined;
  using search = await InvertedSearch.for(context, problem, settings, count);
  const side = query.kind === 'highest' ? 1 : -1;
  const reached = (stage: number): void => context.progress('slices', stage, 3);
  reached(0);
  using factor = new Scope();
  const shift = await context.timed('factor', () =>
    query.kind === 'near'
      ? factorBeyond(context, problem, query.energy, 1, CLEARANCE * sizeAt(problem, query.energy))
      : factorAtEnd(context, problem, side, count),
  );
  if (shift !== undefined) factor.hold(shift);
  if (shift === undefined || (query.kind === 'near' && (shift.count === 0 || shift.count === problem.size)))
    return undefined;
  context.work.inertiaFactorizations--;
  context.work.factorizations++;
  reached(1);

  // Ritz values far out on the wrong side of an end are mixtures, which the count at the shift tells from true ones.
  const outside = side < 0 ? shift.count : problem.size - shift.count;
  const keysOf = (values: ArrayLike<number>): number[] => {
    if (query.kind === 'near') return Array.from(values, (value) => Math.abs(value - query.energy));
    const keys = Array.from(values, (value) => -side * (value - shift.shift));
    const reach = keys.filter((key) => key < 0).sort((a, b) => b - a)[outside - 1] ?? 0;
    return keys.map((key) => (key < reach ? Infinity : key));
  };
  using harvest = await context.timed('lanczos', () =>
    search.run(
      shift,
      {
        missing: count,
        candidates: (values) => ranking(keysOf(values)).slice(0, count),
        goal: (_value, _size, goal) => goal,
        takesExtras: true,
      },
      start,
    ),
  );
  factor[Symbol.dispose]();
  reached(2);

  // The counts go into the widest gap that follows the wanted values, before the first that has not converged.
  const { pairs } = harvest;
  const keyOf = (value: number): number =>
    query.kind === 'near' ? Math.abs(value - query.energy) : -side * (value - shift.shift);
  const rough = [...harvest.hints, ...pairs.values.filter((_, k) => pairs.misfits[k] > settings.tolerance)];
  const horizon = rough.map(keyOf).reduce((least, key) => (key >= 0 ? Math.min(least, key) : least), Infinity);
  const keys = pairs.values
    .map(keyOf)
    .filter((key) => key <= horizon)
    .sort();
  if (keys.length < count || !Number.isFinite(horizon)) return undefined;
  const gaps = keys.map((key, k) =>
    k + 1 < count ? -1 : k + 1 < keys.length ? keys[k + 1] - key : (horizon - key) / 4,
  );
  const at = gaps.indexOf(Math.max(...gaps));
  const reach = keys[at] + Math.max(gaps[at] / 2, 1e-3 * CLEARANCE * search.size);
  const countAt = async (end: Side): Promise<InertiaCount> => {
    if (query.kind === 'near') return await countAtEndOf(context, problem, query.energy + end * reach, end);
    return end === side
      ? side < 0
        ? bottom
        : top
      : await countAtEndOf(context, problem, shift.shift + end * reach, end);
  };
  // Two factors at once fit the pages that the first and the basis have left, unless a factor is the larger of these.
  const width = (await problem.factorable.factorBytes(context, false)) > search.basisBytes ? 1 : context.threads;
  let [low, high] = await context.timed('count', () => context.map([-1, 1] as const, countAt, { width }));
  if (high.count - low.count > 2 * count + 4 * WIDTH || high.count - low.count < count) return undefined;
  const held = members(sliceBetween(low, high), pairs, (k) => pairs.misfits[k] <= settings.tolerance);
  search.found.set(await pairs.select(context, held));
  if (held.length < high.count - low.count && query.kind !== 'near') {
    if (side < 0) low = await countPastSpectrum(context, problem, side, high, low);
    else high = await countPastSpectrum(context, problem, side, low, high);
  }
  const slice = sliceBetween(low, high);
  using outcome = await context.timed('slices', () => completeSlice(search, slice));
  reached(3);
  return outcome.failure === undefined
    ? new Outcome(outcome.pairs.retain(), undefined, enclosureOf(problem, [slice]), low.count)
    : undefined;
}
