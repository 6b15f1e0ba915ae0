import { badFile } from './source';

/** How a file stores one number. */
export interface NumberType {
  readonly kind: 'float' | 'int' | 'uint';
  readonly bytes: number;
  readonly littleEndian: boolean;
}

type NumberArrayType = new (buffer: ArrayBuffer) => ArrayLike<number> | ArrayLike<bigint>;

const ARRAYS: Record<string, NumberArrayType | undefined> = {
  float4: Float32Array,
  float8: Float64Array,
  int1: Int8Array,
  int2: Int16Array,
  int4: Int32Array,
  int8: BigInt64Array,
  uint1: Uint8Array,
  uint2: Uint16Array,
  uint4: Uint32Array,
  uint8: BigUint64Array,
};

/** Decodes through a copy, since the bytes may be misaligned. Assumes a little-endian machine. */
export function decodeNumbers(bytes: Uint8Array, type: NumberType): Float64Array {
  const ArrayType = ARRAYS[`${type.kind}${type.bytes}`];
  if (ArrayType === undefined) throw badFile(`${8 * type.bytes}-bit numbers of kind ${type.kind} are not supported`);
  const { buffer } = new Uint8Array(bytes);
  if (!type.littleEndian && type.bytes > 1) {
    const view = Buffer.from(buffer);
    if (type.bytes === 2) view.swap16();
    else if (type.bytes === 4) view.swap32();
    else view.swap64();
  }
  const numbers = new ArrayType(buffer);
  if (numbers instanceof Float64Array) return numbers;
  return type.kind !== 'float' && type.bytes === 8
    ? Float64Array.from(numbers as ArrayLike<bigint>, Number)
    : new Float64Array(numbers as ArrayLike<number>);
}

export function bytesOf(array: ArrayBufferView): Uint8Array {
  return new Uint8Array(array.buffer, array.byteOffset, array.byteLength);
}
