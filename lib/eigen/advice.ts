// What the caller is told beside a result or a refusal.
import { warn } from '../native/errors';
import type { OperatorPencil } from '../pencil/operator-pencil';
import type { EigenMethod } from './auto/choice';
import { type EigenProblem, hasInfiniteEigenvalues } from './core/problem';
import type { Solved } from './methods';

/** The options that only some methods read. */
const READ_BY: Record<string, readonly EigenMethod[]> = {
  start: ['feast', 'shift-invert', 'lobpcg', 'jacobi-davidson'],
  polynomial: ['filtered-lanczos'],
  rule: ['feast'],
  nodes: ['feast'],
  subspaceSize: ['feast'],
};
/** Beyond this, six of a value's digits depend on the last digits of S. */
export const MAGNIFIED = 1e6;

export function warnOfIgnored(options: object, requested: string, method: EigenMethod): void {
  for (const [name, value] of Object.entries(options)) {
    if (value === undefined || (READ_BY[name]?.includes(method) ?? true)) continue;
    const chosen = requested === method ? '' : `, which ran in the place of '${requested}',`;
    warn('IGNORED_OPTION', `Method '${method}'${chosen} does not use ${name}. It is for ${READ_BY[name].join(', ')}.`);
  }
}

/** About values that the rounding in S, or in its projection, decides. */
export function overlapWarnings(pencil: OperatorPencil, { pairs, errors }: Solved, tolerance: number): string[] {
  const [given, warnings]: [OperatorPencil, string[]] = [pencil.origin?.given ?? pencil, []];
  if (!given.hasOverlap) return warnings;
  const affected = pairs.slopes.filter((factor) => factor > Math.max(MAGNIFIED, tolerance / Number.EPSILON));
  if (affected.length > 0) {
    const worst = affected.reduce((a, b) => Math.max(a, b)).toExponential(0);
    warnings.push(
      `S is so nearly singular that ${affected.length} of the values depend on it: an error in its entries is magnified ` +
        `up to ${worst} times. overlapThreshold (--overlap-threshold) removes the directions that cause this.`,
    );
  }
  const blurred = errors.filter((error, k) => error > MAGNIFIED * tolerance * given.weights.sizeAt(pairs.values[k]));
  if (pencil.frame.dropped > 0 && blurred.length > 0) {
    warnings.push(
      `Removing directions of S has mixed heavy rows of H with light ones, and ${blurred.length} of the values have lost ` +
        'most of their digits. Their bounds are in errors.',
    );
  }
  return warnings;
}

export function warnOfOverlap(pencil: OperatorPencil, solved: Solved, tolerance: number): void {
  for (const message of overlapWarnings(pencil, solved, tolerance)) warn('NEARLY_SINGULAR', message);
}

/** Why a method failed, if the pencil shows it, and what to use. */
export function remedyFor(problem: EigenProblem, method: EigenMethod): string {
  const { weights, factorable } = problem;
  const { least, most, isGraded } = weights;
  if (method === 'shift-invert') return '';
  if (hasInfiniteEigenvalues(problem))
    return " S is singular, which this method cannot allow for. Use method 'shift-invert'.";
  const spread = (most / least).toExponential(0);
  const cause = isGraded
    ? ` The rows differ in size by up to ${spread}, as under a penalty, and this method cannot see past the largest.`
    : '';
  return `${cause} Use method 'shift-invert'${factorable ? '' : ', with matrices in the place of operators'}.`;
}
