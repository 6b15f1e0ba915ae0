// Dense decompositions and transforms, by LAPACK and FFTW.
import { type Asymmetry, callAddon, type MeasuredPairs, Pairing, type Wanted } from '../addon';
import type { Block } from '../block';
import type { Context } from '../context';

/** LAPACK's work space of 2n² must fit a 32-bit integer. */
export const LARGEST_DENSE = 30_000;

/** r = the triangle of x = Qr, so that ‖xc‖ = ‖rc‖ without the squared conditioning of a Gram matrix. */
export function triangularFactor(context: Context, r: Block, x: Block): Promise<void> {
  return context.call('triangularFactor', x, r);
}

/** With a = r*r: r and its inverse. False if a is not positive definite. */
export async function cholesky(context: Context, r: Block, inverse: Block, a: Block): Promise<boolean> {
  return (await context.call('cholesky', a, r, inverse)) === 1;
}

/** Eigenvalues of the Hermitian a, alone or paired with b, ascending. Only the lower triangles are read. */
export function hermitianEigen(
  context: Context,
  vectors: Block,
  a: Block,
  b?: Block,
  pairing = Pairing.Pencil,
): Promise<Float64Array> {
  return context.call('hermitianEigen', a, b, pairing, vectors);
}

/** target = (A + A*)/2, from the columns of A end to end. */
export function hermitianPart(target: Block, columns: Float64Array): Asymmetry {
  return callAddon((addon) => addon.hermitianPart(columns, target));
}

/** Some eigenpairs with their measures, from both triangles. Undefined for matrices that need more care. */
export function measuredPairs(
  context: Context,
  a: Block,
  b: Block | undefined,
  pairing: Pairing,
  { low, high, count }: Wanted,
): Promise<MeasuredPairs | undefined> {
  return context.call('measuredPairs', a, b, pairing, low, high, count);
}

/** Eigenvalues, ascending, from the diagonal of a and the `width` below it. */
export function bandValues(context: Context, a: Block, width: number): Promise<Float64Array> {
  return context.call('bandValues', a, width);
}

/** The moduli of the eigenvalues of any pencil. A real one gets real vectors that span the eigenvectors. */
export function generalEigen(context: Context, vectors: Block, a: Block, b: Block): Promise<Float64Array> {
  return context.call('generalEigen', a, b, vectors);
}

/** The discrete cosine transform of the first kind, by FFTW. */
export function cosineTransform(context: Context, x: Float64Array): Promise<Float64Array> {
  return context.call('cosineTransform', x);
}
