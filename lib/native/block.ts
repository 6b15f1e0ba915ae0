import { callAddon, type Pointer, type Shape, type View } from './addon';
import { freeMemoryFor } from './budget';
import { formatBytes, ResolventError } from './errors';

const CHECKED_BYTES = 64e6;

/** A dense matrix in native memory, stored by rows, or a view of one. Disposing a view does nothing. */
export class Block implements View, Disposable {
  readonly rows: number;
  readonly cols: number;
  readonly isComplex: boolean;
  readonly storage: Pointer<'storage'>;
  readonly offset: number;
  readonly stride: number;
  readonly #owner: boolean;

  private constructor(view: View, owner: boolean) {
    this.rows = view.rows;
    this.cols = view.cols;
    this.isComplex = view.isComplex;
    this.storage = view.storage;
    this.offset = view.offset;
    this.stride = view.stride;
    this.#owner = owner;
  }

  /** Uninitialised. */
  static create(rows: number, cols: number, isComplex: boolean): Block {
    const doubles = rows * cols * (isComplex ? 2 : 1);
    // The system grants memory that it does not have, and kills the process later.
    if (8 * doubles > CHECKED_BYTES && 8 * doubles > freeMemoryFor(8 * doubles)) {
      const size = formatBytes(8 * doubles);
      throw new ResolventError('OUT_OF_MEMORY', `A dense ${rows} × ${cols} array takes ${size}, more than is free.`);
    }
    const storage = callAddon((addon) => addon.allocate(doubles));
    return new Block({ rows, cols, isComplex, storage, offset: 0, stride: cols }, true);
  }

  static like({ rows, cols, isComplex }: Shape): Block {
    return Block.create(rows, cols, isComplex);
  }

  /** A copy of `data`, which holds the rows end to end. */
  static fromRows(shape: Shape, data: Float64Array): Block {
    const block = Block.like(shape);
    block.write(data);
    return block;
  }

  /** Doubles in an entry. */
  get parts(): number {
    return this.isComplex ? 2 : 1;
  }

  get bytes(): number {
    return 8 * this.rows * this.cols * this.parts;
  }

  rowRange(begin: number, end: number): Block {
    return this.#view({ rows: end - begin, offset: this.offset + begin * this.stride * this.parts });
  }

  columnRange(begin: number, end: number): Block {
    return this.#view({ cols: end - begin, offset: this.offset + begin * this.parts });
  }

  /** The same entries in another shape; they must lie end to end. */
  reshape(rows: number, cols: number): Block {
    return this.#view({ rows, cols, stride: cols });
  }

  /** Real and imaginary parts as real columns of their own. */
  asReal(): Block {
    return this.#view({ cols: this.cols * this.parts, stride: this.stride * this.parts, isComplex: false });
  }

  row(index: number): Block {
    return this.rowRange(index, index + 1);
  }

  /** The diagonal of a square block, as a column. */
  diagonal(): Block {
    return this.#view({ cols: 1, stride: this.stride + 1 });
  }

  write(data: Float64Array): void {
    callAddon((addon) => addon.write(this, data));
  }

  /** The rows end to end. */
  read(data: Float64Array = new Float64Array(this.bytes / 8)): Float64Array {
    callAddon((addon) => addon.read(this, data));
    return data;
  }

  [Symbol.dispose](): void {
    if (this.#owner) callAddon((addon) => addon.release(this.storage));
  }

  #view(changes: Partial<View>): Block {
    return new Block({ ...this, ...changes }, false);
  }
}

/** The position of the first NaN or infinity, or −1. */
export function findNonFinite(values: Float64Array): number {
  return callAddon((addon) => addon.findNonFinite(values));
}
