// Runs the method that was asked for, or chosen, on a pencil.
import type { Block } from '../native/block';
import type { Context } from '../native/context';
import { Scope } from '../native/ownership';
import { MatrixPencil } from '../pencil/matrix-pencil';
import type { OperatorPencil } from '../pencil/operator-pencil';
import { requireMatrices } from '../pencil/pencil';
import type { TaskRunner } from '../pencil/remote';
import { sliceMethod } from './by-slices';
import { type Choice, chooseMethod, type EigenMethod, isCheapToVerify } from './choice';
import { denseEigenpairs } from './dense';
import { solveFactored } from './factored';
import type { Polynomial } from './filter-plan';
import { filteredLanczos } from './filtered-lanczos';
import { jacobiDavidson } from './jacobi-davidson';
import { belowByLobpcg, lowestByLobpcg } from './lobpcg';
import { Outcome, Pairs } from './pairs';
import { type FactorableProblem, pencilProblem } from './problem';
import { choose, type Query, type ValueQuery } from './query';
import type { Settings } from './settings';
import { uncountedFeast } from './uncounted-feast';
import { checkByInertia } from './verify';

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
  readonly method: EigenMethod;
  readonly completeness: Completeness;
  readonly basisSize?: number;
  readonly failure?: string;
  /** What the check by inertia found wrong. */
  readonly mismatch?: string;
}

export const factorable = (pencil: MatrixPencil): FactorableProblem => ({
  ...pencilProblem(pencil),
  factorable: pencil,
});

/** The eigenvalues that a method which cannot score vectors has to find. */
function byValue(query: Query, method: EigenMethod): ValueQuery {
  const part = query.kind === 'scored' ? query.window : query;
  if (part !== undefined) return part;
  throw new RangeError(
    `Method '${method}' selects by eigenvalue. Use 'jacobi-davidson' or 'dense', or give an interval too.`,
  );
}

async function run(
  context: Context,
  pencil: OperatorPencil,
  request: EigenRequest,
  { method, density }: Choice,
  scope: Scope,
): Promise<{ outcome: Outcome & { basisSize?: number }; method: EigenMethod; completeness: Completeness }> {
  const { query, settings, polynomial, start, cluster } = request;
  const problem = pencilProblem(pencil);
  const unchecked = async (solve: () => Promise<Outcome>, phase?: string): ReturnType<typeof run> => {
    const outcome = scope.hold(await (phase ? context.timed(phase, solve) : solve()));
    return { outcome, method, completeness: 'unchecked' };
  };
  if (method === 'dense') {
    const dense = await unchecked(() => denseEigenpairs(context, problem, [query], settings.tolerance), method);
    return { ...dense, completeness: 'full-spectrum' };
  }
  if (method === 'jacobi-davidson')
    return await unchecked(() => jacobiDavidson(context, pencil, query, settings), method);
  const part = byValue(query, method);
  if (method === 'filtered-lanczos')
    return await unchecked(() => filteredLanczos(context, pencil, part, { ...settings, polynomial, density }));
  if (method === 'lobpcg') {
    if (part.kind === 'lowest')
      return await unchecked(() => lowestByLobpcg(context, pencil, part.count, settings, start), method);
    if (part.kind === 'interval') return await unchecked(() => belowByLobpcg(context, pencil, part, settings), method);
    throw new RangeError(
      "Method 'lobpcg' works up from the lowest state. For near, use 'jacobi-davidson' or 'shift-invert'.",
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
  const isIterative = !['dense', 'feast', 'shift-invert'].includes(choice.method);
  if (isIterative && matrices?.hasOverlap && (verify ?? (await isCheapToVerify(context, matrices, 0))))
    await matrices.requireDefinite(context);
  using scope = new Scope();
  const began = performance.now();
  const isEmpty = query.kind !== 'interval' && query.count === 0;
  const { outcome, method, completeness } = isEmpty
    ? {
        outcome: scope.hold(new Outcome(Pairs.empty(problem))),
        method: choice.method,
        completeness: 'full-spectrum' as const,
      }
    : await run(context, pencil, request, choice, scope);
  using pairs = await choose(context, problem, query, outcome.pairs);
  const { failure, basisSize } = outcome as Outcome & { basisSize?: number };
  let [checked, mismatch]: [Completeness, string?] = [failure === undefined ? completeness : 'unchecked'];
  if (checked === 'unchecked' && failure === undefined && matrices && query.kind !== 'scored') {
    if (verify ?? (await isCheapToVerify(context, matrices, (performance.now() - began) / 1000))) {
      mismatch = await context.timed('verify', () => checkByInertia(context, factorable(matrices), query, pairs));
      if (mismatch === undefined) checked = 'inertia';
    }
  }
  return {
    pairs: pairs.retain(),
    method,
    completeness: checked,
    basisSize,
    failure,
    mismatch,
    [Symbol.dispose]: () => pairs[Symbol.dispose](),
  };
}

export async function solveEigenproblem(
  context: Context,
  pencil: OperatorPencil,
  request: EigenRequest,
): Promise<Solved> {
  const { method, query, verify } = request;
  if (verify) requireMatrices(pencil, 'The check by inertia');
  if (request.cluster) {
    requireMatrices(pencil, 'A cluster');
    return await solveBy(context, pencil, request, { method: sliceMethod(method) });
  }
  if (method !== 'auto') return await solveBy(context, pencil, request, { method });
  const choice = await context.timed('choice', () => chooseMethod(context, pencil, query));
  // A result that has to be checked needs the factors in any case.
  const mustFactor = verify && query.kind !== 'scored' && choice.method !== 'dense';
  const solved = await solveBy(context, pencil, request, mustFactor ? { method: 'shift-invert' } : choice);
  const canRetry = pencil instanceof MatrixPencil && query.kind !== 'scored' && solved.method !== 'shift-invert';
  if (!canRetry || (solved.mismatch === undefined && (solved.failure === undefined || solved.method !== 'dense')))
    return solved;
  solved[Symbol.dispose]();
  return await solveBy(context, pencil, { ...request, method: 'shift-invert' }, { method: 'shift-invert' });
}
