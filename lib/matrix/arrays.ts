// Checks of the caller's arrays, which are never changed.
import { types } from 'node:util';
import { findNonFinite } from '../native/block';
import { checkChoice, rangeError, typeError } from './arguments';

export type DType = 'float64' | 'complex128';
export type NumberArray = ArrayLike<number> | ArrayLike<bigint>;

export function checkDType(value: unknown = 'float64'): DType {
  return checkChoice<DType>(value, 'dtype', ['float64', 'complex128']);
}

export function isNumberArray(value: unknown): value is NumberArray {
  return Array.isArray(value) || types.isTypedArray(value);
}

/** The array itself if it is a Float64Array, and otherwise a copy. */
export function asDoubles(value: unknown, name: string): Float64Array {
  if (types.isFloat64Array(value)) return value;
  if (types.isBigInt64Array(value) || types.isBigUint64Array(value)) return Float64Array.from(value, Number);
  if (!isNumberArray(value)) throw typeError('an array of numbers', name, value);
  if (Array.isArray(value)) {
    const bad = value.findIndex((entry) => typeof entry !== 'number');
    if (bad >= 0) throw typeError('a number', `${name}[${bad}]`, value[bad]);
  }
  return new Float64Array(value as ArrayLike<number>);
}

export function checkLength(values: ArrayLike<unknown>, length: number, name: string, reason: string): void {
  if (values.length !== length) throw rangeError(`${length} numbers (${reason})`, name, values.length);
}

/** `locate` names the entry at a position. */
export function checkAllFinite(values: Float64Array, locate: (position: number) => string): void {
  const bad = findNonFinite(values);
  if (bad >= 0) throw rangeError('a finite number', locate(bad), values[bad]);
}

/** Integers in [0, limit). */
export function asIndices(value: unknown, name: string, limit: number): Int32Array {
  const source = types.isInt32Array(value) ? value : asDoubles(value, name);
  for (let k = 0; k < source.length; k++) {
    const index = source[k];
    if (index >= 0 && index < limit && Number.isInteger(index)) continue;
    throw rangeError(`an index from 0 to ${limit - 1}`, `${name}[${k}]`, index);
  }
  return types.isInt32Array(source) ? source : new Int32Array(source);
}

/** The index of the row or column that each entry of a compressed matrix lies in. */
export function expandStarts(value: unknown, name: string, lines: number, entries: number): Int32Array {
  const starts = asDoubles(value, name);
  checkLength(starts, lines + 1, name, 'one more than there are rows or columns');
  if (starts[0] !== 0) throw rangeError('0, as indices count from 0,', `${name}[0]`, starts[0]);
  if (starts[lines] !== entries)
    throw rangeError(`${entries}, the number of entries,`, `${name}[${lines}]`, starts[lines]);
  const owners = new Int32Array(entries);
  for (let line = 0; line < lines; line++) {
    const end = starts[line + 1];
    if (!Number.isInteger(end) || end < starts[line] || end > entries) {
      throw rangeError(`an integer from ${starts[line]} to ${entries}`, `${name}[${line + 1}]`, end);
    }
    owners.fill(line, starts[line], end);
  }
  return owners;
}

export const dtypeOf = ({ isComplex }: { readonly isComplex: boolean }): DType =>
  isComplex ? 'complex128' : 'float64';
