import assert from 'node:assert/strict';
import { test } from 'node:test';
import { kPath } from '../../dist/periodic/k/path.js';
import { checkKPoints, kGrid } from '../../dist/periodic/k/points.js';

const close = (a, b) => assert.ok(Math.abs(a - b) < 1e-12, `${a} is not ${b}`);
const HEXAGONAL = [
  [2, 0, 0],
  [-1, Math.sqrt(3), 0],
  [0, 0, 10],
];

test('a path is spaced by length, and holds its corners exactly', () => {
  const { kPoints, distances, corners } = kPath('G=0,0,0 M=1/2,0,0 K=1/3,1/3,0 G', 101, HEXAGONAL);
  assert.equal(kPoints.length, 101);
  assert.deepEqual(
    corners.map(({ label }) => label),
    ['G', 'M', 'K', 'G'],
  );
  assert.deepEqual(kPoints[corners[2].index], [1 / 3, 1 / 3, 0]);
  const lengths = [Math.PI / Math.sqrt(3), Math.PI / 3, (2 * Math.PI) / 3];
  for (const [c, length] of lengths.entries())
    close(distances[corners[c + 1].index] - distances[corners[c].index], length);
  const steps = distances.subarray(1).map((x, p) => x - distances[p]);
  assert.ok(Math.max(...steps) < 1.06 * Math.min(...steps));
});

test('a jump adds no length and no points, and any number of points is met', () => {
  for (let points = 5; points < 40; points++) {
    const { kPoints, distances, corners } = kPath('G=0,0,0 X=0.5,0,0 Y=0.5,1e-4,0 | Z=0,0,0.25 G', points, undefined);
    assert.equal(kPoints.length, points);
    assert.equal(corners[3].index, corners[2].index + 1);
    close(distances.at(-1), 0.7501);
  }
});

test('bad paths and lists are refused by name', () => {
  assert.throws(() => kPath('G X', 9), /"G" of the path has been given no coordinates/);
  assert.throws(() => kPath('G=0,0,0 X=1/0,0,0', 9), /not a label with three numbers/);
  assert.throws(() => kPath('G=0,0,0 | X=1,0,0', 9), /two different corners/);
  assert.throws(() => kPath('G=0,0,0 X=1,0,0 G', 2), /from 3 to/);
  assert.throws(() => checkKPoints([[0, 0, NaN]]), /kPoints\[0\]\[2\]/);
  assert.throws(() => checkKPoints([]), /from 1 to/);
  assert.throws(() => checkKPoints({ rows: 3, cols: 2, data: [1, 2, 3, 4, 5, 6] }), /m × 3/);
  assert.deepEqual(checkKPoints({ rows: 2, cols: 3, data: [1, 2, 3, 4, 5, 6] })[1], [2, 4, 6]);
});

test('time reversal halves a grid only where −k is on it, and keeps the sum of an even function', () => {
  const even = ([a, b, c]) => Math.exp(Math.cos(2 * Math.PI * (a + 2 * b - c)) + Math.cos(2 * Math.PI * (a - c)));
  const sum = ({ points, copies, total }) => points.reduce((all, k, p) => all + copies[p] * even(k), 0) / total;
  for (const [offset, listed] of [
    [[0, 0, 0], 31],
    [[0.5, -0.5, 7], 30],
    [[0.25, 0, 0], 60],
  ]) {
    const [half, whole] = [true, false].map((timeReversal) => kGrid([4, 3, 5], offset, timeReversal));
    assert.deepEqual([half.points.length, whole.points.length], [listed, 60]);
    close(sum(half), sum(whole));
  }
});
