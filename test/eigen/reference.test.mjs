import assert from 'node:assert/strict';
import { test } from 'node:test';
import { countEigenvalues, eigenpairs, Pencil, readMatrix } from 'resolvent';
import { assertNear } from '../support/dense.mjs';
import { METHODS, nearest, oneNorm, within } from '../support/eigen.mjs';
import { data, listedValues, withData } from '../support/files.mjs';

const load = async (...names) => new Pencil(...(await Promise.all(names.map((name) => readMatrix(data(name))))));
const elses = (name) => `elses/ELSES_MATRIX_${name}`;

for (const method of METHODS) {
  test(`published spectra, by ${method}`, withData, async () => {
    const solve = async (pencil, selection) => (await eigenpairs(pencil, { ...selection, method })).values;
    const benzene = await load(elses('BNZ30_A.mtx'), elses('BNZ30_B.mtx'));
    assertNear(await solve(benzene, { lowest: 30 }), listedValues(elses('BNZ30_ev.txt')), 1e-10);
    const tube = listedValues(elses('VCNT400std_E.txt'));
    assertNear(await solve(await load(elses('VCNT400std_A.mtx')), { below: -0.7 }), within(tube, [-1, -0.7]), 1e-10);
    const diamond = await solve(await load(elses('DIAB18h_A.mtx'), elses('DIAB18h_B.mtx')), { interval: [-2, 1] });
    assertNear([diamond.length, diamond[0], diamond.at(-1)], [18, -1.22551819735, 0.84712133039], 1e-10);
    const occupied = await solve(await load('elsi/H_real.csc', 'elsi/S_real.csc'), { lowest: 112 });
    assertNear(2 * occupied.reduce((a, b) => a + b), -2622.88214509316, 1e-8);
  });

  test(`FEAST's example and a structural pencil, by ${method}`, withData, async () => {
    const cases = [
      [await load('feast/system2.mtx'), { interval: [-0.35, 0.23] }, 30, 1e-9],
      [await load('structural/LUNDA.mtx', 'structural/lund_b.mtx'), { lowest: 10 }, 10, 1e-6],
    ];
    // LOBPCG would have to find every state below FEAST's interval first.
    for (const [pencil, selection, count, error] of cases.slice(method === 'lobpcg' ? 1 : 0)) {
      const { values } = await eigenpairs(pencil, { ...selection, method });
      assert.equal(values.length, count);
      assertNear(values, (await eigenpairs(pencil, { ...selection, method: 'dense' })).values, error);
    }
  });
}

test('the 205 eigenvalues of the DNA pencil around its gap', withData, async () => {
  const pencil = await load('dna/H.mtx.gz', 'dna/S.mtx.gz');
  const interval = [-0.1, 0.15];
  const expected = within(listedValues('dna/eigenvalues.txt'), interval);
  assert.equal(await countEigenvalues(pencil, { interval }), 205);
  for (const method of ['auto', 'feast']) {
    const { values, completeness } = await eigenpairs(pencil, { interval, method, output: 'values' });
    assertNear(values, expected, 1e-10);
    assert.equal(completeness, 'inertia');
  }
});

for (const [name, lowest] of [
  ['Si10H16', 28],
  ['Si10H16', 200],
  ['Andrews', 100],
]) {
  test(`the lowest ${lowest} of ${name}, from a basis of at most five times as many`, withData, async () => {
    const result = await eigenpairs(await load(`parsec/${name}.mat`), { lowest, output: 'values' });
    assertNear(result.values, listedValues(`parsec/${name}-lowest.txt`).slice(0, lowest), 1e-10);
    assert.equal(result.method, 'filtered-lanczos');
    assert.ok(result.basisSize <= 5 * lowest, `${result.basisSize} vectors`);
  });
}

test('Jacobi-Davidson finds the nine of Si10H16 nearest 0.5 within 21,000 products', withData, async () => {
  const H = await readMatrix(data('parsec/Si10H16.mat'));
  const tolerance = 1e-5 / (oneNorm(H) + 0.52);
  const { values, work } = await eigenpairs(new Pencil(H), {
    near: 0.5,
    count: 9,
    tolerance,
    method: 'jacobi-davidson',
  });
  assertNear(values, nearest(listedValues('parsec/Si10H16-lowest.txt'), 0.5, 9), 1e-7);
  assert.ok(work.products <= 21_000, `${work.products} products`);
});
