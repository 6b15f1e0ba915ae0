import { Block } from '../native/block';
import { type CallOptions, Context } from '../native/context';
import { copyOf, product, transposed } from '../native/kernels/dense';
import { checkCallOptions, checkInteger, LARGEST_DIMENSION, typeError } from './arguments';
import { asDoubles, checkAllFinite, checkDType, checkLength, type DType, dtypeOf, isNumberArray } from './arrays';

/** Column-major, with real and imaginary parts interleaved. */
export interface DenseData {
  readonly rows: number;
  readonly cols: number;
  /** Default: 'float64'. */
  readonly dtype?: DType;
  readonly data: Float64Array | readonly number[];
}

/** A dense matrix, or an array of numbers as a real vector. */
export type DenseInput = DenseData | Float64Array | readonly number[];

export class DenseMatrix implements DenseData {
  readonly rows: number;
  readonly cols: number;
  readonly dtype: DType;
  readonly data: Float64Array;

  /** Shares `data` if it is a Float64Array. */
  constructor(source: DenseInput) {
    const { rows, cols, dtype, data } = checkDense(source, 'the matrix');
    this.rows = rows;
    this.cols = cols;
    this.dtype = dtype;
    this.data = data;
  }

  async multiply(x: DenseInput, options: CallOptions = {}): Promise<DenseMatrix> {
    checkCallOptions(options, 'multiply');
    using left = uploadColumns(this, 'the matrix');
    using right = uploadColumns(x, 'x', this.cols);
    return await Context.with(options, async (context) => {
      using columns = await product(context, right, left);
      return fromColumns(columns);
    });
  }
}

function checkDense(value: unknown, name: string): Omit<DenseMatrix, 'multiply'> {
  if (isNumberArray(value)) return { rows: value.length, cols: 1, dtype: 'float64', data: asDoubles(value, name) };
  if (typeof value !== 'object' || value === null || !('data' in value)) {
    throw typeError('a DenseMatrix or an array of numbers', name, value);
  }
  const source = value as DenseData;
  const rows = checkInteger(source.rows, `the rows of ${name}`, 0, LARGEST_DIMENSION);
  const cols = checkInteger(source.cols, `the cols of ${name}`, 0, LARGEST_DIMENSION);
  const dtype = checkDType(source.dtype);
  const data = asDoubles(source.data, `the data of ${name}`);
  checkLength(
    data,
    rows * cols * (dtype === 'complex128' ? 2 : 1),
    `the data of ${name}`,
    `${rows} × ${cols} ${dtype}`,
  );
  return { rows, cols, dtype, data };
}

/**
 * A checked native copy, in which row j is column j. It is taken before any await, so the caller may then change or
 * transfer the array.
 */
export function uploadColumns(value: unknown, name: string, expectedRows?: number): Block {
  const { rows, cols, dtype, data } = checkDense(value, name);
  if (expectedRows !== undefined && rows !== expectedRows) {
    throw new RangeError(`Expected ${expectedRows} rows for ${name}, to match the matrix, received ${rows} × ${cols}.`);
  }
  const isComplex = dtype === 'complex128';
  checkAllFinite(data, (position) => {
    const entry = isComplex ? Math.floor(position / 2) : position;
    return `row ${entry % rows}, column ${Math.floor(entry / rows)} of ${name} (counting from 0)`;
  });
  return Block.fromRows({ rows: cols, cols: rows, isComplex }, data);
}

/** Row j of the block becomes column j. */
export function fromColumns(columns: Block): DenseMatrix {
  const dtype = dtypeOf(columns);
  return new DenseMatrix({ rows: columns.cols, cols: columns.rows, dtype, data: columns.read() });
}

export async function download(context: Context, block: Block): Promise<DenseMatrix> {
  using columns = await copyOf(context, transposed(block));
  return fromColumns(columns);
}

/** Runs one call on a checked copy of the caller's vectors, stored by rows. */
export async function withVectors<T>(
  vectors: { readonly value: unknown; readonly name: string; readonly rows: number },
  options: CallOptions,
  body: (context: Context, block: Block) => Promise<T>,
): Promise<T> {
  using columns = uploadColumns(vectors.value, vectors.name, vectors.rows);
  return await Context.with(options, async (context) => {
    using block = await copyOf(context, transposed(columns));
    columns[Symbol.dispose]();
    return await body(context, block);
  });
}
