// A matrix known only by its product.
import { type Complex, Into, type Scalar } from '../native/addon';
import type { Block } from '../native/block';
import type { Context } from '../native/context';
import { assign, copyOf, transposed } from '../native/kernels/dense';
import { Sparse } from '../native/kernels/sparse';
import { Handle, Shared } from '../native/ownership';
import { checkFinite, checkInteger, LARGEST_DIMENSION, rangeError, typeError } from './arguments';
import { checkDType, type DType, isNumberArray } from './arrays';
import { type DenseInput, type DenseMatrix, download, uploadColumns } from './dense';
import { acquireSquare, type MatrixInput } from './sparse';

/** A matrix, or just its data in the order and type of the argument. */
export type BlockResult = DenseInput | Promise<DenseInput>;

/** A Hermitian matrix, given as the caller's function. */
export interface Operator {
  readonly size: number;
  /** Default: 'float64'. `apply` is only given blocks of this type. */
  readonly dtype?: DType;
  /** The 1-norm, for relative residuals. Default: an estimate from below. */
  readonly norm?: number;
  /** The product with an n × k block. */
  apply(x: DenseMatrix): BlockResult;
}

/** Roughly (H − shift·S)⁻¹x. The block is complex if the pencil or the shift is. */
export type PreconditionerInput = MatrixInput | ((x: DenseMatrix, shift: Complex) => BlockResult);

export interface Preconditioner extends Shared {
  precondition(context: Context, y: Block, x: Block, shift: Complex): Promise<void>;
}

/** What the algorithms ask of a matrix. */
export interface LinearOperator extends Shared {
  readonly rows: number;
  readonly isComplex: boolean;
  readonly norm?: number;
  /** y = alpha · A · x. */
  apply(context: Context, y: Block, x: Block, alpha?: Scalar, into?: Into): Promise<void>;
}

/** An operator that the package supplies, and that brings its own preconditioner. */
export class NativeOperator extends Handle<LinearOperator & Preconditioner> {}

export type OperatorInput = MatrixInput | Operator | NativeOperator;

/** y = call(x), through a copy of x that the caller may keep or change. */
export async function callOnBlock(
  context: Context,
  y: Block,
  x: Block,
  name: string,
  call: (x: DenseMatrix) => BlockResult,
): Promise<void> {
  if (x.cols === 0) return;
  const given = await download(context, x);
  const { rows, cols, dtype } = given;
  const result = await call(given);
  context.throwIfAborted();
  const what = `the result of ${name}`;
  using columns = uploadColumns(isNumberArray(result) ? { rows, cols, dtype, data: result } : result, what, rows);
  if (columns.rows !== cols) throw rangeError(`${cols} columns`, what, columns.rows);
  if (columns.isComplex && !x.isComplex)
    throw typeError("'float64', like the argument,", `the dtype of ${what}`, 'complex128');
  await assign(context, y, transposed(columns));
}

class FunctionOperator extends Shared implements LinearOperator {
  readonly rows: number;
  readonly isComplex: boolean;
  readonly norm: number | undefined;

  constructor(
    private readonly source: Operator,
    private readonly name: string,
  ) {
    super();
    this.rows = checkInteger(source.size, `the size of ${name}`, 1, LARGEST_DIMENSION);
    this.isComplex = checkDType(source.dtype) === 'complex128';
    this.norm = source.norm;
    if (typeof source.apply !== 'function') throw typeError('a function', `${name}.apply`, source.apply);
    if (this.norm !== undefined && checkFinite(this.norm, `the norm of ${name}`) <= 0) {
      throw rangeError('a positive number', `the norm of ${name}`, this.norm);
    }
  }

  /** A real operator takes the parts of a complex block as columns. */
  async apply(context: Context, y: Block, x: Block, alpha: Scalar = 1, into = Into.Replace): Promise<void> {
    using image = await copyOf(context, x, this.isComplex || x.isComplex);
    const view = this.isComplex ? image : image.asReal();
    await callOnBlock(context, view, view, `${this.name}.apply`, (block) => this.source.apply(block));
    await assign(context, y, image, alpha, into);
  }
}

export function acquireOperator(value: unknown, name: string): LinearOperator {
  if (value instanceof NativeOperator) return Handle.acquire(value);
  if (typeof value === 'function') throw typeError('a matrix or { size, apply }', name, value);
  const isFunction = typeof value === 'object' && value !== null && 'apply' in value;
  return isFunction ? new FunctionOperator(value as Operator, name) : acquireSquare(value, name);
}

export function requireSize({ rows }: LinearOperator, size: number, name: string, other: string): void {
  if (rows !== size)
    throw new RangeError(`Expected ${size} × ${size} for ${name}, to match ${other}, received ${rows} × ${rows}.`);
}

export function acquirePreconditioner(value: PreconditionerInput, size: number, isComplex: boolean): Preconditioner {
  const name = 'the preconditioner';
  if (typeof value === 'function') {
    const precondition = (context: Context, y: Block, x: Block, shift: Complex): Promise<void> =>
      callOnBlock(context, y, x, name, (block) => value(block, { ...shift }));
    return Object.assign(new Shared(), { precondition });
  }
  using matrix = acquireSquare(value, name);
  requireSize(matrix, size, name, 'H');
  if (matrix.isComplex && !isComplex)
    throw typeError("'float64', like the pencil,", `the dtype of ${name}`, 'complex128');
  return new MatrixPreconditioner(matrix);
}

class MatrixPreconditioner extends Shared implements Preconditioner {
  constructor(private readonly matrix: Sparse) {
    super();
    this.parts.hold(matrix.retain());
  }

  precondition(context: Context, y: Block, x: Block): Promise<void> {
    return this.matrix.apply(context, y, x);
  }
}

export function isMatrix(operator: LinearOperator): operator is Sparse {
  return operator instanceof Sparse;
}
