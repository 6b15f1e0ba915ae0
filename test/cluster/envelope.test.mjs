import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { test } from 'node:test';
import { seal, unsealFile } from '../../dist/cluster/envelope.js';
import { Context } from '../../dist/native/context.js';
import { scratch } from '../support/files.mjs';

const content = { facts: { rows: 2 }, arrays: [Float64Array.of(0.1, -3), Int32Array.of(7)] };
const sealed = Buffer.concat((await Context.with({}, (context) => seal(context, content))).chunks);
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
