// Matrices and blocks as the contents of an envelope. Whatever comes out of one is checked as a caller's input is.
import type { Slice } from '../eigen/slicing/slice';
import { badFile } from '../io/source';
import { checkFinite, checkInteger, LARGEST_DIMENSION } from '../matrix/arguments';
import { SparseMatrix } from '../matrix/sparse';
import type { Shape } from '../native/addon';
import { Block } from '../native/block';
import type { Work } from '../native/context';
import type { Sparse } from '../native/kernels/sparse';
import type { Scope } from '../native/ownership';
import type { InertiaCount } from '../pencil/spectrum/inertia-count';
import type { Envelope } from './envelope';

export interface Contents {
  readonly matrices?: readonly Sparse[];
  readonly blocks?: readonly Block[];
  /** Plain data. */
  readonly note?: unknown;
}

export function fieldsOf(value: unknown): Record<string, unknown> {
  if (typeof value === 'object' && value !== null) return value as Record<string, unknown>;
  throw badFile('a record is missing from it');
}

export function listOf(value: unknown): unknown[] {
  if (Array.isArray(value)) return value;
  throw badFile('a list is missing from it');
}

const shapeOf = ({ rows, cols, isComplex }: Shape): Shape => ({ rows, cols, isComplex });

function checkShape(value: unknown): Shape {
  const { rows, cols, isComplex } = fieldsOf(value);
  return {
    rows: checkInteger(rows, 'rows', 0, LARGEST_DIMENSION),
    cols: checkInteger(cols, 'cols', 0, LARGEST_DIMENSION),
    isComplex: isComplex === true,
  };
}

/** The envelope refers to the blocks, and holds copies of the matrices. */
export function pack({ matrices = [], blocks = [], note }: Contents): Envelope {
  const compressed = matrices.map((matrix) => matrix.compressed('rows'));
  return {
    facts: { matrices: matrices.map(shapeOf), blocks: blocks.map(shapeOf), note },
    arrays: [...compressed.flatMap(({ starts, indices, values }) => [starts, indices, values]), ...blocks],
  };
}

/** The scope holds what is returned. */
export function unpack(
  { facts, arrays }: Envelope,
  scope: Scope,
): { matrices: SparseMatrix[]; blocks: Block[]; note: unknown } {
  const blocks = arrays.filter((array) => array instanceof Block).map((block) => scope.hold(block));
  const fields = fieldsOf(facts);
  const matrices = listOf(fields.matrices).map((listed, k) => {
    const { rows, cols, isComplex } = checkShape(listed);
    const [rowStarts, colIndices, values] = arrays.filter((array) => ArrayBuffer.isView(array)).slice(3 * k);
    return scope.hold(
      SparseMatrix.fromCsr({ rows, cols, dtype: isComplex ? 'complex128' : 'float64', rowStarts, colIndices, values }),
    );
  });
  return { matrices, blocks, note: fields.note };
}

/** Adds the tallies that came from another process. */
export function addWork(work: Work, reported: unknown): void {
  for (const key of Object.keys(work) as (keyof Work)[]) work[key] += Number(fieldsOf(reported)[key]) || 0;
}

function checkCount(value: unknown, size: number): InertiaCount {
  const { shift, count, nudge } = fieldsOf(value);
  return {
    shift: checkFinite(shift, 'the shift of a slice end'),
    count: checkInteger(count, 'the count at a slice end', 0, size),
    ...(nudge !== undefined && { nudge: checkFinite(nudge, 'the nudge of a slice end') }),
  };
}

export function checkSlice(value: unknown, size = Infinity): Slice {
  const { low, high, need } = fieldsOf(value);
  return {
    low: checkCount(low, size),
    high: checkCount(high, size),
    need: checkInteger(need, 'the need of a slice', 0, size),
  };
}
