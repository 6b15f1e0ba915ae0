// As much of the ZIP format as .npz files use: stored or deflated members, with or without the 64-bit extension.
import { setImmediate } from 'node:timers/promises';
import zlib from 'node:zlib';
import { bytesAt, type Seekable } from './input-file';
import { ByteSource, badFile, CHUNK_BYTES, decompress } from './source';

const [LOCAL, CENTRAL, END, END64, LOCATOR64] = [0x04034b50, 0x02014b50, 0x06054b50, 0x06064b50, 0x07064b50];
const [STORED, DEFLATED] = [0, 8];
/** In a 32-bit field: the value is in the 64-bit extension. */
const ELSEWHERE = 0xffffffff;
const [END_BYTES, LOCATOR_BYTES, LONGEST_COMMENT, LONGEST_DIRECTORY] = [22, 20, 0xffff, 16 << 20];

export interface ZipMember {
  readonly name: string;
  readonly method: number;
  readonly checksum: number;
  readonly size: number;
  readonly storedSize: number;
  readonly offset: number;
}

/** Little-endian fields, as pairs of a width in bytes and a value. */
function record(...fields: (readonly [2 | 4 | 8, number])[]): Buffer {
  return Buffer.concat(
    fields.map(([width, value]) => {
      const bytes = Buffer.alloc(8);
      bytes.writeBigUInt64LE(BigInt(value));
      return bytes.subarray(0, width);
    }),
  );
}

const wide = (bytes: Buffer, at: number): number => Number(bytes.readBigUInt64LE(at));
const damaged = (): Error => badFile('its ZIP directory is missing or damaged; the file may be cut off');

export function isZip(head: Buffer): boolean {
  return head.length >= 4 && [LOCAL, END].includes(head.readUInt32LE());
}

async function readDirectory(file: Seekable): Promise<Buffer> {
  const length = Math.min(file.size, LOCATOR_BYTES + END_BYTES + LONGEST_COMMENT);
  const tail = await bytesAt(file, file.size - length, length, 'the ZIP directory');
  const at = length < END_BYTES ? -1 : tail.lastIndexOf(record([4, END]), length - END_BYTES);
  if (at < 0) throw damaged();
  let [size, offset] = [tail.readUInt32LE(at + 12), tail.readUInt32LE(at + 16)];
  if (at >= LOCATOR_BYTES && tail.readUInt32LE(at - LOCATOR_BYTES) === LOCATOR64) {
    const end = await bytesAt(file, wide(tail, at - 12), 56, 'the ZIP directory');
    [size, offset] = [wide(end, 40), wide(end, 48)];
  }
  if (size > LONGEST_DIRECTORY) throw damaged();
  return await bytesAt(file, offset, size, 'the ZIP directory');
}

/** The values of the 64-bit extension among a member's extra fields. */
function wideValues(extra: Buffer): number[] {
  for (let at = 0; at + 4 <= extra.length; at += 4 + extra.readUInt16LE(at + 2)) {
    if (extra.readUInt16LE(at) !== 1) continue;
    const field = extra.subarray(at + 4, at + 4 + extra.readUInt16LE(at + 2));
    return Array.from({ length: field.length >> 3 }, (_, k) => wide(field, 8 * k));
  }
  return [];
}

export async function listZip(file: Seekable): Promise<ZipMember[]> {
  const members: ZipMember[] = [];
  for (let rest = await readDirectory(file); rest.length > 0; ) {
    const entry = rest;
    if (entry.length < 46 || entry.readUInt32LE() !== CENTRAL) throw damaged();
    if (entry.readUInt16LE(8) & 1) throw badFile('the archive is encrypted');
    const nameEnd = 46 + entry.readUInt16LE(28);
    const extraEnd = nameEnd + entry.readUInt16LE(30);
    const extension = wideValues(entry.subarray(nameEnd, extraEnd));
    const [size, storedSize, offset] = [24, 20, 42]
      .map((at) => entry.readUInt32LE(at))
      .map((value) => (value === ELSEWHERE ? (extension.shift() ?? value) : value));
    const [method, checksum] = [entry.readUInt16LE(10), entry.readUInt32LE(16)];
    members.push({ name: entry.toString('utf8', 46, nameEnd), method, checksum, size, storedSize, offset });
    rest = entry.subarray(extraEnd + entry.readUInt16LE(32));
  }
  return members;
}

async function* verified(chunks: AsyncIterable<Buffer>, { name, size, checksum }: ZipMember): AsyncGenerator<Buffer> {
  let [length, sum] = [0, 0];
  for await (const chunk of chunks) {
    [length, sum] = [length + chunk.length, zlib.crc32(chunk, sum)];
    if (length > size) break;
    yield chunk;
  }
  if (length !== size || sum !== checksum) throw badFile(`${name} in it is damaged: its length or checksum is wrong`);
}

/** The member's content, which is checked once it has been read to its end. */
export async function openZipMember(file: Seekable, member: ZipMember): Promise<ByteSource> {
  const { name, method, offset, size, storedSize } = member;
  if (method !== STORED && method !== DEFLATED)
    throw badFile(`${name} in it is compressed by a method other than deflate`);
  const header = await bytesAt(file, offset, 30, name);
  if (header.readUInt32LE() !== LOCAL) throw damaged();
  const stored = file.range(offset + 30 + header.readUInt16LE(26) + header.readUInt16LE(28), storedSize, name);
  const chunks =
    method === STORED ? stored : decompress(stored, zlib.createInflateRaw({ chunkSize: CHUNK_BYTES }), 'deflate');
  return new ByteSource(verified(chunks, member), size);
}

/** An archive of stored members, each given in pieces. It always has the 64-bit extension, so that one path serves. */
export async function* zipArchive(
  members: Readonly<Record<string, readonly Uint8Array[]>>,
): AsyncGenerator<Uint8Array> {
  const [version, firstOf1980] = [45, 33];
  const directory: Buffer[] = [];
  let offset = 0;
  for (const [text, pieces] of Object.entries(members)) {
    const name = Buffer.from(text);
    let [size, checksum] = [0, 0];
    for (const piece of pieces) {
      [size, checksum] = [size + piece.length, zlib.crc32(piece, checksum)];
      await setImmediate();
    }
    const shared = Buffer.concat([
      record([2, version], [2, 0], [2, STORED], [2, 0], [2, firstOf1980]),
      record([4, checksum], [4, ELSEWHERE], [4, ELSEWHERE], [2, name.length]),
    ]);
    const local = Buffer.concat([
      record([4, LOCAL]),
      shared,
      record([2, 20]),
      name,
      record([2, 1], [2, 16], [8, size], [8, size]),
    ]);
    yield local;
    yield* pieces;
    directory.push(
      record([4, CENTRAL], [2, version]),
      shared,
      record([2, 28], [2, 0], [2, 0], [2, 0], [4, 0], [4, ELSEWHERE]),
    );
    directory.push(name, record([2, 1], [2, 24], [8, size], [8, size], [8, offset]));
    offset += local.length + size;
  }
  const [listing, count] = [Buffer.concat(directory), Object.keys(members).length];
  yield Buffer.concat([
    listing,
    record([4, END64], [8, 44], [2, version], [2, version], [4, 0], [4, 0]),
    record([8, count], [8, count], [8, listing.length], [8, offset]),
    record([4, LOCATOR64], [4, 0], [8, offset + listing.length], [4, 1]),
    record(
      [4, END],
      [2, 0],
      [2, 0],
      [2, count],
      [2, count],
      [4, listing.length],
      [4, Math.min(offset, ELSEWHERE)],
      [2, 0],
    ),
  ]);
}
