// Inside a spectrum, a search space has ghosts: Ritz pairs that mix states from far on either side. A ghost with nearly
// the value of a state spoils that state's Ritz vector, by its own residual over their distance. This takes it out again.
import { indicesWhere, pick } from '../../eigen/core/pairs';
import { type Approximations, orthonormalInOrder, type SearchSpace } from '../../eigen/core/search-space';
import { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { hermitianEigen } from '../../native/kernels/decompositions';
import { addProduct, adjoint, product, scaleColumns, selectColumns } from '../../native/kernels/dense';

/** A ghost's backward error is about 0.1. */
const GHOSTLY = 1e-3;
/** Of the largest eigenvalue of a Gram matrix. */
const RESOLVED = 1e-8;

/** The c that minimises ‖a·c − b‖. */
async function leastSquares(context: Context, a: Block, b: Block): Promise<Block> {
  using gram = await product(context, adjoint(a), a);
  using u = Block.like(gram);
  const squares = await hermitianEigen(context, u, gram);
  using along = await product(context, adjoint(a), b);
  using rotated = await product(context, adjoint(u), along);
  const inverses = squares.map((square) => (square > RESOLVED * squares[squares.length - 1] ? 1 / square : 0));
  await scaleColumns(context, u, u, inverses);
  return await product(context, u, rotated);
}

/** The Ritz pairs whose values are `wanted`: only the states among them if there are `enough`, and else all. */
export async function ritzStates(
  space: SearchSpace,
  wanted: (value: number) => boolean,
  enough: number,
): Promise<Approximations> {
  const { context } = space;
  using all = Block.create(space.size, space.size, space.problem.isComplex);
  const values = await space.ritzValues(all);
  const chosen = indicesWhere(values, wanted);
  using coordinates = await selectColumns(context, all, chosen);
  const raw = await space.approximations(coordinates, pick(values, chosen));
  const [states, ghosts] = [true, false].map((isState) =>
    indicesWhere(raw.backwardErrors, (error) => error < GHOSTLY === isState),
  );
  if (ghosts.length === 0 || states.length < Math.max(1, enough)) return raw;
  using spoiled = raw;
  using ofStates = await selectColumns(context, spoiled.residualVectors, states);
  using ofGhosts = await selectColumns(context, spoiled.residualVectors, ghosts);
  using shares = await leastSquares(context, ofGhosts, ofStates);
  using x = await selectColumns(context, coordinates, states);
  using y = await selectColumns(context, coordinates, ghosts);
  await addProduct(context, x, y, shares, -1);
  using cleaned = await orthonormalInOrder(context, [x]);
  return await space.approximations(cleaned, await space.ritzValues(cleaned, true));
}
