// Archives of .npy arrays: a sparse matrix from SciPy's `save_npz`, or dense ones from NumPy's `savez`.

import { Compression } from '../../native/addon';
import type { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { Sparse } from '../../native/kernels/sparse';
import { bytesOf } from '../binary';
import { type Content, checkSizes, chooseVariable, type Sizes, sparseContent } from '../content';
import type { Seekable } from '../input-file';
import { type ByteSource, badFile, CHUNK_BYTES } from '../source';
import { quote } from '../text/numbers';
import { listZip, openZipMember, zipArchive } from '../zip';
import { readDictionary, readNpy, readNpyHeader, readNpyValues, typedNpyHeader } from './npy';

type OpenArray = (name: string) => Promise<ByteSource>;

const LAYOUTS = new Map(
  Object.entries({
    csr: { compression: Compression.Rows, rowName: 'indptr', columnName: 'indices' },
    csc: { compression: Compression.Columns, rowName: 'indices', columnName: 'indptr' },
    coo: { compression: Compression.None, rowName: 'row', columnName: 'col' },
  }),
);

/** A string of bytes or of UTF-32. */
async function readFormatName(open: OpenArray): Promise<string> {
  await using source = await open('format');
  await readDictionary(source);
  return (await source.peek(64)).toString('latin1').replaceAll('\0', '');
}

async function readIntegers(context: Context, open: OpenArray, name: string, count: number): Promise<Block> {
  await using source = await open(name);
  const header = await readNpyHeader(source);
  if (header.isComplex || header.shape.length !== 1 || header.shape[0] !== count) {
    throw badFile(`expected ${count} integers in its array "${name}", found shape (${header.shape.join(', ')})`);
  }
  return await readNpyValues(context, source, header);
}

async function readData(context: Context, open: OpenArray, { rows, cols }: Sizes): Promise<Block> {
  await using source = await open('data');
  const header = await readNpyHeader(source);
  if (header.shape.length !== 1)
    throw badFile(`expected a vector as its array "data", found shape (${header.shape.join(', ')})`);
  checkSizes(context, { rows, cols, entries: header.shape[0] }, header.isComplex);
  return await readNpyValues(context, source, header);
}

async function readSparse(context: Context, open: OpenArray): Promise<Sparse> {
  const format = await readFormatName(open);
  const layout = LAYOUTS.get(format);
  if (layout === undefined)
    throw badFile(`expected csr, csc or coo as its format, found ${quote(format)}; save A.tocsr()`);
  const { compression, rowName, columnName } = layout;
  using shape = await readIntegers(context, open, 'shape', 2);
  const [rows, cols] = shape.read();
  using values = await readData(context, open, { rows, cols });
  using rowList = await readIntegers(context, open, rowName, rowName === 'indptr' ? rows + 1 : values.rows);
  using columnList = await readIntegers(context, open, columnName, columnName === 'indptr' ? cols + 1 : values.rows);
  return await sparseContent(context, { rows, cols, compression, base: 0, rowList, columnList, values });
}

export async function readNpz(context: Context, file: Seekable, variable: string | undefined): Promise<Content> {
  const members = (await listZip(file)).filter(({ name }) => name.endsWith('.npy'));
  if (members.length === 0)
    throw badFile('it is a ZIP archive with no .npy array in it; unpack it, or save a spreadsheet as CSV');
  const names = members.map(({ name }) => name.slice(0, -'.npy'.length));
  const open: OpenArray = (name) => openZipMember(file, members[names.indexOf(chooseVariable(names, name))]);
  if (variable === undefined && names.includes('format') && names.includes('shape'))
    return await readSparse(context, open);
  await using source = await open(chooseVariable(names, variable));
  return await readNpy(context, source);
}

function member(descr: string, shape: readonly number[], array: NodeJS.TypedArray): Uint8Array[] {
  const step = CHUNK_BYTES / 8;
  const pieces = Array.from({ length: Math.ceil(array.length / step) }, (_, k) =>
    array.subarray(k * step, (k + 1) * step),
  );
  return [typedNpyHeader(shape, descr), ...pieces.map(bytesOf)];
}

/** CSR, as `scipy.sparse.load_npz` reads it. That passes over `more`, which are arrays of integers. */
export async function* sparseNpz(
  context: Context,
  a: Sparse,
  more: Readonly<Record<string, Record<'shape' | 'values', readonly number[]>>> = {},
): AsyncGenerator<Uint8Array> {
  context.requireMemory(a.facts.bytes, 'A copy of the matrix for writing');
  const { starts, indices, values } = a.compressed('rows');
  const isWide = indices.length >= 2 ** 31;
  yield* zipArchive({
    'format.npy': member('|S3', [], Buffer.from('csr')),
    'shape.npy': member('<i8', [2], BigInt64Array.of(BigInt(a.rows), BigInt(a.cols))),
    'indptr.npy': member(
      isWide ? '<i8' : '<i4',
      [starts.length],
      isWide ? BigInt64Array.from(starts, BigInt) : new Int32Array(starts),
    ),
    'indices.npy': member('<i4', [indices.length], indices),
    'data.npy': member(a.isComplex ? '<c16' : '<f8', [indices.length], values),
    ...Object.fromEntries(
      Object.entries(more).map(([name, own]) => [`${name}.npy`, member('<i4', own.shape, Int32Array.from(own.values))]),
    ),
  });
}

/** Row j of the block is column j of the matrix, which is written without its zeros. */
export async function* denseNpz(context: Context, columns: Block): AsyncGenerator<Uint8Array> {
  using sparse = await Sparse.compress(context, columns);
  yield* sparseNpz(context, sparse);
}
