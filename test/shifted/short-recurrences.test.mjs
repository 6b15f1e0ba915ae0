import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Pencil, polarizability, poleExpansion, solveShifted } from 'resolvent';
import { ShiftedMinres } from '../../dist/krylov/shifted-minres.js';
import { tfqmr } from '../../dist/krylov/tfqmr.js';
import { download, withVectors } from '../../dist/matrix/dense.js';
import { Block } from '../../dist/native/block.js';
import { Context } from '../../dist/native/context.js';
import { assignProduct } from '../../dist/native/kernels/dense.js';
import { assertClose, build, combine, fromDense, identity, solve, toDense } from '../support/dense.mjs';
import { operatorPencil } from '../support/eigen.mjs';
import { diagonal, insulator, knownPencil, randomMatrix, range, sparse } from '../support/models.mjs';

const real = (rows) => rows.map((row) => row.map((x) => [x, 0]));

/** The most bytes of blocks that are alive at once during `action`. */
async function peakBytes(action) {
  const [create, dispose, alive] = [Block.create, Block.prototype[Symbol.dispose], new Set()];
  let [bytes, peak] = [0, 0];
  Block.create = (...shape) => {
    const block = create(...shape);
    alive.add(block);
    bytes += block.bytes;
    peak = Math.max(peak, bytes);
    return block;
  };
  Block.prototype[Symbol.dispose] = function () {
    if (alive.delete(this)) bytes -= this.bytes;
    dispose.call(this);
  };
  try {
    return { ...(await action()), peak };
  } finally {
    [Block.create, Block.prototype[Symbol.dispose]] = [create, dispose];
  }
}

for (const complex of [false, true]) {
  const kind = complex ? 'complex' : 'real';

  test(`the short recurrence solves a ${kind} pencil, also where a column's space ends early`, async (t) => {
    const absorb = t.mock.method(ShiftedMinres.prototype, 'absorb');
    const [n, occupied] = [90, complex ? 0 : 10];
    const model = knownPencil(insulator(n, occupied), { complex });
    const b = randomMatrix(n, 2, { complex }).map((row) => [...row, [0, 0]]);
    const shifts = [{ re: -0.5, im: 40 }, -0.01, { re: 1, im: -0.2 }];
    const memoryLimit = 16 * n * 3 * 68;
    const { solutions } = await solveShifted(model.pencil, toDense(b), shifts, { method: 'lanczos', memoryLimit });
    for (const [k, z] of shifts.entries()) assertClose(solutions[k], model.solution(b, z, 0), 1e-7);
    assert.ok(absorb.mock.callCount() > 1);

    // The first column has 40 eigenvectors in it, and the second has one.
    const values = range(2000, (k) => 1 + k);
    const sparseB = build(2000, 3, (i, j) => [[i < 40, i === 7, true][j] ? 1 : 0, 0]);
    absorb.mock.resetCalls();
    const options = { method: 'lanczos', memoryLimit: 16 * 2000 * 3 * 52 };
    const result = await solveShifted(new Pencil(diagonal(values, { complex })), toDense(sparseB), [0.5], options);
    const exact = sparseB.map((row, i) => row.map(([x]) => [x / (values[i] - 0.5), 0]));
    assertClose(result.solutions[0], exact, 1e-8);
    assert.ok(absorb.mock.callCount() > 1);
  });

  test(`TFQMR solves a ${kind} system with no symmetry, and goes on after a breakdown`, async () => {
    const n = 30;
    const general = combine(randomMatrix(n, n, { complex }), [8, 0], identity(n));
    const cases = [
      [general, randomMatrix(n, 2, { complex }).map((row) => [...row, [0, 0]])],
      // b*Ab = 0 in the first column, so its first step divides by zero.
      [
        real([
          [0, 1],
          [1, 0],
        ]),
        real([
          [1, 2],
          [0, 1],
        ]),
      ],
      // The second residual is orthogonal to b.
      [
        real([
          [1, 0, 0],
          [1, 2, 0],
          [0, 1, 3],
        ]),
        real([[1], [0], [0]]),
      ],
    ];
    for (const [a, b] of cases) {
      const rows = a.length;
      await withVectors({ value: toDense(a, complex), name: 'a', rows }, {}, (_, matrix) =>
        withVectors({ value: toDense(b, complex), name: 'b', rows }, {}, async (context, rhs) => {
          const x = Block.like(rhs);
          const apply = (y, v) => assignProduct(context, y, matrix, v);
          const { residual, iterations } = await tfqmr(context, { apply }, x, rhs, { tolerance: 1e-12 });
          assertClose(await download(context, x), solve(a, b), 1e-10);
          assert.ok(residual <= 1e-12 && iterations <= 2 * rows + 4, `${residual} after ${iterations}`);
        }),
      );
    }
  });

  test(`every call that iterates takes TFQMR for a ${kind} operator`, async () => {
    const model = knownPencil(insulator(16, 4), { complex, overlap: false });
    const [pencil, b, z] = [operatorPencil(sparse(model.h)), randomMatrix(16, 1), { re: -0.05, im: 0.3 }];
    const options = { occupied: 4, innerSolver: 'tfqmr' };
    const run = (innerSolver) => solveShifted(pencil, toDense(b), [z], { occupied: 4, innerSolver, method: 'direct' });
    const [byTfqmr, byGmres] = [await run('tfqmr'), await run('gmres')];
    assertClose(byTfqmr.solutions[0], model.solution(b, z, 4), 1e-8);
    assert.ok(byTfqmr.work.products > byGmres.work.products);
    const solution = await (await poleExpansion(pencil, options)).solve(toDense(b));
    assertClose(await solution.at(z), model.solution(b, z, 4), 1e-8);
    const g = range(16, Math.cos);
    const byFactors = await polarizability(model.pencil, g, { occupied: 4 });
    assertClose((await polarizability(pencil, g, options)).response, fromDense(byFactors.response), 1e-7);
    await assert.rejects(run('cg'), /innerSolver/);
  });
}

test('TFQMR reports the residual of a system that has no solution', async () => {
  await Context.with({}, async (context) => {
    const matrix = Block.fromRows({ rows: 2, cols: 2, isComplex: false }, Float64Array.of(1, 0, 0, 0));
    const b = Block.fromRows({ rows: 2, cols: 1, isComplex: false }, Float64Array.of(0, 1));
    const apply = (y, v) => assignProduct(context, y, matrix, v);
    assert.equal((await tfqmr(context, { apply }, Block.like(b), b, { tolerance: 1e-12 })).residual, 1);
  });
});

test('the memory of Lanczos does not grow with the steps, and no vector is made twice', async () => {
  const n = 40_000;
  const values = range(n, (k) => 1 + k / 40);
  const run = (z) =>
    peakBytes(() => solveShifted(new Pencil(diagonal(values)), Array(n).fill(1), [z], { method: 'lanczos' }));
  const [few, many] = [await run(-3), await run(0.8)];
  assert.ok(many.work.products > 3 * few.work.products);
  assert.ok(many.peak < 1.05 * few.peak, `${few.peak} and ${many.peak} bytes`);
  // The conjugate gradient bound for this spectrum.
  assert.ok(many.work.products < (Math.sqrt(1000 / 0.2) / 2) * Math.log(4e10), `${many.work.products}`);
  assert.ok(values.every((value, i) => Math.abs(many.solutions[0].data[2 * i] * (value - 0.8) - 1) < 1e-7));
});

test('TFQMR takes over where the basis of GMRES would not fit', async () => {
  const [n, z] = [2000, { re: 0, im: 0.5 }];
  const values = range(n, (k) => 1 + k / 10);
  const run = (options) =>
    solveShifted(operatorPencil(diagonal(values)), Array(n).fill(1), [z], { method: 'direct', threads: 1, ...options });
  const memoryLimit = 16 * n * 20;
  const chosen = await run({ memoryLimit });
  assert.deepEqual(chosen.solutions, (await run({ innerSolver: 'tfqmr' })).solutions);
  assert.deepEqual((await run({})).solutions, (await run({ innerSolver: 'gmres' })).solutions);
  const exact = values.map((value) => [[value, 0.5].map((part) => part / (value ** 2 + 0.25))]);
  assertClose(chosen.solutions[0], exact, 1e-8);
});
