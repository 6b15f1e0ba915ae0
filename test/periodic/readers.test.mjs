// Every element of H(k) and S(k), at a k where a transposed or conjugated block would show.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import zlib from 'node:zlib';
import { readMatrix, readPeriodic } from '../../dist/index.js';
import { fromDense } from '../support/dense.mjs';
import { scratch, withWarnings } from '../support/files.mjs';
import { folderOf } from './folder.mjs';
import { elementsOf } from './models.mjs';
import {
  BOHR,
  blochSum,
  CELL,
  csr,
  fortran,
  OFFSETS,
  RYDBERG,
  randomBlocks,
  randomOverlap,
  siesta,
  triangle,
  wannier,
  withSpin,
  wsvec,
} from './writers.mjs';

const K = [0.13, -0.31, 0.42];
const cell = CELL.map((length) => length * BOHR);

function assertClose(found, expected) {
  const [ours, theirs] = [found.flat(2), expected.flat(2)];
  assert.equal(ours.length, theirs.length);
  const worst = Math.max(...theirs.map((value, at) => Math.abs(value - ours[at])));
  assert.ok(worst < 1e-12 * Math.max(...theirs.map(Math.abs)), `off by ${worst}`);
}

function assertCrystal(crystal, spins, s, unit = RYDBERG) {
  assert.equal(crystal.spins, spins.length);
  for (const [spin, h] of spins.entries()) {
    const found = elementsOf(crystal.at(K, { spin }));
    assertClose(found.h, blochSum(h, K, unit));
    if (s) assertClose(found.s, blochSum(s, K));
    else assert.equal(found.s, undefined);
  }
}

const [up, down, s] = [randomBlocks(3, 1), randomBlocks(3, 2), randomOverlap(3, 3)];
const spinOrbit = randomBlocks(6, 4, { complex: true });
/** Without spin-orbit coupling, each 2 × 2 block is Hermitian. */
const nonCollinear = spinOrbit.map((block) =>
  block.map((row, i) =>
    row.map(([re, im], j) => {
      const [x, y] = block[i - (i % 2) + (j % 2)][j - (j % 2) + (i % 2)];
      return [(re + x) / 2, (im - y) / 2];
    }),
  ),
);

for (const kind of ['TSHS', 0, 1, 2]) {
  test(`SIESTA's ${kind === 'TSHS' ? kind : `HSX ${kind}`} in every kind of spin, of either byte order`, async () => {
    for (const [components, h] of [
      [1, [up]],
      [2, [up, down]],
      [4, [nonCollinear]],
      [8, [spinOrbit]],
    ]) {
      const single = kind === 0 || (kind === 1 && components === 2);
      const bytes = fortran(siesta(kind, h, s, { components, single }), components === 4 ? 'BE' : 'LE');
      const crystal = await readPeriodic(scratch('any', components === 8 ? zlib.gzipSync(bytes) : bytes), { cell });
      assertCrystal(crystal, h, components > 2 ? withSpin(s) : s);
      assertClose(crystal.cell, cell);
      const { spinors, electrons, temperature, fermiLevel, origin } = crystal;
      assert.deepEqual([spinors, electrons, temperature], [components > 2, 3, 0.002 * RYDBERG]);
      assert.equal(fermiLevel, kind === 0 ? undefined : -0.25 * RYDBERG);
      assert.deepEqual(
        origin.grid,
        kind === 'TSHS' || kind === 2 ? { size: [4, 3, 1], offset: [0.5, 0, 0] } : undefined,
      );
    }
  });

  test(`a run at Γ alone in ${kind} needs no cell, and warns away from Γ`, async () => {
    const crystal = await readPeriodic(scratch('any', fortran(siesta(kind, [up], s, { gamma: true }))));
    const atGamma = await withWarnings(() => elementsOf(crystal.at([0, 1, 0])));
    assertClose(atGamma.result.h, blochSum(up, K, RYDBERG, [[0, 0, 0]]));
    assert.deepEqual(atGamma.codes, []);
    assert.deepEqual((await withWarnings(() => [crystal.at(K), crystal.at(K)])).codes, ['FOLDED']);
  });
}

for (const commented of [false, true]) {
  const layout = commented ? 'commented' : 'plain';
  test(`ABACUS's ${layout} layout, with an empty block, for few orbitals and for spinors`, async () => {
    for (const n of [1, 2, 3, 4]) {
      const [h, overlap] = [randomBlocks(n, n), randomOverlap(n, 9)];
      const crystal = await readPeriodic(
        ...folderOf({ a: csr('H', h, { commented }), b: csr('S', overlap, { commented }) }),
      );
      assertCrystal(crystal, [h], overlap);
      assert.deepEqual(crystal.cell?.flat(), commented ? [2, 0, 0, 0, 4, 0, 0, 1, 6] : undefined);
    }
    const options = { commented, complex: true };
    const crystal = await readPeriodic(
      ...folderOf({ a: csr('H', spinOrbit, options), b: csr('S', withSpin(s), options) }),
    );
    assertCrystal(crystal, [spinOrbit], withSpin(s));
    assert.equal(crystal.spinors, true);
  });

  test(`the other spin of the ${layout} layout is found beside either one`, async () => {
    const names = commented
      ? ['hrs1_nao.csr', 'hrs2_nao.csr.gz']
      : ['data-HR-sparse_SPIN0.csr', 'data-HR-sparse_SPIN1.csr.gz'];
    const files = folderOf({
      [names[0]]: csr('H', up, { commented, spin: [1, 2] }),
      [names[1]]: zlib.gzipSync(csr('H', down, { commented, spin: [2, 2] })),
      s: csr('S', s),
    });
    for (const named of files.slice(0, 2)) {
      const crystal = await readPeriodic(named, files[2]);
      assertCrystal(crystal, [up, down], s);
      assert.deepEqual(crystal.origin.files, files);
    }
  });

  test(`of several steps in the ${layout} layout the last is read, with a warning`, async () => {
    const steps = (label, ...all) => all.map((blocks, step) => csr(label, blocks, { commented, step })).join('');
    const files = folderOf({ a: steps('H', up, down), b: steps('S', randomOverlap(3, 8), s) });
    const { result, codes } = await withWarnings(() => readPeriodic(...files));
    assertCrystal(result, [down], s);
    assert.deepEqual(codes, ['LAST_STEP']);
  });
}

test('the blocks of H and S are matched by R, whatever their lists', async () => {
  const zero = s[0].map((row) => row.map(() => [0, 0]));
  const far = [s[0], zero, zero, s[3], s[4]];
  const crystal = await readPeriodic(...folderOf({ a: csr('H', up.slice(0, 3)), b: csr('S', far) }));
  assertCrystal(crystal, [[...up.slice(0, 3), zero, zero]], far);
});

test("ABACUS's triangles of one k come through readMatrix", async () => {
  for (const complex of [false, true]) {
    for (const n of [2, 3, 7]) {
      const [matrix] = randomBlocks(n, n, { complex });
      for (const titles of [false, true])
        assertClose(fromDense(await readMatrix(scratch('any', triangle(matrix, { complex, titles })))), matrix);
    }
  }
});

const hoppings = randomBlocks(3, 5, { complex: true });

for (const kind of ['hr', 'tb']) {
  test(`Wannier90's _${kind}.dat, alone and with its _wsvec.dat`, async () => {
    const name = `si_${kind}.dat`;
    const alone = await readPeriodic(scratch(name, wannier(kind, hoppings)));
    assertCrystal(alone, [hoppings], undefined, 1);
    assert.deepEqual([alone.origin.wsvec, alone.cell?.flat()], [false, kind === 'tb' ? CELL : undefined]);

    const halves = [1, 2].map((r) => hoppings[r].map((row) => row.map(([re, im]) => [re / 2, im / 2])));
    const shared = blochSum([hoppings[0], ...halves, ...hoppings.slice(3), ...halves], K, 1, [
      ...OFFSETS,
      [-2, 0, 0],
      [2, 0, 0],
    ]);
    const beside = folderOf({ [name]: wannier(kind, hoppings), 'si_wsvec.dat.gz': zlib.gzipSync(wsvec(3)) });
    for (const files of [beside.slice(0, 1), folderOf({ a: wannier(kind, hoppings), b: wsvec(3) })]) {
      const crystal = await readPeriodic(...files);
      assertClose(elementsOf(crystal.at(K)).h, shared);
      assert.equal(crystal.origin.wsvec, true);
    }

    const applied = wsvec(3, 'use_ws_distance=.true. and write_ndegen_applied=.true.');
    const [first] = folderOf({ [name]: wannier(kind, hoppings), 'si_wsvec.dat': applied });
    assertCrystal(await readPeriodic(first), [hoppings], undefined, 1);
  });
}

test('text survives being saved another way', async () => {
  const ways = [
    (text) => `\ufeff${text.replaceAll('\n', '\r\n')}`,
    (text) => text.replaceAll('\n', '\r'),
    (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
    (text) => text.replace(/(?<=\d)e(?=[+-]\d)/gi, 'D').trimEnd(),
    (text) => text.replace(/(?<=\d)e([+-])(\d)\b/g, '$100$2'),
    (text) => text.replace(/(?<=\.\d+(?:e[+-]\d+)?) +-/g, '-'),
    (text) => `${text.replace(/ +/g, '\t')}\n\n`,
  ];
  for (const save of ways) {
    for (const kind of ['hr', 'tb'])
      assertCrystal(await readPeriodic(scratch('any', save(wannier(kind, hoppings)))), [hoppings], undefined, 1);
    for (const commented of [false, true]) {
      const files = folderOf({ a: save(csr('H', up, { commented })), b: save(csr('S', s, { commented })) });
      assertCrystal(await readPeriodic(...files), [up], s);
    }
  }
});

test("Wannier90's first line may be blank or numbers, and its lines may break anywhere", async () => {
  const [, ...lines] = wannier('hr', hoppings).split('\n');
  const reflowed = [...lines.slice(0, 4), lines.slice(4).join(' ')];
  for (const text of [
    ['', ...lines],
    ['1 2 3', ...lines],
    ['title', ...reflowed],
  ])
    assertCrystal(await readPeriodic(scratch('any', text.join('\n'))), [hoppings], undefined, 1);
});
