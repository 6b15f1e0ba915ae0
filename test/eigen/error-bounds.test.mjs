import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Pencil } from 'resolvent';
import { errorBounds } from '../../dist/eigen/core/error-bounds.js';
import { measure } from '../../dist/eigen/core/pairs.js';
import { pencilProblem } from '../../dist/eigen/core/problem.js';
import { Block } from '../../dist/native/block.js';
import { Context } from '../../dist/native/context.js';
import { acquirePencil } from '../../dist/pencil/pencil.js';
import { diagonal } from '../support/models.mjs';

/** The values and error bounds of two vectors, given by rows, that stand for the eigenvalues in [0, 3]. */
const boundsOf = (spectrum, rows) =>
  Context.with({}, async (context) => {
    const problem = pencilProblem(await acquirePencil(new Pencil(diagonal(spectrum))).prepared(context));
    const vectors = Block.fromRows({ rows: 3, cols: 2, isComplex: false }, Float64Array.from(rows.flat()));
    const pairs = await measure(context, problem, vectors);
    return [pairs.values, await errorBounds(context, problem, pairs, { enclosure: [0, 3], mayFactor: false })];
  });

const [SMALL, HALF] = [1e-4, Math.SQRT1_2];
const CASES = {
  'a vector that leans toward a distant state': [
    [1, 2, 5],
    [
      [Math.cos(SMALL), 0],
      [0, 1],
      [Math.sin(SMALL), 0],
    ],
  ],
  'two close states that are mixed with each other': [
    [1, 1 + 1e-6, 5],
    [
      [HALF, HALF],
      [HALF, -HALF],
      [0, 0],
    ],
  ],
};
for (const [name, [spectrum, rows]] of Object.entries(CASES)) {
  test(`the bound covers the error, within a factor of ten, for ${name}`, async () => {
    const [values, bounds] = await boundsOf(spectrum, rows);
    const error = Math.abs(values[0] - spectrum[0]);
    assert.ok(error <= bounds[0] && bounds[0] < 10 * error, `the error is ${error}, and the bound ${bounds[0]}`);
  });
}
