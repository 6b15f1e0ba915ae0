import type { Context } from '../../native/context';
import { END_TOLERANCE } from '../../pencil/spectrum/inertia-count';
import { countIn } from '../count';
import type { Enclosure, Pairs } from './pairs';
import type { FactorableProblem } from './problem';
import type { ValueQuery } from './query';

/** If no eigenvalue lies this many error bounds beyond the pairs, that gap makes their bounds as many times tighter. */
const CLEARANCE = 1e4;

/** The range that ascending pairs claim, less the margins at the ends that a count by rank sets. */
function claimedRange(query: ValueQuery, { values, count }: Pairs, margins: Float64Array): [number, number] {
  const [first, last] = [values[0] + margins[0], values[count - 1] - margins[count - 1]];
  if (query.kind === 'interval') return [query.low, query.high];
  if (query.kind !== 'near') return query.kind === 'lowest' ? [-Infinity, last] : [first, Infinity];
  const twice = 2 * query.energy;
  return values[0] + values[count - 1] < twice ? [first, twice - first] : [twice - last, last];
}

/** Counts by inertia where the pairs claim to be complete. `errors` bound their values. */
export async function checkByInertia(
  context: Context,
  problem: FactorableProblem,
  query: ValueQuery,
  pairs: Pairs,
  errors: Float64Array,
): Promise<{ enclosure?: Enclosure; mismatch?: string }> {
  const { values, sizes } = pairs;
  if (query.kind !== 'interval' && pairs.count === 0) return {};
  const margins = errors.map((error, k) => 2 * error + 4 * END_TOLERANCE * sizes[k]);
  const compare = async (low: number, high: number, held: number): Promise<string | undefined> => {
    const count = low <= high ? await countIn(context, problem, { kind: 'interval', low, high }) : 0;
    return count > held
      ? `Inertia counts ${count} eigenvalues in [${low}, ${high}], but ${held} were found.`
      : undefined;
  };
  if (query.kind !== 'interval') {
    const wider = claimedRange(
      query,
      pairs,
      margins.map((margin) => -CLEARANCE * margin),
    );
    const isAround = wider[0] < values[0] && wider[1] > values[pairs.count - 1];
    if (isAround && (await compare(...wider, pairs.count)) === undefined) return { enclosure: wider };
  }
  // A count by rank may cut a level, so the range stops short of that.
  let [low, high] = claimedRange(query, pairs, margins);
  const outermost = query.kind === 'interval' ? await compare(low, high, pairs.count) : undefined;
  // A value that may lie on either side of an end could stand in for one that is missing, so the end passes it by.
  const [given, order] = [[low, high], [...values.keys()]];
  for (const k of order) if (Math.abs(values[k] - low) < margins[k] / 2) low = values[k] + margins[k];
  for (const k of order.reverse()) if (Math.abs(values[k] - high) < margins[k] / 2) high = values[k] - margins[k];
  const isCounted = query.kind === 'interval' && low === given[0] && high === given[1];
  const held = values.filter((value) => value >= low && value <= high).length;
  const mismatch = outermost ?? (isCounted ? undefined : await compare(low, high, held));
  return { enclosure: [low, high], mismatch };
}
