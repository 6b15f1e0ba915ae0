import assert from 'node:assert/strict';
import { test } from 'node:test';
import { factorize, Pencil } from 'resolvent';
import { download, withVectors } from '../../dist/matrix/dense.js';
import { Op } from '../../dist/native/addon.js';
import { Block } from '../../dist/native/block.js';
import { Context } from '../../dist/native/context.js';
import { Sparse } from '../../dist/native/kernels/sparse.js';
import { Factorization } from '../../dist/pencil/factor/factorization.js';
import { factorByPanels, factorByPivoting, withScales } from '../../dist/pencil/factor/trusted-factors.js';
import * as dense from '../support/dense.mjs';
import { draws } from '../support/hard/draws.mjs';
import { exactInertia } from '../support/hard/exact-inertia.mjs';
import { chain, Hermitian } from '../support/hard/hermitian.mjs';
import { FLAT_BANDS, flatBandLattice, honeycomb } from '../support/hard/lattices.mjs';
import { randomMatrix, range } from '../support/models.mjs';
import { systemOf } from '../support/systems.mjs';

const { assertClose, assertNear, toDense } = dense;
const SEEDS = Number(process.env.RESOLVENT_SEEDS ?? 40);

/** The trusted count, if any, and whether it took threshold pivoting. */
function count(system) {
  return Context.with({}, async (context) => ({
    negative: (await Factorization.supernodal(context, system))?.negative,
    isPivoted:
      (await withScales(context, system, (scales) => factorByPanels(context, system, scales, true))) === 'unstable',
  }));
}

function link(draw, H, [i, j], complex) {
  if (i !== j) H.add(i, j, draw.sign() * draw.integer(1, 3), complex ? draw.integer(-2, 2) : 0);
}

/** Sparse matrices of small integers. Some are singular. */
const FAMILIES = {
  'zero diagonals'(draw, complex) {
    const H = new Hermitian(draw.integer(20, complex ? 30 : 60));
    for (const i of range(H.n)) for (const _ of range(2)) link(draw, H, [i, draw.integer(0, H.n - 1)], complex);
    return H;
  },
  'bipartite graphs'(draw, complex) {
    const half = draw.integer(10, complex ? 15 : 30);
    const H = new Hermitian(2 * half);
    for (const i of range(half))
      for (const j of [i, draw.integer(0, half - 1), draw.integer(0, half - 1)]) link(draw, H, [i, half + j], complex);
    return H;
  },
  'saddle points'(draw, complex) {
    const [free, constraints] = [draw.integer(15, complex ? 20 : 40), draw.integer(5, 10)];
    const H = new Hermitian(free + constraints);
    for (const i of range(free)) H.spring(i, (i + 1) % free, draw.integer(1, 3)).spring(i, (i + 4) % free, 1);
    for (const k of range(constraints))
      for (const j of [k, draw.integer(0, free - 1)]) link(draw, H, [free + k, j], complex);
    return H;
  },
};

/** D·H·D for powers of two that span 1/spread to spread. */
function graded(draw, H, spread) {
  const d = range(H.n, () => 2 ** Math.round(Math.log2(draw.logarithmic(1 / spread, spread))));
  return { d, scaled: H.congruent(d.map((size) => [size, 0])) };
}

/** A row of hubs, each joined to the next by 15 spokes. Many more spokes wait than there are hubs, so they get rotated. */
function spokes(complex) {
  const [draw, hubs] = [draws(7), 7];
  const H = new Hermitian(hubs + 15 * (hubs - 1));
  for (const spoke of range(H.n - hubs))
    for (const side of [0, 1]) link(draw, H, [hubs + spoke, Math.floor(spoke / 15) + side], complex);
  return H;
}

/** A unitary change of gauge that rounds nothing. */
function gauged(H) {
  return H.congruent(range(H.n, (i) => ((i * i) % 3 ? [0, 1] : [1, 0])));
}

for (const complex of [false, true]) {
  const type = complex ? 'complex' : 'real';
  const inType = (H) => (complex ? gauged(H) : H);

  for (const [name, make] of Object.entries(FAMILIES)) {
    test(`${type} ${name}: the count is the exact one under any scaling, and singular matrices have none`, async () => {
      let pivoted = 0;
      for (const seed of range(SEEDS)) {
        const draw = draws(seed + 1);
        const H = make(draw, complex);
        if (seed % 3 === 0)
          for (const _ of range(3))
            H.add(...Array(2).fill(draw.integer(0, H.n - 1)), draw.sign() * draw.pick([1e12, 1e30, 1e90]));
        const { negative, zero } = exactInertia({ H }, 0);
        for (const spread of [1, 1e8, 1e30]) {
          const found = await count(systemOf(graded(draw, H, spread).scaled));
          // A penalty can leave an eigenvalue too small to count.
          if (seed % 3 === 0 && found.negative === undefined) continue;
          assert.equal(found.negative, zero > 0 ? undefined : negative, `seed ${seed}, spread ${spread}`);
          if (found.isPivoted) pivoted++;
        }
      }
      assert.ok(pivoted > SEEDS / 2, `${pivoted} took threshold pivoting`);
    });

    test(`${type} ${name}: a graded system is solved to the digits of each entry`, async () => {
      for (const seed of range(SEEDS / 4)) {
        const draw = draws(seed + 100);
        const H = make(draw, complex);
        if (exactInertia({ H }, 0).zero > 0) continue;
        const b = randomMatrix(H.n, 1 + (seed % 7), { seed });
        const expected = dense.eliminate(dense.fromSparse(H.toSparse()), b);
        for (const [spread, method] of [
          [1e8, 'auto'],
          [1e30, 'auto'],
          [1e30, 'lu'],
        ]) {
          const { d, scaled } = graded(draw, H, spread);
          const times = (x) => dense.scaleRows(x, (i) => [d[i], 0]);
          const factor = await factorize(scaled.toSparse(), { method });
          assert.equal(factor.method, method === 'lu' ? 'lu' : 'ldlt');
          assertClose(times(dense.fromDense(await factor.solve(toDense(times(b))))), expected.x, 1e-9);
          const logScale = d.reduce((sum, size) => sum + 2 * Math.log(size), 0);
          assertNear((await factor.logDeterminant()).re - logScale, expected.logModulus, 1e-8);
        }
      }
    });
  }

  for (const [name, lattice] of Object.entries(FLAT_BANDS)) {
    test(`${type} ${name} lattice: the flat band is counted from 3e-14 away, and not from within`, async () => {
      for (const sides of [
        [3, 4],
        [12, 12],
        [26, 21],
      ]) {
        const { H, dispersive } = flatBandLattice(lattice, sides, complex ? [0.3, 0.7] : [0, 0]);
        const below = dispersive.filter((value) => value < lattice.flat - 1e-7).length;
        const above = dispersive.filter((value) => value > lattice.flat + 1e-7).length;
        for (const shift of [3e-14, 1e-11, 1e-7]) {
          assert.equal((await count(systemOf(H, lattice.flat - shift))).negative, below);
          assert.equal((await count(systemOf(H, lattice.flat + shift))).negative, H.n - above);
        }
        assert.equal((await count(systemOf(H, lattice.flat))).negative, undefined);
      }
    });
  }

  test(`${type}: the zero modes of vacancies are counted`, async () => {
    for (const [side, period, zeros] of [
      [13, 19, 9],
      [26, 23, 30],
    ]) {
      const H = inType(honeycomb(side, (row) => row % period === 0));
      assert.deepEqual(await count(systemOf(H, -2e-14)), { negative: (H.n - zeros) / 2, isPivoted: true });
      assert.deepEqual(await count(systemOf(H, 2e-14)), { negative: (H.n + zeros) / 2, isPivoted: true });
    }
  });

  // Without refinement or a fallback, which would cover for a fault.
  test(`${type}: pivoted factors give the solves, determinant and selected inverse of a dense solver`, async () => {
    const H = spokes(complex);
    for (const z of [1e-3, { re: 1e-3, im: 2e-3 }]) {
      const system = systemOf(H, z);
      const a = dense.combine(dense.fromSparse(H.toSparse()), dense.mul([-1, 0], dense.pair(z)), dense.identity(H.n));
      const { x: inverse, logModulus, phase } = dense.eliminate(a, dense.identity(H.n));
      const b = randomMatrix(H.n, 3, { complex: true });
      await withVectors({ value: toDense(b), name: 'b', rows: H.n }, {}, async (context, block) => {
        const factor = await withScales(context, system, (scales) => factorByPivoting(context, system, scales));
        const { facts } = factor;
        assertNear(
          [facts.logModulus, Math.cos(facts.phase), Math.sin(facts.phase)],
          [logModulus, Math.cos(phase), Math.sin(phase)],
          1e-9,
        );
        for (const [op, matrix] of [
          [Op.None, inverse],
          [Op.Transpose, dense.transpose(inverse)],
          [Op.Adjoint, dense.adjoint(inverse)],
        ]) {
          const x = Block.like(block);
          await factor.solve(context, x, block, op, Infinity);
          assertClose(await download(context, x), dense.product(matrix, b), 1e-10);
        }
        const pattern = await Sparse.sum(context, system.terms);
        const entries = Block.create(pattern.facts.entries, 1, complex || typeof z !== 'number');
        assert.ok((await factor.invert(context, entries, pattern, 'invertSelected')) < 1e-10);
        const expected = inverse.flatMap((row, i) => row.filter((_, j) => dense.abs(a[i][j]) > 0));
        assertClose(
          await download(context, entries),
          expected.map((entry) => [entry]),
          1e-10,
        );
      });
    }
  });

  test(`${type}: a pinned end is solved to its own digits`, async () => {
    for (const penalty of [1e12, 1e30, 1e90]) {
      // x rises in equal steps, from where the first end is held to 1.
      const n = 200;
      const A = chain(n, { free: true }).add(0, 0, penalty);
      const factor = await factorize(
        complex ? A.congruent(range(n, (i) => (i % 2 && i < n - 1 ? [0, 1] : [1, 0]))).toSparse() : A.toSparse(),
        { method: 'ldlt' },
      );
      const x = dense.fromDense(await factor.solve(range(n, (i) => Number(i === n - 1))));
      assertNear(
        x.map(([entry], i) => dense.abs(entry) / (1 / penalty + i)),
        Array(n).fill(1),
        1e-10,
      );
      assert.deepEqual(await factor.inertia(), { negative: 0, zero: 0, positive: n });
    }
  });
}

test('thousands of rows that wait for one hub are thinned out on the way', async () => {
  const H = new Hermitian(20_000);
  for (const leaf of range(H.n - 1)) H.add(0, leaf + 1, 1 + (leaf % 3));
  const factor = await new Pencil(H.toSparse()).factor(1e-10, { memoryLimit: 1e8 });
  assert.deepEqual(await factor.inertia(), { negative: H.n - 1, zero: 0, positive: 1 });
});

test('selected inversion just above a degenerate level needs no solves', async () => {
  const side = 40;
  const H = new Hermitian(side * side);
  for (const i of range(H.n)) H.add(i, (i + side) % H.n, -1).add(i, i - (i % side) + ((i + 1) % side), -1);
  const band = (k) => -2 * Math.cos((2 * Math.PI * k) / side);
  const levels = range(H.n, (k) => band(k % side) + band(Math.floor(k / side)));
  for (const im of [1e-3, 1e-5, 1e-8]) {
    await Context.with({}, async (context) => {
      const system = systemOf(H, { re: 0, im });
      const factor = await Factorization.of(context, system);
      const entries = await factor.selectedInverse(context, await Sparse.sum(context, system.terms), 1e-10);
      const diagonal = levels.reduce((sum, level) => sum + im / (level * level + im * im), 0) / H.n;
      assertNear(entries.read()[1] / diagonal, 1, 1e-6);
      assert.equal(context.work.solves, 0);
    });
  }
});

test('pivoting gives the same bits on any number of threads', async () => {
  const { H } = flatBandLattice(FLAT_BANDS.dice, [30, 30]);
  const [pencil, b] = [new Pencil(H.toSparse()), toDense(randomMatrix(H.n, 2))];
  const solve = async (threads) => (await (await pencil.factor(1e-9, { threads })).solve(b, { threads })).data;
  const expected = await solve(1);
  for (const threads of [2, 5]) assert.deepEqual(await solve(threads), expected);
});

test('pivots that wait count against the memory limit', async () => {
  const pencil = new Pencil(flatBandLattice(FLAT_BANDS.lieb, [60, 60]).H.toSparse());
  await assert.rejects(pencil.factor(1e-12, { memoryLimit: 8e6 }), { code: 'OUT_OF_MEMORY', message: /Pivoting made/ });
});
