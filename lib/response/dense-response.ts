// Full K and M, without a sparse form or a factorization of twice their order: with M = LL*, the λ² are the eigenvalues
// of L*KL. What that finds is measured against K and M like the result of any other method.
import { boundsFromNorms } from '../eigen/core/error-bounds';
import { measure, Outcome } from '../eigen/core/pairs';
import type { IntervalQuery } from '../eigen/core/query';
import { diagonalise, isCheaperThanFactors, LOOSEST_BOUND } from '../eigen/dense-route';
import { isExplicit, isFullMatrix } from '../matrix/dense-hermitian';
import type { LinearOperator } from '../matrix/operator';
import { Pairing } from '../native/addon';
import { Block } from '../native/block';
import type { Context } from '../native/context';
import { copyOf, transposed } from '../native/kernels/dense';
import type { Scope } from '../native/ownership';
import { balanced, ResponseProblem } from './response-problem';

export interface DenseResponse {
  readonly problem: ResponseProblem;
  /** For all the intervals. */
  readonly outcome: Outcome;
}

/** Undefined unless this way is asked for or predicted fastest, and meets the tolerance. The scope holds the result. */
export async function denseResponse(
  context: Context,
  [first, second]: readonly LinearOperator[],
  { intervals, method, tolerance }: { intervals: readonly IntervalQuery[]; method: string; tolerance: number },
  scope: Scope,
): Promise<DenseResponse | undefined> {
  if (!isExplicit(first) || !isExplicit(second) || intervals.length === 0) return undefined;
  if (!isFullMatrix(first) && !isFullMatrix(second)) return undefined;
  const [size, isComplex] = [first.rows, first.isComplex || second.isComplex];
  const isFastest = method === 'auto' && isCheaperThanFactors(context, { size, isComplex }, 2 * size, 1);
  if (method !== 'dense' && !isFastest) return undefined;
  const wanted = {
    low: intervals.reduce((least, { low }) => Math.min(least, low), Infinity),
    high: intervals.reduce((most, { high }) => Math.max(most, high), -Infinity),
    count: 0,
  };
  for (const swapped of [false, true]) {
    const [k, m] = swapped ? [second, first] : [first, second];
    const found = await context.timed('dense', () => diagonalise(context, [k, m], Pairing.Product, wanted));
    if (found === undefined) continue;
    const given = [
      { operator: k, norm: found.normOfA, weights: found.weights.subarray(0, size) },
      { operator: m, norm: found.normOfB, weights: found.weights.subarray(size) },
    ] as const;
    const [working, frame] = await balanced(context, given, scope);
    const problem = scope.hold(new ResponseProblem(given, working, frame, swapped, false));
    using rows = Block.fromRows({ rows: found.count, cols: size, isComplex }, found.vectors);
    using columns = await copyOf(context, transposed(rows));
    using own = await frame.fromCaller(context, columns);
    const pairs = await measure(context, problem, await copyOf(context, own), found.measures);
    const enclosure = [found.below, found.above] as const;
    const outcome = scope.hold(new Outcome(pairs, undefined, enclosure));
    const bounds = boundsFromNorms(pairs, await problem.dualNorms(context, pairs.residualNorms), enclosure, size);
    const isProven =
      pairs.worstMisfit <= tolerance && bounds.every((bound, j) => bound <= LOOSEST_BOUND * pairs.sizes[j]);
    return isProven ? { problem, outcome } : undefined;
  }
  return undefined;
}
