import { formatComplex } from '../../approx/complex';
import type { Complex, Shape } from '../../native/addon';
import type { Context } from '../../native/context';
import { ResolventError } from '../../native/errors';
import type { MatrixPencil } from '../../pencil/matrix-pencil';
import { sketchSpectrum } from '../../pencil/spectrum/estimate';
import type { ProjectedStates } from '../core/deflation';
import type { ShiftedProblem } from '../core/problem';
import { contains, occupiedRegion, outsideRegion, projects, widestRegion } from '../core/region';
import { groupByFactor, type IndexedShift } from '../direct';
import { lanczosRate, polesAmongShifts } from '../rational-krylov/krylov-poles';
import { Costs } from './costs';
import { type Candidate, cheapest, krylovCandidate, solverFor } from './solvers';

export const SHIFTED_METHODS = ['poles', 'contour', 'krylov', 'lanczos', 'direct'] as const;
export type ShiftedMethod = (typeof SHIFTED_METHODS)[number];

export interface Request {
  readonly method: ShiftedMethod | 'auto';
  readonly tolerance: number;
  readonly occupation: ProjectedStates;
  readonly b: Shape;
}

/** A space of solutions, and the shifts that come from it. */
export interface Span {
  readonly solver: Candidate;
  readonly shifts: readonly IndexedShift[];
}

/** Which shifts come from spaces, and how the rest are solved. Occupied states take one space, which also gives Qb. */
export interface Plan {
  readonly spans: readonly Span[];
  readonly rest: 'direct' | 'lanczos';
  /** For 'lanczos' with factors to fall back on: the steps after which they would have been cheaper. */
  readonly mostSteps?: number;
}

/** No space is cheaper than this many factorizations. */
const FEW_FACTORIZATIONS = 2;
/** Qb from a space gets this share of the tolerance when another method goes on from it. */
const PROJECTION_SHARE = 0.4;

function noRegion(shifts: readonly IndexedShift[]): ResolventError {
  const rightmost = shifts.reduce((best, shift) => (shift.z.re > best.z.re ? shift : best));
  return new ResolventError(
    'OUTSIDE_REGION',
    `The shift ${formatComplex(rightmost.z)} is outside the region of any expansion: its real part is not below the ` +
      "spectrum. Give the number of occupied states, or use method 'auto', 'lanczos' or 'direct'.",
  );
}

async function planWithOccupied(
  context: Context,
  problem: ShiftedProblem,
  shifts: readonly IndexedShift[],
  request: Request,
): Promise<Plan> {
  const { method, occupation, b } = request;
  const byLanczos = method === 'lanczos' || (method === 'auto' && !problem.hasFastSolves);
  if (problem.deflation && byLanczos) return { spans: [], rest: 'lanczos' };
  const edge = shifts.reduce((most, { z }) => Math.max(most, z.re), -Infinity);
  const region = await occupiedRegion(context, problem, occupation, edge);
  const outside = shifts.find(({ z }) => !contains(region, z));
  const isSpace = method !== 'auto' && method !== 'direct' && method !== 'lanczos';
  if (outside && isSpace) throw outsideRegion(region, outside.z);
  // Near an occupied eigenvalue, a direct solve would magnify what rounding leaves of its state in Qb.
  const isNearOccupied = (z: Complex): boolean => Math.abs(z.im) < region.nearest && contains(region, z);
  const spanned = byLanczos
    ? []
    : shifts.filter(({ z }) => (method === 'direct' ? isNearOccupied(z) : contains(region, z)));
  const rest = byLanczos ? 'lanczos' : 'direct';
  if (problem.deflation && spanned.length === 0) return { spans: [], rest };
  const tolerance = request.tolerance * (spanned.length < shifts.length ? PROJECTION_SHARE : 1);
  const demand = { b, shifts: spanned.length, tolerance };
  const solver = await solverFor(context, problem, region, isSpace ? method : 'auto', demand);
  // Without the vectors, Qb takes a space in any case, after which the shifts in its region are free.
  const costs = problem.deflation && problem.factored && (await Costs.of(context, problem.factored, b, tolerance));
  const mayGoDirect = method === 'auto' && !spanned.some(({ z }) => isNearOccupied(z));
  if (mayGoDirect && costs && costs.direct(spanned) < solver.seconds) return { spans: [], rest };
  return { spans: [{ solver, shifts: spanned }], rest };
}

/**
 * Rational Krylov for shifts off the real axis. A pole serves only the shifts within a few times its height, so a long
 * row of shifts close to the spectrum is halved until each window converges on poles of its own.
 */
async function windowsAmong(
  context: Context,
  problem: ShiftedProblem,
  shifts: readonly IndexedShift[],
  request: Request,
): Promise<Span[]> {
  const { method, tolerance, b } = request;
  const points = shifts.map(({ z }) => z);
  const demand = { b, shifts: points.length, tolerance };
  const solver = await krylovCandidate(context, problem, undefined, (count) => polesAmongShifts(points, count), demand);
  await context.yieldTurn();
  if (method === 'auto' || solver.converges || shifts.length === 1) return [{ solver, shifts }];
  const sorted = shifts.toSorted(({ z: p }, { z: q }) => p.re - q.re || Math.abs(p.im) - Math.abs(q.im));
  const half = Math.ceil(sorted.length / 2);
  return [
    ...(await windowsAmong(context, problem, sorted.slice(0, half), request)),
    ...(await windowsAmong(context, problem, sorted.slice(half), request)),
  ];
}

const secondsOf = ({ spans }: Plan): number => spans.reduce((sum, { solver }) => sum + solver.seconds, 0);

function unspanned(shifts: readonly IndexedShift[], { spans }: Plan): IndexedShift[] {
  const spanned = new Set(spans.flatMap((span) => span.shifts));
  return shifts.filter((shift) => !spanned.has(shift));
}

/** A space for the shifts left of the spectrum, or spaces for those off the real axis. */
async function spaceFor(
  context: Context,
  problem: ShiftedProblem,
  shifts: readonly IndexedShift[],
  request: Request,
  budget: number,
): Promise<Plan[]> {
  const { method, tolerance, b } = request;
  const plans: Plan[] = [];
  const edges = [...new Set(shifts.map(({ z }) => z.re))].sort((p, q) => p - q);
  const [tried, trustsSketch] = [method === 'auto' ? edges : edges.slice(-1), method === 'auto' || method === 'krylov'];
  const region = budget > 0 ? await widestRegion(context, problem, tried, trustsSketch) : undefined;
  if (region !== undefined) {
    const spanned = shifts.filter(({ z }) => contains(region, z));
    const chosen = method === 'lanczos' || method === 'direct' ? 'auto' : method;
    const solver = await solverFor(context, problem, region, chosen, { b, shifts: spanned.length, tolerance });
    plans.push({ spans: [{ solver, shifts: spanned }], rest: 'direct' });
  }
  const offAxis = shifts.filter(({ z }) => z.im !== 0);
  const mayUseWindows =
    method === 'auto'
      ? problem.factored && !problem.cluster
      : method === 'krylov' && (offAxis.length === shifts.length || region === undefined);
  if (offAxis.length > 0 && mayUseWindows)
    plans.push({ spans: await windowsAmong(context, problem, offAxis, request), rest: 'direct' });
  return plans;
}

async function cheapestPlan(
  context: Context,
  problem: ShiftedProblem,
  pencil: MatrixPencil,
  shifts: readonly IndexedShift[],
  request: Request,
): Promise<Plan> {
  const costs = await Costs.of(context, pencil, request.b, request.tolerance);
  const direct = { seconds: costs.direct(shifts), plan: { spans: [], rest: 'direct' } as Plan };
  const { low, high } = await context.timed('bounds', () => sketchSpectrum(context, pencil));
  const steps = shifts.map(({ z }) => Math.log(4 / request.tolerance) / lanczosRate(z, low, high));
  const mostSteps = Math.ceil(3 * steps.reduce((a, b) => Math.max(a, b))) + 50;
  const best = cheapest([
    direct,
    { seconds: costs.lanczos(steps), plan: { spans: [], rest: 'lanczos', mostSteps } as Plan },
  ]);
  const spare = best.seconds - FEW_FACTORIZATIONS * costs.factorization();
  if (spare <= 0 || groupByFactor(shifts).length <= FEW_FACTORIZATIONS) return best.plan;
  const priced = (await spaceFor(context, problem, shifts, request, spare - 2 * costs.factorization(false))).map(
    (plan) => ({ seconds: secondsOf(plan) + costs.direct(unspanned(shifts, plan)), plan }),
  );
  return cheapest([best, ...priced]).plan;
}

export async function planSolve(
  context: Context,
  problem: ShiftedProblem,
  shifts: readonly IndexedShift[],
  request: Request,
): Promise<Plan> {
  const { method, occupation } = request;
  if (shifts.length === 0) return { spans: [], rest: 'direct' };
  // Where a combination of rows of S vanishes, no space holds the part of a solution that lies along it.
  if (problem.pencil.overlapError > 0 && (method === 'auto' || method === 'direct'))
    return { spans: [], rest: 'direct' };
  if (problem.deflation || projects(occupation)) return await planWithOccupied(context, problem, shifts, request);
  if (method === 'direct' || method === 'lanczos') return { spans: [], rest: method };
  if (method !== 'auto') {
    const plans = await spaceFor(context, problem, shifts, request, Infinity);
    if (plans.length === 0) throw noRegion(shifts);
    return cheapest(plans.map((plan) => ({ seconds: secondsOf(plan), plan }))).plan;
  }
  if (problem.factored && !problem.cluster)
    return await cheapestPlan(context, problem, problem.factored, shifts, request);
  if (!problem.hasFastSolves) return { spans: [], rest: 'lanczos' };
  const [plan] = shifts.length > 8 ? await spaceFor(context, problem, shifts, request, Infinity) : [];
  return plan ?? { spans: [], rest: 'direct' };
}
