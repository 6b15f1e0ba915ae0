// What the programs that write these formats do, beyond their specifications.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { withWarnings } from '../support/files.mjs';
import { mirrored, randomMatrix } from '../support/models.mjs';
import { elsi, lowerTriangle, pack, pexsi } from './encoders.mjs';
import { assertRefused, read, real, withoutNegativeZeros } from './reading.mjs';

const hermitian = (n, complex) =>
  withoutNegativeZeros(mirrored(randomMatrix(n, n, { complex, density: 0.6 }), () => 9));
const overwritten = (old, fresh) => Buffer.concat([fresh, old.subarray(fresh.length)]);

test('ELSI and PEXSI files that were written over longer ones', async () => {
  for (const encode of [elsi, pexsi]) {
    for (const complex of [false, true]) {
      const a = hermitian(6, complex);
      for (const tail of [1, 8, 24, 1000]) {
        assert.deepEqual(await read(Buffer.concat([encode(a), Buffer.alloc(tail)])), a);
      }
      for (const n of [7, 9, 20]) assert.deepEqual(await read(overwritten(encode(hermitian(n, true)), encode(a))), a);
    }
  }
});

test('a PEXSI file of neither size is refused where its values are in doubt, or complex and cut off', async () => {
  const triangle = lowerTriangle(hermitian(6, false));
  const padded = Buffer.concat([pexsi(triangle), Buffer.alloc(8)]);
  const { result, codes } = await withWarnings(() => read(padded));
  assert.deepEqual([result, codes], [triangle, ['TRAILING_BYTES']]);
  const shifted = hermitian(6, true).map((row, i) => row.with(i, [9, 1]));
  await assertRefused([
    [Buffer.concat([pexsi(lowerTriangle(shifted)), Buffer.alloc(8)]), /values do not tell/],
    [pexsi(hermitian(6, true)).subarray(0, -8), /complex, so it is cut off/],
    [pexsi(lowerTriangle(hermitian(6, true))).subarray(0, -24), /complex, so it is cut off/],
  ]);
});

const DIAGONAL = real([
  [1.5, 0, 0],
  [0, -2, 0],
  [0, 0, 3],
]);

test('Harwell-Boeing formats with skipped columns and groups', async () => {
  for (const [format, values] of [
    ['(4(1X,E9.2))', '  1.50E+00 -2.00E+00  3.00E+00'],
    ['(1X,3F4.1)', '  1.5-2.0 3.0'],
    ['(2(2X,1P,D8.1))', '   1.5D+00  -2.0D+00\n   3.0D+00'],
    ['(1P,2(F5.1,1X))', ' 15.0 -20.0\n 30.0'],
    ['(F3.1,2F4.1)', '1.5-2.0 3.0'],
  ]) {
    const text = `Title\n3 1 1 1\nRUA 3 3 3 0\n(4(1X,I1)) (1X,3I1) ${format}\n 1 2 3 4\n 123\n${values}\n`;
    assert.deepEqual(await read(text), DIAGONAL, format);
  }
  await assertRefused([['T\n3 1 1 1\nRUA 1 1 1 0\n(2I2) (1I2) (9999(9999(9I9)))\n1 2\n1\n1\n', /Fortran formats/]]);
});

test("MATLAB's logical sparse matrices, whose bytes are tagged as doubles", async () => {
  const element = (type, bytes) =>
    Buffer.concat([pack('<i4', [type, bytes.length]), bytes], 8 + 8 * Math.ceil(bytes.length / 8));
  for (const [n, room] of [
    [3, 3],
    [8, 8],
    [1, 8],
  ]) {
    const upTo = (length) => Array.from({ length }, (_, k) => k);
    const parts = [
      element(6, pack('<i4', [0x205, room])),
      element(5, pack('<i4', [n, n])),
      element(1, Buffer.from('L')),
      element(5, pack('<i4', upTo(room))),
      element(5, pack('<i4', upTo(n + 1))),
      element(9, Buffer.alloc(room, 1)),
    ];
    const header = Buffer.from(`${'MATLAB 5.0 MAT-file'.padEnd(124)}\x00\x01IM`);
    const identity = real(upTo(n).map((i) => upTo(n).map((j) => Number(i === j))));
    assert.deepEqual(await read(Buffer.concat([header, element(14, Buffer.concat(parts))])), identity);
  }
});

test("SciPy's Matrix Market of unsigned integers", async () => {
  assert.deepEqual(await read('%%MatrixMarket matrix array unsigned-integer general\n1 2\n3\n4\n'), real([[3, 4]]));
});
