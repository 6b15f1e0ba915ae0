// P and E from the eigenpairs of all occupied states. An empty state adds exactly nothing, however nearly S annihilates it.

import { factorable } from '../../eigen/core/problem';
import { countIn } from '../../eigen/count';
import type { Context } from '../../native/context';
import type { Scope } from '../../native/ownership';
import type { MatrixPencil } from '../../pencil/matrix-pencil';
import type { Density } from './check';
import { FEW_STATES } from './costs';
import { finiteStates } from './fermi-level';
import { thermalMargin } from './fermi-window';
import type { Filling } from './filling';
import { tailFor } from './occupation';
import { fillStates, findStates, type StateSolver, sumOfProjectors, vectorTolerance, weightsOf } from './states';

/** The states up to the reach of μ. */
function statesReached(context: Context, pencil: MatrixPencil, mu: number, filling: Filling): Promise<number> {
  return countIn(context, factorable(pencil), { kind: 'interval', low: -Infinity, high: mu + thermalMargin(filling) });
}

/** About how many eigenpairs it takes. */
export async function statesNeeded(context: Context, pencil: MatrixPencil, filling: Filling): Promise<number> {
  const { target, temperature } = filling;
  const spare = temperature === 0 || 'mu' in target ? 1 : FEW_STATES;
  const occupied = 'mu' in target ? await statesReached(context, pencil, target.mu, filling) : Math.ceil(target.states);
  return Math.min(finiteStates(pencil), occupied + spare);
}

/** From the lowest `count` states, or more if the last is within reach of μ. `scope` holds the matrices. */
export async function densityByStates(
  context: Context,
  pencil: MatrixPencil,
  { count, method }: { readonly count: number; readonly method: StateSolver },
  filling: Filling,
  scope: Scope,
): Promise<Density> {
  using solved = await findStates(context, pencil, { kind: 'lowest', count }, vectorTolerance(filling), method);
  const { values, vectors } = solved.pairs;
  const around = { within: [-Infinity, Infinity], below: 0, size: pencil.weights.least } as const;
  const states = fillStates(solved, around, filling);
  const { mu, gap, doubt, occupations } = states;
  if (count < finiteStates(pencil) && !(values[count - 1] - mu > filling.temperature * tailFor(filling.tolerance))) {
    // More states can only lower μ.
    const reached = await statesReached(context, pencil, mu, filling);
    const more = Math.min(finiteStates(pencil), Math.max(count, reached) + 1);
    return await densityByStates(context, pencil, { count: more, method }, filling, scope);
  }
  const pattern = await pencil.pattern(context);
  const assemble = async (weights: number[]) => scope.hold(await sumOfProjectors(context, pattern, vectors, weights));
  return {
    matrices: await context.timed('assembly', () => context.map(weightsOf(states, filling.spin), assemble)),
    method: solved.method,
    mu,
    gap,
    poles: 0,
    eigenpairs: count,
    filled: occupations.reduce((sum, f) => sum + f, 0),
    energy: pencil.weights.sizeAt(values[occupations.findLastIndex((f) => f > filling.tolerance)] ?? 0),
    magnification: 0,
    doubt,
  };
}
