import type { DenseMatrix } from '../../matrix/dense';
import type { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { Scope } from '../../native/ownership';
import { bytesOf, type NumberType, readList } from '../binary';
import { checkSizes, denseContent } from '../content';
import { type ByteSource, badFile } from '../source';
import { quote } from '../text/numbers';

const MAGIC = Buffer.from('\x93NUMPY', 'latin1');
const LONGEST_HEADER = 1 << 16;
const KINDS = { f: 'float', c: 'float', i: 'int', u: 'uint', b: 'uint' } as const;

export function isNpy(head: Buffer): boolean {
  return head.subarray(0, MAGIC.length).equals(MAGIC);
}

export interface NpyHeader {
  readonly type: NumberType;
  readonly isComplex: boolean;
  readonly fortranOrder: boolean;
  readonly shape: readonly number[];
}

/** The header's Python dictionary. */
export async function readDictionary(source: ByteSource): Promise<string> {
  if (!isNpy(await source.peek(MAGIC.length))) throw badFile('expected the start of a .npy array');
  const lengthBytes = (await source.take(MAGIC.length + 2, 'the .npy header'))[MAGIC.length] === 1 ? 2 : 4;
  const length = (await source.take(lengthBytes, 'the .npy header')).readUIntLE(0, lengthBytes);
  if (length > LONGEST_HEADER) throw badFile(`its .npy header claims to be ${length} bytes long`);
  return (await source.take(length, 'the .npy header')).toString('latin1');
}

export async function readNpyHeader(source: ByteSource): Promise<NpyHeader> {
  const text = await readDictionary(source);
  const order = /['"]fortran_order['"]\s*:\s*(True|False)/.exec(text);
  const sizes = /['"]shape['"]\s*:\s*\(([\dL, ]*)\)/.exec(text);
  if (order === null || sizes === null) throw badFile(`its .npy header is damaged: ${quote(text)}`);
  const descr = /['"]descr['"]\s*:\s*['"]([<>|=]?)([fciub])([1248]|16|32)['"]/.exec(text);
  if (descr === null || (descr[2] === 'c' && Number(descr[3]) < 8))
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

/** The numbers after a header, as one column. They must end the source. */
export async function readNpyValues(context: Context, source: ByteSource, header: NpyHeader): Promise<Block> {
  const { type, isComplex, shape } = header;
  const what = `the array of shape (${shape.join(', ')})`;
  const list = { type, isComplex, count: shape.reduce((a, b) => a * b, 1), what };
  using scope = new Scope();
  const values = scope.hold(await readList(context, source, list));
  if ((await source.peek(1)).length > 0) throw badFile(`more data follow ${what}`);
  scope.move();
  return values;
}

/** A vector becomes one column. */
export async function readNpy(context: Context, source: ByteSource): Promise<DenseMatrix> {
  const header = await readNpyHeader(source);
  const [rows = 1, cols = 1] = header.shape;
  if (header.shape.length > 2) throw badFile(`expected a vector or matrix, found shape (${header.shape.join(', ')})`);
  checkSizes(context, { rows, cols }, header.isComplex);
  using values = await readNpyValues(context, source, header);
  return await denseContent(context, { rows, cols }, values, header.fortranOrder ? 'columns' : 'rows');
}

export function npyHeader(shape: readonly number[], isComplex: boolean, fortranOrder: boolean): Buffer {
  return typedNpyHeader(shape, isComplex ? '<c16' : '<f8', fortranOrder);
}

/** `descr` is NumPy's name of the type. */
export function typedNpyHeader(shape: readonly number[], descr: string, fortranOrder = false): Buffer {
  const dictionary =
    `{'descr': '${descr}', 'fortran_order': ${fortranOrder ? 'True' : 'False'}, ` +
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
