// `auto` in a self-consistent loop: it starts from the states that the pencil before has left.
import type { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { adjoint, columnNorms, copyOf, joinColumns, product } from '../../native/kernels/dense';
import { Shared } from '../../native/ownership';
import type { Frame } from '../../pencil/basis/frame';
import { HintKey } from '../../pencil/history';
import type { OperatorPencil } from '../../pencil/operator-pencil';
import type { Side } from '../../pencil/spectrum/inertia-count';
import { imageOf, Outcome, type Pairs } from '../core/pairs';
import { hasInfiniteEigenvalues, pencilProblem, vectorBytes } from '../core/problem';
import type { Query } from '../core/query';
import type { Settings } from '../core/settings';
import { filteredSubspace } from '../filtered-subspace';
import { extremeByLobpcg } from '../lobpcg';
import type { Choice, EigenMethod } from './choice';

export type EndQuery = Query & { readonly kind: 'lowest' | 'highest'; readonly count: number };

/** The blocks as wide as the states that a warm start holds at once. */
const WORKING_COPIES = 5;
/** With fewer, the band that the filters damp begins too close to the wanted states. */
const LEAST_GUARDS = 4;
const sideOf = ({ kind }: { readonly kind: string }): Side => (kind === 'lowest' ? -1 : 1);
export const isAtEnd = (query: Query): query is EndQuery => query.kind === 'lowest' || query.kind === 'highest';

/** How the states were last found from nothing. */
interface ColdStart {
  readonly method: EigenMethod;
  readonly products: number;
}

/** The states at one end of the spectrum, in the basis of the pencil that found them. */
class EndStates extends Shared {
  constructor(
    readonly side: Side,
    readonly pairs: Pairs,
    /** Rough vectors for the states that come next, ascending. */
    readonly guards: Pairs | undefined,
    readonly frame: Frame,
    readonly origin: ColdStart,
  ) {
    super();
    for (const part of [pairs, guards, frame]) if (part) this.parts.hold(part.retain());
  }

  get count(): number {
    return this.pairs.count + (this.guards?.count ?? 0);
  }

  /** A copy of all the vectors, ascending, in the basis of another pencil. */
  async vectorsFor(context: Context, pencil: OperatorPencil): Promise<Block> {
    const blocks = [this.pairs, ...(this.guards ? [this.guards] : [])].map(({ vectors }) => vectors);
    const joined = await joinColumns(context, this.side < 0 ? blocks : blocks.reverse());
    if (this.frame.isIdentity && pencil.frame.isIdentity && joined.isComplex === pencil.isComplex) return joined;
    using own = joined;
    using given = await this.frame.toCaller(context, own);
    using working = await pencil.frame.fromCaller(context, given);
    return await copyOf(context, working, pencil.isComplex);
  }
}

const END_STATES = new HintKey<EndStates>();

export function hasRoomForStates(context: Context, pencil: OperatorPencil, count: number): boolean {
  return 2 * WORKING_COPIES * count * vectorBytes(pencilProblem(pencil)) <= context.memoryLeft();
}

export function leaveStates(
  pencil: OperatorPencil,
  query: EndQuery,
  origin: ColdStart,
  pairs: Pairs,
  guards?: Pairs,
): void {
  if (pairs.vectors.cols < pairs.count || pencil.frame.dropped > 0) return;
  using states = new EndStates(sideOf(query), pairs, guards, pencil.frame, origin);
  pencil.history.leave(END_STATES, states);
}

async function refineByFilters(
  context: Context,
  pencil: OperatorPencil,
  { count }: EndQuery,
  { tolerance }: Settings,
  states: EndStates,
): Promise<Outcome | undefined> {
  // A product costs a cold start about half as much again, in orthogonalisation.
  const goal = { side: states.side, count, tolerance, mostProducts: 1.5 * states.origin.products };
  if (states.count < count + LEAST_GUARDS) return undefined;
  const pairs = await filteredSubspace(context, pencil, await states.vectorsFor(context, pencil), goal);
  return pairs && new Outcome(pairs);
}

/**
 * The innermost states start from random vectors all the same. If the last that is wanted comes from those, they have
 * passed every state that the old vectors lack.
 */
async function refineByLobpcg(
  context: Context,
  pencil: OperatorPencil,
  query: EndQuery,
  settings: Settings,
  states: EndStates,
): Promise<Outcome | undefined> {
  const [{ side, pairs }, { count }] = [states, query];
  const valueAt = (rank: number): number => pairs.values[side < 0 ? rank : pairs.count - 1 - rank];
  const gapBefore = (rank: number): number => Math.abs(valueAt(rank) - valueAt(rank - 1));
  let kept = count - 1;
  for (let rank = kept - 1; rank >= Math.max(1, 0.9 * count - 3); rank--)
    if (gapBefore(rank) > gapBefore(kept)) kept = rank;
  if (kept < 1) return undefined;
  using all = await states.vectorsFor(context, pencil);
  const start = side < 0 ? all.columnRange(0, kept) : all.columnRange(all.cols - kept, all.cols);
  using outcome = await extremeByLobpcg(context, pencil, query, settings, start);
  if (outcome.failure !== undefined) return undefined;
  const innermost = side < 0 ? count - 1 : 0;
  using image = await imageOf(
    context,
    pencilProblem(pencil),
    outcome.pairs.vectors.columnRange(innermost, innermost + 1),
  );
  using along = await product(context, adjoint(start), image);
  return (await columnNorms(context, along))[0] < 0.5 ? new Outcome(outcome.pairs.retain()) : undefined;
}

/** Nothing, where the step before left no states that serve, or a cold start is the better way. */
export async function startWarm(
  context: Context,
  pencil: OperatorPencil,
  query: Query,
  settings: Settings,
): Promise<Choice | undefined> {
  const states = pencil.history.recall(END_STATES);
  if (states === undefined || !isAtEnd(query) || states.side !== sideOf(query)) return undefined;
  const isAlike = query.count <= states.pairs.count && 2 * query.count > states.count - 64 && query.count > 0;
  const fits = pencil.frame.dropped === 0 && (pencil.isComplex || !states.pairs.vectors.isComplex);
  if (!isAlike || !fits || hasInfiniteEigenvalues(pencilProblem(pencil))) return undefined;
  if (!hasRoomForStates(context, pencil, states.count)) return undefined;
  const method = states.origin.method === 'lobpcg' ? 'lobpcg' : 'filtered-subspace';
  const refine = method === 'lobpcg' ? refineByLobpcg : refineByFilters;
  const refined = await context.timed(method, () => refine(context, pencil, query, settings, states));
  if (refined) leaveStates(pencil, query, states.origin, refined.pairs);
  return refined && { method, refined };
}
