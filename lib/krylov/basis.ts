import { Block } from '../native/block';
import type { Context } from '../native/context';
import { ResolventError } from '../native/errors';
import { hermitianEigen } from '../native/kernels/decompositions';
import {
  addProduct,
  adjoint,
  assign,
  assignProduct,
  columnNorms,
  copyOf,
  diagonalMatrix,
  diagonalOf,
  fillRandom,
  fillZero,
  product,
  rotateInPlace,
  scaleColumns,
  zeros,
} from '../native/kernels/dense';
import { Scope } from '../native/ownership';

/** y = A·x, for blocks. */
export type LinearMap = (y: Block, x: Block) => Promise<void>;

/** Vectors of length `size`, with the inner product x*·metric·y. */
export interface Space {
  readonly size: number;
  readonly isComplex: boolean;
  readonly metric?: LinearMap;
  /** Whether the metric is known to be definite, so that a negative square can only be rounding. */
  readonly isDefinite?: boolean;
}

/** Eigenvalues of a Gram matrix of unit vectors below this are rounding. */
const GRAM_FLOOR = 1e-15;
/** What a direction at that floor is left with, once normalised, if it held nothing but rounding. */
const NOISE = 1e-7;
/** A pass that shrinks no direction's square below this leaves an error of at most 1000ε. */
const WELL_CONDITIONED = 1e-3;
const MOST_PASSES = 16;
/** More negative than rounding explains. */
const INDEFINITE = 1e-3;

export function notDefinite(reason: string): ResolventError {
  return new ResolventError(
    'NOT_POSITIVE_DEFINITE',
    `S is not positive definite: ${reason}. Check the order of H and S. If the basis is nearly dependent, ` +
      'overlapThreshold (--overlap-threshold) removes the directions that make it so.',
  );
}

/** x −= along · tested* · x. */
export async function removeAlong(context: Context, x: Block, along: Block, tested: Block): Promise<void> {
  using components = await product(context, adjoint(tested), x);
  await addProduct(context, x, along, components, -1);
}

/** A growing orthonormal basis V, kept beside its image under the metric. */
export class Basis implements Disposable {
  count = 0;
  #vectors: Block;
  #images: Block;
  #seed: number;

  constructor(
    readonly context: Context,
    readonly space: Space,
    capacity: number,
    seed = 1,
  ) {
    this.#vectors = Block.create(space.size, Math.min(capacity, space.size), space.isComplex);
    this.#images = space.metric ? Block.like(this.#vectors) : this.#vectors;
    this.#seed = 1000 * seed;
  }

  vectors(begin = 0, end: number = this.count): Block {
    return this.#vectors.columnRange(begin, end);
  }

  /** metric · V. */
  images(begin = 0, end: number = this.count): Block {
    return this.#images.columnRange(begin, end);
  }

  /** Removes from w its components along columns [begin, end), and returns them. */
  async project(w: Block, begin = 0, end: number = this.count): Promise<Block> {
    const components = await product(this.context, adjoint(this.images(begin, end)), w);
    await addProduct(this.context, w, this.vectors(begin, end), components, -1);
    return components;
  }

  /**
   * Extends the basis by as many vectors as w has columns, or as the space has left, so that w = V·C; returns C.
   * Random directions stand in for dependent ones. Overwrites w, which is trusted to be orthogonal to the columns
   * before `from`.
   */
  async append(w: Block, from = 0): Promise<Block> {
    const room = this.space.size - this.count;
    if (w.cols > room) {
      await this.appendRandom(room);
      return await product(this.context, adjoint(this.images()), w);
    }
    await this.reserve(this.count + w.cols);
    const coefficients = await zeros(this.context, this.count + w.cols, w.cols, w.isComplex);
    if (w.cols > 0) await this.#orthonormalize(w, coefficients, from);
    this.count += w.cols;
    return coefficients;
  }

  /** As `append`, without the coefficients. */
  async extend(w: Block): Promise<void> {
    (await this.append(w))[Symbol.dispose]();
  }

  /** Takes a copy of vectors that are orthonormal already, and orthogonal to the basis. */
  async adopt(vectors: Block): Promise<void> {
    const [begin, end] = [this.count, this.count + vectors.cols];
    await this.reserve(end);
    await assign(this.context, this.vectors(begin, end), vectors);
    await this.space.metric?.(this.images(begin, end), vectors);
    this.count = end;
  }

  /** Replaces the columns from `begin` on by their combinations; any after the last that is combined move up. */
  async rotate(begin: number, rotation: Block): Promise<void> {
    const [end, newEnd] = [begin + rotation.rows, begin + rotation.cols];
    for (const block of new Set([this.#vectors, this.#images])) {
      await rotateInPlace(this.context, block.columnRange(begin, end), rotation);
      using rest = await copyOf(this.context, block.columnRange(end, this.count));
      await assign(this.context, block.columnRange(newEnd, newEnd + rest.cols), rest);
    }
    this.count -= end - newEnd;
  }

  async appendRandom(columns: number): Promise<void> {
    using w = Block.create(this.space.size, Math.min(columns, this.space.size - this.count), this.space.isComplex);
    await fillRandom(this.context, w, this.#seed++);
    await this.extend(w);
  }

  [Symbol.dispose](): void {
    this.#vectors[Symbol.dispose]();
    this.#images[Symbol.dispose]();
  }

  /** Block Gram-Schmidt, normalised through the eigenvectors of the Gram matrix (Stathopoulos and Wu's SVQB). */
  async #orthonormalize(w: Block, coefficients: Block, from: number): Promise<void> {
    const { context, count } = this;
    const [onOld, onNew] = [coefficients.rowRange(0, count), coefficients.rowRange(count, count + w.cols)];
    const [vectors, images] = [this.vectors(count, count + w.cols), this.images(count, count + w.cols)];
    // Throughout, the caller's w = V·onOld + w·onNew.
    const lengths = (await columnNorms(context, w)).map((norm) => (norm > 0 && !isSafeToSquare(norm) ? norm : 1));
    using start = await diagonalMatrix(context, lengths, w.isComplex);
    await assign(context, onNew, start);
    if (lengths.some((length) => length !== 1)) await scaleColumns(context, w, w, lengths.map(reciprocal));
    using image = this.space.metric ? Block.like(w) : w.columnRange(0, w.cols);
    for (let pass = 0; pass < MOST_PASSES; pass++) {
      const first = pass === 0 ? from : 0;
      using components = await this.project(w, first);
      await addProduct(context, onOld.rowRange(first, count), components, onNew);
      await this.space.metric?.(image, w);
      using gram = await product(context, adjoint(w), image);
      const removed = await columnNorms(context, components);
      if (!this.space.isDefinite && diagonalOf(gram).some((square, j) => square < -INDEFINITE * removed[j] ** 2)) {
        throw notDefinite('a vector x was found with x*Sx < 0');
      }
      const before = diagonalOf(gram).map((square, j) => Math.hypot(Math.sqrt(Math.max(square, 0)), removed[j]));
      const empty = [...before.keys()].filter((j) => before[j] <= (pass === 0 ? 0 : NOISE));
      for (const j of empty) {
        await fillRandom(context, w.columnRange(j, j + 1), this.#seed++);
        await fillZero(context, onNew.row(j));
      }
      if (empty.length > 0) {
        await this.#scaleToUnitLength(w, image, onNew, empty);
        continue;
      }
      using normalizer = Block.like(gram);
      const smallest = await normalize(context, gram, before, normalizer, onNew);
      if (!this.space.isDefinite && smallest < -INDEFINITE) throw notDefinite('a vector x was found with x*Sx < 0');
      await assignProduct(context, vectors, w, normalizer);
      if (smallest >= WELL_CONDITIONED) {
        if (this.space.metric) await assignProduct(context, images, image, normalizer);
        return;
      }
      await assign(context, w, vectors);
    }
    throw new ResolventError('NOT_CONVERGED', 'A basis could not be orthogonalised: S is too close to singular.');
  }

  /** Gives the columns length 1 in the metric, so that the next pass can tell noise by its size. */
  async #scaleToUnitLength(w: Block, image: Block, onNew: Block, replaced: readonly number[]): Promise<void> {
    await this.space.metric?.(image, w);
    using gram = await product(this.context, adjoint(w), image);
    const lengths = diagonalOf(gram).map((square) => (square > 0 ? Math.sqrt(square) : 1));
    await scaleColumns(this.context, w, w, lengths.map(reciprocal));
    for (let j = 0; j < w.cols; j++) {
      const row = onNew.row(j);
      if (!replaced.includes(j)) await assign(this.context, row, row, lengths[j]);
    }
  }

  /** Room for `needed` vectors, and unless `exactly`, for some more. */
  async reserve(needed: number, exactly = false): Promise<void> {
    if (Math.min(needed, this.space.size) <= this.#vectors.cols) return;
    const capacity = Math.min(this.space.size, Math.max(needed, exactly ? 0 : Math.ceil(1.5 * this.#vectors.cols)));
    const grow = async (old: Block): Promise<Block> => {
      const larger = Block.create(old.rows, capacity, old.isComplex);
      await assign(this.context, larger.columnRange(0, this.count), old.columnRange(0, this.count));
      old[Symbol.dispose]();
      return larger;
    };
    this.#vectors = await grow(this.#vectors);
    this.#images = this.space.metric ? await grow(this.#images) : this.#vectors;
  }
}

const isSafeToSquare = (x: number): boolean => x > 1e-50 && x < 1e50;
const reciprocal = (x: number): number => 1 / x;

/**
 * With D = diag(lengths) and D⁻¹·gram·D⁻¹ = UΛU*: sets normalizer = D⁻¹UΛ^(−1/2), multiplies `coefficients` by its
 * inverse, and returns the least of Λ.
 */
async function normalize(
  context: Context,
  gram: Block,
  lengths: Float64Array,
  normalizer: Block,
  coefficients: Block,
): Promise<number> {
  using scope = new Scope();
  const scaleRows = async (matrix: Block, weights: Float64Array): Promise<Block> => {
    const flipped = scope.hold(await copyOf(context, adjoint(matrix)));
    await scaleColumns(context, flipped, flipped, weights);
    return flipped; // (diag(weights) · matrix)*
  };
  await scaleColumns(context, gram, gram, lengths.map(reciprocal));
  const rotation = scope.hold(Block.like(gram));
  const squares = await hermitianEigen(context, rotation, await scaleRows(gram, lengths.map(reciprocal)));
  const roots = squares.map((square) => Math.sqrt(Math.max(square, GRAM_FLOOR)));
  await assign(context, normalizer, adjoint(await scaleRows(rotation, lengths.map(reciprocal))));
  await scaleColumns(context, normalizer, normalizer, roots.map(reciprocal));
  await scaleColumns(context, rotation, rotation, roots);
  const inverse = await scaleRows(rotation, lengths);
  await assign(context, coefficients, scope.hold(await product(context, inverse, coefficients)));
  return squares[0];
}
