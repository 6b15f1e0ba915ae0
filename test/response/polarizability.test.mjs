import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { eigenpairs, Pencil, PlaneWaveOperator, polarizability } from 'resolvent';
import {
  adjoint,
  assertClose,
  combine,
  conj,
  div,
  fromDense,
  identity,
  mul,
  product,
  scaleRows,
  solve,
} from '../support/dense.mjs';
import { root, scratch } from '../support/files.mjs';
import { diagonal, insulator, knownPencil, random, range, sparse } from '../support/models.mjs';
import { massless, ordinary, penalised, rescaled } from '../support/stiff-problems.mjs';

const frequencies = [0, 0.03, -0.7, 20];

/** 2 Re Σᵢⱼ conj(ψᵢ) ψⱼ ⟨j|g|i⟩ / (εᵢ − εⱼ + iω), over occupied i and unoccupied j. */
function adlerWiser(values, vectors, overlap, g, occupied, volume = 1) {
  const perturbed = scaleRows(
    vectors.map((row) => row.slice(0, occupied)),
    (r) => [g[r], 0],
  );
  const couplings = product(adjoint(vectors), overlap ? product(overlap, perturbed) : perturbed);
  const columns = frequencies.map((omega) => {
    const weights = couplings.map((row, j) =>
      row.map((entry, i) => (j < occupied ? [0, 0] : div(entry, [values[i] - values[j], omega]))),
    );
    return product(vectors, weights).map((row, r) =>
      row.reduce((sum, u, i) => sum + (2 * mul(conj(vectors[r][i]), u)[0]) / volume, 0),
    );
  });
  return g.map((_, r) => columns.map((column) => [column[r], 0]));
}

test('χ₀ on a grid agrees with the sum over all states', async () => {
  const potential = range(
    240,
    (i) =>
      -6 * Math.exp(-((Math.floor(i / 30) - 3.2) ** 2 + ((Math.floor(i / 5) % 6) - 2.6) ** 2 + ((i % 5) - 2) ** 2) / 4),
  );
  const pencil = new Pencil(new PlaneWaveOperator({ grid: [8, 6, 5], cell: [6, 5, 4], potential }));
  const [{ values, vectors }, g] = [await eigenpairs(pencil, { lowest: 240 }), range(240, random(2))];
  const result = await polarizability(pencil, g, { occupied: 4, frequencies });
  assertClose(result.response, adlerWiser(values, fromDense(vectors), undefined, g, 4, 0.5), 1e-8);
});

test('χ₀ on matrices agrees too, real and complex, from one set of poles', async () => {
  for (const [complex, overlap, method] of [
    [false, false, 'poles'],
    [true, true, 'krylov'],
    [false, true, 'auto'],
  ]) {
    const { n, values, basis, s, pencil } = knownPencil(insulator(70, 44), { complex, overlap });
    const g = range(n, random(3));
    const result = await polarizability(pencil, g, { occupied: 44, frequencies, method });
    assertClose(result.response, adlerWiser(values, solve(basis, identity(n)), s, g, 44), 1e-8);
    assert.ok(result.work.factorizations <= 18, `${result.work.factorizations}`);
  }
});

test('with a diagonal S, the static χ₀ is the derivative of the density under the potential S·diag(g)', async () => {
  const n = 12;
  const [masses, g] = [range(n, (i) => 10 ** (2 * Math.sin(3 * i))), range(n, random(4))];
  const { h } = knownPencil(insulator(n, 4, 1), { overlap: false, complex: true });
  // In the orthonormal basis the density is the diagonal of the projector (1 − sign H)/2, by Newton's iteration.
  const density = (strength) => {
    let sign = combine(
      h,
      [strength, 0],
      scaleRows(identity(n), (i) => [g[i], 0]),
    );
    for (let step = 0; step < 15; step++)
      sign = scaleRows(combine(sign, [1, 0], solve(sign, identity(n))), () => [0.5, 0]);
    return range(n, (i) => (1 - sign[i][i][0]) / 2);
  };
  const [more, less] = [density(1e-5), density(-1e-5)];
  const H = sparse(h.map((row, i) => row.map((entry, j) => mul([Math.sqrt(masses[i] * masses[j]), 0], entry))));
  const { response } = await polarizability(new Pencil(H, diagonal(masses)), g, { occupied: 4 });
  assertClose(
    scaleRows(fromDense(response), (i) => [masses[i], 0]),
    range(n, (i) => [[(more[i] - less[i]) / 2e-5, 0]]),
    1e-8,
  );
});

test('scaling each basis function by d divides its response by d², and a penalty or a massless freedom changes nothing', async () => {
  const { n, values, basis, s } = knownPencil(insulator(24, 6, 0.4), { complex: true });
  const g = range(n + 2, random(3));
  const expected = adlerWiser(values, solve(basis, identity(n)), s, g.slice(0, n), 6);
  for (const [problem, methods] of [
    [ordinary({ complex: true }), ['poles', 'contour', 'krylov']],
    [penalised(1e30, { complex: true }), ['auto']],
    [massless({ complex: true }), ['auto']],
  ]) {
    const { pencil, byRows } = rescaled(problem, 8);
    for (const method of methods) {
      const result = await polarizability(pencil, g.slice(0, pencil.size), { occupied: 6, frequencies, method });
      assertClose(byRows(byRows(fromDense(result.response))).slice(0, n), expected, 1e-8);
      assert.equal(result.method, method === 'auto' ? 'poles' : method);
    }
  }
});

test('an S that is singular in a combination of its rows', async () => {
  const { n, values, basis, s } = knownPencil(insulator(24, 6, 0.4));
  // The two sheared pairs of freedoms share their potential, so that it commutes with the shear.
  const g = range(n, random(3));
  const { pencil } = rescaled(massless({ mixed: true }), 0);
  const { response } = await polarizability(pencil, [...g, g[0], g[1]], { occupied: 6, frequencies });
  const expected = adlerWiser(values, solve(basis, identity(n)), s, g, 6);
  assertClose(fromDense(response).slice(2, n), expected.slice(2), 1e-8);
});

test('bad input is named', async () => {
  const { pencil } = knownPencil([-1, 0, 0, 1]);
  await assert.rejects(polarizability(pencil, [1, 1, 1, 1], {}), /Expected occupied/);
  await assert.rejects(polarizability(pencil, [1, 1, 1], { occupied: 1 }), /4 rows for g/);
  await assert.rejects(polarizability(pencil, [1, 1, 1, 1], { occupied: 2 }), { code: 'NO_GAP' });
  await assert.rejects(
    polarizability(pencil, [1, 1, 1, 1], { occupied: 1, frequencies: [Number.NaN] }),
    /frequencies\[0\]/,
  );
});

test('the example draws a slice with both signs', () => {
  const file = scratch('response.svg');
  execFileSync(process.execPath, [path.join(root, 'examples/polarizability.mjs'), file, '16']);
  assert.match(fs.readFileSync(file, 'utf8'), /^<svg.*#2166ac.*#b2182b.*<\/svg>/s);
});
