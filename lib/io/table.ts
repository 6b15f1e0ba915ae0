// Dense text and CSV: one row a line, with real or complex entries, under any titles and column names.
import type { DenseMatrix } from '../matrix/dense';
import { Block } from '../native/block';
import type { Context } from '../native/context';
import { copyOf, transposed } from '../native/dense-kernels';
import { rowLines } from '../native/text';
import { checkSizes, denseContent } from './content';
import { Dialect, type Entry } from './dialect';
import { type Head, type Line, LineReader } from './lines';
import { type ByteSource, badFile } from './source';
import { quote } from './text';

export interface TableRow {
  readonly line: number;
  readonly entries: readonly Entry[];
}

/** A number that is mistyped or not finite, which a column's name would not be. */
const NUMBER_LIKE = /^\P{L}*\p{Nd}|[.,]\d|^[+-]?(?:nan|inf|infinity|n\/?a|null|none)$|^#/iu;
const PAGE_ENTRIES = 1 << 15;

const leadingBlanks = (cells: readonly string[]): number => cells.findIndex((cell) => cell !== '');
const countsFromZero = (cells: readonly string[]): boolean => cells.every((cell, k) => cell === String(k));

/** The line on which the numbers start, and how many cells to pass over on each. */
function findBody({ lines }: Head, dialect: Dialect): { first: number; margin: number; hasLabels: boolean } {
  const rows: (Line & { cells: string[] })[] = [];
  const isNumbers = (cells: readonly string[]): boolean =>
    cells.every((cell) => cell === '' || dialect.entry(cell) !== undefined);
  let at = -1;
  for (const line of lines) {
    const cells = dialect.cells(line.text);
    if (cells.length > 0) rows.push({ ...line, cells });
    if (at < 0 && cells.length > 0 && isNumbers(cells)) at = rows.length - 1;
    if (at >= 0 && rows.length > at + 1) break;
  }
  // The first line then fails with the cell that is no number.
  if (at < 0)
    return {
      first: rows.find(({ cells }) => cells.some((cell) => NUMBER_LIKE.test(cell)))?.number ?? 0,
      margin: 0,
      hasLabels: false,
    };
  const [{ cells, number, text }, above, below] = [rows[at], rows[at - 1], rows[at + 1]];
  // pandas writes column names, by default 0, 1, 2, …, after an empty cell that stands above the row labels.
  if (cells[0] === '' && countsFromZero(cells.slice(1)) && below?.cells[0])
    return { first: below.number, margin: 1, hasLabels: true };
  if (
    text.includes(',') &&
    cells.length > 1 &&
    countsFromZero(cells) &&
    below?.cells.every((cell) => cell.includes('.'))
  ) {
    throw badFile(
      `line ${number}: ${quote(text.trim())} may be numbers or column names; write 0.0, or remove the line`,
    );
  }
  const width = cells.length - leadingBlanks(cells);
  const slip = rows.slice(0, at).find((row) => {
    const words = row.cells.filter((cell) => cell !== '');
    const numbers = words.filter((cell) => NUMBER_LIKE.test(cell)).length;
    const hasStrayWord = numbers === width && words.length === width + 1 && /\d[.,]\d/.test(row.text);
    return numbers === words.length || (numbers > 0 && words.length === width) || hasStrayWord;
  });
  const hasLabels =
    slip === undefined &&
    above?.cells[0] === '' &&
    above.cells.length === cells.length &&
    cells[0] !== '' &&
    leadingBlanks(above.cells) === 1;
  return { first: slip?.number ?? number, margin: hasLabels ? 1 : leadingBlanks(cells), hasLabels };
}

export async function* readRows(context: Context, source: ByteSource, head: Head): AsyncGenerator<TableRow> {
  const dialect = new Dialect(head.lines);
  const { first, margin, hasLabels } = findBody(head, dialect);
  const lines = new LineReader(context, source);
  let isEmpty = true;
  for (let line = await lines.next(); line !== undefined; line = await lines.next()) {
    const { number, text } = line;
    const cells = number < first ? [] : dialect.cells(text);
    // This is how pandas writes a missing value in a single column.
    if (text === '""') throw badFile(`line ${number}: expected a finite number, found an empty cell`);
    if (cells.length === 0) continue;
    const entries = cells.slice(hasLabels ? margin : Math.min(margin, leadingBlanks(cells))).map((cell) => {
      const entry = dialect.entry(cell);
      if (entry !== undefined) return entry;
      const hint = isEmpty ? '; if the line is a title, start it with #' : '';
      throw badFile(
        `line ${number}: expected ${dialect.expected}, found ${cell === '' ? 'an empty cell' : quote(cell)}${hint}`,
      );
    });
    isEmpty = false;
    yield { line: number, entries };
  }
  if (isEmpty) throw badFile('it holds no numbers');
}

export async function readTable(context: Context, source: ByteSource, head: Head): Promise<DenseMatrix> {
  // Real and imaginary parts by turns, outside the JavaScript heap, which a large table would overflow.
  const pages: Float64Array[] = [];
  let [rows, count, isComplex] = [0, 0, false];
  let top: TableRow | undefined;
  for await (const row of readRows(context, source, head)) {
    top ??= row;
    const cols = top.entries.length;
    if (row.entries.length !== cols) {
      throw badFile(`line ${row.line}: expected ${cols} entries, as on line ${top.line}, found ${row.entries.length}`);
    }
    rows++;
    for (const entry of row.entries) {
      const at = 2 * (count++ % PAGE_ENTRIES);
      if (at === 0) {
        checkSizes(context, { rows, cols }, true, `line ${row.line}: `);
        pages.push(new Float64Array(2 * PAGE_ENTRIES));
      }
      const page = pages[pages.length - 1];
      if (typeof entry === 'number') page[at] = entry;
      else [page[at], page[at + 1], isComplex] = [entry.re, entry.im, true];
    }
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
