// Every text format, after an editor, a terminal or another system has had it, in any combination of ways.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { readPeriodic } from 'resolvent';
import { readShifts } from '../../dist/io/read.js';
import { folderOf } from '../periodic/folder.mjs';
import { elementsOf } from '../periodic/models.mjs';
import { csr, randomBlocks, randomOverlap, triangle, wannier, wsvec } from '../periodic/writers.mjs';
import { harwellBoeing } from './encoders.mjs';
import { readFile } from './reading.mjs';

const [h, s, hoppings] = [randomBlocks(2, 1), randomOverlap(2, 2), randomBlocks(2, 3, { complex: true })];
const ENTRIES = '3 3 3\n1 1 1.5\n2 1 -2\n3 3 1250.5\n';
const atK = async (...files) => elementsOf((await readPeriodic(...files)).at([0.1, 0.2, 0.3]));
const abacus = (options) => ({ H: csr('H', h, options), S: csr('S', s, options) });

/** Other tests hold each against known values. */
const FORMATS = {
  shifts: [(file) => readShifts(file, {}), { z: 'note,im,re\nedge,0.25,-1.5\ngap,2,3\n' }],
  table: [readFile, { a: 'a\tb\n1.5\t-2\n0.25\t3\n' }],
  'list of entries': [readFile, { a: ENTRIES }],
  'Matrix Market': [readFile, { a: `%%MatrixMarket matrix coordinate real symmetric\n% a note\n${ENTRIES}` }],
  'Harwell-Boeing': [readFile, { a: harwellBoeing(h[0], 'U', { packed: true }) }],
  'ABACUS triangle': [readFile, { a: triangle(h[0]) }],
  'plain ABACUS CSR': [atK, abacus()],
  'commented ABACUS CSR': [atK, abacus({ commented: true })],
  'Wannier90 _tb.dat': [atK, { a: wannier('tb', hoppings) }],
  'Wannier90 _hr.dat': [(file) => atK(file), { 'a_hr.dat': wannier('hr', hoppings), 'a_wsvec.dat': wsvec(2) }],
};

const ways = fc.record({
  trailing: fc.constantFrom('', ' ', '   ', '\t'),
  ending: fc.constantFrom('', '\n', '\n\n \n'),
  lineEnd: fc.constantFrom('\n', '\r\n', '\r', '\r\r\n'),
  mark: fc.constantFrom('', '\ufeff'),
  encoding: fc.constantFrom('utf8', 'utf16le', 'utf16be'),
});

function saved(text, { trailing, ending, lineEnd, mark, encoding }) {
  const lines = mark + (text.trimEnd() + ending).replaceAll('\n', trailing + lineEnd);
  return encoding === 'utf16be' ? Buffer.from(lines, 'utf16le').swap16() : Buffer.from(lines, encoding);
}

for (const [name, [read, files]] of Object.entries(FORMATS)) {
  test(`${name} gives the same result however it was saved`, async () => {
    const expected = await read(...folderOf(files));
    const property = fc.asyncProperty(ways, async (way) => {
      const resaved = Object.fromEntries(Object.entries(files).map(([file, text]) => [file, saved(text, way)]));
      assert.deepEqual(await read(...folderOf(resaved)), expected);
    });
    await fc.assert(property, { seed: 3, numRuns: 25 });
  });
}
