import { complex } from '../approx/complex';
import { remedyFor, warnOfIgnored } from '../eigen/advice';
import { errorBounds } from '../eigen/core/error-bounds';
import { mergeSlices } from '../eigen/core/merge';
import { imageOf, measure, type Outcome, type Pairs, pick, ranking } from '../eigen/core/pairs';
import { isFactorable } from '../eigen/core/problem';
import { choose, closure, type IntervalQuery, intervalQuery } from '../eigen/core/query';
import { checkSettings, ITERATION_KEYS, type IterationOptions, type Settings } from '../eigen/core/settings';
import { denseEigenpairs } from '../eigen/dense';
import { notConverged } from '../eigen/eigenpairs';
import { uncountedFeast } from '../eigen/feast/uncounted';
import type { Completeness } from '../eigen/methods';
import { sliceMethod } from '../eigen/slicing/by-slices';
import { solveFactored } from '../eigen/slicing/factored';
import { checkCallOptions, checkChoice, checkKeys, typeError } from '../matrix/arguments';
import { type DenseMatrix, download } from '../matrix/dense';
import { acquireHermitian } from '../matrix/dense-hermitian';
import { type OperatorInput, requireSize } from '../matrix/operator';
import { Block } from '../native/block';
import { type CallOptions, Context, type Work } from '../native/context';
import { warn } from '../native/errors';
import { copyOf } from '../native/kernels/dense';
import { stackCombine } from '../native/kernels/stack';
import { Scope } from '../native/ownership';
import { checkIfMatrix } from '../pencil/probe';
import { type ClusterOption, checkCluster, type TaskRunner } from '../pencil/remote';
import { denseResponse } from './dense-response';
import { fromAB, type ResponseProblem, responseProblem } from './response-problem';

export const RESPONSE_METHODS = ['feast', 'shift-invert', 'dense'] as const;
export type ResponseMethod = (typeof RESPONSE_METHODS)[number];

/** Hermitian K and M, one of them positive definite; or A and B, for K = A − B and M = A + B. */
export type ResponseInput =
  { readonly K: OperatorInput; readonly M: OperatorInput } | { readonly A: OperatorInput; readonly B: OperatorInput };

export interface ResponseOptions extends CallOptions, IterationOptions, ClusterOption {
  /** Closed, and for λ². */
  readonly interval?: readonly [number, number];
  /** Several, solved side by side. Where they overlap, an excitation is returned once. */
  readonly intervals?: readonly (readonly [number, number])[];
  /** Default: 'auto', the fastest by prediction. 'feast' is the paper's Algorithm 1. */
  readonly method?: ResponseMethod | 'auto';
  /** FEAST's inner solves. 'gmres' comes with the stochastic count, and is the default for operators. */
  readonly solver?: 'factor' | 'gmres';
}

export interface ResponseResult {
  /** λ², ascending, with multiplicity. Where it is negative, λ = i√(−λ²). */
  readonly squares: Float64Array;
  /** The halves of each eigenvector: Kx = λy and My = λx, with |x*y| = 1. Complex if a λ is imaginary. */
  readonly y: DenseMatrix;
  readonly x: DenseMatrix;
  /** ‖Hz − λz‖₁ / ((‖H‖₁ + |λ|)‖z‖₁), for H = [0 K; M 0] and z = (y, x). */
  readonly residuals: Float64Array;
  /** For each λ², a bound on its distance from a true one. */
  readonly errors: Float64Array;
  /** The one that gave the result. */
  readonly method: ResponseMethod;
  readonly completeness: Completeness;
  readonly work: Readonly<Work>;
  readonly seconds: Readonly<Record<string, number>>;
}

function checkIntervals({ interval, intervals }: ResponseOptions): IntervalQuery[] {
  if ((interval === undefined) === (intervals === undefined)) {
    throw new TypeError('Expected one of interval and intervals in the options of linearResponse.');
  }
  if (intervals === undefined) return [intervalQuery(interval)];
  if (!Array.isArray(intervals)) throw typeError('an array of pairs', 'intervals', intervals);
  return intervals.map((pair, k) => intervalQuery(pair, `intervals[${k}]`));
}

/** Ascending, with those that touch joined. */
export function disjoint(problem: ResponseProblem, intervals: readonly IntervalQuery[]): IntervalQuery[] {
  const joined: IntervalQuery[] = [];
  for (const interval of [...intervals].sort((a, b) => a.low - b.low)) {
    const last = joined.at(-1);
    if (last === undefined || closure(problem, last)[1] < closure(problem, interval)[0]) joined.push(interval);
    else joined[joined.length - 1] = { ...last, high: Math.max(last.high, interval.high) };
  }
  return joined;
}

async function solve(
  context: Context,
  problem: ResponseProblem,
  queries: readonly IntervalQuery[],
  { method, settings, cluster }: { method: ResponseMethod | 'auto'; settings: Settings; cluster?: TaskRunner },
  scope: Scope,
): Promise<{ method: ResponseMethod; outcomes: Outcome[] }> {
  if (cluster && !problem.factorable) throw new TypeError('A cluster needs matrices that may be factored.');
  if (cluster) sliceMethod(method);
  // Where LAPACK's errors are too large for the wanted pairs, shift-invert takes over.
  if (method === 'dense') {
    const all = scope.hold(
      await context.timed('dense', () => denseEigenpairs(context, problem, queries, settings.tolerance)),
    );
    if (all.failure === undefined || !isFactorable(problem)) return { method, outcomes: queries.map(() => all) };
  }
  if (isFactorable(problem))
    return await solveFactored(
      context,
      problem,
      queries,
      { method: method === 'dense' ? 'shift-invert' : method, settings, cluster },
      scope,
    );
  if (method === 'shift-invert') throw new RangeError("Method 'shift-invert' needs matrices to factor. Use 'feast'.");
  const iterate = async (query: IntervalQuery): Promise<Outcome> =>
    scope.hold(await uncountedFeast(context, problem, query, settings));
  return {
    method: 'feast',
    outcomes: await context.timed('feast', () => context.map(queries, iterate, { phase: 'intervals' })),
  };
}

/** y = λψ and x = Mψ, over √|λ|. At λ = 0 that leaves y = 0, and x unscaled. */
export async function halvesOf(
  context: Context,
  problem: ResponseProblem,
  pairs: Pairs,
): Promise<Pick<ResponseResult, 'squares' | 'y' | 'x' | 'residuals'>> {
  const { values, vectors } = pairs;
  using residualVectors = Block.like(vectors);
  (await measure(context, problem, vectors.columnRange(0, pairs.count), values, residualVectors))[Symbol.dispose]();
  using images = await imageOf(context, problem, vectors);
  const residuals = await problem.paperResiduals(context, { values, vectors, images, residualVectors });
  const isComplex = problem.isComplex || values.some((square) => square < 0);
  const roots = Array.from(values, (square) => Math.abs(square) ** 0.25);
  const weights = [
    roots.map((root, j) => (values[j] < 0 ? complex(0, root) : complex(root))),
    roots.map((root) => 1 / (root || 1)),
  ];
  const halves = await context.map([vectors, images], async (block, k) => {
    using own = await (k === 1 ? problem.frame.rhsToCaller(context, block) : problem.frame.toCaller(context, block));
    using half = await copyOf(context, own, isComplex);
    await stackCombine(context, half, half, [weights[k]]);
    return await download(context, half);
  });
  const [y, x] = problem.swapped ? halves.reverse() : halves;
  return { squares: values, y, x, residuals };
}

/** The excitations of [0 K; M 0] whose squares lie in the intervals. Of each pair ±λ, the one with λ or λ/i ≥ 0. */
export async function linearResponse(matrices: ResponseInput, options: ResponseOptions): Promise<ResponseResult> {
  checkCallOptions(options, 'linearResponse', [
    ...ITERATION_KEYS,
    'interval',
    'intervals',
    'method',
    'solver',
    'cluster',
  ]);
  const isAB = typeof matrices === 'object' && matrices !== null && !('K' in matrices || 'M' in matrices);
  const names = isAB ? ['A', 'B'] : ['K', 'M'];
  checkKeys(matrices, 'the matrices of linearResponse, { K, M } or { A, B }', names);
  using scope = new Scope();
  const given = names.map((name) => scope.hold(acquireHermitian((matrices as Record<string, unknown>)[name], name)));
  requireSize(given[1], given[0].rows, names[1], names[0]);
  for (const [k, name] of names.entries()) checkIfMatrix(given[k], name);
  const intervals = checkIntervals(options);
  const [settings, cluster] = [checkSettings(options), checkCluster(options)];
  const requested = checkChoice(options.method ?? 'auto', 'method', ['auto', ...RESPONSE_METHODS]);
  const solver = checkChoice(options.solver ?? 'factor', 'solver', ['factor', 'gmres']);

  return await Context.with(options, async (context) => {
    const operators = isAB ? await context.timed('analysis', () => fromAB(context, given[0], given[1], scope)) : given;
    const request = { intervals, method: requested, tolerance: settings.tolerance };
    const dense = solver === 'factor' && !cluster ? await denseResponse(context, operators, request, scope) : undefined;
    const problem =
      dense?.problem ??
      (await context.timed('analysis', () => responseProblem(context, operators, solver === 'factor', scope)));
    const queries = disjoint(problem, intervals);
    const { method, outcomes } = dense
      ? { method: 'dense' as const, outcomes: queries.map(() => dense.outcome) }
      : await solve(context, problem, queries, { method: requested, settings, cluster }, scope);
    const failure = outcomes.find((outcome) => outcome.failure)?.failure;
    const parts = await context.map(outcomes, async ({ pairs, enclosure }, k) => {
      const chosen = await choose(context, problem, queries[k], pairs);
      const bounds = await errorBounds(context, problem, pairs, { enclosure, mayFactor: failure === undefined });
      return { pairs: scope.hold(await pairs.select(context, chosen)), errors: [...pick(bounds, chosen)] };
    });
    using merged = await mergeSlices(
      context,
      problem,
      parts.map(({ pairs }) => pairs),
    );
    const order = ranking(merged.values);
    using pairs = await merged.select(context, order);
    // Making the intervals' vectors orthogonal may have moved a value.
    const before = parts.flatMap((part) => [...part.pairs.values]);
    const errors = parts
      .flatMap((part) => part.errors)
      .map((error, k) => error + Math.abs(merged.values[k] - before[k]));
    const completeness =
      method === 'dense' ? 'full-spectrum' : problem.factorable && !failure ? 'inertia' : 'unchecked';
    const result = {
      ...(await halvesOf(context, problem, pairs)),
      errors: pick(errors, order),
      method,
      completeness,
      work: context.work,
      seconds: context.seconds,
    } as const;
    if (failure !== undefined)
      throw notConverged(method, pairs, settings.tolerance, `${failure}${remedyFor(problem, method)}`, result);
    warnOfIgnored(options, requested, method);
    if (options.solver === 'gmres' && method !== 'feast')
      warn('IGNORED_OPTION', `Method '${method}' does not use solver. It is for feast.`);
    return result;
  });
}
