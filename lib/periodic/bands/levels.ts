// What is asked of each k-point, and what it gives.
import { EIGEN_METHODS, type EigenMethod } from '../../eigen/auto/choice';
import { checkQuery, type Query, type Selection } from '../../eigen/core/query';
import type { Completeness } from '../../eigen/methods';
import { badFile } from '../../io/source';
import { Block } from '../../native/block';

/** Plain data, unless it selects by a function. */
export interface BandRequest {
  /** Empty for all bands. */
  readonly selection: Selection;
  /** 'dense' diagonalises many k in one call. With any other, each k is a pencil of its own. */
  readonly method: EigenMethod | 'auto';
  readonly tolerance: number;
  readonly overlapThreshold?: number;
}

/** Undefined for all bands. */
export function queryOf({ selection }: Pick<BandRequest, 'selection'>, size: number): Query | undefined {
  return Object.values(selection).every((value) => value === undefined) ? undefined : checkQuery(selection, size);
}

/** The bands at one k. */
export interface Levels {
  readonly values: Float64Array;
  readonly errors: Float64Array;
  /** The index of the first among all bands. */
  readonly first: number;
  /** The directions of S(k) that the threshold removed. */
  readonly dropped: number;
  /** Whether `eigenpairs` would have warned that S(k) is nearly singular. */
  readonly isFragile: boolean;
  readonly method: EigenMethod;
  readonly completeness: Completeness;
}

/** From the strongest. */
export const COMPLETENESS: readonly Completeness[] = ['full-spectrum', 'inertia', 'unchecked'];
const HEAD = 6;

/** One row: for each k, the count and the five facts, then the values, then the errors. */
export function packLevels(all: readonly Levels[]): Block {
  const data = new Float64Array(all.reduce((sum, { values }) => sum + HEAD + 2 * values.length, 0));
  let at = 0;
  for (const { values, errors, first, dropped, isFragile, method, completeness } of all) {
    const named = [(EIGEN_METHODS as readonly string[]).indexOf(method), COMPLETENESS.indexOf(completeness)];
    data.set([values.length, first, dropped, Number(isFragile), named[0], named[1]], at);
    data.set(values, at + HEAD);
    data.set(errors, at + HEAD + values.length);
    at += HEAD + 2 * values.length;
  }
  return Block.fromRows({ rows: 1, cols: data.length, isComplex: false }, data);
}

export function unpackLevels(block: Block | undefined, points: number): Levels[] {
  const [data, all]: [Float64Array, Levels[]] = [block?.read() ?? new Float64Array(0), []];
  let at = 0;
  while (at < data.length) {
    const [count, start] = [data[at], at + HEAD];
    const [method, completeness] = [EIGEN_METHODS[data[at + 4]], COMPLETENESS[data[at + 5]]];
    if (!(Number.isInteger(count) && count >= 0 && method && completeness)) break;
    all.push({
      values: data.subarray(start, start + count),
      errors: data.subarray(start + count, start + 2 * count),
      first: data[at + 1],
      dropped: data[at + 2],
      isFragile: data[at + 3] !== 0,
      method,
      completeness,
    });
    at = start + 2 * count;
  }
  if (at !== data.length || all.length !== points) throw badFile('it does not hold the bands of its k-points');
  return all;
}
