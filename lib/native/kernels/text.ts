import { callAddon, type Mirror, type Pointer, type ScannedNumbers, type Shape } from '../addon';
import { Block } from '../block';
import type { Context } from '../context';
import { filled } from './dense';
import { Sparse } from './sparse';

/** See native/text/text_scan.h. */
export interface EntryLayout {
  readonly shape: Shape;
  readonly indexFields: number;
  readonly valueFields: number;
  readonly entries: number;
  readonly firstLine: number;
}

/** Parses lines of "indices, then value" on the pool. */
export class EntryScanner implements Disposable {
  /** The next line to be scanned. */
  line: number;
  readonly #shape: Shape;
  readonly #handle: Pointer<'scanner'>;

  constructor({ shape, indexFields, valueFields, entries, firstLine }: EntryLayout) {
    this.line = firstLine;
    this.#shape = shape;
    this.#handle = callAddon((addon) => addon.createScanner(shape, indexFields, valueFields, entries, firstLine));
  }

  async scan(context: Context, wholeLines: Uint8Array): Promise<void> {
    this.line = await context.call('scanText', this.#handle, wholeLines);
  }

  async toSparse(context: Context, mirror: Mirror): Promise<Sparse> {
    return new Sparse(await context.call('scannedSparse', this.#handle, mirror));
  }

  /** Row j of the result is column j of the array. */
  toColumns(context: Context, mirror: Mirror): Promise<Block> {
    return filled(Block.create(this.#shape.cols, this.#shape.rows, this.#shape.isComplex), (columns) =>
      context.call('scannedColumns', this.#handle, mirror, columns),
    );
  }

  [Symbol.dispose](): void {
    callAddon((addon) => addon.release(this.#handle));
  }
}

export function scanNumbers(context: Context, wholeLines: Uint8Array, firstLine: number): Promise<ScannedNumbers> {
  return context.call('scanNumbers', firstLine, wholeLines);
}

const ENTRIES_IN_A_CHUNK = 200_000;

export function countEntryLines(context: Context, a: Sparse, lowerOnly: boolean): Promise<number> {
  return context.call('countFormattedEntries', a.facts.handle, lowerOnly);
}

/** "row column value" lines, in chunks. */
export async function* entryLines(context: Context, a: Sparse, lowerOnly: boolean): AsyncGenerator<Uint8Array> {
  for (let begin = 0; begin < a.facts.entries; begin += ENTRIES_IN_A_CHUNK) {
    const end = begin + ENTRIES_IN_A_CHUNK;
    yield await context.call('formatEntries', a.facts.handle, begin, end, lowerOnly);
  }
}

/** One line a row, in chunks. A complex entry is "re im", or "re+imi" if `joinParts`. */
export async function* rowLines(
  context: Context,
  x: Block,
  separator: string,
  joinParts: boolean,
): AsyncGenerator<Uint8Array> {
  const step = Math.ceil(ENTRIES_IN_A_CHUNK / x.cols);
  for (let top = 0; top < x.rows; top += step) {
    const rows = x.rowRange(top, Math.min(x.rows, top + step));
    yield await context.call('formatRows', rows, separator.charCodeAt(0), joinParts);
  }
}
