// A block rational Krylov space of some vectors w, and the Galerkin approximation of G(z) on it. With Ritz pairs (θⱼ, xⱼ),
//
//     v*G(z)w ≈ Σ conj(xⱼ*v) · xⱼ*w / (z − θⱼ),      residual(z) = w − Σ Sxⱼ · xⱼ*w + Σ (Hxⱼ − θⱼSxⱼ) · xⱼ*w / (z − θⱼ).
//
// Each residual is orthogonal to the space, so the error is the product of two residuals over the distance to the spectrum.
import { complex } from '../../approx/complex';
import { Basis } from '../../krylov/basis';
import { type Complex, Into } from '../../native/addon';
import { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { hermitianEigen, triangularFactor } from '../../native/kernels/decompositions';
import {
  addProduct,
  adjoint,
  assign,
  assignProduct,
  columnNorms,
  copyOf,
  fillRandom,
  joinColumns,
  product,
  scaleColumns,
  transposed,
  zeros,
} from '../../native/kernels/dense';
import { combineByRows } from '../../native/kernels/stack';
import { Scope } from '../../native/ownership';
import type { MatrixPencil } from '../../pencil/matrix-pencil';
import type { ShiftedInverse } from '../../pencil/shifted-inverse';
import { reciprocals } from '../../shifted/rational-krylov/krylov-space';

export interface RitzList extends Disposable {
  readonly values: Float64Array;
  /** Of the Ritz vectors in the basis. */
  readonly coordinates: Block;
  /** Entry (j, q) is xⱼ*w for column q. */
  readonly shares: Block;
}

/** |xⱼ*w|² for one column. */
export async function weightsOf(context: Context, { shares }: RitzList, column: number): Promise<Float64Array> {
  using row = await copyOf(context, transposed(shares.columnRange(column, column + 1)));
  return (await columnNorms(context, row)).map((share) => share * share);
}

export class RitzSpace implements Disposable {
  readonly #basis: Basis;
  /** HV, V*HV and V*SV, for the first `#projected` vectors. */
  #products: Block[] = [];
  #projected = 0;
  /** The combinations of the newest vectors that the next solves start from. */
  #next: Block | undefined;

  constructor(
    private readonly context: Context,
    private readonly pencil: MatrixPencil,
    private readonly w: Block,
    capacity: number,
    /** Random vectors beside w. Where many eigenvalues must be found, each pass over a factor then finds more. */
    private readonly companions = 0,
  ) {
    this.#basis = new Basis(context, { ...pencil.space(context), isComplex: w.isComplex }, capacity);
  }

  get count(): number {
    return this.#basis.count;
  }

  get isWhole(): boolean {
    return this.count === this.pencil.size;
  }

  /**
   * Solves at each pole and its conjugate, side by side, from the newest vectors or else from w. For a real space, the
   * parts of one solve span both. Solves need no check, as the residuals are measured.
   */
  async grow(inverses: readonly ShiftedInverse[], goal = Infinity): Promise<void> {
    const { context, w, count } = this;
    using rhs = await (this.#next
      ? product(context, this.#basis.images(count - this.#next.rows), this.#next)
      : this.#start());
    const { cols } = rhs;
    using fresh = Block.create(w.rows, 2 * inverses.length * cols, w.isComplex);
    const target = (k: number): Block => fresh.columnRange(k * cols, (k + 1) * cols);
    await context.map(inverses, async (inverse, k) => {
      using x = Block.create(w.rows, cols, true);
      await inverse.solve(context, x, rhs, { goal });
      await assign(context, target(2 * k), x);
      if (w.isComplex) await inverse.solve(context, x, rhs, { goal, atConjugate: true });
      await assign(context, target(2 * k + 1), x, w.isComplex ? 1 : complex(0, -1));
    });
    // Most of a solve lies in the space already. One pass alone would multiply the loss of orthogonality at every step.
    (await this.#basis.project(fresh))[Symbol.dispose]();
    using coefficients = await this.#basis.append(fresh);
    if (this.isWhole) return;
    // The next solves start from what the last one has added to all the others. From any other mixture they are so
    // nearly dependent that rounding soon stalls the space.
    using added = new Basis(context, { size: fresh.cols, isComplex: w.isComplex }, fresh.cols);
    const [news, others] = [coefficients.rowRange(count, this.count), fresh.cols - cols];
    await added.extend(news.columnRange(0, others));
    await added.extend(news.columnRange(others, fresh.cols));
    this.#next?.[Symbol.dispose]();
    this.#next = await copyOf(context, added.vectors(others));
  }

  async ritzList(): Promise<RitzList> {
    const { context, count, w } = this;
    const [, projection, gram] = await this.#project();
    using scope = new Scope();
    const coordinates = scope.hold(Block.create(count, count, w.isComplex));
    const values = await hermitianEigen(context, coordinates, projection, gram);
    using along = await product(context, adjoint(this.#basis.vectors()), w);
    const shares = scope.hold(await product(context, adjoint(coordinates), along));
    const held = scope.move();
    return { values, coordinates, shares, [Symbol.dispose]: () => held[Symbol.dispose]() };
  }

  /** For the caller to dispose. */
  ritzVectors({ coordinates }: RitzList): Promise<Block> {
    return product(this.context, this.#basis.vectors(), coordinates);
  }

  /** The plain lengths of the residuals, [column][shift]. */
  async residuals({ values, coordinates, shares }: RitzList, shifts: readonly Complex[]): Promise<Float64Array[]> {
    const { context, count, w } = this;
    using all = Block.create(w.rows, count + w.cols, w.isComplex);
    const [r, d] = [all.columnRange(0, count), all.columnRange(count, all.cols)];
    {
      using images = await product(context, this.#basis.images(), coordinates);
      await assign(context, d, w);
      await addProduct(context, d, images, shares, -1);
      await assignProduct(context, r, (await this.#project())[0], coordinates);
      await scaleColumns(context, images, images, values);
      await assign(context, r, images, -1, Into.Add);
    }
    // The terms cancel, and a triangular factor keeps the digits that a Gram matrix would lose.
    using triangle = Block.create(all.cols, all.cols, w.isComplex);
    await triangularFactor(context, triangle, all);
    using weights = reciprocals(values, shifts, -1);
    return await context.map([...Array(w.cols).keys()], async (q) => {
      using terms = Block.create(all.cols, 1 + count, w.isComplex);
      using row = await copyOf(context, transposed(shares.columnRange(q, q + 1)));
      await assign(context, terms.columnRange(0, 1), triangle.columnRange(count + q, count + q + 1));
      await combineByRows(context, terms.columnRange(1, 1 + count), triangle.columnRange(0, count), row);
      using combined = await product(context, terms, transposed(weights));
      return await columnNorms(context, combined);
    });
  }

  [Symbol.dispose](): void {
    for (const part of [this.#basis, this.#next, ...this.#products]) part?.[Symbol.dispose]();
  }

  async #start(): Promise<Block> {
    using random = Block.create(this.w.rows, this.companions, this.w.isComplex);
    await fillRandom(this.context, random, 3);
    return await joinColumns(this.context, [this.w, random]);
  }

  /** Brings the products up to date. Only the lower triangles are filled. */
  async #project(): Promise<Block[]> {
    const { context, pencil, count, w } = this;
    const [basis, old, done] = [this.#basis, this.#products, this.#projected];
    if (done === count) return old;
    using _replaced = { [Symbol.dispose]: () => old.forEach((block) => void block[Symbol.dispose]()) };
    this.#products = [Block.create(w.rows, count, w.isComplex)];
    for (const _ of ['H', 'S']) this.#products.push(await zeros(context, count, count, w.isComplex));
    const [hv, projection, gram] = this.#products;
    for (const [k, block] of old.entries())
      await assign(context, this.#products[k].rowRange(0, block.rows).columnRange(0, done), block);
    await pencil.applyH(context, hv.columnRange(done, count), basis.vectors(done));
    await assignProduct(
      context,
      projection.rowRange(done, count),
      adjoint(hv.columnRange(done, count)),
      basis.vectors(),
    );
    await assignProduct(context, gram.rowRange(done, count), adjoint(basis.images(done)), basis.vectors());
    this.#projected = count;
    return this.#products;
  }
}
