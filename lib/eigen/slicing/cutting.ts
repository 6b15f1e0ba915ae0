// Cuts a slice into parts with about equal counts, by halving. The cuts depend on counts alone, so every machine finds
// the same ones.
import type { Context } from '../../native/context';
import { CountedFactor, findCount, isOneLevel, type Side } from '../../pencil/spectrum/inertia-count';
import type { FactorableProblem } from '../core/problem';
import { nearestEigenvalue } from '../shift-invert/inverted-lanczos';
import { isPartial, type Slice, sliceBetween } from './slice';

/** How far a cut may miss its count, as a share of one part. */
const IMBALANCE = 0.15;

/** The first `lower` of `parts` parts, and the rest. A degenerate level stays whole, so either may be empty. */
async function halve(
  context: Context,
  problem: FactorableProblem,
  slice: Slice,
  lower: number,
  parts: number,
): Promise<[Slice, Slice]> {
  const { low, high, need } = slice;
  if (need < 2 || isOneLevel(problem.weights, low.shift, high.shift, 10) || isPartial(slice))
    return [slice, sliceBetween(high, high)];
  const [target, slack] = [low.count + (need * lower) / parts, Math.max(0.5, (IMBALANCE * need) / parts)];
  const first = low.shift + (0.9931 * (high.shift - low.shift) * lower) / parts;
  const bounds = {
    low: low.shift,
    high: high.shift,
    first,
    ends: [low, high] as const,
    locate: (counted: CountedFactor, side: Side) => nearestEigenvalue(context, problem, counted, side),
  };
  const found = await findCount(context, problem.factorable, [target - slack, target + slack], bounds);
  using counted = found instanceof CountedFactor ? found : undefined;
  const [below, above] = found instanceof CountedFactor ? [found.inertiaCount, found.inertiaCount] : found;
  const chosen = counted?.inertiaCount ?? (target - below.count < above.count - target ? below : above);
  return [sliceBetween(low, chosen), sliceBetween(chosen, high)];
}

export async function cutInto(
  context: Context,
  problem: FactorableProblem,
  slice: Slice,
  parts: number,
): Promise<Slice[]> {
  if (parts === 1 || slice.need === 0) return slice.need > 0 ? [slice] : [];
  const shares = [Math.floor(parts / 2), Math.ceil(parts / 2)];
  const halves = await halve(context, problem, slice, shares[0], parts);
  // One half at a time: a factorization uses every thread, and only one need fit in memory.
  return (await context.map(halves, (half, k) => cutInto(context, problem, half, shares[k]), { width: 1 })).flat();
}

/** Part `index` of those that `cutInto` makes, empty ones counted, at the price of the cuts on the way to it. */
export async function partOf(
  context: Context,
  problem: FactorableProblem,
  slice: Slice,
  index: number,
  parts: number,
): Promise<Slice> {
  if (parts === 1) return slice;
  const lower = Math.floor(parts / 2);
  const halves = await halve(context, problem, slice, lower, parts);
  return index < lower
    ? await partOf(context, problem, halves[0], index, lower)
    : await partOf(context, problem, halves[1], index - lower, parts - lower);
}
