// The solver for a region: the one asked for, or the cheapest.
import type { Shape } from '../native/addon';
import type { Context } from '../native/context';
import { Costs } from './costs';
import { type KrylovPoles, polesForRegion } from './krylov-poles';
import { KrylovSolver } from './krylov-solver';
import { PoleSet } from './pole-set';
import { PoleSolver } from './pole-solver';
import type { ShiftedProblem } from './problem';
import type { Region } from './region';
import type { SpaceMethod, SpaceSolver } from './space-solver';

export interface Candidate {
  readonly seconds: number;
  create(): SpaceSolver;
}

export interface Demand {
  /** The right-hand sides, or a guess at them. */
  readonly b: Pick<Shape, 'cols' | 'isComplex'>;
  readonly shifts: number;
  readonly tolerance: number;
}

const POLE_COUNTS = [2, 4, 6];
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
): Promise<Candidate> {
  const candidate = (poles: KrylovPoles, seconds: number): Candidate => ({
    seconds,
    create: () => new KrylovSolver(problem, poles, region, tolerance),
  });
  if (problem.factored === undefined) return candidate(design(POLES_WITHOUT_FACTORS), Infinity);
  const costs = await Costs.of(context, problem.factored, b, tolerance);
  const factorBytes = await problem.factorBytes(context);
  const vectorBytes = problem.pencil.size * (problem.pencil.isComplex || b.isComplex ? 16 : 8);
  const spare = context.memoryLeft() - 70 * (b.cols + 5 * context.threads + 8) * vectorBytes;
  const counts = POLE_COUNTS.filter((count) => count * factorBytes <= spare);
  if (counts.length === 0)
    return candidate(design(1), factorBytes <= spare ? costs.krylov(design(1), shifts) : Infinity);
  return cheapest(
    counts
      .reverse()
      .map(design)
      .map((poles) => candidate(poles, costs.krylov(poles, shifts))),
  );
}

export async function solverFor(
  context: Context,
  problem: ShiftedProblem,
  region: Region,
  method: SpaceMethod | 'auto',
  demand: Demand,
): Promise<Candidate> {
  const { b, shifts, tolerance } = demand;
  const krylov = (): Promise<Candidate> =>
    krylovCandidate(context, problem, region, (count) => polesForRegion(region, count), demand);
  if (method === 'krylov') return await krylov();
  // Section 3.2: inner solves that iterate get their share of the tolerance.
  const poles = new PoleSet(region, method === 'contour' ? method : 'poles', tolerance / (problem.factored ? 1 : 2));
  const costs = problem.factored && (await Costs.of(context, problem.factored, b, tolerance));
  const expansion = {
    seconds: costs?.poles(poles, shifts) ?? 0,
    create: () => new PoleSolver(problem, poles, tolerance),
  };
  return method === 'auto' && costs && !problem.cluster ? cheapest([expansion, await krylov()]) : expansion;
}
