import { Symmetry } from '../native/addon';
import type { Context } from '../native/context';
import { ResolventError } from '../native/errors';
import { Symbolic } from '../native/factors';
import { Sparse, type Terms } from '../native/sparse';
import { ifTrusted, type LinearSystem } from './factorization';

/** Relative to the norm. Below √ε, the growth that a pivot of this size causes would hide the shift. */
const BRACKETS = [1e-5, 1e-3, 1e-7];
const LARGEST_DENSE = 8000;

async function trustedCount(context: Context, symbolic: Symbolic, terms: Terms): Promise<number | undefined> {
  context.work.inertiaFactorizations++;
  using factor = await ifTrusted(context, symbolic.factor(context, terms, Symmetry.Hermitian));
  return factor?.facts.negative;
}

/**
 * The negative eigenvalues of a regular Hermitian matrix. Where pivoting within panels fails, as on a zero diagonal,
 * A − δI and A + δI bracket the answer; the last resort is a dense factorization.
 */
export async function countNegative(context: Context, { terms, analysis, name }: LinearSystem): Promise<number> {
  const symbolic = await analysis.symmetric(context, terms);
  const direct = await trustedCount(context, symbolic, terms);
  if (direct !== undefined) return direct;
  using sum = await Sparse.sum(context, terms);
  using identity = Sparse.identity(sum.rows);
  const shiftedCount = (shift: number): Promise<number | undefined> =>
    trustedCount(context, symbolic, [...terms, { weight: shift * sum.facts.norm, matrix: identity }]);
  for (const bracket of BRACKETS) {
    const [most, fewest] = [await shiftedCount(-bracket), await shiftedCount(bracket)];
    if (most !== undefined && most === fewest) return most;
  }
  if (sum.rows <= LARGEST_DENSE) {
    using dense = await Symbolic.dense(context, sum.rows);
    const count = await trustedCount(context, dense, terms);
    if (count !== undefined) return count;
  }
  throw new ResolventError(
    'SINGULAR',
    `${name} is too close to singular for its inertia to be certain. Shift it slightly.`,
  );
}
