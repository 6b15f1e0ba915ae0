// Eigenpairs that stay combinations X = Q·C of a Lanczos basis. The charge density diag(QCC*Q*) and the residuals need
// only a few columns at a time, so the eigenvectors never exist as a whole.
import { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { hermitianEigen } from '../../native/kernels/decompositions';
import { adjoint, assignProduct, product, selectColumns } from '../../native/kernels/dense';
import type { Shared } from '../../native/ownership';
import type { Measures } from '../core/measures';
import { imageOf, measure, PANEL, Pairs, pick } from '../core/pairs';
import { applyA, type EigenProblem } from '../core/problem';

/** The vectors Q, and what keeps them alive. */
interface HeldBasis {
  readonly vectors: Block;
  readonly owner: Shared;
}

export class ImplicitPairs extends Pairs {
  /** Takes over the coordinates C. */
  private constructor(
    values: Float64Array,
    measureOf: (name: keyof Measures) => Float64Array,
    private readonly basis: HeldBasis,
    private readonly coordinates: Block,
  ) {
    super(values, measureOf, basis.vectors.columnRange(0, 0));
    this.parts.hold(basis.owner.retain());
    this.parts.hold(coordinates);
  }

  /** The Ritz pairs of the span of Q·span: line 11 of the paper's figure 7, on the directions that have converged. */
  static async ritz(context: Context, problem: EigenProblem, basis: HeldBasis, span: Block): Promise<Pairs> {
    const [q, count] = [basis.vectors, span.cols];
    const starts = Array.from({ length: Math.ceil(count / PANEL) }, (_, p) => p * PANEL);
    const panel = (block: Block, first: number): Block => block.columnRange(first, Math.min(count, first + PANEL));
    using projected = Block.create(count, count, problem.isComplex);
    using gram = Block.like(projected);
    for (const first of starts) {
      using x = await product(context, q, panel(span, first));
      using images = await imageOf(context, problem, x);
      using applied = Block.like(x);
      await applyA(context, problem, applied, x);
      for (const [target, y] of [
        [projected, applied],
        [gram, images],
      ]) {
        using tested = await product(context, adjoint(q), y);
        await assignProduct(context, panel(target, first), adjoint(span), tested);
      }
    }
    const values = await hermitianEigen(context, projected, projected, gram);
    using coordinates = await product(context, span, projected);
    const parts: Pairs[] = [];
    for (const first of starts) {
      using part = await measure(
        context,
        problem,
        await product(context, q, panel(coordinates, first)),
        values.subarray(first, first + PANEL),
      );
      parts.push(part);
    }
    const joined = (name: keyof Measures | 'values'): Float64Array =>
      Float64Array.from(parts.flatMap((part) => [...part[name]]));
    return new ImplicitPairs(
      joined('values'),
      joined,
      basis,
      await selectColumns(context, coordinates, [...values.keys()]),
    );
  }

  override async columns(context: Context, chosen: readonly number[]): Promise<Block> {
    using coordinates = await selectColumns(context, this.coordinates, chosen);
    return await product(context, this.basis.vectors, coordinates);
  }

  override async select(context: Context, chosen: readonly number[]): Promise<Pairs> {
    const coordinates = await selectColumns(context, this.coordinates, chosen);
    return new ImplicitPairs(pick(this.values, chosen), (name) => pick(this[name], chosen), this.basis, coordinates);
  }

  override async formed(context: Context): Promise<Pairs> {
    return new Pairs(this.values, (name) => this[name], await this.columns(context, [...this.values.keys()]));
  }
}
