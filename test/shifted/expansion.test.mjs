import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Pencil, poleExpansion } from 'resolvent';
import {
  adjoint,
  assertClose,
  assertNear,
  combine,
  fromDense,
  norm,
  pair,
  product,
  scaleRows,
  toDense,
} from '../support/dense.mjs';
import { diagonal, grid, insulator, knownPencil, randomMatrix, range } from '../support/models.mjs';

const SHIFTS = [0, -0.05, { re: -0.05, im: 0.01 }, { re: 0, im: -3 }, { re: -40, im: 1e4 }];

for (const method of ['poles', 'contour']) {
  for (const [complex, complexRhs, overlap] of [
    [false, false, true],
    [false, true, true],
    [true, false, true],
    [true, true, false],
    [false, false, false],
  ]) {
    const name = `${method}, ${complex ? 'complex' : 'real'} pencil${overlap ? '' : ' with S = I'}, ${complexRhs ? 'complex' : 'real'} b`;

    test(`${name}: occupied states are projected out, and the residual is what it says`, async () => {
      const model = knownPencil(insulator(60, 17), { complex, overlap });
      const b = randomMatrix(60, 3, { complex: complexRhs });
      const expansion = await poleExpansion(model.pencil, { occupied: 17, tolerance: 1e-8, method });
      assertNear(expansion.gap, [-0.05, 0.05], 1e-3);
      const solution = await expansion.solve(toDense(b));
      assert.deepEqual([solution.method, solution.work.factorizations], [method, 0]);
      const projected = model.projected(b, 17);
      assertClose(await solution.projectedRhs(), projected, 1e-8);
      for (const z of SHIFTS) {
        const u = await solution.at(z);
        assertClose(u, model.solution(b, z, 17), 1e-7);
        const shifted = combine(
          model.h,
          pair(z).map((part) => -part),
          model.s,
        );
        const residual = norm(combine(projected, [-1, 0], product(shifted, fromDense(u)))) / norm(projected);
        assert.ok(
          u.residual <= 1e-8 && residual <= 1.3 * u.residual && residual >= u.residual / 5,
          `${residual}, ${u.residual}`,
        );
      }
    });

    test(`${name}: a definite pencil needs no options`, async () => {
      const model = knownPencil(insulator(50, 0, 1e-3), { complex, overlap });
      const b = randomMatrix(50, 2, { complex: complexRhs });
      const solution = await (await poleExpansion(model.pencil, { method })).solve(toDense(b));
      for (const z of SHIFTS) assertClose(await solution.at(z), model.solution(b, z), 1e-9);
    });
  }
}

test('scaling H or S by 1e±18 changes nothing', async () => {
  const b = randomMatrix(40, 2);
  const counts = new Set();
  for (const scale of [
    [1, 1],
    [1e18, 1],
    [1e-18, 1],
    [1, 1e18],
    [1, 1e-18],
    [1e-18, 1e18],
  ]) {
    const model = knownPencil(insulator(40, 9), { scale });
    const expansion = await poleExpansion(model.pencil, { occupied: 9 });
    const z = { re: (-0.05 * scale[0]) / scale[1], im: (0.3 * scale[0]) / scale[1] };
    assertClose(await (await expansion.solve(toDense(b))).at(z), model.solution(b, z, 9), 1e-9);
    counts.add(expansion.poles.length);
  }
  assert.equal(counts.size, 1);
});

test('the gap is found wherever it lies, however narrow', async () => {
  const { n, matrix, values } = grid([22, 18]);
  const pencil = new Pencil(matrix);
  for (const occupied of [1, 2, 40, 196, 300, n - 1]) {
    const width = values[occupied] - values[occupied - 1];
    const { gap } = await poleExpansion(pencil, { occupied, tolerance: 1e-2 });
    assertNear(gap, [values[occupied - 1], values[occupied]], 0.05 * width);
  }
  assertNear((await poleExpansion(new Pencil(diagonal([-1, 1])), { occupied: 1 })).gap, [-1, 1], 1e-6);
});

test('a gap alone is enough, and a wrong one is caught', async () => {
  const model = knownPencil([-3, -2, -1, 1, 2, 3, 4, 5]);
  const b = randomMatrix(8, 1);
  const solveWith = async (options) => (await poleExpansion(model.pencil, options)).solve(toDense(b));
  assertClose(await (await solveWith({ gap: [-1, 1] })).at(-1), model.solution(b, -1, 3), 1e-9);
  await assert.rejects(solveWith({ gap: [1, 2], occupied: 3 }), {
    code: 'NO_GAP',
    message: /4 states lie below.*not 3/,
  });
  await assert.rejects(solveWith({ gap: [-1, 2.5] }), { code: 'NO_GAP', message: /eigenvalue near 1.0+ lies inside/ });
  await assert.rejects(solveWith({ gap: [1, -1] }), RangeError);
  await assert.rejects(solveWith({ occupied: 8 }), /from 0 to 7 for occupied/);
  await assert.rejects(solveWith({ ocupied: 3 }), /Did you mean "occupied"/);
});

for (const complex of [false, true]) {
  test(`${complex ? 'complex' : 'real'}: a cut through a degenerate level says what to use`, async () => {
    const { pencil } = knownPencil([-2, -1, 0.5, 0.5, 0.5, 3, 4], { complex });
    await assert.rejects(poleExpansion(pencil, { occupied: 3 }), {
      code: 'NO_GAP',
      message: /degenerate level at 0.(5|49).*2 or 5/,
    });
    for (const value of [0, 1]) {
      await assert.rejects(poleExpansion(new Pencil(diagonal([value, value, value], { complex })), { occupied: 1 }), {
        code: 'NO_GAP',
      });
    }
  });
}

test('shifts outside the region, and an indefinite pencil with no occupied states, say what to use', async () => {
  const model = knownPencil(insulator(20, 5));
  const b = randomMatrix(20, 1);
  await assert.rejects(poleExpansion(model.pencil), { code: 'NO_GAP', message: /"occupied".*"edge"/ });
  const solution = await (await poleExpansion(model.pencil, { edge: -1.5 })).solve(toDense(b));
  assertClose(await solution.at({ re: -1.5, im: 1 }), model.solution(b, { re: -1.5, im: 1 }), 1e-9);
  await assert.rejects(solution.at(-1), { code: 'OUTSIDE_REGION', message: /Re z ≤ -1.5.*solveShifted/ });
});

test('a mostly occupied b gets more poles; one beyond rounding is an error with the partial result', async () => {
  const model = knownPencil(insulator(30, 10));
  const expansion = await poleExpansion(model.pencil, { occupied: 10, tolerance: 1e-8 });
  const rhs = (share) =>
    product(
      adjoint(model.basis),
      scaleRows(randomMatrix(30, 1), (i) => [i < 10 ? 1 : share, 0]),
    );
  const solution = await expansion.solve(toDense(rhs(1e-4)));
  assert.ok(solution.work.factorizations > expansion.poles.length);
  assertClose(await solution.at(-0.05), model.solution(rhs(1e-4), -0.05, 10), 1e-7);
  const error = await expansion.solve(toDense(rhs(1e-10))).catch((caught) => caught);
  assert.match(`${error.code} ${error.message}`, /NOT_CONVERGED.*almost wholly occupied/);
  assertClose(await error.partial.at(-0.05), model.solution(rhs(1e-10), -0.05, 10), 1e-2);
  for (const b of [rhs(0), range(30, () => [[0, 0]])]) {
    assert.ok(norm(fromDense(await (await expansion.solve(toDense(b))).at(-0.05))) < 1e-11);
  }
});

test('under a memory limit fewer factors are kept, for the same bits', async () => {
  const { n, matrix } = grid([14, 14, 14]);
  const [pencil, b] = [new Pencil(matrix), toDense(randomMatrix(n, 1))];
  const whole = await poleExpansion(pencil);
  const limited = await poleExpansion(pencil, { memoryLimit: 0.6 * whole.bytes, threads: 2 });
  assert.ok(limited.bytes > 0 && limited.bytes < 0.5 * whole.bytes);
  const [expected, actual] = [await whole.solve(b), await limited.solve(b)];
  assert.equal(actual.work.factorizations + limited.work.factorizations, whole.poles.length);
  assert.deepEqual((await actual.at(-1)).data, (await expected.at(-1)).data);
  await assert.rejects(poleExpansion(pencil, { memoryLimit: 1e5 }), { code: 'OUT_OF_MEMORY' });
});
