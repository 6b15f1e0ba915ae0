import assert from 'node:assert/strict';
import { test } from 'node:test';
import { bands, Cluster, PeriodicPencil } from '../../dist/index.js';
import { serverFor, withRedis } from '../support/cluster.mjs';
import { assertNear } from '../support/dense.mjs';
import { withWarnings } from '../support/files.mjs';
import { random, range } from '../support/models.mjs';
import { blocksOf, bothWays, flatBands, graphene, grapheneBands, longChain, longChainBands } from './models.mjs';

const along = (...ks) => ks.map((k) => [k, 0, 0]);
const HOME = [0, 0, 0];

function assertBounded({ values, errors }, exact, where = '') {
  for (const [p, own] of values[0].entries())
    for (const [j, value] of own.entries())
      assert.ok(
        Math.abs(value - exact[j]) <= errors[0][p][j],
        `${where} ${value} ± ${errors[0][p][j]} is not ${exact[j]}`,
      );
}

test('graphene along a path, with the same bits on any number of threads', async () => {
  const options = { path: 'G=0,0,0 M=1/2,0,0 K=1/3,2/3,0 G', points: 1500 };
  const [one, two] = [await bands(graphene(), { ...options, threads: 1 }), await bands(graphene(), options)];
  assert.deepEqual(one.values, two.values);
  for (const [p, k] of one.kPoints.entries()) assertNear(one.values[0][p], grapheneBands(k), 1e-13);
  assert.deepEqual([one.method, one.completeness, one.work.products], ['dense', 'full-spectrum', 0]);
});

test('a chain with a flux has ε(k) ≠ ε(−k), and each spin its own band', async () => {
  const hop = (phase) => blocksOf(1, bothWays([[[1, 0, 0], 0, 0, Math.cos(phase), Math.sin(phase)]]));
  const { values } = await bands(new PeriodicPencil(hop(0.3), undefined, { spinDown: hop(1) }), {
    kPoints: along(0.1, -0.1),
  });
  for (const [spin, phase] of [0.3, 1].entries())
    for (const [p, k] of [0.1, -0.1].entries())
      assertNear(values[spin][p], [2 * Math.cos(2 * Math.PI * k + phase)], 1e-14);
});

test('the bounds hold whatever the condition of S, the units and the scale of each function', async () => {
  for (let seed = 1; seed <= 24; seed++) {
    const [draw, unit] = [random(seed), 2 ** (60 * ((seed % 3) - 1))];
    const levels = range(2 + 2 * seed, () => unit * Math.round(20 * draw())).sort((a, b) => a - b);
    const scale = (i) => (seed % 2 === 0 ? 2 ** (((7 * i) % 41) - 20) : 1);
    const crystal = flatBands(levels, draw, { coupling: 1 + 3 * (seed % 4), scale });
    const result = await bands(crystal, { kPoints: along(0, 0.5, draw(), draw()) });
    assertBounded(result, levels, `seed ${seed}:`);
    for (const own of result.values[0]) assert.equal(own.length, levels.length);
  }
});

test('the bounds hold in a cell large enough for its norms to be estimated', async () => {
  const draw = random(7);
  const levels = range(104, () => Math.round(40 * draw())).sort((a, b) => a - b);
  const result = await bands(flatBands(levels, draw, { coupling: 0.5, bias: 0 }), {
    kPoints: along(0, 0.21, 0.4),
    tolerance: 1e-6,
  });
  assert.equal(result.work.products, 0);
  assertBounded(result, levels);
});

test('a heavy row sends its k to the careful solver, and the light bands keep their digits', async () => {
  const entries = [
    [HOME, 0, 0, 1e20],
    ...bothWays([
      [HOME, 0, 1, 1],
      [HOME, 0, 2, 1],
      [[1, 0, 0], 1, 2, 0.5],
    ]),
  ];
  const { values } = await bands(new PeriodicPencil(blocksOf(3, entries)), { kPoints: along(0.2) });
  assertNear(values[0][0].subarray(0, 2), [-0.5, 0.5], 1e-13);
  assert.ok(Math.abs(values[0][0][2] / 1e20 - 1) < 1e-14);
});

/** Two functions whose overlap is s·cos(2πk), and a third on its own. */
function overlapping(s) {
  const sites = (values) => values.map((value, i) => [HOME, i, i, value]);
  const bonds = bothWays([1, -1].map((R) => [[R, 0, 0], 0, 1, s / 2]));
  return new PeriodicPencil(blocksOf(3, sites([1, 1, -3])), blocksOf(3, [...sites([1, 1, 1]), ...bonds]));
}

test('an S(k) that is indefinite, singular or nearly so is named with its k', async () => {
  const kPoints = along(0.25, 0.5);
  for (const s of [1.2, 1]) {
    await assert.rejects(bands(overlapping(s), { kPoints }), {
      code: 'NOT_POSITIVE_DEFINITE',
      message: /At k = \(0.5, 0, 0\).*overlapThreshold/,
    });
    const { values, dropped } = await bands(overlapping(s), { kPoints, overlapThreshold: 1e-6 });
    assert.deepEqual(dropped, [[0, 1]]);
    assertNear(values[0][0], [-3, 1, 1], 1e-14);
    assertNear(values[0][1], [-3, 1 / (1 + s)], 1e-14);
  }
  const { warnings } = await withWarnings(() => bands(overlapping(1 - 1e-9), { kPoints }));
  assert.equal(warnings.length, 1);
  assert.match(warnings[0].message, /k = \(0.5, 0, 0\).*overlapThreshold/);
  assert.deepEqual((await bands(overlapping(0.9), { kPoints, overlapThreshold: 0.2 })).dropped, [[0, 1]]);
});

for (const [n, method] of [
  [24, 'auto'],
  [24, 'shift-invert'],
  [600, 'auto'],
]) {
  test(`every selection has its absolute band indices, in a cell of ${n} by ${method}`, async () => {
    const [crystal, kPoints] = [longChain(n), along(0, 0.13, 0.5)];
    const width = 30 / n;
    const selections = [
      [{ near: 0.31, count: 5 }, () => 5],
      [{ near: -0.7, count: 1 }, () => 1],
      [{ lowest: 4 }, () => 4],
      [{ highest: 3 }, () => 3],
      [{ interval: [0, width] }, (all) => all.filter((x) => x > -1e-12 && x < width).length],
      [{ interval: [7, 8] }, () => 0],
      [{ below: -1.66 }, (all) => all.filter((x) => x < -1.66).length],
    ];
    for (const [selection, countOf] of selections) {
      const { values, firstBand, completeness } = await bands(crystal, { kPoints, method, ...selection });
      assert.notEqual(completeness, 'unchecked');
      for (const [p, k] of kPoints.entries()) {
        const [all, own, first] = [longChainBands(n, k), values[0][p], firstBand[0][p]];
        assert.equal(own.length, countOf(all), JSON.stringify(selection));
        assertNear(own, all.slice(first, first + own.length), 1e-12);
        if (selection.interval) assert.equal(first, all.filter((x) => x < selection.interval[0] - 1e-12).length);
        if (selection.near === undefined) continue;
        const distances = (list) => Array.from(list, (x) => Math.abs(x - selection.near)).sort((a, b) => a - b);
        assertNear(distances(own), distances(all).slice(0, own.length), 1e-12);
      }
    }
  });
}

test('bands are chosen by where they live', async () => {
  const result = await bands(overlapping(0.5), { kPoints: along(0), localized: [1, 1, 0], count: 2 });
  assertNear(result.values[0][0], [2 / 3, 2], 1e-14);
  assert.deepEqual(result.firstBand, [[1]]);
});

test('misuse is refused, and an abort is heeded', async () => {
  const [crystal, kPoints] = [graphene(), along(0)];
  await assert.rejects(bands(crystal, {}), /one of kPoints/);
  await assert.rejects(bands(crystal, { kPoints, points: 4 }), /goes with path/);
  await assert.rejects(bands(crystal, { kPoints, lowest: 3 }), /from 0 to 2/);
  await assert.rejects(bands(crystal, { kPoints, count: 1 }), /Expected one of interval/);
  await assert.rejects(bands(crystal.at(HOME), { kPoints }), /a PeriodicPencil/);
  await assert.rejects(bands(crystal, { kPoints, memoryLimit: 10 }), { code: 'OUT_OF_MEMORY' });
  const stop = new AbortController();
  const options = { path: '0,0,0 1,0,0', points: 9000, signal: stop.signal, onProgress: () => stop.abort() };
  await assert.rejects(bands(crystal, options), { name: 'AbortError' });
});

test('workers give the local bits, the warning and the refusal', withRedis, async (t) => {
  const server = await serverFor(t);
  await server.worker();
  const cluster = new Cluster({ redis: server.url });
  for (const [crystal, options] of [
    [graphene(), { path: '0,0,0 0.5,0.2,0', points: 2100 }],
    [longChain(600), { kPoints: along(0, 0.1, 0.2), near: 0.3, count: 4 }],
  ]) {
    const [local, remote] = [await bands(crystal, options), await bands(crystal, { ...options, cluster })];
    assert.deepEqual([remote.values, remote.firstBand], [local.values, local.firstBand]);
  }
  const options = { kPoints: along(0.25, 0.5), cluster };
  assert.equal((await withWarnings(() => bands(overlapping(1 - 1e-9), options))).warnings.length, 1);
  await assert.rejects(bands(overlapping(1.2), options), {
    code: 'NOT_POSITIVE_DEFINITE',
    message: /k = \(0.5, 0, 0\)/,
  });
});
