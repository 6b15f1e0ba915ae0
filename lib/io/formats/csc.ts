// The two binary layouts that are named .csc, ELSI's and PEXSI's. Both are little-endian and count from 1.

import { Compression } from '../../native/addon';
import { Block } from '../../native/block';
import type { Context } from '../../native/context';
import type { Sparse } from '../../native/kernels/sparse';
import { decodeNumbers, type NumberType, readInto, readList, type StoredList } from '../binary';
import { checkSizes, sparseContent } from '../content';
import type { Seekable } from '../input-file';
import { type ByteSource, badFile } from '../source';

const INT32: NumberType = { kind: 'int', bytes: 4, littleEndian: true };
const FLOAT64: NumberType = { kind: 'float', bytes: 8, littleEndian: true };
const [ELSI_VERSION, ELSI_UNSET, ELSI_HEADER_LENGTH] = [170915, -910910, 16];

export function isElsi(head: Buffer): boolean {
  return decodeNumbers(head.subarray(0, 4), INT32)[0] === ELSI_VERSION && !isPexsi(head);
}

export function isPexsi(head: Buffer): boolean {
  const [n, , starts, firstStart] = decodeNumbers(head.subarray(0, 16), INT32);
  return n > 0 && starts === n + 1 && firstStart === 1;
}

function squareContent(context: Context, columnList: Block, rowList: Block, values: Block): Promise<Sparse> {
  const n = columnList.rows - 1;
  return sparseContent(context, {
    rows: n,
    cols: n,
    compression: Compression.Columns,
    base: 1,
    rowList,
    columnList,
    values,
  });
}

export async function readElsi(context: Context, source: ByteSource): Promise<Sparse> {
  const integer = { ...INT32, bytes: decodeNumbers(await source.peek(8), INT32)[1] === ELSI_UNSET ? 4 : 8 };
  const header = await source.take(ELSI_HEADER_LENGTH * integer.bytes, 'the ELSI header');
  const [, , kind, n, , count] = decodeNumbers(header, integer);
  if (kind !== 0 && kind !== 1) throw badFile(`expected 0 (real) or 1 (complex) in the ELSI header, found ${kind}`);
  checkSizes(context, { rows: n, cols: n, entries: count }, kind === 1);
  using starts = Block.create(n + 1, 1, false);
  await readInto(context, source, starts.rowRange(0, n), integer, 'the column starts');
  starts.row(n).write(Float64Array.of(count + 1));
  using rows = await readList(context, source, { type: INT32, count, what: 'the row indices' });
  using values = await readList(context, source, { type: FLOAT64, count, isComplex: kind === 1, what: 'the values' });
  if ((await source.peek(1)).length > 0) throw badFile(`more data follow the ${count} values that the header promises`);
  return await squareContent(context, starts, rows, values);
}

export async function readPexsi(context: Context, file: Seekable): Promise<Sparse> {
  const source = file.range(0, file.size, 'the file');
  const [n, count] = decodeNumbers(await source.take(8, 'the PEXSI header'), INT32);
  // Only the size of the file tells real from complex.
  const [realSize, complexSize] = [8, 16].map((bytes) => 4 * (n + 6) + (4 + bytes) * count);
  if (file.size !== realSize && file.size !== complexSize) {
    const sizes = `${realSize} bytes if real and ${complexSize} if complex, but this one has ${file.size}`;
    throw badFile(`a PEXSI file of ${n} rows and ${count} entries has ${sizes}`);
  }
  const isComplex = file.size !== realSize;
  checkSizes(context, { rows: n, cols: n, entries: count }, isComplex);
  const counted = async (list: StoredList): Promise<Block> => {
    const length = (await source.take(4, list.what)).readInt32LE();
    if (length !== list.count) throw badFile(`expected ${list.count} as the length of ${list.what}, found ${length}`);
    return await readList(context, source, list);
  };
  using starts = await counted({ type: INT32, count: n + 1, what: 'the column starts' });
  using rows = await counted({ type: INT32, count, what: 'the row indices' });
  using values = await counted({ type: FLOAT64, count, isComplex, what: 'the values' });
  return await squareContent(context, starts, rows, values);
}
