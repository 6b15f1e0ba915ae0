// What rational Krylov holds: its factors, and a basis for each right-hand side.
import type { Shape } from '../../native/addon';
import type { Context } from '../../native/context';
import type { ShiftedProblem } from '../core/problem';
import type { KrylovPoles } from './krylov-poles';

const COLUMNS_AT_ONCE = 40;
export const COLUMNS_MEASURED_AT_ONCE = 8;

export const capacityFor = (solves: number): number => 2 * Math.ceil(solves) + 8;

export async function bytesOfDesign(
  context: Context,
  problem: ShiftedProblem,
  { poles, withRealOnes }: KrylovPoles,
): Promise<number> {
  const realOnes = withRealOnes ? 1 + Number(problem.pencil.hasOverlap) : 0;
  return poles.length * (await problem.factorBytes(context)) + realOnes * (await problem.factorBytes(context, false));
}

/** The fewest groups into which the columns must be cut to fit in `room`, and the bytes that they then take. */
export function groupsOfColumns(
  context: Context,
  b: Shape,
  solves: number,
  room: number,
): { groups: number; bytes: number } {
  const basisBytes = capacityFor(solves) * b.rows * (b.isComplex ? 16 : 8);
  for (let width = Math.min(b.cols, COLUMNS_AT_ONCE); ; width--) {
    // What is kept of a basis is most of it, and measuring one takes five more.
    const bytes =
      (0.7 * b.cols + 5 * context.threads + Math.min(width, COLUMNS_MEASURED_AT_ONCE) + 1.2 * width) * basisBytes;
    if (bytes <= room || width <= 1) return { groups: Math.ceil(b.cols / Math.max(width, 1)), bytes };
  }
}
