import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { Pencil, solveShifted } from 'resolvent';
import { assertClose, assertNear, pair, toDense } from '../support/dense.mjs';
import { diagonal, grid, insulator, knownPencil, randomMatrix, range } from '../support/models.mjs';

const line = (re, count) => range(count, (k) => ({ re, im: k / 4 - 1 }));

async function check(model, b, shifts, options) {
  const result = await solveShifted(model.pencil, toDense(b), shifts, options);
  assert.ok(result.maxResidual <= 1e-10 && result.maxResidual === Math.max(...result.residuals));
  for (const [k, z] of shifts.entries())
    assertClose(result.solutions[k], model.solution(b, z, options?.occupied), 1e-8);
  return result;
}

test('any pencil, occupation and regular shifts give the closed-form solutions', async () => {
  const shift = fc.record({
    re: fc.integer({ min: -30, max: 30 }).map((k) => k / 10),
    im: fc.constantFrom(-2, -0.1, 0.1, 0.5, 30),
  });
  const problem = fc.record({
    n: fc.integer({ min: 1, max: 30 }),
    share: fc.constantFrom(0, 0.3, 0.6),
    complex: fc.boolean(),
    overlap: fc.boolean(),
    seed: fc.nat(),
    method: fc.constantFrom('auto', 'direct', 'lanczos'),
    shifts: fc.array(shift, { minLength: 1, maxLength: 40, size: 'max' }),
  });
  const property = fc.asyncProperty(problem, async ({ n, share, method, shifts, ...kind }) => {
    const occupied = Math.floor(share * n);
    await check(knownPencil(insulator(n, occupied), kind), randomMatrix(n, 2, { complex: kind.seed % 2 }), shifts, {
      occupied,
      method,
    });
  });
  await fc.assert(property, { seed: 4, numRuns: 30 });
});

test('auto factors a few shifts, spans many, splits a mixture, and iterates where that is quick', async () => {
  const { n, matrix } = grid([40, 40]);
  const solve = (shifts, options) => solveShifted(new Pencil(matrix), range(n, Math.sin), shifts, options);
  const few = await solve([{ re: 1, im: 1e-3 }, { re: 1, im: -1e-3 }, 0.3]);
  assert.deepEqual([few.method, few.work.factorizations], ['direct', 2], 'conjugates share a factor');
  const many = await solve(line(0, 200));
  assert.ok(many.directShifts === 0 && many.work.factorizations < 20, many.method);
  const mixed = await solve([2.01, ...line(0, 200), 0.3]);
  assert.ok(mixed.method === many.method && mixed.directShifts === 2, mixed.method);
  const cube = grid([22, 22, 22]);
  const far = await solveShifted(new Pencil(cube.matrix), range(cube.n, Math.sin), line(-3, 30));
  assert.deepEqual([far.method, far.work.factorizations], ['lanczos', 0]);
  const tight = await solveShifted(new Pencil(cube.matrix), range(cube.n, Math.sin), [-0.01], { memoryLimit: 1e7 });
  assert.deepEqual([tight.method, tight.work.factorizations], ['lanczos', 0]);
});

test('a shift on an occupied eigenvalue is regular for every method', async () => {
  const model = knownPencil(insulator(30, 8));
  for (const method of ['poles', 'contour', 'krylov', 'lanczos', 'direct']) {
    const result = await check(model, randomMatrix(30, 2), [-0.05, ...line(-0.05, 3)], { occupied: 8, method });
    assert.equal(result.method, method);
  }
});

test('failures name their cause', async () => {
  const pencil = new Pencil(diagonal([1, 2, 3]));
  const solve = (shifts, options, b = [1, 1, 1]) => solveShifted(pencil, b, shifts, options);
  await assert.rejects(solve([0, 2]), { code: 'SINGULAR', message: /z = 2 is singular/ });
  await assert.rejects(solve([0, 1.5], { method: 'poles' }), { code: 'OUTSIDE_REGION', message: /1.5.*'direct'/ });
  await assert.rejects(solve([2.5], { method: 'contour', occupied: 1 }), { code: 'OUTSIDE_REGION' });
  await assert.rejects(solve([0, { re: Infinity, im: 0 }]), /shifts\[1\].re, received Infinity/);
  await assert.rejects(solve([0], {}, [1, Number.NaN, 1]), /row 1, column 0 of b/);
  await assert.rejects(solve([0], {}, [1, 1]), /Expected 3 rows for b/);
  await assert.rejects(solve([0], { tolerance: 0 }), /tolerance/);
  await assert.rejects(solveShifted(diagonal([1]), [1], [0]), /Expected a Pencil/);
  const close = knownPencil(range(20));
  const error = await solveShifted(close.pencil, toDense(randomMatrix(20, 1)), [3 + 1e-10]).catch((caught) => caught);
  assert.ok(
    error.code === 'NOT_CONVERGED' && error.partial.maxResidual > 1e-10 && error.partial.solutions.length === 1,
  );
});

test('no shifts, no right-hand sides, H = 0 and n = 1 are ordinary problems', async () => {
  const pencil = new Pencil(diagonal([0]));
  assert.deepEqual((await solveShifted(pencil, [1], [])).solutions, []);
  for (const method of ['poles', 'krylov', 'lanczos', 'direct']) {
    assertNear((await solveShifted(pencil, [3], Float64Array.of(-2), { method })).solutions[0].data, [1.5, 0], 1e-10);
    assert.equal((await solveShifted(pencil, { rows: 1, cols: 0, data: [] }, [-1], { method })).solutions[0].cols, 0);
  }
});

test('streamed solutions, a vector of shifts and any number of threads give the same bits', async () => {
  const { n, matrix } = grid([12, 12, 12]);
  const [b, shifts] = [toDense(randomMatrix(n, 5)), line(0, 40)];
  const expected = await solveShifted(new Pencil(matrix), b, shifts, { occupied: 1, threads: 1 });
  const streamed = [];
  const onSolution = async (solution, index) => {
    streamed[index] = solution;
  };
  const vector = toDense(shifts.map((z) => [pair(z)]));
  const result = await solveShifted(new Pencil(matrix), b, vector, { occupied: 1, threads: 3, onSolution });
  assert.deepEqual([streamed, result.residuals, result.solutions], [expected.solutions, expected.residuals, []]);
});

test('a callback may dispose the pencil, throw, or abort', async () => {
  const { n, matrix } = grid([12, 12, 12]);
  const run = (options, pencil = new Pencil(matrix)) => solveShifted(pencil, Array(n).fill(1), line(0, 40), options);
  const pencil = new Pencil(matrix);
  assert.ok((await run({ onProgress: () => pencil.dispose() }, pencil)).maxResidual <= 1e-10);
  const failure = new Error('from the callback');
  const fail = () => {
    throw failure;
  };
  await assert.rejects(run({ onProgress: fail }), failure);
  await assert.rejects(run({ onSolution: fail }), failure);
  await assert.rejects(run({ signal: AbortSignal.abort() }), { name: 'AbortError' });
  const controller = new AbortController();
  const seen = [];
  const onProgress = ({ phase, completed }) => {
    if (phase === 'poles' && seen.push(completed) === 3) setImmediate(() => controller.abort(failure));
  };
  await assert.rejects(run({ signal: controller.signal, onProgress, threads: 1 }), failure);
  assert.deepEqual(seen, [0, 1, 2], 'the pole in progress is not finished');
});
