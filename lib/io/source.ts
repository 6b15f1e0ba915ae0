import fs from 'node:fs';
import { Readable } from 'node:stream';
import zlib from 'node:zlib';
import { ResolventError } from '../native/errors';

const CHUNK_BYTES = 1 << 20;
/** Only a file that is not text has a line this long. */
const LONGEST_LINE = 16 << 20;

export function badFile(problem: string): ResolventError {
  return new ResolventError('BAD_FILE', problem);
}

/** A stream of bytes that can be looked into before it is consumed. */
export class ByteSource {
  #pending: Buffer = Buffer.alloc(0);
  readonly #chunks: AsyncIterator<Buffer>;

  constructor(chunks: AsyncIterable<Buffer>) {
    this.#chunks = chunks[Symbol.asyncIterator]();
  }

  /** The file's content, decompressed if it is gzipped. */
  static async open(path: string): Promise<ByteSource> {
    const source = new ByteSource(fs.createReadStream(path, { highWaterMark: CHUNK_BYTES }));
    const head = await source.peek(2);
    return head[0] === 0x1f && head[1] === 0x8b ? new ByteSource(gunzip(source)) : source;
  }

  /** The next `count` bytes, or as many as there are, left in the stream. */
  async peek(count: number): Promise<Buffer> {
    const pieces = [this.#pending];
    for (let length = this.#pending.length; length < count; ) {
      const { done, value } = await this.#chunks.next();
      if (done) break;
      pieces.push(value);
      length += value.length;
    }
    if (pieces.length > 1) this.#pending = Buffer.concat(pieces);
    return this.#pending.subarray(0, count);
  }

  /** Exactly `count` bytes. Memory follows what arrives, so a false size in a header costs nothing. */
  async take(count: number, what: string): Promise<Buffer> {
    const bytes = await this.peek(count);
    if (bytes.length < count) throw badFile(`it ends after ${bytes.length} of the ${count} bytes of ${what}`);
    this.#pending = this.#pending.subarray(count);
    return bytes;
  }

  /** Puts bytes back in front. */
  unread(bytes: Buffer): void {
    this.#pending = Buffer.concat([bytes, this.#pending]);
  }

  /** The next piece, or undefined at the end. */
  async next(): Promise<Buffer | undefined> {
    const pending = this.#pending;
    this.#pending = Buffer.alloc(0);
    if (pending.length > 0) return pending;
    const { done, value } = await this.#chunks.next();
    return done ? undefined : value;
  }

  /** The next run of whole lines, or undefined at the end. */
  async nextLines(): Promise<Buffer | undefined> {
    const pieces: Buffer[] = [];
    for (let length = 0; length <= LONGEST_LINE; ) {
      const chunk = await this.next();
      if (chunk === undefined) return pieces.length > 0 ? Buffer.concat(pieces) : undefined;
      const end = chunk.lastIndexOf(10) + 1;
      if (end > 0) {
        this.#pending = chunk.subarray(end);
        return Buffer.concat([...pieces, chunk.subarray(0, end)]);
      }
      pieces.push(chunk);
      length += chunk.length;
    }
    throw badFile('a line is longer than 16 MB, so this is not a text matrix');
  }

  /** The rest, piece by piece; the source is closed afterwards. */
  async *[Symbol.asyncIterator](): AsyncGenerator<Buffer> {
    try {
      for (let chunk = await this.next(); chunk !== undefined; chunk = await this.next()) yield chunk;
    } finally {
      await this.close();
    }
  }

  async close(): Promise<void> {
    await this.#chunks.return?.();
  }
}

async function* gunzip(source: ByteSource): AsyncGenerator<Buffer> {
  const input = Readable.from(source, { highWaterMark: 2 });
  const output = input.pipe(zlib.createGunzip({ chunkSize: CHUNK_BYTES }));
  input.on('error', (error) => output.destroy(error));
  try {
    yield* output;
  } catch (error) {
    const isZlib = error instanceof Error && 'code' in error && String(error.code).startsWith('Z_');
    throw isZlib ? badFile(`the gzip stream is cut off or damaged (${error.message})`) : error;
  } finally {
    input.destroy();
  }
}
