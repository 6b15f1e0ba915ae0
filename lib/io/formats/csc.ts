// The two binary layouts that are named .csc, ELSI's and PEXSI's. Both are little-endian and count from 1.

import { Compression } from '../../native/addon';
import { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { warn } from '../../native/errors';
import type { Sparse } from '../../native/kernels/sparse';
import { decodeNumbers, type NumberType, readInto, readList, type StoredList } from '../binary';
import { checkSizes, sparseContent } from '../content';
import { bytesAt, type Seekable } from '../input-file';
import { type ByteSource, badFile } from '../source';

const INT32: NumberType = { kind: 'int', bytes: 4, littleEndian: true };
const FLOAT64: NumberType = { kind: 'float', bytes: 8, littleEndian: true };
const [ELSI_VERSION, ELSI_UNSET, ELSI_HEADER_LENGTH] = [170915, -910910, 16];
const SAMPLED_ENTRIES = 1 << 16;
/** Of the largest value; a matrix that passed through single precision is still symmetric. */
const ROUNDING = 1e-6;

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
  // ELSI does not truncate a longer file that it overwrites.
  await source.drain();
  return await squareContent(context, starts, rows, values);
}

async function readPexsiAs(context: Context, file: Seekable, isComplex: boolean): Promise<Sparse> {
  const source = file.range(0, file.size, 'the file');
  const [n, count] = decodeNumbers(await source.take(8, 'the PEXSI header'), INT32);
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

/**
 * Judged by the first entries. In the right reading, an entry matches its mirror image, and a complex diagonal is real
 * unless the matrix is symmetric, as H − zS is. With no such sign, values that have no room to be complex are real.
 */
async function hasComplexValues(file: Seekable, n: number, count: number): Promise<boolean | undefined> {
  const list = async (at: number, length: number, type: NumberType): Promise<Float64Array> =>
    decodeNumbers(await bytesAt(file, at, Math.min(length * type.bytes, file.size - at), 'the first entries'), type);
  const sampled = Math.min(count, SAMPLED_ENTRIES);
  const starts = await list(12, Math.min(n, sampled) + 1, INT32);
  const rows = await list(4 * (n + 5), sampled, INT32);
  const values = await list(4 * (n + 6 + count), 2 * sampled, FLOAT64);
  const places = new Map<string, number>();
  for (let [k, column] = [0, 0]; k < sampled; k++) {
    while (starts[column] <= k + 1) column++;
    places.set(`${rows[k]} ${column}`, k);
  }
  const mirrors = [...places].flatMap(([key, k]) => {
    const mirror = places.get(key.split(' ').reverse().join(' '));
    return mirror === undefined ? [] : [[k, mirror]];
  });
  const [diagonal, pairs] = [mirrors.filter(([k, l]) => k === l), mirrors.filter(([k, l]) => k < l)];
  const scale = values.subarray(0, sampled).reduce((most, value) => Math.max(most, Math.abs(value)), 0);
  const agree = (a: number, b: number): boolean => Math.abs(a - b) <= ROUNDING * scale;
  const stored = (list: number[][]): number[][] => list.filter(([, l]) => 2 * l + 1 < values.length);
  const fitsReal = pairs.every(([k, l]) => agree(values[k], values[l]));
  const isMirrored = stored(pairs).every(
    ([k, l]) => agree(values[2 * k], values[2 * l]) && agree(Math.abs(values[2 * k + 1]), Math.abs(values[2 * l + 1])),
  );
  const hasRealDiagonal = stored(diagonal).every(([k]) => agree(values[2 * k + 1], 0));
  const looksComplex = hasRealDiagonal && isMirrored && stored(diagonal).length > 0;
  const isRoomy = file.size >= 4 * (n + 6) + 20 * count;
  if (pairs.length > 0 && fitsReal) return looksComplex && isRoomy ? undefined : false;
  if (looksComplex || (isMirrored && stored(pairs).length > 0)) return true;
  if (isRoomy) return undefined;
  warn(
    'TRAILING_BYTES',
    'A PEXSI file is too long to be real and too short to be complex. It is read as real, which is wrong if it is cut off.',
  );
  return false;
}

/** No flag tells real from complex, and PEXSI does not truncate a longer file that it overwrites. */
export async function readPexsi(context: Context, file: Seekable): Promise<Sparse> {
  const [n, count] = decodeNumbers(await bytesAt(file, 0, 8, 'the PEXSI header'), INT32);
  const [realSize, complexSize] = [8, 16].map((bytes) => 4 * (n + 6) + (4 + bytes) * count);
  if (file.size === realSize || file.size === complexSize)
    return await readPexsiAs(context, file, file.size > realSize);
  const sizes = `${realSize} bytes if real and ${complexSize} if complex, but this one has ${file.size}`;
  const problem = `a PEXSI file of ${n} rows and ${count} entries has ${sizes}`;
  if (file.size < realSize) throw badFile(problem);
  checkSizes(context, { rows: n, cols: n, entries: count }, file.size > complexSize);
  const isComplex = await hasComplexValues(file, n, count);
  if (isComplex === undefined) throw badFile(`${problem}, and its values do not tell which it is; cut it to its size`);
  if (isComplex && file.size < complexSize) throw badFile(`${problem}; its values are complex, so it is cut off`);
  return await readPexsiAs(context, file, isComplex);
}
