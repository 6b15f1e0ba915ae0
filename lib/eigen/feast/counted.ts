// FEAST on a slice: inertia sizes the subspace, and says when nothing is missing.
import { intervalFilter, zolotarevNodes } from '../../approx/filters/interval-filters';
import { evaluateRational, stretched } from '../../approx/rational';
import { ConvergenceWatch } from '../../krylov/convergence';
import type { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { CountedFactor, type InertiaCount, type Side } from '../../pencil/spectrum/inertia-count';
import { factorBeyond } from '../core/counts';
import { sizeToward } from '../core/measures';
import { indicesWhere, type Outcome, type Pairs, STALLED } from '../core/pairs';
import { type FactorableProblem, sizeAt } from '../core/problem';
import type { Settings } from '../core/settings';
import { liesIn, members, NARROWEST, residualGoal, type Slice } from '../slicing/slice';
import { feast, QUADRATURE_NODES, type StoppingTest, type Verdict } from './feast';
import { RationalFilter } from './rational-filter';
import { FeastSubspace, subspaceBytes } from './subspace';

/** Where the filter has died away, in radii from the centre. */
const REACH = { zolotarev: 1.25, 'gauss-legendre': 1.5, trapezoid: 1.6 };
const GUARD_VECTORS = 8;
/** A pass gains several digits if the subspace holds all that the filter passes. Three that gain none show that it does not. */
const [SLOW_PASSES, MOST_ENLARGEMENTS] = [3, 3];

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
      using counted = await factorBeyond(context, problem, centre + side * radius, side, step);
      return Math.abs(counted.count - end.count);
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
      using counted =
        2 * crowd > most
          ? await CountedFactor.at(context, problem.factorable, end.shift - 1.03 * side * step)
          : undefined;
      return counted?.count === end.count ? counted.inertiaCount : end;
    };
    if (round % 2 === 0)
      [low, high] = await context.both(
        () => drawnBack(low, -1, below),
        () => drawnBack(high, 1, above),
      );
    else reach = 1 + (reach - 1) / 8;
  }
}

class CountedTest implements StoppingTest {
  readonly #watch = new ConvergenceWatch(10);
  #previous = Infinity;
  #enlargements = 0;

  constructor(
    private readonly slice: Slice,
    private readonly tolerance: number,
    /** What a pass leaves of the states beyond the subspace. */
    private readonly ripple: number,
  ) {}

  review(pairs: Pairs, pass: number, isLast: boolean): Verdict {
    const { slice, tolerance, ripple } = this;
    const { values, misfits, sizes } = pairs;
    const excess = misfits.map((misfit, k) => misfit / residualGoal(slice, values[k], sizes[k], tolerance));
    const inside = indicesWhere(values, (value, k) =>
      liesIn(slice, value, sizeToward(pairs, k, slice.low.shift, slice.high.shift)),
    );
    // Any beyond the count are spurious: mixtures of eigenvectors from both sides.
    const worst = Float64Array.from(inside, (k) => excess[k]).sort()[slice.need - 1] ?? Infinity;
    const [watch, previous] = [this.#watch, this.#previous];
    watch.record(worst);
    this.#previous = worst;

    const isSlow = watch.isStalled(SLOW_PASSES + (watch.best === Infinity ? 2 : 0));
    const hasRoom = this.#enlargements < MOST_ENLARGEMENTS && pairs.count < pairs.vectors.rows;
    const isStuck = isSlow && !hasRoom && !(worst < previous / 1.5);
    const settlesForTolerance = isLast || watch.idle > 0;
    const accepted = members(slice, pairs, (k) => excess[k] <= 1 || (settlesForTolerance && misfits[k] <= tolerance));
    if (accepted.length === slice.need) return { answer: accepted };
    if (isLast || isStuck)
      return { best: members(slice, pairs, (k) => excess[k] <= worst), failure: isStuck ? STALLED : undefined };
    if (isSlow && hasRoom) {
      this.#enlargements++;
      watch.idle = 0;
      return { enlarge: true };
    }
    // If one pass will do, the vectors outside have done their part.
    const isFinishing = watch.idle === 0 && worst * ripple < 1 && previous * ripple >= 1 && pass > 0;
    return {
      active: isFinishing
        ? inside.filter((k) => excess[k] > 1 && excess[k] <= worst)
        : indicesWhere(excess, (x) => x > 1),
    };
  }
}

export async function countedFeast(
  context: Context,
  problem: FactorableProblem,
  slice: Slice,
  settings: Settings,
  start?: Block,
): Promise<Outcome> {
  const { tolerance, rule = 'zolotarev' } = settings;
  const { centre, radius, reach, size } = await design(context, problem, slice, settings);
  // Two passes are to reach the tolerance from a random start.
  const nodes =
    settings.nodes ??
    (rule === 'zolotarev'
      ? zolotarevNodes(reach, Math.sqrt(tolerance / Math.sqrt(problem.size)) / 4)
      : QUADRATURE_NODES);
  const shape = intervalFilter(rule, nodes, reach);
  const bytes = context.memoryLeft(subspaceBytes(problem, size));
  using filter = new RationalFilter(context, problem, stretched(shape, centre, radius), 1e-9, bytes);
  using subspace = new FeastSubspace(context, problem);
  await subspace.enlarge(size, start);
  return await feast(
    subspace,
    filter,
    new CountedTest(slice, tolerance, 4 * Math.abs(evaluateRational(shape, reach))),
    settings,
  );
}
