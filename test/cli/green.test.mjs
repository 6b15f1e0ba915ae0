import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { curveOf, knownGreen, knownPopulations } from '../green/references.mjs';
import { assertNear, toDense } from '../support/dense.mjs';
import { resolvent, saved, scratch } from '../support/files.mjs';
import { diagonal, insulator, knownPencil, randomMatrix, range, sparse } from '../support/models.mjs';

const model = knownPencil(insulator(12, 5), { complex: true });
const files = [await saved('H.mtx', sparse(model.h)), await saved('S.mtx', sparse(model.s))];

function readNpy(path) {
  const bytes = fs.readFileSync(path);
  const start = 10 + bytes.readUInt16LE(8);
  return {
    header: bytes.toString('latin1', 10, start),
    data: new Float64Array(new Uint8Array(bytes.subarray(start)).buffer),
  };
}

test('green saves C*G(z)B by shifts, columns of C and columns of B, and prints a single element', async () => {
  const [b, c] = [randomMatrix(12, 2), randomMatrix(12, 3, { complex: true, seed: 2 })];
  const shifts = [
    { re: 0.3, im: 0.01 },
    { re: -4, im: 0 },
    { re: 1, im: -1 },
  ];
  const [list, out] = [scratch('z.txt', '0.3 0.01\n-4 0\n1 -1\n'), scratch('G.npy')];
  const vectors = ['--vector', await saved('B.npy', toDense(b)), '--left', await saved('C.npy', toDense(c))];
  const { json } = resolvent('green', ...files, ...vectors, '--shifts', list, '--out', out, '--json');
  const { header, data } = readNpy(out);
  assert.match(header, /'<c16'.*'fortran_order': False.*\(3, 3, 2,?\)/);
  assertNear(data, knownGreen(model, c, b, shifts).flat(3), 1e-10);
  assert.ok(json.errors.length === 3 && json.maxRelativeError <= 1e-10 && json.seconds.total > 0);

  const small = [
    'green',
    await saved('D.mtx', diagonal([1, 2, 3])),
    '--vector',
    scratch('b.txt', '1\n1\n0\n'),
    '--shifts',
  ];
  assert.match(resolvent(...small, scratch('z.txt', '0 0\n')).stdout, /^0 +-1\.50000000000 /m);
  const { status, stderr } = resolvent(...small, scratch('z.txt', '2 0\n'));
  assert.deepEqual([status, /shift 2 lies on an eigenvalue/.test(stderr)], [1, true]);
});

test('dos projects on groups, saves a map, and plots them with a legend and units', () => {
  const [map, plot, energies] = [scratch('D.npy'), scratch('dos.svg'), [-0.5, 0.2, 3]];
  const curve = ['--broadening', '0.2', '--kernel', 'gaussian', '--energies', energies.join()];
  const groups = ['--orbitals', '0,4-6', '--orbitals', 'C<1>=11'];
  const { json } = resolvent(
    'dos',
    ...files,
    ...curve,
    ...groups,
    '--map',
    map,
    '--plot',
    plot,
    '--unit',
    'eV',
    '--json',
  );
  const orbitals = knownPopulations(model).map((weights) => curveOf('gaussian', 0.2, energies, model.values, weights));
  assertNear(json.density, curveOf('gaussian', 0.2, energies, model.values), 1e-10);
  assertNear(
    json.projected[0],
    range(3, (k) => [0, 4, 5, 6].reduce((sum, i) => sum + orbitals[i][k], 0)),
    1e-10,
  );
  assertNear(json.projected[1], orbitals[11], 1e-10);
  assert.equal(json.exact, true);
  const { header, data } = readNpy(map);
  assert.match(header, /'<f8'.*'fortran_order': False.*\(3, 12,?\)/);
  assertNear(
    data,
    energies.flatMap((_, k) => orbitals.map((own) => own[k])),
    1e-10,
  );
  const svg = fs.readFileSync(plot, 'utf8');
  for (const label of ['>Energy (eV)<', 'states / eV', '>total<', '>orbitals 0,4-6<', '>C&#60;1&#62;<'])
    assert.ok(svg.includes(label), label);
  assert.doesNotMatch(svg, /NaN|undefined/);
});

test('dos names the cause of bad input', () => {
  for (const [flags, cause] of [
    [['--broadening', '0'], /positive width for broadening/],
    [['--broadening', '1', '--orbitals', '3-99999999999'], /Orbital 99999999999 is out of range.*0 to 11/],
    [['--broadening', '1', '--orbitals', '5-3'], /ascending ranges/],
    [['--orbitals', '1'], /needs a broadening/],
  ]) {
    const { status, stderr } = resolvent('dos', ...files, ...flags);
    assert.equal(status, 2);
    assert.match(stderr, cause);
  }
});
