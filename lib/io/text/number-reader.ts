// Text that is a run of numbers whatever its line breaks, with a line of words here and there.
import type { Context } from '../../native/context';
import { hasCode } from '../../native/errors';
import { scanNumbers } from '../../native/kernels/text';
import { type ByteSource, badFile } from '../source';
import { type Line, LineReader } from './lines';
import { quote } from './numbers';

const TAIL_BYTES = 400;

function joined(pieces: readonly Float64Array[], length: number): Float64Array {
  const all = new Float64Array(length);
  pieces.reduce((at, piece) => {
    all.set(piece, at);
    return at + piece.length;
  }, 0);
  return all;
}

/** `require` fetches numbers, which the other calls then hand out. Memory follows what arrives. */
export class NumberReader {
  /** As `scanNumbers` of native/text/text_scan.h gives them. */
  #values: Float64Array = new Float64Array(0);
  #lines: Float64Array = new Float64Array(0);
  #at = 0;
  #linesPassed = 0;
  #isAtWords = false;
  /** The last bytes that were scanned. */
  #tail = '';

  constructor(
    private readonly context: Context,
    private readonly source: ByteSource,
  ) {}

  /** At the end: whether the last number lacks its line feed, as it does when the text is cut off. */
  get isOpenEnded(): boolean {
    return /[\d.]$/.test(this.#tail);
  }

  /** At the end: whether that is so and its line falls short of two before it that are padded to one width. */
  get isCutShort(): boolean {
    const [first, second, last] = this.#tail
      .split('\n')
      .slice(-3)
      .map((line) => line.trimEnd());
    return this.isOpenEnded && last?.startsWith('  ') && first.length === second.length && last.length < second.length;
  }

  /** Whether `count` more numbers come before the next line of words. */
  async has(count: number): Promise<boolean> {
    let length = this.#values.length - this.#at;
    if (length >= count) return true;
    const [values, lines] = [[this.#values.subarray(this.#at)], [this.#lines.subarray(this.#at)]];
    while (length < count && !this.#isAtWords) {
      const bytes = await this.source.nextLines();
      if (bytes === undefined) break;
      this.context.requireMemory(32 * length, 'The numbers of one block');
      const scanned = await scanNumbers(this.context, bytes, this.#linesPassed + 1).catch((error) => {
        // Only the last line of a text comes without a line feed.
        if (!hasCode(error, 'BAD_FILE') || bytes.includes(10)) throw error;
        throw badFile(`${error.message}; the file ends there, and seems cut off`);
      });
      this.#linesPassed = scanned.nextLine - 1;
      this.#isAtWords = scanned.bytes < bytes.length;
      if (this.#isAtWords) this.source.unread(bytes.subarray(scanned.bytes));
      this.#tail = (
        this.#tail + bytes.toString('latin1', Math.max(scanned.bytes - TAIL_BYTES, 0), scanned.bytes)
      ).slice(-TAIL_BYTES);
      values.push(scanned.values);
      lines.push(scanned.lines);
      length += scanned.values.length;
    }
    [this.#values, this.#lines, this.#at] = [joined(values, length), joined(lines, length), 0];
    return length >= count;
  }

  async require(count: number, what: string): Promise<void> {
    if (await this.has(count)) return;
    this.#at = this.#values.length;
    const words = await this.nextLine();
    if (words === undefined) throw badFile(`it is cut off: it ends on line ${this.#linesPassed}, within ${what}`);
    throw badFile(`line ${words.number}: expected more numbers for ${what}, found ${quote(words.text.trim())}`);
  }

  /** Fetches `count` values that are all real or all (re,im), and tells which. */
  async requireValues(count: number, what: string): Promise<boolean> {
    await this.require(1, what);
    const isComplex = Number.isNaN(this.peek());
    await this.require(isComplex ? 3 * count : count, what);
    return isComplex;
  }

  peek(ahead = 0): number {
    return this.#values[this.#at + ahead];
  }

  /** The line of the number that is next, or of one after it. */
  lineOf(ahead = 0): number {
    return this.#lines[this.#at + ahead];
  }

  unexpected(expected: string): Error {
    const found = Number.isNaN(this.peek()) ? 'a pair (re,im)' : this.peek();
    return badFile(`line ${this.lineOf()}: expected ${expected}, found ${found}`);
  }

  real(): number {
    if (Number.isNaN(this.peek())) throw this.unexpected('a real number');
    return this.#values[this.#at++];
  }

  integer(least: number, most: number, what: string): number {
    const value = this.peek();
    if (!(Number.isInteger(value) && value >= least && value <= most))
      throw this.unexpected(
        least === most ? `${least} for ${what}` : `an integer from ${least} to ${most} for ${what}`,
      );
    this.#at++;
    return value + 0;
  }

  /** After `requireValues`. Real and imaginary parts are interleaved. */
  values(count: number, isComplex: boolean): Float64Array {
    const values = new Float64Array(isComplex ? 2 * count : count);
    for (let k = 0; k < values.length; k++) {
      if (isComplex && k % 2 === 0) {
        if (!Number.isNaN(this.peek())) throw this.unexpected('a pair (re,im), like those before it');
        this.#at++;
      }
      values[k] = this.real();
    }
    return values;
  }

  /** The next line that is not blank, as text. No numbers may be left over from before it. */
  async nextLine(): Promise<Line | undefined> {
    if (this.#at < this.#values.length) throw this.unexpected('no more numbers than the header promises');
    const lines = new LineReader(this.context, this.source);
    lines.count = this.#linesPassed;
    const line = await lines.next();
    lines.release();
    [this.#linesPassed, this.#isAtWords] = [lines.count, false];
    return line;
  }

  /** As `nextLine`, but past any comments. */
  async nextWords(): Promise<Line | undefined> {
    await this.has(1);
    return await this.nextLine();
  }

  async requireEnd(): Promise<void> {
    const line = await this.nextWords();
    if (line) throw badFile(`line ${line.number}: expected the end of the file, found ${quote(line.text.trim())}`);
  }
}
