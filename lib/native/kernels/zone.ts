// Sums over the states of many k. See small_cell.h and zone_sums.h in native/periodic/.
import { Block } from '../block';
import type { Context } from '../context';
import { type BlochLayout, SPECTRUM_FACTS, type Triple } from './bloch';
import { filled } from './dense';
import type { Sparse } from './sparse';

const endToEnd = (points: readonly Triple[]): Float64Array => Float64Array.from(points.flat());

/** As `smallCellSpectra`. It also fills a row of `vectors` and of `populations` for each state of each k. */
export async function smallCellStates(
  context: Context,
  { pattern, offsets }: BlochLayout,
  [h, s]: readonly [Sparse, Sparse | undefined],
  points: readonly Triple[],
  { vectors, populations }: Record<'vectors' | 'populations', Block>,
): Promise<Float64Array> {
  using rows = Block.create(points.length, pattern.rows + SPECTRUM_FACTS, false);
  const cell = [pattern.facts.handle, h.facts.handle, (s ?? h).facts.handle, s !== undefined, offsets] as const;
  await context.call('smallCellStates', ...cell, endToEnd(points), rows, vectors, populations);
  return rows.read();
}

/** A row for each k: Σ weight · xx* on the pattern. */
export function projectorsAtPoints(
  context: Context,
  pattern: Sparse,
  vectors: Block,
  weights: Float64Array,
): Promise<Block> {
  return filled(Block.create(vectors.rows / pattern.rows, pattern.facts.entries, true), (matrices) =>
    context.call('projectorsAtPoints', pattern.facts.handle, vectors, weights, matrices),
  );
}

/** Σ A(k)·exp(−2πi k·R) at the entries of `support`, from a row for each k. */
export function blochCoefficients(
  context: Context,
  { pattern, offsets }: BlochLayout,
  support: Sparse,
  points: readonly Triple[],
  matrices: Block,
): Promise<Block> {
  return filled(Block.create(support.facts.entries, 1, true), (values) =>
    context.call(
      'blochCoefficients',
      pattern.facts.handle,
      support.facts.handle,
      offsets,
      endToEnd(points),
      matrices,
      values,
    ),
  );
}

/** A row for each energy, and a curve for each column of the states' weights. */
export function broadenStates(
  context: Context,
  values: Float64Array,
  weights: Block,
  energies: Float64Array,
  { kernel, width }: { readonly kernel: 'lorentzian' | 'gaussian'; readonly width: number },
): Promise<Block> {
  return filled(Block.create(energies.length, weights.cols, false), (curves) =>
    context.call('broadenStates', values, weights, energies, width, kernel === 'gaussian', curves),
  );
}
