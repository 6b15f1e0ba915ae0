// node mutate.mjs ROUNDS SEED [FORMATS]. Reads damaged copies of a file of each format, and prints a tally for each.
// It fails on any outcome but a matrix or a clean error.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { readMatrix, readPeriodic, SparseMatrix } from 'resolvent';
import { acquirePencil } from '../../dist/pencil/pencil.js';
import {
  BOHR,
  CELL,
  csr,
  fortran,
  randomBlocks,
  randomOverlap,
  siesta,
  triangle,
  wannier,
  withSpin,
  wsvec,
} from '../periodic/writers.mjs';
import { scratch } from '../support/files.mjs';
import { random, randomMatrix } from '../support/models.mjs';
import { FORMATS, npzMembers, zip } from './encoders.mjs';

const [rounds, seed] = process.argv.slice(2, 4).map(Number);
const only = process.argv[4];
const next = random(seed);
const below = (count) => Math.floor(Math.abs(next()) * count) % count;
const oneOf = (list) => list[below(list.length)];

const WORDS = [0, 1, -1, 255, 65536, 1e6, 99_999_999, 2 ** 31 - 1, -(2 ** 31)];
const TOKENS = [
  '99999999',
  '1999999999',
  '9'.repeat(30),
  '-',
  '0',
  '\n',
  ' ',
  ',',
  ';',
  '(',
  '"',
  'nan',
  'e999',
  '\0',
  '%',
];
const splice = (bytes, at, count, insert) => Buffer.concat([bytes.subarray(0, at), insert, bytes.subarray(at + count)]);

const MUTATIONS = [
  (bytes, at) => splice(bytes, at, 1, Buffer.of(bytes[at] ^ (1 << below(8)))),
  (bytes, at) => splice(bytes, at, 1, Buffer.of(below(256))),
  (bytes, at) => bytes.subarray(0, at + 1),
  (bytes, at) => splice(bytes, at + 1, 1 + below(16), Buffer.of()),
  (bytes, at) => splice(bytes, at, 0, bytes.subarray(below(bytes.length)).subarray(0, 64)),
  (bytes, at) => splice(bytes, at, below(2), Buffer.from(oneOf(TOKENS))),
  (bytes, at) => {
    const word = Buffer.from(Int32Array.of(oneOf(WORDS)).buffer);
    return splice(bytes, at - (at % 4), 4, below(2) ? word : word.reverse());
  },
];

function mutated(original) {
  let bytes = Buffer.from(original);
  // Half of the changes go near the start, where the headers are.
  for (let count = 1 + below(3); count > 0; count--)
    bytes = oneOf(MUTATIONS)(bytes, below(Math.min(bytes.length, below(2) ? 200 : Infinity)));
  return bytes;
}

const makers = Object.entries(FORMATS).map(([name, encode]) => [name, (a) => mutated(encode(a))]);
// Under a right checksum, so that the damage reaches the arrays.
makers.push([
  'the members of an .npz',
  (a) => {
    const members = npzMembers(a);
    const name = oneOf(Object.keys(members));
    return zip({ ...members, [name]: mutated(members[name]) });
  },
]);

const [h, spinors, s] = [randomBlocks(2, 1), randomBlocks(4, 2, { complex: true }), randomOverlap(2, 3)];
for (const titles of [false, true])
  makers.push([
    `a triangle${titles ? ' with titles' : ''}`,
    () => mutated(triangle(spinors[0], { complex: true, titles })),
  ]);

/** Reads the mutant with a sound partner, and takes its pencil at one k. */
const periodic = (files, cell) => async (mutant, options) => {
  const [first, second] = files(mutant);
  const crystal = await readPeriodic(first, second, { ...options, cell });
  const source = acquirePencil(crystal.at([0.1, 0.2, 0.3], { spin: 0 }));
  crystal.dispose();
  return new SparseMatrix(source.h);
};
const [alone, cell] = [(file) => [file], CELL.map((length) => length * BOHR)];
const [overlap, hr] = [scratch('s', csr('S', s)), scratch('hr', wannier('hr', h))];
const spinorOverlap = scratch('s', csr('S', withSpin(s), { complex: true, commented: true }));
for (const [name, content, read] of [
  ['TSHS', fortran(siesta('TSHS', [h, h], s)), periodic(alone)],
  ['HSX 0', fortran(siesta(0, [h], s)), periodic(alone, cell)],
  ['HSX 1', fortran(siesta(1, [spinors], s, { components: 8, single: true })), periodic(alone)],
  ['HSX 2', fortran(siesta(2, [h], s), 'BE'), periodic(alone)],
  ['plain CSR', csr('H', h), periodic((file) => [file, overlap])],
  ['commented CSR', csr('H', spinors, { complex: true, commented: true }), periodic((file) => [file, spinorOverlap])],
  ['_hr.dat', wannier('hr', h), periodic(alone)],
  ['_tb.dat', wannier('tb', h), periodic(alone)],
  ['_wsvec.dat', wsvec(2), periodic((file) => [hr, file])],
])
  makers.push([name, () => mutated(content), read]);

process.removeAllListeners('warning');
const [file, tallies] = [scratch('mutant'), {}];
const openFiles = () => fs.readdirSync('/dev/fd').length;
let filesBefore;
for (const [name, make, read = readMatrix] of makers) {
  if (only !== undefined && !new RegExp(only).test(name)) continue;
  const codes = [
    'BAD_FILE',
    'OUT_OF_MEMORY',
    ...(read === readMatrix ? [] : ['NOT_HERMITIAN', 'NOT_POSITIVE_DEFINITE']),
  ];
  tallies[name] = { read: 0, refused: 0 };
  for (let round = 0; round < rounds; round++) {
    const bytes = make(randomMatrix(5, 5, { complex: round % 2 === 1, density: 0.6 }));
    fs.writeFileSync(file, bytes);
    const outcome = await read(file, { memoryLimit: 64e6 }).catch((error) => error);
    if (outcome instanceof Error) {
      assert.ok(codes.includes(outcome.code), `${name}: ${outcome.stack}\n${bytes.toString('base64')}`);
    } else {
      assert.ok((outcome instanceof SparseMatrix ? outcome.toCsc().values : outcome.data).every(Number.isFinite), name);
      outcome.dispose?.();
    }
    tallies[name][outcome instanceof Error ? 'refused' : 'read']++;
  }
  filesBefore ??= openFiles();
}
assert.equal(openFiles(), filesBefore, 'files were left open');
console.log(JSON.stringify({ tallies, peakMemory: 1024 * process.resourceUsage().maxRSS }));
