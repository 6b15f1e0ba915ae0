import type { Context } from '../native/context';
import { countIn } from './count';
import type { Pairs } from './pairs';
import { type FactorableProblem, sizeAt } from './problem';
import { END_TOLERANCE, type IntervalQuery, indicesInside, type ValueQuery } from './query';

/** Counts by inertia where the pairs claim to be complete. Returns what is wrong, if anything. */
export async function checkByInertia(
  context: Context,
  problem: FactorableProblem,
  query: ValueQuery,
  pairs: Pairs,
): Promise<string | undefined> {
  const { values } = pairs;
  if (query.kind !== 'interval' && values.length === 0) return undefined;
  const [first, last] = [values[0], values[values.length - 1]];
  // The count of a query by rank may cut a level, so the test stops short of the last one by the error of its value.
  const error = (10 * pairs.worstResidual + 10 * END_TOLERANCE) * sizeAt(problem, Math.max(-first, last));
  let interval: IntervalQuery;
  if (query.kind === 'near') {
    const radius = Math.max(query.energy - first, last - query.energy) - error;
    if (radius <= 0) return undefined;
    interval = { kind: 'interval', low: query.energy - radius, high: query.energy + radius };
  } else {
    interval = query.kind === 'lowest' ? { kind: 'interval', low: -Infinity, high: last - error } : query;
  }
  const [count, held] = [await countIn(context, problem, interval), indicesInside(problem, interval, values).length];
  const isRight =
    query.kind === 'interval'
      ? count === held
      : count <= indicesInside(problem, widened(interval, error / 2), values).length;
  return isRight
    ? undefined
    : `Inertia counts ${count} eigenvalues in [${interval.low}, ${interval.high}], but ${held} were found.`;
}

const widened = ({ low, high }: IntervalQuery, by: number): IntervalQuery => ({
  kind: 'interval',
  low: low - by,
  high: high + by,
});
