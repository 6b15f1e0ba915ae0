import { callAddon, Into, type RawTerms, type Scalar, type Shape, type SparseFacts } from '../addon';
import { Block } from '../block';
import type { Context } from '../context';
import { Native } from '../ownership';
import { filled } from './dense';

export interface Compressed {
  readonly starts: Float64Array;
  readonly indices: Int32Array;
  readonly values: Float64Array;
}

/** Σ coefficients[k] · Tₖ((t − centre) / radius). */
export interface ChebyshevSeries {
  readonly coefficients: Float64Array;
  readonly centre: number;
  readonly radius: number;
}

/** An immutable sparse matrix in native memory. */
export class Sparse extends Native<SparseFacts> implements Shape {
  readonly rows: number = this.facts.rows;
  readonly cols: number = this.facts.cols;
  readonly isComplex: boolean = this.facts.complex === 1;
  readonly norm: number = this.facts.norm;

  static fromTriplets(shape: Shape, rows: Int32Array, columns: Int32Array, values: Float64Array): Sparse {
    return new Sparse(callAddon((addon) => addon.fromTriplets(shape, rows, columns, values)));
  }

  /** Row j of the block is column j of the matrix. */
  static fromColumns(columns: Block): Sparse {
    return new Sparse(callAddon((addon) => addon.fromColumns(columns)));
  }

  /** As `fromColumns`, on the pool. */
  static async compress(context: Context, columns: Block): Promise<Sparse> {
    return new Sparse(await context.call('compress', columns));
  }

  static diagonal(values: Float64Array): Sparse {
    const indices = new Int32Array(values.length).map((_, i) => i);
    return Sparse.fromTriplets(
      { rows: values.length, cols: values.length, isComplex: false },
      indices,
      indices,
      values,
    );
  }

  static identity(n: number): Sparse {
    return Sparse.diagonal(new Float64Array(n).fill(1));
  }

  static async sum(context: Context, terms: Terms): Promise<Sparse> {
    return new Sparse(await context.call('assemble', rawTerms(terms)));
  }

  async transpose(context: Context, conjugated: boolean): Promise<Sparse> {
    return new Sparse(await context.call('transpose', this.facts.handle, conjugated));
  }

  /** The stored values, in order, as one column. */
  values(context: Context, isComplex: boolean = this.isComplex): Promise<Block> {
    return filled(Block.create(this.facts.entries, 1, isComplex), (values) =>
      context.call('copyValues', this.facts.handle, values),
    );
  }

  async withValues(context: Context, values: Block): Promise<Sparse> {
    return new Sparse(await context.call('withValues', this.facts.handle, values));
  }

  /** For a symmetric pattern with a full diagonal, as are the next two. See native/sparse/triangle.h. */
  get entriesInTriangle(): number {
    return (this.facts.entries + this.rows) / 2;
  }

  foldToTriangle(context: Context, whole: Block): Promise<Block> {
    return filled(Block.create(this.entriesInTriangle, 1, whole.isComplex), (lower) =>
      context.call('foldToTriangle', this.facts.handle, whole, lower),
    );
  }

  spreadTriangle(context: Context, lower: Block): Promise<Block> {
    return filled(Block.create(this.facts.entries, 1, lower.isComplex), (whole) =>
      context.call('spreadTriangle', this.facts.handle, lower, whole),
    );
  }

  /** The matrix of order `size` that holds this one with its corner at (top, left). */
  async embedded(context: Context, size: number, top: number, left: number): Promise<Sparse> {
    return new Sparse(await context.call('embed', this.facts.handle, size, top, left));
  }

  /** The real parts of the diagonal. */
  diagonalEntries(context: Context): Promise<Float64Array> {
    return context.call('diagonal', this.facts.handle);
  }

  /** w such that |x|ᵀ|A||x| ≤ Σ wᵢ|xᵢ|². See native/sparse/scaling.h. */
  rowWeights(context: Context): Promise<Float64Array> {
    return context.call('rowWeights', this.facts.handle);
  }

  /** D·A·D. */
  async scaled(context: Context, d: Float64Array): Promise<Sparse> {
    return new Sparse(await context.call('scaleBothSides', this.facts.handle, d));
  }

  /** y = series(A) · x. */
  applySeries(context: Context, y: Block, x: Block, { coefficients, centre, radius }: ChebyshevSeries): Promise<void> {
    return context.call('applySeries', coefficients, centre, radius, this.facts.handle, x, y);
  }

  /** yⱼ += seriesⱼ(A) · xⱼ in single precision, for series of one degree on one band. */
  addRoughSeries(context: Context, y: Block, x: Block, series: readonly ChebyshevSeries[]): Promise<void> {
    const [{ coefficients, centre, radius }] = series;
    const table = Float64Array.from(
      { length: coefficients.length * x.cols },
      (_, at) => series[at % x.cols].coefficients[Math.floor(at / x.cols)],
    );
    return context.call('addRoughSeries', table, centre, radius, this.facts.handle, x, y);
  }

  async hasPatternOf(context: Context, other: Sparse): Promise<boolean> {
    return (await context.call('samePattern', this.facts.handle, other.facts.handle)) === 1;
  }

  /** y = alpha · A · x. */
  apply(context: Context, y: Block, x: Block, alpha: Scalar = 1, into = Into.Replace): Promise<void> {
    return context.call('multiply', alpha, this.facts.handle, x, into, y);
  }

  times(context: Context, x: Block): Promise<Block> {
    return filled(Block.create(this.rows, x.cols, this.isComplex || x.isComplex), (y) => this.apply(context, y, x));
  }

  toBlock(context: Context): Promise<Block> {
    return filled(Block.like(this), (dense) => context.call('expand', this.facts.handle, dense));
  }

  compressed(by: 'rows' | 'columns'): Compressed {
    const starts = new Float64Array((by === 'rows' ? this.rows : this.cols) + 1);
    const indices = new Int32Array(this.facts.entries);
    const values = new Float64Array(this.facts.entries * (this.isComplex ? 2 : 1));
    callAddon((addon) => addon.exportRows(this.facts.handle, by === 'columns', starts, indices, values));
    return { starts, indices, values };
  }
}

/** Σ weight · matrix, not formed. */
export type Terms = readonly { readonly weight: Scalar; readonly matrix: Sparse }[];

export function rawTerms(terms: Terms): RawTerms {
  return terms.map(({ weight, matrix }) => ({ weight, handle: matrix.facts.handle }));
}

export function isComplexSum(terms: Terms): boolean {
  return terms.some(({ weight, matrix }) => matrix.isComplex || (typeof weight !== 'number' && weight.im !== 0));
}
