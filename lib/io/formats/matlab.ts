// MATLAB's level 5 files, which `save -v6` and `-v7`, Octave's `-mat` and SciPy's `savemat` write.
import zlib from 'node:zlib';
import { Compression } from '../../native/addon';
import { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { filled } from '../../native/kernels/dense';
import { decodeNumbers, type NumberType, readInto, readList, type StoredList } from '../binary';
import { type Content, checkSizes, chooseVariable, denseContent, sparseContent } from '../content';
import { bytesAt, type Seekable } from '../input-file';
import { ByteSource, badFile, CHUNK_BYTES, decompress } from '../source';

const HEADER_BYTES = 128;
const [UINT8, DOUBLE, MATRIX, COMPRESSED] = [2, 9, 14, 15];
const [STRUCT_CLASS, SPARSE_CLASS, LAST_NUMERIC_CLASS, COMPLEX_FLAG, LOGICAL_FLAG] = [2, 5, 15, 0x800, 0x200];
const [DEEPEST_STRUCT, LONGEST_DESCRIPTION, MOST_VARIABLES] = [16, 1 << 20, 10_000];
/** Where the SuiteSparse Matrix Collection keeps the matrix. */
const COLLECTION_MATRIX = 'Problem.A';

const NUMBER_TYPES: Record<number, readonly [NumberType['kind'], number] | undefined> = {
  1: ['int', 1],
  2: ['uint', 1],
  3: ['int', 2],
  4: ['uint', 2],
  5: ['int', 4],
  6: ['uint', 4],
  7: ['float', 4],
  9: ['float', 8],
  12: ['int', 8],
  13: ['uint', 8],
  16: ['uint', 1],
};

export function isMatlab(head: Buffer): boolean {
  return ['\x00\x01IM', '\x01\x00MI'].includes(head.toString('latin1', HEADER_BYTES - 4, HEADER_BYTES));
}

interface Tag {
  readonly type: number;
  readonly bytes: number;
  /** Where the next element starts. */
  readonly next: number;
}

/** A stream of elements, each a tag followed by its data. */
class Elements {
  constructor(
    readonly source: ByteSource,
    readonly littleEndian: boolean,
  ) {}

  async #word(): Promise<number> {
    const bytes = await this.source.take(4, 'a MATLAB tag');
    return this.littleEndian ? bytes.readUInt32LE() : bytes.readUInt32BE();
  }

  async tag(): Promise<Tag> {
    const first = await this.#word();
    // Data of up to four bytes share a word with their type.
    if (first >>> 16 !== 0) return { type: first & 0xffff, bytes: first >>> 16, next: this.source.position + 4 };
    const bytes = await this.#word();
    return { type: first, bytes, next: this.source.position + 8 * Math.ceil(bytes / 8) };
  }

  /** Passes the next element, which holds numbers, to `read`. One of fewer than `fewestBytes` has a byte for each. */
  async list<T>(what: string, read: (list: StoredList) => Promise<T>, fewestBytes = 0): Promise<T> {
    // Padding is passed over here and not after an element, since the last one may lack it.
    await this.source.skipTo(8 * Math.ceil(this.source.position / 8), what);
    const tag = await this.tag();
    const [kind, bytes] = NUMBER_TYPES[tag.type === DOUBLE && tag.bytes < fewestBytes ? UINT8 : tag.type] ?? [];
    if (kind === undefined || bytes === undefined || tag.bytes % bytes !== 0) {
      throw badFile(`expected numbers for ${what}, found ${tag.bytes} bytes of MATLAB type ${tag.type}`);
    }
    return await read({ type: { kind, bytes, littleEndian: this.littleEndian }, count: tag.bytes / bytes, what });
  }

  /** Flags, sizes or names. */
  description(what: string): Promise<Float64Array> {
    return this.list(what, async ({ type, count }) => {
      if (count > LONGEST_DESCRIPTION) throw badFile(`it claims ${count} numbers for ${what}`);
      return decodeNumbers(await this.source.take(count * type.bytes, what), type);
    });
  }
}

/** A numeric variable or field, whose data come next in `elements`. */
interface Variable {
  readonly name: string;
  readonly shape: readonly number[];
  readonly isSparse: boolean;
  readonly isComplex: boolean;
  readonly isLogical: boolean;
  readonly elements: Elements;
}

const nameOf = (characters: Float64Array): string => Buffer.from(Uint8Array.from(characters)).toString().split('\0')[0];

/** The array itself if it is numeric, and those in its fields if it is one struct. */
async function* variablesIn(elements: Elements, path: readonly string[], wanted?: string): AsyncGenerator<Variable> {
  const [flags] = await elements.description('the flags of an array');
  const arrayClass = flags & 0xff;
  const isNumeric = arrayClass >= SPARSE_CLASS && arrayClass <= LAST_NUMERIC_CLASS;
  if (!isNumeric && arrayClass !== STRUCT_CLASS) return;
  const shape = [...(await elements.description('the sizes of an array'))];
  const ownName = nameOf(await elements.description('the name of an array'));
  const names = path.length === 0 ? [ownName] : path;
  const name = names.join('.');
  // MATLAB keeps its own bookkeeping in an array without a name.
  if (name === '' || (wanted !== undefined && !`${wanted}.`.startsWith(`${name}.`))) return;
  if (isNumeric) {
    const [isComplex, isLogical] = [COMPLEX_FLAG, LOGICAL_FLAG].map((flag) => (flags & flag) !== 0);
    yield { name, shape, isSparse: arrayClass === SPARSE_CLASS, isComplex, isLogical, elements };
    return;
  }
  if (shape.some((size) => size !== 1) || names.length > DEEPEST_STRUCT) return;
  const [width] = await elements.description('the width of field names');
  const fields = await elements.description('the field names');
  await elements.source.skipTo(8 * Math.ceil(elements.source.position / 8), name);
  for (let start = 0; width >= 1 && start < fields.length; start += width) {
    const { bytes, next } = await elements.tag();
    if (bytes > 0) yield* variablesIn(elements, [...names, nameOf(fields.subarray(start, start + width))], wanted);
    await elements.source.skipTo(next, `a field of ${name}`);
  }
}

/** Every numeric variable, or those on the way to `wanted`. */
async function* variables(context: Context, file: Seekable, wanted?: string): AsyncGenerator<Variable> {
  const littleEndian = (await bytesAt(file, HEADER_BYTES - 2, 2, 'the MATLAB header')).toString() === 'IM';
  for (let [position, count] = [HEADER_BYTES, 0]; position < file.size; count++) {
    context.throwIfAborted();
    if (count === MOST_VARIABLES) throw badFile(`it holds more variables than the limit of ${MOST_VARIABLES}`);
    const outer = await new Elements(file.range(position, 8, 'a MATLAB tag'), littleEndian).tag();
    const stored = file.range(position + 8, outer.bytes, 'a MATLAB variable');
    position += 8 + outer.bytes;
    const isCompressed = outer.type === COMPRESSED;
    await using source = isCompressed
      ? new ByteSource(decompress(stored, zlib.createInflate({ chunkSize: CHUNK_BYTES }), 'zlib'))
      : stored;
    const elements = new Elements(source, littleEndian);
    const { type, bytes } = isCompressed ? await elements.tag() : outer;
    if (type !== MATRIX) throw badFile(`expected a MATLAB array, found an element of type ${type}`);
    if (bytes > 0) yield* variablesIn(elements, [], wanted);
  }
}

/** The first `count` values, whose real and imaginary parts are stored apart. A sparse matrix may have `room` for more. */
function readValues(
  context: Context,
  { name, isComplex, isSparse, isLogical, elements }: Variable,
  count: number,
  room = count,
): Promise<Block> {
  const { source } = elements;
  // MATLAB tags the values of a logical sparse matrix as doubles, but gives each a byte.
  const fewestBytes = isLogical && isSparse ? Math.max(8 * count, room + 1) : 0;
  return filled(Block.create(count, 1, isComplex), async (values) => {
    for (let part = 0; part < values.parts; part++) {
      await elements.list(
        `the values of ${name}`,
        async ({ type, count: stored, what }) => {
          if (isSparse ? stored < count : stored !== count)
            throw badFile(`expected ${count} values in ${name}, found ${stored}`);
          const end = source.position + stored * type.bytes;
          await readInto(context, source, values.asReal().columnRange(part, part + 1), type, what);
          await source.skipTo(end, what);
        },
        fewestBytes,
      );
    }
    await source.drain();
  });
}

async function readVariable(context: Context, variable: Variable): Promise<Content> {
  const { name, shape, isSparse, isComplex, elements } = variable;
  const [rows, cols] = shape;
  if (shape.length !== 2)
    throw badFile(`expected a vector or matrix for ${name}, found ${shape.slice(0, 8).join(' × ')}`);
  if (!isSparse) {
    checkSizes(context, { rows, cols }, isComplex);
    using values = await readValues(context, variable, rows * cols);
    return await denseContent(context, { rows, cols }, values, 'columns');
  }
  using indices = await elements.list(`the row indices of ${name}`, (list) => {
    checkSizes(context, { rows, cols, entries: list.count }, isComplex);
    return readList(context, elements.source, list);
  });
  using columnList = await elements.list(`the column starts of ${name}`, (list) => {
    if (list.count !== cols + 1) throw badFile(`expected ${cols + 1} column starts in ${name}, found ${list.count}`);
    return readList(context, elements.source, list);
  });
  const [count] = columnList.row(cols).read();
  if (!(Number.isInteger(count) && count >= 0 && count <= indices.rows)) {
    throw badFile(`${name} claims ${count} entries, but has ${indices.rows} row indices`);
  }
  using values = await readValues(context, variable, count, indices.rows);
  const rowList = indices.rowRange(0, count);
  return await sparseContent(context, {
    rows,
    cols,
    compression: Compression.Columns,
    base: 0,
    rowList,
    columnList,
    values,
  });
}

/** Without a name: Problem.A, or else the only matrix, scalars aside. */
export async function readMatlab(context: Context, file: Seekable, wanted: string | undefined): Promise<Content> {
  const name = wanted ?? COLLECTION_MATRIX;
  for await (const variable of variables(context, file, name)) {
    if (variable.name === name) return await readVariable(context, variable);
  }
  const [all, matrices]: string[][] = [[], []];
  for await (const { name: found, shape } of variables(context, file)) {
    if (all.push(found) > MOST_VARIABLES) throw badFile(`it holds more variables than the limit of ${MOST_VARIABLES}`);
    if (shape.some((size) => size > 1) && !shape.includes(0)) matrices.push(found);
  }
  const chosen = chooseVariable(wanted === undefined && matrices.length > 0 ? matrices : all, wanted);
  if (chosen === name) throw badFile(`the name ${name} is damaged`);
  return await readMatlab(context, file, chosen);
}
