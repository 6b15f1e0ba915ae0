// Eigenpairs with their occupations, and their part of the density matrices.

import { evaluateRational, type RealRational } from '../../approx/rational';
import type { Pairs } from '../../eigen/core/pairs';
import type { ValueQuery } from '../../eigen/core/query';
import { type Solved, solveEigenproblem } from '../../eigen/methods';
import { symmetrized } from '../../matrix/hermitian';
import { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { ResolventError } from '../../native/errors';
import { scaleColumns } from '../../native/kernels/dense';
import { sampleProduct } from '../../native/kernels/density';
import type { Sparse } from '../../native/kernels/sparse';
import type { MatrixPencil } from '../../pencil/matrix-pencil';
import { type Filled, type Filling, fillLevels, mergeLevels, type Surroundings } from './filling';

/** Both find every eigenvalue that is asked for. */
export type StateSolver = 'dense' | 'shift-invert';

export interface OccupiedStates {
  readonly pairs: Pairs;
  /** Of each pair. */
  readonly occupations: readonly number[];
}

/** An eigenvector errs by its residual over a gap, so those that enter a density are taken further than its tolerance. */
export const vectorTolerance = ({ tolerance }: Filling): number => Math.min(1e-9, Math.max(1e-13, tolerance / 1000));

/** All the eigenpairs that are asked for. */
export async function findStates(
  context: Context,
  pencil: MatrixPencil,
  query: ValueQuery,
  tolerance: number,
  method: StateSolver,
): Promise<Solved> {
  const solved = await solveEigenproblem(context, pencil, { query, method, settings: { tolerance } });
  const { failure } = solved;
  if (failure === undefined) return solved;
  solved[Symbol.dispose]();
  throw new ResolventError('NOT_CONVERGED', `The eigenpairs that the density needs could not be found. ${failure}`);
}

/** As `fillLevels`, with an occupation for each pair. */
export function fillStates({ pairs, errors }: Solved, around: Surroundings, filling: Filling): Filled & OccupiedStates {
  const levels = mergeLevels(pairs.values, errors);
  const filled = fillLevels(levels, around, filling);
  const occupations = levels.flatMap(({ count }, k) => new Array<number>(count).fill(filled.occupations[k]));
  return { ...filled, pairs, occupations };
}

/** The weights of xx* in P and in E, less what the poles have given them. */
export function weightsOf(
  { pairs, occupations }: OccupiedStates,
  spin: number,
  given?: readonly RealRational[],
): number[][] {
  return [0, 1].map((power) =>
    occupations.map(
      (f, k) => spin * (f * pairs.values[k] ** power - (given ? evaluateRational(given[power], pairs.values[k]) : 0)),
    ),
  );
}

/** Σ weight · xx* over the leading columns, on a pattern. */
export async function sumOfProjectors(
  context: Context,
  pattern: Sparse,
  vectors: Block,
  weights: readonly number[],
): Promise<Sparse> {
  const used = vectors.columnRange(0, weights.findLastIndex((weight) => weight !== 0) + 1);
  using weighted = Block.like(used);
  await scaleColumns(context, weighted, used, weights.slice(0, used.cols));
  using sampled = await sampleProduct(context, pattern, weighted, used);
  return await symmetrized(context, sampled, true);
}
