// Chooses between poles and eigenpairs, and goes on to the other if the measurements refuse the first.

import { denseFits, NEGLIGIBLE } from '../../eigen/auto/costs';
import { factorable } from '../../eigen/core/problem';
import type { Context } from '../../native/context';
import { hasCode } from '../../native/errors';
import type { Scope } from '../../native/ownership';
import type { MatrixPencil } from '../../pencil/matrix-pencil';
import type { TaskRunner } from '../../pencil/remote';
import { densityByPoles } from './by-poles';
import { densityByStates, statesNeeded } from './by-states';
import { type Density, type Measured, measureDensity } from './check';
import { inversionSeconds, isAffordable, solverFor, statesSeconds } from './costs';
import { finiteStates } from './fermi-level';
import type { Filling } from './filling';
import { type Plan, planDensity } from './plan';

export const DENSITY_METHODS = ['poles', 'dense'] as const;
export type DensityMethod = (typeof DENSITY_METHODS)[number];

export interface DensityRequest extends Filling {
  readonly method: DensityMethod | 'auto';
  readonly cluster: TaskRunner | undefined;
}

export type CheckedDensity = Density & Measured;

/** Beyond this magnification, poles leave P with four digits fewer than the tolerance says. */
export const HARMLESS_MAGNIFICATION = 1e4;
/** Predicted seconds that are worth spending to get those digits. */
const WORTH_DIGITS = 2;

/** The condition number of S as scaled, about. A semi-definite one counts as 1: its null directions are far out. */
export async function overlapCondition(context: Context, pencil: MatrixPencil): Promise<number> {
  if (!pencil.hasOverlap || pencil.overlapError > 0) return 1;
  return pencil.s.facts.largestEntry / (await pencil.overlap.requireDefinite(context)).least;
}

/** Whether the occupied eigenpairs cost little, or not much more than the poles. */
async function areStatesCheap(context: Context, pencil: MatrixPencil, filling: Filling): Promise<boolean> {
  const [problem, budget] = [factorable(pencil), Math.max(WORTH_DIGITS, 2 * (await inversionSeconds(context, pencil)))];
  if (denseFits(context, problem, budget)) return true;
  const count = await statesNeeded(context, pencil, filling);
  const seconds = await statesSeconds(context, pencil, count);
  return seconds <= budget && (await isAffordable(context, pencil, count, Infinity));
}

/** The first density that passes its measurements, or else the last that was made. `scope` holds its matrices. */
export async function findDensity(
  context: Context,
  pencil: MatrixPencil,
  request: DensityRequest,
  scope: Scope,
): Promise<CheckedDensity> {
  const { method, cluster } = request;
  let plan: Plan | undefined;
  const byPoles = async (isStrict: boolean): Promise<Density> => {
    plan ??= await timedAlone(context, 'mu', () => planDensity(context, pencil, request, scope));
    const density = await densityByPoles(context, pencil, { ...request, plan, isStrict }, scope);
    // A window that holds every occupied state leaves nothing to the poles.
    return method === 'auto' && density.poles === 0 && plan.solver ? { ...density, method: plan.solver } : density;
  };
  const byDense = (): Promise<Density> =>
    densityByStates(context, pencil, { count: finiteStates(pencil), method: 'dense' }, request, scope);
  const byStates = async (): Promise<Density | undefined> => {
    const count = await statesNeeded(context, pencil, request);
    if (!(await isAffordable(context, pencil, count, Infinity))) return undefined;
    const solver = await solverFor(context, pencil, count);
    return await densityByStates(context, pencil, { count, method: solver }, request, scope);
  };

  const attempts: (() => Promise<Density | undefined>)[] = [];
  const [loosely, strictly] = [() => byPoles(false), () => byPoles(true)];
  if (method === 'dense') attempts.push(byDense);
  else if (method === 'poles') attempts.push(loosely, strictly);
  else {
    const seconds = await inversionSeconds(context, pencil);
    if (!cluster && seconds > NEGLIGIBLE && denseFits(context, factorable(pencil), seconds)) attempts.push(byDense);
    const isDelicate = !cluster && (await overlapCondition(context, pencil)) > HARMLESS_MAGNIFICATION;
    if (isDelicate && (await areStatesCheap(context, pencil, request))) attempts.push(byStates, loosely, strictly);
    else attempts.push(loosely, byStates, strictly);
  }

  let [last, failure]: [CheckedDensity?, unknown?] = [];
  for (const attempt of attempts) {
    // Solves in place of a selected inversion do not mend what S magnifies.
    if (attempt === strictly && (last === undefined || last.magnification > HARMLESS_MAGNIFICATION)) break;
    try {
      const density = await attempt();
      if (density === undefined) continue;
      last = { ...density, ...(await context.timed('check', () => measureDensity(context, pencil, density, request))) };
      if (last.fault === undefined) return last;
    } catch (error) {
      if (!hasCode(error, 'NOT_CONVERGED') && !hasCode(error, 'SINGULAR')) throw error;
      failure ??= error;
    }
  }
  if (last === undefined) throw failure;
  return last;
}

/** Times a step as one phase, without those that it is made of. */
async function timedAlone<T>(context: Context, phase: string, body: () => Promise<T>): Promise<T> {
  const before = { ...context.seconds };
  const result = await context.timed(phase, body);
  for (const key of Object.keys(context.seconds)) if (key !== phase) delete context.seconds[key];
  Object.assign(context.seconds, before);
  return result;
}
