// Sums over a grid of k, against closed forms and against supercells.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Cluster, densityMatrix, densityOfStates, fermiLevel, PeriodicPencil } from '../../dist/index.js';
import { Context } from '../../dist/native/context.js';
import { acquireCrystal } from '../../dist/periodic/periodic-pencil.js';
import { muByPoles } from '../../dist/periodic/zone/by-poles.js';
import { zoneOf } from '../../dist/periodic/zone/zone.js';
import { serverFor, withRedis } from '../support/cluster.mjs';
import { fromSparse } from '../support/dense.mjs';
import { runScript } from '../support/files.mjs';
import { random } from '../support/models.mjs';
import { blocksOf, bothWays, flatBands, graphene, grapheneBands, longChain, longChainBands } from './models.mjs';

const HOME = [0, 0, 0];
const METHODS = ['dense', 'inertia', 'poles'];
const sum = (numbers) => numbers.reduce((a, b) => a + b, 0);

function close(found, expected, tolerance = 1e-9, what = '') {
  const [a, b] = [found, expected].map((x) => (typeof x === 'number' ? [x] : [...x]));
  assert.equal(a.length, b.length, what);
  for (const [j, x] of a.entries()) assert.ok(Math.abs(x - b[j]) <= tolerance, `${what} [${j}]: ${x} is not ${b[j]}`);
}

function pointsOf([A, B, C], offset = HOME) {
  const places = Array.from({ length: A * B * C }, (_, m) => [Math.floor(m / B / C), Math.floor(m / C) % B, m % C]);
  return places.map((m) => m.map((own, axis) => (own + offset[axis]) / [A, B, C][axis]));
}

/** By bisection. Each level holds `weight` electrons. */
function muOf(levels, weight, electrons, kT) {
  let [low, high] = [-100, 100];
  for (let step = 0; step < 70; step++) {
    const mu = (low + high) / 2;
    if (weight * sum(levels.map((level) => 1 / (1 + Math.exp((level - mu) / kT)))) < electrons) low = mu;
    else high = mu;
  }
  return low;
}

/** One band, ε = onSite − 2cos(2πk + phase), so that a phase makes ε(k) ≠ ε(−k). */
const chainBlocks = (onSite = 0, phase = 0, t = 1) =>
  blocksOf(1, [[HOME, 0, 0, onSite], ...bothWays([[[1, 0, 0], 0, 0, -t * Math.cos(phase), -t * Math.sin(phase)]])]);
const chainBand = ([k], onSite = 0, phase = 0) => onSite - 2 * Math.cos(2 * Math.PI * k + phase);

/** Three orbitals on a sheet, with no symmetry. With `twist`, not even time reversal. */
function sheet(twist, { unit = 1, scales = [1, 1, 1], ...options } = {}) {
  const [X, Y] = [
    [1, 0, 0],
    [0, 1, 0],
  ];
  const bonds = [
    [HOME, 0, 1, -1, 0.3],
    [HOME, 1, 2, -0.7, 0],
    [X, 2, 0, -0.9, 0.5],
    [X, 1, 1, 0.4, -0.2],
    [Y, 0, 2, -0.6, 0.1],
    [[1, -1, 0], 1, 0, 0.3, 0.4],
  ];
  const matrix = (sites, factor, all) =>
    blocksOf(
      3,
      [
        ...sites.map((site, i) => [HOME, i, i, site, 0]),
        ...bothWays(bonds.map(([R, i, j, re, im]) => [R, i, j, factor * re, factor * twist * im])),
      ].map(([R, i, j, ...parts]) => [R, i, j, ...parts.map((part) => part * all * scales[i] * scales[j])]),
    );
  return new PeriodicPencil(matrix([-1, 0.2, 1.5], 1, unit), matrix([1, 1, 1], -0.1, 1), options);
}

test('every method finds μ of doped graphene, on grids with and without time reversal', async () => {
  const crystal = graphene();
  for (const [gridOffset, kPoints] of [
    [HOME, 7],
    [[0.5, 0.5, 0], 6],
    [[0.25, 0, 0], 12],
  ]) {
    const levels = pointsOf([4, 3, 1], gridOffset).flatMap((k) => grapheneBands(k));
    for (const method of kPoints === 7 ? METHODS : ['dense', 'inertia']) {
      const found = await fermiLevel(crystal, {
        grid: [4, 3, 1],
        gridOffset,
        electrons: 2.3,
        temperature: 0.4,
        method,
      });
      close(found.mu, muOf(levels, 2 / 12, 2.3, 0.4), 1e-8, method);
      assert.deepEqual([found.method, found.kPoints, found.gap], [method, kPoints, undefined]);
    }
  }
});

test('the gap lies between the extremes of two bands, and a metal has none', async () => {
  // ε = ±√(1 + |1 + 0.5·exp(2πik)|²), closest at k = 1/2.
  const bonds = bothWays([
    [HOME, 0, 1, 1],
    [[1, 0, 0], 1, 0, 0.5],
  ]);
  const insulator = new PeriodicPencil(blocksOf(2, [[HOME, 0, 0, 4], [HOME, 1, 1, 2], ...bonds]), undefined, {
    electrons: 2,
  });
  const metal = new PeriodicPencil(chainBlocks());
  const half = Math.sqrt(1.25);
  const levels = pointsOf([4, 1, 1]).flatMap(([k]) =>
    [-1, 1].map((side) => 3 + side * Math.sqrt(2.25 + Math.cos(2 * Math.PI * k))),
  );
  for (const method of METHODS) {
    const at = (crystal, options) => fermiLevel(crystal, { grid: [4, 1, 1], method, ...options });
    const [cold, warm] = [await at(insulator), await at(insulator, { temperature: 0.2 })];
    close([cold.mu, ...cold.gap, ...warm.gap], [3, 3 - half, 3 + half, 3 - half, 3 + half], 1e-12, method);
    close(warm.mu, muOf(levels, 0.5, 2, 0.2));
    close(
      (await at(insulator, { temperature: 0.01, electrons: 2.000001 })).mu,
      muOf(levels, 0.5, 2.000001, 0.01),
      1e-8,
    );
    // The levels are −2, 0, 0 and 2.
    const [onLevel, between] = [await at(metal, { electrons: 1 }), await at(metal, { electrons: 0.5 })];
    close([onLevel.mu, between.mu], [0, -1], 1e-12, method);
    assert.deepEqual([onLevel.gap, between.gap], [undefined, undefined]);
    close((await at(metal, { electrons: 0.75, temperature: 1e-9 })).mu, 1e-9 * Math.log(1 / 3), 1e-13);
    assert.ok(
      (await at(metal, { electrons: 0 })).mu < -2 && (await at(metal, { electrons: 2, temperature: 0.1 })).mu > 4,
    );
  }
});

test('two spins share one μ, and a spinor holds one electron', async () => {
  const [grid, temperature] = [[5, 1, 1], 0.3];
  const [up, down] = [-0.5, 0.8].map((onSite) => pointsOf(grid).map((k) => chainBand(k, onSite)));
  const polarised = new PeriodicPencil(chainBlocks(-0.5), undefined, {
    spinDown: chainBlocks(0.8),
    electrons: 0.9,
    temperature,
  });
  const spinors = new PeriodicPencil(chainBlocks(-0.5), undefined, { spinors: true, electrons: 0.45, temperature });
  const plain = new PeriodicPencil(chainBlocks(-0.5), undefined, { temperature });
  const [mu, single] = [muOf([...up, ...down], 1 / 5, 0.9, temperature), muOf(up, 1 / 5, 0.45, temperature)];
  for (const method of METHODS) close((await fermiLevel(polarised, { grid, method })).mu, mu, 1e-8, method);
  close((await fermiLevel(spinors, { grid })).mu, single);
  close((await fermiLevel(plain, { grid, electrons: 0.9 })).mu, single);
  close((await fermiLevel(plain, { grid, electrons: 0.45, spin: 1 })).mu, single);
  const filled = (levels) => sum(levels.map((level) => 1 / (1 + Math.exp((level - mu) / temperature)))) / 5;
  close((await densityMatrix(polarised, { grid })).electronsBySpin, [filled(up), filled(down)]);
  const { density, bySpin } = await densityOfStates(polarised, { grid, broadening: 0.2, energies: [0.1] });
  const curves = [up, down].map(
    (levels) => sum(levels.map((level) => 0.2 / Math.PI / (0.04 + (level - 0.1) ** 2))) / 5,
  );
  close([density[0], bySpin[0].density[0], bySpin[1].density[0]], [sum(curves), ...curves], 1e-12);
});

test('where ε(k) ≠ ε(−k), every point is solved, and P(R) has the phase of the convention', async () => {
  const [grid, temperature, electrons] = [[7, 1, 1], 0.2, 0.7];
  const crystal = new PeriodicPencil(chainBlocks(0, 0.4), undefined, { electrons, temperature });
  const levels = pointsOf(grid).map((k) => chainBand(k, 0, 0.4));
  const mu = muOf(levels, 2 / 7, electrons, temperature);
  for (const method of METHODS) close((await fermiLevel(crystal, { grid, method })).mu, mu, 1e-8, method);
  const { density, kPoints } = await densityMatrix(crystal, { grid });
  const part = (wave) =>
    (2 / 7) * sum(levels.map((level, m) => wave((-2 * Math.PI * m) / 7) / (1 + Math.exp((level - mu) / temperature))));
  close(fromSparse(density[0].find(({ R }) => R[0] === 1).matrix)[0][0], [part(Math.cos), part(Math.sin)]);
  assert.equal(kPoints, 7);
});

for (const [twist, gridOffset, method] of [
  [0, HOME, 'auto'],
  [0, [0.5, 0, 0], 'auto'],
  [0, [0.25, 0, 0], 'auto'],
  [1, HOME, 'auto'],
  [1, HOME, 'poles'],
  [0, HOME, 'poles'],
]) {
  test(`the density is the supercell's, with twist ${twist}, offset ${gridOffset} and method ${method}`, async () => {
    const [grid, temperature] = [[3, 3, 1], 0.3];
    const crystal = sheet(twist);
    const supercell = crystal.supercell(grid, { k: gridOffset });
    const whole = await densityMatrix(supercell, { electrons: 9 * 2.6, temperature, method: 'dense' });
    const found = await densityMatrix(crystal, { grid, gridOffset, electrons: 2.6, temperature, method });
    close([found.mu, found.electrons, found.bandEnergy], [whole.mu, 2.6, whole.bandEnergy / 9], 1e-8);
    assert.equal(found.method, method === 'auto' ? 'dense' : method);
    for (const name of ['density', 'energyDensity']) {
      // No coupling of the middle cell crosses the ends of the supercell.
      const rows = fromSparse(whole[name]).slice(3 * 4, 3 * 5);
      assert.equal(found[name][0].length, 7);
      for (const { R, matrix } of found[name][0]) {
        const left = 3 * (3 * (1 + R[0]) + 1 + R[1]);
        close(
          fromSparse(matrix).flat(2),
          rows.flatMap((row) => row.slice(left, left + 3).flat()),
          1e-8,
          `${name} at ${R}`,
        );
      }
    }
  });
}

test('no sum depends on the unit of H, on the scale of an orbital or on the threads', async () => {
  const sums = async (crystal, unit, threads) => {
    const options = { grid: [3, 2, 1], electrons: 2.6, temperature: 0.1 * unit, threads };
    const [{ mu, bandEnergy }, byCounts] = [
      await densityMatrix(crystal, options),
      await fermiLevel(crystal, { ...options, method: 'inertia' }),
    ];
    const { projected } = await densityOfStates(crystal, {
      grid: [3, 2, 1],
      broadening: 0.2 * unit,
      energies: [unit],
      orbitals: [[1]],
      threads,
    });
    return [mu / unit, byCounts.mu / unit, bandEnergy / unit, projected[0][0] * unit];
  };
  const expected = await sums(sheet(1), 1, 1);
  assert.deepEqual(await sums(sheet(1), 1, 3), expected);
  for (const unit of [1e-18, 1e18]) close(await sums(sheet(1, { unit, scales: [1e-7, 1, 3e5] }), unit), expected);
});

test('a large cell takes counts, and agrees with the closed form', async () => {
  const [n, grid] = [1500, [2, 1, 1]];
  const crystal = longChain(n);
  const levels = pointsOf(grid).flatMap((k) => longChainBands(n, k));
  for (const [temperature, method] of [
    [0.001, 'inertia'],
    [0.1, 'poles'],
  ]) {
    const found = await fermiLevel(crystal, { grid, electrons: 1200, temperature });
    close(found.mu, muOf(levels, 1, 1200, temperature));
    assert.equal(found.method, method);
  }
  const { density, method } = await densityOfStates(crystal, { grid, broadening: 0.05, energies: [0.3] });
  close(density[0], sum(levels.map((level) => 0.05 / Math.PI / (0.0025 + (level - 0.3) ** 2))), 1e-7);
  assert.equal(method, 'inversion');
});

test('flat bands in a basis of any condition give their exact sums', async () => {
  const [levels, grid] = [
    [-7, -3, -3, 1, 1, 2, 5, 9],
    [3, 1, 1],
  ];
  for (const coupling of [1, 8, 30]) {
    // Beyond the bounds from the condition of S, a fine tolerance takes residuals, or the methods of a pencil.
    for (const tolerance of [1e-10, 1e-12]) {
      const crystal = flatBands(levels, random(coupling), { coupling });
      const { gap, electrons, bandEnergy } = await densityMatrix(crystal, { grid, electrons: 6, tolerance });
      close([...gap, electrons, bandEnergy], [-3, 1, 6, -26], 1e-8);
      const curve = {
        grid,
        broadening: 1,
        energies: [0],
        orbitals: [
          [0, 1, 2],
          [3, 4, 5, 6, 7],
        ],
        tolerance,
      };
      const { density, projected } = await densityOfStates(crystal, curve);
      const expected = sum(levels.map((level) => 2 / Math.PI / (1 + level ** 2)));
      close([density[0], projected[0][0] + projected[1][0]], [expected, expected]);
      close((await fermiLevel(crystal, { grid, electrons: 8, method: 'inertia', tolerance })).mu, 1);
    }
  }
});

test('overlapThreshold removes an orbital that repeats another', async () => {
  // Both orbitals are the one of the chain, so S has the eigenvalues 2 and 0.
  const everywhere = (R, value) => [0, 1].flatMap((i) => [0, 1].map((j) => [R, i, j, value]));
  const crystal = new PeriodicPencil(
    blocksOf(2, bothWays(everywhere([1, 0, 0], -1))),
    blocksOf(2, everywhere(HOME, 1)),
  );
  const options = { grid: [5, 1, 1], electrons: 0.8, temperature: 0.2, overlapThreshold: 1e-6 };
  const mu = muOf(
    pointsOf(options.grid).map((k) => chainBand(k)),
    2 / 5,
    0.8,
    0.2,
  );
  for (const method of ['dense', 'inertia']) {
    close((await fermiLevel(crystal, { ...options, method })).mu, mu);
    await assert.rejects(
      fermiLevel(crystal, { ...options, method, electrons: 3 }),
      /from 0 to 2, which the bands hold/,
    );
    await assert.rejects(
      fermiLevel(crystal, { ...options, method, overlapThreshold: undefined }),
      /At k = \(0, 0, 0\).*S/,
    );
  }
  close((await densityMatrix(crystal, options)).electrons, 0.8);
});

for (const kernel of ['lorentzian', 'gaussian']) {
  test(`a ${kernel} density of states and its projections are the supercell's`, async () => {
    const [grid, curve] = [[3, 2, 1], { kernel, broadening: 0.4, energies: [-1.3, 0.2, 0.9] }];
    for (const twist of [0, 1]) {
      const crystal = sheet(twist);
      const supercell = crystal.supercell(grid);
      const whole = await densityOfStates(supercell, { ...curve, orbitals: [[0], [1, 2]], map: true });
      const twice = (numbers) => numbers.map((x) => 2 * x);
      for (const method of ['dense', 'inversion']) {
        const found = await densityOfStates(crystal, { ...curve, grid, orbitals: [[0], [1, 2]], map: true, method });
        close(
          found.density,
          twice(whole.density).map((x) => x / 6),
          1e-9,
          method,
        );
        for (const g of [0, 1]) close(found.projected[g], twice(whole.projected[g]), 1e-9, method);
        close(found.map.data, twice(whole.map.data.filter((_, j) => j % 18 < 3)), 1e-9, method);
        assert.deepEqual([found.method, found.exact], [method, true]);
      }
      close(
        (await densityOfStates(crystal, { ...curve, grid })).density,
        whole.density.map((x) => x / 3),
        1e-12,
      );
    }
  });
}

test('a histogram holds every state, and a stochastic curve has honest errors', async () => {
  const metal = new PeriodicPencil(chainBlocks());
  for (const method of ['auto', 'inertia']) {
    // The levels −2, 0, 0 and 2 lie on the ends of the bins.
    close(
      (await densityOfStates(metal, { grid: [4, 1, 1], interval: [-2, 2], bins: 4, method })).density,
      [0.5, 0, 1, 0.5],
      1e-14,
    );
  }
  const { density, binWidth } = await densityOfStates(graphene(), { grid: [30, 30, 1] });
  close(sum(density) * binWidth, 4);
  const curve = { grid: [3, 1, 1], broadening: 0.3, interval: [-2, 2], points: 5 };
  const crystal = longChain(60);
  const [exact, rough] = [
    await densityOfStates(crystal, curve),
    await densityOfStates(crystal, { ...curve, method: 'stochastic' }),
  ];
  assert.equal(rough.exact, false);
  for (const [e, error] of rough.errors.entries()) {
    assert.ok(error > 0 && error < 0.1 * exact.density[e]);
    close(rough.density[e], exact.density[e], 5 * error);
  }
});

test('bad input names its cause', async () => {
  const crystal = new PeriodicPencil(chainBlocks());
  const grid = [4, 1, 1];
  for (const [options, message] of [
    [{ electrons: 1 }, /Give grid/],
    [{ grid }, /Give electrons/],
    [{ grid: [4, 0, 1], electrons: 1 }, /grid\[1\]/],
    [{ grid: [1e4, 1e4, 1e4], electrons: 1 }, /at most \d+ points/],
    [{ grid, gridOffset: [NaN, 0, 0], electrons: 1 }, /gridOffset/],
    [{ grid, electrons: 2.5 }, /from 0 to 2/],
    [{ grid, electrons: 1, temperature: -1 }, /temperature/],
    [{ grid, electrons: 1, temperature: 1e308 }, /temperature/],
    [{ grid, electrons: 1, spin: 3 }, /spin/],
    [{ grid, electrons: 1, method: 'feast' }, /method/],
    [{ grid, electrons: 1, kT: 1 }, /kT/],
    [{ grid, electrons: 1, signal: AbortSignal.abort() }, /abort/],
  ]) {
    await assert.rejects(fermiLevel(crystal, options), message);
    await assert.rejects(densityMatrix(crystal, options), message);
  }
  await assert.rejects(fermiLevel(crystal.at(HOME), { grid }), /PeriodicPencil/);
  await assert.rejects(fermiLevel(sheet(1, { spinors: true }), { grid, electrons: 1, spin: 2 }), /its own spin/);
  await assert.rejects(densityMatrix(crystal, { grid, electrons: 1, mu: 0 }), /not both/);
  for (const filling of [{ electrons: 1 }, { mu: 0 }])
    await assert.rejects(densityMatrix(crystal, { grid, ...filling }), { code: 'NO_GAP' });
  await assert.rejects(densityOfStates(crystal, { grid, broadening: 0.1, orbitals: [[1]] }), /orbitals/);
  await assert.rejects(densityOfStates(crystal, { grid, broadening: 1e-20 }), /broadening/);
});

test('workers give the same bits', withRedis, async (t) => {
  const server = await serverFor(t);
  await server.worker();
  const [crystal, grid, cluster] = [sheet(1), [2, 1, 1], new Cluster({ redis: server.url })];
  const filling = { grid, electrons: 2.6, temperature: 0.3 };
  const entries = ({ density }) => density[0].map(({ matrix }) => fromSparse(matrix));
  for (const [call, options, part] of [
    [fermiLevel, { ...filling, method: 'poles' }, ({ mu }) => mu],
    [fermiLevel, { ...filling, temperature: 0, electrons: 2, method: 'inertia' }, ({ gap }) => [...gap]],
    [densityMatrix, filling, entries],
    [densityOfStates, { grid, broadening: 0.2, orbitals: [[0, 2]] }, ({ projected }) => projected],
  ])
    assert.deepEqual(part(await call(crystal, { ...options, cluster })), part(await call(crystal, options)));
});

test('a grid too fine for the heap is refused', () => {
  const source = `
    import { fermiLevel } from './dist/index.js';
    import { graphene } from './test/periodic/models.mjs';
    await fermiLevel(graphene(), { grid: [600, 600, 1], electrons: 2 }).catch(({ code }) => console.log(code));`;
  assert.match(runScript(source, { flags: ['--max-old-space-size=64'] }).stdout, /OUT_OF_MEMORY/);
});

test('the poles find μ from a poor guess', async () => {
  const [grid, temperature, electrons] = [[3, 1, 1], 0.1, 0.8];
  const crystal = acquireCrystal(new PeriodicPencil(chainBlocks()));
  const filling = { temperature, tolerance: 1e-10, spin: 2, target: { states: (3 * electrons) / 2 } };
  const found = await Context.with({}, (context) =>
    muByPoles(context, zoneOf(crystal, { grid }), filling, [-2.1, 2], 1.2),
  );
  close(found, muOf([-2, 1, 1], 2 / 3, electrons, temperature));
});
