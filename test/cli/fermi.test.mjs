import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { readMatrix } from 'resolvent';
import { assertNear } from '../support/dense.mjs';
import { resolvent, saved, scratch } from '../support/files.mjs';
import { diagonal, grid, onGraph, range } from '../support/models.mjs';

test('fermi and density on two levels', async () => {
  const [H, b, out] = [await saved('H.mtx', diagonal([-1, 1])), await saved('b.txt', [1, 2]), scratch('P.mtx')];
  const f = (x) => 1 / (1 + Math.exp(x / 0.5));
  const { json } = resolvent('fermi', H, '--vector', b, '--mu', '-1,0', '--temperature', '0.5', '--json');
  assertNear(json.values, [f(0) + 4 * f(2), f(-1) + 4 * f(1)], 1e-10);
  const { mu, electrons, bandEnergy, factorizations } = resolvent(
    'density',
    H,
    '--electrons',
    '2',
    '--temperature',
    '0.5',
    '--out',
    out,
    '--json',
  ).json;
  assertNear([mu, electrons, bandEnergy], [0, 2, 2 * (f(1) - f(-1))], 1e-9);
  assert.ok(factorizations > 0);
  assertNear((await readMatrix(out)).toCsc().values, [2 * f(-1), 2 * f(1)], 1e-9);
  assert.equal(resolvent('density', H, '--electrons', '1', '--temperature', '0').status, 2);
});

test('density says which method ran, and how many directions a threshold dropped', async () => {
  const files = [await saved('H.mtx', diagonal([-1, -1, 1])), await saved('S.mtx', diagonal([1, 1e-9, 1]))];
  const run = (...flags) => resolvent('density', ...files, '--electrons', '2', '--temperature', '0', ...flags);
  for (const method of ['poles', 'dense']) {
    const { json } = run('--method', method, '--overlap-threshold', '1e-6', '--json');
    assert.deepEqual([json.method, json.dropped, json.poles > 0], [method, 1, method === 'poles']);
    assertNear(json.bandEnergy, -2, 1e-9);
  }
  const whole = run('--json').json;
  assertNear([whole.dropped, whole.bandEnergy / 1e9], [0, -2], 1e-9);
  assert.equal(run('--overlap-threshold', '-1').status, 2);
});

test('dos counts exactly or estimates, on wide and narrow intervals, and draws', async () => {
  const { n, edges, matrix, values } = grid([70, 63]);
  // S is a function of H, and far from the identity.
  const files = [
    await saved('H.mtx', matrix),
    await saved('S.mtx', onGraph(Array(n).fill(1), edges, { hopping: 0.2 })),
  ];
  const spectrum = values.map((value) => value / (1 + 0.2 * (4 - value)));
  const plot = scratch('dos.svg');
  for (const [low, high] of [
    [0.013, 12],
    [2.01, 2.6],
  ]) {
    const width = (high - low) / 6;
    const counts = range(6, (k) => spectrum.filter((value) => Math.floor((value - low) / width) === k).length);
    for (const method of ['auto', 'stochastic']) {
      const { json } = resolvent(
        'dos',
        ...files,
        '--interval',
        `${low},${high}`,
        '--bins',
        '6',
        '--method',
        method,
        '--json',
      );
      assertNear(
        json.energies,
        range(6, (k) => low + (k + 0.5) * width),
        1e-12,
      );
      for (const [k, count] of counts.entries())
        assertNear(json.density[k] * width, count, method === 'auto' ? 1e-9 : 0.15 * count);
    }
  }
  assert.match(
    resolvent('dos', files[0], '--interval', '-1,9', '--plot', plot).stdout,
    new RegExp(`█.*states +${n}, counted`, 's'),
  );
  assert.match(fs.readFileSync(plot, 'utf8'), /^<svg.*<path.*<\/svg>/s);
  assert.equal(resolvent('dos', files[0], '--interval', '1,1').status, 2);
});
