// What is pinned of a result, as plain JSON, and how it is compared with the record.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { DenseMatrix, SparseMatrix } from 'resolvent';

/** Timings, work, and what follows from a method's inner choices: only their types are pinned. */
const FREE = new Set([
  ...['work', 'factorizations', 'inertiaFactorizations', 'solves', 'products', 'poles', 'samples', 'basisSize'],
  ...['directShifts', 'peakMemory', 'bytes', 'factorBytes'],
]);
/** Measured errors: pinned to be small. */
const ERRORS = new Set(['residual', 'residuals', 'maxResidual', 'backwardError', 'errors']);
/** Eigenvectors, whose phases are arbitrary: their moduli are pinned. */
const VECTORS = new Set(['vectors', 'x', 'y']);
/** The program's tolerances are 1e-10 or less. The `errors` of integrals are absolute, and those reach 20. */
const smallFor = (key) => (key === 'errors' ? 2e-9 : 1e-10);
/** Residuals of 1e-10 leave errors of up to that over a gap in vectors and solutions. Values are far better. */
const [CLOSE, CLOSE_VALUES] = [1e-7, 1e-9];
/** The edges of a gap are estimates, and so is a μ that is reported as its middle. The gap of the inputs is 1.5 wide. */
const CLOSE_GAP = 0.05;

const isList = (value) => Array.isArray(value) || ArrayBuffer.isView(value);
const mapValues = (object, change) =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value, key)]));

/** The type of a value, and of each member of an object. */
export function typeOf(value) {
  if (isList(value)) return `<${value.constructor.name}>`;
  return value !== null && typeof value === 'object'
    ? mapValues(value, typeOf)
    : `<${value === null ? null : typeof value}>`;
}

/** A long list is pinned by its norm and by its components along three fixed directions. */
export function digest(list) {
  const norm = Math.hypot(...list);
  const along = (m) => list.reduce((sum, x, k) => sum + x * Math.cos(m * (k + 1) ** 2), 0) / (norm || 1);
  return { length: list.length, norm, along: [1, 2, 3].map(along) };
}

export function moduli({ rows, cols, dtype, data }) {
  const at = (k) => (dtype === 'complex128' ? Math.hypot(data[2 * k], data[2 * k + 1]) : Math.abs(data[k]));
  return { rows, cols, dtype, moduli: digest(Array.from({ length: rows * cols }, (_, k) => at(k))) };
}

/** Of the keys named in `free`, only the types are pinned. */
export function pinned(value, free = [], key = '') {
  if (value === undefined || FREE.has(key) || free.includes(key)) return typeOf(value);
  if (key === 'seconds')
    return typeOf(Object.fromEntries(Object.entries(value).filter(([phase]) => /^(read|write|total)$/.test(phase))));
  if (ERRORS.has(key)) {
    const errors = isList(value) ? [...value].flat() : [value];
    return {
      type: typeOf(value),
      length: errors.length,
      isSmall: errors.every((error) => error >= 0 && error <= smallFor(key)),
    };
  }
  if (value instanceof DenseMatrix && VECTORS.has(key)) return moduli(value);
  if (value instanceof SparseMatrix) {
    const { rows, cols, nnz, dtype, hermitian } = value;
    return pinned({ rows, cols, nnz, dtype, hermitian, csc: value.toCsc() });
  }
  if (isList(value)) {
    const list = [...value];
    if (!list.every((entry) => typeof entry === 'number')) return list.map((entry) => pinned(entry, free));
    const isShown = list.length <= 8 || key === 'squares' || (key === 'values' && list.length <= 40);
    return { type: typeOf(value), ...(isShown ? { list } : digest(list)) };
  }
  return value !== null && typeof value === 'object'
    ? mapValues(value, (member, name) => pinned(member, free, name))
    : value;
}

/** Every recorded key must be there, with the same type and value. New keys may join them. */
export function assertAsRecorded(actual, recorded, path = 'the answer', tolerance = CLOSE) {
  const message = `${path} is ${JSON.stringify(actual)}, and was ${JSON.stringify(recorded)}`;
  if (typeof recorded === 'number') {
    const allowed = tolerance * Math.max(1, Math.abs(recorded));
    return assert.ok(typeof actual === 'number' && Math.abs(actual - recorded) <= allowed, message);
  }
  if (recorded === null || typeof recorded !== 'object') return assert.equal(actual, recorded, message);
  assert.ok(actual !== null && typeof actual === 'object', message);
  if (Array.isArray(recorded)) assert.equal(actual.length, recorded.length, message);
  for (const [key, member] of Object.entries(recorded)) {
    const isEstimate = key === 'gap' || (key === 'mu' && recorded.gap?.list !== undefined);
    const isSpectrum = (key === 'values' || key === 'squares') && member.list !== undefined;
    assertAsRecorded(
      actual[key],
      member,
      `${path}.${key}`,
      isEstimate ? CLOSE_GAP : isSpectrum ? CLOSE_VALUES : tolerance,
    );
  }
}

export const stored = (name) => new URL(`record/${name}`, import.meta.url);
export const readRecord = (name) => JSON.parse(fs.readFileSync(stored(`${name}.json`), 'utf8'));
