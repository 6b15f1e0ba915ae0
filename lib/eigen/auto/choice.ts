// What `auto` takes.

import type { Context } from '../../native/context';
import { factorSeconds } from '../../pencil/costs';
import { MatrixPencil } from '../../pencil/matrix-pencil';
import type { OperatorPencil } from '../../pencil/operator-pencil';
import type { StateDensity } from '../../pencil/spectrum/state-density';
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
export type EigenMethod = (typeof EIGEN_METHODS)[number];

export interface Choice {
  readonly method: EigenMethod;
  /** If it had to be estimated for the choice. */
  readonly density?: StateDensity;
}

const AFFORDABLE = 0.5;
/** How much of AMD's work and fill is left under the full analysis, typically. */
const [METIS_WORK, METIS_FILL] = [0.5, 0.75];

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
  const [amd, density] = await context.both(
    () => pencil.estimateCost(context),
    () => surveySpectrum(context, pencil, overlap, query),
  );
  const cost = { entries: METIS_FILL * amd.entries, multiplyAdds: METIS_WORK * amd.multiplyAdds };
  const region = regionOf(pencil, density, query);
  const factoring = shiftInvertSeconds(
    context,
    problem,
    cost,
    density.countBelow(region[1]) - density.countBelow(region[0]),
  );
  const filtering = filteredSeconds(context, pencil, planFilter(density, region, 'chebyshev'));
  if (denseFits(context, problem, Math.min(factoring, filtering))) return { method: 'dense' };
  const fits = 1.5 * cost.entries * (pencil.isComplex ? 16 : 8) <= context.memoryLeft();
  return {
    method: fits && factoring <= Math.max(AFFORDABLE, 1.3 * filtering) ? 'shift-invert' : 'filtered-lanczos',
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
  // Ordering alone takes about this long.
  if (pencil.h.facts.entries / 2e6 > budget) return false;
  const cost = await pencil.estimateCost(context);
  return 2 * factorSeconds(context, pencil, cost) <= budget && 32 * cost.entries <= context.memoryLeft();
}
