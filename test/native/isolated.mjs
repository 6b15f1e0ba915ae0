// Runs a case that might crash or hang in a process of its own.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { root, runScript } from '../support/files.mjs';

export const PRELUDE = `
  import assert from 'node:assert/strict';
  import fs from 'node:fs';
  import { once } from 'node:events';
  import { setTimeout as sleep } from 'node:timers/promises';
  import { Worker } from 'node:worker_threads';
  import { factorize, Pencil, solveShifted } from 'resolvent';
  import { grid } from './test/support/models.mjs';
  const cube = (side, options) => grid([side, side, side], options);
  const ones = (n) => new Float64Array(n).fill(1);
  const assertSolves = async (matrix, x) => {
    const { dtype, data } = await matrix.multiply(x);
    assert.ok(data.every((y, k) => Math.abs(y - (dtype === 'complex128' && k % 2 ? 0 : 1)) < 1e-9));
  };
`;
export const binary = path.join(root, 'prebuilds', `${process.platform}-${process.arch}`, 'resolvent.node');
const isStatic = fs.existsSync(path.join(path.dirname(binary), 'librmtis.so.5')) && !process.env.RESOLVENT_ADDON;
export const whenStatic = { skip: !isStatic && 'needs the statically linked addon, with no sanitizer' };

export function survives(source, options) {
  const { status, signal, stderr, stdout } = runScript(`${PRELUDE}${source}; console.log('finished');`, options);
  // METIS prints these when it is refused memory.
  const complaints = stderr.replace(/^ +(Current|Maximum) memory used.*\n/gm, '');
  assert.deepEqual([status, signal, complaints, stdout], [0, null, '', 'finished\n']);
}
