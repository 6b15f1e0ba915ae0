// Where the numbers of a text table begin. A mistyped first row must not pass for a title, or it would be lost.

import { badFile } from '../source';
import { findParts, readingsOf } from './column-names';
import { Dialect, isNumeric, uncommented } from './dialect';
import type { Line } from './lines';
import { quote } from './numbers';

export interface Row extends Line {
  readonly cells: readonly string[];
}

export interface Body {
  readonly dialect: Dialect;
  /** Its first rows. */
  readonly rows: readonly Row[];
  /** The titles, names and comments above it, the nearest first. */
  readonly above: readonly Line[];
  /** Whether the first cell of each row is its label. */
  readonly hasLabels: boolean;
  /** The columns of words, which only a header can vouch for. */
  readonly textColumns: readonly number[];
}

/** A number that is mistyped or not finite, which a column's name would not be. */
const NUMBER_LIKE = /^\P{L}*\p{Nd}|[.,]\d|^[+-]?(?:nan|inf|infinity|n\/?a|null|none)$|^#/iu;
/** A cell of words, up to the next separator that is no blank. */
const WORDS = /"[^"\p{L}]*(?![edqij][\d"+-])\p{L}[^"]*"|(?<=^|[\s,;|])\p{L}[^,;|\t]*/giu;
const [SAMPLE_ROWS, MOST_TITLES] = [200, 20];

export const leadingBlanks = (cells: readonly string[]): number => cells.findIndex((cell) => cell !== '');
const countsFromZero = (cells: readonly string[]): boolean => cells.every((cell, k) => cell === String(k));
const hasNumber = ({ text }: Line): boolean => /(?:^|[\s,;|"(])[+\u2212-]?\.?\d/.test(uncommented(text));

function* rowsOf(lines: readonly Line[], dialect: Dialect): Generator<Row> {
  for (const line of lines) {
    const cells = dialect.cells(line.text);
    if (cells.length > 0) yield { ...line, cells };
  }
}

function bodyFrom(first: Line | undefined, lines: readonly Line[], dialect: Dialect): Body {
  const at = first === undefined ? lines.length : lines.findIndex(({ number }) => number === first.number);
  const rows = [...rowsOf(lines.slice(at, at + SAMPLE_ROWS), dialect)];
  const above = lines.slice(Math.max(at - MOST_TITLES, 0), at).reverse();
  return { dialect, rows, above, hasLabels: false, textColumns: [] };
}

/** The rows above the first that is all numbers, then that one and the next. */
function topRows(lines: readonly Line[], dialect: Dialect): { titles: Row[]; top?: Row; below?: Row } {
  const titles: Row[] = [];
  let top: Row | undefined;
  for (const row of rowsOf(lines, dialect)) {
    if (top !== undefined) return { titles, top, below: row };
    // "im" and "i j" would pass for imaginary units.
    const isNames = /^(?:im|i,j)$/i.test(row.cells.filter(Boolean).join());
    if (!isNames && row.cells.every((cell) => cell === '' || dialect.entry(cell) !== undefined)) top = row;
    else titles.push(row);
  }
  return { titles, top };
}

/** Whether a title is rather a row of `width` numbers with a slip in it. */
function isSpoiledRow({ cells, text }: Row, width: number): boolean {
  const words = cells.filter((cell) => cell !== '');
  const numbers = words.filter((cell) => NUMBER_LIKE.test(cell)).length;
  const hasStrayWord =
    numbers === width && words.length === width + 1 && (/\d[.,]\d/.test(text) || /\d[;|\t]/.test(text));
  return numbers === words.length || (numbers > 0 && words.length === width) || hasStrayWord;
}

/** The body under the line at `at`, if that names columns of which some hold words. */
function bodyWithWords(lines: readonly Line[], at: number): Body | undefined {
  const [header, rest] = [lines[at], lines.slice(at + 1)];
  const first = rest.find(({ text }) => uncommented(text) !== '');
  if (hasNumber(header) || first === undefined || !hasNumber(first)) return undefined;
  const sample = rest.slice(0, SAMPLE_ROWS);
  if (sample.every(({ text }) => isNumeric(text) || !hasNumber({ number: 0, text }))) return undefined;
  const masked = sample.map(({ number, text }) => ({ number, text: text.slice(0, 1000).replace(WORDS, '0') }));
  const dialect = new Dialect([header, ...masked], /\S\t\S/.test(header.text) && !header.text.includes('\t\t'));
  const body = bodyFrom(first, lines, dialect);
  const isWord = (cell = ''): boolean => cell !== '' && dialect.entry(cell) === undefined;
  const isNumber = (cell = ''): boolean => cell !== '' && !isWord(cell);
  for (const names of readingsOf(header.text).filter(({ length }) => length > 1 && length < SAMPLE_ROWS)) {
    const has = (k: number, test: (cell?: string) => boolean): boolean => body.rows.some(({ cells }) => test(cells[k]));
    const parts = findParts(names);
    const worded = [...names.keys()].filter((k) => has(k, isWord) && !parts?.includes(k));
    if (worded.length === 0 || !has(parts?.[0] ?? names.findIndex((_, k) => !worded.includes(k)), isNumber)) continue;
    const textColumns = worded.filter((k) => !has(k, isNumber));
    // Unless the names say which columns count, one that is mistyped or all NaN must not pass for words.
    const isText = (k: number): boolean =>
      textColumns.includes(k) && has(k, (cell = '') => isWord(cell) && !NUMBER_LIKE.test(cell));
    const fits = body.rows.every(({ cells }) => cells.length <= names.length);
    if (parts !== undefined || (fits && worded.every(isText))) return { ...body, textColumns };
  }
  return undefined;
}

/** pandas leaves the cell above the row labels empty, and names the columns 0, 1, 2, … by default. */
function isPandasHeader({ cells, text }: Row, below: Row): boolean {
  const names = text.startsWith('\t') && cells[0] !== '' ? ['', ...cells] : cells;
  if (names[0] !== '' || !countsFromZero(names.slice(1)) || names.length !== below.cells.length) return false;
  // Else it may be a row that has lost its first number.
  return names.length > 2 ? /^\d+$/.test(below.cells[0]) : below.cells[0] === '0';
}

/** A body that starts on a spoiled row then fails with the cell at fault. */
export function findBody(lines: readonly Line[]): Body {
  for (let at = 0; at < Math.min(lines.length, MOST_TITLES) && !isNumeric(lines[at].text); at++) {
    const body = bodyWithWords(lines, at);
    if (body !== undefined) return body;
  }
  const dialect = new Dialect(lines);
  const { titles, top, below } = topRows(lines, dialect);
  if (top === undefined) {
    const spoiled = titles.find(({ cells }) => cells.some((cell) => NUMBER_LIKE.test(cell)));
    return bodyFrom(spoiled ?? titles[0], lines, dialect);
  }
  const { cells, number, text } = top;
  const namedAt = titles
    .slice(0, MOST_TITLES)
    .findIndex((title) => !hasNumber(title) && readingsOf(title.text).some(findParts));
  const isNamed = namedAt >= 0;
  if (below && !isNamed && isPandasHeader(top, below)) return { ...bodyFrom(below, lines, dialect), hasLabels: true };
  const mayBeNames = !isNamed && text.includes(',') && cells.length > 1 && countsFromZero(cells);
  if (mayBeNames && below?.cells.every((cell) => cell.includes('.'))) {
    throw badFile(`line ${number}: ${quote(text)} may be numbers or column names; write 0.0, or remove the line`);
  }
  const spoiled = titles.slice(namedAt + 1).find((title) => isSpoiledRow(title, cells.length - leadingBlanks(cells)));
  // R's write.table has no name above its labels, which are the only cells in quotes.
  const hasLabels = titles.at(-1)?.cells.length === cells.length - 1 && /^"\d+"[^"]+$/.test(text);
  return { ...bodyFrom(spoiled ?? top, lines, dialect), hasLabels };
}
