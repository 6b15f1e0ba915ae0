// Polizzi's FEAST: subspace iteration on a rational filter. For KM it is Algorithm 1 of Teng and Lu.
import { intervalFilter, zolotarevNodes } from '../../approx/filters/interval-filters';
import { evaluateRational, stretched } from '../../approx/rational';
import type { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { CountedFactor, type InertiaCount } from '../../pencil/spectrum/inertia-count';
import { factorBeyond, type Side } from '../core/counts';
import { sizeToward } from '../core/measures';
import { indicesWhere, iterationLimit, Outcome, STALLED } from '../core/pairs';
import { type FactorableProblem, sizeAt } from '../core/problem';
import type { Settings } from '../core/settings';
import { liesIn, members, NARROWEST, residualGoal, type Slice } from '../slicing/slice';
import { RationalFilter } from './rational-filter';
import { FeastSubspace, subspaceBytes } from './subspace';

export const FEAST_ITERATIONS = 40;
export const QUADRATURE_NODES = 8;
/** Where the filter has died away, in radii from the centre. */
const REACH = { zolotarev: 1.25, 'gauss-legendre': 1.5, trapezoid: 1.6 };
const GUARD_VECTORS = 8;
const MOST_ENLARGEMENTS = 3;

interface Design {
  readonly centre: number;
  readonly radius: number;
  readonly reach: number;
  readonly size: number;
}

function circleAround(
  problem: FactorableProblem,
  low: InertiaCount,
  high: InertiaCount,
): Pick<Design, 'centre' | 'radius'> {
  const centre = (low.shift + high.shift) / 2;
  return { centre, radius: Math.max((high.shift - low.shift) / 2, NARROWEST * sizeAt(problem, centre)) };
}

/**
 * Counts what the filter passes. If a crowd lies just outside the slice, the circle draws back from it where that loses
 * nothing, and Zolotarev's filter is made steeper.
 */
async function design(context: Context, problem: FactorableProblem, slice: Slice, settings: Settings): Promise<Design> {
  const { need } = slice;
  const { rule = 'zolotarev', subspaceSize = 0 } = settings;
  let [{ low, high }, reach] = [slice, REACH[rule]];
  if (subspaceSize >= need || need < high.count - low.count) {
    return {
      ...circleAround(problem, low, high),
      reach,
      size: subspaceSize >= need ? subspaceSize : need + GUARD_VECTORS,
    };
  }
  const most = need + 32;
  for (let round = 0; ; round++) {
    const { centre, radius } = circleAround(problem, low, high);
    const step = (reach - 1) * radius;
    const outside = async (end: InertiaCount, side: Side): Promise<number> => {
      if (end.count === (side < 0 ? 0 : problem.size)) return 0;
      using cut = await factorBeyond(context, problem, centre + side * radius, side, step);
      return Math.abs(cut.count - end.count);
    };
    const [below, above] = await context.both(
      () => outside(low, -1),
      () => outside(high, 1),
    );
    const isSteepest = rule !== 'zolotarev' || reach < 1 + 1e-6;
    if (below + above <= most || (isSteepest && round % 2 === 1)) {
      return { centre, radius, reach, size: need + Math.min(below + above, 3 * most) + GUARD_VECTORS };
    }
    const drawnBack = async (end: InertiaCount, side: Side, crowd: number): Promise<InertiaCount> => {
      using cut =
        2 * crowd > most
          ? await CountedFactor.at(context, problem.factorable, end.shift - 1.03 * side * step)
          : undefined;
      return cut?.count === end.count ? cut.mark : end;
    };
    if (round % 2 === 0)
      [low, high] = await context.both(
        () => drawnBack(low, -1, below),
        () => drawnBack(high, 1, above),
      );
    else reach = 1 + (reach - 1) / 8;
  }
}

export async function feast(
  context: Context,
  problem: FactorableProblem,
  slice: Slice,
  settings: Settings,
  start?: Block,
): Promise<Outcome> {
  const { tolerance, rule = 'zolotarev', maxIterations = FEAST_ITERATIONS } = settings;
  const { centre, radius, reach, size } = await design(context, problem, slice, settings);
  // Two passes are to reach the tolerance from a random start.
  const nodes =
    settings.nodes ??
    (rule === 'zolotarev'
      ? zolotarevNodes(reach, Math.sqrt(tolerance / Math.sqrt(problem.size)) / 4)
      : QUADRATURE_NODES);
  const shape = intervalFilter(rule, nodes, reach);
  const ripple = 4 * Math.abs(evaluateRational(shape, reach));
  const bytes = context.memoryLeft(subspaceBytes(problem, size));
  using filter = new RationalFilter(context, problem, stretched(shape, centre, radius), 1e-9, bytes);
  using subspace = new FeastSubspace(context, problem);
  await subspace.enlarge(size, start);
  let [previous, enlargements, slow] = [Infinity, 0, 0];
  for (let iteration = 0; ; iteration++) {
    const { pairs } = subspace;
    const { values, misfits, sizes } = pairs;
    const excess = misfits.map((misfit, k) => misfit / residualGoal(slice, values[k], sizes[k], tolerance));
    const inside = indicesWhere(values, (value, k) =>
      liesIn(slice, value, sizeToward(pairs, k, slice.low.shift, slice.high.shift)),
    );
    // Any beyond the count are spurious: mixtures of eigenvectors from both sides.
    const worst = Float64Array.from(inside, (k) => excess[k]).sort()[slice.need - 1] ?? Infinity;
    slow = iteration > 1 && !(worst < previous / 10) ? slow + 1 : 0;
    const isStuck =
      slow >= 3 && (enlargements === MOST_ENLARGEMENTS || pairs.count === problem.size) && !(worst < previous / 1.5);
    const isLast = iteration === maxIterations || isStuck;
    const accepted = members(slice, pairs, (k) => excess[k] <= 1 || ((isLast || slow > 0) && misfits[k] <= tolerance));
    if (accepted.length === slice.need) return new Outcome(await pairs.select(context, accepted));
    if (isLast) {
      const best = members(slice, pairs, (k) => excess[k] <= worst);
      return new Outcome(await pairs.select(context, best), isStuck ? STALLED : iterationLimit(maxIterations));
    }
    if (slow >= 3 && enlargements < MOST_ENLARGEMENTS && pairs.count < problem.size) {
      [enlargements, slow] = [enlargements + 1, 0];
      await subspace.enlarge(Math.ceil(1.5 * pairs.count));
      await subspace.iterate(filter, [...subspace.pairs.values.keys()]);
      continue;
    }
    // If one pass will do, the vectors outside have done their part.
    const finishing = iteration > 0 && slow === 0 && worst * ripple < 1 && previous * ripple >= 1;
    await subspace.iterate(
      filter,
      finishing ? inside.filter((k) => excess[k] > 1 && excess[k] <= worst) : indicesWhere(excess, (x) => x > 1),
    );
    previous = worst;
  }
}
