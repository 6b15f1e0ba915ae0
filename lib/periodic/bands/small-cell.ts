// The short way for a small cell: one native call diagonalises at many k, without vectors. The errors are bounded from
// the norms of the reduction, and a k at which they may exceed the tolerance is left to `carefulLevels`.
import { MAGNIFIED } from '../../eigen/advice';
import { type ValueQuery, wantedRange } from '../../eigen/core/query';
import type { Context } from '../../native/context';
import { SPECTRUM_FACTS, smallCellSpectra, type Triple } from '../../native/kernels/bloch';
import { END_TOLERANCE } from '../../pencil/spectrum/inertia-count';
import type { Crystal } from '../crystal';
import type { BandRequest, Levels } from './levels';

/** H(k) and S(k) as triangles and in full, the factor, the reduced matrix and the products' scratch. */
export const denseCellBytes = (size: number): number => 7 * 16 * size ** 2;

/**
 * With S(k)⁻¹ = W*W, forming W·H(k)·W* moves λ by some roundoffs of ‖W√h‖² + |λ|·‖W√s‖², and the reflections by more of
 * the largest eigenvalue. The factors leave a margin over the errors seen on random pencils with exact eigenvalues.
 */
const [OF_CONGRUENCE, OF_REFLECTIONS] = [2 * Number.EPSILON, 8 * Number.EPSILON];

export function vouchedFor(row: Float64Array, query: ValueQuery | undefined, request: BandRequest): Levels | undefined {
  const size = row.length - SPECTRUM_FACTS;
  const [heaviest, condition, inverseNorm, lightest] = [row[size], row[size + 1], row[size + 2], row[size + 3]];
  const keepsAll = 2 * (request.overlapThreshold ?? 0) * inverseNorm < 1;
  if (!(keepsAll && condition <= MAGNIFIED)) return undefined;
  const all = row.subarray(0, size);
  const common = OF_CONGRUENCE * heaviest + OF_REFLECTIONS * (6 + Math.sqrt(size)) * Math.max(-all[0], all[size - 1]);
  const errorAt = (value: number): number => common + OF_CONGRUENCE * condition * Math.abs(value);
  let [from, to] = [0, size];
  if (query?.kind === 'interval') {
    const isOn = (end: number): boolean =>
      Number.isFinite(end) && all.some((x) => Math.abs(x - end) <= 4 * errorAt(x) + 2 * END_TOLERANCE * Math.abs(end));
    if (isOn(query.low) || isOn(query.high)) return undefined;
    [from, to] = [query.low, query.high].map((end) => all.filter((value) => value < end).length);
  } else if (query) [from, to] = wantedRange(query, all);
  const [values, errors] = [all.subarray(from, to), new Float64Array(to - from)];
  for (let j = 0; j < values.length; j++) {
    errors[j] = errorAt(values[j]);
    if (!(errors[j] <= request.tolerance * (lightest + Math.abs(values[j])))) return undefined;
  }
  return { values, errors, first: from, dropped: 0, isFragile: false, method: 'dense', completeness: 'full-spectrum' };
}

/** Undefined at each k that this way cannot vouch for. */
export async function smallCellLevels(
  context: Context,
  crystal: Crystal,
  { spin, points, request }: { spin: number; points: readonly Triple[]; request: BandRequest },
  query: ValueQuery | undefined,
): Promise<(Levels | undefined)[]> {
  const { size } = crystal;
  const bytes = denseCellBytes(size) * Math.min(points.length, context.threads);
  context.requireMemory(bytes, `The dense eigenproblem of order ${size}`);
  const rows = await smallCellSpectra(context, crystal, [crystal.h[spin], crystal.s], points);
  const width = size + SPECTRUM_FACTS;
  return points.map((_, p) => vouchedFor(rows.subarray(p * width, (p + 1) * width), query, request));
}
