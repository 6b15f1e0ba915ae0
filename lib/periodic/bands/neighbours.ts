// What the k-points before have left: their states span those at the next k almost exactly, since Bloch states are
// smooth in k. This is the reduced basis of Shirley (1996). It says where to start, and never decides a result.
import { indicesWhere, type Outcome } from '../../eigen/core/pairs';
import { Basis } from '../../krylov/basis';
import { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { hermitianEigen } from '../../native/kernels/decompositions';
import { adjoint, columnNorms, copyOf, product, selectColumns } from '../../native/kernels/dense';

/** Of a state's length: a smaller direction is the error of the state. And what a Gram matrix resolves of its largest. */
const [NEGLIGIBLE, RESOLVED] = [1e-11, 1e-7];
/** The basis has at most this many vectors for each state, and is made from this many k-points. */
export const VECTORS_PER_STATE = 6;

export class Neighbours implements Disposable {
  /** The newest first. */
  readonly #states: Block[] = [];
  #basis: Basis | undefined;
  /** How many states the last k had, between which energies, and how far beyond the outermost its counts lay. */
  count = 0;
  span: readonly [number, number] = [0, 0];
  clearance = 0;

  /** With `timeReversal`, the states at −k come free: the basis is the real and imaginary parts. */
  constructor(private readonly timeReversal: boolean) {}

  /** Orthonormal. */
  get vectors(): Block | undefined {
    return this.#basis?.vectors();
  }

  async add(context: Context, { pairs }: Outcome): Promise<void> {
    if (pairs.count === 0 || pairs.vectors.cols < pairs.count) return;
    this.#states.unshift(await copyOf(context, pairs.vectors, !this.timeReversal || pairs.vectors.isComplex));
    for (const old of this.#states.splice(VECTORS_PER_STATE)) old[Symbol.dispose]();
    const { rows: size } = pairs.vectors;
    const capacity = Math.min(VECTORS_PER_STATE * pairs.count, Math.floor(size / 2));
    this.#basis?.[Symbol.dispose]();
    this.#basis = new Basis(context, { size, isComplex: !this.timeReversal }, capacity);
    for (const states of this.#states)
      if (this.#basis.count < capacity)
        await extend(this.#basis, this.timeReversal ? states.asReal() : states, capacity);
  }

  [Symbol.dispose](): void {
    for (const part of [...this.#states, this.#basis]) part?.[Symbol.dispose]();
  }
}

/** By the leading singular vectors of what the basis lacks of the states. */
async function extend(basis: Basis, states: Block, capacity: number): Promise<void> {
  const { context } = basis;
  const length = Math.max(...(await columnNorms(context, states)));
  using rest = await copyOf(context, states);
  (await basis.project(rest))[Symbol.dispose]();
  using gram = await product(context, adjoint(rest), rest);
  using rotation = Block.like(gram);
  const squares = await hermitianEigen(context, rotation, gram);
  const least = Math.max((NEGLIGIBLE * length) ** 2, RESOLVED ** 2 * squares[squares.length - 1]);
  const kept = indicesWhere(squares, (square) => square > least).slice(basis.count - capacity);
  if (kept.length === 0) return;
  using leading = await selectColumns(context, rotation, kept);
  using directions = await product(context, rest, leading);
  await basis.extend(directions);
}
