import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { linearResponse, readMatrix } from 'resolvent';
import {
  abs,
  adjoint,
  assertNear,
  combine,
  fromDense,
  identity,
  mul,
  product,
  scaleRows,
  solve,
  sub,
  toDense,
} from '../support/dense.mjs';
import { asOperator, within } from '../support/eigen.mjs';
import { data, listedValues, runScript, withData } from '../support/files.mjs';
import { diagonal, grid, knownPencil, mirrored, range, sparse } from '../support/models.mjs';

const METHODS = ['auto', 'feast', 'shift-invert', 'dense'];

/** M = B*B and K = B⁻¹ΛB⁻*, so that KM has the given eigenvalues. */
function knownResponse(squares, options) {
  const { n, s, basis } = knownPencil(squares, options);
  const inverse = solve(basis, identity(n));
  return {
    K: mirrored(
      product(
        inverse,
        scaleRows(adjoint(inverse), (i) => [squares[i], 0]),
      ),
    ),
    M: s,
  };
}

/** Recomputes equation (10) from the halves. */
function assertExcitations({ squares, y, x, residuals }, K, M, expected, error = 1e-9) {
  assertNear(squares, expected, error);
  if (expected.length === 0) return;
  const [ys, xs] = [fromDense(y), fromDense(x)];
  const [kx, my] = [product(K, xs), product(M, ys)];
  const sum = (rows, entry) => rows.reduce((total, _, i) => total + abs(entry(i)), 0);
  const norm = Math.max(...[K, M].flatMap((a) => a.map((row) => sum(row, (j) => row[j]))));
  for (const [j, square] of squares.entries()) {
    const lambda = square < 0 ? [0, Math.sqrt(-square)] : [Math.sqrt(square), 0];
    const r = sum(K, (i) => sub(kx[i][j], mul(lambda, ys[i][j]))) + sum(K, (i) => sub(my[i][j], mul(lambda, xs[i][j])));
    const residual = r / ((norm + abs(lambda)) * (sum(K, (i) => ys[i][j]) + sum(K, (i) => xs[i][j])));
    assert.ok(
      residual <= 1.01e-10 && Math.abs(residual - residuals[j]) < 1e-14,
      `residual ${residual}, reported as ${residuals[j]}`,
    );
  }
  assertNear(
    product(adjoint(xs), ys).map((row, j) => abs(row[j])),
    expected.map(() => 1),
    1e-10,
  );
}

for (const method of METHODS) {
  test(`real and complex, with either matrix indefinite, clusters and ends on eigenvalues, by ${method}`, async () => {
    const cases = fc.record({
      seed: fc.integer({ min: 1, max: 1e6 }),
      complex: fc.boolean(),
      negative: fc.nat(4),
      swapped: fc.boolean(),
      first: fc.nat(12),
      scale: fc.constantFrom(1, 1e9, 1e-9),
    });
    const property = fc.asyncProperty(cases, async ({ seed, complex, negative, swapped, first, scale }) => {
      const squares = range(45, (k) => 0.3 * (Math.floor(k / (1 + (seed % 3))) - negative + 0.5));
      const model = knownResponse(squares, { seed, complex });
      const both = [scaleRows(model.K, () => [scale, 0]), scaleRows(model.M, () => [1 / scale, 0])];
      const [K, M] = swapped ? both.reverse() : both;
      const interval = [squares[first], squares[first + 9]];
      const result = await linearResponse({ K: seed % 2 ? sparse(K) : toDense(K), M: sparse(M) }, { interval, method });
      assertExcitations(result, K, M, within(squares, interval));
      assert.notEqual(result.completeness, 'unchecked');
    });
    await fc.assert(property, { seed: 5, numRuns: 8, endOnFailure: true });
  });

  test(`A and B, in several intervals that overlap or are empty, by ${method}`, async () => {
    const squares = range(50, (k) => k + 1);
    const { K, M } = knownResponse(squares);
    const [A, B] = [1, -1].map((sign) => sparse(scaleRows(combine(M, [sign, 0], K), () => [0.5, 0])));
    const result = await linearResponse(
      { A, B },
      {
        intervals: [
          [20, 23],
          [0, 3],
          [2.5, 5],
          [9.2, 9.4],
        ],
        method,
      },
    );
    assertExcitations(result, K, M, [1, 2, 3, 4, 5, 20, 21, 22, 23]);
  });

  test(`the listed excitations of real molecules, by ${method}`, withData, async () => {
    for (const [name, interval] of [
      ['SiH4', [0, 0.25]],
      ['Na2-triplet', [-0.01, 0.02]],
    ]) {
      const [K, M] = await Promise.all(['K', 'M'].map((part) => readMatrix(data(`tdhf/${name}-${part}.npy`))));
      const expected = within(listedValues(`tdhf/${name}-squares.txt`), interval);
      assert.ok(expected.length > 5);
      assertNear((await linearResponse({ K, M }, { interval, method })).squares, expected, 1e-10);
    }
    const [A, B] = await Promise.all(['A', 'B'].map((part) => readMatrix(data(`elsi-bse/${part}_real.csc`))));
    assertNear(
      Math.sqrt((await linearResponse({ A, B }, { interval: [0, 0.2], method })).squares[0]),
      0.31442451613,
      1e-10,
    );
  });
}

test('after four iterations the error falls steadily as the nodes go from 4 to 9, down to rounding', async () => {
  const squares = range(80, (k) => 1 + k / 10);
  const { K, M } = knownResponse(squares);
  const options = {
    interval: [2.45, 3.45],
    method: 'feast',
    rule: 'trapezoid',
    subspaceSize: 16,
    maxIterations: 4,
    tolerance: 1e-16,
  };
  const errors = [];
  for (let nodes = 4; nodes <= 9; nodes++) {
    const partial = await linearResponse({ K: sparse(K), M: sparse(M) }, { ...options, nodes }).catch(
      (error) => error.partial,
    );
    assertNear(partial.squares, within(squares, options.interval), 1e-8);
    errors.push(Math.max(...partial.residuals));
  }
  for (let k = 1; k < errors.length; k++) assert.ok(errors[k] < Math.max(errors[k - 1] / 10, 1e-14), errors.join(' '));
  assert.ok(errors[0] > 1e-11 && errors.at(-1) < 1e-14, errors.join(' '));
});

test('operators go through the stochastic count and GMRES', async () => {
  for (const complex of [false, true]) {
    const squares = range(70, (k) => (k >> 1) / 4 - 0.3);
    const { K, M } = knownResponse(squares, { complex });
    const [first, second] = complex ? [M, K] : [K, M];
    const operators = complex
      ? { K: asOperator(sparse(first)), M: asOperator(sparse(second)) }
      : { K: sparse(first), M: sparse(second) };
    const result = await linearResponse(operators, { interval: [-1, 0.7], solver: 'gmres' });
    assertExcitations(result, first, second, squares.slice(0, 10));
    assert.deepEqual([result.method, result.completeness, result.work.factorizations], ['feast', 'unchecked', 0]);
  }
});

test('KM is never formed: a problem whose KM is full takes a fraction of its memory', () => {
  // K couples one hub to every other site, and M = K + 1. So KM has no zeros, and λ² = κ(κ + 1) for each eigenvalue κ of K.
  const [n, coupling] = [6000, 0.01];
  const secular = (kappa) => range(n - 1).reduce((sum, i) => sum - coupling ** 2 / (i + 2 - kappa), 1 - kappa);
  const expected = [3, 4, 5].map((pole) => {
    let [low, high] = [pole, pole + 1];
    for (let step = 0; step < 45; step++)
      [low, high] = secular((low + high) / 2) > 0 ? [(low + high) / 2, high] : [low, (low + high) / 2];
    return low * (low + 1);
  });
  const { status, stdout, stderr } = runScript(`
    import { linearResponse } from 'resolvent';
    import { onGraph, range } from './test/support/models.mjs';
    const star = (first) => onGraph(range(${n}, (i) => first + i), range(${n - 1}, (i) => [0, i + 1]), { hopping: ${coupling} });
    const [K, M, found] = [star(1), star(2), []];
    const before = process.resourceUsage().maxRSS;
    for (const method of ['auto', 'shift-invert', 'feast'])
      found.push([...(await linearResponse({ K, M }, { interval: [10, 35], method, threads: 2 })).squares]);
    console.log(JSON.stringify({ found, grown: 1024 * (process.resourceUsage().maxRSS - before) }));
  `);
  assert.equal(status, 0, stderr);
  const { found, grown } = JSON.parse(stdout);
  for (const squares of found) assertNear(squares, expected, 1e-9);
  // One triangle of KM takes 4n² bytes.
  assert.ok(grown < 3 * n * n, `the memory grew by ${grown} bytes`);
});

test('a sparse problem goes by shift-invert, and a zero mode is kept', async () => {
  const [K, M] = [grid([60, 50]), grid([60, 50], { onSite: 5 })];
  const { squares, method } = await linearResponse({ K: K.matrix, M: M.matrix }, { interval: [1, 1.2] });
  assertNear(
    squares,
    within(
      K.values.map((value) => value * (value + 1)),
      [1, 1.2],
    ),
    1e-10,
  );
  assert.equal(method, 'shift-invert');
  for (const chosen of METHODS) {
    const result = await linearResponse(
      { K: diagonal(range(40)), M: diagonal(Array(40).fill(2)) },
      { interval: [0, 4], method: chosen },
    );
    assertNear(result.squares, [0, 2, 4], 1e-12);
  }
});

test('bad input is named', async () => {
  const [indefinite, interval] = [diagonal([1, -1]), [0, 1]];
  await assert.rejects(linearResponse({ K: indefinite, M: indefinite }, { interval }), {
    code: 'NOT_POSITIVE_DEFINITE',
    message: /Neither/,
  });
  await assert.rejects(linearResponse({ K: indefinite, M: diagonal([1]) }, { interval }), /2 × 2 for M, to match K/);
  await assert.rejects(linearResponse({ K: indefinite, B: indefinite }, { interval }), /Unknown key "B"/);
  await assert.rejects(linearResponse({ K: indefinite, M: indefinite }, {}), /interval and intervals/);
  await assert.rejects(linearResponse({ K: { rows: 2, cols: 2, data: [1, 2, 3, 4] }, M: indefinite }, { interval }), {
    code: 'NOT_HERMITIAN',
  });
});
