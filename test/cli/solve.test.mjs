import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { before, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { writeMatrix } from 'resolvent';
import { assertClose, toDense } from '../support/dense.mjs';
import { command, resolvent, scratch } from '../support/files.mjs';
import { diagonal, grid, insulator, knownPencil, randomMatrix, sparse } from '../support/models.mjs';

const model = knownPencil(insulator(30, 8));
const b = randomMatrix(30, 2);
const [h, s, rhs] = ['H.mtx.gz', 'S.mtx', 'b.npy'].map((name) => scratch(name));
const shifts = scratch('z.txt', '# re im\n-0.05 1\n-0.05-1i\n-2\n');
const solve = (...flags) => resolvent('solve', h, s, '--rhs', rhs, '--shifts', shifts, ...flags);

before(() =>
  Promise.all([writeMatrix(h, sparse(model.h)), writeMatrix(s, sparse(model.s)), writeMatrix(rhs, toDense(b))]),
);

test('solve writes an array of shape (shifts, k, n), and one JSON object', () => {
  for (const flags of [
    ['--gap', '-0.05,0.05'],
    ['--gap=-0.05,0.05', '--method', 'contour'],
    ['--method', 'direct', '--threads', '1'],
  ]) {
    const out = scratch('U.npy');
    const { status, stderr, json } = solve('--occupied', '8', '--out', out, '--json', ...flags);
    assert.deepEqual([status, stderr], [0, '']);
    assert.ok(json.factorizations > 0 && json.maxResidual <= 1e-10);
    assert.ok(json.seconds.read > 0 && json.seconds.write > 0 && json.seconds.total > json.seconds.read);
    const bytes = fs.readFileSync(out);
    assert.match(bytes.toString('latin1', 0, 128), /'<c16', 'fortran_order': False, 'shape': \(3, 2, 30\)/);
    const all = new Float64Array(Uint8Array.from(bytes.subarray(128)).buffer);
    for (const [k, z] of [{ re: -0.05, im: 1 }, { re: -0.05, im: -1 }, -2].entries()) {
      assertClose(
        { rows: 30, cols: 2, dtype: 'complex128', data: all.subarray(120 * k) },
        model.solution(b, z, 8),
        1e-9,
      );
    }
  }
});

test('bad input exits with 2, a failed computation with 1, and neither leaves a file', async () => {
  const out = scratch('U.npy');
  for (const [flags, status, message] of [
    [['--ocupied', '8'], 2, /Did you mean --occupied/],
    [['--occupied', 'many'], 2, /whole number/],
    [['--occupied', '30'], 2, /from 0 to 29/],
    [['--method', 'magic'], 2, /Allowed choices/],
    [['--gap', '1'], 2, /two numbers/],
    [['--rhs', 'missing.npy'], 2, /missing.npy: there is no such file/],
    [['--shifts', scratch('z', '1 2 3')], 2, /line 1: expected one shift/],
    [['--method', 'poles'], 2, /outside the region/],
    [['--out', rhs], 2, /also an input/],
    [['--shifts', scratch('z', '0.05')], 1, /singular/],
    [['--memory-limit', '1MB'], 1, /--memory-limit/],
  ]) {
    const result = solve('--out', out, ...flags);
    assert.deepEqual(
      [result.status, result.stdout, fs.readdirSync(path.dirname(out))],
      [status, '', []],
      result.stderr,
    );
    assert.match(result.stderr, message);
  }
  assert.equal(solve('--occupied', '30', '--json').json.error.code, 'BAD_ARGUMENT');
});

test('SIGINT stops a solve and removes its unfinished file', async () => {
  const { n, matrix } = grid([40, 40, 40]);
  const [big, ones, out] = [scratch('H.mtx'), scratch('b.npy'), scratch('U.npy')];
  await Promise.all([writeMatrix(big, matrix), writeMatrix(ones, Array(n).fill(1))]);
  const child = spawn(process.execPath, [
    command,
    'solve',
    big,
    '--rhs',
    ones,
    '--shifts',
    shifts,
    '--method',
    'contour',
    '--out',
    out,
  ]);
  const exited = once(child, 'exit');
  while (child.exitCode === null && fs.readdirSync(path.dirname(out)).length === 0) await sleep(10);
  child.kill('SIGINT');
  assert.deepEqual([await exited, fs.readdirSync(path.dirname(out))], [[130, null], []]);
});

test('info describes a matrix, and says what is wrong with a pencil', async () => {
  const { rows, cols, nnz, dtype, hermitian, overlap } = resolvent('info', h, s, '--json').json;
  assert.deepEqual(
    [rows, cols, nnz, dtype, hermitian, overlap.positiveDefinite],
    [30, 30, sparse(model.h).nnz, 'float64', true, true],
  );
  assert.match(resolvent('info', rhs).stdout, /30 × 2, float64.*Hermitian +no/s);
  const indefinite = scratch('S.mtx');
  await writeMatrix(indefinite, diagonal(model.values));
  assert.match(resolvent('info', h, indefinite).stdout, /S is not positive definite/);
});

test('the demo says that it is a model, and meets its tolerance', () => {
  assert.match(resolvent('demo', '--size', '300').stdout, /a model double helix.*max residual.*seconds/s);
  const { json } = resolvent('demo', '--size', '600', '--json');
  assert.ok(json.method === 'poles' && json.maxResidual <= 5e-10 && json.gap[0] < -0.03 && json.gap[1] > 0);
});
