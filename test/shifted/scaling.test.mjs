// Each oracle solves the well-scaled problem densely. The library gets D·H·D, D·S·D and D·b, with D spread over 1e±8.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { test } from 'node:test';
import { Pencil, poleExpansion, solveShifted } from 'resolvent';
import {
  assertClose,
  combine,
  fromDense,
  fromSparse,
  norm,
  product,
  scaleRows,
  solve,
  toDense,
} from '../support/dense.mjs';
import { operatorPencil } from '../support/eigen.mjs';
import { grid, onGraph, range } from '../support/models.mjs';
import { diffuseRing, gaussians, massless, ordinary, penalised, rescaled } from '../support/stiff-problems.mjs';

const METHODS = ['auto', 'direct', 'poles', 'contour', 'krylov', 'lanczos'];

const shiftsFor = ({ gap, bottom, unit }, projects) =>
  range(4, (k) => ({ re: projects ? gap[0] : bottom - 0.1 * unit, im: (unit * (k + 0.5)) / 3 }));

/** Methods in `mayRefuse` may fail, if they give the cause and a method to use. `view` is applied before comparing. */
async function check(
  problem,
  { seed = 1, methods = METHODS, mayRefuse = [], cause, occupation, tolerance, view = (u) => u },
) {
  const { pencil, b, byRows } = rescaled(problem, 8, seed);
  const shifts = shiftsFor(problem, occupation);
  const expected = shifts.map((z) => view(problem.solution(z, occupation)));
  for (const method of methods) {
    const result = await solveShifted(pencil, toDense(b), shifts, { method, tolerance, ...occupation }).catch(
      (error) => {
        if (!mayRefuse.includes(method) || error.code !== 'NOT_CONVERGED') throw error;
        assert.match(error.message, cause);
        assert.match(error.message, /Use .*method '(auto|direct|poles)'/);
      },
    );
    if (result === undefined) continue;
    assert.ok(result.maxResidual <= (tolerance ?? 1e-10));
    for (const [k, u] of result.solutions.entries()) assertClose(view(byRows(fromDense(u))), expected[k], 1e-8);
  }
}

test('every method gives the same solutions however each basis function is scaled, in any units', async () => {
  for (let seed = 1; seed <= 6; seed++) {
    const problem = ordinary({ seed, complex: seed % 2 === 0, scale: seed > 4 ? [5e12, 2.5] : [1, 1] });
    await check(problem, { seed, occupation: [undefined, { occupied: 6 }, { gap: problem.gap }][seed % 3] });
  }
});

test('the reported residual is that of the pencil as given', async () => {
  const problem = ordinary({ complex: true });
  const { pencil, H, S, b } = rescaled(problem, 8);
  const [column, shifts] = [b.map(([entry]) => [entry]), shiftsFor(problem)];
  for (const method of ['poles', 'contour', 'lanczos']) {
    const { solutions, residuals } = await solveShifted(pencil, toDense(column), shifts, { method, tolerance: 1e-5 });
    for (const [k, { re, im }] of shifts.entries()) {
      const image = product(combine(fromSparse(H), [-re, -im], fromSparse(S)), fromDense(solutions[k]));
      const residual = norm(combine(column, [-1, 0], image)) / norm(column);
      assert.ok(Math.abs(residual - residuals[k]) <= 1e-13, `${method}: ${residual}, reported as ${residuals[k]}`);
    }
  }
});

test('handles, occupied vectors, operators and a solver of the caller all see the basis as given', async () => {
  const problem = ordinary({ seed: 2 });
  const { pencil, H, S, b, d, byRows } = rescaled(problem, 8);
  const [z] = shiftsFor(problem, true);
  const assertSolved = (u, projects = true) => assertClose(byRows(fromDense(u)), problem.solution(z, projects), 1e-8);
  const unscaled = (a) => scaleRows(a, (i) => [1 / d[i], 0]);
  for (const method of ['poles', 'krylov']) {
    const solution = await (await poleExpansion(pencil, { occupied: 6, method })).solve(toDense(b));
    assertSolved(await solution.at(z));
    assertClose(unscaled(fromDense(await solution.projectedRhs())), problem.unoccupied, 1e-9);
  }
  const run = async (on, options) => (await solveShifted(on, toDense(b), [z], options)).solutions[0];
  assertSolved(await run(pencil, { occupiedVectors: toDense(unscaled(problem.lowest)), gap: problem.gap }));
  const solver = ({ re, im }, rhs) =>
    toDense(unscaled(solve(combine(problem.h, [-re, -im], problem.s), unscaled(fromDense(rhs)))), true);
  assertSolved(await run(pencil, { solver }), false);
  for (const method of ['auto', 'direct']) assertSolved(await run(operatorPencil(H, S), { method }), false);
});

const byKrylov = { mayRefuse: ['krylov', 'lanczos'], cause: /largest eigenvalue is .* rounding/ };
const STALLED = /More steps do not lower it.*rounding/;
const butContour = METHODS.filter((method) => method !== 'contour');

for (const penalty of [1e12, 1e30]) {
  test(`a penalty of ${penalty} hides nothing, even where it imposes a value`, async () => {
    for (const imposed of [false, true]) {
      const problem = penalised(penalty, { imposed, complex: imposed });
      await check(problem, byKrylov);
      await check(problem, { ...byKrylov, methods: ['auto', 'krylov'], occupation: { gap: problem.gap } });
    }
  });
}

test('tight and diffuse Gaussians', async () => {
  const problem = gaussians(40);
  for (const occupation of [undefined, { gap: problem.gap }])
    await check(problem, { ...byKrylov, methods: butContour, occupation });
});

test('the gap is found beside a penalty, tight Gaussians and a singular S', async () => {
  for (const problem of [penalised(1e30), gaussians(36), massless(), massless({ mixed: true })])
    await check(problem, { methods: ['auto'], occupation: { occupied: problem.occupied } });
});

test('a semi-definite S, with rows of zeros or without', async () => {
  const cause = /S is singular/;
  await check(massless({ complex: true }), { methods: butContour, mayRefuse: ['krylov', 'lanczos'], cause });
  await check(massless({ mixed: true }), { methods: butContour, mayRefuse: METHODS.slice(2), cause });
});

test('an S of condition 1e14, which determines Su', async () => {
  const problem = diffuseRing(0.15, 48);
  const view = (u) => product(problem.s, u);
  for (const occupation of [undefined, { occupied: problem.occupied }]) {
    // Rounding in the solves with this S leaves Lanczos near 1e-10, on one side or the other.
    await check(problem, { occupation, view, mayRefuse: ['lanczos'], cause: STALLED });
    await check(problem, { occupation, view, methods: ['lanczos'], tolerance: 1e-9 });
  }
});

test('Lanczos tells a residual that rounding holds up from one that falls slowly', async () => {
  const problem = diffuseRing(0.15, 48);
  for (let seed = 1; seed <= 5; seed++) {
    const { pencil, b } = rescaled(problem, 8, seed);
    const solving = solveShifted(pencil, toDense(b), shiftsFor(problem), { method: 'lanczos', tolerance: 1e-13 });
    await assert.rejects(solving, { code: 'NOT_CONVERGED', message: STALLED });
  }
  // Eigenvalues that crowd geometrically towards zero take Lanczos far more steps than there are rows.
  const n = 200;
  const graded = new Pencil(
    onGraph(
      range(n, (i) => 1e-9 ** (i / n)),
      [],
    ),
  );
  const solving = solveShifted(
    graded,
    range(n, () => 1),
    [-1e-9],
    { method: 'lanczos', tolerance: 1e-5 },
  );
  await assert.rejects(solving, { code: 'NOT_CONVERGED', message: /converges too slowly/ });
});

test('Lanczos gives up on a penalty long before its limit on steps', async () => {
  const n = 5000;
  const H = onGraph(
    range(n, (i) => (i % (n - 1) ? 2 : 1e12)),
    grid([n]).edges,
  );
  const error = await solveShifted(new Pencil(H), range(n, Math.sin), [-1e-4], { method: 'lanczos' }).catch((e) => e);
  assert.match(error.message, /rounding.*'direct'/);
  assert.ok(error.partial.work.products < n, `${error.partial.work.products}`);
});

test('auto goes on with GMRES where an operator has a penalty', async () => {
  for (const penalty of [1e12, 1e30]) {
    const problem = penalised(penalty);
    const [{ H, S }, shifts] = [rescaled(problem, 0), shiftsFor(problem)];
    const { method, solutions } = await solveShifted(operatorPencil(H, S), toDense(problem.b), shifts);
    assert.equal(method, 'direct');
    for (const [k, z] of shifts.entries()) assertClose(solutions[k], problem.solution(z), 1e-8);
  }
});

test('a residual that only the scaling keeps large is refused as such', async () => {
  const { pencil } = rescaled(ordinary(), 8);
  await assert.rejects(solveShifted(pencil, Array(24).fill(1), [-2]), { code: 'NOT_CONVERGED', message: /Normalise/ });
});

test('a solver that Lanczos has no use for gets a warning', async () => {
  const warned = once(process, 'warning');
  await solveShifted(new Pencil(grid([3]).matrix), [1, 2, 3], [-1], { method: 'lanczos', solver: (_, b) => b });
  assert.equal((await warned)[0].code, 'IGNORED_OPTION');
});
