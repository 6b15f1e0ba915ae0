import { checkCallOptions } from '../matrix/arguments';
import { type CallOptions, Context } from '../native/context';
import { warn } from '../native/errors';
import { checkThreshold, type ThresholdOption } from '../pencil/basis/projected-pencil';
import type { MatrixPencil } from '../pencil/matrix-pencil';
import { acquirePencil, type Pencil, requireMatrices } from '../pencil/pencil';
import { countAtEndOf } from './core/counts';
import { type FactorableProblem, factorable, sizeAt } from './core/problem';
import { checkQuery, type IntervalQuery, type Selection } from './core/query';
import { countsAround } from './slicing/bracket';

export interface CountOptions extends CallOptions, ThresholdOption, Pick<Selection, 'interval' | 'below'> {}

/** An eigenvalue that rounding moves by more than this share of the energy has no place that can be counted on. */
const FRAGILE = 1e-6;

/** The eigenvalues in a closed interval, with multiplicity. */
export async function countIn(context: Context, problem: FactorableProblem, query: IntervalQuery): Promise<number> {
  const [low, high] = await countsAround(context, problem, query);
  return Math.max(0, high.count - low.count);
}

/** Warns if the count takes in eigenvalues that may lie well outside, because rounding in S moves them so far. */
async function checkOverlap(
  context: Context,
  pencil: MatrixPencil,
  { low, high }: IntervalQuery,
  count: number,
): Promise<void> {
  if (count === 0 || (await pencil.overlap.requireDefinite(context)).least > FRAGILE * pencil.s.norm) return;
  const problem = factorable(pencil);
  const [first, last] = await context.both(
    () => countAtEndOf(context, problem, low - FRAGILE * sizeAt(problem, low), 1),
    () => countAtEndOf(context, problem, high + FRAGILE * sizeAt(problem, high), -1),
  );
  const doubtful = count - (last.count - first.count);
  if (doubtful <= 0) return;
  warn(
    'NEARLY_SINGULAR',
    `S is so nearly singular that rounding decides whether ${doubtful} of the eigenvalues counted are in the interval. ` +
      'overlapThreshold (--overlap-threshold) removes the directions that cause this.',
  );
}

/** As `countEigenvalues`, with the directions that the threshold removed. */
export async function countWithDropped(
  pencil: Pencil,
  options: CountOptions,
): Promise<{ count: number; dropped: number }> {
  checkCallOptions(options, 'countEigenvalues', ['interval', 'below', 'overlapThreshold']);
  using source = acquirePencil(pencil);
  if ((options.interval === undefined) === (options.below === undefined)) {
    throw new TypeError('Expected one of interval and below in the options of countEigenvalues.');
  }
  const [query, threshold] = [checkQuery(options, source.size) as IntervalQuery, checkThreshold(options)];
  return await Context.with(options, async (context) => {
    const matrices = requireMatrices(await source.working(context, threshold), 'Counting by inertia');
    const count = await countIn(context, factorable(matrices), query);
    await checkOverlap(context, matrices, query, count);
    return { count, dropped: matrices.frame.dropped };
  });
}

/** By inertia. An eigenvalue on an end of the interval belongs to it. */
export async function countEigenvalues(pencil: Pencil, options: CountOptions): Promise<number> {
  return (await countWithDropped(pencil, options)).count;
}
