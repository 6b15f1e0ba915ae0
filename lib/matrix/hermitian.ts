import { Mirror } from '../native/addon';
import type { Context } from '../native/context';
import { ResolventError, warn } from '../native/errors';
import { Sparse } from '../native/kernels/sparse';
import { mirrorTriangle } from '../native/kernels/stored';

/** Relative to the largest entry. */
export const ROUNDING = 16 * Number.EPSILON;
/** Relative to the rows of the entry, which may have come out of much larger terms. */
const LOCAL_ROUNDING = 1e-11;
/** Relative to the norm: what printing with five or six digits leaves. */
const PRINTED_DIGITS = 1e-5;

/** Matrices from files whose format cannot say that one triangle stands for both. */
export const withoutSymmetryFlag: WeakSet<object> = new WeakSet();

/** The triangle that a Hermitian job will mirror, if any. */
export function storedTriangle(matrix: Sparse): 'lower' | 'upper' | undefined {
  const { hasLower, hasUpper } = matrix.facts;
  if (hasLower === hasUpper || !withoutSymmetryFlag.has(matrix)) return undefined;
  return hasLower ? 'lower' : 'upper';
}

function isRounding({ rows, cols, facts }: Sparse, defect: number, balancedDefect: number): boolean {
  return rows === cols && defect <= ROUNDING * facts.largestEntry && balancedDefect <= LOCAL_ROUNDING;
}

export const isHermitian = (a: Sparse): boolean =>
  isRounding(a, a.facts.hermitianDefect, a.facts.balancedHermitianDefect);
/** A = Aᵀ, to rounding. */
export const isSymmetric = (a: Sparse): boolean =>
  isRounding(a, a.facts.symmetricDefect, a.facts.balancedSymmetricDefect);

/**
 * Passes a square matrix whose asymmetry is no more than printed digits explain, with a warning if it is visible, and
 * one triangle from a file that could not say so, with a warning too.
 */
export function checkNearlyHermitian(matrix: Sparse, name: string): void {
  const triangle = storedTriangle(matrix);
  if (triangle !== undefined) {
    warn('MIRRORED', `Only the ${triangle} triangle of ${name} is stored. It is mirrored to make it Hermitian.`);
    return;
  }
  if (isHermitian(matrix)) return;
  const { hermitianDefect, defectRow: i, defectColumn: j, norm, hasLower, hasUpper } = matrix.facts;
  const size = hermitianDefect.toPrecision(3);
  const where =
    i === j
      ? `the diagonal entry (${i}, ${i}), counting from 0, differs from its conjugate by ${size}`
      : `entry (${i}, ${j}), counting from 0, differs from the conjugate of (${j}, ${i}) by ${size}`;
  const oneTriangle = hasLower !== hasUpper;
  if (hermitianDefect <= PRINTED_DIGITS * norm && !oneTriangle) {
    warn('NOT_HERMITIAN', `${name} is not quite Hermitian: ${where}. Using its mean with its adjoint.`);
    return;
  }
  const remedy = oneTriangle
    ? 'Only one triangle is stored; supply both, or declare the symmetry in the file.'
    : 'Check how it was assembled or exported.';
  throw new ResolventError('NOT_HERMITIAN', `${name} is not Hermitian: ${where}. ${remedy}`);
}

/**
 * (A + A*)/2, or (A + Aᵀ)/2, or a stored triangle with its mirror image: exactly symmetric in values and pattern, as
 * the factorizations assume.
 */
export async function symmetrized(context: Context, matrix: Sparse, conjugated = true): Promise<Sparse> {
  if (storedTriangle(matrix) !== undefined) {
    using whole = await mirrorTriangle(context, matrix, conjugated ? Mirror.Hermitian : Mirror.Symmetric);
    // Only now does a diagonal that is not real show.
    if (conjugated) checkNearlyHermitian(whole, 'A mirrored triangle');
    return await symmetrized(context, whole, conjugated);
  }
  const { hermitianDefect, symmetricDefect, symmetricPattern } = matrix.facts;
  if ((conjugated ? hermitianDefect : symmetricDefect) === 0 && symmetricPattern === 1) return matrix.retain();
  using image = await matrix.transpose(context, conjugated);
  return await Sparse.sum(context, [
    { weight: 0.5, matrix },
    { weight: 0.5, matrix: image },
  ]);
}
