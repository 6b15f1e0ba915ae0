import { complex, modulus, plus } from '../approx/complex';
import type { Complex } from '../native/addon';
import type { Block } from '../native/block';
import type { Context } from '../native/context';
import { columnNorms, scaleColumns } from '../native/kernels/dense';
import { entriesOf, removeComponents, type Stack } from '../native/kernels/stack';

/** Most of a Krylov vector lies along the last few, which a short pass removes first. */
const RECENT = 8;
/** A pass multiplies the basis's loss of orthogonality by removed / left, so above 1 it is repeated. */
const MOST_REMOVED = 1;
/** Less than this is rounding. */
const DEPENDENT = 1e-14;
/** √u, which leaves the Gram matrix well conditioned; the user of the basis computes that anyway. */
const ALLOWED_LOSS = 1e-8;
/** Two are enough unless a vector is nearly dependent. */
const MOST_PASSES = 4;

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
    using removed = await removeComponents(context, w, stack.rowRange(first * w.rows, stack.rows));
    const dots = entriesOf(removed);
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

/** Orthonormalizes the blocks of a stack column by column, several to one pass over those before, and only nearly. */
export class BlockGramSchmidt {
  /** An estimate of the loss of orthogonality so far. */
  #loss = Number.EPSILON;

  constructor(private readonly stack: Stack) {}

  /** For blocks [first, end). Returns for each the columns' shares that were new; the others are now zero. */
  async extend(context: Context, first: number, end: number): Promise<Float64Array[]> {
    const { stack } = this;
    const [fresh, count] = [stack.range(first, end), end - first];
    const remove = (from: number): Promise<Block> => removeComponents(context, fresh, stack.range(from, first), count);
    const shares: Float64Array[] = [];
    for (let k = first; k < end; k++) shares.push((await columnNorms(context, stack.at(k))).map(reciprocalOrZero));
    if (first > RECENT) (await remove(first - RECENT))[Symbol.dispose]();
    for (let pass = 1; ; pass++) {
      // What a pass leaves along the old blocks, in units of their loss.
      const growths: Float64Array[] = [];
      using dots = await remove(0);
      for (let k = 0; k < count; k++) {
        const growth = await columnNorms(context, dots.rowRange(k * first, (k + 1) * first));
        const w = stack.at(first + k);
        const { components, lengths } = await orthonormalizeColumns(context, w, stack.range(first, first + k));
        shares[k] = shares[k].map((share, j) => (share * lengths[j] > DEPENDENT ? share * lengths[j] : 0));
        if (shares[k].includes(0)) await scaleColumns(context, w, w, shares[k].map(Math.sign));
        const inherited = (j: number): number[] => components.map((row, i) => modulus(row[j]) * growths[i][j]);
        growths[k] = growth.map((removed, j) =>
          shares[k][j] > 0 ? Math.hypot(removed, ...inherited(j)) / lengths[j] : 0,
        );
      }
      const loss = this.#loss * Math.max(1, ...growths.flatMap((row) => [...row]));
      if (loss <= ALLOWED_LOSS || pass === MOST_PASSES) {
        this.#loss = Math.min(loss, ALLOWED_LOSS);
        return shares;
      }
    }
  }
}
