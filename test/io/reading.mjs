import assert from 'node:assert/strict';
import { setImmediate } from 'node:timers/promises';
import { readMatrix, SparseMatrix } from 'resolvent';
import { findScipy } from '../../scripts/system-packages.mjs';
import { fromDense, fromSparse } from '../support/dense.mjs';
import { scratch } from '../support/files.mjs';

export const withoutNegativeZeros = (a) => a.map((row) => row.map((entry) => entry.map((part) => part + 0)));
export const real = (rows) => rows.map((row) => row.map((value) => [value, 0]));

/** As rows of [re, im]. */
export async function readFile(file, options) {
  const matrix = await readMatrix(file, options);
  return withoutNegativeZeros(matrix instanceof SparseMatrix ? fromSparse(matrix) : fromDense(matrix));
}

/** The name has no extension, so only the content can tell the format. */
export const read = (content, options) => readFile(scratch('matrix', content), options);

/** Each case is [content, message, options?]. */
export async function assertRefused(cases) {
  for (const [content, message, options] of cases) {
    const check = (error) => {
      assert.match(`${error.code} ${error.message}`, /^BAD_FILE Cannot read .*matrix: /);
      assert.match(error.message, message);
      return true;
    };
    await assert.rejects(read(content, options), check, String(message));
  }
}

/** The result of `body`, and the codes of the warnings that it gave. */
export async function withWarnings(body) {
  await setImmediate();
  const [codes, printers] = [[], process.listeners('warning')];
  process.removeAllListeners('warning').on('warning', ({ code }) => codes.push(code));
  try {
    return [await body(), codes];
  } finally {
    await setImmediate();
    process.removeAllListeners('warning');
    for (const printer of printers) process.on('warning', printer);
  }
}

/** [a Python with SciPy, options for a test that needs it]. */
export function scipy() {
  const python = findScipy();
  return [python, { skip: python === undefined && 'needs SciPy in python3, or in the Python that PYTHON names' }];
}
