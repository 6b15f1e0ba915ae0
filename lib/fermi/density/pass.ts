// One pass over the poles.
import type { RealRational } from '../../approx/rational';
import type { Complex } from '../../native/addon';
import type { Context } from '../../native/context';
import type { MatrixPencil } from '../../pencil/matrix-pencil';
import type { TaskRunner } from '../../pencil/remote';
import type { Filling } from './filling';
import { GreenSums, type Inverses, type InverseTask, inversesAt } from './green-sum';
import type { Plan } from './plan';

export interface PoleRequest extends Filling {
  readonly plan: Plan;
  readonly cluster: TaskRunner | undefined;
  /** Whether every inverse must meet the tolerance by itself, however small its residue. */
  readonly isStrict: boolean;
}

export interface Pass extends Disposable {
  readonly sums: GreenSums;
  /** f, λf, and in a search ∂f/∂μ. */
  readonly functions: readonly RealRational[];
  readonly mu: number;
}

/** An inverse with fewer digits than this is of no use at any pole. */
const LOOSEST_INVERSE = 1e-5;

/** Each to the accuracy that its part in the sum asks for. `span` is that of the occupied states. */
export function inverseTasks(poles: readonly Complex[], tolerance: number, span: number): InverseTask[] {
  // A residue is about the pole's height, and the inverse of a metal about one over the span of its band. So the poles
  // near the axis, which lose the most digits, need the fewest.
  return poles.map((pole) => ({
    pole,
    tolerance: Math.max(tolerance, Math.min(LOOSEST_INVERSE, (tolerance * span) / pole.im)),
  }));
}

export function inversesFor(
  context: Context,
  pencil: MatrixPencil,
  poles: readonly Complex[],
  { tolerance, plan, cluster, isStrict }: PoleRequest,
): Inverses {
  const span = isStrict ? 0 : Math.max(plan.mu - plan.range[0], 0);
  return inversesAt(context, pencil, inverseTasks(poles, tolerance, span), cluster);
}

export async function sumOverPoles(
  context: Context,
  pencil: MatrixPencil,
  functions: readonly RealRational[],
  mu: number,
  inverses: Inverses,
): Promise<Pass> {
  const sums = await context.timed('poles', () => GreenSums.of(context, pencil, functions, inverses));
  return { sums, functions, mu, [Symbol.dispose]: () => sums[Symbol.dispose]() };
}
