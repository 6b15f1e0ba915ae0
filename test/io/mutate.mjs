// node mutate.mjs ROUNDS SEED. Reads damaged copies of a file of each format, and prints a tally for each.
// It fails on any outcome but a matrix or a clean error.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { readMatrix, SparseMatrix } from 'resolvent';
import { scratch } from '../support/files.mjs';
import { random, randomMatrix } from '../support/models.mjs';
import { FORMATS, npzMembers, zip } from './encoders.mjs';

const [rounds, seed] = process.argv.slice(2).map(Number);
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

process.removeAllListeners('warning');
const [file, tallies] = [scratch('mutant'), {}];
const openFiles = () => fs.readdirSync('/dev/fd').length;
let filesBefore;
for (const [name, make] of makers) {
  tallies[name] = { read: 0, refused: 0 };
  for (let round = 0; round < rounds; round++) {
    const bytes = make(randomMatrix(5, 5, { complex: round % 2 === 1, density: 0.6 }));
    fs.writeFileSync(file, bytes);
    const outcome = await readMatrix(file, { memoryLimit: 64e6 }).catch((error) => error);
    if (outcome instanceof Error) {
      assert.ok(
        ['BAD_FILE', 'OUT_OF_MEMORY'].includes(outcome.code),
        `${name}: ${outcome.stack}\n${bytes.toString('base64')}`,
      );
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
