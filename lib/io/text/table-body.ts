// Where the numbers of a text table begin. A mistyped first row must not pass for a title, or it would be lost.

import { badFile } from '../source';
import type { Dialect } from './dialect';
import type { Line } from './lines';
import { quote } from './numbers';

export interface Body {
  /** The line on which it starts. */
  readonly first: number;
  /** Empty cells on the left. */
  readonly margin: number;
  /** Whether the first cell of each row is its label. */
  readonly hasLabels: boolean;
}

interface Row extends Line {
  readonly cells: readonly string[];
}

/** A number that is mistyped or not finite, which a column's name would not be. */
const NUMBER_LIKE = /^\P{L}*\p{Nd}|[.,]\d|^[+-]?(?:nan|inf|infinity|n\/?a|null|none)$|^#/iu;

export const leadingBlanks = (cells: readonly string[]): number => cells.findIndex((cell) => cell !== '');
const countsFromZero = (cells: readonly string[]): boolean => cells.every((cell, k) => cell === String(k));
const startingAt = (row: Row | undefined, margin = 0): Body => ({ first: row?.number ?? 0, margin, hasLabels: false });

/** The rows above the first that is all numbers, then that one and the next. */
function topRows(lines: readonly Line[], dialect: Dialect): { titles: Row[]; top?: Row; below?: Row } {
  const titles: Row[] = [];
  let top: Row | undefined;
  for (const line of lines) {
    const row = { ...line, cells: dialect.cells(line.text) };
    if (row.cells.length === 0) continue;
    if (top !== undefined) return { titles, top, below: row };
    if (row.cells.every((cell) => cell === '' || dialect.entry(cell) !== undefined)) top = row;
    else titles.push(row);
  }
  return { titles, top };
}

/** Whether a title is rather a row of `width` numbers with a slip in it. */
function isSpoiledRow({ cells, text }: Row, width: number): boolean {
  const words = cells.filter((cell) => cell !== '');
  const numbers = words.filter((cell) => NUMBER_LIKE.test(cell)).length;
  const hasStrayWord = numbers === width && words.length === width + 1 && /\d[.,]\d/.test(text);
  return numbers === words.length || (numbers > 0 && words.length === width) || hasStrayWord;
}

/** A body that starts on a spoiled row then fails with the cell at fault. */
export function findBody(lines: readonly Line[], dialect: Dialect): Body {
  const { titles, top, below } = topRows(lines, dialect);
  if (top === undefined) return startingAt(titles.find(({ cells }) => cells.some((cell) => NUMBER_LIKE.test(cell))));
  const { cells, number, text } = top;
  // pandas and R leave the cell above the row labels empty. pandas names the columns 0, 1, 2, … by default.
  const isPandasHeader = cells[0] === '' && countsFromZero(cells.slice(1));
  if (isPandasHeader && below?.cells[0]) return { ...startingAt(below), hasLabels: true };
  const mayBeNames = text.includes(',') && cells.length > 1 && countsFromZero(cells);
  if (mayBeNames && below?.cells.every((cell) => cell.includes('.'))) {
    throw badFile(`line ${number}: ${quote(text)} may be numbers or column names; write 0.0, or remove the line`);
  }
  const margin = leadingBlanks(cells);
  const spoiled = titles.find((title) => isSpoiledRow(title, cells.length - margin));
  const names = titles.at(-1)?.cells ?? [];
  const hasLabels =
    spoiled === undefined && margin === 0 && names.length === cells.length && leadingBlanks(names) === 1;
  return { ...startingAt(spoiled ?? top, margin), hasLabels };
}
