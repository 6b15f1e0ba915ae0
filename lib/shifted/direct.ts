import type { Complex } from '../native/addon';
import { Block } from '../native/block';
import type { Context } from '../native/context';
import { add, copyOf, transposed } from '../native/kernels/dense';
import { type ShiftedProblem, tasksThatFit } from './core/problem';
import { type Residual, residualOf } from './core/residual-norms';
import { largest, type ProjectedRhs } from './core/solution-space';

export interface IndexedShift {
  readonly index: number;
  readonly z: Complex;
}

/** Takes a solution as a block whose row j is column j, and may overwrite it. */
export type SolutionSink = (index: number, columns: Block, residual: Residual) => Promise<void>;

export interface ShiftedTask {
  readonly rhs: ProjectedRhs;
  readonly tolerance: number;
  /** Memory that the call already holds. */
  readonly heldBytes: number;
  readonly sink: SolutionSink;
}

/** The largest ‖Qb − (H − zS)u‖ / ‖Qb‖ over the columns, plus the error of Qb. */
export async function relativeResidual(
  context: Context,
  { exact, norms }: ShiftedProblem,
  rhs: ProjectedRhs,
  u: Block,
  z: Complex,
): Promise<Residual> {
  using residual = Block.like(u);
  await exact.applyShifted(context, residual, u, z);
  await add(context, residual, rhs.projected, -1);
  const sizes = await norms.ofColumns(context, residual);
  return residualOf(
    rhs.scales.map(
      (scales, norm) => largest(sizes[norm].map((size, j) => size / scales[j])) + rhs.projectionError[norm],
    ),
  );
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

/** Solves at each shift on its own. */
export async function solveDirectly(
  context: Context,
  problem: ShiftedProblem,
  { rhs, tolerance, heldBytes, sink }: ShiftedTask,
  shifts: readonly IndexedShift[],
): Promise<void> {
  const { pencil } = problem;
  const b = rhs.projected;
  const solveGroup = async (group: readonly IndexedShift[]): Promise<void> => {
    const factored = group[0].z;
    using inverse = await problem.inverseAt(context, factored, true);
    using u = Block.create(b.rows, b.cols, pencil.isComplex || b.isComplex || factored.im !== 0);
    for (const { index, z } of group) {
      const atConjugate = z.im !== factored.im;
      await inverse.solve(context, u, b, { atConjugate, tolerance: tolerance / 2 });
      let residual = await relativeResidual(context, problem, rhs, u, z);
      if (residual.judged > tolerance) {
        await inverse.solve(context, u, b, { atConjugate, tolerance: tolerance / 100, goal: 0 });
        residual = await relativeResidual(context, problem, rhs, u, z);
      }
      using columns = await copyOf(context, transposed(u), true);
      await sink(index, columns, residual);
    }
  };
  const anyComplex = shifts.some(({ z }) => z.im !== 0);
  const taskBytes = (await problem.factorBytes(context, anyComplex)) + 6 * 16 * b.rows * b.cols;
  const width = tasksThatFit(context, taskBytes, 0, heldBytes);
  await context.map(groupByFactor(shifts), solveGroup, { width, phase: 'direct' });
}
