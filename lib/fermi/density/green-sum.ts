// Sums of (H − zS)⁻¹ over poles, on the pattern of H and S.
import type { RealRational } from '../../approx/rational';
import type { Complex } from '../../native/addon';
import type { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { add, zeros } from '../../native/kernels/dense';
import { largestPart } from '../../native/kernels/density';
import { Sparse } from '../../native/kernels/sparse';
import { realDots } from '../../native/kernels/stack';
import { Scope } from '../../native/ownership';
import type { MatrixPencil } from '../../pencil/matrix-pencil';
import { runInOrder, type TaskResult, type TaskRunner, taskResult } from '../../pencil/remote';
import { tasksThatFit } from '../../shifted/core/problem';

/** Plain data. */
export interface InverseTask {
  readonly pole: Complex;
  readonly tolerance: number;
}

/** The inverse on the pattern. That of a real pencil is symmetric, and is folded to half the size. */
export async function invertAtPole(
  context: Context,
  pencil: MatrixPencil,
  { pole, tolerance }: InverseTask,
): Promise<TaskResult> {
  using factor = await pencil.factor(context, pole);
  const pattern = await pencil.pattern(context);
  const inverse = await factor.selectedInverse(context, pattern, tolerance);
  if (pencil.isComplex) return taskResult([inverse]);
  using whole = inverse;
  return taskResult([await pattern.foldToTriangle(context, whole)]);
}

/** f(S⁻¹H)S⁻¹ for each of some rational functions with common poles. */
export class GreenSums implements Disposable {
  readonly #scope = new Scope();
  /** Σ residue · (H − zS)⁻¹ over the upper poles; for a real pencil, its real part, folded. */
  readonly #halves: Block[] = [];
  /**
   * About the largest Sᵢᵢ Σ|xᵢ|², over the states that the poles reach: what an error in their occupations is multiplied
   * by in an entry. It is near 1 in an orthogonal basis, and up to 1/λmin(S) in a nearly dependent one.
   */
  magnification = 0;

  private constructor(
    private readonly context: Context,
    private readonly pencil: MatrixPencil,
    private readonly pattern: Sparse,
  ) {}

  static async of(
    context: Context,
    pencil: MatrixPencil,
    functions: readonly RealRational[],
    toleranceAt: (pole: Complex) => number,
    cluster?: TaskRunner,
  ): Promise<GreenSums> {
    using scope = new Scope();
    const sums = scope.hold(new GreenSums(context, pencil, await pencil.pattern(context)));
    const { entries } = sums.pattern.facts;
    const length = pencil.isComplex ? entries : sums.pattern.entriesInTriangle;
    using work = new Scope();
    const totals: Block[] = [];
    for (const _ of functions)
      totals.push((pencil.isComplex ? sums.#scope : work).hold(await zeros(context, length, 1, pencil.isComplex)));
    const tasks = functions[0].poles.map((pole) => ({ pole, tolerance: toleranceAt(pole) }));
    const highest = Math.max(...tasks.map(({ pole }) => pole.im));
    const consume = async ({ blocks }: TaskResult, k: number): Promise<void> => {
      for (const [j, { residues }] of functions.entries()) await add(context, totals[j], blocks[0], residues[k]);
      if (tasks[k].pole.im === highest)
        sums.magnification = highest * (await largestPart(context, blocks[0])) * pencil.s.facts.largestEntry;
    };
    if (cluster) {
      await cluster.run(context, { kind: 'pole-inverse', matrices: pencil.matrices, tasks, phase: 'poles' }, consume);
    } else {
      const width = tasksThatFit(context, 2 * (await pencil.factorBytes(context, true)) + 24 * entries, 0);
      const invert = (task: InverseTask) => invertAtPole(context, pencil, task);
      await runInOrder(context, tasks, { width, phase: 'poles' }, invert, consume);
    }
    for (const total of totals)
      sums.#halves.push(pencil.isComplex ? total : sums.#scope.hold(await sums.pattern.spreadTriangle(context, total)));
    scope.move();
    return sums;
  }

  /** tr(S · sum j). */
  async trace(j: number): Promise<number> {
    const { context, pencil } = this;
    using matrix = await Sparse.sum(context, [
      { weight: 0, matrix: pencil.h },
      { weight: 1, matrix: pencil.s },
    ]);
    using values = await matrix.values(context, pencil.isComplex);
    return 2 * (await realDots(context, values, this.#halves[j]))[0];
  }

  /** The lower poles add the adjoint. */
  async matrix(j: number, weight: number): Promise<Sparse> {
    const { context } = this;
    using half = await this.pattern.withValues(context, this.#halves[j]);
    using image = await half.transpose(context, true);
    return await Sparse.sum(context, [
      { weight, matrix: half },
      { weight, matrix: image },
    ]);
  }

  [Symbol.dispose](): void {
    this.#scope[Symbol.dispose]();
  }
}
