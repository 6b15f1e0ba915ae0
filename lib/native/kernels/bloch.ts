// Periodic matrices. native/sparse/bloch.h says what `offsets`, `blocks`, `pattern` and `terms` are.
import { type BlockDefect, callAddon } from '../addon';
import { Block } from '../block';
import type { Context } from '../context';
import { rawTerms, Sparse, type Terms } from './sparse';

export type Triple = readonly [number, number, number];

/** What every matrix of one crystal shares. */
export interface BlochLayout {
  readonly pattern: Sparse;
  readonly offsets: Float64Array;
}

export function joinBlocks(pieces: Terms, images: Float64Array, imageCount: number): Sparse {
  return new Sparse(callAddon((addon) => addon.joinBlocks(rawTerms(pieces), images, imageCount)));
}

export function blockDefect(blocks: Sparse): BlockDefect {
  return callAddon((addon) => addon.blockDefect(blocks.facts.handle));
}

export function widenPattern(pattern: Sparse, blocks: Sparse): Sparse {
  return new Sparse(callAddon((addon) => addon.widenPattern(pattern.facts.handle, blocks.facts.handle)));
}

export function termsOfBlocks(pattern: Sparse, blocks: Sparse): Sparse {
  return new Sparse(callAddon((addon) => addon.termsOfBlocks(pattern.facts.handle, blocks.facts.handle)));
}

export function blockOfTerms(pattern: Sparse, terms: Sparse, image: number): Sparse {
  return new Sparse(callAddon((addon) => addon.blockOfTerms(pattern.facts.handle, terms.facts.handle, image)));
}

const sumArguments = ({ pattern, offsets }: BlochLayout, terms: Sparse) =>
  [pattern.facts.handle, terms.facts.handle, offsets] as const;

export async function blochSum(context: Context, layout: BlochLayout, terms: Sparse, k: Triple): Promise<Sparse> {
  return new Sparse(await context.call('blochSum', ...sumArguments(layout, terms), Float64Array.from(k)));
}

/** As `blochSum`, on the calling thread. */
export function blochSumAtOnce(layout: BlochLayout, terms: Sparse, k: Triple): Sparse {
  return new Sparse(callAddon((addon) => addon.blochSumAtOnce(...sumArguments(layout, terms), Float64Array.from(k))));
}

export function supercellSum(layout: BlochLayout, terms: Sparse, size: Triple, k: Triple): Sparse {
  const [cells, wavevector] = [Float64Array.from(size), Float64Array.from(k)];
  return new Sparse(callAddon((addon) => addon.supercellSum(...sumArguments(layout, terms), cells, wavevector)));
}

/** How many numbers follow the eigenvalues in a row. See native/periodic/small_cell.h. */
export const SPECTRUM_FACTS = 4;

/** A row for each k, end to end. */
export async function smallCellSpectra(
  context: Context,
  { pattern, offsets }: BlochLayout,
  [h, s]: readonly [Sparse, Sparse | undefined],
  points: readonly Triple[],
): Promise<Float64Array> {
  using rows = Block.create(points.length, pattern.rows + SPECTRUM_FACTS, false);
  const [own, ofH, ofS] = [pattern, h, s ?? h].map(({ facts }) => facts.handle);
  await context.call(
    'smallCellSpectra',
    own,
    ofH,
    ofS,
    s !== undefined,
    offsets,
    Float64Array.from(points.flat()),
    rows,
  );
  return rows.read();
}
