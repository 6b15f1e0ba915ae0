// The short way for matrices that are small or full: one native call diagonalises and measures. Whatever those
// measurements do not prove is left to the methods, which start again from the matrices.
import { DenseMatrix } from '../matrix/dense';
import { type Explicit, entriesOf, isExplicit, isFullMatrix } from '../matrix/dense-hermitian';
import { type MeasuredPairs, Pairing, type Wanted } from '../native/addon';
import type { Context } from '../native/context';
import { hasCode } from '../native/errors';
import { LARGEST_DENSE, measuredPairs } from '../native/kernels/decompositions';
import { denseSeconds, eigenSeconds, memorySeconds, type Order, weightOf } from '../pencil/costs';
import type { PencilSource } from '../pencil/pencil';
import { MAGNIFIED } from './advice';
import { NEGLIGIBLE, shiftInvertSeconds } from './auto/costs';
import { boundsFromNorms } from './core/error-bounds';
import { measuresFrom } from './core/measures';
import { pick, ranking } from './core/pairs';
import { indicesInside, type ValueQuery, wantedRange } from './core/query';

/** Of a pair's size. A wider bound is worth the closer look that the methods take. */
export const LOOSEST_BOUND = 1e-12;
/** What making and analysing the sparse form costs for each entry of a full factor, in multiply-adds at the dense rate. */
const ANALYSIS = 4000;

/** Of the eigenvalues: a guess at what an interval holds, since a count would cost as much as it could save. */
const TYPICAL_SHARE = 0.02;

/** Whether reducing to tridiagonal form is faster than factoring a full matrix of order `factored` a few times. */
export function isCheaperThanFactors(context: Context, order: Order, factored: number, count: number): boolean {
  const [weight, cube] = [weightOf(order.isComplex), order.size ** 3];
  // Each of the n reflections passes over the triangle that is left, which is often in the cache.
  const reducing =
    denseSeconds(context, 1.5 * weight * cube) + memorySeconds(context, (2 / 3) * Math.sqrt(weight) * cube);
  const cost = { entries: factored ** 2 / 2, multiplyAdds: factored ** 3 / 6 };
  return reducing <= denseSeconds(context, ANALYSIS * cost.entries) + shiftInvertSeconds(context, order, cost, count);
}

/** Undefined if the matrices are not plain enough for it, or the memory does not suffice. */
export async function diagonalise(
  context: Context,
  [a, b]: readonly [Explicit, Explicit | undefined],
  pairing: Pairing,
  wanted: Wanted,
): Promise<MeasuredPairs | undefined> {
  if (a.rows > LARGEST_DENSE) return undefined;
  const squareBytes = a.rows ** 2 * (a.isComplex || b?.isComplex ? 16 : 8);
  try {
    // The reduced matrix, the factor, and the vectors with their work space; and before those, the matrices in full.
    const reserve = (squares: number): void => context.requireMemory(squares * squareBytes, 'The dense eigenproblem');
    reserve(b ? 7 : 5);
    using first = await entriesOf(context, a);
    using second = b && (await entriesOf(context, b));
    reserve(b ? 5 : 4);
    return await measuredPairs(context, first.block, second?.block, pairing, wanted);
  } catch (error) {
    if (hasCode(error, 'OUT_OF_MEMORY') || hasCode(error, 'NOT_CONVERGED')) return undefined;
    throw error;
  }
}

function wantedBy(query: ValueQuery): Wanted {
  if (query.kind === 'interval') return { low: query.low, high: query.high, count: 0 };
  const energy = query.kind === 'near' ? query.energy : query.kind === 'lowest' ? -Infinity : Infinity;
  return { low: energy, high: energy, count: query.count };
}

export interface DensePairs {
  readonly values: Float64Array;
  readonly vectors: DenseMatrix;
  readonly residuals: Float64Array;
  readonly errors: Float64Array;
}

/** The wanted pairs, if every candidate meets the tolerance, has a tight bound and calls for no warning. */
function proven(found: MeasuredPairs, order: Order, query: ValueQuery, tolerance: number): DensePairs | undefined {
  const { count, lightest, below, above } = found;
  const row = (k: number): Float64Array => found.measures.subarray(k * count, (k + 1) * count);
  const [values, dualNorms] = [row(0), row(6)];
  const measures = measuresFrom({ least: lightest, sizeAt: (x) => lightest + Math.abs(x) }, values, {
    residuals: row(1),
    sizes: row(2),
    slopes: row(3),
    backwardErrors: row(4),
    residualNorms: row(5),
  });
  const { misfits, slopes, sizes, residuals } = measures;
  if (!misfits.every((misfit, k) => misfit <= tolerance && slopes[k] <= MAGNIFIED)) return undefined;
  const pairs = { ...measures, values };
  const errors = boundsFromNorms(pairs, dualNorms, [below, above], order.size);
  const chosen =
    query.kind === 'interval'
      ? indicesInside({ overlapError: 0 }, query, pairs).sort((j, k) => values[j] - values[k] || j - k)
      : ranking(values).slice(...wantedRange(query, values.slice().sort()));
  if (!chosen.every((k) => errors[k] <= LOOSEST_BOUND * sizes[k])) return undefined;
  return {
    values: pick(values, chosen),
    vectors: columnsOf(found, order, chosen),
    residuals: pick(residuals, chosen),
    errors: pick(errors, chosen),
  };
}

function columnsOf({ vectors, count }: MeasuredPairs, { size, isComplex }: Order, chosen: number[]): DenseMatrix {
  const length = size * (isComplex ? 2 : 1);
  let data = vectors;
  if (chosen.length < count || chosen.some((k, j) => k !== j)) {
    data = new Float64Array(chosen.length * length);
    for (const [j, k] of chosen.entries()) data.set(vectors.subarray(k * length, (k + 1) * length), j * length);
  }
  return new DenseMatrix({ rows: size, cols: chosen.length, dtype: isComplex ? 'complex128' : 'float64', data });
}

/** Undefined unless this way is asked for or predicted fastest, and proves its answer. */
export async function byDenseRoute(
  context: Context,
  source: PencilSource,
  { query, method, tolerance }: { query: ValueQuery; method: string; tolerance: number },
): Promise<DensePairs | undefined> {
  const { h, s, size } = source;
  const wanted = wantedBy(query);
  if (!isExplicit(h) || (s && !isExplicit(s)) || (query.kind !== 'interval' && query.count === 0)) return undefined;
  const isFastest = (): boolean =>
    eigenSeconds(source, s !== undefined) <= NEGLIGIBLE ||
    (isFullMatrix(h) && isCheaperThanFactors(context, source, size, wanted.count || TYPICAL_SHARE * size));
  if (method !== 'dense' && !(method === 'auto' && isFastest())) return undefined;
  const found = await context.timed('dense', () => diagonalise(context, [h, s], Pairing.Pencil, wanted));
  context.work.products += found?.count ?? 0;
  return found && proven(found, source, query, tolerance);
}
