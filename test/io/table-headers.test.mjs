// Where a table has a header its names decide, and an empty cell never shifts its neighbours.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { readShifts } from '../../dist/io/read.js';
import { scratch, withWarnings } from '../support/files.mjs';
import { assertRefused, read, real } from './reading.mjs';

const shiftsOf = (text) => readShifts(scratch('z', text), {});
const SHIFTS = [
  { re: -0.5, im: 2 },
  { re: 1, im: 0.25 },
];

const NAMES = [
  ['re', 'im'],
  ['Real', 'Imag'],
  ['REAL', 'IMAGINARY'],
  ['Re(z)', 'Im(z)'],
  ['Re z', 'Im z'],
  ['z_re', 'z_im'],
  ['zReal', 'zImag'],
  ['real part', 'imaginary part'],
  ['re (eV)', 'im (eV)'],
  ['z (real)', 'z (imag)'],
  ['energy', 'eta'],
];
const value = fc.integer({ min: -9999, max: 9999 }).map((k) => k / 16);
const tables = fc.record({
  shifts: fc.array(fc.record({ re: value, im: value }, { noNullPrototype: true }), { minLength: 2, maxLength: 5 }),
  names: fc.constantFrom(...NAMES),
  extras: fc.subarray(['note', 'weight', 'index']),
  order: fc.shuffledSubarray(['re', 'im', 'note', 'weight', 'index'], { minLength: 5 }),
  separator: fc.constantFrom(',', ', ', ';', '\t', ' ', '   ', '|'),
  title: fc.constantFrom('', 'Contour 2, upper half\n', '# made by hand\n\n'),
  comment: fc.constantFrom('', '# '),
  end: fc.constantFrom('\n', '\r\n'),
});

/** The text, with the cell `hole` left empty, and the number of the line of the first row. */
function written({ shifts, names, extras, order, separator, title, comment, end }, hole) {
  const isPlain = names[0] !== 'energy' && !(separator === ' ' && /\s\w/.test(names[0]));
  const columns = order.filter((name) => ['re', 'im'].includes(name) || (isPlain && extras.includes(name)));
  const header = columns.map((name) => ({ re: names[0], im: names[1] })[name] ?? name);
  const rows = shifts.map((shift, k) => {
    const cells = { ...shift, note: ['edge', 'gap', 'pole3'][k % 3], weight: 0.5, index: k };
    const spelled = (cell) => (separator === ';' ? String(cell).replace('.', ',') : cell);
    return columns.map((name) => (hole?.row === k && hole.part === name ? '' : spelled(cells[name])));
  });
  const text = title + comment + [header, ...rows].map((cells) => `${cells.join(separator)}\n`).join('');
  return [text.replaceAll('\n', end), title.split('\n').length + 1];
}

test('shifts are found by their names, in any order and among other columns', async () => {
  const property = fc.asyncProperty(tables, async (table) => {
    const [text] = written(table);
    assert.deepEqual(await shiftsOf(text), table.shifts, text);
  });
  await fc.assert(property, { seed: 1, numRuns: 400 });
});

test('under a header, an empty part of a shift is an error that names its line, unless a real shift ends its row', async () => {
  const holes = fc.record({ row: fc.nat(1), part: fc.constantFrom('re', 'im') });
  const property = fc.asyncProperty(tables, holes, async (table, hole) => {
    const [text, first] = written(table, hole);
    const message = new RegExp(`^BAD_FILE .*line ${first + hole.row}:`);
    const result = await shiftsOf(text).catch((error) => error);
    if (result instanceof Error) return assert.match(`${result.code} ${result.message}`, message, text);
    assert.equal(hole.part, 'im', text);
    assert.deepEqual(result, table.shifts.with(hole.row, { re: table.shifts[hole.row].re, im: 0 }), text);
  });
  await fc.assert(property, { seed: 2, numRuns: 400 });
});

test('shifts as pandas, R and people write them', async () => {
  for (const text of [
    ',im,re\n0,2,-0.5\n1,0.25,1\n',
    '\tim\tre\n0\t2\t-0.5\n1\t0.25\t1\n',
    '"im" "re"\n"1" 2 -0.5\n"2" 0.25 1\n',
    'im,re\neV,eV\n2,-0.5\n0.25,1\n',
    're,im,note\n-0.5,2,"near the gap, 2nd"\n1,0.25,\n',
    're,im,note\n-0.5,2,\n1,0.25,last\n',
    're im note\n-0.5 2 near the gap\n1 0.25\n',
    'label\tre\tim\npole 1\t-0.5\t2\n\t1\t0.25\n',
    'z,note\n-0.5+2i,first\n1+0.25i,second\n',
    'index,z\n1,-0.5+2i\n2,1+0.25i\n',
    '# re im\n-0.5+2i\n1 0.25\n',
    '# imaginary shifts\n-0.5 2\n1 0.25\n',
    '\t-0.5\t2\n\t1\t0.25\n',
    '-0.50000000\t2\n1\t\t0.25\n',
  ]) {
    assert.deepEqual(await shiftsOf(text), SHIFTS, text);
  }
  for (const name of ['Im z', 'im']) assert.deepEqual(await shiftsOf(`${name}\n2.5\n`), [{ re: 0, im: 2.5 }]);
  for (const text of ['  -0.5 2\n   1\n', '-0.5,2\n1,\n', 're,im\n-0.5,2\n1,\n', 're im\n-0.5 2\n1\n'])
    assert.deepEqual(await shiftsOf(text), [SHIFTS[0], { re: 1, im: 0 }], text);
});

test('shifts with an empty cell or with unclear names are refused', async () => {
  for (const [text, message] of [
    [',2\n1,0.25\n', /line 1: .*empty cell/],
    [',0\n1,0.25\n', /line 1: .*empty cell/],
    [';2\n1;0,25\n', /line 1: .*empty cell/],
    ['\t2\n1\t0.25\n', /line 1: .*empty cell/],
    ['-0.5\t2\n\t0.25\n', /line 2: .*empty cell/],
    ['-0.5   2\n       0.25\n', /line 2: .*empty cell/],
    ['im,re\n2,-0.5\n1,\n', /line 3: .*empty cell/],
    ['re,im\n,2\n,3\n', /line 2: .*empty cell/],
    ['re\tim\n\t2\n\t3\n', /line 2: expected 2 cells/],
    ['label re im\npole 1 -0.5 2\n', /line 2: expected 3 cells/],
    ['im,weight\n2.5,1\n', /line 1: .*which column is which/],
    ['re,weight\n2.5,1\n', /line 1: .*which column is which/],
    ['# first the imaginary and then the real part\n2 -0.5\n', /line 1: .*which column is which/],
    ['label,re,im\na,1,2\nTotal,1,2\n', /line 3: "Total" may sum up/],
    ['# shifts (im, re)\n2 1\n', /line 1: .*which column is which/],
    ['n,z\n1,0.5\n', /line 1: .*which column is which/],
    ['"im,re"\n"2,1"\n', /line 1: .*which column is which/],
    ['1;2;first\n3;4;\n', /line 1: .*"first"/],
  ]) {
    await assert.rejects(shiftsOf(text), { code: 'BAD_FILE', message }, text);
  }
});

test("a matrix's labels and notes are no entries, and its empty cells shift none", async () => {
  const rows = real([
    [1.5, 2],
    [3, 4],
  ]);
  for (const text of [
    '\t0\t1\n0\t1.5\t2\n1\t3\t4\n',
    '\ta\tb\n0\t1.5\t2\n1\t3\t4\n',
    '\ta\tb\n\t1.5\t2\n\t3\t4\n',
    '"V1" "V2"\n"1" 1.5 2\n"2" 3 4\n',
    'i j\n1.5 2\n3 4\n',
    'index,a,b\n1,1.5,2\n2,3,4\n',
    'orbital,a,b\ns,1.5,2\npx,3,4\n',
    ',s,px\ns,1.5,2\npx,3,4\n',
  ]) {
    assert.deepEqual(await read(text), rows, text);
  }
  const { result, codes } = await withWarnings(() => read('im,re\n2,1.5\n4,3\n'));
  assert.deepEqual([result, codes], [rows, ['PARTS_AS_COLUMNS']]);
  await assertRefused([
    ['1\t\t3\n\t5\t6\n', /line 2: .*empty cell/],
    [',2.5\n3\n', /line 1: .*empty cell/],
    ['a,b\n1.5,nan\n2.5,nan\n', /line 2: .*"nan"/],
    ['a,b\n1.5,x\n2.5,3\n', /line 2: .*"x"/],
    ['a,b,c\n1.5,2,\n4,5,\n', /line 2: .*empty cell/],
    ['a,b,c\n1.5,,3\n4,,6\n', /line 2: .*empty cell/],
  ]);
});

test('any jumble of names, numbers and separators gives finite numbers or a clean error', async () => {
  const cell = fc.constantFrom('re', 'im', 'index', 'note', 'Row', '', '', '0', '1', '2.5', '1,5', '2i', '"1"', '#');
  const lines = fc.array(fc.array(cell, { maxLength: 4 }), { minLength: 1, maxLength: 4 });
  const property = fc.asyncProperty(lines, fc.constantFrom(',', ';', '\t', ' '), async (rows, separator) => {
    const text = rows.map((cells) => cells.join(separator)).join('\n');
    const shifts = async () => (await shiftsOf(text)).map(({ re, im }) => [re, im]);
    for (const numbers of [shifts, () => read(text)]) {
      await numbers().then(
        (found) => assert.ok(found.flat(2).length > 0 && found.flat(2).every(Number.isFinite), text),
        (error) => assert.equal(error.code, 'BAD_FILE', `${text}: ${error.stack}`),
      );
    }
  });
  await fc.assert(property, { seed: 4, numRuns: 500 });
});
