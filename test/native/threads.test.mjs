// The pool and the factors under many calls at once. `npm run sanitize` runs this under ThreadSanitizer too.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { DenseMatrix, factorize, Pencil, poleExpansion } from 'resolvent';
import { grid, range } from '../support/models.mjs';

const threads = 4;
const wave = (length, k) => Float64Array.from({ length }, (_, i) => Math.sin(i * (k + 1)));

function assertSame(actual, expected, tolerance) {
  assert.ok(actual.data.every((x, i) => Math.abs(x - expected[i]) <= tolerance));
}

test('products by BLAS from several threads at once are those of one thread', async () => {
  const matrices = range(8, (k) => new DenseMatrix({ rows: 150, cols: 150, data: wave(150 * 150, k) }));
  const together = await Promise.all(matrices.map((a) => a.multiply(a, { threads })));
  for (const [k, a] of matrices.entries()) assertSame(together[k], (await a.multiply(a, { threads: 1 })).data, 1e-12);
});

for (const method of ['ldlt', 'cholesky', 'lu']) {
  test(`${method}: orderings made side by side give the same bits, and one factor serves many solves at once`, async () => {
    const { n, matrix } = grid([18, 18, 18]);
    const factors = await Promise.all(range(3, () => factorize(matrix, { method, threads })));
    const [first, ...others] = await Promise.all(factors.map((factor) => factor.solve(wave(n, 0), { threads })));
    for (const x of others) assertSame(x, first.data, 0);
    const solutions = await Promise.all(range(12, (k) => factors[0].solve(wave(n, k), { threads })));
    for (const [k, x] of solutions.entries()) assertSame(await matrix.multiply(x), wave(n, k), 1e-10);
  });
}

test('aborting or disposing under some calls leaves the others right', async () => {
  const { n, matrix } = grid([10, 10, 10], { complex: true });
  const expansion = await poleExpansion(new Pencil(matrix), { threads });
  const controllers = range(12, () => new AbortController());
  const solving = Promise.allSettled(controllers.map(({ signal }, k) => expansion.solve(wave(n, k), { signal })));
  expansion.dispose();
  for (let k = 0; k < controllers.length; k += 2) {
    controllers[k].abort();
    await sleep(2);
  }
  const outcomes = await solving;
  assert.equal(outcomes[0].status, 'rejected');
  for (const [k, { value, reason }] of outcomes.entries()) {
    if (reason?.name === 'AbortError' && k % 2 === 0) continue;
    assert.ifError(reason);
    assertSame(
      await matrix.multiply(await value.at(0)),
      [...wave(n, k)].flatMap((x) => [x, 0]),
      1e-8,
    );
  }
});
