// Files that SIESTA, ABACUS and Wannier90 wrote, against the bands that go with them.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { densityMatrix, fermiLevel, Pencil, readMatrix, readPeriodic } from '../../dist/index.js';
import { data, withData } from '../support/files.mjs';
import { elementsOf, spectrum } from './models.mjs';

const [RYDBERG, BOHR] = [13.605693122994, 0.529177210903];
const sample = (folder, name) => data(`periodic/${folder}/${name}`);
const answersOf = (folder) => JSON.parse(fs.readFileSync(sample(folder, 'answers.json'), 'utf8'));

function assertBands(values, expected, tolerance, where) {
  const worst = Math.max(...expected.map((value, band) => Math.abs(value - values[band])));
  assert.ok(worst <= tolerance, `${where}: off by ${worst} eV`);
}

/** Each with the positions, in its list of files, of those to name. */
const SAMPLES = [
  ['siesta-si-tshs', 0],
  ['siesta-pt2-spin-orbit-tshs', 0],
  ['siesta-fe3-non-collinear-tshs', 0],
  ['siesta-si-hsx0', 0],
  ['siesta-fe-polarised-hsx1', 0],
  ['siesta-bi-spin-orbit-hsx1', 0],
  ['siesta-si-hsx2', 0],
  ['abacus-mos2', 0, 1],
  ['abacus-si-no-step-line', 0, 1],
  ['abacus-si-commented', 0, 1],
  ['abacus-c-spinor', 0, 1],
  ['wannier90-si-wsvec', 0],
  ['wannier90-si-wsvec', 1],
  ['wannier90-si-plain', 0],
];

for (const [folder, ...positions] of SAMPLES) {
  test(`${folder} gives its bands from file ${positions.join(' and ')}`, withData, async () => {
    const answers = answersOf(folder);
    const [h, s] = positions.map((position) => sample(folder, answers.files[position]));
    const crystal = await readPeriodic(h, s, { cell: answers.cell?.flat().map((length) => length * BOHR) });
    assert.equal(crystal.spins, answers.values.length);
    for (const [spin, bands] of answers.values.entries())
      for (const [at, k] of answers.k.entries())
        assertBands(await spectrum(crystal.at(k, { spin })), bands[at], answers.tolerance, `k = ${k}`);
    if (!folder.startsWith('siesta')) return;
    assertBands([crystal.electrons, crystal.temperature], [answers.electrons, answers.kT], 1e-6, 'electrons and kT');
    if (answers.fermiLevel) assertBands([crystal.fermiLevel], [answers.fermiLevel], 1e-7, 'the Fermi level');
    if (crystal.origin.grid) assert.deepEqual(crystal.origin.grid, answers.grid);
  });
}

test('the triangles of one k give their bands', withData, async () => {
  for (const folder of ['abacus-si2-gamma-triangle', 'abacus-c-spinor']) {
    const { files, values, tolerance } = answersOf(folder);
    const matrices = await Promise.all(files.slice(-2).map((name) => readMatrix(sample(folder, name))));
    const found = (await spectrum(new Pencil(...matrices))).map((value) => value * RYDBERG);
    assertBands(found, values[0][0], tolerance, folder);
  }
});

test('spin-orbit coupling in bismuth has the sign that L·S demands', withData, async () => {
  const crystal = await readPeriodic(sample('siesta-bi-spin-orbit-hsx1', 'Bi_hexagonal.HSX'));
  // The mean over a grid that no R folds onto 0 is H(0). Orbital 1 is p_y and 3 is p_x.
  const grid = Array.from({ length: 121 }, (_, m) => [(m % 11) / 11, Math.floor(m / 11) / 11, 0]);
  const mean = grid.reduce((sum, k) => sum + elementsOf(crystal.at(k)).h[2 * 1][2 * 3][1], 0) / grid.length;
  assert.ok(Math.abs(mean / RYDBERG - 0.04727) < 1e-5, `${mean / RYDBERG} Ry`);
});

for (const [folder] of SAMPLES.filter(([name]) => name.startsWith('siesta'))) {
  test(`${folder} gives its Fermi level or gap, and a density that holds its electrons`, withData, async () => {
    const { files, cell, grid, gap, fermiLevel: mu, electrons, tolerance } = answersOf(folder);
    const crystal = await readPeriodic(sample(folder, files[0]), { cell: cell?.flat().map((length) => length * BOHR) });
    const options = { grid: grid.size, gridOffset: grid.offset };
    const found = await fermiLevel(crystal, options);
    // Gaps are listed with five decimals.
    if (gap) assertBands(found.gap, gap, tolerance + 5e-6, 'the gap');
    else assertBands([found.mu], [mu], Math.min(tolerance, 1e-7), 'μ');
    assert.ok(gap ? gap[0] < found.mu && found.mu < gap[1] : found.gap === undefined);
    assertBands(
      [(await densityMatrix(crystal, { ...options, mu: found.mu })).electrons],
      [electrons],
      1e-8,
      'electrons',
    );
  });
}
