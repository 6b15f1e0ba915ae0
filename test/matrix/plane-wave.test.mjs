import assert from 'node:assert/strict';
import { test } from 'node:test';
import { eigenpairs, Pencil, PlaneWaveOperator, solveShifted } from 'resolvent';
import { benzeneModel, OCCUPIED } from '../../examples/benzene-model.mjs';
import { assertClose, assertNear, fromDense, identity, scaleRows, toDense, transpose } from '../support/dense.mjs';
import { random, range } from '../support/models.mjs';

test('a plane wave is an eigenvector with |k|²/2 + V, in a box and in a hexagonal cell', async () => {
  const grid = [6, 5, 8];
  const [a, b, c] = [2, -1, 3];
  const hexagonal = [
    [3, 0, 0],
    [1.5, 1.5 * Math.sqrt(3), 0],
    [0, 0, 7],
  ];
  const squares = [(a / 3) ** 2 + (b / 4) ** 2 + (c / 7) ** 2, (4 / 27) * (a * a - a * b + b * b) + (c / 7) ** 2];
  const phases = range(
    240,
    (i) => 2 * Math.PI * ((a * Math.floor(i / 40)) / 6 + (b * Math.floor(i / 8)) / 5 + (c * i) / 8),
  );
  const potential = range(240, Math.sin);
  for (const [k, cell] of [[3, 4, 7], hexagonal].entries()) {
    const operator = new PlaneWaveOperator({ grid, cell, potential });
    const complex = phases.map((phase) => [[Math.cos(phase), Math.sin(phase)]]);
    // Real columns are transformed in pairs, so one of them is far smaller.
    const real = phases.map((phase) => [
      [Math.cos(phase), 0],
      [1e-30 * Math.sin(phase), 0],
      [Math.sin(phase), 0],
    ]);
    for (const x of [complex, real]) {
      const [y, expected] = [
        await operator.multiply(toDense(x)),
        scaleRows(x, (i) => [2 * Math.PI ** 2 * squares[k] + potential[i], 0]),
      ];
      assertClose(y, expected, 1e-13);
      if (x === real)
        assertNear(
          y.data.subarray(240, 480),
          expected.map((row) => row[1][0]),
          1e-41,
        );
    }
  }
});

test('the eigensolvers find the levels of a harmonic well', async () => {
  const potential = range(20 ** 3, (i) =>
    [1, 20, 400].reduce((sum, stride) => sum + (0.55 * ((Math.floor(i / stride) % 20) - 10)) ** 2 / 2, 0),
  );
  const pencil = new Pencil(new PlaneWaveOperator({ grid: [20, 20, 20], cell: [11, 11, 11], potential }));
  for (const method of ['auto', 'filtered-lanczos', 'jacobi-davidson']) {
    const result = await eigenpairs(pencil, { lowest: 4, method, tolerance: 1e-7 });
    assertNear(result.values, [1.5, 2.5, 2.5, 2.5], 1e-8);
    assert.equal(result.method, method === 'auto' ? 'lobpcg' : method);
  }
});

test('on a finer grid the poles take no more iterations, while Lanczos does', async () => {
  const counts = [];
  for (const side of [20, 40]) {
    const pencil = new Pencil(benzeneModel(side));
    const { values, vectors } = await eigenpairs(pencil, { lowest: OCCUPIED + 1, tolerance: 1e-9 });
    const occupiedVectors = { ...vectors, cols: OCCUPIED, data: vectors.data.subarray(0, OCCUPIED * pencil.size) };
    const options = { occupiedVectors, gap: [...values.slice(-2)], tolerance: 1e-6 };
    const [b, shifts] = [
      range(pencil.size, random(1)),
      range(11, (k) => ({ re: values[OCCUPIED - 1], im: 2 * k - 10 })),
    ];
    const [poles, lanczos] = await Promise.all(
      ['poles', 'lanczos'].map((method) => solveShifted(pencil, b, shifts, { ...options, method })),
    );
    assertNear(poles.solutions[5].data, lanczos.solutions[5].data, 1e-4);
    counts.push([poles.work.products, lanczos.work.products]);
  }
  assert.ok(
    counts[1][0] < 1.2 * counts[0][0] && counts[1][0] < 1005 && counts[1][1] > 1.3 * counts[0][1],
    counts.join(' '),
  );
});

test('a bad grid is named', () => {
  const make = (changes) => () =>
    new PlaneWaveOperator({ grid: [2, 2, 1], cell: [1, 1, 1], potential: [0, 0, 0, 0], ...changes });
  assert.throws(make({ grid: [2, 2] }), /array of three for grid/);
  assert.throws(make({ grid: [1e6, 1e6, 1] }), /number of points/);
  assert.throws(make({ potential: [0, 0, 0] }), /4 numbers/);
  assert.throws(make({ potential: [0, Number.NaN, 0, 0] }), /potential\[1\]/);
  assert.throws(make({ cell: [1, 0, 1] }), /volume/);
});

test('in a slanted cell with even sides, the operator is real and symmetric', async () => {
  const cell = [
    [3, 0, 0],
    [1, 4, 0],
    [1, 2, 5],
  ];
  const operator = new PlaneWaveOperator({ grid: [4, 4, 2], cell, potential: range(32, Math.sin) });
  const h = fromDense(await operator.multiply(toDense(identity(32), true)));
  assertClose(h, transpose(h), 1e-13);
  assertClose(await operator.multiply(toDense(identity(32))), h, 1e-13);
});
