// Elements of G(z) from a factorization at each shift. With A = H − zS, x = A⁻¹b, its residual r, and y = A⁻*c,
//
//     c*G(z)b = −(c*x + y*r),    to within |y|ᵀ(|r| + γ|A||x|).
//
// The bound goes entry by entry, so it holds its own beside a tiny element, a penalty, or a badly scaled basis.
import { formatComplex, modulus } from '../../approx/complex';
import { type Complex, Into, Op } from '../../native/addon';
import { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { hasCode, ResolventError } from '../../native/errors';
import {
  add,
  addProduct,
  adjoint,
  assign,
  columnNorms,
  conjugated,
  copyOf,
  filled,
  product,
  transposed,
} from '../../native/kernels/dense';
import { moduli, mullikenDiagonal } from '../../native/kernels/green';
import type { Sparse } from '../../native/kernels/sparse';
import { Scope } from '../../native/ownership';
import type { MatrixPencil } from '../../pencil/matrix-pencil';
import { largest } from '../../shifted/core/solution-space';
import type { Elements, Sample } from './samples';

/** γ. The roundings of a row's terms have random signs, so their number does not enter. */
const ROUNDING = 2 * Number.EPSILON;
const BACKWARD_ERROR_GOAL = 1e-15;

export function onEigenvalue(z: Complex): ResolventError {
  return new ResolventError(
    'SINGULAR',
    `The shift ${formatComplex(z)} lies on an eigenvalue, to working precision, where G(z) has a pole. Give it ` +
      `${z.im === 0 ? 'an' : 'a larger'} imaginary part, or move it off the spectrum.`,
  );
}

async function moduliOf(context: Context, matrix: Sparse): Promise<Sparse> {
  using values = await matrix.values(context);
  using sizes = await moduli(context, values);
  return await matrix.withValues(context, sizes);
}

async function sampleAt(
  context: Context,
  pencil: MatrixPencil,
  [sizesOfH, sizesOfS]: readonly Sparse[],
  { right, left = right, isDiagonal }: Elements,
  z: Complex,
): Promise<Sample> {
  using scope = new Scope();
  const factor = scope.hold(await pencil.factor(context, z));
  const x = scope.hold(await factor.solved(context, right, { goal: BACKWARD_ERROR_GOAL }));
  const y = scope.hold(
    left === right && (z.im === 0 || !right.isComplex)
      ? await copyOf(context, z.im === 0 ? x : conjugated(x))
      : await factor.solved(context, left, { op: Op.Adjoint, goal: BACKWARD_ERROR_GOAL }),
  );
  const excess = scope.hold(Block.like(x));
  await pencil.applyShifted(context, excess, x, z);
  await add(context, excess, right, -1);
  const values = scope.hold(await product(context, adjoint(y), excess));
  await addProduct(context, values, adjoint(left), x, -1);

  const [sizesOfX, sizesOfY, slack] = await context.map([x, y, excess], async (block) =>
    scope.hold(await moduli(context, block)),
  );
  await sizesOfH.apply(context, slack, sizesOfX, ROUNDING, Into.Add);
  await sizesOfS.apply(context, slack, sizesOfX, ROUNDING * modulus(z), Into.Add);
  const wanted = (matrix: Block): Block => (isDiagonal ? matrix.diagonal() : matrix);
  const bounds = scope.hold(await product(context, transposed(sizesOfY), slack));
  return {
    values: scope.hold(await copyOf(context, transposed(wanted(values)), true)).read(),
    truncation: 0,
    rounding: largest(wanted(bounds).read()),
    scale: largest(await columnNorms(context, y)) * largest(await columnNorms(context, right)),
  };
}

/** `width` shifts at a time. */
export async function byFactors(
  context: Context,
  pencil: MatrixPencil,
  elements: Elements,
  shifts: readonly Complex[],
  width: number,
): Promise<Sample[]> {
  using h = await moduliOf(context, pencil.h);
  using s = await moduliOf(context, pencil.s);
  const sample = (z: Complex): Promise<Sample> =>
    sampleAt(context, pencil, [h, s], elements, z).catch((error: unknown) => {
      throw hasCode(error, 'SINGULAR') ? onEigenvalue(z) : error;
    });
  return await context.map(shifts, sample, { width, phase: 'shifts' });
}

/** For every orbital i, Σⱼ Re(ψⱼᵢ · conj (Sψⱼ)ᵢ) / (z − λⱼ), by selected inversion. z is not real. */
export async function orbitalGreen(
  context: Context,
  pencil: MatrixPencil,
  z: Complex,
  tolerance: number,
): Promise<Block> {
  using factor = await pencil.factor(context, z);
  const pattern = await pencil.pattern(context);
  using inverse = await factor.selectedInverse(context, pattern, tolerance);
  return await filled(await mullikenDiagonal(context, pencil.s, pattern, inverse), (g) => assign(context, g, g, -1));
}
