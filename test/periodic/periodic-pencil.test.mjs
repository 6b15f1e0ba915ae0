import assert from 'node:assert/strict';
import { test } from 'node:test';
import { countEigenvalues, PeriodicPencil, SparseMatrix } from '../../dist/index.js';
import { Context } from '../../dist/native/context.js';
import { acquirePencil } from '../../dist/pencil/pencil.js';
import { blocksOf, bothWays, graphene, grapheneBands, spectrum } from './models.mjs';

function assertSame(values, expected) {
  assert.equal(values.length, expected.length);
  for (const [j, value] of values.entries())
    assert.ok(Math.abs(value - expected[j]) < 1e-11, `${values} ≠ ${expected}`);
}

const HOME = [0, 0, 0];

test('graphene has its bands at every k, and is real where k allows', async () => {
  const crystal = graphene();
  for (const [k, dtype] of [
    [[0, 0, 0], 'float64'],
    [[0.5, -1.5, 0.123], 'float64'],
    [[1 / 3, 2 / 3, 0], 'complex128'],
    [[0.25, 7.11, 0], 'complex128'],
  ]) {
    assert.equal(crystal.at(k).dtype, dtype);
    assertSame(await spectrum(crystal.at(k)), grapheneBands(k));
  }
});

test('a chain threaded by a flux has ε(k) = 2·cos(2πk + φ), which is not even', async () => {
  const chain = new PeriodicPencil(blocksOf(1, bothWays([[[0, 1, 0], 0, 0, Math.cos(0.4), Math.sin(0.4)]])));
  const band = (k) => 2 * Math.cos(2 * Math.PI * k + 0.4);
  for (const k of [0.1, -0.1, 0.25]) assertSame(await spectrum(chain.at([0, k, 0])), [band(k)]);
  const folded = [0, 1, 2].map((m) => band((m + 0.2) / 3)).sort((a, b) => a - b);
  assertSame(await spectrum(chain.supercell([1, 3, 1], { k: [0, 0.2, 0] })), folded);
});

test('the spectrum of a supercell is the union over the folded k', async () => {
  const crystal = graphene();
  for (const cells of [
    [1, 1, 1],
    [2, 1, 2],
    [3, 4, 1],
  ]) {
    const [A, B, C] = cells;
    const folded = Array.from({ length: A * B * C }, (_, m) => grapheneBands([(m % A) / A, Math.floor(m / A) / B]));
    assert.equal(crystal.supercell(cells).dtype, 'float64');
    assertSame(
      await spectrum(crystal.supercell(cells)),
      folded.flat().sort((a, b) => a - b),
    );
  }
});

test('all k share one analysis, and a pencil outlives its crystal', async () => {
  const crystal = graphene();
  const pencils = [crystal.at(HOME), crystal.at([0.1, 0.2, 0])];
  crystal.dispose();
  const [first, second] = await Context.with({}, (context) =>
    Promise.all(pencils.map(async (pencil) => (await acquirePencil(pencil).matrices(context)).symbolic(context))),
  );
  assert.equal(first, second);
  assert.equal(await countEigenvalues(pencils[1], { below: 0 }), 1);
  assert.throws(() => crystal.at(HOME), { code: 'DISPOSED' });
});

test('a polarised system needs its spin chosen', async () => {
  const level = (energy) => [{ R: HOME, matrix: SparseMatrix.fromDense([[energy]]) }];
  const crystal = new PeriodicPencil(level(-1), undefined, { spinDown: level(3) });
  assertSame(await spectrum(crystal.at(HOME, { spin: 1 })), [3]);
  assertSame(await spectrum(crystal.supercell([2, 1, 1], { spin: 0 })), [-1, -1]);
  assert.throws(() => crystal.at(HOME), /choose a spin/);
  assert.throws(() => graphene().at(HOME, { spin: 1 }), /from 0 to 0 for spin/);
});

test('blocks that make no Hermitian pencil are refused, with the place', () => {
  const hop = [[1, 0, 0], 0, 1, 1];
  const good = blocksOf(2, bothWays([hop]));
  const refuses = (pattern, ...args) => assert.throws(() => new PeriodicPencil(...args), pattern);
  refuses(/entry \(0, 1\) at R = \(1, 0, 0\).*no block at R = \(-1, 0, 0\)/, blocksOf(2, [hop]));
  refuses(/S is not Hermitian.*adjoint of the one at −R/, good, blocksOf(2, [hop, [[-1, 0, 0], 0, 1, 1]]));
  refuses(/2 × 2 for S\[0\]\.matrix/, good, blocksOf(3, [[HOME, 0, 0, 1]]));
  refuses({ code: 'NOT_POSITIVE_DEFINITE' }, good, blocksOf(2, [[HOME, 1, 1, -1]]));
  refuses(/integer .* for H\[0\]\.R\[1\]/, [{ ...good[0], R: [0, 0.5, 0] }]);
  refuses(/finite/, [{ R: HOME, matrix: { rows: 1, cols: 1, data: [NaN] } }]);
  refuses(/array of \{ R, matrix \}/, []);
  refuses(/span a volume/, good, undefined, { cell: [1, 0, 0, 0, 1, 0, 1, 1, 0] });
  refuses(/from 0 to 4 for electrons/, good, undefined, { electrons: 5 });
  assert.throws(() => graphene().at([0, NaN, 0]), /k\[1\]/);
  assert.throws(() => graphene().supercell([0, 1, 1]), /cells\[0\]/);
  assert.throws(() => graphene().supercell([1e6, 1e6, 1e6]), /orbitals in all/);
});
