import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { Basis } from '../../dist/krylov/basis.js';
import { BlockGramSchmidt, orthonormalizeColumns } from '../../dist/krylov/gram-schmidt.js';
import { download, withVectors } from '../../dist/matrix/dense.js';
import { acquireSparse } from '../../dist/matrix/sparse.js';
import { Block } from '../../dist/native/block.js';
import { Context } from '../../dist/native/context.js';
import { assign } from '../../dist/native/kernels/dense.js';
import { Stack } from '../../dist/native/kernels/stack.js';
import { adjoint, assertClose, fromDense, identity, product, toDense } from '../support/dense.mjs';
import { knownPencil, randomMatrix, range, sparse } from '../support/models.mjs';

test('a basis stays S-orthonormal and spans its input, even if that is dependent, zero or more than fits', async () => {
  const kinds = fc.array(fc.constantFrom('random', 'zero', 'repeat', 'near', 'tiny'), { minLength: 1, maxLength: 30 });
  const scales = fc.constantFrom(1e-18, 1, 1e18);
  const property = fc.asyncProperty(
    kinds,
    fc.boolean(),
    scales,
    fc.integer({ min: 1, max: 7 }),
    async (columns, complex, scale, width) => {
      const { n, s } = knownPencil(range(24), { complex, scale: [1, scale] });
      const noise = randomMatrix(n, columns.length + 1, { complex });
      const weights = { random: [0, 1], zero: [0, 0], repeat: [1, 0], near: [1, 1e-10], tiny: [0, 1e-30] };
      const w = noise.map((row) =>
        columns.map((kind, j) => [0, 1].map((p) => weights[kind][0] * row[0][p] + weights[kind][1] * row[j + 1][p])),
      );
      await withVectors({ value: toDense(w, complex), name: 'w', rows: n }, {}, async (context, block) => {
        const overlap = acquireSparse(sparse(s), 'S');
        const basis = new Basis(
          context,
          { size: n, isComplex: complex, metric: (y, x) => overlap.apply(context, y, x) },
          1,
        );
        for (let left = 0; left < block.cols; left += width) {
          const right = Math.min(block.cols, left + width);
          const coefficients = fromDense(await download(context, await basis.append(block.columnRange(left, right))));
          const v = fromDense(await download(context, basis.vectors()));
          assertClose(product(adjoint(v), product(s, v)), identity(basis.count), 1e-12);
          assertClose(
            product(v, coefficients),
            w.map((row) => row.slice(left, right)),
            1e-12,
          );
        }
      });
    },
  );
  await fc.assert(property, { seed: 2, numRuns: 60 });
});

test('blocks orthonormalized several at a time stay nearly orthonormal, and vanish once the space is full', async () => {
  for (const [n, count, step] of [
    [2000, 120, 4],
    [2000, 120, 2],
    [37, 48, 4],
  ]) {
    await Context.with({}, async (context) => {
      const stack = new Stack(n, 1, false, count);
      const [gramSchmidt, vectors] = [new BlockGramSchmidt(stack), []];
      for (let first = 0; first < count; first += step) {
        const last = vectors.findLast((vector) => vector.some(Boolean)) ?? new Float64Array(n).fill(1);
        for (let k = 0; k < step; k++) {
          const next = last.map((x, i) => x * (1 + i / n) ** (k + 1));
          await assign(context, stack.at(first + k), Block.fromRows({ rows: n, cols: 1, isComplex: false }, next));
        }
        const shares = await gramSchmidt.extend(context, first, first + step);
        for (const [k, [share]] of shares.entries()) {
          vectors.push(stack.at(first + k).read());
          assert.equal(share > 0, vectors.at(-1).some(Boolean));
        }
      }
      const kept = vectors.filter((vector) => vector.some(Boolean));
      assert.equal(kept.length, Math.min(n, count));
      for (const [j, u] of kept.entries()) {
        for (const [k, v] of kept.slice(0, j + 1).entries()) {
          const dot = u.reduce((sum, x, i) => sum + x * v[i], 0);
          assert.ok(Math.abs(dot - (j === k ? 1 : 0)) < 1e-7, `${j}, ${k}: ${dot}`);
        }
      }
    });
  }
});

test('a long Krylov basis stays orthonormal, though no single step cancels much', async () => {
  const [n, count] = [2000, 150];
  await Context.with({}, async (context) => {
    const stack = new Stack(n, 1, false, count);
    const vectors = [];
    for (let k = 0; k < count; k++) {
      const next = Float64Array.from({ length: n }, (_, i) => (k === 0 ? 1 : vectors[k - 1][i] * (1 + i / n)));
      await assign(context, stack.at(k), Block.fromRows({ rows: n, cols: 1, isComplex: false }, next));
      await orthonormalizeColumns(context, stack.at(k), stack.range(0, k));
      vectors.push(stack.at(k).read());
    }
    for (const [k, vector] of vectors.entries()) {
      const dot = vector.reduce((sum, x, i) => sum + x * vectors[count - 1][i], 0);
      assert.ok(Math.abs(dot - (k === count - 1 ? 1 : 0)) < 1e-12, `${k}: ${dot}`);
    }
  });
});
