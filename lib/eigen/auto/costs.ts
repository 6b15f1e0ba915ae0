// Rough seconds for each method on a few cores. Only their ratios matter.
import { degreeOf } from '../../approx/chebyshev';
import type { FactorCost } from '../../native/addon';
import type { MatrixPencil } from '../../pencil/matrix-pencil';
import type { EigenProblem } from '../core/problem';
import type { FilterPlan } from '../filtered-lanczos/filter-plan';

/** Multiply-adds a second: in matrix products, in passes over a factor or basis, and in sparse products. */
const [DENSE_RATE, STREAMING_RATE, SPARSE_RATE] = [3e10, 1.2e10, 1e10];
/** LAPACK's eigensolver runs on one thread, and half of it on level-2 BLAS. */
const LAPACK_RATE = 1e10;
/** Seconds for the calls of one block step, however small the problem. */
const STEP_OVERHEAD = 2e-3;

const weightOf = ({ isComplex }: { readonly isComplex: boolean }): number => (isComplex ? 4 : 1);

export function denseSeconds(problem: EigenProblem): number {
  return (weightOf(problem) * (problem.b ? 2.6 : 2) * problem.size ** 3) / LAPACK_RATE;
}

export function factorSeconds(problem: EigenProblem, { entries, multiplyAdds }: FactorCost): number {
  return weightOf(problem) * (multiplyAdds / DENSE_RATE + entries / 3e8);
}

function lanczosSeconds(problem: EigenProblem, vectors: number, slice: number): number {
  return (vectors / 8) * STEP_OVERHEAD + (weightOf(problem) * problem.size * vectors * (slice + 60)) / STREAMING_RATE;
}

export function shiftInvertSeconds(problem: EigenProblem, cost: FactorCost, count: number): number {
  const slices = Math.ceil(count / 100);
  const vectors = 3 * count + 80 * slices;
  const solves = (weightOf(problem) * 2 * vectors * cost.entries) / STREAMING_RATE;
  return (2 + 3 * slices) * factorSeconds(problem, cost) + solves + lanczosSeconds(problem, vectors, vectors / slices);
}

export function filteredSeconds(problem: EigenProblem, { h, s, hasOverlap }: MatrixPencil, plan: FilterPlan): number {
  const vectors = 1.5 * plan.passed + 80;
  const entries = h.facts.entries + 4 * h.rows + (hasOverlap ? 20 * s.facts.entries : 0);
  const products = (weightOf(problem) * vectors * degreeOf(plan.series) * entries) / SPARSE_RATE;
  // Without a stop band, or with a degree too low for it, the number of steps is anyone's guess.
  const isSharp = plan.ripple !== undefined && plan.threshold > 2 * plan.ripple;
  return (isSharp ? 1 : 100) * (products + lanczosSeconds(problem, vectors, vectors));
}

/** For a method that has taken this many products, with the orthogonalisation that usually goes with each. */
export function productSeconds(pencil: MatrixPencil, products: number): number {
  return (
    (weightOf(pencil) * products * (pencil.h.facts.entries + pencil.s.facts.entries + 40 * pencil.size)) / SPARSE_RATE
  );
}
