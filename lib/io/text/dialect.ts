// How a text parts its numbers: by blanks, commas or semicolons, with a decimal point or a decimal comma.
import type { Complex } from '../../native/addon';
import { badFile } from '../source';
import type { Line } from './lines';
import { parseComplex, parseReal, quote } from './numbers';

export type Entry = number | Complex;

/** What a spreadsheet writes in the place of a number, and a percentage: neither starts a comment. */
const NO_COMMENT = /#N\/A|#[A-Z]+(?:\/0)?[!?]|\d%/;
const NUMERIC_LINE = /^[\s\d.,;|()"'*+\-edqijm]*$/i;
const PAIR = /\([^()]*\)/g;

/** One number with the decimal mark of a pair: (1.5,2) or (1,5;2). */
const standIn = (pair: string): string => (pair.includes(';') ? '0,00' : '0.');

/** Enough of a long line to tell its dialect, which takes more than linear time. */
const firstCells = (text: string): string =>
  text.length <= 1000 ? text : text.slice(0, 1000).replace(/[\s,;|"][^;\s]{0,40}$/, '');

/** The line without its comment, and with typographic signs made plain. */
export function uncommented(text: string): string {
  const plain = text.replace(/[\u2212\u2013]/g, '-').replaceAll('\x1a', '');
  const at = plain.search(/[#%!]/);
  return (at >= 0 && !NO_COMMENT.test(plain.slice(Math.max(at - 1, 0), at + 9)) ? plain.slice(0, at) : plain).trim();
}

export function isNumeric(text: string): boolean {
  const content = uncommented(text);
  return NUMERIC_LINE.test(content) && /\d/.test(content);
}

function ambiguous({ number }: Line, cell: string, readings: string, remedy: string): Error {
  return badFile(`line ${number}: ${quote(cell)} may be ${readings}; ${remedy}`);
}

/** Whether commas in a text without semicolons are decimal marks. The lines are without comments and (re,im) pairs. */
function hasDecimalCommas(lines: readonly Line[], titles: readonly Line[]): boolean {
  const first = lines.find(({ text }) => text.includes(','));
  const separates = /\.|(?<!\d),|,(?!\d)|,[^\s,ij+-]*,/i;
  if (lines.some(({ text }) => /\d\s+[+-]?\d/.test(text) && /\d,\d/.test(text))) return true;
  if (first === undefined || lines.some(({ text }) => separates.test(text))) return false;
  if (lines.some(({ text }) => /\d\s+[+-]?\d/.test(text) || !text.includes(','))) return true;
  if (lines.some(({ text }) => /,0\d|,.*,/.test(text))) return true;
  if (titles.at(-1)?.text.split(',').length === 2) return false;
  const readings = 'two numbers or one with a decimal comma';
  throw ambiguous(first, first.text, readings, 'put a blank after each comma, or write decimal points');
}

export class Dialect {
  readonly #delimiter: string | undefined;
  readonly #decimalComma: boolean;

  /** From the first lines of a text. With `byTabs`, a cell between tabs may be empty or hold blanks. */
  constructor(sample: readonly Line[], byTabs = false) {
    const lines = sample
      .filter(({ text }) => isNumeric(text))
      .map(({ number, text }) => ({ number, text: firstCells(uncommented(text).replace(PAIR, standIn)) }));
    const titles = sample.filter(({ number, text }) => number < lines[0]?.number && uncommented(text) !== '');
    const has = (pattern: RegExp): boolean => lines.some(({ text }) => pattern.test(text));
    // A semicolon may also just end each row, as in MATLAB.
    const hard = [';', '|'].find((mark) => has(new RegExp(`\\${mark}.*\\d|\\${mark}\\s*\\${mark}`)));
    const quotesCommas = has(/(?:^|,)\s*"[^",]*\d,\d[^"]*"/);
    this.#decimalComma =
      hard !== undefined || quotesCommas ? has(quotesCommas ? /,/ : /\d,\d/) : hasDecimalCommas(lines, titles);
    this.#delimiter = byTabs ? '\t' : (hard ?? (this.#decimalComma && !quotesCommas ? undefined : ','));
    if (this.#decimalComma && hard === undefined) this.#refuseThousands(lines);
  }

  #refuseThousands(lines: readonly Line[]): void {
    const cells = lines.flatMap((line) =>
      this.cells(line.text).flatMap((cell) => (cell.includes(',') ? { line, cell } : [])),
    );
    if (cells.length === 0 || !cells.every(({ cell }) => /^[+-]?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?$/.test(cell))) return;
    const readings = 'written with a decimal comma or with a thousands separator';
    throw ambiguous(cells[0].line, cells[0].cell, readings, 'write decimal points, and no separators');
  }

  /** Whether an empty cell of the line would show. */
  isDelimited(line: string): boolean {
    return this.#delimiter !== undefined && line.includes(this.#delimiter);
  }

  /** The cells of a line, without the empty ones at its end. */
  cells(line: string): string[] {
    const margin = this.#delimiter === '\t' ? (/^\t*/.exec(line)?.[0] ?? '') : '';
    // "1 + 2i" is one cell.
    const text = margin + uncommented(line).replace(/(?<=[\d.])[^\S\t]+([+-])[^\S\t]+/g, '$1');
    let cells = this.#delimiter !== undefined && text.includes(this.#delimiter) ? split(text, this.#delimiter) : [text];
    if (cells.length === 1) cells = text.replace(/;$/, '').match(/"[^"]*"|\([^()]*\)|\S+/g) ?? [];
    cells = cells.map(unquoted);
    while (cells.at(-1) === '') cells.pop();
    return cells;
  }

  entry(cell: string): Entry | undefined {
    if (!this.#decimalComma) return parseReal(cell) ?? parseComplex(cell);
    // Beside decimal commas a point parts thousands, or is a slip.
    if (cell.includes('.')) return undefined;
    const pointed = cell.replaceAll(',', '.').replace(';', ',');
    return parseReal(pointed) ?? parseComplex(pointed) ?? parseComplex(cell);
  }

  /** What `entry` wants, for messages. */
  get expected(): string {
    return this.#decimalComma ? 'a finite number with a decimal comma, like the others' : 'a finite number';
  }

  /** The line with blanks between plain real numbers. What is no number is marked, so that it stays none. */
  plain(line: string): string[] {
    return this.cells(line).flatMap((cell) => {
      const entry = /^\d+$/.test(cell) ? undefined : this.entry(cell);
      if (entry === undefined) return /^\d+$/.test(cell) ? cell : `<${cell.replace(/\s/g, '_')}>`;
      return (typeof entry === 'number' ? [entry] : [entry.re, entry.im]).map((part) => part.toExponential());
    });
  }
}

export const unquoted = (cell: string): string =>
  cell
    .trim()
    .replace(/;$/, '')
    .replace(/^(["'])(.*)\1$/s, '$2')
    .trim();

/** At each delimiter outside quotes and parentheses. */
export function split(text: string, delimiter: string): string[] {
  if (!/["(]/.test(text)) return text.split(delimiter);
  const cells: string[] = [];
  let [start, closer] = [0, ''];
  for (let at = 0; at < text.length; at++) {
    if (closer !== '') closer = text[at] === closer ? '' : closer;
    else if (text[at] === '"' || text[at] === '(') closer = text[at] === '(' ? ')' : '"';
    else if (text[at] === delimiter) {
      cells.push(text.slice(start, at));
      start = at + 1;
    }
  }
  return [...cells, text.slice(start)];
}
