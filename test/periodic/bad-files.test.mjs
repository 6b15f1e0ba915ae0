import assert from 'node:assert/strict';
import { test } from 'node:test';
import zlib from 'node:zlib';
import { readMatrix, readPeriodic } from '../../dist/index.js';
import { scratch, withWarnings } from '../support/files.mjs';
import { folderOf } from './folder.mjs';
import {
  BOHR,
  CELL,
  csr,
  fortran,
  randomBlocks,
  randomOverlap,
  siesta,
  triangle,
  wannier,
  withSpin,
  wsvec,
} from './writers.mjs';

const cell = CELL.map((length) => length * BOHR);
const [h, s] = [randomBlocks(2, 1), randomOverlap(2, 2)];

/** The error names the file `culprit`, which is the first unless given. The first `named` files are passed. */
async function assertRefused(files, cause, { culprit = 0, named = 2, code = 'BAD_FILE', options = {} } = {}) {
  const paths = folderOf(files);
  await assert.rejects(
    readPeriodic(paths[0], paths.slice(0, named)[1], options),
    (error) => {
      assert.equal(error.code, code, error.stack);
      assert.match(error.message, cause);
      assert.ok(error.message.includes(paths[culprit]), error.message);
      return true;
    },
    String(cause),
  );
}

/** With number `at` of record `record` replaced. */
function spoiled(kind, record, at, value) {
  const records = siesta(kind, [h], s);
  records.at(record)[0][1][at] = value;
  return fortran(records);
}

test('a file that is cut off says so', async () => {
  const cuts = (content) =>
    [0.35, 0.6, 0.8]
      .map((share) => Math.floor(share * content.length))
      .concat(content.length - 3)
      .map((end) => content.slice(0, end));
  for (const kind of ['TSHS', 0, 1, 2]) {
    const bytes = fortran(siesta(kind, [h], s));
    for (const a of [...cuts(bytes), ...cuts(zlib.gzipSync(bytes)), ...cuts(bytes).map((cut) => zlib.gzipSync(cut))])
      await assertRefused({ a }, /cut off/, { options: { cell } });
  }
  for (const kind of ['hr', 'tb']) for (const a of cuts(wannier(kind, h))) await assertRefused({ a }, /cut off/);
  for (const b of cuts(wsvec(2)))
    await assertRefused({ a_hr: wannier('hr', h), 'a_wsvec.dat': b }, /cut off/, { culprit: 1, named: 1 });
  for (const commented of [false, true]) {
    const [a, b] = [csr('H', h, { commented }), csr('S', s, { commented })];
    for (const cut of cuts(a)) await assertRefused({ a: cut, b }, /cut off/);
    for (const cut of cuts(b)) await assertRefused({ a, b: cut }, /cut off/, { culprit: 1 });
  }
  const whole = triangle(randomBlocks(6, 1, { complex: true })[0], { complex: true });
  for (const cut of cuts(whole)) await assert.rejects(readMatrix(scratch('k', cut)), /k: .*cut off/);
  const open = scratch('k', triangle(h[0]).slice(0, -5));
  assert.deepEqual((await withWarnings(() => readMatrix(open))).codes, ['CUT_OFF']);
  await assertRefused({ a: '' }, /empty/);
});

test('a record of the wrong length is named', async () => {
  const records = siesta('TSHS', [h], s);
  records.at(-2)[0][1].pop();
  await assertRefused(
    { a: fortran(records) },
    /record of H for orbital 2, at byte \d+, has a wrong length: 72 bytes where 80/,
  );
  const bytes = fortran(siesta(1, [h], s));
  await assertRefused(
    { a: Buffer.concat([bytes.subarray(0, -4), Buffer.of(1, 0, 0, 0)]) },
    /length 80 and closes with 1/,
  );
  const polarised = siesta(1, [h, h], s);
  polarised[2][0][1][2] = 1;
  await assertRefused({ a: fortran(polarised) }, /goes on after/);
});

test('a version or a variant that is not known is refused', async () => {
  await assertRefused({ a: spoiled('TSHS', 0, 0, 2) }, /TSHS of version 2/);
  await assertRefused({ a: spoiled(1, 0, 0, 3) }, /HSX of version 3/);
  await assertRefused({ a: fortran(siesta('TSHS', [h], s).slice(1)) }, /TSHS without a version/);
  await assertRefused({ a: spoiled('TSHS', 1, 3, 16) }, /16 spin components/);
  await assertRefused({ a: spoiled('TSHS', 4, 2, 1) }, /overlap alone/);
  await assertRefused({ a: '%%MatrixMarket matrix array real general\n1 1\n1\n' }, /is not SIESTA's TSHS or HSX/);
});

test('a count in a header allocates no more than the file holds', async () => {
  const options = { memoryLimit: 1e6 };
  await assertRefused({ a: spoiled(1, 2, 1, 99_999_999) }, /wrong length/, { options });
  await assertRefused({ a: spoiled(1, 7, 0, 2 ** 31 - 1) }, /wrong length/, { options });
  await assertRefused({ a: spoiled('TSHS', 1, 0, -5) }, /claims -5 atoms/, { options });
  await assertRefused({ a: wannier('hr', h).replace(/ 2\n/, ' 99999\n') }, /cut off/, { options });
  await assertRefused({ a: csr('H', h).replace('H(R): 2', 'H(R): 99999999'), b: csr('S', s) }, /cut off/, { options });
  await assertRefused({ a: 'Matrix Dimension of H(R): 99999999\nMatrix number of H(R): 1\n0 0 0 0\n' }, /no entries/, {
    options,
  });
});

test('numbers that cannot be are refused', async () => {
  await assertRefused({ a: spoiled(1, -1, 0, NaN) }, /of S is NaN/);
  await assertRefused({ a: spoiled(1, 8, 0, 11) }, /index 11, which is not from 1 to 10/);
  await assertRefused({ a: spoiled(1, 10, 0, 1e308) }, /overflow/);
  await assertRefused({ a: spoiled(1, 10, 0, 9) }, /H is not Hermitian/, { code: 'NOT_HERMITIAN' });
  await assertRefused(
    { a: wannier('hr', h).replace(/.{12}\n$/, '************\n') },
    /line 24: expected a finite number/,
  );
  await assertRefused({ a: wannier('hr', h).replace('    0    2    1', '    0    1    1') }, /line 6: .* listed twice/);
  await assertRefused(
    { a: csr('H', h).replace(' 0 1 0 1', ' 0 1 0 2'), b: csr('S', s) },
    /line 7: .* 0 to 1 for a column/,
  );
  await assertRefused(
    { a: csr('H', h).replace('H(R): 6', 'H(R): 5'), b: csr('S', s) },
    /no more numbers than the header/,
  );
});

test('a missing S, spin or cell is asked for', async () => {
  const [a, b] = [csr('H', h), csr('S', s)];
  await assertRefused({ a }, /S is missing/);
  await assertRefused({ b, a }, /holds S\(R\) where H\(R\) is expected/);
  await assertRefused({ a, again: a }, /holds H\(R\) where S\(R\) is expected/, { culprit: 1 });
  await assertRefused(
    { 'hrs1_nao.csr': csr('H', h, { commented: true, spin: [1, 2] }), b },
    /other is missing: expected .*hrs2_nao/,
  );
  await assertRefused({ a: fortran(siesta(1, [h], s)), b }, /holds S too/);
  await assertRefused({ a: wannier('hr', h), b }, /not a _wsvec.dat/, { culprit: 1 });
  await assertRefused({ a: wsvec(2) }, /name the _hr.dat/);
  const old = fortran(siesta(0, [h], s));
  await assertRefused({ old }, /does not hold the cell/);
  await assertRefused({ old }, /cell given does not fit/, { options: { cell: CELL } });
  await assertRefused({ a: fortran(siesta(1, [h], s)) }, /cell of its own/, { options: { cell: CELL } });
});

test('files from different runs are refused', async () => {
  const a = csr('H', h);
  const fading = (blocks) =>
    blocks.map((block, r) => (r === 1 || r === 2 ? block.map((row) => row.map(([re]) => [re * 1e-8, 0])) : block));
  const commented = (label, blocks, scale) => csr(label, blocks, { commented: true, scale });
  for (const [first, b, cause] of [
    [a, csr('S', randomOverlap(3, 1)), /2 and 3 orbitals/],
    [a, csr('S', withSpin(randomOverlap(1, 1)), { complex: true }), /one holds spinors/],
    [a, csr('S', s, { step: 4 }), /steps 0 and 4/],
    [commented('H', h, 2), commented('S', s, 2.1), /cells differ/],
    [commented('H', h), commented('S', s).replace('0.25 0.25', '0.26 0.25'), /atoms differ/],
    [csr('H', fading(h).slice(0, 3)), csr('S', s), /overlap lies where H has no entry/],
    [a, csr('S', fading(s).slice(0, 3)), /where S has no block/],
  ])
    await assertRefused({ first, b }, new RegExp(`different runs: .*${cause.source}`), { culprit: 1 });
  await assertRefused({ SPIN0: a, s: csr('S', s), SPIN1: csr('H', randomBlocks(3, 1)) }, /different runs/, {
    culprit: 2,
  });
  await assertRefused({ a: wannier('hr', h), b: wsvec(3) }, /different runs/, { culprit: 1 });
});

test('readMatrix points from a periodic file to readPeriodic', async () => {
  for (const content of [
    fortran(siesta('TSHS', [h], s)),
    fortran(siesta(0, [h], s)),
    csr('H', h),
    wannier('hr', h),
    wannier('tb', h),
  ])
    await assert.rejects(readMatrix(scratch('any', content)), {
      code: 'BAD_FILE',
      message: /describes a crystal.*readPeriodic/,
    });
});
