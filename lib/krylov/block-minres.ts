// The minimal residual over a block Krylov space of a Hermitian A, with a short recurrence (Orthodir). The directions P
// are kept so that their images Q = AP are orthonormal; then X += P·Q*R and R −= Q·Q*R.
import { Block } from '../native/block';
import type { Context } from '../native/context';
import { cholesky } from '../native/kernels/decompositions';
import {
  addProduct,
  adjoint,
  assign,
  assignProduct,
  columnNorms,
  fillZero,
  product,
  zeros,
} from '../native/kernels/dense';
import { Basis, type LinearMap } from './basis';

const STEPS_BETWEEN_CHECKS = 4;

/** x ≈ A⁻¹b. Stops when each column's relative residual is within its tolerance, at a breakdown, or after `steps`. */
export async function blockMinres(
  context: Context,
  apply: LinearMap,
  x: Block,
  b: Block,
  { tolerances, steps }: { readonly tolerances: ArrayLike<number>; readonly steps: number },
): Promise<void> {
  const { rows: n, cols: k, isComplex } = b;
  const [upper, lower] = [(pair: Block): Block => pair.rowRange(0, n), (pair: Block): Block => pair.rowRange(n, 2 * n)];
  // Each of these holds a block above its image: [P; Q] for the last two steps, the next pair, and [−X; R].
  using recent = await zeros(context, 2 * n, 2 * k, isComplex);
  using next = Block.create(2 * n, k, isComplex);
  using state = Block.like(next);
  using triangle = Block.create(k, k, isComplex);
  using inverse = Block.like(triangle);
  await fillZero(context, upper(state));
  await assign(context, lower(state), b);
  await assign(context, lower(next), b);
  using start = new Basis(context, { size: n, isComplex }, k);
  await start.extend(lower(next));
  await assign(context, upper(next), start.vectors());
  const goals = (await columnNorms(context, b)).map((norm, j) => norm * tolerances[j]);
  for (let step = 1; step <= steps; step++) {
    await apply(lower(next), upper(next));
    using components = await product(context, adjoint(lower(recent)), lower(next));
    await addProduct(context, next, recent, components, -1);
    using gram = await product(context, adjoint(lower(next)), lower(next));
    if (!(await cholesky(context, triangle, inverse, gram))) break;
    const newest = recent.columnRange((step % 2) * k, (step % 2) * k + k);
    await assignProduct(context, newest, next, inverse);
    using shares = await product(context, adjoint(lower(newest)), lower(state));
    if (!(await columnNorms(context, shares)).every(Number.isFinite)) break;
    await addProduct(context, state, newest, shares, -1);
    const isDue = step % STEPS_BETWEEN_CHECKS === 0;
    if (isDue && (await columnNorms(context, lower(state))).every((norm, j) => norm <= goals[j])) break;
    await assign(context, upper(next), lower(newest));
  }
  await assign(context, x, upper(state), -1);
}
