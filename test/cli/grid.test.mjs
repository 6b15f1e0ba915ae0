// fermi-level, and dos and density with --grid.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { readMatrix } from '../../dist/index.js';
import { fromSparse } from '../support/dense.mjs';
import { resolvent, scratch } from '../support/files.mjs';

/** One band, ε = −2cos(2πk). On four points its levels are −2, 0, 0 and 2. */
const chain = scratch('chain_hr.dat', 'chain\n1\n3\n1 1 1\n-1 0 0 1 1 -1 0\n0 0 0 1 1 0 0\n1 0 0 1 1 -1 0\n');
const GRID = ['--grid', '4,1,1'];
const close = (a, b) => assert.ok(Math.abs(a - b) < 1e-10, `${a} is not ${b}`);

function succeed(...args) {
  const result = resolvent(...args);
  assert.equal(result.status, 0, result.stderr);
  return result;
}

test('fermi-level takes an offset, a temperature and a spin', () => {
  // With the offset, the levels are ±√2, each twice.
  const flags = ['--grid-offset', '1/2,0,0', '--electrons', '0.125', '--spin', '1', '--temperature', '0.01'];
  const { json } = succeed('fermi-level', chain, ...GRID, ...flags, '--json');
  close(json.mu, -Math.SQRT2 - 0.01 * Math.log(3));
  assert.deepEqual([json.gap, json.kPoints, json.method], [undefined, 2, 'dense']);
});

test('density writes its blocks side by side, with their R', async () => {
  const [p, e] = [scratch('P.npz'), scratch('E.npz')];
  const { json } = succeed('density', chain, ...GRID, '--electrons', '1.5', '--out', p, '--energy-out', e, '--json');
  close(json.bandEnergy, -1);
  for (const [file, expected] of [
    [p, [0.5, 1.5, 0.5]],
    [e, [-1, -1, -1]],
  ])
    for (const [b, [entry]] of fromSparse(await readMatrix(file))[0].entries()) close(entry, expected[b]);
  const listed = async (variable) => [...(await readMatrix(p, { variable })).data];
  assert.deepEqual(await listed('R'), [-1, 0, 1, 0, 0, 0, 0, 0, 0]);
  assert.deepEqual([await listed('spin'), await listed('version')], [[0, 0, 0], [1]]);
});

test('dos counts both spins, and draws in eV', () => {
  const plot = scratch('dos.svg');
  const curve = ['--broadening', '0.1', '--kernel', 'gaussian', '--energies', '0,2', '--orbitals', '0'];
  const { json } = succeed('dos', chain, ...GRID, ...curve, '--plot', plot, '--json');
  const peak = 1 / (0.1 * Math.sqrt(2 * Math.PI));
  close(json.density[0], peak);
  close(json.projected[0][1], peak / 2);
  assert.match(fs.readFileSync(plot, 'utf8'), /states \/ eV/);
});

for (const [command, flags, keys, output] of [
  ['fermi-level', ['--electrons', '0.7', '--temperature', '0.1'], ['mu']],
  ['dos', ['--broadening', '0.1', '--energies', '0,1', '--orbitals', '0'], ['density', 'projected'], '--plot'],
  ['density', ['--mu', '0.3', '--temperature', '0.1'], ['electrons', 'bandEnergy'], '--out'],
]) {
  test(`the shards of ${command} merge to the bits of one run`, () => {
    const args = [command, chain, '--grid', '4200,1,1', ...flags];
    const parts = [2, 1].map(
      (share) => succeed(...args, '--shard', `${share}/2`, '--out', scratch('part'), '--json').json,
    );
    assert.deepEqual([parts[0].count + parts[1].count, parts[1].count > 0], [2101, true]);
    const files = [scratch('whole.npz'), scratch('merged.npz')];
    const [whole, merged] = [args, ['merge', ...parts.map(({ part }) => part)]].map(
      (words, j) => succeed(...words, ...(output ? [output, files[j]] : []), '--json').json,
    );
    for (const key of keys) assert.deepEqual(merged[key], whole[key] ?? assert.fail(key));
    if (output) assert.deepEqual(fs.readFileSync(files[1]), fs.readFileSync(files[0]));
    if (command !== 'density') return;
    const stranger = succeed(...args, '--mu', '0.4', '--shard', '1/2', '--out', scratch('part'), '--json').json;
    assert.match(resolvent('merge', parts[0].part, stranger.part).stderr, /From another problem/);
  });
}

test('bad requests exit with 2 and say what to give', () => {
  for (const [command, flags, message] of [
    ['fermi-level', GRID, /--electrons N/],
    ['fermi-level', [...GRID, '--method', 'poles', '--shard', '1/2'], /--redis, or --method dense/],
    ['dos', [...GRID, '--k', '0,0,0'], /Give one of them/],
    ['dos', [...GRID, '--shard', '1/2'], /--interval/],
    ['density', [...GRID, '--electrons', '1'], /partly filled/],
    ['density', [...GRID, '--electrons', '1', '--shard', '1/2'], /--mu/],
    ['density', [...GRID, '--mu', '1', '--out', scratch('P.mtx')], /\.npz/],
  ]) {
    const { status, stderr } = resolvent(command, chain, ...flags);
    assert.equal(status, 2, stderr);
    assert.match(stderr, message);
  }
});
