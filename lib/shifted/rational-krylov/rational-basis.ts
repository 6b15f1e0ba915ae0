import { complex } from '../../approx/complex';
import { BlockGramSchmidt } from '../../krylov/gram-schmidt';
import { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { assign, selectColumns } from '../../native/kernels/dense';
import { Stack } from '../../native/kernels/stack';
import type { OperatorPencil } from '../../pencil/operator-pencil';
import type { InverseSettings, ShiftedInverse } from '../../pencil/shifted-inverse';
import type { RealPoles } from '../core/real-poles';

/**
 * A rational Krylov basis for each column of b. It is nearly orthonormal in the plain inner product, which takes no product
 * with S. For a real problem it is real: the parts of a solve span it and its conjugate.
 */
export class RationalBasis implements Disposable {
  /** Vectors for each column. */
  count = 0;
  readonly #stack: Stack;
  readonly #gramSchmidt: BlockGramSchmidt;
  /** For each column, the vectors that did not vanish. */
  readonly #independent: number[][];

  constructor(
    private readonly context: Context,
    private readonly pencil: OperatorPencil,
    readonly b: Block,
    capacity: number,
    /** Of the space that the solves stay in. */
    private readonly dimension = b.rows,
  ) {
    this.#stack = new Stack(b.rows, b.cols, b.isComplex, capacity);
    this.#gramSchmidt = new BlockGramSchmidt(this.#stack);
    this.#independent = Array.from({ length: b.cols }, () => []);
  }

  /** Each gives two vectors. */
  get solves(): number {
    return this.count / 2;
  }

  /** Whether every space is invariant. */
  get finished(): boolean {
    return this.count > 0 && this.#independent.every((kept) => kept.at(-1) !== this.count - 1);
  }

  /**
   * Solves at these poles side by side, from the newest vector v or else from b. The `real` ones add (H − origin·S)⁻¹Sv
   * and S⁻¹Hv.
   */
  async grow(
    inverses: readonly ShiftedInverse[],
    settings: InverseSettings,
    { fromRhs = false, real }: { fromRhs?: boolean; real?: RealPoles } = {},
  ): Promise<void> {
    const { context, pencil, b } = this;
    const [{ goal }, pairs] = [settings, 2 * inverses.length];
    await this.#extend(pairs + (real ? 2 : 0), fromRhs, (rhs, target) => {
      const atPole = (inverse: ShiftedInverse, k: number) => async (): Promise<void> => {
        using x = Block.create(b.rows, b.cols, true);
        await inverse.solve(context, x, rhs, settings);
        await assign(context, target(2 * k), x);
        if (b.isComplex) await inverse.solve(context, target(2 * k + 1), rhs, { ...settings, atConjugate: true });
        else await assign(context, target(2 * k + 1), x, complex(0, -1));
      };
      const atInfinity = async (): Promise<void> => {
        using image = Block.like(rhs);
        await pencil.applyH(context, image, target(-1));
        await real?.solve(context, 'infinity', target(pairs + 1), image, { goal });
      };
      const atOrigin = async (): Promise<void> => await real?.solve(context, 'origin', target(pairs), rhs, { goal });
      return context.map([...inverses.map(atPole), ...(real ? [atInfinity, atOrigin] : [])], (solve) => solve());
    });
  }

  /** `fill` gets Sv, or at first b, and writes the new vectors. */
  async #extend(
    added: number,
    fromRhs: boolean,
    fill: (rhs: Block, target: (k: number) => Block) => Promise<unknown>,
  ): Promise<void> {
    const { context, pencil, b } = this;
    const [stack, first] = [this.#stack, this.count];
    await stack.reserve(context, first + added);
    using rhs = Block.like(b);
    if (first === 0 || fromRhs) await assign(context, rhs, b);
    else await pencil.s.apply(context, rhs, stack.at(first - 1));
    await fill(rhs, (k) => stack.at(first + k));
    for (const shares of await this.#gramSchmidt.extend(context, first, first + added)) {
      for (const [j, kept] of this.#independent.entries())
        if (shares[j] > 0 && kept.length < this.dimension) kept.push(this.count);
      this.count++;
    }
  }

  /** Calls `visit` with the n × m basis of each of the columns [begin, end). */
  async forColumns<T>(begin: number, end: number, visit: (v: Block, column: number) => Promise<T>): Promise<T[]> {
    const { context, b, count } = this;
    using spaces = await this.#stack.spaces(context, count, begin, end);
    return await context.map([...Array(end - begin).keys()], async (k) => {
      const kept = this.#independent[begin + k];
      const all = spaces.rowRange(k * b.rows, (k + 1) * b.rows).columnRange(0, count);
      using some = kept.length < count ? await selectColumns(context, all, kept) : undefined;
      return await visit(some ?? all, begin + k);
    });
  }

  [Symbol.dispose](): void {
    this.#stack[Symbol.dispose]();
  }
}
