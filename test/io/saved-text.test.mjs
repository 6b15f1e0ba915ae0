// Text as people, Windows, spreadsheets and other programs save it.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { readShifts } from '../../dist/io/read.js';
import { scratch } from '../support/files.mjs';
import { range } from '../support/models.mjs';
import { assertRefused, read, real } from './reading.mjs';

const TABLE = '1.5 -2 0\n-2 0.025 1000\n0 1000 7.25\n';
const EXPECTED = real([
  [1.5, -2, 0],
  [-2, 0.025, 1000],
  [0, 1000, 7.25],
]);
const ENTRIES = '3 3 7\n1 1 1.5\n1 2 -2\n2 1 -2\n2 2 0.025\n2 3 1000\n3 2 1000\n3 3 7.25\n';
const commas = (text) => text.replaceAll(' ', ',');
const german = (text, separator = ';') => text.replaceAll(' ', separator).replaceAll('.', ',');
const quoted = (text) => text.replace(/\S+/g, '"$&"');

const WAYS = {
  'a byte-order mark': (text) => `\ufeff${text}`,
  'UTF-16, little-endian': (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
  'UTF-16, big-endian, with no mark': (text) => Buffer.from(text, 'utf16le').swap16(),
  'CRLF and an end-of-file mark': (text) => `${text.replaceAll('\n', '\r\n')}\x1a`,
  tabs: (text) => text.replaceAll(' ', '\t'),
  commas,
  'commas and blanks': (text) => text.replaceAll(' ', ' , '),
  'quoted cells': (text) => commas(quoted(text)),
  semicolons: (text) => text.replaceAll(' ', ';'),
  'semicolons and decimal commas': german,
  'tabs and decimal commas': (text) => german(text, '\t'),
  'quoted decimal commas': (text) => german(quoted(text), ','),
  'empty cells at the end, and empty rows': (text) => commas(text).replaceAll('\n', ',,\n,,,,\n'),
  'blank lines and comments': (text) => text.replaceAll('\n', ' ! a note\n\n# 1, 2; 3\n'),
  'Fortran exponents': (text) => text.replace('0.025', '2.5D-02').replace('1.5', '0.15+001'),
  'typographic signs and blanks': (text) => text.replaceAll('-', '\u2212').replaceAll(' ', '\u00a0'),
  'a title in a code page': (text) => Buffer.from(`Énergies, run 2\n${text}`, 'latin1'),
  'a title and column names': (text) => `sep=;\nThe 3 x 3 matrix;;\nx1;x2;E (eV)\n${german(text)}`,
};

for (const [name, save] of Object.entries(WAYS)) {
  test(`reads a table, and a list of entries, with ${name}`, async () => {
    assert.deepEqual(await read(save(TABLE)), EXPECTED);
    assert.deepEqual(await read(save(ENTRIES)), EXPECTED);
  });
}

test('Matrix Market with a banner may have passed through a spreadsheet too', async () => {
  const banner = '%%MatrixMarket matrix coordinate real general\n';
  for (const save of [german, commas, (text) => german(text, '\t')])
    assert.deepEqual(await read(save(banner + ENTRIES)), EXPECTED);
  const complex = '%%MatrixMarket matrix coordinate complex general\n1 3 3\n1 1 1+2j\n1 2 (3, -4)\n1 3 5 6\n';
  assert.deepEqual(await read(complex), [
    [
      [1, 2],
      [3, -4],
      [5, 6],
    ],
  ]);
  assert.deepEqual(await read('1 2 2\n1 1 (1.5,2)\n1 2 3-4i\n'), [
    [
      [1.5, 2],
      [3, -4],
    ],
  ]);
  assert.deepEqual(await read(`${banner}${'% a long comment\n'.repeat(10000)}${german(ENTRIES)}`), EXPECTED);
});

test('margins, row labels and ends of rows are not data', async () => {
  const labelled = commas(TABLE).replace(/^(?=.)/gm, () => '9,');
  for (const text of [
    `,0,1,2\n${labelled}`,
    `"","a","b","c"\n${labelled}`,
    commas(TABLE).replace(/^(?=.)/gm, ',,'),
    TABLE.replaceAll('\n', ';\n'),
  ]) {
    assert.deepEqual(await read(text), EXPECTED, text);
  }
});

test('one comma on each line is settled by the rest of the file, or refused', async () => {
  for (const [text, rows] of [
    ['1,5\n2,05\n', [[1.5], [2.05]]],
    ['1,5\n2\n', [[1.5], [2]]],
    [
      '1,5\n2,-5\n',
      [
        [1, 5],
        [2, -5],
      ],
    ],
    [
      '1, 5\n2, 5\n',
      [
        [1, 5],
        [2, 5],
      ],
    ],
    [
      'a,b\n1,5\n2,5\n',
      [
        [1, 5],
        [2, 5],
      ],
    ],
  ]) {
    assert.deepEqual(await read(text), real(rows), text);
  }
  await assertRefused([['1,5\n2,5\n', /line 1: "1,5" may be two numbers or one with a decimal comma; put a blank/]]);
});

test('a table of whole numbers is not taken for a list of entries', async () => {
  for (const rows of [
    [
      [4, 1, 2],
      [1, 3, 1],
      [2, 1, 5],
    ],
    [
      [2, 1, 0],
      [1, 2, 1],
      [0, 1, 2],
    ],
    [
      [1, 2, 3],
      [4, 5, 6],
      [7, 8, 9],
      [10, 11, 12],
    ],
  ]) {
    assert.deepEqual(await read(rows.map((row) => row.join(' ')).join('\n')), real(rows));
  }
});

test('what is ambiguous or mistyped is refused, and no row is dropped in silence', async () => {
  await assertRefused([
    ['2 2 2\n1 1 5\n2 2 7\n', /line 1: .* may be a row of a table or the sizes of a list/],
    [
      ENTRIES.replace('3 3 7.25\n', ''),
      /ends after 6 of the 7 entries .*line 1 was taken for rows, columns and entries/,
    ],
    [ENTRIES.replace('1 2 -2', '0 2 -2'), /line 3: expected an index from 1 to 3/],
    ['1,234\t5\n2,500\t6\n', /line 1: "1,234" may be written with a decimal comma or with a thousands separator/],
    ['1,5;2\n1.234;3\n', /line 2: expected a finite number with a decimal comma.*"1.234"/],
    ['1 234,5;2\n', /line 1: .*"1 234,5"/],
    ['0,1,2\n0.5,1.5,2.5\n', /line 1: .* may be numbers or column names/],
    [TABLE.replace('1.5', 'l.5'), /line 1: .*"l.5"; if the line is a title, start it with #/],
    [TABLE.replace('1.5', 'nan'), /line 1: .*"nan"/],
    ['about 1.5\n2.5\n', /line 1: .*"about"/],
    ['\uff11\uff0e\uff15\n2.5\n', /line 1: expected a finite number/],
    [`\x1b[1m%%MatrixMarket matrix coordinate real symmetric\x1b[0m\n${ENTRIES}`, /line 1: expected a banner/],
    ['NaN\n1\n2\n', /line 1: .*"NaN"/],
    ['1\n#N/A\n2\n', /line 2: .*"#N\/A"/],
    ['1\n50%\n', /line 2: .*"50%"/],
    ['1.5,,3\n4,5,6\n', /line 1: .*an empty cell/],
    ['x\n1.5\n""\n2.5\n', /line 3: .*an empty cell/],
    [`${TABLE}total 1 2\n`, /line 4: .*"total"/],
    ['1 2; 3 4\n', /line 1: .*"1 2"/],
  ]);
});

test('a table of many pages keeps its order, and is complex if its last entry is', async () => {
  const text = range(20000, (i) => `${i}.5 ${-i}\n`).join('');
  const rows = real(range(20000, (i) => [i + 0.5, 0 - i]));
  assert.deepEqual(await read(text), rows);
  assert.deepEqual(await read(`${text}1 2i\n`), [
    ...rows,
    [
      [1, 0],
      [0, 2],
    ],
  ]);
});

test('shifts are read in each of their spellings', async () => {
  for (const text of [
    '-0.5 2\n1 0\n',
    're,im\n-0.5,2\n1,0\n',
    'Re z;Im z\r\n-0,5;2\r\n1;0\r\n',
    '-0,5+2i\n1\n',
    ' (-5.0e-01+2.0e+00j)\n(1,0)\n',
    '-0.5 + 2.0im\n1\n',
  ]) {
    assert.deepEqual(
      await readShifts(scratch('z', text), {}),
      [
        { re: -0.5, im: 2 },
        { re: 1, im: 0 },
      ],
      text,
    );
  }
});

test('very long lines of one character end in an error, not a hang', async () => {
  for (const filler of [';', ',', '(', '"', ' ', '1', '|', '%', '1,', '+ ', '\n']) {
    await assert.rejects(read(`1${filler.repeat(300_000)}.e\n1 1\n2 2 2\n`), { code: 'BAD_FILE' });
  }
});
