import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { countEigenvalues, eigenpairs, Pencil } from 'resolvent';
import { assertNear, eigenvalues } from '../support/dense.mjs';
import { assertEigenpairs, METHODS, nearest, operatorPencil } from '../support/eigen.mjs';
import { knownPencil, mirrored, random, randomMatrix, range, sparse } from '../support/models.mjs';

const RUNS = Number(process.env.RESOLVENT_PROPERTY_RUNS ?? 10);

/** Levels with up to five copies, exact or split by as little as 1e-9. */
function clustered(n, seed) {
  const [next, values] = [random(seed), []];
  for (let level = -1; values.length < n; level += 0.01 + 0.2 * Math.abs(next())) {
    const [copies, split] = [
      next() > 0.3 ? Math.ceil(5 * Math.abs(next())) : 1,
      next() > 0 ? 0 : 10 ** (-6 + 3 * next()),
    ];
    values.push(...range(copies, (k) => level + k * split));
  }
  return values.slice(0, n);
}

const problems = fc.record({
  n: fc.integer({ min: 2, max: 130 }),
  seed: fc.integer({ min: 1, max: 1e6 }),
  complex: fc.boolean(),
  overlap: fc.boolean(),
  scale: fc.constantFrom([1, 1], [1e18, 1], [1e-18, 1], [1, 1e18], [1, 1e-18], [1e-18, 1e18]),
  kind: fc.constantFrom('interval', 'below', 'lowest', 'near'),
  at: fc.double({ min: 0, max: 0.999, noNaN: true }),
  span: fc.integer({ min: 1, max: 14 }),
});

for (const method of METHODS) {
  test(`clusters, bad scaling and ends on eigenvalues, by ${method}`, async () => {
    const property = fc.asyncProperty(problems, async ({ n, seed, complex, overlap, scale, kind, at, span }) => {
      const model = knownPencil(clustered(n, seed), { seed, complex, overlap, scale: overlap ? scale : [scale[0], 1] });
      const { values, pencil } = model;
      const [first, count] = [Math.floor(at * n), Math.min(span, n)];
      const [low, high] = [values[first], values[Math.min(n - 1, first + span)]];
      const energy = low + 0.3 * (high - low);
      const [selection, expected] = {
        interval: [{ interval: [low, high] }, values.filter((value) => value >= low && value <= high)],
        below: [{ below: values[count - 1] }, values.filter((value) => value <= values[count - 1])],
        lowest: [{ lowest: count }, values.slice(0, count)],
        near: [{ near: energy, count }, nearest(values, energy, count)],
      }[kind === 'near' && method === 'lobpcg' ? 'lowest' : kind];
      const result = await eigenpairs(pencil, { ...selection, method, verify: false });
      assertEigenpairs(result, sparse(model.h), overlap ? sparse(model.s) : undefined, expected);
      if (kind === 'interval') assert.equal(await countEigenvalues(pencil, selection), expected.length);
    });
    await fc.assert(property, { seed: 3, numRuns: RUNS, endOnFailure: true });
  });

  test(`a random sparse matrix agrees with Jacobi rotations, by ${method}`, async () => {
    for (const complex of [false, true]) {
      const dense = mirrored(randomMatrix(complex ? 50 : 90, 90, { seed: 8, complex, density: 0.1 }));
      const result = await eigenpairs(new Pencil(sparse(dense)), { lowest: 11, method });
      assertEigenpairs(result, sparse(dense), undefined, eigenvalues(dense).slice(0, 11));
      assert.notEqual(result.completeness, 'unchecked');
    }
  });

  if (method === 'shift-invert') continue;
  test(`operators, real and complex, with and without S, by ${method}`, async () => {
    for (const [complex, overlap] of [
      [false, false],
      [true, true],
      [false, true],
    ]) {
      const { h, s, values } = knownPencil(
        range(overlap ? 70 : 120, (k) => (k >> 1) / 7),
        { complex, overlap },
      );
      const pencil = operatorPencil(sparse(h), overlap ? sparse(s) : undefined);
      const result = await eigenpairs(pencil, { interval: [-1, 0.3], method });
      assertNear(result.values, values.slice(0, 6), 1e-10);
      assert.equal(result.completeness, result.method === 'dense' ? 'full-spectrum' : 'unchecked');
    }
  });
}
