import assert from 'node:assert/strict';
import { test } from 'node:test';
import { fermiIntegral, Pencil, readMatrix } from 'resolvent';
import { abs, adjoint, assertNear, solve, toDense } from '../support/dense.mjs';
import { operatorPencil } from '../support/eigen.mjs';
import { data, listedValues, withData } from '../support/files.mjs';
import { grid, insulator, knownPencil, random, randomMatrix, range, sparse } from '../support/models.mjs';

const METHODS = ['auto', 'method-1', 'method-2', 'open-contour'];

// The size, range and gap of the paper's spectrum.
const next = random(4686);
const band = (low, high) => range(2343, (k) => (k < 2 ? [low, high][k] : low + (high - low) * Math.abs(next())));
const poles = [...band(-1.16, -0.4259), ...band(-0.3576, 5.58)];
const MID_GAP = -0.39175;

const exact = (values, weights, mu, tau) =>
  values.reduce((sum, value, j) => sum + (weights?.[j] ?? 1) / (1 + Math.exp((value - mu) / tau)), 0);

function assertIntegrals(result, expected, tolerance) {
  assert.equal(result.values.length, expected.length);
  for (const [k, value] of expected.entries()) assertNear(result.values[k], value, tolerance * value);
}

function green(values) {
  return ({ re, im }) => {
    let [x, y] = [0, 0];
    for (const value of values) {
      const square = (re - value) ** 2 + im * im;
      x += (re - value) / square;
      y -= im / square;
    }
    return { re: x, im: y };
  };
}

for (const temperature of [0.01, 0.001]) {
  test(`the paper's example at τ = ${temperature}: 1e-12, and Method 2 with half the samples`, async () => {
    const samples = {};
    for (const method of METHODS) {
      const result = await fermiIntegral({ poles }, { mu: MID_GAP, temperature, tolerance: 1e-12, method });
      assertIntegrals(result, [exact(poles, undefined, MID_GAP, temperature)], 1e-12);
      samples[method] = result.samples;
    }
    assert.ok(samples['method-2'] <= 0.55 * samples['method-1'], JSON.stringify(samples));
    assert.ok(samples['open-contour'] < 700, JSON.stringify(samples));
  });
}

test('the error falls exponentially with the samples, and the estimate covers it', async () => {
  const expected = exact(poles, undefined, -0.7, 0.01);
  const runs = [];
  for (const tolerance of [0.5, 1e-3, 1e-4, 1e-6, 1e-7, 1e-8]) {
    const { values, errors, samples } = await fermiIntegral(
      { poles },
      { mu: -0.7, temperature: 0.01, tolerance, method: 'method-1' },
    );
    const error = Math.abs(values[0] - expected) / expected;
    assert.ok(error <= errors[0] / expected + 1e-14);
    if (samples !== runs.at(-1)?.samples) runs.push({ samples, digits: -Math.log10(error + 1e-16) });
  }
  // An algebraic rate would add the same digits with each doubling.
  const gains = runs.slice(1).map((run, k) => run.digits - runs[k].digits);
  assert.ok(gains.length >= 2 && gains[1] > 1.4 * gains[0] && runs.at(-1).digits > 12, JSON.stringify(runs));
});

test('Method 1 serves 1,000 values of μ from the samples that a few take', async () => {
  const mu = range(1000, (k) => -1.1478 + (k * 4.5277) / 999);
  const options = { temperature: 0.01, tolerance: 1e-12, method: 'method-1' };
  const [few, many] = [
    await fermiIntegral({ poles }, { ...options, mu: [mu[0], mu[500], mu[999]] }),
    await fermiIntegral({ poles }, { ...options, mu }),
  ];
  assert.equal(many.samples, few.samples);
  assertIntegrals(
    many,
    mu.map((value) => exact(poles, undefined, value, 0.01)),
    1e-12,
  );
});

test('a function needs no bound, however deep its lowest pole or far off μ', async () => {
  const values = [-30, -1, -0.02, 0.01, 2, 700];
  for (const method of METHODS) {
    for (const [mu, temperature, unit] of [
      [0, 0.05, 1],
      [3, 0.3, 1e18],
      [-1, 0.1, 1e-18],
    ]) {
      const G = green(values.map((value) => unit * value));
      const result = await fermiIntegral(async (z) => G(z), { mu: unit * mu, temperature: unit * temperature, method });
      assertIntegrals(result, [exact(values, undefined, mu, temperature)], 1e-10);
    }
    assertNear((await fermiIntegral(green(values), { mu: -1000, temperature: 1e-3, method })).values, [0], 1e-11);
  }
});

test('a pencil, real or complex, matrix or operator, with several vectors', async () => {
  for (const [complex, overlap] of [
    [false, true],
    [true, false],
    [true, true],
  ]) {
    const { values, basis, pencil, h, s } = knownPencil(insulator(40, 12), { complex, overlap });
    const [b, mu] = [randomMatrix(40, 2, { complex: overlap }), [0, -0.5, 3]];
    const shares = solve(adjoint(basis), b);
    const expected = [0, 1].flatMap((j) =>
      mu.map((value) =>
        exact(
          values,
          shares.map((row) => abs(row[j]) ** 2),
          value,
          0.02,
        ),
      ),
    );
    for (const method of METHODS) {
      const on = method === 'open-contour' ? operatorPencil(sparse(h), overlap ? sparse(s) : undefined) : pencil;
      assertIntegrals(
        await fermiIntegral({ pencil: on, vector: toDense(b) }, { mu, temperature: 0.02, method }),
        expected,
        1e-10,
      );
    }
  }
});

test('a metal at low temperature goes by rational Krylov, and agrees with the closed form', async () => {
  const [a, b] = [90, 77];
  const modes = (side) =>
    range(side, (k) => (Math.PI * (k + 1)) / (side + 1)).map((angle) => [
      -2 * Math.cos(angle),
      (2 * Math.sin(angle) ** 2) / (side + 1),
    ]);
  const states = modes(a).flatMap(([x, p]) => modes(b).map(([y, q]) => [x + y, p * q]));
  const vector = range(a * b, (i) => (i === 0 ? 1 : 0));
  const result = await fermiIntegral(
    { pencil: new Pencil(grid([a, b], { onSite: 0 }).matrix), vector },
    { mu: -0.7, temperature: 1e-3 },
  );
  assertIntegrals(
    result,
    [
      exact(
        states.map(([x]) => x),
        states.map(([, weight]) => weight),
        -0.7,
        1e-3,
      ),
    ],
    1e-10,
  );
  assert.equal(result.method, 'krylov');
});

test('the DNA pencil agrees with its listed weights', withData, async () => {
  const [h, s, rhs] = await Promise.all(
    ['H.mtx.gz', 'S.mtx.gz', 'rhs.npy'].map((name) => readMatrix(data(`dna/${name}`))),
  );
  const [source, mu] = [{ pencil: new Pencil(h, s), vector: rhs.data.subarray(0, rhs.rows) }, [0.0235, 0.05]];
  for (const [method, temperature] of [
    ['auto', 0.01],
    ['method-2', 0.05],
  ]) {
    const expected = mu.map((value) =>
      exact(listedValues('dna/eigenvalues.txt'), listedValues('dna/weights.txt'), value, temperature),
    );
    assertIntegrals(await fermiIntegral(source, { mu, temperature, method }), expected, 1e-9);
  }
});

test('bad input, and a G too rough to integrate, are errors', async () => {
  const options = { mu: 0, temperature: 0.1 };
  await assert.rejects(fermiIntegral({ poles }, { mu: 0, temperature: 0 }), /kT > 0/);
  await assert.rejects(fermiIntegral({ poles }, { mu: [0, Number.NaN], temperature: 1 }), /mu\[1\]/);
  await assert.rejects(fermiIntegral({ poles, weights: [1] }, options), /one for each pole/);
  await assert.rejects(
    fermiIntegral(() => ({ re: Number.NaN, im: 0 }), options),
    /result of G/,
  );
  await assert.rejects(fermiIntegral(7, options), /a function, \{ poles/);
  const noisy = (z) => ({ ...green([-1])(z), im: green([-1])(z).im * (1 + 1e-4 * next()) });
  await assert.rejects(
    fermiIntegral(noisy, options),
    (error) => error.code === 'NOT_CONVERGED' && Math.abs(error.partial.values[0] - 1) < 1e-3,
  );
});
