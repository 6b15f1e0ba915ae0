import fs from 'node:fs/promises';
import zlib from 'node:zlib';
import type { Context } from '../native/context';
import { ByteSource, CHUNK_BYTES, decompress, endsEarly } from './source';

/** Content that can be read in any order. */
export interface Seekable {
  readonly size: number;
  range(start: number, length: number, what: string): ByteSource;
}

function seekable(size: number, chunks: (start: number, end: number) => AsyncIterable<Buffer>): Seekable {
  return {
    size,
    range(start: number, length: number, what: string): ByteSource {
      if (start + length > size) throw endsEarly(Math.max(size - start, 0), length, what);
      return new ByteSource(chunks(start, start + length), length);
    },
  };
}

export async function bytesAt(file: Seekable, start: number, length: number, what: string): Promise<Buffer> {
  return await file.range(start, length, what).take(length, what);
}

/** A file or pipe that is open for reading. Its content is decompressed if it is gzipped. */
export class InputFile implements AsyncDisposable {
  #source: ByteSource | undefined;

  private constructor(
    private readonly context: Context,
    private readonly handle: fs.FileHandle,
  ) {}

  static async open(context: Context, path: string): Promise<InputFile> {
    return new InputFile(context, await fs.open(path));
  }

  /** The content from its start; the same source each time. */
  async source(): Promise<ByteSource> {
    if (this.#source !== undefined) return this.#source;
    const stats = await this.handle.stat();
    const size = stats.isFile() && stats.size > 0 ? stats.size : Infinity;
    const raw = new ByteSource(this.#chunks(0, size), size);
    const [first, second] = await raw.peek(2);
    const isGzip = first === 0x1f && second === 0x8b;
    this.#source = isGzip
      ? new ByteSource(decompress(raw, zlib.createGunzip({ chunkSize: CHUNK_BYTES }), 'gzip'))
      : raw;
    return this.#source;
  }

  /** A pipe or a gzip stream cannot seek, so its content is held in memory. */
  async seekable(): Promise<Seekable> {
    const source = await this.source();
    if (source.size < Infinity) return seekable(source.size, (start, end) => this.#chunks(start, end));
    const pages: Buffer[] = [];
    for (let page = await source.peek(CHUNK_BYTES); page.length > 0; page = await source.peek(CHUNK_BYTES)) {
      this.context.throwIfAborted();
      this.context.requireMemory(source.position + page.length, 'Holding the stream in memory');
      pages.push(Buffer.from(await source.take(page.length, 'the stream')));
    }
    return seekable(source.position, async function* (start: number, end: number): AsyncGenerator<Buffer> {
      for (let page = Math.floor(start / CHUNK_BYTES); page * CHUNK_BYTES < end; page++) {
        yield pages[page].subarray(Math.max(start - page * CHUNK_BYTES, 0), end - page * CHUNK_BYTES);
      }
    });
  }

  async *#chunks(start: number, end: number): AsyncGenerator<Buffer> {
    for (let position = start; position < end; ) {
      this.context.throwIfAborted();
      const buffer = Buffer.allocUnsafe(Math.min(end - position, end === Infinity ? 1 << 16 : CHUNK_BYTES));
      const { bytesRead } = await this.handle.read(buffer, 0, buffer.length, end === Infinity ? null : position);
      if (bytesRead === 0) return;
      position += bytesRead;
      yield buffer.subarray(0, bytesRead);
    }
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.#source?.[Symbol.asyncDispose]();
    await this.handle.close();
  }
}
