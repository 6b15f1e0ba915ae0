import { Block } from '../native/block';
import type { Context } from '../native/context';
import { filled } from '../native/kernels/dense';
import { type ByteSource, badFile, CHUNK_BYTES, endsEarly } from './source';

/** How a file stores one number. */
export interface NumberType {
  readonly kind: 'float' | 'int' | 'uint';
  readonly bytes: number;
  readonly littleEndian: boolean;
}

/** Exact up to 2⁵³, and rounded beyond. */
function fromWords(buffer: ArrayBuffer, signed: boolean): Float64Array {
  const [low, high] = [new Uint32Array(buffer), signed ? new Int32Array(buffer) : new Uint32Array(buffer)];
  const numbers = new Float64Array(low.length / 2);
  for (let k = 0; k < numbers.length; k++) numbers[k] = high[2 * k + 1] * 2 ** 32 + low[2 * k];
  return numbers;
}

function fromHalf(bits: number): number {
  const [sign, exponent, fraction] = [bits >> 15 ? -1 : 1, (bits >> 10) & 31, bits & 1023];
  if (exponent === 31) return fraction === 0 ? sign * Infinity : Number.NaN;
  return sign * (exponent === 0 ? fraction * 2 ** -24 : (1024 + fraction) * 2 ** (exponent - 25));
}

const DECODERS: Record<string, ((buffer: ArrayBuffer) => ArrayLike<number>) | undefined> = {
  float2: (buffer) => new Float64Array(new Uint16Array(buffer)).map(fromHalf),
  float4: (buffer) => new Float32Array(buffer),
  float8: (buffer) => new Float64Array(buffer),
  int1: (buffer) => new Int8Array(buffer),
  int2: (buffer) => new Int16Array(buffer),
  int4: (buffer) => new Int32Array(buffer),
  int8: (buffer) => fromWords(buffer, true),
  uint1: (buffer) => new Uint8Array(buffer),
  uint2: (buffer) => new Uint16Array(buffer),
  uint4: (buffer) => new Uint32Array(buffer),
  uint8: (buffer) => fromWords(buffer, false),
};

/** Decodes through a copy, since the bytes may be misaligned. Assumes a little-endian machine. */
export function decodeNumbers(bytes: Uint8Array, type: NumberType): Float64Array {
  const decode = DECODERS[`${type.kind}${type.bytes}`];
  if (decode === undefined) {
    throw badFile(`${8 * type.bytes}-bit numbers of kind ${type.kind} are not supported; save them as float64`);
  }
  const { buffer } = new Uint8Array(bytes.subarray(0, bytes.length - (bytes.length % type.bytes)));
  if (!type.littleEndian && type.bytes > 1) {
    const view = Buffer.from(buffer);
    if (type.bytes === 2) view.swap16();
    else if (type.bytes === 4) view.swap32();
    else view.swap64();
  }
  const numbers = decode(buffer);
  return numbers instanceof Float64Array ? numbers : new Float64Array(numbers);
}

/** A run of numbers in a file. */
export interface StoredList {
  readonly type: NumberType;
  readonly count: number;
  readonly isComplex?: boolean;
  /** For messages. */
  readonly what: string;
}

/** Fills the rows of `target` from the source, piece by piece, so that neither a Buffer's limit nor its copy counts. */
export async function readInto(
  context: Context,
  source: ByteSource,
  target: Block,
  type: NumberType,
  what: string,
): Promise<void> {
  const rowBytes = target.parts * type.bytes;
  const step = Math.floor(CHUNK_BYTES / rowBytes);
  for (let top = 0; top < target.rows; top += step) {
    const rows = target.rowRange(top, Math.min(target.rows, top + step));
    const { length } = await source.peek(rows.rows * rowBytes);
    if (length < rows.rows * rowBytes) throw endsEarly(top * rowBytes + length, target.rows * rowBytes, what);
    rows.write(decodeNumbers(await source.take(length, what), type));
    context.progress('read', top + rows.rows, target.rows);
  }
}

/** The list as one column in native memory. */
export function readList(context: Context, source: ByteSource, list: StoredList): Promise<Block> {
  const { type, count, isComplex = false, what } = list;
  const [needed, left] = [count * type.bytes * (isComplex ? 2 : 1), source.size - source.position];
  if (needed > left) throw endsEarly(left, needed, what);
  context.requireMemory(count * (isComplex ? 16 : 8), `Reading ${what}`);
  return filled(Block.create(count, 1, isComplex), (column) => readInto(context, source, column, type, what));
}

export function bytesOf(array: ArrayBufferView): Uint8Array {
  return new Uint8Array(array.buffer, array.byteOffset, array.byteLength);
}
