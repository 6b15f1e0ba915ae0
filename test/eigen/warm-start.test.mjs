// Self-consistent loops. The oracles are closed forms: a grid whose potential is a sum over its axes, and lone sites.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { eigenpairs, Pencil } from 'resolvent';
import { eigenvalues, fromSparse } from '../support/dense.mjs';
import { asOperator } from '../support/eigen.mjs';
import { grid, onGraph, random, range } from '../support/models.mjs';

const [SIDES, COUNT, TOLERANCE] = [[13, 11, 10], 40, 1e-8];
const { n, edges } = grid(SIDES);

/** The grid under one potential for each axis, beside lone sites with the given energies. */
function model(potentials, lone, complex = false) {
  const levels = potentials.map((v) => eigenvalues(fromSparse(onGraph(v, grid([v.length]).edges))));
  const places = (i) => [i % SIDES[0], Math.floor(i / SIDES[0]) % SIDES[1], Math.floor(i / SIDES[0] / SIDES[1])];
  const sites = range(n, (i) => places(i).reduce((sum, at, axis) => sum + potentials[axis][at], 0));
  const values = levels.reduce((sums, own) => sums.flatMap((sum) => own.map((level) => sum + level)), [0]);
  const matrix = onGraph([...sites, ...lone], edges, { complex });
  // An operator has no factors, so `auto` has to iterate.
  const H = asOperator(matrix);
  return { H, values: [...values, ...lone].sort((a, b) => a - b) };
}

function potentials(seed, size) {
  const next = random(seed);
  return SIDES.map((side) => range(side, () => 2 + size * next()));
}

function assertValues({ values, errors }, expected) {
  assert.equal(values.length, expected.length);
  for (const [k, value] of values.entries())
    assert.ok(Math.abs(value - expected[k]) <= Math.min(errors[k] + 1e-13, 1e-9), `${k}: ${value}, not ${expected[k]}`);
}

const wanted = (values, end) => (end === 'lowest' ? values.slice(0, COUNT) : values.slice(-COUNT));
const identity = { preconditioner: (x) => x };

for (const [end, complex, options, method] of [
  ['lowest', false, {}, 'filtered-subspace'],
  ['highest', true, {}, 'filtered-subspace'],
  ['lowest', false, identity, 'lobpcg'],
]) {
  const solve = (pencil) => eigenpairs(pencil, { [end]: COUNT, tolerance: TOLERANCE });

  test(`later steps are right and take fewer products: ${end}, ${method}`, async () => {
    let pencil = new Pencil(model(potentials(1, 1e-5), [6], complex).H, undefined, options);
    const first = await solve(pencil);
    for (const seed of [2, 3]) {
      const { H, values } = model(potentials(seed, 1e-5), [6], complex);
      pencil = pencil.withValues(H);
      const result = await solve(pencil);
      assertValues(result, wanted(values, end));
      assert.equal(result.method, method);
      assert.ok(result.work.products < 0.8 * first.work.products, `${result.work.products} of ${first.work.products}`);
    }
  });

  test(`states that the old vectors lack altogether are found: ${end}, ${method}`, async () => {
    const still = potentials(1, 0.1);
    const pencil = new Pencil(model(still, Array(12).fill(6), complex).H, undefined, options);
    const { values: before } = await solve(pencil);
    const [inner, inward] = end === 'lowest' ? [before.at(-1), 1] : [before[0], -1];
    for (const lone of [
      range(12, (k) => (k === 0 ? inner - 1e-6 * inward : 6)),
      range(12, (k) => inner - (k + 1) * 0.01 * inward),
    ]) {
      const { H, values } = model(still, lone, complex);
      assertValues(await solve(pencil.withValues(H)), wanted(values, end));
    }
  });
}

test('a step that changes everything, or asks for something else, is right', async () => {
  const pencil = new Pencil(model(potentials(1, 0.1), [6]).H);
  await eigenpairs(pencil, { lowest: COUNT });
  const { H, values } = model(potentials(2, 3), [60]);
  const next = pencil.withValues(H);
  pencil.dispose();
  assertValues(await eigenpairs(next, { lowest: COUNT }), values.slice(0, COUNT));
  assertValues(await eigenpairs(next, { highest: 3 }), values.slice(-3));
});

test('a loop that asks only for the density starts warm from its third step, and repeats bit for bit', async () => {
  let pencil;
  const results = [];
  const options = { lowest: COUNT, output: 'density', tolerance: TOLERANCE };
  for (const seed of [1, 2, 3]) {
    const { H } = model(potentials(seed, 1e-5), [6]);
    pencil = pencil?.withValues(H) ?? new Pencil(H);
    results.push(await eigenpairs(pencil, options));
  }
  assert.deepEqual(
    results.map(({ method }) => method),
    ['filtered-lanczos', 'filtered-lanczos', 'filtered-subspace'],
  );
  assert.ok(Math.abs(results[2].density.reduce((a, b) => a + b) - COUNT) < 1e-10);
  assert.deepEqual((await eigenpairs(pencil, options)).density, results[2].density);
});
