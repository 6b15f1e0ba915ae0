import { Block } from '../native/block';
import type { Context } from '../native/context';
import {
  add,
  addProduct,
  adjoint,
  columnNorms,
  copyOf,
  diagonalMatrix,
  joinColumns,
  product,
} from '../native/dense-kernels';
import { ResolventError } from '../native/errors';
import { imageOf, measure, Outcome, Pairs, Slot, STALLED } from './pairs';
import type { EigenProblem } from './problem';

const ORTHOGONAL = 1e-13;
/** Two eigenvectors that overlap this much are one, found twice. */
const DOUBLED = 0.3;

/**
 * Joins the pairs of ascending slices. Vectors from two sides of a cut overlap by their residuals over their distance;
 * X ← X(I − E/2), for X*BX = I + E, removes that with the least change.
 */
export async function mergeSlices(context: Context, problem: EigenProblem, parts: readonly Pairs[]): Promise<Pairs> {
  if (parts.length <= 1) return parts[0]?.retain() ?? Pairs.empty(problem);
  using x = new Slot(
    await joinColumns(
      context,
      parts.map(({ vectors }) => vectors),
    ),
  );
  using identity = await diagonalMatrix(context, new Float64Array(x.value.cols).fill(1), problem.isComplex);
  for (let [step, size] = [0, 1]; step < 6 && size * size > ORTHOGONAL; step++) {
    using images = await imageOf(context, problem, x.value);
    using defect = await product(context, adjoint(x.value), images);
    await add(context, defect, identity, -1);
    size = (await columnNorms(context, defect)).reduce((a, b) => Math.max(a, b), 0);
    if (size > DOUBLED) {
      throw new ResolventError('COUNT_MISMATCH', 'Two slices found the same eigenvector. Tighten the tolerance.');
    }
    if (size <= ORTHOGONAL) break;
    using before = await copyOf(context, x.value);
    await addProduct(context, x.value, before, defect, -0.5);
  }
  const vectors = x.value;
  x.value = Block.create(0, 0, false);
  return await measure(context, problem, vectors);
}

export async function mergeOutcomes(
  context: Context,
  problem: EigenProblem,
  outcomes: readonly Outcome[],
  tolerance: number,
): Promise<Outcome> {
  const pairs = await mergeSlices(
    context,
    problem,
    outcomes.map((outcome) => outcome.pairs),
  );
  const failure = outcomes.find((outcome) => outcome.failure)?.failure;
  return new Outcome(pairs, failure ?? (pairs.worstResidual > tolerance ? STALLED : undefined));
}
