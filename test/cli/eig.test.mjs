import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { readMatrix } from 'resolvent';
import { assertNear } from '../support/dense.mjs';
import { assertEigenpairs, nearest, within } from '../support/eigen.mjs';
import { resolvent, saved, scratch } from '../support/files.mjs';
import { diagonal, grid, range } from '../support/models.mjs';

const { n, matrix, values } = grid([22, 19], { onSite: 0 });
const H = await saved('H.mtx', matrix);

test('eig and count select in every way, with negative values written either way', async () => {
  const out = scratch('X.npy');
  const { json } = resolvent('eig', H, '--interval', '-3,-2.8', '--vectors', out, '--json');
  assertEigenpairs({ ...json, vectors: await readMatrix(out) }, matrix, undefined, within(values, [-3, -2.8]));
  assert.ok(json.products > 0 && json.seconds.total > 0 && json.method);
  assert.equal(resolvent('count', H, '--interval=-3,-2.8', '--json').json.count, json.values.length);
  assertNear(
    resolvent('eig', H, '--near', '-1', '--count', '3', '--method', 'feast', '--json').json.values,
    nearest(values, -1, 3),
    1e-10,
  );
  assertNear(resolvent('eig', H, '--below', '-3.7', '--json').json.values, within(values, [-9, -3.7]), 1e-10);
  assert.match(resolvent('eig', H, '--lowest', '2', '--density', out).stdout, /found +2 \(/);
  assertNear(
    (await readMatrix(out)).data.reduce((a, b) => a + b),
    2,
    1e-12,
  );
  const weights = await saved(
    'weights.txt',
    range(5, (i) => (i === 3 ? 1 : 0)),
  );
  assertNear(
    resolvent('eig', await saved('D.mtx', diagonal([5, 6, 7, 8, 9])), '--localized', weights, '--count', '1', '--json')
      .json.values,
    [8],
    1e-12,
  );
});

test('bad input exits with 2, a failed computation with 1, and neither leaves a file', () => {
  const out = scratch('X.npy');
  assert.equal(resolvent('eig', H).status, 2);
  assert.equal(resolvent('eig', H, '--lowest', String(n + 1)).status, 2);
  assert.equal(resolvent('eig', H, '--lowest', '1', '--vectors', H).status, 2);
  assert.equal(resolvent('eig', H, '--lowest', '1', '--vectors', `${out}/no/X.npy`).status, 2);
  const failed = resolvent('eig', H, '--lowest', '9', '--method', 'lobpcg', '--max-iterations', '1', '--vectors', out);
  assert.deepEqual([failed.status, fs.existsSync(out)], [1, false]);
});

test('response takes K and M or A and B, and saves y above x', async () => {
  const [first, second, out] = [
    await saved('A.mtx', diagonal([3, 5, 1])),
    await saved('B.mtx', diagonal([1, 4, 2])),
    scratch('Z.npy'),
  ];
  assertNear(
    resolvent('response', first, second, '--interval', '2,3', '--interval', '19,21', '--json').json.squares,
    [2, 3, 20],
    1e-12,
  );
  const { json } = resolvent('response', first, second, '--ab', '--interval', '-5,8', '--vectors', out, '--json');
  assertNear(json.squares, [-3, 8], 1e-12);
  const { rows, cols, dtype, data } = await readMatrix(out);
  assert.deepEqual([rows, cols, dtype], [6, 2, 'complex128']);
  // For the second, Kx = λy with K = 2.
  assertNear(2 * data[12 + 6], Math.sqrt(8) * data[12], 1e-12);
  assert.ok(Math.abs(data[12]) > 0.1);
});
