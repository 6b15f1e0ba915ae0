// MINRES for many shifts on one Lanczos process, by the short recurrence: section 2 and remark 1 of Damle, Lin and Ying.
//
// Givens rotations turn T − z into a triangle R with three diagonals, and βe₁ into t. The solution is x = Dt, where
// the directions D = VR⁻¹ each need only the two before. So a shift keeps x and two directions, and V is not kept.
// The vectors come a page at a time, which makes the update of all shifts one matrix product.
import { complex, flatten } from '../approx/complex';
import { type Complex, Into } from '../native/addon';
import { Block } from '../native/block';
import type { Context } from '../native/context';
import { addProduct, assign, fillZero, transposed } from '../native/kernels/dense';
import { Stack, stackCombine } from '../native/kernels/stack';
import type { Tridiagonal } from './column-lanczos';
import { HessenbergLeastSquares } from './givens';

/** Adds columns [first, end) of T − z to its least-squares problem, or as many as meet the relative tolerance. */
export function addSteps(
  problem: HessenbergLeastSquares,
  { alphas, betas }: Tridiagonal,
  z: Complex,
  tolerance: number,
  [first, end] = [0, Infinity],
): HessenbergLeastSquares {
  for (let j = first; j < Math.min(end, alphas.length) && problem.residual > tolerance * betas[0]; j++) {
    const diagonal = complex(alphas[j] - z.re, -z.im);
    problem.addColumn(j > 0 ? [complex(betas[j]), diagonal] : [diagonal], betas[j + 1]);
  }
  return problem;
}

export class ShiftedMinres implements Disposable {
  /** The Lanczos vectors taken in so far. */
  steps = 0;
  /** Each block has a column for each shift. Two are work space; then each right-hand side has two directions and x. */
  readonly #blocks: Stack;
  /** [right-hand side][shift]. */
  readonly #problems: HessenbergLeastSquares[][];

  /** `matrices` grow with the Lanczos process. A shift rests once it meets `tolerance`, so the slowest should come first. */
  constructor(
    private readonly context: Context,
    private readonly size: number,
    private readonly matrices: readonly Tridiagonal[],
    private readonly shifts: readonly Complex[],
    private readonly tolerance: number,
  ) {
    this.#blocks = new Stack(size, shifts.length, true, 2 + 3 * matrices.length);
    this.#problems = matrices.map(({ betas }) => shifts.map(() => new HessenbergLeastSquares(betas[0])));
  }

  static bytesFor(size: number, columns: number, shifts: number): number {
    return 16 * size * shifts * (2 + 3 * columns);
  }

  /** Row j of the page is the next Lanczos vector of every right-hand side, one after another. */
  async absorb(page: Block): Promise<void> {
    const { context, size, tolerance } = this;
    if (this.steps === 0) await fillZero(context, this.#blocks.range(2, 2 + 3 * this.matrices.length));
    for (const [r, t] of this.matrices.entries()) {
      const open = 1 + this.#problems[r].findLastIndex(({ residual }) => residual > tolerance * t.betas[0]);
      if (open === 0) continue;
      // For each shift: the new directions, and the change of x, in terms of the old directions and the page.
      const weights = this.#problems[r].slice(0, open).map((problem, s) => {
        problem.shorten();
        addSteps(problem, t, this.shifts[s], tolerance, [this.steps, this.steps + page.rows]);
        return [problem.direction(problem.size - 2), problem.direction(problem.size - 1), problem.solution()];
      });
      const blocks = (begin: number, end = begin + 1): Block => this.#blocks.range(begin, end).columnRange(0, open);
      const directions = blocks(2 + 3 * r, 4 + 3 * r);
      for (const [k, target] of [blocks(0), blocks(1), blocks(4 + 3 * r)].entries()) {
        const rows = Array.from({ length: 2 + page.rows }, (_, p) => weights.map((own) => own[k][p] ?? complex(0)));
        using onPage = Block.fromRows({ rows: page.rows, cols: open, isComplex: true }, flatten(rows.slice(2).flat()));
        await stackCombine(context, target, directions, rows.slice(0, 2), k < 2 ? Into.Replace : Into.Add);
        await addProduct(context, target, transposed(page.columnRange(r * size, (r + 1) * size)), onPage);
      }
      await assign(context, directions, blocks(0, 2));
      await context.yieldTurn();
    }
    this.steps += page.rows;
  }

  /** Row r of `target` becomes the solution for right-hand side r at shift s. */
  async copySolution(s: number, target: Block): Promise<void> {
    for (const r of this.matrices.keys())
      await assign(this.context, target.row(r), transposed(this.#blocks.at(4 + 3 * r).columnRange(s, s + 1)));
  }

  [Symbol.dispose](): void {
    this.#blocks[Symbol.dispose]();
  }
}
