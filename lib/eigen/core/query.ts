// Which eigenpairs are wanted.
import { checkFinite, checkInteger, checkInterval, checkOptional, rangeError } from '../../matrix/arguments';
import { type DenseInput, type DenseMatrix, download, uploadColumns } from '../../matrix/dense';
import type { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { columnNorms } from '../../native/kernels/dense';
import { Sparse } from '../../native/kernels/sparse';
import { realDots } from '../../native/kernels/stack';
import { END_TOLERANCE, NUDGES } from '../../pencil/spectrum/inertia-count';
import { type Measures, sizeToward } from './measures';
import { indicesWhere, type Pairs, pick, ranking } from './pairs';
import { type EigenProblem, sizeAt } from './problem';

/** The higher the score of a pair, the more it is wanted. */
export type SelectionRule = (value: number, vector: DenseMatrix) => number | Promise<number>;

export interface Selection {
  /** Closed. Beside `localized` or `select`, it confines the search. */
  readonly interval?: readonly [number, number];
  /** Every eigenvalue up to this one. */
  readonly below?: number;
  readonly lowest?: number;
  readonly highest?: number;
  /** The `count` eigenvalues nearest this energy. */
  readonly near?: number;
  /** Weights wᵢ ≥ 0: the `count` states with the largest Σ wᵢ|xᵢ|² / Σ|xᵢ|². */
  readonly localized?: DenseInput;
  /** The `count` pairs with the highest scores. */
  readonly select?: SelectionRule;
  readonly count?: number;
}

export const SELECTION_KEYS = [
  'interval',
  'below',
  'lowest',
  'highest',
  'near',
  'localized',
  'select',
  'count',
] as const;

export interface IntervalQuery {
  readonly kind: 'interval';
  readonly low: number;
  readonly high: number;
}

export interface ScoredQuery {
  readonly kind: 'scored';
  readonly count: number;
  readonly window?: IntervalQuery;
  readonly rule: SelectionRule | Float64Array;
}

/** By eigenvalue alone. Plain data. */
export type ValueQuery =
  | IntervalQuery
  | { readonly kind: 'lowest'; readonly count: number }
  | { readonly kind: 'highest'; readonly count: number }
  | { readonly kind: 'near'; readonly energy: number; readonly count: number };

export type Query = ValueQuery | ScoredQuery;

export function intervalQuery(interval: unknown, name = 'interval'): IntervalQuery {
  const [low, high] = checkInterval(interval, name);
  return { kind: 'interval', low, high };
}

function checkWeights(value: unknown, size: number): Float64Array {
  using columns = uploadColumns(value, 'localized', size);
  if (columns.rows !== 1 || columns.isComplex)
    throw new RangeError('Expected one real column of weights for localized.');
  const weights = columns.read();
  const bad = weights.findIndex((weight) => weight < 0);
  if (bad >= 0) throw rangeError('a weight of 0 or more', `localized[${bad}]`, weights[bad]);
  if (weights.every((weight) => weight === 0)) throw new RangeError('Every weight in localized is zero.');
  return weights;
}

export function checkQuery(selection: Selection, size: number): Query {
  const { interval, below, lowest, highest, near, localized, select, count } = selection;
  const isScored = localized !== undefined || select !== undefined;
  const given = SELECTION_KEYS.filter(
    (key) => selection[key] !== undefined && key !== 'count' && !(isScored && key === 'interval'),
  );
  if (given.length !== 1) {
    const received = given.length === 0 ? 'none' : given.join(' and ');
    throw new TypeError(
      `Expected one of interval, below, lowest, highest, near, localized and select, received ${received}.`,
    );
  }
  if (near === undefined && !isScored && count !== undefined) {
    throw new TypeError(`"count" goes with near, localized or select, not with ${given[0]}.`);
  }
  if (isScored) {
    checkOptional(select, 'function', 'select');
    const window = interval === undefined ? undefined : intervalQuery(interval);
    return {
      kind: 'scored',
      count: checkInteger(count, 'count', 0, size),
      window,
      rule: select ?? checkWeights(localized, size),
    };
  }
  if (near !== undefined) {
    return { kind: 'near', energy: checkFinite(near, 'near'), count: checkInteger(count, 'count', 0, size) };
  }
  if (lowest !== undefined) return { kind: 'lowest', count: checkInteger(lowest, 'lowest', 0, size) };
  if (highest !== undefined) return { kind: 'highest', count: checkInteger(highest, 'highest', 0, size) };
  return below === undefined
    ? intervalQuery(interval)
    : { kind: 'interval', low: -Infinity, high: checkFinite(below, 'below') };
}

/** The interval with a margin, for a search that has no vectors yet. */
export function closure(problem: EigenProblem, { low, high }: IntervalQuery): [number, number] {
  return [low - END_TOLERANCE * sizeAt(problem, low), high + END_TOLERANCE * sizeAt(problem, high)];
}

/** The error of a value is about the square of its backward error over a gap, taken as this share of its size. */
const TYPICAL_GAP = 1e-6;

/** A value is on an end that lies within its error and its rounding, as in a count. */
export function indicesInside(
  { overlapError }: Pick<EigenProblem, 'overlapError'>,
  { low, high }: IntervalQuery,
  pairs: Measures & Pick<Pairs, 'values'>,
): number[] {
  const { values, backwardErrors } = pairs;
  return indicesWhere(values, (value, k) => {
    const margin =
      sizeToward(pairs, k, low, high) *
      (1.25 * NUDGES[0] + overlapError + backwardErrors[k] * Math.min(1, backwardErrors[k] / TYPICAL_GAP));
    return (
      value + margin >= low - END_TOLERANCE * Math.abs(low) && value - margin <= high + END_TOLERANCE * Math.abs(high)
    );
  });
}

export async function scoresOf(
  context: Context,
  { frame }: EigenProblem,
  { rule }: ScoredQuery,
  values: Float64Array,
  working: Block,
): Promise<Float64Array> {
  using vectors = await frame.toCaller(context, working);
  if (rule instanceof Float64Array) {
    using weights = Sparse.diagonal(rule);
    using weighted = await weights.times(context, vectors);
    const lengths = await columnNorms(context, vectors);
    return (await realDots(context, vectors, weighted)).map((sum, j) => sum / lengths[j] ** 2);
  }
  const scores = new Float64Array(values.length);
  for (const [j, value] of values.entries()) {
    const score = await rule(value, await download(context, vectors.columnRange(j, j + 1)));
    scores[j] = Math.abs(score) === Infinity ? score : checkFinite(score, 'the result of select');
  }
  return scores;
}

const ascending = (values: Float64Array, indices: number[]): number[] =>
  indices.sort((j, k) => values[j] - values[k] || j - k);

/** The positions [from, to) of the wanted ones among ascending values. Distances from far away would all round alike. */
export function wantedRange(query: Exclude<ValueQuery, IntervalQuery>, values: Float64Array): [number, number] {
  const count = Math.min(query.count, values.length);
  let from = query.kind === 'highest' ? values.length - count : 0;
  if (query.kind === 'near') {
    while (from + count < values.length && query.energy - values[from] > values[from + count] - query.energy) from++;
  }
  return [from, from + count];
}

/** Which of the pairs are wanted, in ascending order. */
export async function choose(context: Context, problem: EigenProblem, query: Query, pairs: Pairs): Promise<number[]> {
  const { values } = pairs;
  if (query.kind === 'interval') return ascending(values, indicesInside(problem, query, pairs));
  const order = ranking(values);
  if (query.kind !== 'scored') return order.slice(...wantedRange(query, pick(values, order)));
  const inside = query.window ? indicesInside(problem, query.window, pairs) : order;
  using candidates = await pairs.select(context, inside);
  const scores = await scoresOf(context, problem, query, candidates.values, candidates.vectors);
  return ascending(
    values,
    ranking(scores.map((score) => -score))
      .slice(0, query.count)
      .map((j) => inside[j]),
  );
}
