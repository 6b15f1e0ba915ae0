// Runs the method that was asked for, or chosen, on a pencil.

import type { Block } from '../native/block';
import type { Context } from '../native/context';
import { Scope } from '../native/ownership';
import { MatrixPencil } from '../pencil/matrix-pencil';
import type { OperatorPencil } from '../pencil/operator-pencil';
import { requireMatrices } from '../pencil/pencil';
import type { TaskRunner } from '../pencil/remote';
import { type Choice, chooseMethod, type EigenMethod, isCheapToVerify } from './auto/choice';
import { type EndQuery, hasRoomForStates, isAtEnd, leaveStates, startWarm } from './auto/warm-start';
import { errorBounds } from './core/error-bounds';
import { ATTAINABLE } from './core/measures';
import { type Enclosure, Outcome, Pairs, pick, ranking, Slot, STALLED } from './core/pairs';
import { type EigenProblem, factorable, hasInfiniteEigenvalues, pencilProblem } from './core/problem';
import { choose, type Query, type ValueQuery } from './core/query';
import type { Settings } from './core/settings';
import { checkByInertia } from './core/verify';
import { denseEigenpairs, expandedPencil } from './dense';
import { uncountedFeast } from './feast/uncounted';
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
  /** False if only the charge density is wanted. */
  readonly needsVectors?: boolean;
  readonly verify?: boolean;
  readonly start?: Block;
  readonly cluster?: TaskRunner;
  /** Sees all that a method has found and counted, which may be more than is wanted. */
  readonly onCounted?: (found: Outcome) => Promise<void>;
}

export interface Solved extends Disposable {
  /** Just the wanted pairs, in ascending order. */
  readonly pairs: Pairs;
  readonly errors: Float64Array;
  readonly method: EigenMethod;
  readonly completeness: Completeness;
  readonly basisSize?: number;
  /** The index of the first pair in the whole spectrum, if the method came by it. */
  readonly first?: number;
  readonly failure?: string;
  /** What the check by inertia found wrong. */
  readonly mismatch?: string;
}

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

type Found = Outcome & { readonly basisSize?: number };

/** The methods that work by products alone, and so count nothing. */
async function byProducts(
  context: Context,
  pencil: OperatorPencil,
  request: EigenRequest,
  { method, density }: Choice,
  guards?: Slot<Pairs>,
): Promise<Found> {
  const { settings, polynomial, needsVectors, start } = request;
  const problem = pencilProblem(pencil);
  if (hasInfiniteEigenvalues(problem)) return new Outcome(Pairs.empty(problem), 'Some eigenvalues are infinite.');
  const query = await fromOutside(context, problem, request.query);
  if (method === 'jacobi-davidson')
    return await context.timed(method, () => jacobiDavidson(context, pencil, query, settings, start));
  const part = byValue(query, method);
  if (method === 'filtered-lanczos')
    return await filteredLanczos(context, pencil, part, { ...settings, polynomial, density, needsVectors, guards });
  if (part.kind === 'near') {
    throw new RangeError(
      "Method 'lobpcg' starts from the lowest state, or the highest. For near, use 'jacobi-davidson' or 'shift-invert'.",
    );
  }
  return await context.timed(method, () =>
    part.kind === 'interval'
      ? belowByLobpcg(context, pencil, part, settings, start)
      : extremeByLobpcg(context, pencil, part, settings, start),
  );
}

/** As `byProducts`, for `auto` at an end of the spectrum: it leaves its states for the next step of a loop. */
async function byProductsInLoop(
  context: Context,
  pencil: OperatorPencil,
  request: EigenRequest,
  query: EndQuery,
  choice: Choice,
): Promise<Found> {
  using guards = new Slot(Pairs.empty(pencilProblem(pencil)));
  const [before, needsVectors] = [context.work.products, request.needsVectors || pencil.history.isContinued];
  const found = await byProducts(context, pencil, { ...request, needsVectors }, choice, guards);
  const origin = { method: choice.method, products: context.work.products - before };
  if (found.failure === undefined) leaveStates(pencil, query, origin, found.pairs, guards.value);
  return found;
}

/** The scope holds what is found. */
async function run(
  context: Context,
  pencil: OperatorPencil,
  request: EigenRequest,
  choice: Choice,
  scope: Scope,
): Promise<[Found, EigenMethod, Completeness]> {
  const [{ query, settings, start, cluster }, { method }, problem] = [request, choice, pencilProblem(pencil)];
  if (query.kind !== 'interval' && query.count === 0)
    return [scope.hold(new Outcome(Pairs.empty(problem))), method, 'full-spectrum'];
  if (choice.refined) return [choice.refined, method, 'unchecked'];
  if (isMatrixFree(method)) {
    const mayLoop = request.method === 'auto' && isAtEnd(query) && hasRoomForStates(context, pencil, query.count);
    const found = await (mayLoop
      ? byProductsInLoop(context, pencil, request, query, choice)
      : byProducts(context, pencil, request, choice));
    return [scope.hold(found), method, 'unchecked'];
  }
  if (method === 'dense') {
    const found = await context.timed(method, () => denseEigenpairs(context, problem, [query], settings.tolerance));
    return [scope.hold(found), method, 'full-spectrum'];
  }
  const part = byValue(query, method);
  if (method === 'feast' && part.kind === 'interval' && !problem.factorable) {
    const found = await context.timed(method, () => uncountedFeast(context, problem, part, settings, start));
    return [scope.hold(found), method, 'unchecked'];
  }
  const matrices = requireMatrices(
    pencil,
    method === 'feast' ? "Without an interval, method 'feast'" : `Method '${method}'`,
  );
  const sliced = { method: request.method === 'auto' ? request.method : sliceMethod(method), settings, start, cluster };
  const { outcomes, method: ran } = await solveFactored(context, factorable(matrices), [part], sliced, scope);
  return [outcomes[0], ran, ran === 'dense' ? 'full-spectrum' : 'inertia'];
}

/** Runs one method, takes the wanted pairs, bounds their errors, and counts if the method has not. */
async function solveBy(
  context: Context,
  pencil: OperatorPencil,
  request: EigenRequest,
  choice: Choice,
): Promise<Solved> {
  const [{ query, verify }, { tolerance }, problem] = [request, request.settings, pencilProblem(pencil)];
  using scope = new Scope();
  const [found, method, claimed] = await run(context, pencil, request, choice, scope);
  const { failure, basisSize } = found;
  const chosen = await choose(context, problem, query, found.pairs);
  using pairs = await found.pairs.select(context, chosen);
  const first = found.below === undefined ? undefined : found.below + ranking(found.pairs.values).indexOf(chosen[0]);
  const bounds = async (mayFactor: boolean, enclosure?: Enclosure): Promise<Float64Array> =>
    pick(
      await context.timed('errors', () => errorBounds(context, problem, found.pairs, { enclosure, mayFactor })),
      chosen,
    );
  const solved = (
    errors: Float64Array,
    completeness: Completeness,
    fault: Pick<Solved, 'failure' | 'mismatch'>,
  ): Solved => ({
    ...{ pairs: pairs.retain(), errors, method, completeness, basisSize, first, ...fault },
    [Symbol.dispose]: () => pairs[Symbol.dispose](),
  });
  if (claimed !== 'unchecked' && failure === undefined) {
    await request.onCounted?.(found);
    return solved(await bounds(true, found.enclosure), claimed, {});
  }

  // Rounding can keep a vector from its goal though its value is right, which the count and the bounds then show.
  const isNearMiss =
    failure === STALLED &&
    method !== 'dense' &&
    pairs.residuals.every((residual) => residual <= tolerance) &&
    (query.kind === 'interval' || pairs.count === query.count);
  const mayCount = (failure === undefined || isNearMiss) && pencil instanceof MatrixPencil && query.kind !== 'scored';
  if (!mayCount || !(verify ?? (await isCheapToVerify(context, pencil))))
    return solved(await bounds(false), 'unchecked', { failure });
  const rough = await bounds(true);
  const { enclosure, mismatch } = await context.timed('verify', () =>
    checkByInertia(context, factorable(pencil), query, pairs, rough),
  );
  if (mismatch !== undefined) return solved(rough, 'unchecked', failure === undefined ? { mismatch } : { failure });
  const errors = await bounds(true, enclosure);
  const isAccurate = errors.every(
    (error, k) => error <= tolerance * Math.abs(pairs.values[k]) + ATTAINABLE * pairs.sizes[k],
  );
  return failure === undefined || isAccurate ? solved(errors, 'inertia', {}) : solved(errors, 'unchecked', { failure });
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
  if (method === 'auto' && !verify && !request.start && settings.maxIterations === undefined) {
    const warm = await startWarm(context, pencil, query, settings);
    using refined = warm?.refined;
    const solved = refined && warm && (await solveBy(context, pencil, request, warm));
    if (solved && solved.mismatch === undefined) return solved;
    solved?.[Symbol.dispose]();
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
