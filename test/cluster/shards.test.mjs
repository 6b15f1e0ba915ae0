import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { test } from 'node:test';
import { readMatrix } from 'resolvent';
import { assertNear } from '../support/dense.mjs';
import { assertEigenpairs, nearest, within } from '../support/eigen.mjs';
import { resolvent, saved, scratch } from '../support/files.mjs';
import { diagonal, grid, impurityLattice, range } from '../support/models.mjs';

// A square, so that cuts meet double eigenvalues, and 20 equal ones at 4.
const { n, matrix, values } = grid([20, 20]);
const H = await saved('H.mtx', matrix);

function parts(args, shards, first = 1) {
  return range(shards, (k) => {
    const out = scratch(`${k}.part`);
    const { status, stderr } = resolvent(...args, '--shard', `${first + k}/${shards}`, '--out', out);
    assert.equal(status, 0, stderr);
    return out;
  });
}

const three = parts(['eig', H, '--interval', '3.5,4.4'], 3);

test('merged parts hold every eigenpair once, in whatever order they are given', async () => {
  const out = scratch('X.npy');
  const cases = [
    [three.toReversed(), within(values, [3.5, 4.4])],
    [parts(['eig', H, '--lowest', '3', '--method', 'feast'], 4, 0), values.slice(0, 3)],
    [parts(['eig', H, '--near', '1', '--count', '11'], 2), nearest(values, 1, 11)],
    [parts(['eig', H, '--interval', '9,10'], 2), []],
  ];
  for (const [files, expected] of cases) {
    const { json } = resolvent('merge', ...files, '--vectors', out, '--json');
    assertEigenpairs({ ...json, vectors: await readMatrix(out) }, matrix, undefined, expected);
  }
});

test('a pencil with an overlap is merged S-orthonormal', async () => {
  const [lattice, out] = [impurityLattice(20, new Map(), 0.1), scratch('X.npy')];
  const files = parts(['eig', await saved('H.mtx', lattice.H), await saved('S.mtx', lattice.S), '--below', '-2'], 2);
  const expected = values.map((value) => (value - 4) / (1 - 0.1 * (value - 4))).filter((value) => value < -2);
  const { json } = resolvent('merge', ...files, '--vectors', out, '--json');
  assertEigenpairs({ ...json, vectors: await readMatrix(out) }, lattice.H, lattice.S, expected);
});

test('excitations are sharded too, whichever matrix is indefinite', async () => {
  const [indefinite, definite] = [
    await saved('K.mtx', grid([20, 20], { onSite: 3 }).matrix),
    await saved('M.mtx', diagonal(Array(n).fill(2))),
  ];
  const squares = values.map((value) => 2 * (value - 1));
  for (const files of [
    [indefinite, definite],
    [definite, indefinite],
  ]) {
    const { json } = resolvent(
      'merge',
      ...parts(['response', ...files, '--interval', '-1,0.5', '--interval', '2.1,3'], 2),
      '--json',
    );
    assertNear(json.squares, [...within(squares, [-1, 0.5]), ...within(squares, [2.1, 3])], 1e-9);
  }
});

test('merge names a part that is missing, doubled, foreign or damaged', () => {
  const [a, b, c] = three;
  const foreign = scratch('foreign.part');
  resolvent('eig', H, '--interval', '3.5,4.5', '--shard', '2/3', '--out', foreign);
  const bytes = fs.readFileSync(b);
  const changed = (at, value) => Buffer.from(bytes).fill(value, at, at + 1);
  const cases = [
    [[a, c], /Missing: shard 2 of 3/],
    [[a, b, b, c], /are both shard 2\/3/],
    [[foreign, a, c], /From another problem .*: .*foreign\.part/],
    [[a, scratch('cut.part', bytes.subarray(0, -100)), c], /cut\.part: it ends after/],
    [[a, scratch('bit.part', changed(5000, bytes[5000] ^ 1)), c], /bit\.part: its checksum is wrong/],
    [[a, scratch('new.part', changed(8, 2)), c], /new\.part: it has format version 2/],
    [[a, H, c], /H\.mtx: it was not written by resolvent/],
  ];
  for (const [files, message] of cases) {
    const { status, stderr } = resolvent('merge', ...files);
    assert.equal(status, 2);
    assert.match(stderr, message);
  }
});

test('merge checks the count', () => {
  const body = fs.readFileSync(three[1]).subarray(0, -32);
  const digit = body.indexOf('}', body.indexOf('"own":{"low"')) - 1;
  body[digit] ^= 1;
  const miscounted = scratch('miscounted.part', Buffer.concat([body, createHash('sha256').update(body).digest()]));
  assert.equal(resolvent('merge', three[0], miscounted, three[2], '--json').json.error.code, 'COUNT_MISMATCH');
});

test('merge measures the vectors again', () => {
  const body = fs.readFileSync(three[1]).subarray(0, -32);
  body.writeDoubleLE(body.readDoubleLE(body.length - 8) + 1e-6, body.length - 8);
  const spoiled = scratch('spoiled.part', Buffer.concat([body, createHash('sha256').update(body).digest()]));
  assert.equal(resolvent('merge', three[0], spoiled, three[2], '--json').json.error?.code, 'NOT_CONVERGED');
});

test('a bad --shard is refused', () => {
  for (const flags of [
    ['--shard', '4/3'],
    ['--shard', '1'],
    ['--out', 'x.part'],
    ['--shard', '1/2', '--vectors', 'X.npy'],
  ]) {
    assert.equal(resolvent('eig', H, '--lowest', '2', ...flags).status, 2);
  }
});
