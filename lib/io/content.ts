// What every reader shares: the limits on what a header may claim, and the last step to a matrix.
import { LARGEST_DIMENSION } from '../matrix/arguments';
import { type DenseMatrix, download, fromColumns } from '../matrix/dense';
import { type Block, findNonFinite } from '../native/block';
import type { Context } from '../native/context';
import type { Sparse } from '../native/kernels/sparse';
import { type StoredArrays, sparseFromStored } from '../native/kernels/stored';
import { badFile } from './source';
import { quote } from './text/numbers';

/** What a file holds. */
export type Content = Sparse | DenseMatrix;

/** In one array of a file. Its complex values then still fit a Float64Array. */
const MOST_ENTRIES = 2_000_000_000;

export interface Sizes {
  readonly rows: number;
  readonly cols: number;
  /** Stored entries of a sparse matrix; undefined for a dense one. */
  readonly entries?: number;
}

/** Refuses sizes beyond the limits or the memory, before anything is allocated. `where` starts the message. */
export function checkSizes(context: Context, { rows, cols, entries }: Sizes, isComplex: boolean, where = ''): void {
  const count = entries ?? rows * cols;
  if (![rows, cols, count].every((size) => Number.isInteger(size) && size >= 0)) {
    throw badFile(`${where}its header is damaged: it claims ${rows} × ${cols} with ${count} entries`);
  }
  if (Math.max(rows, cols) > LARGEST_DIMENSION) {
    throw badFile(`${where}${rows} × ${cols} exceeds the limit of ${LARGEST_DIMENSION} rows or columns`);
  }
  if (count > MOST_ENTRIES) throw badFile(`${where}${count} entries exceed the limit of ${MOST_ENTRIES}`);
  // The values as read and as kept, and for a sparse matrix the indices likewise.
  const valueBytes = 2 * count * (isComplex ? 16 : 8);
  const bytes = entries === undefined ? valueBytes : valueBytes + 20 * count + 24 * rows + 8 * cols;
  context.requireMemory(bytes, `A matrix of ${rows} × ${cols} with ${count} entries`);
}

function requireFinite(values: Block, locate: (entry: number) => string): void {
  const step = 1 << 17;
  for (let top = 0; top < values.rows; top += step) {
    const part = values.rowRange(top, Math.min(values.rows, top + step)).read();
    const bad = findNonFinite(part);
    if (bad >= 0) throw badFile(`${locate(top + Math.floor(bad / values.parts))} is ${part[bad]}`);
  }
}

export async function sparseContent(context: Context, stored: StoredArrays): Promise<Sparse> {
  requireFinite(stored.values, (entry) => `value number ${entry + 1}`);
  return await sparseFromStored(context, stored);
}

/** `values` is one column that holds the matrix line after line. */
export async function denseContent(
  context: Context,
  { rows, cols }: Sizes,
  values: Block,
  by: 'rows' | 'columns',
): Promise<DenseMatrix> {
  requireFinite(values, (entry) => {
    const [i, j] = by === 'rows' ? [Math.floor(entry / cols), entry % cols] : [entry % rows, Math.floor(entry / rows)];
    return `row ${i}, column ${j} (counting from 0)`;
  });
  if (by === 'columns' || Math.min(rows, cols) <= 1) return fromColumns(values.reshape(cols, rows));
  return await download(context, values.reshape(rows, cols));
}

export function noSuchVariable(names: readonly string[], wanted: string | undefined): Error {
  if (names.length === 0) return badFile('it holds no matrix of numbers');
  const list = `${names.slice(0, 20).map(quote).join(', ')}${names.length > 20 ? ', …' : ''}`;
  if (wanted !== undefined) return badFile(`it has no matrix named ${quote(wanted)}, only ${list}`);
  return badFile(
    `it holds several matrices: ${list}; choose one as FILE:NAME in a command, or by the option "variable"`,
  );
}

/** The variable asked for, or the only one. */
export function chooseVariable(names: readonly string[], wanted: string | undefined): string {
  const chosen = wanted ?? (names.length === 1 ? names[0] : undefined);
  if (chosen !== undefined && names.includes(chosen)) return chosen;
  throw noSuchVariable(names, wanted);
}
