// What `auto` takes.

import type { FactorCost } from '../../native/addon';
import type { Context } from '../../native/context';
import { factorSeconds } from '../../pencil/costs';
import { MatrixPencil } from '../../pencil/matrix-pencil';
import type { OperatorPencil } from '../../pencil/operator-pencil';
import { estimateDensity, type StateDensity } from '../../pencil/spectrum/state-density';
import type { Outcome } from '../core/pairs';
import { hasInfiniteEigenvalues, pencilProblem } from '../core/problem';
import type { Query, ValueQuery } from '../core/query';
import { planFilter } from '../filtered-lanczos/filter-plan';
import { regionOf, surveySpectrum } from '../filtered-lanczos/filtered-lanczos';
import { denseFits, filteredSeconds, matrixFreeSeconds, NEGLIGIBLE, shiftInvertSeconds } from './costs';

export const EIGEN_METHODS = [
  'feast',
  'shift-invert',
  'filtered-lanczos',
  'jacobi-davidson',
  'lobpcg',
  'dense',
] as const;
/** Only `auto` takes 'filtered-subspace', which needs the states of an earlier step. */
export type EigenMethod = (typeof EIGEN_METHODS)[number] | 'filtered-subspace';

export interface Choice {
  readonly method: EigenMethod;
  /** If it had to be estimated for the choice. */
  readonly density?: StateDensity;
  /** If the method has run already, from the states of an earlier step. */
  readonly refined?: Outcome;
}

const AFFORDABLE = 0.5;
/** A first look at the spectrum. It overrates the cost of a filter by up to 3 inside, and by up to 10 near an end. */
const GLANCE = { samples: 1, firstSteps: 16, mostSteps: 16, isFineEnough: () => true };
/** The share of the states on either side of a part of the spectrum that counts as inside. */
const INTERIOR = 0.02;

const orderingSeconds = (pencil: MatrixPencil): number => pencil.h.facts.entries / 3e6;

function withoutFactors(pencil: OperatorPencil, query: ValueQuery): EigenMethod {
  if (!pencil.preconditioner && !pencil.hasOverlap) return 'filtered-lanczos';
  return query.kind === 'lowest' || query.kind === 'highest' || (query.kind === 'interval' && query.low === -Infinity)
    ? 'lobpcg'
    : 'jacobi-davidson';
}

async function forMatrices(context: Context, pencil: MatrixPencil, query: ValueQuery): Promise<Choice> {
  const problem = pencilProblem(pencil);
  // A filter cannot see past the heaviest rows. It would also need the factor of S, which is as dear as that of H unless
  // S is far sparser.
  if (pencil.weights.isGraded || (pencil.hasOverlap && 4 * pencil.s.facts.entries > pencil.h.facts.entries)) {
    const fits = 1.5 * (await pencil.factorBytes(context, false)) <= context.memoryLeft();
    return { method: fits ? 'shift-invert' : withoutFactors(pencil, query) };
  }
  using overlap = await pencil.overlapInverse(context);
  const predict = (density: StateDensity, cost: FactorCost): [factoring: number, filtering: number] => {
    const region = regionOf(pencil, density, query);
    return [
      shiftInvertSeconds(context, problem, cost, density.countBelow(region[1]) - density.countBelow(region[0])),
      filteredSeconds(context, pencil, planFilter(density, region, 'chebyshev')),
    ];
  };
  const fits = ({ entries }: FactorCost): boolean =>
    1.5 * entries * (pencil.isComplex ? 16 : 8) <= context.memoryLeft();

  // Where a filter is plainly hopeless, the survey and the rough ordering would both be thrown away.
  const glance = await estimateDensity(context, pencil, overlap, GLANCE);
  const [from, to] = regionOf(pencil, glance, query);
  const isInterior = Math.min(glance.countBelow(from), pencil.size - glance.countBelow(to)) > INTERIOR * pencil.size;
  const leastFiltering = predict(glance, { entries: 0, multiplyAdds: 0 })[1] / (isInterior ? 3 : 10);
  const exact = leastFiltering > 3 * orderingSeconds(pencil) ? (await pencil.symbolic(context)).facts : undefined;
  if (exact && fits(exact) && predict(glance, exact)[0] <= leastFiltering) return { method: 'shift-invert' };

  const [cost, density] = await context.both(
    async () => exact ?? (await pencil.estimateCost(context)),
    () => surveySpectrum(context, pencil, overlap, query),
  );
  const [factoring, filtering] = predict(density, cost);
  if (denseFits(context, problem, Math.min(factoring, filtering))) return { method: 'dense' };
  return {
    method: fits(cost) && factoring <= Math.max(AFFORDABLE, 1.3 * filtering) ? 'shift-invert' : 'filtered-lanczos',
    density,
  };
}

export async function chooseMethod(context: Context, pencil: OperatorPencil, query: Query): Promise<Choice> {
  const problem = pencilProblem(pencil);
  // Only the whole spectrum proves that no state scores higher.
  if (denseFits(context, problem, query.kind === 'scored' ? AFFORDABLE : NEGLIGIBLE)) return { method: 'dense' };
  if (query.kind === 'scored') return { method: hasInfiniteEigenvalues(problem) ? 'dense' : 'jacobi-davidson' };
  return pencil instanceof MatrixPencil
    ? await forMatrices(context, pencil, query)
    : { method: withoutFactors(pencil, query) };
}

/** Whether a few factorizations cost too little, beside the products so far, to leave a result unchecked. */
export async function isCheapToVerify(context: Context, pencil: MatrixPencil): Promise<boolean> {
  const budget = Math.max(2 * NEGLIGIBLE, matrixFreeSeconds(context, pencil, context.work.products) / 10);
  if (orderingSeconds(pencil) > budget) return false;
  const cost = await pencil.estimateCost(context);
  return 2 * factorSeconds(context, pencil, cost) <= budget && 32 * cost.entries <= context.memoryLeft();
}
