// Checks of the arguments that describe a crystal.
import { type Cell, FURTHEST_CELL, spansVolume } from '../io/periodic/stored';
import { checkFinite, checkInteger, rangeError, typeError } from '../matrix/arguments';
import { isNumberArray } from '../matrix/arrays';
import type { Triple } from '../native/kernels/bloch';

/** Three vectors, or their nine numbers end to end. */
export type CellInput = ArrayLike<number> | readonly ArrayLike<number>[];

export function checkTriple(
  value: unknown,
  name: string,
  check: (entry: unknown, name: string) => number = checkFinite,
): Triple {
  if (!isNumberArray(value) || value.length !== 3) throw typeError('three numbers', name, value);
  const at = (axis: number): number => check(value[axis], `${name}[${axis}]`);
  return [at(0), at(1), at(2)];
}

export function checkIntegers(value: unknown, name: string, least: number, most: number = FURTHEST_CELL): Triple {
  return checkTriple(value, name, (entry, place) => checkInteger(entry, place, least, most));
}

export { dot, FURTHEST_CELL } from '../io/periodic/stored';

export function checkCell(value: unknown): Cell {
  if (!isNumberArray(value) || (value.length !== 3 && value.length !== 9))
    throw typeError('three vectors or nine numbers', 'cell', value);
  const all = Array.from<unknown>(value);
  const vector = (row: number): Triple =>
    checkTriple(all.length === 3 ? all[row] : all.slice(3 * row, 3 * row + 3), `cell[${row}]`);
  const [a, b, c] = [vector(0), vector(1), vector(2)];
  if (spansVolume([a, b, c])) return [a, b, c];
  throw rangeError('three vectors that span a volume', 'cell', [a, b, c].flat().join(' '));
}
