// The tasks for a list of shifts: by the method that was asked for, or by the cheapest routes.
import { countAtEndOf } from '../../eigen/core/counts';
import { factorable, hasInfiniteEigenvalues } from '../../eigen/core/problem';
import type { Complex } from '../../native/addon';
import type { Context } from '../../native/context';
import { hasCode } from '../../native/errors';
import { MatrixPencil } from '../../pencil/matrix-pencil';
import type { OperatorPencil } from '../../pencil/operator-pencil';
import { requireMatrices } from '../../pencil/pencil';
import { cheapestPlan, type Demand, joinPlans, leastFactorCost, type Plan, Planner } from './plan';
import type { GreenMethod } from './samples';

/** A shift that takes this many times the steps of the typical one may be better off with a route of its own. */
const HARD = 4;
/** Fewer real shifts are solved one by one sooner than two counts could show that they lie in a gap. */
const FEW_REAL = 4;

/** With the true cost of a factor, or undefined if there can be none. */
export async function factoringPlanner(
  context: Context,
  pencil: OperatorPencil,
  demand: Demand,
): Promise<Planner | undefined> {
  if (!(pencil instanceof MatrixPencil)) return undefined;
  try {
    if ((await pencil.factorBytes(context, true)) > context.memoryLeft()) return undefined;
    return new Planner(context, pencil, demand, (await pencil.symbolic(context)).facts);
  } catch (error) {
    if (hasCode(error, 'OUT_OF_MEMORY')) return undefined;
    throw error;
  }
}

/** Real shifts, ascending. Those in a gap share Krylov spaces; a factor of its own shows whether another is an eigenvalue. */
async function realPlan(
  context: Context,
  pencil: MatrixPencil,
  planner: Planner,
  shifts: readonly Complex[],
): Promise<Plan> {
  const shared = planner.krylov(shifts, true);
  if (shifts.length <= FEW_REAL || shared.seconds > planner.direct(shifts).seconds / 2) return planner.direct(shifts);
  const [below, above] = await context.both(
    () => countAtEndOf(context, factorable(pencil), shifts[0].re, -1),
    () => countAtEndOf(context, factorable(pencil), shifts[shifts.length - 1].re, 1),
  );
  if (below.count === above.count) return shared;
  if (above.count - below.count > shifts.length / FEW_REAL ** 2) return planner.direct(shifts);
  const middle = shifts.length >> 1;
  const first = await realPlan(context, pencil, planner, shifts.slice(0, middle));
  return joinPlans([first, await realPlan(context, pencil, planner, shifts.slice(middle))]);
}

/** Whether products alone can resolve the shifts: no row, and no eigenvalue, dwarfs the others. */
const suitsRecursion = (pencil: OperatorPencil): boolean =>
  !pencil.weights.isGraded && !(pencil instanceof MatrixPencil && hasInfiniteEigenvalues(factorable(pencil)));

/** The shifts ascend by their real parts. */
export async function choosePlan(
  context: Context,
  pencil: OperatorPencil,
  demand: Demand,
  shifts: readonly Complex[],
  method: GreenMethod | 'auto',
): Promise<Plan> {
  const hopeful = new Planner(context, pencil, demand, leastFactorCost(pencil));
  if (method === 'lanczos') return hopeful.lanczos(shifts);
  if (method !== 'auto') {
    const { facts } = await requireMatrices(pencil, `Method '${method}'`).symbolic(context);
    const planner = new Planner(context, pencil, demand, facts);
    return method === 'direct' ? planner.direct(shifts) : planner.krylov(shifts, false);
  }
  // An analysis can cost more than the whole recursion, so it waits until even the cheapest factor could win.
  const recursion = hopeful.lanczos(shifts);
  const isClear =
    !pencil.hasOverlap && suitsRecursion(pencil) && recursion.seconds < hopeful.krylov(shifts, true).seconds;
  const planner = isClear ? undefined : await factoringPlanner(context, pencil, demand);
  if (planner === undefined || !(pencil instanceof MatrixPencil)) return recursion;
  const steps = shifts.map((z) => planner.stepsAt(z));
  const typical = [...steps].sort((a, b) => a - b)[steps.length >> 1];
  const limits = suitsRecursion(pencil) ? [0, Math.min(HARD * typical, Number.MAX_VALUE), Number.MAX_VALUE] : [0];
  const options = limits.map((limit) => {
    const easy = planner.lanczos(shifts.filter((_, s) => steps[s] < limit));
    const hard = shifts.filter((_, s) => steps[s] >= limit);
    const [real, others] = [hard.filter(({ im }) => im === 0), hard.filter(({ im }) => im !== 0)];
    return { known: joinPlans([easy, planner.krylov(others, true)]), real };
  });
  const priced = options.map(({ known, real }) => joinPlans([known, planner.krylov(real, true)]));
  const { known, real } = options[priced.indexOf(cheapestPlan(priced))];
  // Real shifts go first, so that one on an eigenvalue is refused at once.
  return joinPlans([await realPlan(context, pencil, planner, real), known]);
}
