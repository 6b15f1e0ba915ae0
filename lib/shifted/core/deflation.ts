// Occupied states as explicit vectors, as in the paper: for pencils that are not factored, or when the caller has them.

import { imageOf, type Pairs, rayleighRitz } from '../../eigen/core/pairs';
import { pencilProblem } from '../../eigen/core/problem';
import type { ValueQuery } from '../../eigen/core/query';
import { solveEigenproblem } from '../../eigen/methods';
import { Basis, removeAlong } from '../../krylov/basis';
import type { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { ResolventError } from '../../native/errors';
import { hermitianEigen } from '../../native/kernels/decompositions';
import { adjoint, product } from '../../native/kernels/dense';
import { Shared } from '../../native/ownership';
import type { OperatorPencil } from '../../pencil/operator-pencil';
import { largest } from './solution-space';

/** Which states are projected out of the right-hand sides. */
export interface ProjectedStates {
  /** The number of lowest states. */
  readonly occupied?: number;
  /** The last occupied eigenvalue and the first unoccupied one, if known; it saves the search. */
  readonly gap?: readonly [number, number];
}

/** Enough to place a pole by. */
const ROUGH = 1e-6;
/** About a hundred roundings, which the eigensolvers still reach. */
const FINEST = 2e-14;

async function lowestStates(
  context: Context,
  pencil: OperatorPencil,
  query: ValueQuery,
  tolerance: number,
  start?: Block,
): Promise<Pairs> {
  using solved = await solveEigenproblem(context, pencil, { query, method: 'auto', settings: { tolerance }, start });
  const problem = solved.failure ?? solved.mismatch;
  if (problem === undefined) return solved.pairs.retain();
  throw new ResolventError(
    'NOT_CONVERGED',
    `The lowest states could not be found. ${problem} Or give occupiedVectors and gap.`,
  );
}

/** The last of the `count` lowest eigenvalues, less its error. */
export async function boundOnEigenvalue(
  context: Context,
  pencil: OperatorPencil,
  count: number,
  start?: Block,
): Promise<number> {
  using pairs = await lowestStates(context, pencil, { kind: 'lowest', count }, ROUGH, start);
  return lastLessError(pairs);
}

function lastLessError({ values, backwardErrors, sizes, count }: Pairs): number {
  return values[count - 1] - 2 * backwardErrors[count - 1] * sizes[count - 1];
}

async function givenStates(context: Context, pencil: OperatorPencil, vectors: Block): Promise<Pairs> {
  using basis = new Basis(context, pencil.space(context), vectors.cols);
  using coefficients = await basis.append(vectors);
  using gram = await product(context, coefficients, adjoint(coefficients));
  const squares = await hermitianEigen(context, gram, gram);
  if (!(squares[0] > 1e-14 * squares[squares.length - 1])) {
    throw new RangeError('The columns of occupiedVectors are linearly dependent.');
  }
  return await rayleighRitz(context, pencilProblem(pencil), basis.vectors());
}

export class Deflation extends Shared {
  private constructor(
    readonly pairs: Pairs,
    /** S times the vectors. */
    private readonly images: Block,
    readonly gap: readonly [number, number],
  ) {
    super();
    this.parts.hold(pairs.retain());
    this.parts.hold(images);
  }

  /** From the caller's vectors, which it overwrites, or computed accurately enough for solves to `tolerance`. */
  static async of(
    context: Context,
    pencil: OperatorPencil,
    { occupied, gap }: ProjectedStates,
    tolerance: number,
    vectors?: Block,
  ): Promise<Deflation> {
    const finish = async (pairs: Pairs, lumo: number): Promise<Deflation> => {
      const homo = pairs.values[pairs.count - 1] ?? gap?.[0];
      if (lumo - homo > 1e-10 * pencil.weights.sizeAt(homo) && pairs.count < pencil.size) {
        return new Deflation(pairs, await imageOf(context, pencilProblem(pencil), pairs.vectors), [homo, lumo]);
      }
      throw new ResolventError(
        'NO_GAP',
        `There is no gap after ${pairs.count} states: the last is at ${homo.toPrecision(9)}, and the next at ` +
          `${lumo.toPrecision(9)}. They must be the lowest states, and must not cut a degenerate level.`,
      );
    };
    if (vectors !== undefined) {
      using pairs = await givenStates(context, pencil, vectors);
      return await finish(
        pairs,
        gap?.[1] ?? (await boundOnEigenvalue(context, pencil, pairs.count + 1, pairs.vectors)),
      );
    }
    // A relative residual η in vectors of size ω leaves about ηω/gap in a solve. No vector is larger than the heaviest row.
    const accuracyFor = ([homo, lumo]: readonly number[], size = pencil.weights.most): number =>
      Math.max(FINEST, Math.min(ROUGH, (tolerance * Math.min((lumo - homo) / size, 1)) / 4));
    // After the last finite eigenvalue there is none to compute, and the given gap stands in.
    if (gap !== undefined && (occupied === undefined || occupied === pencil.finite[1].count)) {
      const query: ValueQuery =
        occupied === undefined
          ? { kind: 'interval', low: -Infinity, high: (gap[0] + gap[1]) / 2 }
          : { kind: 'lowest', count: occupied };
      using pairs = await lowestStates(context, pencil, query, accuracyFor(gap));
      return await finish(pairs, gap[1]);
    }
    const count = occupied ?? 0;
    // Only with a preconditioner can a rough solution be taken further.
    const first = pencil.preconditioner ? ROUGH : accuracyFor(gap ?? [0, 1e-3 * pencil.weights.most]);
    using rough = await lowestStates(context, pencil, { kind: 'lowest', count: count + 1 }, first);
    const lumo = lastLessError(rough);
    const accuracy = accuracyFor([rough.values[count - 1] ?? -Infinity, lumo], largest(rough.sizes));
    using kept = await rough.select(context, [...Array(count).keys()]);
    const isEnough = kept.worstMisfit <= accuracy || lumo <= kept.values[count - 1];
    using pairs = isEnough
      ? kept.retain()
      : await lowestStates(context, pencil, { kind: 'lowest', count }, accuracy, rough.vectors);
    return await finish(pairs, lumo);
  }

  /** b ← Qb = b − SΨΨ*b. */
  projectRhs(context: Context, b: Block): Promise<void> {
    return removeAlong(context, b, this.images, this.pairs.vectors);
  }

  /** u ← Q*u = u − ΨΨ*Su. */
  projectSolution(context: Context, u: Block): Promise<void> {
    return removeAlong(context, u, this.pairs.vectors, this.images);
  }
}
