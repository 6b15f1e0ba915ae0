import { Into } from '../native/addon';
import { Block } from '../native/block';
import { adjoint, assignProduct, columnNorms, fillRandom, product } from '../native/kernels/dense';
import type { Basis } from './basis';

const PROBES = 2;

/**
 * Partial reorthogonalisation. Simon's recurrence estimates the loss of orthogonality; this measures it, at the price
 * of two vectors: a random sum of the older basis vectors has about the same inner product with w as all of them.
 */
export class OrthogonalityWatch implements Disposable {
  readonly #sums: Block;
  /** Basis vectors in the sums. */
  #summed = 0;
  #repeat = false;

  constructor(
    private readonly basis: Basis,
    private readonly allowedLoss: number,
  ) {
    this.#sums = Block.create(basis.space.size, PROBES, basis.space.isComplex);
  }

  /** Whether w is orthogonal enough to the columns before `end`. The step after a refusal is refused too. */
  async accepts(w: Block, end: number): Promise<boolean> {
    const { basis } = this;
    const { context } = basis;
    if (end === 0) return true;
    using weights = Block.create(end - this.#summed, PROBES, w.isComplex);
    await fillRandom(context, weights, end);
    const into = this.#summed === 0 ? Into.Replace : Into.Add;
    await assignProduct(context, this.#sums, basis.images(this.#summed, end), weights, 1, into);
    this.#summed = end;
    if (this.#repeat) {
      this.#repeat = false;
      return false;
    }
    using overlaps = await product(context, adjoint(this.#sums), w);
    const [losses, lengths] = [await columnNorms(context, overlaps), await columnNorms(context, w)];
    // The Euclidean length of w is not its length in the metric, but the images are longer by about the same factor.
    const unit = basis.space.metric ? (await columnNorms(context, basis.images(end - 1, end)))[0] : 1;
    this.#repeat = losses.some((loss, j) => !(loss <= this.allowedLoss * lengths[j] * unit));
    return !this.#repeat;
  }

  /** After the basis has been rotated. */
  reset(): void {
    [this.#summed, this.#repeat] = [0, true];
  }

  [Symbol.dispose](): void {
    this.#sums[Symbol.dispose]();
  }
}
