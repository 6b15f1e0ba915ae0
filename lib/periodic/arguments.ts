// Checks of the arguments that describe a crystal.
import { checkFinite, checkInteger, rangeError, typeError } from '../matrix/arguments';
import { isNumberArray } from '../matrix/arrays';
import type { Triple } from '../native/kernels/bloch';
import type { Cell } from './crystal';

/** Three vectors, or their nine numbers end to end. */
export type CellInput = ArrayLike<number> | readonly ArrayLike<number>[];

/** No coupling reaches further, and k·R keeps ten digits. */
export const FURTHEST_CELL = 1_000_000;
/** The volume over the product of the lengths, below which three vectors lie in a plane. */
const FLAT = 1e-8;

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

export const dot = (a: Triple, b: Triple): number => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];

export function checkCell(value: unknown): Cell {
  if (!isNumberArray(value) || (value.length !== 3 && value.length !== 9))
    throw typeError('three vectors or nine numbers', 'cell', value);
  const all = Array.from<unknown>(value);
  const vector = (row: number): Triple =>
    checkTriple(all.length === 3 ? all[row] : all.slice(3 * row, 3 * row + 3), `cell[${row}]`);
  const [a, b, c] = [vector(0), vector(1), vector(2)];
  const volume = dot(a, [b[1] * c[2] - b[2] * c[1], b[2] * c[0] - b[0] * c[2], b[0] * c[1] - b[1] * c[0]]);
  if (Math.abs(volume) > FLAT * Math.hypot(...a) * Math.hypot(...b) * Math.hypot(...c)) return [a, b, c];
  throw rangeError('three vectors that span a volume', 'cell', [a, b, c].flat().join(' '));
}
