// Polizzi's FEAST: subspace iteration on a rational filter. For KM it is Algorithm 1 of Teng and Lu.
import { iterationLimit, Outcome, type Pairs } from '../core/pairs';
import type { Settings } from '../core/settings';
import type { RationalFilter } from './rational-filter';
import type { FeastSubspace } from './subspace';

/** Two to four passes are usual. */
const MOST_PASSES = 40;
/** The number that Teng and Lu use. */
export const QUADRATURE_NODES = 8;

/** Each list holds indices of Ritz pairs. */
export type Verdict =
  | { readonly answer: readonly number[] }
  | { readonly best: readonly number[]; readonly failure?: string }
  | { readonly active: readonly number[] }
  | { readonly enlarge: true };

export interface StoppingTest {
  /** `gains` are x*B·f(A)x for the vectors that the last pass filtered. */
  review(pairs: Pairs, pass: number, isLast: boolean, gains: Float64Array): Verdict;
}

export async function feast(
  subspace: FeastSubspace,
  filter: RationalFilter,
  test: StoppingTest,
  { maxIterations = MOST_PASSES }: Settings,
): Promise<Outcome> {
  let gains: Float64Array = new Float64Array(0);
  for (let pass = 0; ; pass++) {
    const { context, pairs } = subspace;
    const verdict = test.review(pairs, pass, pass >= maxIterations, gains);
    if ('answer' in verdict) return new Outcome(await pairs.select(context, verdict.answer));
    if ('best' in verdict)
      return new Outcome(await pairs.select(context, verdict.best), verdict.failure ?? iterationLimit(maxIterations));
    if ('enlarge' in verdict) await subspace.enlarge(Math.ceil(1.5 * pairs.count));
    gains = await subspace.filterAndProject(filter, 'active' in verdict ? verdict.active : undefined);
  }
}
