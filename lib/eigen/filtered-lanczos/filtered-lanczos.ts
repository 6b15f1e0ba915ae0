import { degreeOf, evaluateSeries } from '../../approx/chebyshev';
import type { Context } from '../../native/context';
import type { OperatorPencil, OverlapInverse } from '../../pencil/operator-pencil';
import { estimateDensity, type StateDensity } from '../../pencil/spectrum/state-density';
import { largestCluster, Outcome, Pairs, Slot } from '../core/pairs';
import { pencilProblem, sizeAt } from '../core/problem';
import { closure, type ValueQuery } from '../core/query';
import type { Settings } from '../core/settings';
import { type Polynomial, planFilter, productsFor, unfiltered } from './filter-plan';
import { type FilteredCall, filteredRun, WIDTH } from './filtered-run';

const MOST_STEPS = 20_000;
/** Lanczos tells apart eigenvalues that differ by more than this many tolerances. */
const RESOLVED = 1e3;
/** Up to this size, filling the whole space takes a second or two, which a high degree may well exceed. */
const [FILLABLE, HIGH_DEGREE] = [1500, 200];
/** The degree would have to be the root of this ratio, times that for the light rows alone. */
const BEYOND_POLYNOMIALS = 1e7;

/** The interval that holds about `count` of the eigenvalues that a query ranks first, or the query's own. */
export function regionOf(
  pencil: OperatorPencil,
  density: StateDensity,
  query: ValueQuery,
  count = 0,
): [number, number] {
  if (query.kind === 'interval') return closure(pencilProblem(pencil), query);
  if (query.kind === 'lowest') return [-Infinity, density.quantile(Math.max(count, query.count))];
  if (query.kind === 'highest') return [density.quantile(pencil.size - Math.max(count, query.count)), Infinity];
  const { energy } = query;
  const target = Math.min(pencil.size, Math.max(count, 1.3 * query.count + 4));
  let radius = Math.max(1e-9 * (density.high - density.low), 1e-15 * Math.abs(energy));
  while (density.countBelow(energy + radius) - density.countBelow(energy - radius) < target) radius *= 1.02;
  return [energy - radius, energy + radius];
}

/** Bounds, and a density of states with a few nodes where the query looks. */
export function surveySpectrum(
  context: Context,
  pencil: OperatorPencil,
  overlap: OverlapInverse,
  query: ValueQuery,
): Promise<StateDensity> {
  const isFineEnough = (density: StateDensity): boolean => {
    const [from, to] = regionOf(pencil, density, query);
    const atAnEnd = from <= density.low || to >= density.high;
    return density.nodesIn(from, to) >= (atAnEnd ? 3 : 1) || to < density.low || from > density.high;
  };
  return estimateDensity(context, pencil, overlap, { samples: WIDTH, firstSteps: 30, mostSteps: 160, isFineEnough });
}

export async function filteredLanczos(
  context: Context,
  pencil: OperatorPencil,
  query: ValueQuery,
  settings: Settings & {
    readonly polynomial?: Polynomial;
    readonly density?: StateDensity;
    readonly needsVectors?: boolean;
    readonly guards?: Slot<Pairs>;
  },
): Promise<Outcome & { readonly basisSize: number }> {
  const { tolerance, maxIterations = MOST_STEPS, polynomial = 'chebyshev', needsVectors = true } = settings;
  const problem = pencilProblem(pencil);
  using overlap = await pencil.overlapInverse(context);
  const density =
    settings.density ?? (await context.timed('bounds', () => surveySpectrum(context, pencil, overlap, query)));
  const call: FilteredCall = {
    context,
    pencil,
    problem,
    overlap,
    tolerance,
    maxIterations,
    needsVectors,
    guards: settings.guards,
    steps: 0,
    largestBasis: 0,
  };
  const finish = (pairs: Pairs, failure?: string): Outcome & { basisSize: number } =>
    Object.assign(new Outcome(pairs.retain(), failure), { basisSize: call.largestBasis });
  // Where the filter falls steadily, its largest values are the lowest eigenvalues, wherever those end.
  const byRank = (query.kind === 'lowest' || query.kind === 'highest') && polynomial === 'chebyshev';
  const side = query.kind === 'highest' ? -1 : 1;
  const lastWanted = (values: Float64Array): number | undefined =>
    byRank ? values.at(side > 0 ? query.count - 1 : -query.count) : undefined;
  using found = new Slot(Pairs.empty(problem));
  let [region, guess] = [regionOf(pencil, density, query), 0];
  for (;;) {
    const before = found.set(await found.value.formed(context));
    const filtered = planFilter(density, region, polynomial);
    const fillsSpace =
      pencil.size <= FILLABLE &&
      productsFor(filtered) > pencil.size ** 2 / 4 &&
      degreeOf(filtered.series) > HIGH_DEGREE;
    const plan = fillsSpace ? unfiltered(density, region) : filtered;
    const { least, most, isGraded } = pencil.weights;
    if (isGraded && most > BEYOND_POLYNOMIALS * least && degreeOf(plan.series) > HIGH_DEGREE)
      return finish(before, 'No polynomial can pick out so small a part of the spectrum.');
    const inRegion = (value: number): boolean => value >= region[0] && value <= region[1];
    const estimate =
      density.countBelow(region[1]) - density.countBelow(region[0]) - before.values.filter(inRegion).length;
    const goal = {
      threshold: plan.threshold * (1 - 1e-7),
      most: Infinity,
      expected: Math.ceil(Math.max(1.1 * estimate, 1)),
    };
    if (byRank) {
      // With enough in hand, only what lies below the last of them is sought.
      const last = lastWanted(before.values);
      goal.threshold = last === undefined ? plan.looseThreshold : evaluateSeries(plan.series, last) * (1 + 1e-12);
      goal.most = last === undefined ? query.count - before.count : query.count;
      goal.expected = last === undefined ? goal.most : WIDTH;
    }
    if (fillsSpace) goal.expected = pencil.size - before.count;
    using outcome = await context.timed('lanczos', () => filteredRun(call, plan, goal, before));
    const gained = outcome.pairs.count - before.count;
    const { values } = found.set(outcome.pairs.retain());
    if (outcome.failure !== undefined || values.length === problem.size) return finish(found.value, outcome.failure);

    // A block finds as many copies of an eigenvalue as it is wide, so after that many, another run looks for more.
    const spread = RESOLVED * tolerance * sizeAt(problem, Math.max(...values.map(Math.abs), 0));
    const last = lastWanted(values) ?? side * Infinity;
    const levels = values.filter((value) => side * (last - value) > spread / RESOLVED);
    if (gained >= WIDTH && largestCluster(levels, spread) >= WIDTH) continue;
    const held = byRank ? values.length : values.filter(inRegion).length;
    if (query.kind === 'interval' || held >= query.count) return finish(found.value);
    if (region[0] <= density.low && region[1] >= density.high && gained === 0) {
      return finish(found.value, 'The bounds of the spectrum proved wrong. Use another method.');
    }
    guess = Math.max(guess, query.count) * Math.min(3, Math.max(1.3, (1.2 * query.count) / held)) + WIDTH;
    region = regionOf(pencil, density, query, guess);
  }
}
