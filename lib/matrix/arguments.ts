// Checks of scalars and options. Every message has one form: expected X for Y, received Z.
import type { Complex } from '../native/addon';
import type { CallOptions } from '../native/context';

/** Far above any matrix that can be solved, and low enough that a false header cannot exhaust memory. */
export const LARGEST_DIMENSION = 100_000_000;
const MOST_THREADS = 1024;

export function describe(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value.slice(0, 40));
  if (typeof value === 'function') return 'a function';
  if (value instanceof Promise) return 'a promise (is an await missing?)';
  if (Array.isArray(value)) {
    return value.length <= 4 && value.every((x) => typeof x === 'number') ? `[${value.join(', ')}]` : 'an array';
  }
  if (typeof value === 'object' && value !== null) return `an object of type ${value.constructor?.name ?? 'Object'}`;
  return String(value);
}

export function typeError(expected: string, name: string, received: unknown): TypeError {
  return new TypeError(`Expected ${expected} for ${name}, received ${describe(received)}.`);
}

export function rangeError(expected: string, name: string, received: unknown): RangeError {
  return new RangeError(`Expected ${expected} for ${name}, received ${describe(received)}.`);
}

export function checkFinite(value: unknown, name: string): number {
  if (typeof value !== 'number') throw typeError('a number', name, value);
  if (!Number.isFinite(value)) throw rangeError('a finite number', name, value);
  return value;
}

export function checkInteger(value: unknown, name: string, least: number, most: number): number {
  const expected = `an integer from ${least} to ${most}`;
  if (typeof value !== 'number') throw typeError(expected, name, value);
  if (!Number.isInteger(value) || value < least || value > most) throw rangeError(expected, name, value);
  return value;
}

export function checkComplex(value: unknown, name: string): Complex {
  if (typeof value === 'number') return { re: checkFinite(value, name), im: 0 };
  if (typeof value !== 'object' || value === null || !('re' in value) || !('im' in value)) {
    throw typeError('a number or { re, im }', name, value);
  }
  return { re: checkFinite(value.re, `${name}.re`), im: checkFinite(value.im, `${name}.im`) };
}

export function checkInterval(value: unknown, name: string): [number, number] {
  if (!Array.isArray(value) || value.length !== 2) throw typeError('a pair [low, high]', name, value);
  const [low, high] = [checkFinite(value[0], `${name}[0]`), checkFinite(value[1], `${name}[1]`)];
  if (low > high) throw rangeError('low ≤ high', name, value);
  return [low, high];
}

export const DEFAULT_TOLERANCE = 1e-10;

export function checkTolerance(value: unknown = DEFAULT_TOLERANCE): number {
  const tolerance = checkFinite(value, 'tolerance');
  if (tolerance < 1e-16 || tolerance >= 1) throw rangeError('a number from 1e-16 to below 1', 'tolerance', value);
  return tolerance;
}

export function checkChoice<Choice extends string>(value: unknown, name: string, choices: readonly Choice[]): Choice {
  const found = choices.find((choice) => choice === value);
  if (found !== undefined) return found;
  throw (typeof value === 'string' ? rangeError : typeError)(`one of ${choices.join(', ')}`, name, value);
}

export function checkOptional(value: unknown, type: 'function' | 'boolean' | 'string', name: string): void {
  if (value !== undefined && typeof value !== type) throw typeError(`a ${type}`, name, value);
}

function editDistance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++)
      next.push(Math.min(row[j] + (a[i] === b[j] ? 0 : 1), row[j + 1] + 1, next[j] + 1));
    row = next;
  }
  return row[b.length];
}

/** Requires a plain object with none but the known keys, and names a misspelled one. */
export function checkKeys(value: unknown, name: string, known: readonly string[]): void {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) throw typeError('an object', name, value);
  const unknown = Object.keys(value).find((key) => !known.includes(key));
  if (unknown === undefined) return;
  const distance = (key: string): number => editDistance(unknown.slice(0, 40).toLowerCase(), key.toLowerCase());
  const nearest = known.reduce((best, key) => (distance(key) < distance(best) ? key : best));
  const hint = distance(nearest) <= 2 ? `Did you mean "${nearest}"?` : `Known: ${known.join(', ')}.`;
  throw new TypeError(`Unknown key "${unknown}" in ${name}. ${hint}`);
}

/** Checks the options that every long call takes, and that any others are among `own`. */
export function checkCallOptions(options: CallOptions, call: string, own: readonly string[] = []): void {
  checkKeys(options, `the options of ${call}`, [...own, 'signal', 'onProgress', 'threads', 'memoryLimit']);
  const { signal, onProgress, threads, memoryLimit } = options;
  if (signal !== undefined && !(signal instanceof AbortSignal)) throw typeError('an AbortSignal', 'signal', signal);
  checkOptional(onProgress, 'function', 'onProgress');
  if (threads !== undefined) checkInteger(threads, 'threads', 1, MOST_THREADS);
  if (memoryLimit !== undefined && memoryLimit !== Infinity && checkFinite(memoryLimit, 'memoryLimit') <= 0) {
    throw rangeError('a positive number of bytes', 'memoryLimit', memoryLimit);
  }
}
