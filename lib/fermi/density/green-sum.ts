// Sums of (H − zS)⁻¹ over poles, on the pattern of H and S.
import type { RealRational } from '../../approx/rational';
import type { Complex } from '../../native/addon';
import type { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { add, zeros } from '../../native/kernels/dense';
import { largestPart } from '../../native/kernels/density';
import { Sparse } from '../../native/kernels/sparse';
import { stackDots } from '../../native/kernels/stack';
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

/** Calls `consume` with the inverse at each of some poles, in their order, as `invertAtPole` gives it. */
export type Inverses = (consume: (inverse: Block, index: number) => Promise<void>) => Promise<void>;

/** What one inversion holds at most. */
export async function inversionBytes(context: Context, pencil: MatrixPencil): Promise<number> {
  return 2 * (await pencil.factorBytes(context, true)) + 24 * (await pencil.pattern(context)).facts.entries;
}

export function inversesAt(
  context: Context,
  pencil: MatrixPencil,
  tasks: readonly InverseTask[],
  cluster?: TaskRunner,
): Inverses {
  return async (consume) => {
    const take = ({ blocks }: TaskResult, k: number): Promise<void> => consume(blocks[0], k);
    if (cluster)
      return await cluster.run(
        context,
        { kind: 'pole-inverse', matrices: pencil.matrices, tasks, phase: 'poles' },
        take,
      );
    const width = tasksThatFit(context, await inversionBytes(context, pencil), 0);
    await runInOrder(context, tasks, { width, phase: 'poles' }, (task) => invertAtPole(context, pencil, task), take);
  };
}

/** tr(SX) for the values of X on the pattern. */
async function traceWithOverlap(context: Context, pencil: MatrixPencil, x: Block): Promise<Complex> {
  using matrix = await Sparse.sum(context, [
    { weight: 0, matrix: pencil.h },
    { weight: 1, matrix: pencil.s },
  ]);
  using values = await matrix.values(context, x.isComplex);
  return (await stackDots(context, values, x))[0][0];
}

/** The same for an inverse as `invertAtPole` gives it. */
export async function traceOfInverse(context: Context, pencil: MatrixPencil, inverse: Block): Promise<Complex> {
  using spread = pencil.isComplex ? undefined : await (await pencil.pattern(context)).spreadTriangle(context, inverse);
  return await traceWithOverlap(context, pencil, spread ?? inverse);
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
    inverses: Inverses,
  ): Promise<GreenSums> {
    using scope = new Scope();
    const sums = scope.hold(new GreenSums(context, pencil, await pencil.pattern(context)));
    const { entries } = sums.pattern.facts;
    const length = pencil.isComplex ? entries : sums.pattern.entriesInTriangle;
    using work = new Scope();
    const totals: Block[] = [];
    for (const _ of functions)
      totals.push((pencil.isComplex ? sums.#scope : work).hold(await zeros(context, length, 1, pencil.isComplex)));
    const [{ poles }] = functions;
    const highest = Math.max(...poles.map(({ im }) => im));
    await inverses(async (inverse, k) => {
      for (const [j, { residues }] of functions.entries()) await add(context, totals[j], inverse, residues[k]);
      if (poles[k].im === highest)
        sums.magnification = highest * (await largestPart(context, inverse)) * pencil.s.facts.largestEntry;
    });
    for (const total of totals)
      sums.#halves.push(pencil.isComplex ? total : sums.#scope.hold(await sums.pattern.spreadTriangle(context, total)));
    scope.move();
    return sums;
  }

  /** tr(S · sum j). */
  async trace(j: number): Promise<number> {
    return 2 * (await traceWithOverlap(this.context, this.pencil, this.#halves[j])).re;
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
