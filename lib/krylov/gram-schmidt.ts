import { complex, modulus, plus, scaled } from '../approx/complex';
import { type Complex, Into } from '../native/addon';
import type { Block } from '../native/block';
import type { Context } from '../native/context';
import { columnNorms, scaleColumns } from '../native/dense-kernels';
import { stackCombine, stackDots } from '../native/stack';

/** A pass that leaves less of a vector than this is repeated. */
const REPEAT_BELOW = 0.1;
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
  let components: Complex[][] | undefined;
  for (let pass = 0; ; pass++) {
    const dots = await stackDots(context, stack, w);
    const negated = dots.map((row) => row.map((dot) => scaled(dot, -1)));
    await stackCombine(context, w, stack, negated, Into.Add);
    const sums: Complex[][] = dots.map((row, p) => row.map((dot, j) => plus(dot, components?.[p][j] ?? complex(0))));
    components = sums;
    const left = await columnNorms(context, w);
    const removed = left.map((_, j) => sums.reduce((norm, row) => Math.hypot(norm, modulus(row[j])), 0));
    if (pass === 0 && left.some((length, j) => length < REPEAT_BELOW * removed[j])) continue;
    const lengths = left.map((length, j) => (length <= DEPENDENT * removed[j] ? 0 : length));
    await scaleColumns(context, w, w, lengths.map(reciprocalOrZero));
    return { components: sums, lengths };
  }
}
