import { complex, conjugate, minus, over, scaled } from '../../approx/complex';
import { evaluateRational, type RealRational } from '../../approx/rational';
import { type Complex, Into } from '../../native/addon';
import { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { add, scaleColumns, zeros } from '../../native/kernels/dense';
import { stackCombine } from '../../native/kernels/stack';
import { Lazy, Scope } from '../../native/ownership';
import type { ShiftedInverse } from '../../pencil/shifted-inverse';
import type { EigenProblem } from '../core/problem';

/** A rational function of an eigenproblem. Each node is factored once, if there is memory to keep it. */
export class RationalFilter implements Disposable {
  readonly #scope = new Scope();
  readonly #kept = new Lazy<ShiftedInverse[]>();

  constructor(
    private readonly context: Context,
    private readonly problem: EigenProblem,
    readonly filter: RealRational,
    /** The accuracy of the solves. */
    private readonly goal: number,
    /** The memory that the factors may take. */
    private readonly bytes: number,
  ) {}

  /**
   * x ← f(A)x for Ritz vectors x with residuals r. Since (A − z)⁻¹x = (x − (A − z)⁻¹r) / (λ − z), only r is solved
   * for, and the error of a solve shrinks with it.
   */
  async apply(x: Block, values: Float64Array, r: Block): Promise<void> {
    const { context, problem, filter } = this;
    const kept = await this.#kept.get(() => this.#factor());
    using sum = await zeros(context, x.rows, x.cols, true);
    using solved = Block.like(sum);
    for (const [k, pole] of filter.poles.entries()) {
      using own = k < kept.length ? undefined : await problem.inverseAt(context, pole);
      const weights = Array.from(values, (value) => over(filter.residues[k], minus(pole, complex(value))));
      const addTerm = async (atConjugate: boolean, weight: (w: Complex) => Complex): Promise<void> => {
        await (own ?? kept[k]).solve(context, solved, r, { atConjugate, goal: this.goal, tolerance: this.goal });
        await stackCombine(context, sum, solved, [weights.map(weight)], Into.Add);
      };
      // For a real problem the conjugate pole gives the conjugate term.
      await addTerm(false, (w) => scaled(w, problem.isComplex ? 1 : 2));
      if (problem.isComplex) await addTerm(true, conjugate);
      context.progress('filter', k + 1, filter.poles.length);
    }
    await scaleColumns(
      context,
      x,
      x,
      values.map((value) => evaluateRational(filter, value)),
    );
    await add(context, x, sum);
  }

  [Symbol.dispose](): void {
    this.#scope[Symbol.dispose]();
  }

  async #factor(): Promise<ShiftedInverse[]> {
    const { context, problem } = this;
    const { poles } = this.filter;
    const fitting = Math.floor(this.bytes / ((await problem.factorable?.factorBytes(context, true)) ?? 1));
    const keep = async (pole: Complex): Promise<ShiftedInverse> =>
      this.#scope.hold(await problem.inverseAt(context, pole));
    return await context.map(poles.slice(0, fitting >= poles.length ? fitting : Math.max(0, fitting - 1)), keep, {
      phase: 'nodes',
    });
  }
}
