import { Readable, type Transform } from 'node:stream';
import { ResolventError } from '../native/errors';

export const CHUNK_BYTES = 1 << 20;
/** Only a file that is not text has a line this long. */
const LONGEST_LINE = 16 << 20;

export function badFile(problem: string): ResolventError {
  return new ResolventError('BAD_FILE', problem);
}

export function endsEarly(found: number, expected: number, what: string): ResolventError {
  return badFile(`it ends after ${found} of the ${expected} bytes of ${what}`);
}

/** A stream of bytes that can be looked into before it is consumed. */
export class ByteSource implements AsyncDisposable {
  #received = 0;
  #pending: Buffer = Buffer.alloc(0);
  readonly #chunks: AsyncIterator<Buffer>;

  /** `size` is the length of the whole stream, or a bound on it. */
  constructor(
    chunks: AsyncIterable<Buffer>,
    readonly size: number = Infinity,
  ) {
    this.#chunks = chunks[Symbol.asyncIterator]();
  }

  /** Bytes consumed so far. */
  get position(): number {
    return this.#received - this.#pending.length;
  }

  async #receive(): Promise<Buffer | undefined> {
    const { done, value } = await this.#chunks.next();
    if (done) return undefined;
    this.#received += value.length;
    return value;
  }

  /** The next `count` bytes, or as many as there are, left in the stream. */
  async peek(count: number): Promise<Buffer> {
    const pieces = this.#pending.length > 0 ? [this.#pending] : [];
    for (let length = this.#pending.length; length < count; ) {
      const chunk = await this.#receive();
      if (chunk === undefined) break;
      pieces.push(chunk);
      length += chunk.length;
    }
    if (pieces.length > 0) this.#pending = pieces.length > 1 ? Buffer.concat(pieces) : pieces[0];
    return this.#pending.subarray(0, count);
  }

  /** Exactly `count` bytes. Memory follows what arrives, so a false size in a header costs nothing. */
  async take(count: number, what: string): Promise<Buffer> {
    const bytes = await this.peek(count);
    if (bytes.length < count) throw endsEarly(bytes.length, count, what);
    this.#pending = this.#pending.subarray(count);
    return bytes;
  }

  /** Passes over the bytes before `position`. */
  async skipTo(position: number, what: string): Promise<void> {
    if (position < this.position) throw badFile(`${what} is longer than its header says`);
    while (this.position < position) await this.take(Math.min(CHUNK_BYTES, position - this.position), what);
  }

  /** Reads on to the end, where a compressed stream has its checksum. */
  async drain(): Promise<void> {
    while ((await this.next()) !== undefined);
  }

  /** Puts bytes back in front. */
  unread(bytes: Buffer): void {
    this.#pending = Buffer.concat([bytes, this.#pending]);
  }

  /** The next piece, or undefined at the end. */
  async next(): Promise<Buffer | undefined> {
    const pending = this.#pending;
    this.#pending = Buffer.alloc(0);
    return pending.length > 0 ? pending : await this.#receive();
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
      await this[Symbol.asyncDispose]();
    }
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.#chunks.return?.();
  }
}

/** The source through one of zlib's decoders. `name` is that of the compression. */
export async function* decompress(source: ByteSource, decoder: Transform, name: string): AsyncGenerator<Buffer> {
  const input = Readable.from(source, { highWaterMark: 2 });
  const output = input.pipe(decoder);
  input.on('error', (error) => output.destroy(error));
  try {
    yield* output;
  } catch (error) {
    const isZlib = error instanceof Error && 'code' in error && String(error.code).startsWith('Z_');
    throw isZlib ? badFile(`the ${name} stream is cut off or damaged (${error.message})`) : error;
  } finally {
    input.destroy();
  }
}
