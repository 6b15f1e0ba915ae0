// What SIESTA's TSHS and HSX share: the entries of each orbital, and their spin components.
import { LARGEST_DIMENSION } from '../../matrix/arguments';
import type { Context } from '../../native/context';
import type { Triple } from '../../native/kernels/bloch';
import { badFile } from '../source';
import { type Records, type RecordType, wordAt } from './records';
import { BlockList, RYDBERG, type StoredCrystal, type StoredGrid, tripleAt } from './stored';

export interface SiestaKind {
  readonly name: 'TSHS' | 'HSX';
  readonly version: number;
  readonly littleEndian: boolean;
}

/** From the lengths of the first two records. */
export function siestaKind(start: Buffer): SiestaKind | undefined {
  for (const littleEndian of [true, false]) {
    const word = (at: number): number | undefined => wordAt(start, at, littleEndian);
    const length = word(0) ?? 0;
    if (![4, 16, 20].includes(length) || word(length + 4) !== length) continue;
    const next = word(length + 8);
    if (length === 20) return { name: 'TSHS', version: 0, littleEndian };
    if (length === 16 && next === 4) return { name: 'HSX', version: 0, littleEndian };
    if (length === 4 && (next === 4 || next === 20))
      return { name: next === 4 ? 'HSX' : 'TSHS', version: word(4) || -1, littleEndian };
  }
  return undefined;
}

export interface Sizes {
  readonly orbitals: number;
  readonly images: number;
  readonly components: number;
}

export function checkCount(count: number, what: string): number {
  if (Number.isInteger(count) && count >= 1 && count <= LARGEST_DIMENSION) return count;
  throw badFile(`its header is damaged: it claims ${count} ${what}`);
}

export function checkSizes(orbitals: number, images: number, components: number): Sizes {
  if (![1, 2, 4, 8].includes(components))
    throw badFile(`it claims ${components} spin components, and only 1, 2, 4 and 8 are known`);
  return { orbitals: checkCount(orbitals, 'orbitals'), images: checkCount(images, 'cell images'), components };
}

export interface Pattern extends Sizes {
  /** Of each orbital. */
  readonly counts: Float64Array;
  /** Of each entry: image·orbitals + j. */
  readonly indices: Float64Array;
}

export async function readPattern(records: Records, sizes: Sizes, promised?: number): Promise<Pattern> {
  const last = sizes.orbitals * sizes.images;
  const counts = await records.numbers('i32', sizes.orbitals, 'the counts of entries');
  const wrong = counts.findIndex((count) => count < 0);
  if (wrong >= 0) throw badFile(`it claims ${counts[wrong]} entries for orbital ${wrong + 1}`);
  const total = counts.reduce((sum, count) => sum + count);
  if (promised !== undefined && total !== promised)
    throw badFile(`its header promises ${promised} entries, and its orbitals have ${total}`);
  const indices = await records.perOrbital('i32', counts, 'the indices');
  for (let k = 0; k < total; k++)
    if (--indices[k] < 0 || indices[k] >= last)
      throw badFile(`entry ${k + 1} has the index ${indices[k] + 1}, which is not from 1 to ${last}`);
  return { ...sizes, counts, indices };
}

export async function readComponents(records: Records, pattern: Pattern, type: RecordType): Promise<Float64Array[]> {
  const h: Float64Array[] = [];
  while (h.length < pattern.components) {
    const name = pattern.components === 1 ? 'H' : `component ${h.length + 1} of H`;
    h.push(await records.perOrbital(type, pattern.counts, name));
  }
  return h;
}

/** The record of kcell and kshift. Undefined for a grid that is not along the axes. */
export async function readGrid(records: Records): Promise<StoredGrid | undefined> {
  const what = 'the grid of k-points';
  const bytes = await records.bytes(60, what);
  const kcell = records.decode(bytes.subarray(0, 36), 'i32', what);
  if (!kcell.every((entry, at) => (at % 4 === 0 ? entry > 0 : entry === 0))) return undefined;
  return { size: [kcell[0], kcell[4], kcell[8]], offset: tripleAt(records.decode(bytes.subarray(36), 'f64', what), 0) };
}

/** Where the entries lie: entry k is in the cell offsets[imageOf(k)]. */
export interface Images {
  readonly offsetOf: (image: number) => Triple;
  readonly imageOf: (entry: number) => number;
}

export const FOLDED: Images = { offsetOf: () => [0, 0, 0], imageOf: () => 0 };

export const listedImages = ({ indices, orbitals }: Pattern, offsets: Float64Array): Images => ({
  offsetOf: (image) => tripleAt(offsets, 3 * image),
  imageOf: (entry) => Math.floor(indices[entry] / orbitals),
});

/** One element of an entry's block: the spins of i and j, and the parts. The imaginary one is multiplied by `sign`. */
type Element = readonly [a: number, b: number, re: Float64Array, im?: Float64Array, sign?: number];

/** A record is a column, ⟨j, R|H|i, 0⟩, so these are the adjoints of the blocks that SIESTA's manual gives. */
function spinorElements([h1, h2, h3, h4, h5, h6, h7 = h3, h8 = h4]: readonly Float64Array[]): Element[] {
  return [
    [0, 0, h1, h5, -1],
    [0, 1, h7, h8, -1],
    [1, 0, h3, h4, 1],
    [1, 1, h2, h6, -1],
  ];
}

async function blocksOf(context: Context, pattern: Pattern, images: Images, elements: readonly Element[]) {
  const { orbitals, counts, indices } = pattern;
  const spins = pattern.components > 2 ? 2 : 1;
  const list = new BlockList(context, spins * orbitals, elements.length === 4);
  const known = new Map<number, number>();
  for (let [i, k] = [0, 0]; i < orbitals; i++) {
    for (const end = k + counts[i]; k < end; k++) {
      const [j, stored] = [indices[k] % orbitals, images.imageOf(k)];
      let image = known.get(stored);
      if (image === undefined) {
        image = list.image(images.offsetOf(stored));
        known.set(stored, image);
      }
      for (const [a, b, re, im, sign = 0] of elements)
        list.add(image, spins * i + a, spins * j + b, re[k], im && sign * im[k]);
    }
    await context.yieldTurn();
  }
  return list.finish();
}

/** With spinors, the index is 2·orbital + spin. */
export async function siestaMatrices(
  context: Context,
  pattern: Pattern,
  images: Images,
  values: { readonly h: readonly Float64Array[]; readonly s: Float64Array },
): Promise<Pick<StoredCrystal, 'size' | 'h' | 's' | 'unit' | 'spinors'>> {
  const spinors = pattern.components > 2;
  const blocks = (elements: readonly Element[]) => blocksOf(context, pattern, images, elements);
  const h = [];
  if (spinors) h.push(await blocks(spinorElements(values.h)));
  else for (const spin of values.h) h.push(await blocks([[0, 0, spin]]));
  const s = await blocks((spinors ? [0, 1] : [0]).map((spin) => [spin, spin, values.s]));
  return { size: (spinors ? 2 : 1) * pattern.orbitals, h, s, unit: RYDBERG, spinors };
}

/** Other programs that write these files leave numbers here that mean "unknown". */
export function occupation(
  { orbitals }: Sizes,
  [fermiLevel, electrons, kT]: Iterable<number | undefined>,
): Pick<StoredCrystal, 'fermiLevel' | 'electrons' | 'temperature'> {
  const energy = (value = Infinity): number | undefined => (Math.abs(value) < 1e6 ? RYDBERG * value : undefined);
  return {
    fermiLevel: energy(fermiLevel),
    electrons: electrons !== undefined && electrons > 0 && electrons <= 2 * orbitals ? electrons : undefined,
    temperature: kT !== undefined && kT >= 0 ? energy(kT) : undefined,
  };
}
