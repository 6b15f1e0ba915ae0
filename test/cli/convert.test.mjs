import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { denseNpy, FORMATS, lowerTriangle, matlab, pexsi } from '../io/encoders.mjs';
import { readFile, real, scipy, withoutNegativeZeros } from '../io/reading.mjs';
import { resolvent, scratch } from '../support/files.mjs';
import { mirrored, randomMatrix } from '../support/models.mjs';

const [python, withScipy] = scipy();
const H = withoutNegativeZeros(mirrored(randomMatrix(5, 5, { complex: true, density: 0.7 }), () => 9));

function runPython(source, ...args) {
  const imports = 'import json, sys, numpy as np, scipy.io as io, scipy.sparse as sp\n';
  return JSON.parse(execFileSync(python, ['-c', imports + source, ...args], { encoding: 'utf8' }));
}

test('SciPy reads back exactly what convert writes', withScipy, () => {
  const extremes = real([
    [5e-324, 1.7e308, 1 / 3],
    [0, 0, 0],
  ]);
  const inputs = [
    [H, pexsi],
    [randomMatrix(4, 7, { complex: true }), denseNpy],
    [extremes, FORMATS['Matrix Market']],
  ];
  const cases = inputs.flatMap(([a, encode]) =>
    ['.mtx', '.mtx.gz', '.npz', '.npy'].map((extension) => {
      const file = scratch(`out${extension}`);
      const { status, json } = resolvent('convert', scratch('in', encode(a)), file, '--json');
      assert.deepEqual([status, json.method, json.rows, json.cols], [0, 'convert', a.length, a[0].length]);
      return { a, file };
    }),
  );
  const source = `
def load(name):
    a = {'npz': sp.load_npz, 'npy': np.load}.get(name[-3:], io.mmread)(name)
    return [[[z.real, z.imag] for z in row] for row in (a.toarray() if sp.issparse(a) else a).astype(complex).tolist()]
print(json.dumps([load(name) for name in sys.argv[1:]]))`;
  const loaded = runPython(source, ...cases.map(({ file }) => file));
  for (const [k, { a, file }] of cases.entries()) assert.deepEqual(withoutNegativeZeros(loaded[k]), a, file);
});

test('what SciPy and NumPy write is read exactly', withScipy, async () => {
  const source = `
import os
os.chdir(sys.argv[1])
files = {}
def save(name, a, write):
    write(name)
    files[name] = [[[z.real, z.imag] for z in row] for row in a.astype(complex).tolist()]
r = np.random.RandomState(1).randn(4, 6)
r[abs(r) < 0.5] = 0
for kind, a in (('real', r), ('complex', r + 1j * r[::-1]), ('single', r.astype('f4')), ('int', (9 * r).astype('i8'))):
    for layout in ('csr', 'csc', 'coo'):
        for packed in (False, True):
            save(f'{kind}-{layout}-{packed}.npz', a, lambda n: sp.save_npz(n, sp.coo_matrix(a).asformat(layout), packed))
    for packed in (False, True):
        save(f'{kind}-{packed}.mat', a, lambda n: io.savemat(n, {'a': a, 'note': 'x', 'n': 4}, do_compression=packed))
        if kind in ('real', 'complex'):
            problem = {'Problem': {'notes': np.array(['a', 1], object), 'A': sp.csc_matrix(a), 'b': a}}
            save(f'{kind}-problem-{packed}.mat', a, lambda n: io.savemat(n, problem, do_compression=packed))
    save(f'{kind}-savez.npz', a, lambda n: np.savez_compressed(n, a))
    save(f'{kind}.txt', a, lambda n: np.savetxt(n, a, header='a note'))
    save(f'{kind}.csv', a, lambda n: np.savetxt(n, a, delimiter=','))
save('real.rua', r[:, :4], lambda n: io.hb_write(n, sp.csc_matrix(r[:, :4])))
save('real.mtx', r, lambda n: io.mmwrite(n, sp.coo_matrix(r), precision=17))
for k, dtype in enumerate('? i1 u1 <i2 >u2 >i4 <u4 >i8 <u8 <f2 >f4 >f8 >c8 <c16'.split()):
    a = (abs(9 * r) if 'u' in dtype else 9 * r).astype(dtype)
    for order in 'CF':
        save(f'{k}{order}.npy', a, lambda n: np.save(n, np.asarray(a, order=order)))
print(json.dumps(files))`;
  const folder = path.dirname(scratch('x'));
  const files = Object.entries(runPython(source, folder));
  assert.equal(files.length, 78);
  for (const [name, a] of files)
    assert.deepEqual(await readFile(path.join(folder, name)), withoutNegativeZeros(a), name);
});

test('one triangle is described by info, kept by convert, and mirrored with --hermitian or by a solve', async () => {
  const [input, output] = [scratch('H.csc', pexsi(lowerTriangle(H))), scratch('H.mtx')];
  assert.equal(resolvent('info', input, '--json').json.triangle, 'lower');
  assert.match(resolvent('convert', input, output).stderr, /only the lower triangle.*--hermitian/);
  assert.deepEqual(await readFile(output), lowerTriangle(H));
  assert.equal(resolvent('convert', input, output, '--hermitian').status, 0);
  assert.deepEqual(await readFile(output), H);
  const solved = resolvent('solve', input, '--rhs', scratch('b', '1\n'.repeat(5)), '--shifts', scratch('z', '0 1'));
  assert.equal(solved.status, 0);
  assert.match(solved.stderr, /warning: Only the lower triangle of H is stored. It is mirrored/);
});

test('FILE:VARIABLE names a matrix in any argument', async () => {
  const [b, z] = [randomMatrix(5, 2), [[[0, 1]], [[0, 2]], [[0, 3]]]];
  const [file, output] = [scratch('all.mat', matlab({ H: { sparse: H }, b, z })), scratch('b.npy')];
  const { json } = resolvent('solve', `${file}:H`, '--rhs', `${file}:b`, '--shifts', `${file}:z`, '--json');
  assert.deepEqual([json.n, json.rightHandSides, json.shifts], [5, 2, 3]);
  resolvent('convert', `${file}:b`, output);
  assert.deepEqual(await readFile(output), b);
  assert.equal(resolvent('info', scratch('at 12:30', pexsi(H)), '--json').json.rows, 5);
});

test('convert refuses bad input with status 2, and loses nothing', () => {
  const content = FORMATS['dense .npz'](randomMatrix(3, 3));
  const input = scratch('a.npz', content);
  const beside = (name) => path.join(path.dirname(input), name);
  for (const [args, message] of [
    [[input, input], /also an input/],
    [[`${input}:arr_0`, input], /also an input/],
    [[input, beside('a.mat')], /ending in .mtx, .npz, .npy/],
    [[input, beside('b.mtx'), '--hermitian'], /is not Hermitian/],
    [[scratch('cut', content.subarray(0, 100)), beside('b.mtx')], /cut off/],
  ]) {
    const { status, stderr } = resolvent('convert', ...args);
    assert.match(stderr, message);
    assert.deepEqual([status, fs.readdirSync(path.dirname(input)), fs.readFileSync(input)], [2, ['a.npz'], content]);
  }
});
