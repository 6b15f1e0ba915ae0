import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import { factorize, Pencil, readMatrix, writeMatrix } from 'resolvent';
import { adjoint, assertClose, combine, identity, solve, toDense } from '../support/dense.mjs';
import { data, scratch, withData } from '../support/files.mjs';
import { grid, mirrored, randomMatrix, sparse } from '../support/models.mjs';
import {
  denseNpy,
  elsi,
  FORMATS,
  harwellBoeing,
  lowerTriangle,
  matlab,
  npy,
  npzMembers,
  pack,
  petsc,
  pexsi,
  UNFLAGGED,
  zip,
} from './encoders.mjs';
import { assertRefused, read, readFile, real, withoutNegativeZeros, withWarnings } from './reading.mjs';

const hermitian = (complex) => withoutNegativeZeros(mirrored(randomMatrix(6, 6, { complex, density: 0.6 }), () => 9));
const A = real([
  [1, 0, 2],
  [0, 3, 0],
  [4, 0, 5],
]);
const VECTOR = real([[1], [2], [3]]);

for (const [name, encode] of Object.entries(FORMATS)) {
  test(`reads ${name}, real and complex`, async () => {
    for (const complex of [false, true]) {
      const a = randomMatrix(6, 6, { complex, density: 0.6 });
      assert.deepEqual(await read(encode(a)), a);
    }
  });
}

test('a Hermitian job mirrors one triangle from a format with no symmetry flag, and says so', async () => {
  const b = randomMatrix(6, 1);
  for (const [name, encode] of Object.entries(UNFLAGGED)) {
    for (const a of [hermitian(false), hermitian(true)]) {
      for (const triangle of [lowerTriangle(a), adjoint(lowerTriangle(a))]) {
        const matrix = await readMatrix(scratch('matrix', encode(triangle)));
        const [pencil, warnings] = await withWarnings(() => new Pencil(matrix));
        assert.deepEqual(warnings, ['MIRRORED'], name);
        const shifted = combine(a, [0, -1], identity(6));
        assertClose(await (await pencil.factor({ re: 0, im: 1 })).solve(toDense(b)), solve(shifted, b));
        const [cholesky] = await withWarnings(() => factorize(matrix, { method: 'cholesky' }));
        assertClose(await cholesky.solve(toDense(b)), solve(a, b));
        assertClose(await (await factorize(matrix)).solve(toDense(b)), solve(triangle, b));
      }
    }
  }
});

test('a triangle is not mirrored against its file, nor with a diagonal that is not real', async () => {
  const triangle = lowerTriangle(hermitian(true));
  const flagged = await Promise.all(
    ['Matrix Market', 'Harwell-Boeing'].map((name) => readMatrix(scratch('matrix', FORMATS[name](triangle)))),
  );
  for (const matrix of [...flagged, sparse(triangle)]) {
    assert.throws(() => new Pencil(matrix), { code: 'NOT_HERMITIAN', message: /Only one triangle/ });
  }
  const spoiled = await readMatrix(scratch('matrix', pexsi(triangle.with(2, triangle[2].with(2, [9, 1])))));
  const [pencil] = await withWarnings(() => new Pencil(spoiled));
  await assert.rejects(pencil.factor(0), { code: 'NOT_HERMITIAN', message: /diagonal entry \(2, 2\)/ });
});

test('Harwell-Boeing: each symmetry, patterns, scale factors and right-hand sides', async () => {
  const h = hermitian(true);
  assert.deepEqual(await read(harwellBoeing(lowerTriangle(h), 'H')), h);
  const symmetric = mirrored(h, () => 0, false);
  assert.deepEqual(await read(harwellBoeing(lowerTriangle(symmetric), 'S')), symmetric);
  assert.deepEqual(
    await read(
      harwellBoeing(
        real([
          [0, 0],
          [2, 0],
        ]),
        'Z',
      ),
    ),
    real([
      [0, -2],
      [2, 0],
    ]),
  );
  assert.deepEqual(await withWarnings(() => read(harwellBoeing(h, 'S'))), [h, ['BOTH_TRIANGLES']]);
  assert.deepEqual(
    await read('\n 2 1 1 0\npsa 2 2 2 0\n(3I2) (2I2)\n 1 3 3\n 1 2\n'),
    real([
      [1, 1],
      [1, 0],
    ]),
  );
  const withRhs =
    'T\n 4 1 1 1 1\nRRA 1 2 2 0\n(3I2) (2I2) (1P2E9.2) (1F4.1)\nF 1 0\n 1 2 3\n 1 1\n     15.0 0.25E 01\n 7.0\n';
  assert.deepEqual(await read(withRhs), real([[1.5, 2.5]]));
});

test('a variable can be named, and is asked for where there are several', async () => {
  const mat = matlab({ H: { sparse: A }, run: { aux: { b: VECTOR } } }, { compress: true });
  const npz = zip({ 'H.npy': denseNpy(A), 'b.npy': denseNpy(VECTOR) });
  const objects = Buffer.concat([petsc(A, { scalar: '>f4' }), petsc(VECTOR)]);
  for (const [content, first, second] of [
    [mat, 'H', 'run.aux.b'],
    [npz, 'H', 'b'],
    [objects, '1', '2'],
  ]) {
    assert.deepEqual(
      [await read(content, { variable: first }), await read(content, { variable: second })],
      [A, VECTOR],
    );
    await assertRefused([
      [content, new RegExp(`no matrix named "S", only "${first}", "${second}"`), { variable: 'S' }],
    ]);
  }
  assert.deepEqual(await withWarnings(() => read(objects)), [A, ['MORE_IN_FILE']]);
  await assertRefused([
    [mat, /several matrices: "H", "run.aux.b"; choose one/],
    [npz, /several matrices: "H", "b"/],
    [elsi(A), /only .mat, .npz and PETSc/, { variable: 'H' }],
    [matlab({ note: 'text' }), /no matrix of numbers/],
  ]);
});

const patched = (bytes, at, patch) => Buffer.concat([bytes.subarray(0, at), patch, bytes.subarray(at + patch.length)]);
const withMember = (name, list) =>
  zip({ ...npzMembers(A), [name]: npy('<i8', 'False', `(${list.length},)`, pack('<i8', list)) });

test('damaged files are refused, with the cause', async () => {
  const [stored, compressed] = [zip(npzMembers(A), { deflate: false }), matlab({ H: A }, { compress: true })];
  await assertRefused([
    [elsi(A).subarray(0, -3), /ends after 37 of the 40 bytes of the values/],
    [patched(elsi(A), 152, pack('<i4', [4])), /expected 1 to 3 for row index number 1, found 4/],
    [patched(elsi(A), 172, pack('<f8', [Number.NaN])), /value number 1 is NaN/],
    [pexsi(A).subarray(0, -8), /96 bytes if real and 136 if complex, but this one has 88/],
    [petsc(A).subarray(0, -3), /cut off or damaged/],
    [withMember('indptr.npy', [0, 3, 2, 5]), /expected 3 to 5 for row start number 3, found 2/],
    [withMember('indptr.npy', [0, 2, 3, 4]), /expected 5 for row start number 4/],
    [withMember('indices.npy', [0, 2, 1, 0, -1]), /column index number 5, found -1/],
    [withMember('indices.npy', [0]), /expected 5 integers in its array "indices"/],
    [zip({ ...npzMembers(A), 'format.npy': npy('|S3', 'False', '()', Buffer.from('dia')) }), /"dia"; save A.tocsr/],
    [patched(stored, stored.indexOf(pack('<f8', [3])), pack('<f8', [7])), /data.npy in it is damaged/],
    [stored.subarray(0, -30), /may be cut off/],
    [zip({ 'sheet1.xml': Buffer.from('<a/>') }), /save a spreadsheet as CSV/],
    [patched(compressed, compressed.length - 2, Buffer.from('??')), /zlib stream is cut off or damaged/],
    [matlab({ H: A }).subarray(0, -8), /ends after .* a MATLAB variable/],
    [Buffer.from('MATLAB 7.3 MAT-file'.padEnd(600, '\0')), /save it with '-v7'/],
    [harwellBoeing(A).replace(/.*\n$/, ''), /line 7: the file ends after 3 of the 5 numbers of the values/],
    [harwellBoeing(A).slice(0, -12), /line 8: .*cut off/],
    [harwellBoeing(A).replace('RUA', 'RUE'), /unassembled/],
    [harwellBoeing(A).replace('7I5', '7A5'), /line 4: expected 3 Fortran formats/],
    [npy('<f16', 'False', '(1,)', Buffer.alloc(16)), /128-bit numbers/],
  ]);
});

test('sizes that a header or a compressed stream claims are checked before anything is allocated', async () => {
  await assertRefused([
    [patched(elsi(A), 24, pack('<i8', [2e8])), /exceeds the limit of 100000000 rows/],
    [patched(elsi(A), 40, pack('<i8', [3e9])), /exceed the limit of 2000000000/],
    [patched(elsi(A), 40, pack('<i8', [-5])), /header is damaged/],
    [withMember('shape.npy', [3, 1e12]), /exceeds the limit/],
    [npy('<f8', 'False', '(90000, 90000)', Buffer.alloc(8)), /exceed the limit/],
    [patched(matlab({ H: A }), 160, pack('<i4', [1e5, 1e5])), /exceed the limit/],
    [harwellBoeing(A).replace(/ {10} {3}5/, '9'.repeat(11).padStart(14)), /line 3: .* exceed the limit/],
  ]);
  // Each is a few kilobytes that unpack to far more than is allowed.
  const zeros = npy('<f8', 'False', '(2000, 1000)', Buffer.alloc(16e6));
  const padded = Buffer.concat([matlab({ H: A }), Buffer.alloc(16e6)]);
  for (const content of [
    gzipSync(zeros),
    zip({ 'a.npy': zeros }),
    gzipSync(padded),
    gzipSync('0 0 0 0\n'.repeat(1e6)),
  ]) {
    await assert.rejects(read(content, { memoryLimit: 4e6 }), {
      code: 'OUT_OF_MEMORY',
      message: /Cannot read .* would take/,
    });
  }
});

test('files of several chunks can be read from a pipe, and the read can be aborted', async () => {
  const [{ matrix }, file, pipe] = [grid([250, 200], { complex: true }), scratch('a.npz'), scratch('pipe')];
  await writeMatrix(file, matrix);
  execFileSync('mkfifo', [pipe]);
  const [piped] = await Promise.all([readMatrix(pipe), fs.promises.writeFile(pipe, fs.readFileSync(file))]);
  assert.deepEqual(piped.toCsc(), matrix.toCsc());
  const controller = new AbortController();
  await assert.rejects(readMatrix(file, { signal: controller.signal, onProgress: () => controller.abort() }), {
    name: 'AbortError',
  });
});

test('samples that hold the same matrix in two forms agree', withData, async () => {
  const sample = async (name) => (await withWarnings(() => readFile(data(name))))[0];
  for (const [first, second] of [
    ['formats/harwell-boeing/bcsstk01.rb', 'formats/harwell-boeing/bcsstk01.rsa'],
    ['formats/petsc/spd-real-int32-float32', 'formats/petsc/spd-real-int64-float64'],
    ['formats/npz/csc_py2.npz', 'formats/npz/csc_py3.npz'],
    ['elsi/H_real.csc', 'elsi/H_real_int4.csc'],
  ]) {
    assert.deepEqual(await sample(first), await sample(second), first);
  }
  assert.deepEqual(
    await sample('formats/pexsi/lap2d_seq.csc'),
    lowerTriangle(await sample('formats/pexsi/lap2d_par.csc')),
  );
  assertClose(toDense(await sample('parsec/Si2.mtx')), lowerTriangle(await sample('parsec/Si2.mat')), 1e-15);
});

test('the other samples have their published sizes', withData, async () => {
  for (const [name, ...expected] of [
    ['formats/harwell-boeing/arc130.rua', 130, 1282, 'float64', false],
    ['formats/harwell-boeing/can_24.psa', 24, 160, 'float64', true],
    ['formats/harwell-boeing/west0479.rb', 479, 1910, 'float64', false],
    ['formats/harwell-boeing/young3c.csa', 841, 3988, 'complex128', false],
    ['formats/petsc/bfw62a.petsc', 62, 450, 'float64', false],
    ['formats/petsc/hpd-complex-int32-float64', 12, 46, 'complex128', true],
    ['feast/system2.mtx', 600, 2988, 'complex128', true],
    ['elsi/H_cmplx.csc', 288, 54234, 'complex128', true],
    ['parsec/Andrews.mat', 60000, 760154, 'float64', true],
  ]) {
    const [{ rows, nnz, dtype, hermitian: isHermitian }] = await withWarnings(() => readMatrix(data(name)));
    assert.deepEqual([rows, nnz, dtype, isHermitian], expected, name);
  }
});
