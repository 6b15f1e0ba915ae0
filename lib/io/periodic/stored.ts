// What the readers of periodic files return: plain data, in the file's own unit of energy.
import type { Context } from '../../native/context';
import type { Triple } from '../../native/kernels/bloch';
import { badFile } from '../source';

/** In eV and in Å (CODATA 2018, as in SIESTA 5). */
export const [RYDBERG, BOHR] = [13.605693122994, 0.529177210903];
/** No coupling reaches further, and k·R keeps ten digits. */
export const FURTHEST_CELL = 1_000_000;
/** With their opposites, the columns still fit 32 bits. */
const [MOST_IMAGES, MOST_COLUMNS] = [200_000, 1e9];

/** Three vectors, one a row. */
export type Cell = readonly [Triple, Triple, Triple];

/** The entries of the blocks A(R), set side by side: column j of the block at offsets[r] is column r·size + j. */
export interface StoredBlocks {
  readonly offsets: readonly Triple[];
  readonly rows: Int32Array;
  readonly columns: Int32Array;
  readonly values: Float64Array;
  readonly isComplex: boolean;
}

/** The points k = (m + offset)/size. */
export interface StoredGrid {
  readonly size: Triple;
  readonly offset: Triple;
}

/** Where a crystal came from. */
export interface Origin {
  /** Such as 'SIESTA HSX 1'. */
  readonly format: string;
  /** All that were read, with those found beside the one named. */
  readonly files: readonly string[];
  /** For Wannier90: whether a `_wsvec.dat` was found. */
  readonly wsvec?: boolean;
  /** Whether the run may have added all images into R = 0, which is right at k = 0 only. */
  readonly folded?: boolean;
  /** The k-points of the run. */
  readonly grid?: StoredGrid;
}

export interface StoredCrystal {
  readonly origin: Origin;
  readonly size: number;
  /** One for each spin. */
  readonly h: readonly StoredBlocks[];
  readonly s?: StoredBlocks;
  /** The unit of H, in eV. The numbers below are in eV and Å already. */
  readonly unit: number;
  readonly spinors?: boolean;
  readonly cell?: Cell;
  readonly electrons?: number;
  readonly temperature?: number;
  readonly fermiLevel?: number;
  /** What the caller has yet to supply, as a clause that can follow the file's name. */
  readonly missing?: string;
}

export const tripleAt = (numbers: ArrayLike<number>, at: number, scale = 1): Triple => [
  scale * numbers[at],
  scale * numbers[at + 1],
  scale * numbers[at + 2],
];

export const dot = (a: Triple, b: Triple): number => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const cross = (a: Triple, b: Triple): Triple => [
  a[1] * b[2] - a[2] * b[1],
  a[2] * b[0] - a[0] * b[2],
  a[0] * b[1] - a[1] * b[0],
];

/** The volume over the product of the lengths, below which three vectors lie in a plane. */
const FLAT = 1e-8;

export const spansVolume = ([a, b, c]: Cell): boolean =>
  Math.abs(dot(a, cross(b, c))) > FLAT * Math.hypot(...a) * Math.hypot(...b) * Math.hypot(...c);

/** The vectors bᵢ with bᵢ·aⱼ = δᵢⱼ. */
export function dualCell([a, b, c]: Cell): Cell {
  const scale = 1 / dot(a, cross(b, c));
  return [tripleAt(cross(b, c), 0, scale), tripleAt(cross(c, a), 0, scale), tripleAt(cross(a, b), 0, scale)];
}

/** From the nine numbers that start a list. */
export function storedCell(numbers: ArrayLike<number>, scale: number): Cell {
  const cell: Cell = [tripleAt(numbers, 0, scale), tripleAt(numbers, 3, scale), tripleAt(numbers, 6, scale)];
  if (spansVolume(cell)) return cell;
  throw badFile(`its cell vectors span no volume: ${cell.flat().join(' ')}`);
}

/** Gathers the entries of a periodic matrix. Memory follows what arrives. */
export class BlockList {
  readonly #images = new Map<string, number>();
  readonly #offsets: Triple[] = [];
  #rows: Int32Array = new Int32Array(0);
  #columns: Int32Array = new Int32Array(0);
  #values: Float64Array = new Float64Array(0);
  #count = 0;

  constructor(
    private readonly context: Context,
    readonly size: number,
    readonly isComplex: boolean,
  ) {}

  /** The number by which `add` knows the block at R. */
  image(R: Triple): number {
    const key = R.join(' ');
    const known = this.#images.get(key);
    if (known !== undefined) return known;
    if (!R.every((cells) => Math.abs(cells) <= FURTHEST_CELL))
      throw badFile(`R = ${key} is more than ${FURTHEST_CELL} cells away`);
    const count = this.#offsets.push(R);
    if (count > MOST_IMAGES || count * this.size > MOST_COLUMNS)
      throw badFile(`${count} cell images of ${this.size} orbitals exceed the limits`);
    this.#images.set(key, count - 1);
    return count - 1;
  }

  add(image: number, i: number, j: number, re: number, im = 0): void {
    if (this.#count === this.#rows.length) this.#grow();
    const at = this.#count++;
    this.#rows[at] = i;
    this.#columns[at] = image * this.size + j;
    this.#values[this.isComplex ? 2 * at : at] = re;
    if (this.isComplex) this.#values[2 * at + 1] = im;
  }

  finish(): StoredBlocks {
    if (this.#offsets.length === 0) this.image([0, 0, 0]);
    const [count, { isComplex }] = [this.#count, this];
    const [rows, columns] = [this.#rows.subarray(0, count), this.#columns.subarray(0, count)];
    const values = this.#values.subarray(0, isComplex ? 2 * count : count);
    return { offsets: this.#offsets, rows, columns, values, isComplex };
  }

  #grow(): void {
    const [capacity, parts] = [Math.max(2 * this.#count, 64), this.isComplex ? 2 : 1];
    this.context.requireMemory(capacity * (8 + 8 * parts), `Holding more than ${this.#count} entries`);
    const [rows, columns] = [new Int32Array(capacity), new Int32Array(capacity)];
    const values = new Float64Array(parts * capacity);
    rows.set(this.#rows);
    columns.set(this.#columns);
    values.set(this.#values);
    [this.#rows, this.#columns, this.#values] = [rows, columns, values];
  }
}
