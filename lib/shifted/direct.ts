import { type Complex, Into, Op } from '../native/addon';
import { Block } from '../native/block';
import type { Context } from '../native/context';
import { assign, columnNorms, copyOf, transposed } from '../native/dense-kernels';
import type { MatrixPencil } from '../pencil/matrix-pencil';
import { largest, tasksThatFit } from './pole-solver';

export interface IndexedShift {
  readonly index: number;
  readonly z: Complex;
}

/** Takes a solution as a block whose row j is column j. */
export type SolutionSink = (index: number, columns: Block, residual: number) => Promise<void>;

export interface DirectProblem {
  readonly b: Block;
  /** What each column's residual is divided by. */
  readonly scales: Float64Array;
  readonly tolerance: number;
  /** Memory that the call already holds. */
  readonly heldBytes: number;
}

/** Equal and conjugate shifts share a factorization. */
export function groupByFactor(shifts: readonly IndexedShift[]): IndexedShift[][] {
  const groups = new Map<string, IndexedShift[]>();
  for (const shift of shifts) {
    const key = `${shift.z.re} ${Math.abs(shift.z.im)}`;
    const group = groups.get(key) ?? [];
    groups.set(key, group);
    group.push(shift);
  }
  return [...groups.values()];
}

/** Factors H − zS at each shift. */
export async function solveDirectly(
  context: Context,
  pencil: MatrixPencil,
  { b, scales, tolerance, heldBytes }: DirectProblem,
  shifts: readonly IndexedShift[],
  sink: SolutionSink,
): Promise<void> {
  const residualOf = async (u: Block, z: Complex): Promise<number> => {
    using residual = Block.like(u);
    await assign(context, residual, b);
    await pencil.applyH(context, residual, u, -1, Into.Add);
    await pencil.s.apply(context, residual, u, z, Into.Add);
    return largest((await columnNorms(context, residual)).map((norm, j) => norm / scales[j]));
  };
  const solveGroup = async (group: readonly IndexedShift[]): Promise<void> => {
    const factored = group[0].z;
    using factor = await pencil.factor(context, factored);
    using u = Block.create(b.rows, b.cols, factor.isComplex || b.isComplex);
    for (const { index, z } of group) {
      const op = z.im === factored.im ? Op.None : pencil.conjugateShiftOp;
      await factor.solve(context, u, b, { op });
      let residual = await residualOf(u, z);
      if (residual > tolerance) {
        await factor.solve(context, u, b, { op, goal: 0 });
        residual = await residualOf(u, z);
      }
      using columns = await copyOf(context, transposed(u), true);
      await sink(index, columns, residual);
    }
  };
  const anyComplex = shifts.some(({ z }) => z.im !== 0);
  const taskBytes = (await pencil.factorBytes(context, anyComplex)) + 6 * 16 * b.rows * b.cols;
  const width = tasksThatFit(context, taskBytes, 0, heldBytes);
  await pencil.requireDefinite(context);
  await context.map(groupByFactor(shifts), solveGroup, { width, phase: 'direct' });
}
