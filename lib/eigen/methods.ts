// Runs the method that was asked for, or chosen, on a pencil.
import type { Block } from '../native/block';
import type { Context } from '../native/context';
import { Scope } from '../native/ownership';
import { MatrixPencil } from '../pencil/matrix-pencil';
import type { OperatorPencil } from '../pencil/operator-pencil';
import { requireMatrices } from '../pencil/pencil';
import type { TaskRunner } from '../pencil/remote';
import { type Choice, chooseMethod, type EigenMethod, isCheapToVerify } from './auto/choice';
import { errorBounds } from './core/error-bounds';
import { ATTAINABLE } from './core/measures';
import { Outcome, Pairs, pick, STALLED } from './core/pairs';
import { type EigenProblem, factorable, hasInfiniteEigenvalues, pencilProblem } from './core/problem';
import { choose, type Query, type ValueQuery } from './core/query';
import type { Settings } from './core/settings';
import { checkByInertia } from './core/verify';
import { denseEigenpairs, expandedPencil } from './dense';
import { uncountedFeast } from './feast/uncounted-feast';
import type { Polynomial } from './filtered-lanczos/filter-plan';
import { filteredLanczos } from './filtered-lanczos/filtered-lanczos';
import { jacobiDavidson } from './jacobi-davidson/jacobi-davidson';
import { belowByLobpcg, extremeByLobpcg } from './lobpcg';
import { sliceMethod } from './slicing/by-slices';
import { solveFactored } from './slicing/factored';

const WHOLE_SPECTRUM = { kind: 'interval', low: -Infinity, high: Infinity } as const;

/** How it is known that no wanted eigenvalue is missing. */
export type Completeness = 'inertia' | 'full-spectrum' | 'unchecked';

export interface EigenRequest {
  readonly query: Query;
  readonly method: EigenMethod | 'auto';
  readonly settings: Settings;
  readonly polynomial?: Polynomial;
  readonly verify?: boolean;
  readonly start?: Block;
  readonly cluster?: TaskRunner;
}

export interface Solved extends Disposable {
  /** Just the wanted pairs, in ascending order. */
  readonly pairs: Pairs;
  readonly errors: Float64Array;
  readonly method: EigenMethod;
  readonly completeness: Completeness;
  readonly basisSize?: number;
  readonly failure?: string;
  /** What the check by inertia found wrong. */
  readonly mismatch?: string;
}

export { factorable };

export const isMatrixFree = (method: string): boolean =>
  ['filtered-lanczos', 'jacobi-davidson', 'lobpcg'].includes(method);

/** The eigenvalues that a method which cannot score vectors has to find. */
function byValue(query: Query, method: EigenMethod): ValueQuery {
  const part = query.kind === 'scored' ? query.window : query;
  if (part !== undefined) return part;
  throw new RangeError(
    `Method '${method}' selects by eigenvalue. Use 'jacobi-davidson' or 'dense', or give an interval too.`,
  );
}

/** Seen from beyond the spectrum, the nearest eigenvalues are those at its end. */
async function fromOutside(context: Context, problem: EigenProblem, query: Query): Promise<Query> {
  if (query.kind !== 'near' || Math.abs(query.energy) < problem.weights.most) return query;
  const { low, high } = await problem.sketch(context);
  return query.energy >= low && query.energy <= high
    ? query
    : { kind: query.energy < low ? 'lowest' : 'highest', count: query.count };
}

async function run(
  context: Context,
  pencil: OperatorPencil,
  request: EigenRequest,
  { method, density }: Choice,
  scope: Scope,
): Promise<{ outcome: Outcome & { basisSize?: number }; method: EigenMethod; completeness: Completeness }> {
  const { settings, polynomial, start, cluster } = request;
  const problem = pencilProblem(pencil);
  if (isMatrixFree(method) && hasInfiniteEigenvalues(problem)) {
    const outcome = scope.hold(new Outcome(Pairs.empty(problem), 'Some eigenvalues are infinite.'));
    return { outcome, method, completeness: 'unchecked' };
  }
  const query = isMatrixFree(method) ? await fromOutside(context, problem, request.query) : request.query;
  const unchecked = async (solve: () => Promise<Outcome>, phase?: string): ReturnType<typeof run> => {
    const outcome = scope.hold(await (phase ? context.timed(phase, solve) : solve()));
    return { outcome, method, completeness: 'unchecked' };
  };
  if (method === 'dense') {
    const dense = await unchecked(() => denseEigenpairs(context, problem, [query], settings.tolerance), method);
    return { ...dense, completeness: 'full-spectrum' };
  }
  if (method === 'jacobi-davidson')
    return await unchecked(() => jacobiDavidson(context, pencil, query, settings, start), method);
  const part = byValue(query, method);
  if (method === 'filtered-lanczos')
    return await unchecked(() => filteredLanczos(context, pencil, part, { ...settings, polynomial, density }));
  if (method === 'lobpcg') {
    if (part.kind === 'lowest' || part.kind === 'highest')
      return await unchecked(() => extremeByLobpcg(context, pencil, part, settings, start), method);
    if (part.kind === 'interval')
      return await unchecked(() => belowByLobpcg(context, pencil, part, settings, start), method);
    throw new RangeError(
      "Method 'lobpcg' starts from the lowest state, or the highest. For near, use 'jacobi-davidson' or 'shift-invert'.",
    );
  }
  if (method === 'feast' && part.kind === 'interval' && !(pencil instanceof MatrixPencil)) {
    return await unchecked(() => uncountedFeast(context, problem, part, settings, start), method);
  }
  const matrices = factorable(
    requireMatrices(pencil, method === 'feast' ? "Without an interval, method 'feast'" : `Method '${method}'`),
  );
  const solved = await solveFactored(
    context,
    matrices,
    [part],
    { method: request.method === 'auto' ? 'auto' : method, settings, start, cluster },
    scope,
  );
  return {
    outcome: solved.outcomes[0],
    method: solved.method,
    completeness: solved.method === 'dense' ? 'full-spectrum' : 'inertia',
  };
}

async function solveBy(
  context: Context,
  pencil: OperatorPencil,
  request: EigenRequest,
  choice: Choice,
): Promise<Solved> {
  const { query, verify } = request;
  const problem = pencilProblem(pencil);
  const matrices = pencil instanceof MatrixPencil ? pencil : undefined;
  using scope = new Scope();
  const isEmpty = query.kind !== 'interval' && query.count === 0;
  const { outcome, method, completeness } = isEmpty
    ? {
        outcome: scope.hold(new Outcome(Pairs.empty(problem))),
        method: choice.method,
        completeness: 'full-spectrum' as const,
      }
    : await run(context, pencil, request, choice, scope);
  const chosen = await choose(context, problem, query, outcome.pairs);
  using pairs = await outcome.pairs.select(context, chosen);
  let { failure, basisSize, enclosure } = outcome as Outcome & { basisSize?: number };
  const bounds = async (mayFactor: boolean): Promise<Float64Array> =>
    pick(
      await context.timed('errors', () => errorBounds(context, problem, outcome.pairs, { enclosure, mayFactor })),
      chosen,
    );
  let [checked, mismatch]: [Completeness, string?] = [failure === undefined ? completeness : 'unchecked'];
  // Rounding can keep a vector from its goal though its value is right, which the count and the bounds then show.
  const { tolerance } = request.settings;
  const mayBeRight =
    failure === undefined ||
    (failure === STALLED &&
      method !== 'dense' &&
      pairs.residuals.every((residual) => residual <= tolerance) &&
      (query.kind === 'interval' || pairs.count === query.count));
  const verifies =
    checked === 'unchecked' &&
    mayBeRight &&
    matrices !== undefined &&
    query.kind !== 'scored' &&
    (verify ?? (await isCheapToVerify(context, matrices)));
  let errors = await bounds(checked !== 'unchecked' || verifies);
  if (verifies) {
    const check = await context.timed('verify', () =>
      checkByInertia(context, factorable(matrices), query, pairs, errors),
    );
    enclosure = check.enclosure;
    if (check.mismatch === undefined) errors = await bounds(true);
    const isAccurate = errors.every(
      (error, k) => error <= tolerance * Math.abs(pairs.values[k]) + ATTAINABLE * pairs.sizes[k],
    );
    if (failure === undefined) mismatch = check.mismatch;
    if (check.mismatch === undefined && (failure === undefined || isAccurate))
      [checked, failure] = ['inertia', undefined];
  }
  return {
    pairs: pairs.retain(),
    errors,
    method,
    completeness: checked,
    basisSize,
    failure,
    mismatch,
    [Symbol.dispose]: () => pairs[Symbol.dispose](),
  };
}

/** Where LAPACK's errors are too large for the wanted pairs, or the method that `auto` chose fails, shift-invert takes over. */
export async function solveEigenproblem(
  context: Context,
  pencil: OperatorPencil,
  request: EigenRequest,
): Promise<Solved> {
  const { method, query, verify, settings } = request;
  if (verify) requireMatrices(pencil, 'The check by inertia');
  if (request.cluster) {
    requireMatrices(pencil, 'A cluster');
    return await solveBy(context, pencil, request, { method: sliceMethod(method) });
  }
  let choice =
    method === 'auto' ? await context.timed('choice', () => chooseMethod(context, pencil, query)) : { method };
  // A result that has to be checked needs the factors in any case.
  if (method === 'auto' && verify && query.kind !== 'scored' && choice.method !== 'dense')
    choice = { method: 'shift-invert' };
  const solved = await solveBy(context, pencil, request, choice);
  const isLimited = solved.failure !== undefined && settings.maxIterations !== undefined;
  const mayRetry =
    solved.method === 'dense' ||
    (method === 'auto' &&
      isMatrixFree(solved.method) &&
      pencil instanceof MatrixPencil &&
      query.kind !== 'scored' &&
      !isLimited);
  if (!mayRetry || (solved.mismatch ?? solved.failure) === undefined) return solved;
  solved[Symbol.dispose]();
  using matrices = pencil instanceof MatrixPencil ? pencil.retain() : await expandedPencil(context, pencil);
  const whole = query.kind === 'scored' ? { ...query, window: query.window ?? WHOLE_SPECTRUM } : query;
  return await solveBy(
    context,
    matrices,
    { ...request, query: whole, method: 'shift-invert' },
    { method: 'shift-invert' },
  );
}
