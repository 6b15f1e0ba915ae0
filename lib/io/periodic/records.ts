// Fortran's unformatted records: a 32-bit count of bytes, the bytes, and the count again.
import { findNonFinite } from '../../native/block';
import type { Context } from '../../native/context';
import { decodeNumbers } from '../binary';
import { type ByteSource, badFile } from '../source';

const TYPES = {
  i32: { kind: 'int', bytes: 4 },
  f32: { kind: 'float', bytes: 4 },
  f64: { kind: 'float', bytes: 8 },
} as const;
export type RecordType = keyof typeof TYPES;

export const wordAt = (bytes: Buffer, at: number, littleEndian: boolean): number | undefined =>
  at + 4 > bytes.length ? undefined : littleEndian ? bytes.readInt32LE(at) : bytes.readInt32BE(at);

/** Each record is checked against the length that the ones before it imply. Memory follows what arrives. */
export class Records {
  constructor(
    readonly context: Context,
    private readonly source: ByteSource,
    private readonly littleEndian: boolean,
  ) {}

  /** Of the next record, or undefined at the end of the file. */
  async nextLength(what: string): Promise<number | undefined> {
    const marker = await this.source.peek(4);
    if (marker.length > 0 && marker.length < 4) throw this.#cutOff(what);
    return wordAt(marker, 0, this.littleEndian);
  }

  async bytes(length: number, what: string): Promise<Buffer> {
    const [start, found] = [this.source.position, await this.nextLength(what)];
    if (found === undefined) throw this.#cutOff(what);
    if (found !== length || length < 0) {
      const expected = length < 0 ? '' : ` where ${length} are expected`;
      throw badFile(`the record of ${what}, at byte ${start}, has a wrong length: ${found} bytes${expected}`);
    }
    if (start + length + 8 > this.source.size) throw this.#cutOff(what);
    this.context.requireMemory(length, `The record of ${what}`);
    const record = await this.source.peek(length + 8);
    if (record.length < length + 8) throw this.#cutOff(what);
    const closing = wordAt(record, length + 4, this.littleEndian);
    if (closing !== length)
      throw badFile(
        `the record of ${what}, at byte ${start}, opens with the length ${length} and closes with ${closing}`,
      );
    await this.source.take(record.length, what);
    await this.context.yieldTurn();
    return record.subarray(4, length + 4);
  }

  decode(bytes: Buffer, type: RecordType, what: string): Float64Array {
    const numbers = decodeNumbers(bytes, { ...TYPES[type], littleEndian: this.littleEndian });
    const bad = findNonFinite(numbers);
    if (bad >= 0) throw badFile(`number ${bad + 1} of ${what} is ${numbers[bad]}`);
    return numbers;
  }

  async numbers(type: RecordType, count: number, what: string): Promise<Float64Array> {
    return this.decode(await this.bytes(count * TYPES[type].bytes, what), type, what);
  }

  /** A record for each orbital, with `width` numbers for each of its entries, all end to end. */
  async perOrbital(type: RecordType, counts: Float64Array, what: string, width = 1): Promise<Float64Array> {
    const [pieces, start]: [Buffer[], number] = [[], this.source.position];
    for (const [orbital, count] of counts.entries()) {
      pieces.push(await this.bytes(width * count * TYPES[type].bytes, `${what} for orbital ${orbital + 1}`));
      if (orbital % 1024 === 0) this.context.requireMemory(4 * (this.source.position - start), `Reading ${what}`);
    }
    return this.decode(Buffer.concat(pieces), type, what);
  }

  async requireEnd(): Promise<void> {
    if ((await this.source.peek(1)).length === 0) return;
    throw badFile(`it goes on after byte ${this.source.position}, where its header says that it ends`);
  }

  #cutOff(what: string): Error {
    return badFile(`it is cut off: it ends within the record of ${what}, which starts at byte ${this.source.position}`);
  }
}
