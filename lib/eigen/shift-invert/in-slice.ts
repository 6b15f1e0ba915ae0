// Shift and invert on a slice, after Grimes, Lewis and Simon. Every shift also counts, so the counts show where
// eigenvalues are still missing, and the next shift goes there.
import { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { selectColumns } from '../../native/kernels/dense';
import { CountedFactor, type InertiaCount, MIDDLE } from '../../pencil/spectrum/inertia-count';
import { factorBeyond } from '../core/counts';
import { indicesWhere, iterationLimit, Outcome, pick, Slot, STALLED } from '../core/pairs';
import { type FactorableProblem, sizeAt } from '../core/problem';
import type { Settings } from '../core/settings';
import { liesIn, members, NARROWEST, residualGoal, type Slice } from '../slicing/slice';
import { type Aim, InvertedSearch, WIDTH } from './inverted-lanczos';

const WIDEST = 128;
/** Shifts that find nothing new, and how many of those may have had pairs rejected. */
const [MOST_IDLE_SHIFTS, MOST_REJECTIONS] = [40, 4];
/** How far an estimate may stray across an end, relative to a size that is itself a guess. */
const STRAY = 5e-14;

/** A factor where the most are missing: among the hints, or else by turns in the middle and near the far end. */
async function nextFactor(
  search: InvertedSearch,
  counts: InertiaCount[],
  hints: readonly number[],
  last: number | undefined,
  idle: number,
): Promise<CountedFactor> {
  const { context, problem } = search;
  const missing = counts.slice(1).map((high, k) => {
    const held = search.found.value.values.filter((value) => value > counts[k].shift && value <= high.shift);
    return high.count - counts[k].count - held.length;
  });
  const at = missing.indexOf(Math.max(...missing));
  const [low, high] = [counts[at].shift, counts[at + 1].shift];
  const narrowest = NARROWEST * Math.max(search.size, sizeAt(problem, low));
  const inside = hints.filter((hint) => hint > low && hint < high).sort((a, b) => a - b);
  let share = MIDDLE;
  if (inside.length > 0) share = (inside[inside.length >> 1] - low) / (high - low) - 0.0013;
  else if (last !== undefined && idle % 2 === 1) share = last - low < high - last ? 31 / 32 : 1 / 32;
  const shift = low + (high - low) * Math.min(0.99, Math.max(0.01, share));
  const room = Math.min(shift - low, high - shift) / 2;
  const counted =
    (high - low > narrowest / (idle % 3 === 2 ? 1e4 : 1)
      ? await CountedFactor.near(context, problem.factorable, shift, room)
      : undefined) ?? (await factorBeyond(context, problem, low, -1, 0.61 * narrowest * (1 + idle)));
  if (counted.shift > low && counted.shift < high) counts.splice(at + 1, 0, counted.inertiaCount);
  context.work.inertiaFactorizations--;
  context.work.factorizations++;
  return counted;
}

/** Finds the pairs of the slice that the search does not hold yet. */
export async function completeSlice(search: InvertedSearch, slice: Slice, start?: Block): Promise<Outcome> {
  const { context, settings } = search;
  const counts = [slice.low, slice.high];
  const aim = (): Aim => ({
    missing: slice.need - search.found.value.count,
    candidates: (values, size) => indicesWhere(values, (value) => liesIn(slice, value, 4 * size, STRAY / 4)),
    goal: (value, size, tolerance) => residualGoal(slice, value, size, tolerance),
  });
  if (aim().missing === 0) return new Outcome(search.found.value.retain());
  using shift = new Slot(await nextFactor(search, counts, [], undefined, 0));
  using guesses = new Slot(start?.columnRange(0, start.cols) ?? Block.create(0, 0, false));
  for (let [idle, rejections] = [0, 0]; ; ) {
    const before = search.found.value.count;
    using harvest = await search.run(shift.value, aim(), guesses.value);
    const { pairs, hints, saturated } = harvest;
    const found = search.found.set(
      await pairs.select(
        context,
        members(slice, pairs, (k) => pairs.misfits[k] <= settings.tolerance),
      ),
    );
    if (found.count === slice.need) return new Outcome(found.retain());
    const rejected = indicesWhere(pairs.misfits, (misfit) => misfit > settings.tolerance);
    guesses.set(await selectColumns(context, pairs.vectors, rejected));
    if (rejected.length > 0) search.tighten();
    if (found.count <= before) [idle, rejections] = [idle + 1, rejections + Math.sign(rejected.length)];
    if (search.stepsLeft === 0 || idle > MOST_IDLE_SHIFTS || rejections > MOST_REJECTIONS) {
      const failure = search.stepsLeft === 0 ? iterationLimit(settings.maxIterations ?? 0) : STALLED;
      return new Outcome(await pairs.select(context, members(slice, pairs)), failure);
    }
    if (saturated)
      search.width = Math.min(WIDEST, 4 * search.width, WIDTH * Math.ceil((slice.need - found.count) / WIDTH));
    if (saturated && found.count > before && rejected.length === 0) continue;
    shift.set(await nextFactor(search, counts, [...hints, ...pick(pairs.values, rejected)], shift.value.shift, idle));
  }
}

export async function shiftInvert(
  context: Context,
  problem: FactorableProblem,
  slice: Slice,
  settings: Settings,
  start?: Block,
): Promise<Outcome> {
  using search = await InvertedSearch.for(context, problem, settings, slice.need);
  return await completeSlice(search, slice, start);
}
