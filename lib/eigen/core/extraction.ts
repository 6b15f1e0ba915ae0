// Orders a search space by how well its directions serve the target.
import { Block } from '../../native/block';
import { generalEigen, hermitianEigen, triangularFactor } from '../../native/kernels/decompositions';
import { add, adjoint, assign, columnNorms, joinColumns, product, selectColumns } from '../../native/kernels/dense';
import { ranking } from './pairs';
import { closure, type ScoredQuery, scoresOf } from './query';
import { orthonormalInOrder, type SearchSpace } from './search-space';

export interface Extraction extends Disposable {
  /** Orthonormal and square, the best direction first. */
  readonly coordinates: Block;
  /** The Ritz values of the leading ones. */
  readonly values: Float64Array;
  /** Where the selection is by score: those of the leading ones. */
  readonly scores?: Float64Array;
}

const owning = (coordinates: Block, values: Float64Array, scores?: Float64Array): Extraction => ({
  coordinates,
  values,
  scores,
  [Symbol.dispose]: () => coordinates[Symbol.dispose](),
});

export async function lowestFirst(space: SearchSpace, leading: number): Promise<Extraction> {
  const coordinates = Block.create(space.size, space.size, space.problem.isComplex);
  return owning(coordinates, (await space.ritzValues(coordinates)).slice(0, leading));
}

export async function highestFirst(space: SearchSpace, leading: number): Promise<Extraction> {
  using ritz = await lowestFirst(space, space.size);
  const order = [...ritz.values.keys()].reverse();
  return owning(
    await selectColumns(space.context, ritz.coordinates, order),
    ritz.values.toReversed().slice(0, leading),
  );
}

/** Outside the window a score is −∞, and the nearer a value is to the window the earlier it comes. */
export async function bestScoreFirst(space: SearchSpace, leading: number, query: ScoredQuery): Promise<Extraction> {
  const { context, problem } = space;
  using ritz = await lowestFirst(space, space.size);
  using vectors = await product(context, space.vectors, ritz.coordinates);
  const [low, high] = query.window ? closure(problem, query.window) : [-Infinity, Infinity];
  const outside = ritz.values.map((value) => Math.max(low - value, value - high, 0));
  const scores = (await scoresOf(context, problem, query, ritz.values, vectors)).map((score, k) =>
    outside[k] > 0 ? -Infinity : score,
  );
  const order = ranking(scores.map((score) => -score)).sort((j, k) => outside[j] - outside[k]);
  const first = (list: Float64Array): Float64Array => Float64Array.from(order.slice(0, leading), (k) => list[k]);
  return owning(await selectColumns(context, ritz.coordinates, order), first(ritz.values), first(scores));
}

/**
 * Harmonic extraction: with W = (H − τS)V = QR, the pencil (R, Q*SV) has the distances from τ as eigenvalues.
 * Orthonormalising its vectors in order gives the Schur vectors, and the leading ones are then resolved by
 * Rayleigh-Ritz, whose values are the better.
 */
export async function nearestFirst(
  space: SearchSpace,
  leading: number,
  kept: number,
  energy: number,
): Promise<Extraction> {
  const { context, problem, size } = space;
  using both = await joinColumns(context, [space.products, space.images]);
  await add(context, both.columnRange(0, size), space.images, -energy);
  using triangle = Block.create(2 * size, 2 * size, problem.isComplex);
  await triangularFactor(context, triangle, both);
  const [r, coupling] = [0, size].map((left) => triangle.rowRange(0, size).columnRange(left, left + size));
  using vectors = Block.like(r);
  const distances = (await generalEigen(context, vectors, r, coupling)).map((distance) =>
    Number.isNaN(distance) ? 0 : distance,
  );
  const order = ranking(distances);

  // Harmonic values miss an eigenvalue at τ itself. The least singular vector of W finds it.
  using singular = await product(context, adjoint(r), r);
  await hermitianEigen(context, singular, singular);
  const refined = singular.columnRange(0, 1);
  using image = await product(context, r, refined);
  using mass = await product(context, triangle.columnRange(size, 2 * size), refined);
  const isMissed =
    (await columnNorms(context, image))[0] < 0.3 * distances[order[0]] * (await columnNorms(context, mass))[0];
  using sorted = await selectColumns(context, vectors, isMissed ? [0, ...order.slice(0, -1)] : order);
  if (isMissed) await assign(context, sorted.columnRange(0, 1), refined);

  const ends = [0, leading, kept, size].map((end) => Math.min(end, size));
  const coordinates = await orthonormalInOrder(
    context,
    ends.slice(1).map((end, k) => sorted.columnRange(ends[k], end)),
  );
  return owning(coordinates, await space.ritzValues(coordinates.columnRange(0, ends[1]), true));
}
