import { complex, modulus, plus, scaled } from '../approx/complex';
import { type Complex, Into } from '../native/addon';
import type { Block } from '../native/block';
import type { Context } from '../native/context';
import { columnNorms, scaleColumns } from '../native/dense-kernels';
import { stackCombine, stackDots } from '../native/stack';

/** Most of a Krylov vector lies along the last few, which a short pass removes first. */
const RECENT = 8;
/** A pass multiplies the basis's loss of orthogonality by removed / left, so above 1 it is repeated. */
const MOST_REMOVED = 1;
/** Less than this is rounding. */
const DEPENDENT = 1e-14;

export const reciprocalOrZero = (x: number): number => (x > 0 ? 1 / x : 0);

/**
 * Makes each column of w a unit vector orthogonal to its own column of every block in the stack, or zero if it lies in
 * their span. Returns the components [block][column] and the lengths that were left.
 */
export async function orthonormalizeColumns(
  context: Context,
  w: Block,
  stack: Block,
): Promise<{ components: Complex[][]; lengths: Float64Array }> {
  const count = stack.rows / w.rows;
  const components = Array.from({ length: count }, () => Array.from({ length: w.cols }, () => complex(0)));
  const normsOf = (rows: readonly Complex[][]): Float64Array =>
    new Float64Array(w.cols).map((_, j) => rows.reduce((norm, row) => Math.hypot(norm, modulus(row[j])), 0));
  const removeFrom = async (first: number): Promise<Float64Array> => {
    const blocks = stack.rowRange(first * w.rows, stack.rows);
    const dots = await stackDots(context, blocks, w);
    await stackCombine(
      context,
      w,
      blocks,
      dots.map((row) => row.map((dot) => scaled(dot, -1))),
      Into.Add,
    );
    for (const [p, row] of dots.entries())
      components[first + p] = row.map((dot, j) => plus(dot, components[first + p][j]));
    return normsOf(dots);
  };
  if (count > RECENT) await removeFrom(count - RECENT);
  const removed = await removeFrom(0);
  let left = await columnNorms(context, w);
  if (left.some((length, j) => removed[j] > MOST_REMOVED * length)) {
    await removeFrom(0);
    left = await columnNorms(context, w);
  }
  const total = normsOf(components);
  const lengths = left.map((length, j) => (length <= DEPENDENT * total[j] ? 0 : length));
  await scaleColumns(context, w, w, lengths.map(reciprocalOrZero));
  return { components, lengths };
}
