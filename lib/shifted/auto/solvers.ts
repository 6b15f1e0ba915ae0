// The solver for a region: the one asked for, or the cheapest.
import type { Context } from '../../native/context';
import type { ShiftedProblem } from '../core/problem';
import type { Region } from '../core/region';
import type { SpaceMethod, SpaceSolver } from '../core/space-solver';
import { PoleSet } from '../poles/pole-set';
import { PoleSolver } from '../poles/pole-solver';
import { bytesOfDesign, groupsOfColumns } from '../rational-krylov/krylov-memory';
import { type KrylovPoles, polesForRegion, polesWithRealOnes } from '../rational-krylov/krylov-poles';
import { KrylovSolver, plannedSolves, shouldConverge } from '../rational-krylov/krylov-solver';
import { type Columns, Costs } from './costs';

export interface Candidate {
  readonly seconds: number;
  /** Whether it is predicted to, within its limit on solves. */
  readonly converges: boolean;
  create(): SpaceSolver;
}

export interface Demand {
  /** The right-hand sides, or a guess at them. */
  readonly b: Columns;
  readonly shifts: number;
  readonly tolerance: number;
}

/** Beyond six, a further pole saves fewer solves than its factor costs. */
const POLE_COUNTS = [2, 4, 6];
/** The two real factors count toward the six that are kept. */
const COUNTS_BESIDE_REAL_ONES = [2, 4];
/** Without factors, more poles cost nothing. */
const POLES_WITHOUT_FACTORS = 6;

export const cheapest = <T extends { readonly seconds: number }>(candidates: readonly T[]): T =>
  candidates.reduce((best, next) => (next.seconds < best.seconds ? next : best));

/** Rational Krylov with the number of poles that is cheapest, among those whose factors fit. */
export async function krylovCandidate(
  context: Context,
  problem: ShiftedProblem,
  region: Region | undefined,
  design: (count: number) => KrylovPoles,
  { b, shifts, tolerance }: Demand,
  fallback?: Candidate,
): Promise<Candidate> {
  const candidate = (poles: KrylovPoles, seconds: number): Candidate => ({
    seconds,
    converges: shouldConverge(poles, tolerance),
    create: () => new KrylovSolver(problem, poles, region, tolerance, fallback?.create),
  });
  if (problem.factored === undefined) return candidate(design(POLES_WITHOUT_FACTORS), Infinity);
  const costs = await Costs.of(context, problem.factored, b, tolerance);
  const shape = { rows: problem.pencil.size, cols: b.cols, isComplex: problem.pencil.isComplex || b.isComplex };
  // The pole at ∞ multiplies outliers, and their rounding with them.
  const withRealOnes =
    region?.projects && region.bulk === region.farthest
      ? COUNTS_BESIDE_REAL_ONES.map((count) => polesWithRealOnes(region, count))
      : [];
  const fitting: Candidate[] = [];
  for (const poles of [...POLE_COUNTS.toReversed().map(design), ...withRealOnes, design(1)]) {
    const room = context.memoryLeft() - (await bytesOfDesign(context, problem, poles));
    const { groups, bytes } = groupsOfColumns(context, shape, plannedSolves(poles, tolerance), room);
    if (bytes <= room && (poles.poles.length > 1 || fitting.length === 0))
      fitting.push(candidate(poles, costs.krylov(poles, shifts, groups)));
  }
  return fitting.length > 0 ? cheapest(fitting) : candidate(design(1), Infinity);
}

export async function solverFor(
  context: Context,
  problem: ShiftedProblem,
  region: Region,
  method: SpaceMethod | 'auto',
  demand: Demand,
): Promise<Candidate> {
  const { b, shifts, tolerance } = demand;
  const krylov = (fallback?: Candidate): Promise<Candidate> =>
    krylovCandidate(context, problem, region, (count) => polesForRegion(region, count), demand, fallback);
  if (method === 'krylov') return await krylov();
  // Section 3.2: inner solves that iterate get their share of the tolerance.
  const poles = new PoleSet(region, method === 'contour' ? method : 'poles', tolerance / (problem.factored ? 1 : 2));
  const costs = problem.factored && (await Costs.of(context, problem.factored, b, tolerance));
  const expansion = {
    seconds: costs?.poles(poles, shifts) ?? 0,
    converges: true,
    create(): SpaceSolver {
      problem.realPoles[Symbol.dispose]();
      return new PoleSolver(problem, poles, tolerance);
    },
  };
  return method === 'auto' && costs && !problem.cluster ? cheapest([expansion, await krylov(expansion)]) : expansion;
}
