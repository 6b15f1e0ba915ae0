import type { Context } from '../../native/context';
import { ResolventError } from '../../native/errors';
import type { LinearSystem } from './analysis';
import { Factorization } from './factorization';

/** The negative eigenvalues of a Hermitian matrix. It is an error if rounding could have changed the sign of one. */
export async function countNegative(context: Context, system: LinearSystem): Promise<number> {
  context.work.inertiaFactorizations++;
  using factor = await Factorization.supernodal(context, system);
  if (factor !== undefined) return factor.negative;
  throw new ResolventError(
    'SINGULAR',
    `${system.name} is too close to singular for its inertia to be certain. Shift it slightly.`,
  );
}
