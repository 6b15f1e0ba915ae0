import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import { readMatrix, writeMatrix } from 'resolvent';
import { toDense } from '../support/dense.mjs';
import { data, scratch, withData } from '../support/files.mjs';
import { grid, mirrored, randomMatrix, sparse } from '../support/models.mjs';
import { npy } from './encoders.mjs';
import { assertRefused, read, readFile, real, withoutNegativeZeros } from './reading.mjs';

const CLEAN = '%%MatrixMarket matrix coordinate real symmetric\n3 3 4\n1 1 1.5\n2 1 -2\n2 2 1e-103\n3 3 0.1\n';
const EXPECTED = real([
  [1.5, -2, 0],
  [-2, 1e-103, 0],
  [0, 0, 0.1],
]);

for (const [name, content] of Object.entries({
  clean: CLEAN,
  'blank lines and comments': CLEAN.replaceAll('\n', '\n\n % note\n'),
  'any case in the banner': CLEAN.toUpperCase(),
  '25-digit numbers': CLEAN.replace('0.1', '0.1000000000000000055511151'),
  'Fortran exponents': CLEAN.replace('1.5', '+0.15D+01').replace('1e-103', '1.0-103'),
  'the upper triangle': CLEAN.replace('2 1 -2', '1 2 -2'),
  CRLF: CLEAN.replaceAll('\n', '\r\n'),
  'CR alone': CLEAN.replaceAll('\n', '\r'),
  'tabs, and no final newline': CLEAN.replaceAll(' ', '\t').trimEnd(),
  'a byte-order mark': `\ufeff${CLEAN}`,
  'UTF-16': Buffer.from(`\ufeff${CLEAN}`, 'utf16le'),
  gzip: gzipSync(CLEAN),
  'an array': '%%MatrixMarket matrix array real symmetric\n3 3\n1.5\n-2\n0\n1e-103\n0\n0.1\n',
  'a text table': '# a comment\n1.5, -2, 0\n-2 1d-103 0\n\n0\t0\t.1',
})) {
  test(`reads ${name}`, async () => assert.deepEqual(await read(content), EXPECTED));
}

const bytesOf = (array) => Buffer.from(array.buffer);

test('reads .npy in either order, byte order and the usual types', async () => {
  const expected = real([
    [1, 2, 3],
    [4, 5, 6],
  ]);
  assert.deepEqual(await read(npy('<f8', 'False', '(2, 3)', bytesOf(Float64Array.of(1, 2, 3, 4, 5, 6)))), expected);
  assert.deepEqual(
    await read(npy('>f4', 'True', '(2, 3)', bytesOf(Float32Array.of(1, 4, 2, 5, 3, 6)).swap32())),
    expected,
  );
  assert.deepEqual(await read(npy('<i8', 'False', '(2,)', bytesOf(BigInt64Array.of(-1n, 2n)))), real([[-1], [2]]));
  assert.deepEqual(await read(npy('<c8', 'False', '(1, 2)', bytesOf(Float32Array.of(1, 2, 3, 4)))), [
    [
      [1, 2],
      [3, 4],
    ],
  ]);
});

test('reads complex numbers as people write them', async () => {
  const rows = await read('1+2i\n(1+2j)\n(1, 2)\n1 + 2i\n1e0+20e-1I\n-i\n2.5j\n3');
  assert.deepEqual(rows.flat(), [...Array(5).fill([1, 2]), [0, -1], [0, 2.5], [3, 0]]);
});

test('bad files are refused, with the file and the line', async () => {
  const long = `%%MatrixMarket matrix array real general\n400000 1\n${randomMatrix(400000, 1)
    .map(([[x]]) => x)
    .join('\n')}`;
  await assertRefused([
    [CLEAN.replace('3 3 4', '3 3 5'), /line 6: the file ends after 4 of the 5 entries/],
    [CLEAN.replace('3 3 4', '3 3 3'), /line 6: more entries than the 3/],
    [CLEAN.replace('3 3 4', '3 3 900000000000'), /line 2: 900000000000 entries exceed the limit/],
    [CLEAN.replace('3 3 4', '3000000000 3000000000 4'), /line 2: .* exceeds the limit/],
    [CLEAN.replace('3 3 4', '3 2 4'), /must be square/],
    [CLEAN.replace('2 1 -2', '0 1 -2'), /line 4: expected an index from 1 to 3, found "0"/],
    [CLEAN.replace('-2', 'nan'), /line 4: expected a finite number, found "nan"/],
    [CLEAN.replace('-2', '1e999'), /line 4: expected a finite number/],
    [CLEAN.replace('1.5', '1,5'), /line 6: .*0\.1/],
    [CLEAN.replace('-2', '-2 7'), /line 4: expected the end of the line, found "7"/],
    [CLEAN.replace(' -2', ''), /line 4: .*found the end of the line/],
    [CLEAN.replace('3 3 0.1', '1 2 -2'), /both \(1, 2\) and \(2, 1\)/],
    [CLEAN.replace('real', 'quaternion'), /line 1: expected a banner/],
    ['%%MatrixMarket matrix array real general\n900 900\n1\n', /line 3: the file ends after 1 of/],
    [gzipSync(long).subarray(0, 2_000_000), /after line \d+: the gzip stream is cut off/],
    [gzipSync(CLEAN).subarray(0, 40), /gzip stream is cut off/],
    ['1 2\n3\n', /line 2: expected 2 entries/],
    ['', /no numbers/],
    [Buffer.alloc(100), /format is not/],
    [npy('<f8', 'False', '(4,)', Buffer.alloc(24)), /ends after 24 of the 32 bytes/],
    [npy('<f8', 'False', '(2,)', Buffer.alloc(24)), /more data follow/],
    [npy('|O', 'False', '(2,)', Buffer.alloc(16)), /expected an array of numbers/],
    [npy('<f8', 'False', '(2, 2)', bytesOf(Float64Array.of(0, Number.NaN, 0, 0))), /row 0, column 1 .* NaN/],
  ]);
  await assert.rejects(readMatrix(scratch('missing.mtx')), {
    code: 'IO',
    message: /missing.mtx: there is no such file/,
  });
  await assert.rejects(readMatrix(path.dirname(scratch('x'))), { code: 'IO', message: /folder/ });
});

for (const extension of ['.mtx', '.mtx.gz', '.npz', '.npy', '.txt']) {
  test(`${extension} gives back the same numbers`, async () => {
    const general = randomMatrix(7, 7, { complex: true, density: 0.5 });
    const extremes = real([[5e-324, 1.7e308, 1 / 3]]);
    for (const a of [general, mirrored(general), mirrored(general, () => 0, false), randomMatrix(4, 9), extremes]) {
      for (const matrix of [sparse(a), toDense(a)]) {
        const file = scratch(`a${extension}`);
        await writeMatrix(file, matrix);
        assert.deepEqual(await readFile(file), withoutNegativeZeros(a));
      }
    }
  });
}

test('a complex Hermitian matrix of several chunks is written as one triangle and read back identical', async () => {
  const [{ matrix }, file] = [grid([250, 200], { complex: true }), scratch('h.mtx')];
  await writeMatrix(file, matrix);
  assert.match(fs.readFileSync(file, 'latin1').slice(0, 80), /complex hermitian\n50000 50000 149550\n/);
  assert.deepEqual((await readMatrix(file)).toCsc().rowIndices, matrix.toCsc().rowIndices);
  assert.deepEqual(
    (await readMatrix(file)).toCsc().values.map((x) => x + 0),
    matrix.toCsc().values.map((x) => x + 0),
  );
});

test('a failed write leaves the old file, and nothing else', async () => {
  const [file, controller] = [scratch('a.mtx', 'old'), new AbortController()];
  const writing = writeMatrix(file, grid([30, 30]).matrix, { signal: controller.signal });
  controller.abort();
  await assert.rejects(writing, { name: 'AbortError' });
  assert.deepEqual([fs.readdirSync(path.dirname(file)), fs.readFileSync(file, 'utf8')], [['a.mtx'], 'old']);
  await assert.rejects(writeMatrix(scratch('a.xyz'), [1]), /ending in .mtx/);
  await assert.rejects(writeMatrix(path.join(scratch('no'), 'a.npy'), [1]), { code: 'IO' });
});

test('each Matrix Market sample reads, and each symmetric one equals its general twin', withData, async () => {
  const folder = data('formats/matrix-market');
  const files = fs.readdirSync(folder, { recursive: true }).filter((name) => name.endsWith('.mtx'));
  let twins = 0;
  for (const file of files.map((name) => path.join(folder, name))) {
    const [matrix, twin] = [await readFile(file), file.replace('.mtx', '_general.mtx')];
    if (!fs.existsSync(twin)) continue;
    assert.deepEqual(matrix, await readFile(twin), file);
    twins++;
  }
  assert.ok(twins >= 8);
});

test('each symmetry of Matrix Market gives the other triangle its sign and conjugate', async () => {
  for (const [symmetry, upper] of Object.entries({
    symmetric: [2, 3],
    'skew-symmetric': [-2, -3],
    hermitian: [2, -3],
  })) {
    const banner = (layout) => `%%MatrixMarket matrix ${layout} complex ${symmetry}\n`;
    const array = symmetry === 'skew-symmetric' ? '2 3\n' : '0 0\n2 3\n0 0\n';
    for (const text of [`${banner('coordinate')}2 2 1\n2 1 2 3\n`, `${banner('array')}2 2\n${array}`]) {
      const a = await read(text);
      assert.deepEqual([a[1][0], a[0][1]], [[2, 3], upper], text);
    }
  }
});
