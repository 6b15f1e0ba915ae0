import { setImmediate } from 'node:timers/promises';
import type { Context } from '../../native/context';
import type { ByteSource } from '../source';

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

const [HEAD_BYTES, MOST_HEAD_BYTES, MOST_HEAD_LINES] = [1 << 16, 1 << 24, 100_000];
/** Bytes that are parsed before the event loop gets a turn. */
const TURN_BYTES = 1 << 16;

function firstLines(text: string): Line[] {
  const lines: Line[] = [];
  for (let [start, number] = [0, 1]; start < text.length && lines.length < MOST_HEAD_LINES; number++) {
    const end = text.indexOf('\n', start) + 1 || text.length;
    const line = text.slice(start, end).trimEnd();
    if (line !== '') lines.push({ number, text: line });
    start = end;
  }
  return lines;
}

/** Looks further as long as `isEnough` refuses, as after long comments. */
export async function peekHead(source: ByteSource, isEnough: (lines: readonly Line[]) => boolean): Promise<Head> {
  for (let length = HEAD_BYTES; ; length *= 16) {
    const bytes = await source.peek(length);
    const ended = bytes.length < length;
    const lines = firstLines(bytes.toString('utf8', 0, ended ? length : bytes.lastIndexOf(10) + 1));
    const isFull = lines.length === MOST_HEAD_LINES;
    if (ended || isFull || length >= MOST_HEAD_BYTES || isEnough(lines)) return { lines, isWhole: ended && !isFull };
  }
}

/** Hands out the lines of a source one by one. */
export class LineReader {
  /** Lines passed so far, blank ones too. */
  count = 0;
  /** Whether the last one lacked its line feed, as it does in a file that is cut off. */
  isOpenEnded = false;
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
      this.isOpenEnded = this.#bytes[end - 1] !== 10;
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
