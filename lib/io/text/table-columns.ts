// Which cells of a row are read. Where a table has a header its names decide, and an empty cell shifts no other.
import { badFile } from '../source';
import { findParts, namesImaginaryPart, namesIndex, partsIn, readingsOf } from './column-names';
import { uncommented } from './dialect';
import type { Line } from './lines';
import { quote } from './numbers';
import { type Body, leadingBlanks, type Row } from './table-body';

export interface Header extends Line {
  readonly names: readonly string[];
  /** The columns of the real and of the imaginary part. */
  readonly parts: readonly [number, number] | undefined;
}

/** The label of a row that a spreadsheet adds below the data. */
const SUMMARY = /^(?:(?:grand |sub)?total|sum|mean|average):?$/i;

export const emptyCell = (line: number): Error =>
  badFile(`line ${line}: expected a finite number, found an empty cell`);

/** The nearest line that names both parts, or else the nearest that has a name for each column. */
function findHeader({ above, rows, dialect, hasLabels, textColumns }: Body): Header | undefined {
  if (rows.length === 0) return undefined;
  const width = Math.max(...rows.map(({ cells }) => cells.length));
  const all = above.flatMap((line) =>
    readingsOf(line.text).map((read) => {
      const names = hasLabels && read.length === width - 1 ? ['', ...read] : read;
      return { ...line, names, parts: findParts(names) };
    }),
  );
  // A last column may be named though it is empty throughout.
  const places = dialect.isDelimited(rows[0].text) ? readingsOf(`${uncommented(rows[0].text)}0`)[0].length : width;
  const fitting = all.filter(
    ({ names, number }) =>
      names.length === width ||
      names.length === places ||
      (textColumns.length > 0 && number === above[0].number && names.length > Math.max(...textColumns)),
  );
  const isComment = ({ text }: Line): boolean => uncommented(text) === '';
  // Names that are set apart, or that are just the two parts, hold even if a whole column is empty.
  const isSure = (header: Header): boolean =>
    header.names.filter(Boolean).length === 2 ||
    (!isComment(header) && /[,;|\t]/.test(header.text) && header.names.length > width);
  return (
    fitting.find(({ parts }) => parts) ??
    all.find((header) => header.parts && isSure(header) && partsIn(header.text).length === 2) ??
    fitting.find(({ number }) => number === above[0].number) ??
    fitting.find((header) => !isComment(header))
  );
}

/** For each number of a line with tabs, the count of tabs before it and its place on a screen with either tab width. */
function tabPlaces(text: string): string[] {
  const cells = text.split(/[#%!]/, 1)[0].split('\t');
  const places = (width: number, step: (cell: string) => number): string => {
    let at = 0;
    return cells
      .flatMap((cell) => {
        const start = at;
        at += width * step(cell);
        return cell.trim() === '' ? [] : start;
      })
      .join();
  };
  return [places(1, () => 1), ...[4, 8].map((width) => places(width, (cell) => Math.floor(cell.length / width) + 1))];
}

export class Columns {
  readonly header: Header | undefined;
  /** Whether the only column is named as an imaginary part. */
  readonly isImaginary: boolean;
  /** Those that are read, in order, where there is a header. */
  readonly #chosen: readonly number[] | undefined;
  /** Else the cells to pass over on the left. */
  readonly #margin: number;
  readonly #body: Body;

  /** With `onlyParts`, columns beside a named real and imaginary part are left unread. */
  constructor(body: Body, onlyParts: boolean) {
    this.#body = body;
    this.#margin = body.hasLabels ? 1 : Math.min(...body.rows.map(({ cells }) => leadingBlanks(cells)));
    this.header = findHeader(body);
    const { names = [], parts } = this.header ?? {};
    const isLabel = (k: number): boolean =>
      (k < this.#margin && names[k] === '') || (k === 0 && names.length > 1 && this.#isIndex(names[0]));
    const numeric = [...names.keys()].filter((k) => !isLabel(k) && !body.textColumns.includes(k));
    if (parts && (onlyParts || (numeric.length === 2 && partsIn(names.join()).length === 2))) this.#chosen = parts;
    else if (
      this.header &&
      (numeric.length < names.length || body.rows.every(({ cells }) => cells.length < names.length))
    )
      this.#chosen = numeric;
    if (this.#chosen?.length === 0) this.#chosen = undefined;
    this.isImaginary = numeric.length === 1 && namesImaginaryPart(names[numeric[0]]);
    if (onlyParts && !parts && !this.isImaginary) this.#refuseUnclearNames(numeric.map((k) => names[k]));
  }

  /** A title such as "Label test" may have as many words as there are columns, so the cells must agree. */
  #isIndex(name: string): boolean {
    const labels = this.#body.rows.map(({ cells }) => cells[0]);
    if (name === '') return !/^\s/.test(this.#body.rows[0].text);
    return namesIndex(name) && labels.every((label) => /^\d+$/.test(label)) && new Set(labels).size === labels.length;
  }

  /** Two columns are taken as re, im unless the words above them say otherwise. */
  #refuseUnclearNames(names: readonly string[]): void {
    const { above, rows } = this.#body;
    const line = this.header ?? above[0];
    if (line === undefined) return;
    const [first, second] = names.map((name) => partsIn(name).join());
    const isSetApart = uncommented(line.text) !== '' && /[,;|\t]/.test(line.text);
    const namesWhole = names.some((name) => /^(?:z|shifts?)$/i.test(name));
    const isAtOdds = first === 'im' || second === 're' || (first === 're' && second === '') || namesWhole;
    const isUnclear = rows.every(({ cells }) => cells.length === 1)
      ? isSetApart && partsIn(line.text).length === 2 && /^"[^(]*,/.test(rows[0].text)
      : (isSetApart && names.length === 2 && isAtOdds) || partsIn(line.text).join().startsWith('im,re');
    if (!isUnclear) return;
    const remedy = 'name the columns "re" and "im"';
    throw badFile(`line ${line.number}: ${quote(line.text.trim())} leaves open which column is which; ${remedy}`);
  }

  /** Tabs may align as well as separate. A row that agrees with the first in neither way has an empty cell. */
  #refuseTabGap({ number, text, cells }: Row): void {
    const [top] = this.#body.rows;
    const hasGap = (line: string): boolean => /(?:^|\t) *\t/.test(line);
    if (cells.length !== top.cells.length || !(hasGap(text) || hasGap(top.text))) return;
    if (![text, top.text].every((line) => line.trim().split(/\t\s*/).length === cells.length) || cells.length < 2)
      return;
    const [own, first] = [text, top.text].map(tabPlaces);
    if (own.every((places, k) => places !== first[k])) throw emptyCell(hasGap(text) ? number : top.number);
  }

  /** The cells that should be numbers. */
  read(row: Row): readonly string[] {
    const { number, text, cells } = row;
    const { dialect, rows, textColumns, hasLabels } = this.#body;
    if (!dialect.isDelimited(text)) this.#refuseTabGap(row);
    if (this.header === undefined || this.#chosen === undefined) {
      if (!hasLabels && leadingBlanks(cells) < this.#margin) throw emptyCell(rows[0].number);
      return cells.slice(this.#margin);
    }
    const { names, parts } = this.header;
    const summary = cells.find((cell) => SUMMARY.test(cell));
    if (summary !== undefined)
      throw badFile(`line ${number}: ${quote(summary)} may sum up the other rows; remove the line, or rename it`);
    // A whole number may stand alone under the real part: complex, or real if no empty cell can come before it.
    const isWhole = cells.length === 1 && (typeof dialect.entry(cells[0]) === 'object' || !/^\s/.test(text));
    if (parts?.join() === '0,1' && isWhole) return cells;
    // Words in the last column may hold a separator. Between blanks, only they may be missing.
    const isOpenEnded = textColumns.length > 0 && textColumns[0] > Math.max(...this.#chosen);
    const isLong =
      cells.length > names.length && !(isOpenEnded && dialect.entry(cells[textColumns[0]] ?? '') === undefined);
    const lacksOnlyWords =
      isOpenEnded && cells.length >= textColumns[0] && dialect.entry(cells[textColumns[0] - 1]) !== undefined;
    const isShort = cells.length < names.length && !lacksOnlyWords && !dialect.isDelimited(text);
    if (isLong || isShort) {
      const expected = `${names.length} cells, as named on line ${this.header.number}`;
      throw badFile(`line ${number}: expected ${expected}, found ${cells.length}`);
    }
    return this.#chosen.map((k) => cells[k] ?? '');
  }
}
