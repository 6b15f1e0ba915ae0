// What Jacobi-Davidson is after, in one form for every query: the `count` pairs with the least keys, up to `limit`.
import { bestScoreFirst, type Extraction, highestFirst, lowestFirst, nearestFirst } from '../core/extraction';
import type { EigenProblem } from '../core/problem';
import { closure, type Query } from '../core/query';
import type { SearchSpace } from '../core/search-space';

export interface Target {
  readonly count: number;
  readonly limit: number;
  /** The reference energy of the paper, where there is one. */
  readonly energy?: number;
  /** Weights of localisation, scaled to at most 1. */
  readonly weights?: Float64Array;
  /** Whether the key moves no more than the value does, so that a residual bounds its error. */
  readonly isByValue: boolean;
  extract(space: SearchSpace, leading: number, kept: number): Promise<Extraction>;
  keysOf(extraction: Extraction): Float64Array;
}

function nearest(energy: number, count: number, limit: number): Target {
  return {
    count,
    limit,
    energy,
    isByValue: true,
    extract: (space, leading, kept) => nearestFirst(space, leading, kept, energy),
    keysOf: ({ values }) => values.map((value) => Math.abs(value - energy)),
  };
}

function lowest(count: number, limit: number): Target {
  return { count, limit, isByValue: true, extract: lowestFirst, keysOf: ({ values }) => values };
}

export function targetOf(problem: EigenProblem, query: Query): Target {
  if (query.kind === 'lowest') return lowest(query.count, Infinity);
  if (query.kind === 'highest') {
    return {
      ...lowest(query.count, Infinity),
      extract: highestFirst,
      keysOf: ({ values }) => values.map((value) => -value),
    };
  }
  if (query.kind === 'near') return nearest(query.energy, query.count, Infinity);
  if (query.kind === 'interval') {
    const [low, high] = closure(problem, query);
    const isFromBelow = high - low > 2 * problem.weights.most;
    return isFromBelow ? lowest(problem.size, high) : nearest((low + high) / 2, problem.size, (high - low) / 2);
  }
  const { rule } = query;
  const heaviest = rule instanceof Float64Array ? rule.reduce((a, b) => Math.max(a, b)) : 1;
  return {
    count: query.count,
    limit: Number.MAX_VALUE,
    weights:
      rule instanceof Float64Array && rule.length === problem.size
        ? rule.map((weight) => weight / heaviest)
        : undefined,
    isByValue: false,
    extract: (space, leading) => bestScoreFirst(space, leading, query),
    keysOf: ({ values, scores = values }) => scores.map((score) => -score),
  };
}
