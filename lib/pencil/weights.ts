// The one notion of "small". Each basis function has a weight in H and one in S: its row sum once the matrix is
// equilibrated. With W(λ) = diag(h + |λ|s):
//
//     size of a pair    ω = x*W(λ)x for x*Sx = 1. Rounding in the entries moves λ by at most about εω.
//     backward error    η = ‖Hx − λSx‖ in the norm of W⁻¹, over ‖x‖ in that of W.
//
// A penalty or a core orbital weighs only on the states that live on it, and scaling a basis function changes neither.
import { Block } from '../native/block';
import type { Context } from '../native/context';
import { weightedNorms } from '../native/kernels/dense';
import { Shared } from '../native/ownership';

/** Stands in for the size of H = 0. */
const LEAST_ENERGY = 1e-100;
/** The weight of a row of zeros, beside the lightest other: positive, so that a count can move it. */
const EMPTY_ROW = 1e-30;

/** Products alone need the root of this ratio in extra steps, so beyond it they do not compete with factors. */
const GRADED = 1e3;

export class Weights extends Shared {
  /** The least and the largest h/s over the rows that are not zero. */
  readonly least: number;
  readonly most: number;
  /** Whether the heaviest rows far outweigh the typical one, as under a penalty. */
  readonly isGraded: boolean;
  readonly #table: Block;

  constructor(
    readonly h: Float64Array,
    readonly s: Float64Array,
  ) {
    super();
    let [least, most] = [Infinity, 0];
    for (let i = 0; i < h.length; i++) {
      if (h[i] === 0 || s[i] === 0) continue;
      least = Math.min(least, h[i] / s[i]);
      most = Math.max(most, h[i] / s[i]);
    }
    [this.least, this.most] = most > 0 ? [least, most] : [LEAST_ENERGY, LEAST_ENERGY];
    const logarithm = (sum: number, weight: number, i: number): number =>
      sum + Math.log(weight / s[i] || this.least) / h.length;
    this.isGraded = most > GRADED * least && most > GRADED * Math.exp(h.reduce(logarithm, 0));
    const table = new Float64Array(2 * h.length);
    for (let i = 0; i < h.length; i++) {
      table[2 * i] = h[i] || EMPTY_ROW * this.least * s[i];
      table[2 * i + 1] = s[i];
    }
    this.#table = this.parts.hold(Block.fromRows({ rows: h.length, cols: 2, isComplex: false }, table));
  }

  /** No pair with the value x has a smaller size, rows of zeros aside. It serves where there is no vector yet. */
  sizeAt(x: number): number {
    return this.least + Math.abs(x);
  }

  /** The diagonal of W(shift). */
  at(shift: number): Float64Array {
    const { h, s, least } = this;
    const diagonal = new Float64Array(h.length);
    for (let i = 0; i < h.length; i++) diagonal[i] = (h[i] || EMPTY_ROW * least * s[i]) + Math.abs(shift) * s[i];
    return diagonal;
  }

  /** x*W(λ)x for each column. */
  async sizes(context: Context, values: Float64Array, x: Block): Promise<Float64Array> {
    return (await weightedNorms(context, x, this.#table, values.map(Math.abs))).map((norm) => norm * norm);
  }

  /** η for each column. A row of zeros is judged like the lightest other. */
  async backwardErrors(context: Context, values: Float64Array, x: Block, residuals: Block): Promise<Float64Array> {
    const shares = values.map((value) => this.sizeAt(value));
    const lengths = await weightedNorms(context, x, this.#table, shares);
    return (await weightedNorms(context, residuals, this.#table, shares, true)).map((norm, j) => norm / lengths[j]);
  }

  /** x*diag(s)x for each column with x*Sx = 1: how many times the rounding in S is magnified in its eigenvalue. */
  async overlapSensitivities(context: Context, x: Block): Promise<Float64Array> {
    // At a value this far out, h counts for nothing.
    const far = 2 ** 60 * this.most;
    return (await this.sizes(context, new Float64Array(x.cols).fill(far), x)).map((size) => size / far);
  }
}

/** Σᵢ wᵢ|xᵢⱼ|² for each column. */
export async function rowWeightedSquares(context: Context, x: Block, w: Float64Array): Promise<Float64Array> {
  const table = new Float64Array(2 * w.length);
  for (let i = 0; i < w.length; i++) table[2 * i] = w[i];
  using weights = Block.fromRows({ rows: w.length, cols: 2, isComplex: false }, table);
  return (await weightedNorms(context, x, weights, new Float64Array(x.cols))).map((norm) => norm * norm);
}
