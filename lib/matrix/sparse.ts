import type { CallOptions } from '../native/context';
import { Sparse } from '../native/kernels/sparse';
import { Handle } from '../native/ownership';
import { checkCallOptions, checkInteger, checkKeys, LARGEST_DIMENSION, typeError } from './arguments';
import {
  asDoubles,
  asIndices,
  checkAllFinite,
  checkDType,
  checkLength,
  type DType,
  dtypeOf,
  expandStarts,
  isNumberArray,
  type NumberArray,
} from './arrays';
import { type DenseData, type DenseInput, type DenseMatrix, download, uploadColumns, withVectors } from './dense';
import { isHermitian, withoutSymmetryFlag } from './hermitian';

interface Entries {
  readonly rows: number;
  readonly cols: number;
  /** Default: 'float64'. */
  readonly dtype?: DType;
  /** With 'complex128', real and imaginary parts interleaved. */
  readonly values: NumberArray;
}

export interface TripletData extends Entries {
  readonly rowIndices: NumberArray;
  readonly colIndices: NumberArray;
}

export interface CscData extends Entries {
  readonly colStarts: NumberArray;
  readonly rowIndices: NumberArray;
}

export interface CsrData extends Entries {
  readonly rowStarts: NumberArray;
  readonly colIndices: NumberArray;
}

/** Where a matrix is wanted, a dense one is taken without its zeros. */
export type MatrixInput = SparseMatrix | DenseData;

function checkEntries(data: Entries, call: string, indexKeys: readonly string[]): void {
  checkKeys(data, `the argument of ${call}`, ['rows', 'cols', 'dtype', 'values', ...indexKeys]);
  checkInteger(data.rows, 'rows', 0, LARGEST_DIMENSION);
  checkInteger(data.cols, 'cols', 0, LARGEST_DIMENSION);
}

function requireFiniteNorm(sparse: Sparse): Sparse {
  if (Number.isFinite(sparse.facts.norm)) return sparse;
  sparse[Symbol.dispose]();
  throw new RangeError('The entries of the matrix overflow when added. Scale it down.');
}

function build(data: Entries, rows: Int32Array, columns: Int32Array): SparseMatrix {
  const isComplex = checkDType(data.dtype) === 'complex128';
  const values = asDoubles(data.values, 'values');
  checkLength(columns, rows.length, 'colIndices', 'as many as rowIndices');
  checkLength(values, rows.length * (isComplex ? 2 : 1), 'values', `${isComplex ? 'two' : 'one'} for each entry`);
  checkAllFinite(values, (position) => {
    const entry = isComplex ? Math.floor(position / 2) : position;
    return `values[${position}], in row ${rows[entry]} and column ${columns[entry]}`;
  });
  const shape = { rows: data.rows, cols: data.cols, isComplex };
  return new SparseMatrix(requireFiniteNorm(Sparse.fromTriplets(shape, rows, columns, values)));
}

function fromNestedRows(rows: readonly unknown[]): DenseData {
  const lines = rows.map((row, i) => asDoubles(row, `row ${i}`));
  const cols = lines[0]?.length ?? 0;
  const data = new Float64Array(lines.length * cols);
  lines.forEach((line, i) => {
    checkLength(line, cols, `row ${i}`, 'as many as in row 0');
    for (let j = 0; j < cols; j++) data[i + j * lines.length] = line[j];
  });
  return { rows: lines.length, cols, data };
}

/** An immutable sparse matrix in native memory. Indices count from 0, in any order; duplicates are summed. */
export class SparseMatrix extends Handle<Sparse> {
  readonly rows: number;
  readonly cols: number;
  /** Stored entries, in both triangles. */
  readonly nnz: number;
  readonly dtype: DType;
  /** To rounding. */
  readonly hermitian: boolean;

  /** Use the `from…` functions. */
  constructor(core: Sparse) {
    if (!(core instanceof Sparse)) throw new TypeError('Use SparseMatrix.fromTriplets, fromCsc, fromCsr or fromDense.');
    super(core);
    this.rows = core.rows;
    this.cols = core.cols;
    this.nnz = core.facts.entries;
    this.dtype = dtypeOf(core);
    this.hermitian = isHermitian(core);
  }

  static fromTriplets(data: TripletData): SparseMatrix {
    checkEntries(data, 'fromTriplets', ['rowIndices', 'colIndices']);
    const rows = asIndices(data.rowIndices, 'rowIndices', data.rows);
    return build(data, rows, asIndices(data.colIndices, 'colIndices', data.cols));
  }

  static fromCsc(data: CscData): SparseMatrix {
    checkEntries(data, 'fromCsc', ['colStarts', 'rowIndices']);
    const rows = asIndices(data.rowIndices, 'rowIndices', data.rows);
    return build(data, rows, expandStarts(data.colStarts, 'colStarts', data.cols, rows.length));
  }

  static fromCsr(data: CsrData): SparseMatrix {
    checkEntries(data, 'fromCsr', ['rowStarts', 'colIndices']);
    const columns = asIndices(data.colIndices, 'colIndices', data.cols);
    return build(data, expandStarts(data.rowStarts, 'rowStarts', data.rows, columns.length), columns);
  }

  /** From a DenseMatrix, or from an array of real rows. Zeros are left out. */
  static fromDense(dense: DenseData | readonly ArrayLike<number>[]): SparseMatrix {
    const nested = Array.isArray(dense) && dense.every(isNumberArray);
    return new SparseMatrix(acquireSparse(nested ? fromNestedRows(dense) : dense, 'the matrix'));
  }

  /** Sorted copies of the arrays, in the form that `fromCsc` takes. */
  toCsc(): CscData & { dtype: DType; colStarts: Float64Array; rowIndices: Int32Array; values: Float64Array } {
    using core = Handle.acquire(this);
    const { starts, indices, values } = core.compressed('columns');
    return { rows: this.rows, cols: this.cols, dtype: this.dtype, colStarts: starts, rowIndices: indices, values };
  }

  async multiply(x: DenseInput, options: CallOptions = {}): Promise<DenseMatrix> {
    checkCallOptions(options, 'multiply');
    using core = Handle.acquire(this);
    return await withVectors({ value: x, name: 'x', rows: this.cols }, options, async (context, block) => {
      using y = await core.times(context, block);
      return await download(context, y);
    });
  }
}

/** A reference to the caller's matrix, or a sparse copy of a dense one. */
export function acquireSparse(value: unknown, name: string): Sparse {
  if (value instanceof SparseMatrix) return Handle.acquire(value);
  if (typeof value !== 'object' || value === null || !('data' in value)) {
    throw typeError('a SparseMatrix or DenseMatrix', name, value);
  }
  using columns = uploadColumns(value, name);
  const sparse = requireFiniteNorm(Sparse.fromColumns(columns));
  if (withoutSymmetryFlag.has(value)) withoutSymmetryFlag.add(sparse);
  return sparse;
}

export function acquireSquare(value: unknown, name: string): Sparse {
  using matrix = acquireSparse(value, name);
  if (matrix.rows === matrix.cols && matrix.rows > 0) return matrix.retain();
  throw new RangeError(`Expected a square matrix with entries for ${name}, received ${matrix.rows} × ${matrix.cols}.`);
}
