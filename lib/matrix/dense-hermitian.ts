// A matrix that the caller gave in full stays in full, until a method asks for its sparse form.
import { types } from 'node:util';
import { Into, type Scalar } from '../native/addon';
import { Block } from '../native/block';
import type { Context } from '../native/context';
import { hermitianPart, LARGEST_DENSE } from '../native/kernels/decompositions';
import { add, assignProduct, conjugated, copyOf, filled } from '../native/kernels/dense';
import { Sparse } from '../native/kernels/sparse';
import { Lazy, Shared } from '../native/ownership';
import type { DenseData } from './dense';
import { ROUNDING } from './hermitian';
import { acquireOperator, isMatrix, type LinearOperator } from './operator';

/** With fewer entries than this share, and more rows than SMALL, a matrix is sparse however it came. */
const [FULL, SMALL] = [1 / 8, 64];
/** Asymmetry that is certainly rounding, relative to the lightest row. */
const LOCAL_ROUNDING = 1e-12;

/** A block for as long as someone holds it. */
export class SharedBlock extends Shared {
  constructor(readonly block: Block) {
    super();
    this.parts.hold(block);
  }
}

/** Exactly Hermitian. */
export class DenseHermitian extends Shared implements LinearOperator {
  readonly rows: number;
  readonly isComplex: boolean;
  #form: SharedBlock | Sparse;
  readonly #sparse = new Lazy<Sparse>();

  /** Takes over the block. */
  constructor(block: Block) {
    super();
    [this.rows, this.isComplex, this.#form] = [block.rows, block.isComplex, new SharedBlock(block)];
    this.parts.hold({ [Symbol.dispose]: () => this.#form[Symbol.dispose]() });
  }

  /** a + weight · b. */
  static async sum(context: Context, a: DenseHermitian, b: DenseHermitian, weight: number): Promise<DenseHermitian> {
    using first = await a.entries(context);
    using second = await b.entries(context);
    const sum = await copyOf(context, first.block, a.isComplex || b.isComplex);
    return new DenseHermitian(await filled(sum, () => add(context, sum, second.block, weight)));
  }

  async entries(context: Context): Promise<SharedBlock> {
    using form = this.#form.retain();
    return form instanceof Sparse ? new SharedBlock(await form.toBlock(context)) : form.retain();
  }

  /** It takes the place of the block, so that the matrix is held once. */
  sparse(context: Context): Promise<Sparse> {
    return this.#sparse.get(async () => {
      using entries = await this.entries(context);
      using columns = this.isComplex ? await copyOf(context, conjugated(entries.block)) : undefined;
      const sparse = await Sparse.compress(context, columns ?? entries.block);
      this.#form[Symbol.dispose]();
      this.#form = sparse;
      return sparse;
    });
  }

  async apply(context: Context, y: Block, x: Block, alpha: Scalar = 1, into = Into.Replace): Promise<void> {
    using form = this.#form.retain();
    if (form instanceof Sparse) await form.apply(context, y, x, alpha, into);
    else await assignProduct(context, y, form.block, x, alpha, into);
  }
}

const isFull = (rows: number, entries: number): boolean => entries >= FULL * rows * rows;

/** Undefined for anything that needs a closer look: the sparse form then names the fault, or warns of it. */
function keptDense(value: unknown, isOverlap: boolean): DenseHermitian | undefined {
  if (typeof value !== 'object' || value === null || 'apply' in value) return undefined;
  const { rows, cols, dtype = 'float64', data } = value as DenseData;
  const isComplex = dtype === 'complex128';
  if (!Number.isInteger(rows) || rows < 1 || rows > LARGEST_DENSE || rows !== cols) return undefined;
  if ((!isComplex && dtype !== 'float64') || !(types.isFloat64Array(data) || Array.isArray(data))) return undefined;
  if (data.length !== rows * rows * (isComplex ? 2 : 1)) return undefined;
  if (Array.isArray(data) && data.findIndex((entry) => typeof entry !== 'number') >= 0) return undefined;
  const block = Block.create(rows, rows, isComplex);
  using matrix = new DenseHermitian(block);
  const facts = hermitianPart(block, types.isFloat64Array(data) ? data : new Float64Array(data));
  const isPlain =
    facts.defect <= Math.min(ROUNDING * facts.largestEntry, LOCAL_ROUNDING * facts.lightestRow) &&
    Number.isFinite(rows * facts.largestEntry) &&
    (!isOverlap || facts.smallestDiagonal >= 0);
  return isPlain && (rows <= SMALL || isFull(rows, facts.entries)) ? matrix.retain() : undefined;
}

/** As `acquireOperator`, for one that should be Hermitian. */
export function acquireHermitian(value: unknown, name: string, isOverlap = false): LinearOperator {
  return keptDense(value, isOverlap) ?? acquireOperator(value, name);
}

/** A matrix whose entries can be had as they stand. */
export type Explicit = DenseHermitian | Sparse;

export function isExplicit(operator: LinearOperator): operator is Explicit {
  return operator instanceof DenseHermitian || (isMatrix(operator) && operator.facts.hermitianDefect === 0);
}

/** Whether it has so many entries that its factors are full. */
export function isFullMatrix(matrix: Explicit): boolean {
  return matrix instanceof DenseHermitian || isFull(matrix.rows, matrix.facts.entries);
}

export async function entriesOf(context: Context, matrix: Explicit): Promise<SharedBlock> {
  return matrix instanceof Sparse ? new SharedBlock(await matrix.toBlock(context)) : await matrix.entries(context);
}
