// The panels' own arithmetic, without the refinement that would hide a fault in it.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { download } from '../../dist/matrix/dense.js';
import { Op } from '../../dist/native/addon.js';
import { Block } from '../../dist/native/block.js';
import { Context } from '../../dist/native/context.js';
import { fillRandom } from '../../dist/native/kernels/dense.js';
import { factorByPanels, withScales } from '../../dist/pencil/factor/trusted-factors.js';
import { Hermitian } from '../support/hard/hermitian.mjs';
import { testOtherLanes } from '../support/lanes.mjs';
import { grid, range } from '../support/models.mjs';
import { systemOf } from '../support/systems.mjs';

/** Open grids side by side, with their eigenvalues. If `complex`, a gauge gives each bond a phase. */
function grids(shapes, complex) {
  const parts = shapes.map((sides) => grid(sides, { onSite: 0 }));
  const H = new Hermitian(parts.reduce((sum, { n }) => sum + n, 0));
  let first = 0;
  for (const { n, edges } of parts) {
    for (const [i, j] of edges) H.hop(first + i, first + j, -1, complex ? Math.sin(i) - Math.sin(j) : 0);
    first += n;
  }
  return { H, values: parts.flatMap(({ values }) => values) };
}

const byPanels = (context, system, probe = true) =>
  withScales(context, system, (scales) => factorByPanels(context, system, scales, probe));

async function solveRandom(context, factor, [n, cols, isComplex], op, goal = Infinity) {
  const [b, x] = range(2, () => Block.create(n, cols, isComplex));
  await fillRandom(context, b, cols);
  const errors = await factor.solve(context, x, b, op, goal);
  return { b: await download(context, b), x: await download(context, x), errors };
}

/** The largest entry of b − (H − z)x, or of b − (H − z)ᵀx, over the largest of x. */
function misfit(entries, [re, im], { b, x }, op) {
  const parts = x.data.length / x.rows / x.cols;
  const r = Float64Array.from(b.data);
  const subtract = (i, j, p, q) => {
    for (let k = 0; k < x.cols; k++) {
      const [row, column] = [parts * (i + k * x.rows), parts * (j + k * x.rows)];
      const [u, v] = [x.data[column], parts === 2 ? x.data[column + 1] : 0];
      r[row] -= p * u - q * v;
      if (parts === 2) r[row + 1] -= p * v + q * u;
    }
  };
  for (const [i, j, p, q] of entries) subtract(i, j, p, op === Op.Transpose ? -q : q);
  for (let i = 0; i < x.rows; i++) subtract(i, i, -re, -im);
  const largest = (values) => values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
  return largest(r) / largest(x.data);
}

const SHAPES = [[14, 13, 12], [60, 41], [150], [1]];
const KINDS = {
  'real symmetric': [false, [0.3137, 0]],
  Hermitian: [true, [0.3137, 0]],
  'complex symmetric': [false, [0.3137, 0.05]],
  general: [true, [0.3137, 0.05]],
};

for (const [kind, [complex, z]] of Object.entries(KINDS)) {
  test(`${kind} panels give the determinant, the inertia and the same solves on any number of threads`, async () => {
    const { H, values } = grids(SHAPES, complex);
    const [system, { entries }, isComplex] = [systemOf(H, { re: z[0], im: z[1] }), H, complex || z[1] !== 0];
    const cases = [1, 2, 3, 8, 17, 90].map((cols, k) => ({ cols, op: k % 2 ? Op.Transpose : Op.None }));
    const solveAll = (threads) =>
      Context.with({ threads }, async (context) => {
        const factor = await byPanels(context, system);
        const solved = [];
        for (const { cols, op } of cases) solved.push(await solveRandom(context, factor, [H.n, cols, isComplex], op));
        return { facts: factor.facts, solved };
      });
    const { facts, solved } = await solveAll(1);
    const logModulus = values.reduce((sum, value) => sum + Math.log(Math.hypot(value - z[0], z[1])), 0);
    const phase = values.reduce((sum, value) => sum + Math.atan2(-z[1], value - z[0]), 0);
    assert.ok(Math.hypot(facts.logModulus - logModulus, Math.sin((facts.phase - phase) / 2)) < 1e-6);
    if (z[1] === 0) assert.equal(facts.negative, values.filter((value) => value < z[0]).length);
    for (const [k, { cols, op }] of cases.entries()) {
      assert.ok(misfit(entries, z, solved[k], op) < 1e-13 * Math.max(10, facts.growth), `${cols} columns`);
    }
    for (const threads of [2, 7]) {
      for (const [k, { x }] of (await solveAll(threads)).solved.entries()) assert.deepEqual(x.data, solved[k].x.data);
    }
  });
}

test('a large factor may grow further if it is probed, and its solves are still measured and refined', async () => {
  // [H I; I δ] has the inertia of δ and of H − 1/δ, and a pivot δ that is taken alone adds 1/δ.
  const { n, edges } = grid([130, 130]);
  const H = new Hermitian(2 * n);
  for (const [i, j] of edges) H.hop(i, j, -1);
  for (const i of range(n))
    H.add(i, i, 0.7)
      .add(i, n + i, 1)
      .add(n + i, n + i, 1e-7);
  const system = systemOf(H);
  await Context.with({}, async (context) => {
    assert.equal(await byPanels(context, system, false), 'unstable');
    const factor = await byPanels(context, system);
    assert.ok(factor.facts.growth > 1e6);
    assert.equal(factor.facts.negative, n);
    const [rough, refined] = await Promise.all(
      [1, 1e-14].map((goal) => solveRandom(context, factor, [H.n, 8, false], Op.None, goal)),
    );
    const { plain, mean } = rough.errors;
    assert.ok(misfit(H.entries, [0, 0], rough) < 10 * plain && mean > 1e-14 && mean <= plain);
    assert.ok(refined.errors.worst <= 1e-14 && misfit(H.entries, [0, 0], refined) < 1e-13);
  });
});

testOtherLanes('./test/pencil/panels.test.mjs');
