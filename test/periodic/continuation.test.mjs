// Windows that start from the k-points before, against closed forms. Bands enter and leave them on the way.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Context } from '../../dist/native/context.js';
import { carefulLevels } from '../../dist/periodic/bands/careful.js';
import { Chain } from '../../dist/periodic/bands/chain.js';
import { queryOf } from '../../dist/periodic/bands/levels.js';
import { acquireCrystal } from '../../dist/periodic/periodic-pencil.js';
import { assertNear } from '../support/dense.mjs';
import { range } from '../support/models.mjs';
import { squareCell, squareCellBands } from './models.mjs';

const SIDE = 24;
const line = (count, step) => range(count, (p) => [0.11 + step * p, 0.3 + 0.4 * step * p, 0]);

/** One chain, with more steps than a cell with such small factors would get. Returns how many runs of Lanczos it took. */
async function checked(model, points, selection, steps = 12) {
  const [crystal, unit] = [acquireCrystal(squareCell(SIDE, model)), model.unit ?? 1];
  const [levels, chain] = [[], new Chain(points.length, !crystal.isComplex, () => steps)];
  const request = { selection, method: 'auto', tolerance: 1e-10 };
  const work = await Context.with({}, async (context) => {
    for (const k of points)
      levels.push(
        await carefulLevels(
          context,
          await crystal.pencilAt(context, k),
          queryOf(request, crystal.size),
          request,
          chain,
        ),
      );
    return context.work;
  });
  for (const [p, { values, errors, first, completeness }] of levels.entries()) {
    const all = squareCellBands(SIDE, points[p], model);
    const { near, count, lowest, highest, interval, below } = selection;
    const [low, high] = interval ?? [-Infinity, below];
    const wanted =
      near === undefined
        ? all.filter((x, j) => (lowest ? j < lowest : highest ? j >= all.length - highest : x >= low && x <= high))
        : all
            .toSorted((a, b) => Math.abs(a - near) - Math.abs(b - near))
            .slice(0, count)
            .sort((a, b) => a - b);
    assert.notEqual(completeness, 'unchecked');
    assertNear(values, wanted, 1e-10 * unit);
    assertNear(values, all.slice(first, first + values.length), 1e-10 * unit);
    for (const [j, value] of values.entries()) assert.ok(Math.abs(value - wanted[j]) <= errors[j] + 2e-15 * unit);
  }
  return work.factorizations;
}

for (const [selection, model] of [
  [{ near: -1.3, count: 8 }, {}],
  [
    { near: 0.9e18, count: 8 },
    { flux: 0.2, unit: 1e18 },
  ],
  [{ interval: [-1.5, -1.3] }, { s: 0.2499 }],
  [{ lowest: 7 }, {}],
  [{ highest: 6 }, { flux: 0.1 }],
  [{ below: -2.75 }, {}],
]) {
  test(`${JSON.stringify(selection)} along a line needs few runs from nothing`, async () => {
    const runs = await checked(model, line(12, 0.004), selection);
    assert.ok(runs <= 6, `${runs} runs`);
  });
}

test('jumps, repeated points and degenerate real ones give the same bands', async () => {
  const points = [...line(4, 0.002), [0, 0, 0], [0, 0, 0], [1e-5, 0, 0], [0.5, 0.5, 0], ...line(5, 0.05)];
  await checked({}, points, { near: -1.3, count: 8 });
  await checked({}, points, { interval: [-1.5, -1.3] });
});

test('with few steps, the slice that was counted is finished by Lanczos', async () => {
  for (const selection of [{ near: -1.3, count: 8 }, { interval: [-1.42, -1.3] }, { lowest: 7 }])
    await checked({}, line(10, 0.01), selection, 4);
});
