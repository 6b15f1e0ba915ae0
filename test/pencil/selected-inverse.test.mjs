import assert from 'node:assert/strict';
import { test } from 'node:test';
import { factorize, Pencil } from 'resolvent';
import { abs, assertClose, assertNear, fromSparse, identity, solve } from '../support/dense.mjs';
import { grid, mirrored, onGraph, randomMatrix, range, sparse } from '../support/models.mjs';

test('every kind of factor gives the entries of the dense inverse', async () => {
  const random = (complex) => randomMatrix(60, 60, { complex, density: 0.08, seed: 3 });
  const matrices = [
    mirrored(random(false), () => 9),
    mirrored(random(false), (i) => (i % 2 ? 1e-3 : -1)),
    mirrored(random(true), (i) => (i % 3) - 0.9),
    mirrored(random(true), () => 0.3, false),
    random(true).map((row, i) => row.map((entry, j) => (i === j ? [2, 0] : entry))),
    [
      [
        [0, 0],
        [1, 0],
      ],
      [
        [1, 0],
        [0, 0],
      ],
    ],
  ];
  for (const a of matrices) {
    const expected = solve(a, identity(a.length)).map((row, i) =>
      row.map((entry, j) => (abs(a[i][j]) > 0 ? entry : [0, 0])),
    );
    assertClose(fromSparse(await (await factorize(sparse(a))).selectedInverse()), expected, 1e-10);
  }
});

for (const complex of [false, true]) {
  test(`${complex ? 'complex' : 'real'}: a pencil with many wide panels agrees with solves, on the pattern of H and S`, async () => {
    const { n, matrix } = grid([14, 13, 12], { complex });
    const S = onGraph(
      Array(n).fill(1),
      range(n - 2, (i) => [i, i + 2]),
      { hopping: 0.2 },
    );
    const factor = await new Pencil(matrix, S).factor({ re: 3, im: 0.01 });
    // So loose that solves cannot cover for a faulty recurrence.
    const inverse = await factor.selectedInverse({ tolerance: 0.9 });
    assert.deepEqual(
      await factor.selectedInverse({ tolerance: 0.9, threads: 1 }).then((other) => other.toCsc()),
      inverse.toCsc(),
    );
    const { colStarts, rowIndices, values } = inverse.toCsc();
    assert.equal(inverse.nnz, matrix.nnz + 2 * (n - 2));
    for (const j of [0, 97, 1000, 1091, n - 1]) {
      const { data } = await factor.solve(range(n, (i) => Number(i === j)));
      const rows = [...rowIndices.subarray(colStarts[j], colStarts[j + 1])];
      assertNear(
        values.subarray(2 * colStarts[j], 2 * colStarts[j + 1]),
        rows.flatMap((i) => [data[2 * i], data[2 * i + 1]]),
        1e-10,
      );
    }
  });
}

test('the recurrence keeps its digits near the real axis, inside the band of a lattice', async () => {
  const { n, edges } = grid([13, 13, 13]);
  const factor = await new Pencil(
    onGraph(
      range(n, (i) => 2 * Math.cos(i * i)),
      edges,
    ),
  ).factor({ re: -0.8, im: 1e-3 });
  const { colStarts, rowIndices, values } = (await factor.selectedInverse({ tolerance: 0.9 })).toCsc();
  for (const j of [0, 500, 1098, n - 1]) {
    const { data } = await factor.solve(range(n, (i) => Number(i === j)));
    const rows = [...rowIndices.subarray(colStarts[j], colStarts[j + 1])];
    assertNear(
      values.subarray(2 * colStarts[j], 2 * colStarts[j + 1]),
      rows.flatMap((i) => [data[2 * i], data[2 * i + 1]]),
      1e-10,
    );
  }
});

test('a complex Hermitian matrix is inverted by the recurrence alone', async () => {
  const a = mirrored(randomMatrix(60, 60, { complex: true, density: 0.08, seed: 4 }), (i) => (i % 2 ? 4 : -4));
  const expected = solve(a, identity(60)).map((row, i) => row.map((entry, j) => (abs(a[i][j]) > 0 ? entry : [0, 0])));
  const factor = await factorize(sparse(a));
  assertClose(fromSparse(await factor.selectedInverse({ tolerance: 0.9 })), expected, 1e-10);
  assert.equal(factor.method, 'ldlt');
});
