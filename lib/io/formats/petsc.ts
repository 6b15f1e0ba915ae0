// PETSc's binary files: big-endian matrices and vectors, one after another. Nothing records how wide a scalar is.

import { Compression } from '../../native/addon';
import { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { warn } from '../../native/errors';
import { decodeNumbers, type NumberType, readList } from '../binary';
import { type Content, checkSizes, denseContent, noSuchVariable, type Sizes, sparseContent } from '../content';
import { bytesAt, type Seekable } from '../input-file';
import { badFile } from '../source';

const [MATRIX_ID, VECTOR_ID, DENSE] = [1211216, 1211214, -1];
const MOST_OBJECTS = 10_000;
/** Single, double and double complex. Single complex has the width of double, and cannot be told from it. */
const SCALAR_BYTES = [4, 8, 16];
/** Every class of object has an id in this range. */
const [FIRST_ID, LAST_ID] = [1211211, 1211230];

interface StoredObject extends Sizes {
  /** Where the arrays begin and end. */
  readonly start: number;
  readonly end: number;
  readonly scalarBytes: number;
}

function integerType(head: Buffer): NumberType | undefined {
  const types = [4, 8].map((bytes): NumberType => ({ kind: 'int', bytes, littleEndian: false }));
  return types.find((type) => [MATRIX_ID, VECTOR_ID].includes(decodeNumbers(head.subarray(0, 8), type)[0]));
}

export function isPetsc(head: Buffer): boolean {
  return integerType(head) !== undefined;
}

/** The width of its scalars is the one with which the file ends, or another object starts, right after it. */
async function objectAt(file: Seekable, position: number, integer: NumberType): Promise<StoredObject | undefined> {
  const integersAt = async (at: number): Promise<Float64Array> =>
    decodeNumbers(await bytesAt(file, at, Math.min(4 * integer.bytes, file.size - at), 'a PETSc header'), integer);
  const [id, rows, ...rest] = await integersAt(position);
  if (id !== VECTOR_ID && id !== MATRIX_ID) return undefined;
  const [cols, count] = id === VECTOR_ID ? [1, DENSE] : rest;
  const start = position + (id === VECTOR_ID ? 2 : 4) * integer.bytes;
  const entries = count === DENSE ? undefined : count;
  const valuesStart = start + (entries === undefined ? 0 : (rows + entries) * integer.bytes);
  for (const scalarBytes of rows >= 0 && cols >= 0 && count >= DENSE ? SCALAR_BYTES : []) {
    const end = valuesStart + (entries ?? rows * cols) * scalarBytes;
    const [next] = end < file.size ? await integersAt(end) : [];
    if (end === file.size || (next >= FIRST_ID && next <= LAST_ID))
      return { rows, cols, entries, start, end, scalarBytes };
  }
  throw badFile(
    `the PETSc object at byte ${position} has not the length that its header promises: it is cut off or damaged`,
  );
}

function startsOf(lengths: Block): Block {
  const starts = new Float64Array(lengths.rows + 1);
  lengths.read(starts.subarray(1));
  for (let i = 1; i < starts.length; i++) starts[i] += starts[i - 1];
  return Block.fromRows({ rows: starts.length, cols: 1, isComplex: false }, starts);
}

async function readObject(
  context: Context,
  file: Seekable,
  object: StoredObject,
  integer: NumberType,
): Promise<Content> {
  const { rows, cols, entries, start, end, scalarBytes } = object;
  const isComplex = scalarBytes === 16;
  checkSizes(context, object, isComplex);
  const source = file.range(start, end - start, 'the matrix');
  const type: NumberType = { kind: 'float', bytes: Math.min(scalarBytes, 8), littleEndian: false };
  const valueList = { type, count: entries ?? rows * cols, isComplex, what: 'the values' };
  if (entries === undefined) {
    using values = await readList(context, source, valueList);
    return await denseContent(context, object, values, 'rows');
  }
  using lengths = await readList(context, source, { type: integer, count: rows, what: 'the row lengths' });
  using rowList = startsOf(lengths);
  using columnList = await readList(context, source, { type: integer, count: entries, what: 'the column indices' });
  using values = await readList(context, source, valueList);
  return await sparseContent(context, {
    rows,
    cols,
    compression: Compression.Rows,
    base: 0,
    rowList,
    columnList,
    values,
  });
}

/** The objects are named by their places: "1", "2" and so on. Without a name the first is read, as by MatLoad. */
export async function readPetsc(context: Context, file: Seekable, variable: string | undefined): Promise<Content> {
  const integer = integerType(await bytesAt(file, 0, 8, 'the PETSc header'));
  const objects: StoredObject[] = [];
  const wanted = Math.min(Number(variable ?? 1) || Infinity, MOST_OBJECTS);
  for (let position = 0; integer !== undefined && position < file.size && objects.length < wanted; ) {
    const object = await objectAt(file, position, integer);
    if (object === undefined) break;
    objects.push(object);
    position = object.end;
    if (String(objects.length) !== (variable ?? '1')) continue;
    const content = await readObject(context, file, object, integer);
    if (variable === undefined && position < file.size) {
      warn('MORE_IN_FILE', 'Only the first object of a PETSc file was read. The next is FILE:2, or the variable "2".');
    }
    return content;
  }
  throw noSuchVariable(
    objects.map((_, k) => String(k + 1)),
    variable,
  );
}
