import assert from 'node:assert/strict';
import { test } from 'node:test';
import { eigenpairs, readPeriodic } from '../../dist/index.js';
import { folderOf } from '../periodic/folder.mjs';
import {
  BOHR,
  CELL,
  csr,
  fortran,
  RYDBERG,
  randomBlocks,
  randomOverlap,
  siesta,
  wannier,
  wsvec,
} from '../periodic/writers.mjs';
import { resolvent, scratch } from '../support/files.mjs';

/** ε(k) = 2·cos(2πk + φ), with cos φ = 0.6. */
const chain = scratch('chain', 'a chain\n1\n2\n1 1\n1 0 0 1 1 0.6 0.8\n-1 0 0 1 1 0.6 -0.8\n');
const band = (k) => 2 * Math.cos(2 * Math.PI * k + Math.atan2(0.8, 0.6));
const [up, down, s] = [randomBlocks(2, 1), randomBlocks(2, 2), randomOverlap(2, 3)];

test('--k and --supercell make a pencil of a periodic file, and the output says that there was no wsvec', () => {
  const { json } = resolvent('eig', chain, '--k', '-1/3,0,0', '--lowest', '1', '--json');
  assert.ok(Math.abs(json.values[0] - band(-1 / 3)) < 1e-12);
  assert.equal(json.wsvec, false);
  const below = Array.from({ length: 50 }, (_, m) => band(m / 50)).filter((energy) => energy < 0.7).length;
  const { stdout } = resolvent('count', chain, '--supercell', '50,1,1', '--below', '0.7');
  assert.match(stdout, new RegExp(`eigenvalues +${below} .*no _wsvec.dat`, 's'));
});

test('--spin-channel and --cell reach the reader', async () => {
  const [file, cell] = [scratch('old', fortran(siesta(0, [up, down], s))), CELL.map((length) => length * BOHR)];
  const args = ['eig', file, '--k', '0.1,0.2,0.3', '--cell', cell.join(), '--lowest', '2'];
  const { values } = await eigenpairs((await readPeriodic(file, { cell })).at([0.1, 0.2, 0.3], { spin: 1 }), {
    lowest: 2,
  });
  assert.deepEqual(resolvent(...args, '--spin-channel', 'down', '--json').json.values, [...values]);
  const { status, stderr } = resolvent(...args);
  assert.equal(status, 2);
  assert.match(stderr, /polarised.*--spin-channel/);
});

test('a periodic file without --k or --supercell is bad input', () => {
  const { status, stderr } = resolvent('count', chain, '--below', '0');
  assert.equal(status, 2);
  assert.match(stderr, /chain: it describes a crystal .*--k a,b,c or --supercell/);
});

test('info says what a periodic file holds, and what it lacks', () => {
  const { json } = resolvent('info', scratch('fe', fortran(siesta(2, [up, down], s))), '--json');
  const { format, orbitals, spin, electrons, fermiLevel, cell } = json;
  assert.deepEqual(
    [format, orbitals, spin, electrons, fermiLevel],
    ['SIESTA HSX 2', 2, 'polarised', 3, -0.25 * RYDBERG],
  );
  assert.deepEqual(
    cell.flat(),
    CELL.map((length) => length * BOHR),
  );
  assert.match(resolvent('info', scratch('h', csr('H', up))).stdout, /orbitals +2.*S is missing/s);
  const [hr] = folderOf({ 'si_hr.dat': wannier('hr', up), 'si_wsvec.dat': wsvec(2) });
  assert.match(resolvent('info', hr).stdout, /wsvec +applied/);
});
