// From a query to slices that hold its answer.
import type { Context } from '../../native/context';
import { boundsForCount } from '../../pencil/spectrum/estimate';
import {
  CountedFactor,
  countNear,
  findCount,
  type InertiaCount,
  isOneLevel,
  middleByMagnitude,
} from '../../pencil/spectrum/inertia-count';
import { countAtEndOf, countPastSpectrum, drawnIn, factorBeyond } from '../core/counts';
import { type FactorableProblem, sizeAt } from '../core/problem';
import type { IntervalQuery, ValueQuery } from '../core/query';
import { invertedLanczos, nearestEigenvalue } from '../shift-invert/inverted-lanczos';
import { isPartial, type Slice, sliceBetween } from './slice';

/** The extra eigenpairs that cost less than a closer search. */
const surplusFor = (count: number): number => Math.max(24, Math.ceil(count / 3));
const PROBE_WIDTH = 8;
const MOST_PROBED = 40;
/** Radii to try around a target, at two counts each, before each side is bracketed on its own. */
const MOST_RADII = 5;

/** Counts around a closed interval. */
export function countsAround(
  context: Context,
  problem: FactorableProblem,
  { low, high }: IntervalQuery,
): Promise<[InertiaCount, InertiaCount]> {
  return context.both(
    () => countAtEndOf(context, problem, low, -1),
    () => countAtEndOf(context, problem, high, 1),
  );
}

/** Eigenvalues of very different sizes cannot share a shift, or a Rayleigh-Ritz step, without the small ones drowning. */
async function splitByMagnitude(context: Context, problem: FactorableProblem, slice: Slice): Promise<Slice[]> {
  if (slice.need === 0) return [];
  const { low, high } = slice;
  const middle = isPartial(slice) ? undefined : middleByMagnitude(problem.weights, low.shift, high.shift);
  const counted =
    middle === undefined
      ? undefined
      : await countNear(context, problem.factorable, middle, sizeAt(problem, middle) / 2);
  if (counted === undefined || counted.count < low.count || counted.count > high.count) return [slice];
  const halves = [sliceBetween(low, counted), sliceBetween(counted, high)];
  return (await context.map(halves, (half) => splitByMagnitude(context, problem, half), { width: 1 })).flat();
}

/** Brings counts that lie outside the spectrum close to it. */
async function tightened(context: Context, problem: FactorableProblem, slice: Slice): Promise<Slice[]> {
  if (isPartial(slice)) return [slice];
  const [bottom, top] = problem.finite.map(({ count }) => count);
  const closer = async ({ low, high }: Slice, move: typeof drawnIn): Promise<Slice> => {
    if (high.count === top) high = await move(context, problem, 1, low, high);
    if (low.count === bottom) low = await move(context, problem, -1, high, low);
    return sliceBetween(low, high);
  };
  const parts = await splitByMagnitude(context, problem, await closer(slice, countPastSpectrum));
  return await context.map(parts, (part) => closer(part, drawnIn));
}

/** Only `need` of the eigenvalues between the counts, if those are one level; else all. */
function partOfLevel(problem: FactorableProblem, [low, high]: readonly InertiaCount[], need: number): Slice {
  const isLevel = isOneLevel(problem.weights, low.shift, high.shift, 10);
  return { low, high, need: Math.min(isLevel ? need : Infinity, high.count - low.count) };
}

/** A count within the window, twice; or the two counts around a level that leaves no room for one. */
async function countsInWindow(
  context: Context,
  problem: FactorableProblem,
  window: readonly [number, number],
): Promise<InertiaCount[]> {
  const bounds = boundsForCount(await problem.sketch(context), (window[0] + window[1]) / 2);
  const spread = Math.max(bounds.high - bounds.low, 1e-6 * sizeAt(problem, bounds.high));
  const found = await findCount(context, problem.factorable, window, {
    ...bounds,
    high: bounds.low + spread,
    ends: problem.finite,
    locate: (counted, side) => nearestEigenvalue(context, problem, counted, side),
  });
  if (!(found instanceof CountedFactor)) return found;
  using counted = found;
  return [counted.inertiaCount, counted.inertiaCount];
}

/** The eigenvalues from index `from` to before `to`. */
async function bracketIndices(
  context: Context,
  problem: FactorableProblem,
  from: number,
  to: number,
): Promise<Slice[]> {
  const [[bottom, top], surplus] = [problem.finite, surplusFor(to - from)];
  const lower =
    from <= bottom.count
      ? [bottom, bottom]
      : await countsInWindow(context, problem, [Math.max(bottom.count, from - surplus), from]);
  const first = partOfLevel(problem, lower, Math.min(lower[1].count, to) - from);
  if (lower[1].count >= to) return [first];
  const upper =
    to >= top.count ? [top, top] : await countsInWindow(context, problem, [to, Math.min(top.count, to + surplus)]);
  // Two searches may have met the same cluster, and each cut it in its own place.
  if (upper[0].count < lower[1].count) return [sliceBetween(lower[0], upper[1])];
  return [first, sliceBetween(lower[1], upper[0]), partOfLevel(problem, upper, to - upper[0].count)];
}

/** A radius that holds about `count` eigenvalues: by interlacing, as many as Ritz values. None if all are on one side. */
async function probeRadius(
  context: Context,
  problem: FactorableProblem,
  energy: number,
  count: number,
): Promise<number | undefined> {
  const [bottom, top] = problem.finite;
  if (energy <= bottom.shift || energy >= top.shift || Math.abs(energy) > 1e100 * problem.weights.most)
    return undefined;
  using counted = await factorBeyond(context, problem, energy, 1, 1e-7 * sizeAt(problem, energy));
  if (counted.count === bottom.count || counted.count === top.count) return undefined;
  const probed = Math.min(count, MOST_PROBED);
  const vectors = 2 * probed + 3 * PROBE_WIDTH;
  using lanczos = invertedLanczos(context, problem, counted, { capacity: vectors + PROBE_WIDTH, goal: 1e-8, seed: 1 });
  await lanczos.basis.appendRandom(PROBE_WIDTH);
  while (lanczos.steps < vectors && !lanczos.exhausted) await lanczos.step();
  const distances = (await lanczos.ritzValues()).map((theta) => Math.abs(counted.shift + 1 / theta - energy)).sort();
  return Math.min((1.01 * distances[probed - 1] * count) / probed, 1e6 * sizeAt(problem, energy));
}

async function bracketNear(
  context: Context,
  problem: FactorableProblem,
  energy: number,
  count: number,
): Promise<Slice[]> {
  const around = (radius: number): Promise<InertiaCount[]> =>
    countsAround(context, problem, { kind: 'interval', low: energy - radius, high: energy + radius });
  let radius = await probeRadius(context, problem, energy, count);
  if (radius !== undefined && radius < 1e-9 * sizeAt(problem, energy)) {
    const level = partOfLevel(problem, await around(0), count);
    if (level.need === count) return [level];
  }
  let [inner, outer] = [
    { radius: 0, need: 0 },
    { radius: Infinity, need: Infinity },
  ];
  let [bottom, top] = problem.finite;
  for (let trial = 0; radius !== undefined && trial < MOST_RADII; trial++) {
    const [low, high] = await around(radius);
    const slice = sliceBetween(low, high);
    if (slice.need >= count && slice.need <= count + 2 * surplusFor(count)) return [slice];
    if (slice.need < count) inner = { radius, need: slice.need };
    else [outer, bottom, top] = [{ radius, need: slice.need }, low, high];
    const share = trial % 2 === 1 ? 0.5 : (count + surplusFor(count) - inner.need) / (outer.need - inner.need);
    radius = Number.isFinite(outer.radius)
      ? inner.radius + (outer.radius - inner.radius) * Math.min(0.9, Math.max(0.01, share))
      : radius * Math.min(8, Math.max(1.3, (1.2 * count) / inner.need));
  }
  // The nearest are among the `count` on either side, however far away those are.
  const below = (await countAtEndOf(context, problem, energy, 1)).count;
  return await bracketIndices(
    context,
    problem,
    Math.max(bottom.count, below - count),
    Math.min(top.count, below + count),
  );
}

/** Ascending slices, none of them empty. They may hold more than is wanted. */
export async function bracket(context: Context, problem: FactorableProblem, query: ValueQuery): Promise<Slice[]> {
  const [bottom, top] = problem.finite.map(({ count }) => count);
  let slices: Slice[];
  if (query.kind === 'interval') slices = [sliceBetween(...(await countsAround(context, problem, query)))];
  else if (query.count > top - bottom)
    throw new RangeError(
      `${query.count} eigenvalues were asked for, but S is singular and only ${top - bottom} are finite.`,
    );
  else if (query.kind === 'near') slices = await bracketNear(context, problem, query.energy, query.count);
  else if (query.kind === 'lowest') slices = await bracketIndices(context, problem, bottom, bottom + query.count);
  else slices = await bracketIndices(context, problem, top - query.count, top);
  const held = slices.filter(({ need }) => need > 0);
  return (await context.map(held, (slice) => tightened(context, problem, slice))).flat();
}
