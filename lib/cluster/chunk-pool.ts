// Buffers for chunks in transit. Fresh ones would cost a page fault for every 4 kB, and a full collection for every 64 MB.

/** With the header that Redis adds, a chunk fits into 1 MiB. The next size of its allocator is a quarter larger. */
export const CHUNK_BYTES: number = (1 << 20) - 64;
/** Enough for a transfer in each direction. */
const MOST_SPARE = 12;
const spare: ArrayBuffer[] = [];

export interface Chunk extends Disposable {
  /** Uninitialised, and aligned for any type. */
  readonly bytes: Buffer;
}

export function borrowChunk(length: number): Chunk {
  const memory = length > CHUNK_BYTES ? new ArrayBuffer(length) : (spare.pop() ?? new ArrayBuffer(CHUNK_BYTES));
  return {
    bytes: Buffer.from(memory, 0, length),
    [Symbol.dispose](): void {
      if (memory.byteLength === CHUNK_BYTES && spare.length < MOST_SPARE) spare.push(memory);
    },
  };
}
