// The bands at one k by the methods of `eigenpairs`, with their places among all bands.
import { overlapWarnings, remedyFor } from '../../eigen/advice';
import { countAtEndOf } from '../../eigen/core/counts';
import { type FactorableProblem, factorable, hasInfiniteEigenvalues } from '../../eigen/core/problem';
import type { Query } from '../../eigen/core/query';
import { byDenseRoute } from '../../eigen/dense-route';
import { notConverged } from '../../eigen/eigenpairs';
import { type Solved, solveEigenproblem } from '../../eigen/methods';
import { notDefinite } from '../../krylov/basis';
import type { Context } from '../../native/context';
import { ResolventError } from '../../native/errors';
import { type PencilSource, requireMatrices } from '../../pencil/pencil';
import { countNear, DEGENERATE } from '../../pencil/spectrum/inertia-count';
import type { Chain } from './chain';
import type { BandRequest, Levels } from './levels';

/** How many eigenvalues lie below the first that was found. Of a level that was taken in part, the nearer copies count. */
async function firstBand(context: Context, problem: FactorableProblem, query: Query, solved: Solved): Promise<number> {
  const [{ values, sizes, count }, { errors }] = [solved.pairs, solved];
  if (query.kind === 'lowest') return 0;
  if (query.kind === 'highest') return problem.size - count;
  if (solved.first !== undefined) return solved.first;
  const countAt = async (x: number, side: 1 | -1): Promise<number> =>
    (await countAtEndOf(context, problem, x, side)).count;
  if (query.kind === 'interval') return await countAt(query.low, -1);
  if (count === 0) return query.kind === 'near' ? await countAt(query.energy, -1) : 0;
  if (query.kind === 'near') {
    const gaps = values.subarray(1).map((value, j) => value - values[j] - errors[j] - errors[j + 1]);
    const j = gaps.reduce((widest, gap, k) => (gap > gaps[widest] ? k : widest), 0);
    const middle = values[j] + errors[j] + gaps[j] / 2;
    const inGap =
      gaps[j] > DEGENERATE * sizes[j] && (await countNear(context, problem.factorable, middle, gaps[j] / 4));
    if (inGap) return inGap.count - j - 1;
    if (values[0] < query.energy) return (await countAt(values[count - 1] + errors[count - 1], 1)) - count;
  }
  return await countAt(values[0] - errors[0], -1);
}

/** Without a query, all bands. */
export async function carefulLevels(
  context: Context,
  source: PencilSource,
  selected: Query | undefined,
  { method, tolerance, overlapThreshold }: BandRequest,
  chain?: Chain,
): Promise<Levels> {
  if (selected === undefined && overlapThreshold === undefined) {
    const all = await byDenseRoute(context, source, {
      query: { kind: 'lowest', count: source.size },
      method,
      tolerance,
    });
    const facts = { first: 0, dropped: 0, isFragile: false, method: 'dense', completeness: 'full-spectrum' } as const;
    if (all) return { values: all.values, errors: all.errors, ...facts };
  }
  const pencil = requireMatrices(
    await context.timed('overlap', () => source.working(context, overlapThreshold)),
    'bands',
  );
  const [problem, query] = [factorable(pencil), selected ?? ({ kind: 'lowest', count: pencil.size } as const)];
  if (hasInfiniteEigenvalues(problem)) throw notDefinite('it is singular to working precision');
  if (query.kind !== 'interval' && query.count > pencil.size)
    throw new RangeError(`${query.count} bands were asked for, but overlapThreshold leaves only ${pencil.size}.`);
  const request = { query, method, settings: { tolerance }, verify: true };
  using solved = await (chain?.solve(context, pencil, request) ?? solveEigenproblem(context, pencil, request));
  const { pairs, errors, failure, mismatch } = solved;
  const remedy = remedyFor(problem, solved.method);
  if (failure !== undefined) throw notConverged(solved.method, pairs, tolerance, failure + remedy, undefined);
  if (mismatch !== undefined) throw new ResolventError('COUNT_MISMATCH', mismatch + remedy);
  return {
    values: pairs.values,
    errors,
    first: await firstBand(context, problem, query, solved),
    dropped: pencil.frame.dropped,
    isFragile: overlapWarnings(pencil, solved, tolerance).length > 0,
    method: solved.method,
    completeness: solved.completeness,
  };
}
