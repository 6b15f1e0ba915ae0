import { setImmediate } from 'node:timers/promises';
import type { Context } from '../native/context';
import type { ByteSource } from './source';

/** A line that is not blank. */
export interface Line {
  /** From 1. */
  readonly number: number;
  readonly text: string;
}

/** The first lines of a text, from which its format and its dialect are found. */
export interface Head {
  readonly lines: readonly Line[];
  /** Whether nothing follows them. */
  readonly isWhole: boolean;
}

const HEAD_BYTES = 1 << 16;
/** Bytes that are parsed before the event loop gets a turn. */
const TURN_BYTES = 1 << 16;

function splitLines(bytes: Buffer): Line[] {
  const lines: Line[] = [];
  bytes
    .toString()
    .split('\n')
    .forEach((text, k) => {
      if (text.trim() !== '') lines.push({ number: k + 1, text });
    });
  return lines;
}

/** Looks further as long as `isEnough` refuses, as after long comments, but not beyond 16 MB. */
export async function peekHead(source: ByteSource, isEnough: (lines: readonly Line[]) => boolean): Promise<Head> {
  for (let length = HEAD_BYTES; ; length *= 16) {
    const bytes = await source.peek(length);
    const isWhole = bytes.length < length;
    const lines = splitLines(isWhole ? bytes : bytes.subarray(0, bytes.lastIndexOf(10) + 1));
    if (isWhole || length >= 16 << 20 || isEnough(lines)) return { lines, isWhole };
  }
}

/** Hands out the lines of a source one by one. */
export class LineReader {
  /** Lines passed so far, blank ones too. */
  count = 0;
  #bytes: Buffer = Buffer.alloc(0);
  #sinceTurn = 0;

  constructor(
    private readonly context: Context,
    private readonly source: ByteSource,
  ) {}

  async next(): Promise<Line | undefined> {
    for (;;) {
      if (this.#bytes.length === 0) {
        const bytes = await this.source.nextLines();
        if (bytes === undefined) return undefined;
        this.#bytes = bytes;
      }
      const end = this.#bytes.indexOf(10) + 1 || this.#bytes.length;
      const text = this.#bytes.toString('utf8', 0, end).trimEnd();
      this.#bytes = this.#bytes.subarray(end);
      this.count++;
      this.#sinceTurn += end + 16;
      if (this.#sinceTurn > TURN_BYTES) {
        this.#sinceTurn = 0;
        await setImmediate();
        this.context.throwIfAborted();
      }
      if (text !== '') return { number: this.count, text };
    }
  }

  /** Gives the lines that were not handed out back to the source. */
  release(): void {
    this.source.unread(this.#bytes);
    this.#bytes = Buffer.alloc(0);
  }
}
