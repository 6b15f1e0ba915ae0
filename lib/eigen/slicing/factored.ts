import type { Context } from '../../native/context';
import type { Scope } from '../../native/ownership';
import { denseFits, NEGLIGIBLE, shiftInvertSeconds } from '../auto/costs';
import { Outcome } from '../core/pairs';
import type { FactorableProblem } from '../core/problem';
import type { ValueQuery } from '../core/query';
import { denseEigenpairs } from '../dense';
import { shiftInvertByRank } from '../shift-invert/by-rank';
import { needsPurifying } from '../shift-invert/inverted-lanczos';
import { bracket } from './bracket';
import { type SliceMethod, type SliceRequest, sliceSize, solveSlices } from './by-slices';

export interface FactoredRequest extends Omit<SliceRequest, 'method'> {
  readonly method: SliceMethod | 'auto';
}

/** An outcome for each query, held by `scope`. `auto` goes dense where that is faster and proves accurate enough. */
export async function solveFactored(
  context: Context,
  problem: FactorableProblem,
  queries: readonly ValueQuery[],
  { method, settings, start, cluster }: FactoredRequest,
  scope: Scope,
): Promise<{ method: SliceMethod | 'dense'; outcomes: Outcome[] }> {
  let triedDense = false;
  const densely = async (seconds: number): Promise<Outcome[] | undefined> => {
    if (
      method !== 'auto' ||
      cluster ||
      triedDense ||
      (problem.weights.isGraded && seconds > NEGLIGIBLE) ||
      !denseFits(context, problem, seconds)
    )
      return undefined;
    triedDense = true;
    using all = await context.timed('dense', () => denseEigenpairs(context, problem, queries, settings.tolerance));
    return all.failure === undefined
      ? queries.map(() => scope.hold(new Outcome(all.pairs.retain(), undefined, all.enclosure)))
      : undefined;
  };
  let outcomes = await densely(NEGLIGIBLE);
  if (outcomes) return { method: 'dense', outcomes };
  const { facts } = await context.timed('analysis', () => problem.factorable.symbolic(context));
  outcomes = await densely(queries.length * shiftInvertSeconds(context, problem, facts, 1));
  if (outcomes) return { method: 'dense', outcomes };
  const [query] = queries;
  const isPlain =
    queries.length === 1 &&
    method !== 'feast' &&
    !cluster &&
    settings.maxIterations === undefined &&
    !needsPurifying(problem);
  if (
    isPlain &&
    query.kind !== 'interval' &&
    8 * query.count < problem.size &&
    query.count <= (await sliceSize(context, problem, 'shift-invert'))
  ) {
    outcomes = await densely(shiftInvertSeconds(context, problem, facts, query.count));
    if (outcomes) return { method: 'dense', outcomes };
    const outcome = await shiftInvertByRank(context, problem, query, settings, start);
    if (outcome) return { method: 'shift-invert', outcomes: [scope.hold(outcome)] };
  }
  const groups = await context.timed('count', () => context.map(queries, (query) => bracket(context, problem, query)));
  outcomes = await densely(
    groups.flat().reduce((sum, { need }) => sum + shiftInvertSeconds(context, problem, facts, need), 0),
  );
  if (outcomes) return { method: 'dense', outcomes };
  const chosen = method === 'auto' ? 'shift-invert' : method;
  return {
    method: chosen,
    outcomes: await solveSlices(context, problem, groups, { method: chosen, settings, start, cluster }, scope),
  };
}
