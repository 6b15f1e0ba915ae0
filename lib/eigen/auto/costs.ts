// What each eigensolver costs, in the terms of pencil/costs.ts.
import type { FactorCost } from '../../native/addon';
import type { Context } from '../../native/context';
import {
  denseSeconds,
  eigenSeconds,
  factorSeconds,
  type Order,
  OVERHEAD,
  solveSeconds,
  sparseSeconds,
  type Threads,
  weightOf,
} from '../../pencil/costs';
import type { MatrixPencil } from '../../pencil/matrix-pencil';
import type { EigenProblem } from '../core/problem';
import { denseBytes } from '../dense';
import { type FilterPlan, productsFor } from '../filtered-lanczos/filter-plan';

/** Seconds too few to be worth a choice, or worth saving at the price of the check by inertia. */
export const NEGLIGIBLE = 0.05;
const WIDTH = 8;

export function denseFits(context: Context, problem: EigenProblem, seconds: number): boolean {
  return eigenSeconds(problem, problem.b !== undefined) <= seconds && denseBytes(problem) <= context.memoryLeft();
}

/** A block step makes some ten calls, and its narrow products run at a third of the full rate. */
function lanczosSeconds(context: Threads, { size, isComplex }: Order, vectors: number, basis: number): number {
  return (
    (10 * OVERHEAD * vectors) / WIDTH + denseSeconds(context, 3 * weightOf(isComplex) * size * vectors * (basis + 60))
  );
}

/** Slices of about a hundred pairs, at three vectors a pair and three factorizations a slice. */
export function shiftInvertSeconds(context: Threads, problem: Order, cost: FactorCost, count: number): number {
  const slices = Math.max(1, Math.ceil(count / 100));
  const vectors = 3 * count + 80 * slices;
  return (
    (2 + 3 * slices) * factorSeconds(context, problem, cost) +
    (vectors / WIDTH) * solveSeconds(context, problem, cost, WIDTH) +
    lanczosSeconds(context, problem, vectors, vectors / slices)
  );
}

/** Each product comes with a few passes over the vectors, and with a solve if there is an S. */
export function matrixFreeSeconds(
  context: Context,
  { h, s, size, isComplex, hasOverlap }: MatrixPencil,
  products: number,
): number {
  const entries = h.facts.entries + 4 * size + (hasOverlap ? 20 * s.facts.entries : 0);
  return sparseSeconds(context, 2 * weightOf(isComplex) * products * entries);
}

export function filteredSeconds(context: Context, pencil: MatrixPencil, plan: FilterPlan): number {
  const vectors = productsFor(plan) / (plan.series.coefficients.length - 1);
  return (
    matrixFreeSeconds(context, pencil, productsFor(plan)) +
    lanczosSeconds(context, pencil, vectors, 1.5 * plan.passed + 80)
  );
}
