// The binary form in which matrices and results travel and are stored. Little-endian:
//
//     "RESOLVNT" | version, uint32 | length of the header, uint32 | header, JSON | arrays | SHA-256 of all before
//
// The header lists the arrays' types and lengths, and holds a few facts about them. The checksum is also the name.
// Blocks pass between native memory and the stream a chunk at a time, so that their size meets no limit of a Buffer.
import { createHash } from 'node:crypto';
import { bytesOf } from '../io/binary';
import { InputFile } from '../io/input-file';
import { type ByteSource, badFile, endsEarly } from '../io/source';
import type { Shape } from '../native/addon';
import { Block } from '../native/block';
import type { Context } from '../native/context';
import { Scope } from '../native/ownership';
import { borrowChunk, CHUNK_BYTES, type Chunk } from './chunk-pool';

export const FORMAT_VERSION = 1;
const MAGIC = Buffer.from('RESOLVNT');
const LONGEST_HEADER = 1 << 24;
const CHECKSUM_BYTES = 32;
const TYPES = { float64: Float64Array, int32: Int32Array };

type Stored = Float64Array | Int32Array | Block;

export interface Envelope {
  /** If they list shapes as `blocks`, that many arrays at the end are Blocks. */
  readonly facts: unknown;
  readonly arrays: readonly Stored[];
}

/** It owns its blocks. */
export interface Unsealed extends Envelope, Disposable {
  readonly name: string;
}

/** It reads the envelope's arrays again for each `send`, so they must last. */
export interface Sealed {
  readonly name: string;
  readonly chunks: number;
  /** Passes on the chunks, `width` at a time. Each is at most CHUNK_BYTES long, and valid until its call ends. */
  send(sink: (chunk: Buffer, index: number) => Promise<unknown>, width?: number): Promise<void>;
}

export const isName = (value: unknown): value is string => typeof value === 'string' && /^[0-9a-f]{64}$/.test(value);
export const nameOf = (data: unknown): string => createHash('sha256').update(JSON.stringify(data)).digest('hex');

/** Views of at most CHUNK_BYTES, which cover the array in its order. */
function* piecesOf(array: Stored | Buffer): Generator<Buffer | Block> {
  if (!(array instanceof Block)) {
    for (let at = 0; at < array.byteLength; at += CHUNK_BYTES)
      yield Buffer.from(array.buffer, array.byteOffset + at, Math.min(CHUNK_BYTES, array.byteLength - at));
    return;
  }
  if (array.bytes === 0) return;
  const [real, most] = [array.asReal(), CHUNK_BYTES / 8];
  const table = real.stride === real.cols ? real.reshape(1, real.rows * real.cols) : real;
  const height = Math.max(1, Math.floor(most / table.cols));
  for (let top = 0; top < table.rows; top += height) {
    const rows = table.rowRange(top, Math.min(table.rows, top + height));
    for (let left = 0; left < table.cols; left += most) yield rows.columnRange(left, Math.min(table.cols, left + most));
  }
}

const numbersIn = ({ bytes }: Chunk): Float64Array => new Float64Array(bytes.buffer, 0, bytes.length / 8);

function chunkOf(piece: Buffer | Block): Chunk {
  if (!(piece instanceof Block)) return { bytes: piece, [Symbol.dispose]: () => {} };
  const chunk = borrowChunk(piece.bytes);
  piece.read(numbersIn(chunk));
  return chunk;
}

export async function seal(context: Context, { facts, arrays }: Envelope): Promise<Sealed> {
  const listed = arrays.map((array) => [
    array instanceof Int32Array ? 'int32' : 'float64',
    array instanceof Block ? array.bytes / 8 : array.length,
  ]);
  const header = Buffer.from(JSON.stringify({ arrays: listed, facts }));
  const prefix = Buffer.concat([MAGIC, bytesOf(Uint32Array.of(FORMAT_VERSION, header.length)), header]);
  const pieces = [prefix, ...arrays].flatMap((array) => [...piecesOf(array)]);
  const hash = createHash('sha256');
  for (const piece of pieces) {
    using chunk = chunkOf(piece);
    hash.update(chunk.bytes);
    await context.yieldTurn();
  }
  const checksum = hash.digest();
  pieces.push(checksum);
  return {
    name: checksum.toString('hex'),
    chunks: pieces.length,
    async send(sink, width = 1) {
      const sendOne = async (piece: Buffer | Block, index: number): Promise<void> => {
        context.throwIfAborted();
        using chunk = chunkOf(piece);
        await sink(chunk.bytes, index);
      };
      await context.map(pieces, sendOne, { width });
    },
  };
}

interface Header {
  readonly arrays: readonly { readonly type: keyof typeof TYPES; readonly count: number; readonly shape?: Shape }[];
  readonly facts: unknown;
}

const isCount = (value: number): boolean => Number.isSafeInteger(value) && value >= 0;

function parseHeader(bytes: Buffer): Header {
  try {
    const { arrays: listed, facts } = JSON.parse(bytes.toString()) as {
      arrays: [keyof typeof TYPES, number][];
      facts?: { blocks?: Shape[] };
    };
    const shapes = facts?.blocks ?? [];
    const arrays = listed.map(([type, count], k) => ({
      type,
      count,
      shape: shapes[k - listed.length + shapes.length],
    }));
    const isSound = ({ type, count, shape }: Header['arrays'][number]): boolean =>
      shape === undefined
        ? Object.hasOwn(TYPES, type) && isCount(count) && count < 2 ** 32
        : type === 'float64' &&
          [count, shape.rows, shape.cols].every(isCount) &&
          count === shape.rows * shape.cols * (shape.isComplex === true ? 2 : 1);
    if (shapes.length <= listed.length && arrays.every(isSound)) return { arrays, facts };
  } catch {
    // Reported below.
  }
  throw badFile('its header is damaged');
}

/** Copies from a source straight to where the bytes are wanted, and hashes them. */
class Intake {
  readonly hash = createHash('sha256');
  position = 0;
  #rest: Buffer = Buffer.alloc(0);

  constructor(private readonly source: ByteSource) {}

  async hasMore(): Promise<boolean> {
    while (this.#rest.length === 0) {
      const chunk = await this.source.next();
      if (chunk === undefined) return false;
      this.#rest = chunk;
    }
    return true;
  }

  async fill<Target extends Uint8Array>(target: Target, what: string): Promise<Target> {
    for (let at = 0; at < target.length; ) {
      if (!(await this.hasMore())) throw endsEarly(at, target.length, what);
      const copied = this.#rest.copy(target, at);
      this.#rest = this.#rest.subarray(copied);
      at += copied;
    }
    this.position += target.length;
    this.hash.update(target);
    return target;
  }
}

/** The source may overwrite a chunk when it is asked for the next. */
export async function unseal(context: Context, source: ByteSource): Promise<Unsealed> {
  if (!(await source.peek(MAGIC.length)).equals(MAGIC)) throw badFile('it was not written by resolvent');
  const intake = new Intake(source);
  const prefix = await intake.fill(Buffer.alloc(MAGIC.length + 8), 'the header');
  const [version, length] = [prefix.readUInt32LE(MAGIC.length), prefix.readUInt32LE(MAGIC.length + 4)];
  if (version !== FORMAT_VERSION)
    throw badFile(`it has format version ${version}, and this release reads ${FORMAT_VERSION}. Upgrade resolvent`);
  if (length > LONGEST_HEADER) throw badFile('its header is damaged');
  const header = parseHeader(await intake.fill(Buffer.alloc(length), 'the header'));
  using scope = new Scope();
  const arrays: Stored[] = [];
  for (const { type, count, shape } of header.arrays) {
    const [bytes, left] = [count * TYPES[type].BYTES_PER_ELEMENT, source.size - intake.position];
    if (bytes > left) throw endsEarly(left, bytes, 'an array');
    // The arrays of a matrix are copied once more.
    context.requireMemory(shape ? bytes : 2 * bytes, 'An array that was received');
    const array = shape
      ? scope.hold(Block.create(shape.rows, shape.cols, shape.isComplex === true))
      : new TYPES[type](count);
    for (const piece of piecesOf(array)) {
      if (piece instanceof Block) {
        using chunk = borrowChunk(piece.bytes);
        await intake.fill(chunk.bytes, 'an array');
        piece.write(numbersIn(chunk));
      } else await intake.fill(piece, 'an array');
      await context.yieldTurn();
    }
    arrays.push(array);
  }
  const checksum = intake.hash.copy().digest();
  if (!checksum.equals(await intake.fill(Buffer.alloc(CHECKSUM_BYTES), 'the checksum')) || (await intake.hasMore()))
    throw badFile('its checksum is wrong, so it has been damaged');
  const held = scope.move();
  const name = checksum.toString('hex');
  return { facts: header.facts, arrays, name, [Symbol.dispose]: () => held[Symbol.dispose]() };
}

export async function unsealFile(context: Context, path: string): Promise<Unsealed> {
  await using file = await InputFile.open(context, path);
  return await unseal(context, await file.source());
}
