import { checkCallOptions } from '../matrix/arguments';
import { type CallOptions, Context } from '../native/context';
import { ResolventError } from '../native/errors';
import type { Mark } from '../pencil/cut';
import { acquirePencil, type Pencil } from '../pencil/pencil';
import { marksAround } from './bracket';
import { markBeyond, type Side } from './marks';
import { type FactorableProblem, pencilProblem } from './problem';
import { checkQuery, closure, type IntervalQuery, type Selection } from './query';
import { shiftInvert } from './shift-invert';
import { sliceBetween } from './slice';

export interface CountOptions extends CallOptions, Pick<Selection, 'interval' | 'below'> {}

/** The eigenvalues in a closed interval, with multiplicity. */
export async function countIn(context: Context, problem: FactorableProblem, query: IntervalQuery): Promise<number> {
  const [marks, ends] = [await marksAround(context, problem, query), closure(problem, query)];
  // Where the count at an end could not be trusted, the mark lies further out, and those between are computed.
  const countBelow = async (outer: Mark, end: number, side: Side): Promise<number> => {
    if (side * outer.shift <= side * end) return outer.count;
    const inner = await markBeyond(context, problem, end, side < 0 ? 1 : -1);
    const sliver = side < 0 ? sliceBetween(outer, inner) : sliceBetween(inner, outer);
    if (sliver.need === 0) return outer.count;
    using outcome = await shiftInvert(context, problem, sliver, { tolerance: 1e-12 });
    if (outcome.failure === undefined)
      return sliver.low.count + outcome.pairs.values.filter((value) => value < end).length;
    throw new ResolventError(
      'NOT_CONVERGED',
      `Eigenvalues near ${end} cannot be told from it. Move that end slightly.`,
    );
  };
  const [below, above] = await context.both(
    () => countBelow(marks[0], ends[0], -1),
    () => countBelow(marks[1], ends[1], 1),
  );
  return above - below;
}

/** By inertia. An eigenvalue on an end of the interval belongs to it. */
export async function countEigenvalues(pencil: Pencil, options: CountOptions): Promise<number> {
  checkCallOptions(options, 'countEigenvalues', ['interval', 'below']);
  using source = acquirePencil(pencil);
  if ((options.interval === undefined) === (options.below === undefined)) {
    throw new TypeError('Expected one of interval and below in the options of countEigenvalues.');
  }
  const query = checkQuery(options, source.size) as IntervalQuery;
  return await Context.with(options, async (context) => {
    const matrices = await source.matrices(context, 'Counting by inertia');
    return await countIn(context, { ...pencilProblem(matrices), factorable: matrices }, query);
  });
}
