// The filters of a warm start on a sparse matrix, which work in single precision. The oracle is the closed form of a grid.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { eigenpairs, Pencil } from 'resolvent';
import { filteredSubspace } from '../../dist/eigen/filtered-subspace.js';
import { uploadColumns } from '../../dist/matrix/dense.js';
import { Context } from '../../dist/native/context.js';
import { copyOf, transposed } from '../../dist/native/kernels/dense.js';
import { acquirePencil } from '../../dist/pencil/pencil.js';
import { asOperator } from '../support/eigen.mjs';
import { testOtherLanes } from '../support/lanes.mjs';
import { grid, onGraph, random, range } from '../support/models.mjs';

const { n, edges, values } = grid([9, 8, 7], { onSite: 0 });
const [COUNT, HELD] = [17, 35];

/** The pairs of the clean grid, from the vectors of a disordered one; and the products that they took. */
async function polished({ complex = false, side = -1, offset = 0, unit = 1, disorder = 1e-9 }, asMatrix = true) {
  const next = random(5);
  const matrixOf = (site) => onGraph(range(n, site), edges, { complex, hopping: -unit });
  const before = new Pencil(matrixOf(() => unit * (offset + disorder * next())));
  const { vectors } = await eigenpairs(before, { [side < 0 ? 'lowest' : 'highest']: HELD });
  const H = matrixOf(() => unit * offset);
  const source = acquirePencil(new Pencil(asMatrix ? H : asOperator(H)));
  return await Context.with({}, async (context) => {
    const start = await copyOf(context, transposed(uploadColumns(vectors, 'start')));
    const goal = { side, count: COUNT, tolerance: 1e-12, mostProducts: Infinity };
    const pairs = await filteredSubspace(context, await source.prepared(context), start, goal);
    return { pairs, products: context.work.products };
  });
}

for (const options of [
  {},
  { complex: true },
  { side: 1 },
  { unit: 1e-60 },
  { unit: 1e60 },
  { disorder: 1e-7 },
  { disorder: 1e-4 },
  { offset: 100, disorder: 1e-8 },
  { offset: 1e6, disorder: 1e-3 },
]) {
  test(`rough filters reach double precision, in as many products as exact ones: ${JSON.stringify(options)}`, async () => {
    const { side = -1, offset = 0, unit = 1 } = options;
    const [{ pairs, products }, exact] = [await polished(options), await polished(options, false)];
    for (let rank = 0; rank < COUNT; rank++) {
      const [k, expected] = side < 0 ? [rank, values[rank]] : [HELD - 1 - rank, values[n - 1 - rank]];
      const error = Math.abs(pairs.values[k] / unit - offset - expected);
      assert.ok(error <= 1e-14 * (6 + offset), `${rank}: off by ${error}`);
      assert.ok(pairs.residuals[k] <= 1e-12, `${rank}: residual ${pairs.residuals[k]}`);
    }
    assert.ok(products <= 1.2 * exact.products, `${products} for ${exact.products}`);
  });
}

testOtherLanes(import.meta.url);
