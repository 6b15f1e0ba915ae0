import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { eigenpairs, Pencil, poleExpansion, SparseMatrix, solveShifted } from 'resolvent';
import { assertClose, combine, fromDense, identity, norm, pair, product, solve, toDense } from '../support/dense.mjs';
import { operatorPencil } from '../support/eigen.mjs';
import { diagonal, grid, insulator, knownPencil, randomMatrix, range, sparse } from '../support/models.mjs';

const line = (re, count) => range(count, (k) => ({ re, im: k / 2 - 1 }));

/** The solutions are right, and no residual is larger than reported. */
function assertSolved(model, b, shifts, occupied, { solutions, residuals }) {
  const qb = model.projected(b, occupied);
  for (const [k, z] of shifts.entries()) {
    assertClose(solutions[k], model.solution(b, z, occupied), 1e-7);
    const [re, im] = pair(z);
    const residual =
      norm(combine(qb, [-1, 0], product(combine(model.h, [-re, -im], model.s), fromDense(solutions[k])))) / norm(qb);
    assert.ok(residual <= 1e-10 && residual <= 2 * residuals[k] + 2e-11, `${residual}, reported as ${residuals[k]}`);
  }
}

for (const method of ['krylov', 'lanczos']) {
  test(`${method} gives the closed form for any pencil, scale and occupation`, async () => {
    const cases = fc.record({
      n: fc.integer({ min: 1, max: 70 }),
      share: fc.constantFrom(0, 0.3),
      complex: fc.boolean(),
      overlap: fc.boolean(),
      seed: fc.nat(),
      unit: fc.constantFrom(1, 1e18, 1e-18),
    });
    const property = fc.asyncProperty(cases, async ({ n, share, unit, ...kind }) => {
      const [occupied, b] = [Math.floor(share * n), randomMatrix(n, 3, { complex: kind.seed % 2 })];
      const model = knownPencil(insulator(n, occupied), { ...kind, scale: [unit, 1] });
      const shifts = [...line(-0.06, 5), { re: -30, im: 400 }].map(({ re, im }) => ({ re: unit * re, im: unit * im }));
      assertSolved(
        model,
        b,
        shifts,
        occupied,
        await solveShifted(model.pencil, toDense(b), shifts, { occupied, method }),
      );
    });
    await fc.assert(property, { seed: 6, numRuns: 14, endOnFailure: true });
  });

  test(`${method} takes shifts among the eigenvalues, and right-hand sides that are zero or eigenvectors`, async () => {
    const model = knownPencil(insulator(50, 0));
    const [b, shifts] = [randomMatrix(50, 2), range(12, (k) => ({ re: 1 + k / 12, im: k % 2 ? 0.3 : -0.2 }))];
    assertSolved(model, b, shifts, 0, await solveShifted(model.pencil, toDense(b), shifts, { method }));
    const special = toDense(
      range(40, (i) => [
        [0, 0],
        [i === 3 ? 2 : 0, 0],
        [1, 0],
      ]),
    );
    const { solutions } = await solveShifted(new Pencil(diagonal(range(40, (k) => k + 1))), special, [-4], { method });
    assertClose(
      solutions[0],
      range(40, (i) => [
        [0, 0],
        [i === 3 ? 0.25 : 0, 0],
        [1 / (i + 5), 0],
      ]),
      1e-9,
    );
  });

  test(`${method} says when it cannot reach the tolerance`, async () => {
    const model = knownPencil(insulator(60, 0));
    const failed = solveShifted(model.pencil, toDense(randomMatrix(60, 1)), line(0, 3), { method, tolerance: 1e-16 });
    await assert.rejects(failed, (error) => error.code === 'NOT_CONVERGED' && error.partial.maxResidual < 1e-11);
  });
}

// A nearly singular overlap has this effect.
for (const [method, outlier] of [
  ['krylov', 3e3],
  ['krylov', 3e4],
  ['auto', 3e4],
]) {
  test(`${method} converges though one eigenvalue lies at ${outlier}, and the rest below 10`, async () => {
    const model = knownPencil([...insulator(119, 40), outlier], { overlap: false });
    const [b, shifts] = [randomMatrix(120, 1), line(-0.05, 9)];
    assertSolved(model, b, shifts, 40, await solveShifted(model.pencil, toDense(b), shifts, { occupied: 40, method }));
  });
}

for (const ratio of [1e4, 1e5]) {
  test(`a geometric spectrum of ratio ${ratio} has no outliers, and gets poles along its whole length`, async () => {
    const values = range(1000, (k) => ratio ** (k / 999));
    const expansion = await poleExpansion(new Pencil(diagonal(values)), { method: 'krylov', tolerance: 1e-9 });
    assert.ok(Math.max(...expansion.poles.map(({ im }) => im)) > ratio / 10);
    const solution = await expansion.solve(values.map(() => 1));
    assert.ok(solution.work.solves <= 45, `${solution.work.solves} solves`);
    const { data } = await solution.at(-1);
    for (const [k, value] of values.entries()) assert.ok(Math.abs(data[2 * k] * (value + 1) - 1) < 1e-7);
  });
}

for (const [name, entry] of [
  ['a combination of rows', 1],
  ['a row', 0],
]) {
  test(`where ${name} of S vanishes, no gap follows the last finite state`, async () => {
    const matrix = (data) => SparseMatrix.fromDense({ rows: 2, cols: 2, data });
    const pencil = new Pencil(diagonal([1, 2]), matrix([1, entry, entry, entry]));
    const refusal = { code: 'NO_GAP', message: /only 1 of the eigenvalues/ };
    await assert.rejects(poleExpansion(pencil, { occupied: 1 }), refusal);
    await assert.rejects(poleExpansion(pencil, { occupiedVectors: [2, entry] }), refusal);
    await assert.rejects(solveShifted(pencil, [1, 1], [0], { occupied: 1 }), refusal);
  });
}

test('with a gap given, every finite state may be occupied', async () => {
  const pencil = new Pencil(diagonal([1, 2]), SparseMatrix.fromDense({ rows: 2, cols: 2, data: [1, 1, 1, 1] }));
  // The state is (2, 1), so Qb = (−1, 2) / 3 for b = (0, 1).
  const { solutions } = await solveShifted(pencil, [0, 1], [0], { occupied: 1, gap: [1, 3] });
  assertClose(solutions[0], [[[-1 / 3, 0]], [[1 / 3, 0]]], 1e-9);
});

test('a Krylov handle keeps at most six factors, and serves shifts chosen afterwards', async () => {
  const [model, b] = [knownPencil(insulator(100, 30)), randomMatrix(100, 45)];
  const expansion = await poleExpansion(model.pencil, { occupied: 30, method: 'krylov' });
  // One more than the complex poles: the real factor at mid-gap.
  assert.equal(expansion.work.factorizations, expansion.poles.length + 1);
  assert.ok(expansion.work.factorizations <= 6);
  const solution = await expansion.solve(toDense(b));
  assert.equal(solution.work.factorizations, 0);
  for (const z of [-0.05, { re: -0.01, im: 0.02 }, { re: -3, im: -50 }])
    assertClose(await solution.at(z), model.solution(b, z, 30), 1e-8);
  assertClose(await solution.projectedRhs(), model.projected(b, 30), 1e-10);
});

test('Lanczos gives the same bits whether it keeps its vectors or makes them again', async () => {
  const { n, matrix } = grid([40, 40]);
  const run = (memoryLimit) =>
    solveShifted(new Pencil(matrix), range(n, Math.cos), line(0, 12), { method: 'lanczos', memoryLimit });
  // The limit leaves no room for the short recurrence of twelve shifts either.
  const [kept, remade] = [await run(), await run(2.4e6)];
  assert.deepEqual(remade.solutions, kept.solutions);
  assert.ok(remade.work.products > 1.8 * kept.work.products);
});

test('operators: every method, with occupied vectors found or given, and with a solver of the caller', async () => {
  for (const [complex, overlap, occupied] of [
    [false, false, 7],
    [true, true, 7],
    [false, true, 0],
  ]) {
    const model = knownPencil(insulator(26, occupied), { complex, overlap });
    const [b, shifts] = [randomMatrix(26, 2), line(-0.05, 10)];
    const pencil = operatorPencil(sparse(model.h), overlap ? sparse(model.s) : undefined);
    const run = (options, on = pencil) => solveShifted(on, toDense(b), shifts, options);
    for (const method of ['auto', 'poles', 'krylov', 'direct']) {
      const result = await run({ occupied, method });
      assertSolved(model, b, shifts, occupied, result);
      assert.equal(result.work.factorizations, 0);
    }
    const asked = [];
    const solver = (z, rhs, { tolerance }) => {
      asked.push(tolerance);
      return toDense(solve(combine(model.h, [-z.re, -z.im], model.s), fromDense(rhs)), true);
    };
    assertSolved(model, b, shifts, occupied, await run({ occupied, solver }));
    assert.ok(asked.length > 5 && Math.max(...asked) < 1e-10 / 2);
    if (occupied === 0) continue;
    // Any basis of the occupied space will do.
    const occupiedVectors = toDense(
      product(fromDense((await eigenpairs(model.pencil, { lowest: 7 })).vectors), randomMatrix(7, 7)),
      complex,
    );
    for (const on of [pencil, model.pencil])
      assertSolved(model, b, shifts, 7, await run({ occupiedVectors, method: 'poles' }, on));
    assertClose(
      await (await (await poleExpansion(pencil, { occupiedVectors, gap: [-0.05, 0.05] })).solve(toDense(b))).at(-0.01),
      model.solution(b, -0.01, 7),
      1e-8,
    );
  }
});

test('a Krylov space that rounding fills with deflated states keeps them out of the solution', async () => {
  for (let seed = 1; seed <= 8; seed++) {
    const [model, b] = [
      knownPencil(insulator(26, 7), { seed, overlap: false, complex: seed > 4 }),
      randomMatrix(26, 2, { seed }),
    ];
    const occupiedVectors = toDense(solve(model.basis, identity(26)).map((row) => row.slice(0, 7)));
    const shifts = model.values.slice(0, 7);
    const result = await solveShifted(model.pencil, toDense(b), shifts, { occupiedVectors, method: 'krylov' });
    assertSolved(model, b, shifts, 7, result);
  }
});

test('wrong occupied vectors, or a wrong solver, are errors', async () => {
  const pencil = new Pencil(diagonal(range(12, (k) => k - 2.5)));
  const run = (options) => solveShifted(pencil, Array(12).fill(1), line(-0.5, 12), { method: 'poles', ...options });
  const columns = (...chosen) => toDense(identity(12).map((row) => chosen.map((j) => row[j])));
  await assert.rejects(run({ occupiedVectors: columns(0, 1, 5) }), { code: 'NO_GAP', message: /lowest states/ });
  await assert.rejects(run({ occupiedVectors: columns(0, 1, 1) }), /linearly dependent/);
  await assert.rejects(run({ occupiedVectors: columns(0, 1), occupied: 3 }), /columns of occupiedVectors/);
  const rough = columns(0, 1, 2);
  rough.data[7] = 1e-4;
  await assert.rejects(run({ occupiedVectors: rough }), { code: 'NOT_CONVERGED', message: /Inexact occupied vectors/ });
  await assert.rejects(run({ occupied: 3, solver: (_, b) => b }), { code: 'NOT_CONVERGED' });
  await assert.rejects(run({ occupied: 3, solver: () => [1] }), /the result of solver/);
});
