import type { Context } from '../native/context';
import { ResolventError, warn } from '../native/errors';
import { Sparse } from '../native/sparse';

/** Relative to the largest entry. */
const ROUNDING = 16 * Number.EPSILON;
/** Relative to the norm: what printing with five or six digits leaves. */
const PRINTED_DIGITS = 1e-5;

export function isHermitian({ rows, cols, facts }: Sparse): boolean {
  return rows === cols && facts.hermitianDefect <= ROUNDING * facts.largestEntry;
}

/** A = Aᵀ, to rounding. */
export function isSymmetric({ rows, cols, facts }: Sparse): boolean {
  return rows === cols && facts.symmetricDefect <= ROUNDING * facts.largestEntry;
}

/** Passes a square matrix whose asymmetry is no more than printed digits explain, with a warning if it is visible. */
export function checkNearlyHermitian(matrix: Sparse, name: string): void {
  if (isHermitian(matrix)) return;
  const { hermitianDefect, defectRow: i, defectColumn: j, norm, hasLower, hasUpper } = matrix.facts;
  const size = hermitianDefect.toPrecision(3);
  const where =
    i === j
      ? `the diagonal entry (${i}, ${i}), counting from 0, differs from its conjugate by ${size}`
      : `entry (${i}, ${j}), counting from 0, differs from the conjugate of (${j}, ${i}) by ${size}`;
  const oneTriangle = hasLower !== hasUpper;
  if (hermitianDefect <= PRINTED_DIGITS * norm && !oneTriangle) {
    warn('NOT_HERMITIAN', `${name} is not quite Hermitian: ${where}. Using (${name} + ${name}*)/2.`);
    return;
  }
  const remedy = oneTriangle ? 'Only one triangle is stored; supply both.' : 'Check how it was assembled or exported.';
  throw new ResolventError('NOT_HERMITIAN', `${name} is not Hermitian: ${where}. ${remedy}`);
}

/** (A + A*)/2, or (A + Aᵀ)/2: exactly symmetric in values and pattern, as the factorizations assume. */
export async function symmetrized(context: Context, matrix: Sparse, conjugated = true): Promise<Sparse> {
  const { hermitianDefect, symmetricDefect, symmetricPattern } = matrix.facts;
  if ((conjugated ? hermitianDefect : symmetricDefect) === 0 && symmetricPattern === 1) return matrix.retain();
  using image = await matrix.transpose(context, conjugated);
  return await Sparse.sum(context, [
    { weight: 0.5, matrix },
    { weight: 0.5, matrix: image },
  ]);
}
