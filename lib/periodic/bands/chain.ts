// The k-points of one task, each started from those before it for as long as that pays.
import { type Outcome, pick } from '../../eigen/core/pairs';
import { choose } from '../../eigen/core/query';
import { factorable, vectorBytes } from '../../eigen/core/problem';
import { type EigenRequest, type Solved, solveEigenproblem } from '../../eigen/methods';
import type { Context } from '../../native/context';
import type { MatrixPencil } from '../../pencil/matrix-pencil';
import { clearanceOf, continueWindow } from './continuation';
import { Neighbours, VECTORS_PER_STATE } from './neighbours';

/** A start that fails after its counts has cost two factorizations, and one that is seen to be poor far less. */
const SETBACKS = { unlike: 1, failed: 3 };
/** Setbacks in a row: by then the basis has had all the k-points that it holds. */
const PATIENCE = VECTORS_PER_STATE;

export class Chain implements Disposable {
  readonly #neighbours: Neighbours;
  #setbacks = 0;

  constructor(
    private pointsLeft: number,
    timeReversal: boolean,
  ) {
    this.#neighbours = new Neighbours(timeReversal);
  }

  async solve(context: Context, pencil: MatrixPencil, request: EigenRequest): Promise<Solved> {
    const [{ query, settings }, problem, neighbours] = [request, factorable(pencil), this.#neighbours];
    this.pointsLeft--;
    if (query.kind === 'scored' || pencil.frame.dropped > 0 || this.#setbacks >= PATIENCE)
      return await solveEigenproblem(context, pencil, request);
    const remember = async (found: Outcome): Promise<void> => {
      const bytes = 8 * VECTORS_PER_STATE * found.pairs.count * vectorBytes(problem);
      if (this.pointsLeft === 0 || bytes > context.memoryLeft()) return;
      neighbours.clearance = clearanceOf(query, found);
      await context.timed('neighbours', () => neighbours.add(context, found));
    };
    const continued = neighbours.count > 0 && (await continueWindow(context, pencil, query, neighbours, settings.tolerance));
    if (typeof continued !== 'object') {
      this.#setbacks += continued ? SETBACKS[continued] : 0;
      return await solveEigenproblem(context, pencil, { ...request, onCounted: remember });
    }
    this.#setbacks = 0;
    using found = continued;
    if (found.isNew) await remember(found.outcome);
    const chosen = await choose(context, problem, query, found.outcome.pairs);
    const pairs = await found.outcome.pairs.select(context, chosen);
    const first = chosen.length > 0 ? (found.outcome.below ?? 0) + chosen[0] : undefined;
    const facts = { errors: pick(found.errors, chosen), first, method: 'shift-invert', completeness: 'inertia' } as const;
    return { pairs, ...facts, [Symbol.dispose]: () => pairs[Symbol.dispose]() };
  }

  [Symbol.dispose](): void {
    this.#neighbours[Symbol.dispose]();
  }
}
