// Dense text: one row a line, with real or complex entries between blanks or commas.
import { complex, flatten } from '../approx/complex';
import { DenseMatrix } from '../matrix/dense';
import type { Complex } from '../native/addon';
import type { Block } from '../native/block';
import type { Context } from '../native/context';
import { copyOf, transposed } from '../native/dense-kernels';
import { rowLines } from '../native/text';
import { type ByteSource, badFile } from './source';
import { parseComplex, parseReal, quote } from './text';

export interface TableRow {
  readonly line: number;
  readonly entries: readonly (number | Complex)[];
}

function parseRow(text: string, line: number): TableRow {
  // "1 + 2i" is one entry.
  const joined = text.replace(/\u2212/g, '-').replace(/\s([+-])\s+/g, '$1');
  const entries = (joined.match(/\([^()]*\)|[^\s,]+/g) ?? []).map((token) => {
    const value = parseReal(token) ?? parseComplex(token);
    if (value === undefined) throw badFile(`line ${line}: expected a finite number, found ${quote(token)}`);
    return value;
  });
  return { line, entries };
}

export async function readRows(context: Context, source: ByteSource): Promise<TableRow[]> {
  const rows: TableRow[] = [];
  let line = 0;
  for (let lines = await source.nextLines(); lines !== undefined; lines = await source.nextLines()) {
    context.throwIfAborted();
    for (const text of lines.toString().replace(/\n$/, '').split('\n')) {
      const row = parseRow(text.replace(/[#%!].*/, ''), ++line);
      if (row.entries.length > 0) rows.push(row);
    }
  }
  if (rows.length === 0) throw badFile('it holds no numbers');
  return rows;
}

export const asComplex = (entry: number | Complex): Complex => (typeof entry === 'number' ? complex(entry) : entry);

export async function readTable(context: Context, source: ByteSource): Promise<DenseMatrix> {
  const rows = await readRows(context, source);
  const cols = rows[0].entries.length;
  const ragged = rows.find(({ entries }) => entries.length !== cols);
  if (ragged !== undefined) {
    throw badFile(
      `line ${ragged.line}: expected ${cols} entries, as on line ${rows[0].line}, found ${ragged.entries.length}`,
    );
  }
  const isComplex = rows.some(({ entries }) => entries.some((entry) => typeof entry !== 'number'));
  const byColumns = rows[0].entries.flatMap((_, j) => rows.map(({ entries }) => asComplex(entries[j])));
  const dtype = isComplex ? 'complex128' : 'float64';
  return new DenseMatrix({ rows: rows.length, cols, dtype, data: flatten(byColumns, isComplex) });
}

/** Row j of the block is column j of the matrix. */
export async function* denseTable(context: Context, columns: Block): AsyncGenerator<Uint8Array> {
  using rows = await copyOf(context, transposed(columns));
  yield* rowLines(context, rows, ' ', true);
}
