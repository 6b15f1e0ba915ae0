// The binary form in which matrices and results travel and are stored. Little-endian:
//
//     "RESOLVNT" | version, uint32 | length of the header, uint32 | header, JSON | arrays | SHA-256 of all before
//
// The header lists the arrays' types and lengths, and holds a few facts about them. The checksum is also the name.
import { createHash } from 'node:crypto';
import { bytesOf } from '../io/binary';
import { InputFile } from '../io/input-file';
import { type ByteSource, badFile, endsEarly } from '../io/source';
import type { Context } from '../native/context';

export const FORMAT_VERSION = 1;
export const CHUNK_BYTES = 4 << 20;
const MAGIC = Buffer.from('RESOLVNT');
const LONGEST_HEADER = 1 << 24;
const TYPES = { float64: Float64Array, int32: Int32Array };

export interface Envelope {
  readonly facts: unknown;
  readonly arrays: readonly (Float64Array | Int32Array)[];
}

export interface Unsealed extends Envelope {
  readonly name: string;
}

export interface Sealed {
  readonly name: string;
  /** None longer than CHUNK_BYTES. They share memory with the arrays. */
  readonly chunks: readonly Buffer[];
}

export const isName = (value: unknown): value is string => typeof value === 'string' && /^[0-9a-f]{64}$/.test(value);
export const nameOf = (data: unknown): string => createHash('sha256').update(JSON.stringify(data)).digest('hex');

function* pieces(bytes: Uint8Array): Generator<Buffer> {
  for (let at = 0; at < bytes.length; at += CHUNK_BYTES) {
    yield Buffer.from(bytes.buffer, bytes.byteOffset + at, Math.min(CHUNK_BYTES, bytes.length - at));
  }
}

export async function seal(context: Context, { facts, arrays }: Envelope): Promise<Sealed> {
  const listed = arrays.map((array) => [array instanceof Int32Array ? 'int32' : 'float64', array.length]);
  const header = Buffer.from(JSON.stringify({ arrays: listed, facts }));
  const prefix = Buffer.concat([MAGIC, bytesOf(Uint32Array.of(FORMAT_VERSION, header.length)), header]);
  const chunks = [prefix, ...arrays.map(bytesOf)].flatMap((bytes) => [...pieces(bytes)]);
  const hash = createHash('sha256');
  for (const chunk of chunks) {
    hash.update(chunk);
    await context.yieldTurn();
  }
  const checksum = hash.digest();
  return { name: checksum.toString('hex'), chunks: [...chunks, checksum] };
}

function parseHeader(bytes: Buffer): { arrays: [keyof typeof TYPES, number][]; facts: unknown } {
  const isListed = (entry: unknown): boolean =>
    Array.isArray(entry) &&
    Object.hasOwn(TYPES, entry[0]) &&
    Number.isSafeInteger(entry[1]) &&
    entry[1] >= 0 &&
    entry[1] < 2 ** 32;
  try {
    const header = JSON.parse(bytes.toString()) as ReturnType<typeof parseHeader>;
    if (header.arrays.every(isListed)) return header;
  } catch {
    // Reported below.
  }
  throw badFile('its header is damaged');
}

export async function unseal(context: Context, source: ByteSource): Promise<Unsealed> {
  if (!(await source.peek(MAGIC.length)).equals(MAGIC)) throw badFile('it was not written by resolvent');
  const hash = createHash('sha256');
  const take = async (count: number, what: string): Promise<Buffer> => {
    const bytes = await source.take(count, what);
    hash.update(bytes);
    return bytes;
  };
  const prefix = await take(MAGIC.length + 8, 'the header');
  const [version, length] = [prefix.readUInt32LE(MAGIC.length), prefix.readUInt32LE(MAGIC.length + 4)];
  if (version !== FORMAT_VERSION)
    throw badFile(`it has format version ${version}, and this release reads ${FORMAT_VERSION}. Upgrade resolvent`);
  if (length > LONGEST_HEADER) throw badFile('its header is damaged');
  const header = parseHeader(await take(length, 'the header'));
  const arrays: (Float64Array | Int32Array)[] = [];
  for (const [type, count] of header.arrays) {
    const bytes = count * TYPES[type].BYTES_PER_ELEMENT;
    if (source.position + bytes > source.size) throw endsEarly(source.size - source.position, bytes, 'an array');
    context.requireMemory(2 * bytes, 'An array that was received');
    const array = new TYPES[type](count);
    for (const piece of pieces(bytesOf(array))) (await take(piece.length, 'an array')).copy(piece);
    arrays.push(array);
  }
  const checksum = hash.digest();
  if (!checksum.equals(await source.take(checksum.length, 'the checksum')) || (await source.peek(1)).length > 0) {
    throw badFile('its checksum is wrong, so it has been damaged');
  }
  return { facts: header.facts, arrays, name: checksum.toString('hex') };
}

export async function unsealFile(context: Context, path: string): Promise<Unsealed> {
  await using file = await InputFile.open(context, path);
  return await unseal(context, await file.source());
}
