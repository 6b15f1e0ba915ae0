import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { test } from 'node:test';
import { CHUNK_BYTES } from '../../dist/cluster/chunk-pool.js';
import { pack } from '../../dist/cluster/contents.js';
import { seal, unseal, unsealFile } from '../../dist/cluster/envelope.js';
import { ByteSource } from '../../dist/io/source.js';
import { Block } from '../../dist/native/block.js';
import { Context } from '../../dist/native/context.js';
import { scratch } from '../support/files.mjs';

const content = { facts: { rows: 2 }, arrays: [Float64Array.of(0.1, -3), Int32Array.of(7)] };
const bytesOf = (envelope) =>
  Context.with({}, async (context) => {
    const chunks = [];
    await (await seal(context, envelope)).send(async (chunk) => chunks.push(Buffer.from(chunk)));
    return Buffer.concat(chunks);
  });
const sealed = await bytesOf(content);
const open = (bytes) => Context.with({}, (context) => unsealFile(context, scratch('envelope', bytes)));

test('an envelope gives back its content, and is refused if one bit of an array has changed', async () => {
  const { facts, arrays } = await open(sealed);
  assert.deepEqual({ facts, arrays }, content);
  const damaged = Buffer.from(sealed);
  damaged[damaged.length - 33] ^= 1;
  await assert.rejects(open(damaged), { code: 'BAD_FILE', message: /checksum/ });
});

test('an intact envelope of a later format is refused', async () => {
  const body = Buffer.from(sealed.subarray(0, -32));
  body.writeUInt32LE(99, 8);
  await assert.rejects(open(Buffer.concat([body, createHash('sha256').update(body).digest()])), {
    code: 'BAD_FILE',
    message: /format version 99/,
  });
});

const counting = (rows, cols, isComplex) =>
  Block.fromRows(
    { rows, cols, isComplex },
    new Float64Array(rows * cols * (isComplex ? 2 : 1)).map((_, k) => k),
  );

test('blocks of any shape go out and come in by small pieces, through one buffer', async (t) => {
  const blocks = [
    counting(300_001, 1, true),
    counting(1, 300_001, false),
    counting(700, 500, true).columnRange(3, 402),
    counting(2, 200_000, false).columnRange(1, 199_999),
    counting(5, 0, false),
  ];
  const expected = blocks.map((block) => block.read());
  const copies = ['read', 'write'].map((name) => t.mock.method(Block.prototype, name).mock);
  const bytes = await bytesOf(pack({ blocks }));
  const body = bytes.subarray(16 + bytes.readUInt32LE(12), -32);
  assert.ok(body.equals(Buffer.concat(expected.map(({ buffer }) => Buffer.from(buffer)))));

  async function* unevenly() {
    for (let at = 0; at < bytes.length; at += 99_991) yield bytes.subarray(at, at + 99_991);
  }
  const { arrays } = await Context.with({}, (context) => unseal(context, new ByteSource(unevenly())));
  for (const { calls } of copies) {
    const buffers = new Set(calls.map((call) => (call.result ?? call.arguments[0]).buffer));
    assert.ok(calls.length > 10);
    assert.deepEqual(
      [...buffers].map(({ byteLength }) => byteLength),
      [CHUNK_BYTES],
    );
  }
  for (const [k, array] of arrays.entries())
    assert.ok(Buffer.from(array.read().buffer).equals(Buffer.from(expected[k].buffer)));
});

test('a header may announce a block of any size, but not one that its shape denies', async () => {
  const announcing = (count, rows) => {
    const facts = { blocks: [{ rows, cols: 4, isComplex: true }] };
    const header = Buffer.from(JSON.stringify({ arrays: [['float64', count]], facts }));
    const prefix = Buffer.from(sealed.subarray(0, 16));
    prefix.writeUInt32LE(header.length, 12);
    return open(Buffer.concat([prefix, header]));
  };
  await assert.rejects(announcing(2 ** 33, 2 ** 30), /ends after 0 of the 68719476736 bytes/);
  await assert.rejects(announcing(2 ** 33, 5), /header is damaged/);
});
