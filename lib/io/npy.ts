import { LARGEST_DIMENSION } from '../matrix/arguments';
import { DenseMatrix, download } from '../matrix/dense';
import { Block, findNonFinite } from '../native/block';
import type { Context } from '../native/context';
import { bytesOf, decodeNumbers, type NumberType } from './binary';
import { type ByteSource, badFile } from './source';
import { quote } from './text';

const MAGIC = Buffer.from('\x93NUMPY', 'latin1');
const LONGEST_HEADER = 1 << 16;
const KINDS = { f: 'float', c: 'float', i: 'int', u: 'uint', b: 'uint' } as const;

export function isNpy(head: Buffer): boolean {
  return head.subarray(0, MAGIC.length).equals(MAGIC);
}

interface NpyHeader {
  readonly type: NumberType;
  readonly isComplex: boolean;
  readonly fortranOrder: boolean;
  readonly shape: readonly number[];
}

async function readHeader(source: ByteSource): Promise<NpyHeader> {
  const lengthBytes = (await source.take(MAGIC.length + 2, 'the .npy header'))[MAGIC.length] === 1 ? 2 : 4;
  const length = (await source.take(lengthBytes, 'the .npy header')).readUIntLE(0, lengthBytes);
  if (length > LONGEST_HEADER) throw badFile(`its .npy header claims to be ${length} bytes long`);
  const text = (await source.take(length, 'the .npy header')).toString('latin1');
  const order = /['"]fortran_order['"]\s*:\s*(True|False)/.exec(text);
  const sizes = /['"]shape['"]\s*:\s*\(([\dL, ]*)\)/.exec(text);
  if (order === null || sizes === null) throw badFile(`its .npy header is damaged: ${quote(text)}`);
  const descr = /['"]descr['"]\s*:\s*['"]([<>|=]?)([fciub])([1248]|16)['"]/.exec(text);
  if (descr === null)
    throw badFile(`expected an array of numbers, found ${quote(text)}; save it as float64 or complex128`);
  const isComplex = descr[2] === 'c';
  const kind = KINDS[descr[2] as keyof typeof KINDS];
  return {
    type: { kind, bytes: Number(descr[3]) / (isComplex ? 2 : 1), littleEndian: descr[1] !== '>' },
    isComplex,
    fortranOrder: order[1] === 'True',
    shape: (sizes[1].match(/\d+/g) ?? []).map(Number),
  };
}

/** A vector becomes one column. */
export async function readNpy(context: Context, source: ByteSource): Promise<DenseMatrix> {
  const { type, isComplex, fortranOrder, shape } = await readHeader(source);
  const [rows = 1, cols = 1] = shape;
  if (shape.length > 2 || Math.max(rows, cols) > LARGEST_DIMENSION) {
    throw badFile(
      `expected a vector or matrix of at most ${LARGEST_DIMENSION} rows, found shape (${shape.join(', ')})`,
    );
  }
  const count = rows * cols * (isComplex ? 2 : 1);
  context.requireMemory(3 * 8 * count, `Reading an array of shape (${shape.join(', ')})`);
  const data = decodeNumbers(await source.take(count * type.bytes, 'the array'), type);
  if ((await source.peek(1)).length > 0) throw badFile(`more data follow the array of shape (${shape.join(', ')})`);
  const bad = findNonFinite(data);
  if (bad >= 0) {
    const entry = isComplex ? Math.floor(bad / 2) : bad;
    const [i, j] = fortranOrder ? [entry % rows, Math.floor(entry / rows)] : [Math.floor(entry / cols), entry % cols];
    throw badFile(`row ${i}, column ${j} (counting from 0) is ${data[bad]}`);
  }
  if (fortranOrder || cols === 1)
    return new DenseMatrix({ rows, cols, dtype: isComplex ? 'complex128' : 'float64', data });
  using block = Block.fromRows({ rows, cols, isComplex }, data);
  return await download(context, block);
}

export function npyHeader(shape: readonly number[], isComplex: boolean, fortranOrder: boolean): Buffer {
  const dictionary =
    `{'descr': '${isComplex ? '<c16' : '<f8'}', 'fortran_order': ${fortranOrder ? 'True' : 'False'}, ` +
    `'shape': (${shape.join(', ')}${shape.length === 1 ? ',' : ''}), }`;
  const prefix = MAGIC.length + 4;
  const length = Math.ceil((prefix + dictionary.length + 1) / 64) * 64 - prefix;
  const text = Buffer.from(`${dictionary.padEnd(length - 1)}\n`);
  return Buffer.concat([MAGIC, Buffer.from([1, 0, length % 256, length >> 8]), text]);
}

/** Row j of the block is column j of the matrix. */
export async function* denseNpy(_context: Context, columns: Block): AsyncGenerator<Uint8Array> {
  yield npyHeader([columns.cols, columns.rows], columns.isComplex, true);
  const entries = columns.reshape(columns.rows * columns.cols, 1);
  const step = 1 << 19;
  for (let top = 0; top < entries.rows; top += step) {
    yield bytesOf(entries.rowRange(top, Math.min(entries.rows, top + step)).read());
  }
}
