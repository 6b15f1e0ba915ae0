import { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { ResolventError } from '../../native/errors';
import {
  add,
  addProduct,
  adjoint,
  columnNorms,
  copyOf,
  diagonalMatrix,
  joinColumns,
  product,
} from '../../native/kernels/dense';
import { type Enclosure, imageOf, measure, Outcome, Pairs, Slot, STALLED } from './pairs';
import type { EigenProblem } from './problem';

const ORTHOGONAL = 1e-13;
/** Two eigenvectors that overlap this much are one, found twice. */
const DOUBLED = 0.3;

/**
 * Joins the pairs of ascending slices. Vectors from two sides of a cut overlap by their residuals over their distance;
 * X ← X(I − E/2), for X*BX = I + E, removes that with the least change. Of two pairs whose sizes differ, the larger
 * takes more of the change, since the smaller could not bear any of the other's vector.
 */
export async function mergeSlices(context: Context, problem: EigenProblem, parts: readonly Pairs[]): Promise<Pairs> {
  if (parts.length <= 1) return parts[0]?.retain() ?? Pairs.empty(problem);
  using x = new Slot(
    await joinColumns(
      context,
      parts.map(({ vectors }) => vectors),
    ),
  );
  const sizes = parts.flatMap((part) => Array.from(part.sizes, (size) => problem.weights.sizeAt(size)));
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
    const { cols, parts: doubles } = defect;
    const shareOf = (i: number, j: number): number => sizes[j] / (sizes[i] + sizes[j]);
    defect.write(
      defect
        .read()
        .map((entry, at) => entry * shareOf(Math.floor(at / doubles / cols), Math.floor(at / doubles) % cols)),
    );
    await addProduct(context, x.value, before, defect, -1);
  }
  const vectors = x.value;
  x.value = Block.create(0, 0, false);
  return await measure(context, problem, vectors, Float64Array.from(parts.flatMap(({ values }) => [...values])));
}

export async function mergeOutcomes(
  context: Context,
  problem: EigenProblem,
  outcomes: readonly Outcome[],
  tolerance: number,
  enclosure?: Enclosure,
): Promise<Outcome> {
  const pairs = await mergeSlices(
    context,
    problem,
    outcomes.map((outcome) => outcome.pairs),
  );
  const failure = outcomes.find((outcome) => outcome.failure)?.failure;
  return new Outcome(pairs, failure ?? (pairs.worstMisfit > tolerance ? STALLED : undefined), enclosure);
}
