// The k-points of one task, each started from those before it for as long as that pays.
import { errorBounds } from '../../eigen/core/error-bounds';
import { Outcome, pick, ranking } from '../../eigen/core/pairs';
import { type FactorableProblem, factorable, vectorBytes } from '../../eigen/core/problem';
import { choose, type ValueQuery } from '../../eigen/core/query';
import type { Settings } from '../../eigen/core/settings';
import { type EigenRequest, type Solved, solveEigenproblem } from '../../eigen/methods';
import { shiftInvert } from '../../eigen/shift-invert/in-slice';
import { WIDTH } from '../../eigen/shift-invert/inverted-lanczos';
import { enclosureOf, type Slice } from '../../eigen/slicing/slice';
import type { FactorCost } from '../../native/addon';
import type { Context } from '../../native/context';
import type { MatrixPencil } from '../../pencil/matrix-pencil';
import { type Continued, clearanceOf, continueWindow } from './continuation';
import { Neighbours, VECTORS_PER_STATE } from './neighbours';

/** Starts in a row that did not serve. By then a real basis is full. */
const PATIENCE = 3;

/**
 * How many steps of corrections cost less than Lanczos from nothing. That takes the solves of some six steps, but each
 * step also works on the whole search space, and so does the start. Fitted to lattices, and to molecules with large factors.
 */
export function stepsToSpare(size: number, { entries }: FactorCost, count: number): number {
  return Math.floor((6 * entries) / (entries + 10 * size * Math.max(count, 2 * WIDTH)) - 1);
}

/** From count to count, or to the outermost state on a side that has none. */
function spanOf({ pairs, enclosure }: Outcome): [number, number] {
  const ends = [...pairs.values, ...(enclosure ?? [])].filter(Number.isFinite).sort((a, b) => a - b);
  return [ends[0] ?? 0, ends.at(-1) ?? 0];
}

/** Keeps the counts, and finds the states anew. */
async function byLanczos(
  context: Context,
  problem: FactorableProblem,
  slice: Slice,
  settings: Settings,
): Promise<Continued | undefined> {
  if (!Number.isFinite(slice.high.shift - slice.low.shift)) return undefined;
  using found = await context.timed('slices', () => shiftInvert(context, problem, slice, settings));
  if (found.failure !== undefined) return undefined;
  const enclosure = enclosureOf(problem, [slice]);
  const errors = await errorBounds(context, problem, found.pairs, { enclosure, mayFactor: true });
  const outcome = new Outcome(found.pairs.retain(), undefined, enclosure, slice.low.count);
  return { outcome, errors, isNew: true, [Symbol.dispose]: () => outcome[Symbol.dispose]() };
}

async function wantedOf(
  context: Context,
  problem: FactorableProblem,
  query: ValueQuery,
  { outcome, errors }: Continued,
): Promise<Solved> {
  const chosen = await choose(context, problem, query, outcome.pairs);
  const pairs = await outcome.pairs.select(context, chosen);
  return {
    pairs,
    errors: pick(errors, chosen),
    first: chosen.length > 0 ? (outcome.below ?? 0) + ranking(outcome.pairs.values).indexOf(chosen[0]) : undefined,
    method: 'shift-invert',
    completeness: 'inertia',
    [Symbol.dispose]: () => pairs[Symbol.dispose](),
  };
}

export class Chain implements Disposable {
  readonly #neighbours: Neighbours;
  #setbacks = 0;
  #mostSteps = 0;

  constructor(
    private pointsLeft: number,
    timeReversal: boolean,
    private readonly stepsFor = stepsToSpare,
  ) {
    this.#neighbours = new Neighbours(timeReversal);
  }

  async solve(context: Context, pencil: MatrixPencil, request: EigenRequest): Promise<Solved> {
    const [{ query, settings }, problem] = [request, factorable(pencil)];
    this.pointsLeft--;
    if (query.kind === 'scored' || pencil.frame.dropped > 0 || this.#setbacks >= PATIENCE)
      return await solveEigenproblem(context, pencil, request);
    if (this.#mostSteps >= 1) {
      const limits = { tolerance: settings.tolerance, mostSteps: this.#mostSteps };
      const reached = await continueWindow(context, pencil, query, this.#neighbours, limits);
      this.#setbacks = reached && 'outcome' in reached ? 0 : this.#setbacks + 1;
      using found = reached && ('outcome' in reached ? reached : await byLanczos(context, problem, reached, settings));
      if (found) {
        await this.#remember(context, problem, query, found.outcome, found.isNew);
        return await wantedOf(context, problem, query, found);
      }
    }
    const onCounted = (found: Outcome): Promise<void> => this.#remember(context, problem, query, found, true);
    return await solveEigenproblem(context, pencil, { ...request, onCounted });
  }

  [Symbol.dispose](): void {
    this.#neighbours[Symbol.dispose]();
  }

  async #remember(
    context: Context,
    problem: FactorableProblem,
    query: ValueQuery,
    found: Outcome,
    isNew: boolean,
  ): Promise<void> {
    const { count } = found.pairs;
    const hasRoom = 8 * VECTORS_PER_STATE * count * vectorBytes(problem) <= context.memoryLeft();
    const isWanted = count > 0 && hasRoom && this.pointsLeft > 0 && this.#setbacks < PATIENCE;
    this.#mostSteps = isWanted
      ? this.stepsFor(problem.size, (await problem.factorable.symbolic(context)).facts, count)
      : 0;
    if (this.#mostSteps < 1) return;
    Object.assign(this.#neighbours, { count, span: spanOf(found), clearance: clearanceOf(query, found) });
    if (isNew) await context.timed('neighbours', () => this.#neighbours.add(context, found));
  }
}
