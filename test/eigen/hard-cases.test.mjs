import assert from 'node:assert/strict';
import { test } from 'node:test';
import { countEigenvalues, eigenpairs, Pencil, SparseMatrix } from 'resolvent';
import { assertEigenpairs, METHODS, methodsFor, nearest, within } from '../support/eigen.mjs';
import { diagonal, grid, onGraph, range } from '../support/models.mjs';

const ascending = (values) => [...values].sort((a, b) => a - b);

function cycle(n, complex, onSite = 2) {
  const matrix = onGraph(
    Array(n).fill(onSite),
    range(n, (i) => [i, (i + 1) % n]),
    { complex },
  );
  return { matrix, values: ascending(range(n, (k) => onSite - 2 * Math.cos((2 * Math.PI * k) / n))) };
}

function copies(count, side, complex) {
  const { edges, values } = grid([side]);
  const all = range(count).flatMap((copy) => edges.map((edge) => edge.map((i) => i + copy * side)));
  return {
    matrix: onGraph(Array(count * side).fill(2), all, { complex }),
    values: values.flatMap((value) => Array(count).fill(value)),
  };
}

const listed = (values) => (complex) => ({ matrix: diagonal(values, { complex }), values: ascending(values) });
const upTo = (n) => range(n, (k) => k + 1);

const CASES = {
  'the double eigenvalues of a cycle': [(complex) => cycle(20, complex), { lowest: 5 }, { lowest: 6 }],
  'a count that cuts a triple': [(complex) => copies(3, 60, complex), { lowest: 7 }, { near: 1, count: 4 }],
  'more copies than a block is wide': [(complex) => copies(19, 14, complex), { lowest: 25 }, { interval: [0.1, 0.3] }],
  'ends on eigenvalues': [listed([1, 2, 3]), { interval: [1, 3] }, { interval: [2, 2] }, { below: 2 }],
  'ends on the eigenvalues of a larger matrix': [listed(upTo(200)), { interval: [5, 14] }, { interval: [7, 7] }],
  'a subspace that is too small': [listed(upTo(100)), { interval: [0.5, 50.5], subspaceSize: 10 }],
  'neighbours that could mix into a spurious value': [listed([-1.1, 0, 1.1]), { interval: [-1, 1] }],
  'an empty interval': [
    listed(upTo(10)),
    { interval: [3.4, 3.6] },
    { interval: [50, 60] },
    { below: -5 },
    { lowest: 0 },
  ],
  'an empty interval of a larger matrix': [
    listed(upTo(200)),
    { interval: [3.4, 3.6] },
    { interval: [500, 600] },
    { below: -5 },
  ],
  'H = 0': [
    listed(Array(150).fill(0)),
    { lowest: 3 },
    { interval: [-1, 1] },
    { interval: [1e-30, 1] },
    { near: 0, count: 2 },
  ],
  'H = I': [listed(Array(150).fill(1)), { lowest: 3 }, { interval: [1, 1] }, { near: 5, count: 20 }],
  'n = 1': [listed([-3]), { lowest: 1 }, { interval: [-3, 0] }, { near: 9, count: 1 }],
  'all n eigenvalues': [
    (complex) => cycle(40, complex),
    { lowest: 40 },
    { interval: [-1e300, 1e300] },
    { near: 2, count: 40 },
  ],
  'a singular shift': [(complex) => cycle(200, complex), { near: 0, count: 3 }, { interval: [0, 0.02] }],
  'a zero diagonal, with an end at a level': [
    (complex) => cycle(120, complex, 0),
    { interval: [0, 0.5] },
    { near: 0, count: 6 },
  ],
};

function expectedOf(values, { interval, below, lowest, near, count }) {
  if (near !== undefined) return nearest(values, near, count);
  const [low, high] = interval ?? [-Infinity, below];
  const slack = (end) => 1e-13 * Math.max(Math.abs(end), Math.abs(values.at(-1)));
  return lowest === undefined ? within(values, [low - slack(low), high + slack(high)]) : values.slice(0, lowest);
}

for (const [name, [model, ...selections]] of Object.entries(CASES)) {
  for (const method of METHODS) {
    test(`${name}, by ${method}`, async () => {
      for (const complex of [false, true]) {
        const { matrix, values } = model(complex);
        const pencil = new Pencil(matrix);
        for (const selection of selections.filter((chosen) => methodsFor(chosen).includes(method))) {
          const expected = expectedOf(values, selection);
          const result = await eigenpairs(pencil, { ...selection, method, verify: false });
          assertEigenpairs(result, matrix, undefined, expected);
          const { interval, below } = selection;
          if (method === 'auto' && (interval || below))
            assert.equal(await countEigenvalues(pencil, { interval, below }), expected.length);
        }
      }
    });
  }
}

for (const method of METHODS) {
  test(`S that is not positive definite is named, by ${method}`, async () => {
    const wide = onGraph(Array(200).fill(1.9), grid([200]).edges);
    for (const S of [
      SparseMatrix.fromDense([
        [1, 2],
        [2, 1],
      ]),
      wide,
    ]) {
      const pencil = new Pencil(diagonal(upTo(S.rows)), S);
      await assert.rejects(eigenpairs(pencil, { lowest: 1, method }), { code: 'NOT_POSITIVE_DEFINITE' });
      await assert.rejects(countEigenvalues(pencil, { below: 1 }), { code: 'NOT_POSITIVE_DEFINITE' });
    }
  });

  test(`the same call twice gives the same bits, whatever the threads, by ${method}`, async () => {
    const { matrix } = grid([21, 19]);
    const [first, second] = [1, 3].map((threads) => eigenpairs(new Pencil(matrix), { lowest: 9, method, threads }));
    assert.deepEqual((await first).vectors, (await second).vectors);
  });

  if (method === 'auto' || method === 'dense') continue;
  test(`an iteration limit of 1 is an error with the partial result, by ${method}`, async () => {
    const pencil = new Pencil(grid([21, 19]).matrix);
    await assert.rejects(eigenpairs(pencil, { lowest: 12, method, maxIterations: 1 }), (error) => {
      assert.equal(error.code, 'NOT_CONVERGED');
      assert.match(error.message, /limit of 1 iteration/);
      assert.ok(error.partial.vectors.cols === error.partial.residuals.length && error.partial.work.products > 0);
      assert.equal(error.partial.completeness, 'unchecked');
      return true;
    });
  });

  test(`a tolerance below rounding is an error, not a hang, by ${method}`, async () => {
    const pencil = new Pencil(grid([15, 13], { onSite: 0.1 }).matrix);
    await assert.rejects(eigenpairs(pencil, { lowest: 6, method, tolerance: 1e-16 }), { code: 'NOT_CONVERGED' });
  });

  test(`an abort, or a callback that throws or disposes, settles the call, by ${method}`, async () => {
    const { matrix, values } = grid([21, 19]);
    const [pencil, controller, reason] = [new Pencil(matrix), new AbortController(), new Error('enough')];
    const options = { lowest: 9, method };
    await assert.rejects(
      eigenpairs(pencil, { ...options, signal: controller.signal, onProgress: () => controller.abort(reason) }),
      reason,
    );
    await assert.rejects(eigenpairs(pencil, { ...options, onProgress: () => assert.fail(reason) }), reason);
    assertEigenpairs(
      await eigenpairs(pencil, { ...options, onProgress: () => pencil.dispose() }),
      matrix,
      undefined,
      values.slice(0, 9),
    );
  });
}

test('misuse is named', async () => {
  const pencil = new Pencil(diagonal(upTo(5)));
  const rejects = (options, name, message) => assert.rejects(eigenpairs(pencil, options), { name, message });
  await rejects({}, 'TypeError', /one of interval, below.*received none/);
  await rejects({ lowest: 1, below: 2 }, 'TypeError', /below and lowest/);
  await rejects({ lowest: 6 }, 'RangeError', /from 0 to 5/);
  await rejects({ near: 1 }, 'TypeError', /count/);
  await rejects({ lowest: 1, count: 1 }, 'TypeError', /goes with near/);
  await rejects({ interval: [2, 1] }, 'RangeError', /low ≤ high/);
  await rejects({ interval: [0, Number.NaN] }, 'RangeError', /interval\[1\]/);
  await rejects({ lowest: 1, tolerence: 1 }, 'TypeError', /Did you mean "tolerance"/);
  await rejects({ near: 1, count: 1, method: 'lobpcg' }, 'RangeError', /lowest state/);
  await rejects({ localized: [1, 0, 0, 0, -1], count: 1 }, 'RangeError', /localized\[4\]/);
  await rejects({ localized: [1, 0, 0, 0, 0], count: 1, method: 'feast' }, 'RangeError', /selects by eigenvalue/);
  await rejects({ lowest: 1, start: [1, 2] }, 'RangeError', /5 rows for start/);
});
