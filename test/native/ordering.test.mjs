// Orderings and the structure of L, on graphs of every shape and in any numbering.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { factorize } from 'resolvent';
import { Context } from '../../dist/native/context.js';
import { Symbolic } from '../../dist/native/kernels/factors.js';
import { Handle } from '../../dist/native/ownership.js';
import { grid, onGraph, random, range } from '../support/models.mjs';

function shuffled({ n, edges }, seed) {
  const next = random(seed);
  const keys = range(n, () => next());
  const names = range(n).sort((i, j) => keys[i] - keys[j]);
  return { n, edges: edges.map(([i, j]) => [names[i], names[j]]) };
}

/** The graph's Laplacian plus the identity. */
function matrixOn({ n, edges }) {
  const diagonal = new Array(n).fill(1);
  for (const i of edges.flat()) diagonal[i]++;
  return onGraph(diagonal, edges);
}

async function analyse(graph) {
  const matrix = Handle.acquire(matrixOn(graph));
  return (await Context.with({}, (context) => Symbolic.of(context, [{ weight: 1, matrix }]))).facts;
}

const pick = (next, count) => Math.floor(Math.abs(next()) * 1e9) % count;
const diluted = ({ n, edges }, next, share) => ({ n, edges: edges.filter(() => pick(next, 100) >= 100 * share) });
const randomTree = (n, next) => ({ n, edges: range(n - 1, (k) => [k + 1, pick(next, k + 1)]) });
const withHub = ({ n, edges }) => ({ n: n + 1, edges: [...edges, ...range(n, (k) => [k, n])] });

/** `size` orbitals on each site, with one in fifty of their bonds missing. */
function withOrbitals({ n, edges }, size, next) {
  const pairs = range(size * size, (k) => [k % size, Math.floor(k / size)]);
  const bonds = [...edges, ...range(n, (i) => [i, i])].flatMap(([i, j]) =>
    pairs.filter(([a, b]) => i !== j || a < b).map(([a, b]) => [size * i + a, size * j + b]),
  );
  return diluted({ n: n * size, edges: bonds }, next, 0.02);
}

const SHAPES = {
  'a sheet with missing bonds': (next) => shuffled(diluted(grid([110, 100]), next, 0.2), 1),
  'a cube that falls into pieces': (next) => shuffled(diluted(grid([26, 26, 26]), next, 0.4), 2),
  'a cube with a hub': () => withHub(grid([18, 18, 18])),
  'a random graph': (next) => ({ n: 1500, edges: range(4, () => randomTree(1500, next).edges).flat() }),
  'atoms with several orbitals': (next) => withOrbitals(grid([7, 7, 7]), 5, next),
  'a complete graph': (next) => withOrbitals({ n: 1, edges: [] }, 300, next),
  'no edges': () => ({ n: 300, edges: [] }),
};

for (const [name, shape] of Object.entries(SHAPES)) {
  test(`${name}: the factor solves, with the same bits on any number of threads`, async () => {
    const graph = shape(random(7));
    const matrix = matrixOn(graph);
    const x = Float64Array.from({ length: graph.n }, (_, i) => Math.sin(i));
    const b = await matrix.multiply(x);
    const solve = async (threads) => (await (await factorize(matrix, { threads })).solve(b, { threads: 1 })).data;
    const alone = await solve(1);
    assert.ok(alone.every((entry, i) => Math.abs(entry - x[i]) < 1e-10));
    assert.deepEqual(await solve(4), alone);
  });
}

test("a square grid in any numbering takes less work than George's dissection, 829k³/84", async () => {
  const square = grid([150, 150]);
  for (const graph of [square, shuffled(square, 3)]) {
    assert.ok((await analyse(graph)).multiplyAdds < (829 / 84) * 150 ** 3);
  }
});

test('a cube in any numbering takes less than an eighth of the work of its band, k⁷/2', async () => {
  const cube = grid([24, 24, 24]);
  for (const graph of [cube, shuffled(cube, 4)]) assert.ok((await analyse(graph)).multiplyAdds < 24 ** 7 / 16);
});

test('the factor of a tree or a chain has a few entries a row', async () => {
  for (const graph of [randomTree(20000, random(5)), shuffled(grid([20000]), 6)]) {
    assert.ok((await analyse(graph)).entries < 16 * graph.n);
  }
});
