import assert from 'node:assert/strict';
import { test } from 'node:test';
import { eigenpairs, Pencil } from 'resolvent';
import { Basis } from '../../dist/krylov/basis.js';
import { Lanczos } from '../../dist/krylov/lanczos.js';
import { acquireSparse } from '../../dist/matrix/sparse.js';
import { Context } from '../../dist/native/context.js';
import { adjoint, product } from '../../dist/native/kernels/dense.js';
import { entriesOf } from '../../dist/native/kernels/stack.js';
import { assertNear } from '../support/dense.mjs';
import { diagonal, grid, range } from '../support/models.mjs';

const [SIZE, STEPS, WIDTH] = [1500, 100, 2];
/** The top three converge within a few dozen steps, which is what destroys orthogonality. */
const SPECTRUM = range(SIZE, (k) => (k < SIZE - 3 ? k / SIZE : 1.1 + (k - SIZE + 3) / 20));

/** Counts the basis vectors that new blocks are orthogonalised against while `body` runs, and those that there were. */
async function withProjections(t, body) {
  const { project } = Basis.prototype;
  const tally = { used: 0, present: 0 };
  const spy = t.mock.method(Basis.prototype, 'project', function (w, begin = 0, end = this.count) {
    tally.used += end - begin;
    tally.present += this.count;
    return project.call(this, w, begin, end);
  });
  const result = await body();
  spy.mock.restore();
  return { ...result, ...tally };
}

/** The largest entry of V*V − I, and the largest Ritz values. */
const run = (isComplex, allowedLoss) =>
  Context.with({}, async (context) => {
    const a = acquireSparse(diagonal(SPECTRUM), 'A');
    const operator = (y, x) => a.apply(context, y, x);
    const lanczos = new Lanczos(context, { size: SIZE, isComplex }, operator, WIDTH * (STEPS + 1), { allowedLoss });
    await lanczos.basis.appendRandom(WIDTH);
    for (let step = 0; step < STEPS; step++) await lanczos.step();
    const gram = entriesOf(await product(context, adjoint(lanczos.vectors), lanczos.vectors));
    const losses = gram.map((row, i) => Math.max(...row.map(({ re, im }, j) => Math.hypot(re - (i === j), im))));
    return { loss: Math.max(...losses), top: (await lanczos.ritzValues()).slice(-3) };
  });

for (const isComplex of [false, true]) {
  test(`partial reorthogonalisation keeps orthogonality for a third of the work, ${isComplex ? 'complex' : 'real'}`, async (t) => {
    const never = await run(isComplex, Infinity);
    assert.ok(never.loss > 0.01, `without it, this spectrum must lose orthogonality, but lost ${never.loss}`);
    const full = await withProjections(t, () => run(isComplex, undefined));
    const partial = await withProjections(t, () => run(isComplex, 1e-9));
    assert.ok(partial.loss < 1e-8, `lost ${partial.loss}`);
    assertNear(partial.top, SPECTRUM.slice(-3), 1e-12);
    assert.ok(partial.used < full.used / 3, `${partial.used} projections, against ${full.used}`);
  });
}

test('filtered Lanczos skips most of the orthogonalisation', async (t) => {
  const { matrix, values: expected } = grid([41, 29]);
  const { values, used, present } = await withProjections(t, () =>
    eigenpairs(new Pencil(matrix), { lowest: 60, method: 'filtered-lanczos' }),
  );
  assertNear(values, expected.slice(0, 60), 1e-10);
  assert.ok(used < 0.45 * present, `${used} projections of ${present}`);
});
