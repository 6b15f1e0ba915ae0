import { complex } from '../../approx/complex';
import type { Complex } from '../../native/addon';
import { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { assign, transposed } from '../../native/kernels/dense';
import type { OperatorPencil } from '../../pencil/operator-pencil';
import type { InverseSettings, ShiftedInverse } from '../../pencil/shifted-inverse';

/** Plain data. */
export interface PoleTask extends Pick<InverseSettings, 'goal'> {
  readonly tolerance: number;
  readonly pole: Complex;
  readonly projecting: boolean;
}

/**
 * Stores h = (H − ξS)⁻¹b in the first two rows and, if there are four, (H − ξS)⁻¹Sh in the others, column after column.
 * Each pair is the solves at ξ and at conj ξ or, for a real problem, where those are conjugates, the real and imaginary
 * parts of the first.
 */
export async function solveAtPole(
  context: Context,
  pencil: OperatorPencil,
  inverse: ShiftedInverse,
  b: Block,
  rows: readonly Block[],
  { tolerance, goal }: PoleTask,
): Promise<void> {
  const targets = rows.map((row) => row.reshape(b.cols, b.rows));
  const { isComplex } = targets[0];
  using x = Block.create(b.rows, b.cols, true);
  using image = Block.like(x);
  for (const side of isComplex ? [0, 1] : [0]) {
    for (let first = 0; first < targets.length; first += 2) {
      if (first > 0) await pencil.s.apply(context, image, x);
      await inverse.solve(context, x, first > 0 ? image : b, { tolerance, goal, atConjugate: side === 1 });
      await assign(context, targets[first + side], transposed(x));
      if (!isComplex) await assign(context, targets[first + 1], transposed(x), complex(0, -1));
    }
  }
}
