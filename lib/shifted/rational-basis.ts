import { complex } from '../approx/complex';
import { orthonormalizeColumns } from '../krylov/gram-schmidt';
import { Block } from '../native/block';
import type { Context } from '../native/context';
import { assign, copyOf, selectColumns, transposed } from '../native/dense-kernels';
import { Stack } from '../native/stack';
import type { OperatorPencil } from '../pencil/operator-pencil';
import type { PoleInverse, PoleSolve } from './problem';

/**
 * A rational Krylov basis for each column of b. It is orthonormal in the plain inner product, which takes no product
 * with S. For a real problem it is real: the parts of a solve span it and its conjugate.
 */
export class RationalBasis implements Disposable {
  /** Vectors for each column. */
  count = 0;
  readonly #stack: Stack;
  /** For each column, the vectors that did not vanish. */
  readonly #independent: number[][];

  constructor(
    private readonly context: Context,
    private readonly pencil: OperatorPencil,
    readonly b: Block,
    capacity: number,
  ) {
    this.#stack = new Stack(b.rows, b.cols, b.isComplex, capacity);
    this.#independent = Array.from({ length: b.cols }, () => []);
  }

  /** Whether every space is invariant. */
  get finished(): boolean {
    return this.count > 0 && this.#independent.every((kept) => kept.at(-1) !== this.count - 1);
  }

  /** Solves at these poles side by side, from the newest vector. */
  async grow(inverses: readonly PoleInverse[], settings: PoleSolve): Promise<void> {
    const { context, pencil, b } = this;
    const [stack, first] = [this.#stack, this.count];
    await stack.reserve(context, first + 2 * inverses.length);
    using rhs = Block.like(b);
    if (first === 0) await assign(context, rhs, b);
    else await pencil.s.apply(context, rhs, stack.at(first - 1));
    await context.map(inverses, async (inverse, k) => {
      const [one, other] = [stack.at(first + 2 * k), stack.at(first + 2 * k + 1)];
      using x = Block.create(b.rows, b.cols, true);
      await inverse.solve(context, x, rhs, settings);
      await assign(context, one, x);
      if (b.isComplex) await inverse.solve(context, other, rhs, { ...settings, atConjugate: true });
      else await assign(context, other, x, complex(0, -1));
    });
    for (; this.count < first + 2 * inverses.length; this.count++) {
      const { lengths } = await orthonormalizeColumns(context, stack.at(this.count), stack.range(0, this.count));
      for (const [j, kept] of this.#independent.entries())
        if (lengths[j] > 0 && kept.length < b.rows) kept.push(this.count);
    }
  }

  /** Calls `visit` with the n × m basis of each of the columns [begin, end). */
  async forColumns<T>(begin: number, end: number, visit: (v: Block, column: number) => Promise<T>): Promise<T[]> {
    const { context, b, count } = this;
    using rows = await copyOf(context, transposed(this.#stack.range(0, count).columnRange(begin, end)));
    return await context.map([...Array(end - begin).keys()], async (k) => {
      const kept = this.#independent[begin + k];
      using all = await copyOf(context, transposed(rows.row(k).reshape(count, b.rows)));
      using some = kept.length < count ? await selectColumns(context, all, kept) : undefined;
      return await visit(some ?? all, begin + k);
    });
  }

  [Symbol.dispose](): void {
    this.#stack[Symbol.dispose]();
  }
}
