// Dense text and CSV: one row a line, with real or complex entries, under any titles and column names.
import type { DenseMatrix } from '../../matrix/dense';
import { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { warn } from '../../native/errors';
import { copyOf, transposed } from '../../native/kernels/dense';
import { rowLines } from '../../native/kernels/text';
import { checkSizes, denseContent } from '../content';
import { type ByteSource, badFile } from '../source';
import { partsIn } from '../text/column-names';
import type { Entry } from '../text/dialect';
import { type Head, type Line, LineReader } from '../text/lines';
import { quote } from '../text/numbers';
import { type Body, findBody } from '../text/table-body';
import { Columns, emptyCell } from '../text/table-columns';

export interface TableRow extends Line {
  readonly entries: readonly Entry[];
}

const PAGE_ENTRIES = 1 << 15;

export async function* readRows(
  context: Context,
  source: ByteSource,
  body: Body,
  columns: Columns,
): AsyncGenerator<TableRow> {
  const { dialect, rows } = body;
  if (rows.length === 0) throw badFile('it holds no numbers');
  const lines = new LineReader(context, source);
  for (let line = await lines.next(); line !== undefined; line = await lines.next()) {
    const { number, text } = line;
    // This is how pandas writes a missing value in a single column.
    if (text === '""') throw emptyCell(number);
    const cells = number < rows[0].number ? [] : dialect.cells(text);
    if (cells.length === 0) continue;
    const entries = columns.read({ number, text, cells }).map((cell) => {
      const entry = dialect.entry(cell);
      if (entry !== undefined) return entry;
      if (cell === '') throw emptyCell(number);
      const hint = number === rows[0].number ? '; if the line is a title, start it with #' : '';
      throw badFile(`line ${number}: expected ${dialect.expected}, found ${quote(cell)}${hint}`);
    });
    yield { number, text, entries };
  }
}

export async function readTable(context: Context, source: ByteSource, head: Head): Promise<DenseMatrix> {
  // Real and imaginary parts by turns, outside the JavaScript heap, which a large table would overflow.
  const pages: Float64Array[] = [];
  let [rows, count, isComplex] = [0, 0, false];
  let top: TableRow | undefined;
  const body = findBody(head.lines);
  const columns = new Columns(body, false);
  for await (const row of readRows(context, source, body, columns)) {
    top ??= row;
    const cols = top.entries.length;
    if (row.entries.length !== cols) {
      throw badFile(
        `line ${row.number}: expected ${cols} entries, as on line ${top.number}, found ${row.entries.length}`,
      );
    }
    rows++;
    for (const entry of row.entries) {
      const at = 2 * (count++ % PAGE_ENTRIES);
      if (at === 0) {
        checkSizes(context, { rows, cols }, true, `line ${row.number}: `);
        pages.push(new Float64Array(2 * PAGE_ENTRIES));
      }
      const page = pages[pages.length - 1];
      if (typeof entry === 'number') page[at] = entry;
      else [page[at], page[at + 1], isComplex] = [entry.re, entry.im, true];
    }
  }
  const mentioned = partsIn(columns.header?.text ?? '');
  if (!isComplex && count > rows && mentioned.includes('re') && mentioned.includes('im')) {
    warn(
      'PARTS_AS_COLUMNS',
      'A table names real and imaginary parts, which are read as real columns. Write a+bi for complex entries.',
    );
  }
  using values = Block.create(count, 1, isComplex);
  pages.forEach((page, k) => {
    const part = values.rowRange(k * PAGE_ENTRIES, Math.min(count, (k + 1) * PAGE_ENTRIES));
    if (!isComplex) for (let at = 0; at < part.rows; at++) page[at] = page[2 * at];
    part.write(page.subarray(0, part.rows * part.parts));
  });
  return await denseContent(context, { rows, cols: count / rows }, values, 'rows');
}

/** Row j of the block is column j of the matrix. */
export async function* denseTable(context: Context, columns: Block): AsyncGenerator<Uint8Array> {
  using rows = await copyOf(context, transposed(columns));
  yield* rowLines(context, rows, ' ', true);
}
