import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { bandSvg } from '../../dist/cli/plots/band-plot.js';
import { assertNear } from '../support/dense.mjs';
import { data, resolvent, scratch, withData } from '../support/files.mjs';

const BOHR = 0.529177210903;

/** Two uncoupled chains along the first axis, with the bands −2·cos(2πk) and 5 + cos(2πk). */
function chains() {
  const block = (R, first, second) =>
    `${R} 0 0 1 1 ${first} 0\n${R} 0 0 2 1 0 0\n${R} 0 0 1 2 0 0\n${R} 0 0 2 2 ${second} 0\n`;
  return scratch(
    'chains_hr.dat',
    `two chains\n2\n3\n1 1 1\n${block(-1, -1, 0.5)}${block(0, 0, 5)}${block(1, -1, 0.5)}`,
  );
}
const PATH = ['--path', 'G=0,0,0 X=1/2,0,0 | Y=1/4,0,0 G', '--points', '11'];

test('bands along a path, as JSON, as a table and as a plot', () => {
  const plot = scratch('bands.svg');
  const { json } = resolvent(
    'bands',
    chains(),
    ...PATH,
    '--highest',
    '1',
    '--plot',
    plot,
    '--fermi-level',
    '3',
    '--json',
  );
  assertNear(
    json.values[0].flat(),
    json.kPoints.map(([k]) => 5 + Math.cos(2 * Math.PI * k)),
    1e-13,
  );
  assert.deepEqual(json.firstBand, [new Array(11).fill(1)]);
  for (const label of [/>Γ</, />X\|Y</, /Energy − Fermi level/, /dasharray/])
    assert.match(fs.readFileSync(plot, 'utf8'), label);
  assert.match(resolvent('bands', chains(), ...PATH).stdout, /X +0.5000 +0.0000 +0.0000 +0–1 +2.00000 +4.00000/);
});

test('a line follows one band, and breaks at a jump and where the band leaves the window', () => {
  const values = [
    [
      [1, 2],
      [2, 3],
      [1, 2],
      [1, 2],
    ].map((own) => Float64Array.from(own)),
  ];
  const svg = bandSvg({ values, firstBand: [[0, 1, 0, 0]], distances: [0, 1, 2, 2], corners: [] }, {});
  const [, curves] = /<path d="([^"]*)" fill="none" stroke="#0072b2"/.exec(svg);
  // Band 0 is three points, band 1 a line and a point, band 2 a point.
  assert.equal(curves.replace(/[^ML]/g, ''), 'MMMMLLMM');
});

test('shards merge to the same bands, and strangers and gaps are refused', () => {
  const shard = (share, file, ...more) => {
    const { status, stderr } = resolvent('bands', chains(), ...PATH, ...more, '--shard', share, '--out', file);
    assert.equal(status, 0, stderr);
    return file;
  };
  const parts = [shard('2/2', scratch('b.part')), shard('1/2', scratch('a.part'))];
  const plot = scratch('merged.svg');
  const whole = resolvent('bands', chains(), ...PATH, '--json').json;
  const merged = resolvent('merge', ...parts, '--plot', plot, '--json').json;
  for (const key of ['values', 'errors', 'firstBand', 'kPoints', 'distances', 'corners'])
    assert.deepEqual(merged[key], whole[key]);
  assert.match(fs.readFileSync(plot, 'utf8'), />X\|Y</);
  assert.match(resolvent('merge', parts[0]).stderr, /Missing: shard 1 of 2/);
  assert.match(
    resolvent('merge', parts[0], shard('1/2', scratch('c.part'), '--lowest', '1')).stderr,
    /From another problem/,
  );
});

test('bad requests exit with 2 and say what to give', () => {
  for (const [flags, message] of [
    [[], /--k-points FILE, or a path/],
    [['--path', 'G X'], /no coordinates/],
    [['--k-points', scratch('pairs.txt', '0 0\n0 1\n')], /m × 3/],
  ]) {
    const { status, stderr } = resolvent('bands', chains(), ...flags);
    assert.equal(status, 2);
    assert.match(stderr, message);
  }
});

test('every sample gives its listed bands', withData, () => {
  const folders = fs.readdirSync(data('periodic')).filter((name) => !/README|triangle/.test(name));
  assert.ok(folders.length >= 13);
  for (const folder of folders) {
    const { files, k, cell, values, tolerance } = JSON.parse(fs.readFileSync(data(`periodic/${folder}/answers.json`)));
    const { json } = resolvent(
      'bands',
      ...files.slice(0, folder.startsWith('abacus') ? 2 : 1).map((name) => data(`periodic/${folder}/${name}`)),
      ...(cell
        ? [
            '--cell',
            cell
              .flat()
              .map((length) => length * BOHR)
              .join(),
          ]
        : []),
      ...['--k-points', scratch('k.txt', k.map((point) => `${point.join(' ')}\n`).join('')), '--json'],
    );
    assert.equal(json.values.length, values.length);
    for (const [spin, own] of values.entries())
      for (const [p, listed] of own.entries())
        assertNear(json.values[spin][p].slice(0, listed.length), listed, tolerance);
  }
});
