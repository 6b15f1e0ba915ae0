import { Into } from '../native/addon';
import { Block } from '../native/block';
import type { Context } from '../native/context';
import { hermitianEigen } from '../native/kernels/decompositions';
import { assign, columnNorms, fillZero, scaleColumns } from '../native/kernels/dense';
import { realDots, Stack, stackCombine } from '../native/kernels/stack';
import type { LinearMap } from './basis';
import { reciprocalOrZero } from './gram-schmidt';

/** betas[0] is the length of the start, and betas[j + 1] couples step j to the next. A zero ends the matrix. */
export interface Tridiagonal {
  readonly alphas: number[];
  readonly betas: number[];
}

/** Gershgorin's bound on the eigenvalues' moduli, with the coupling to the next step. */
export function normOf({ alphas, betas }: Tridiagonal): number {
  return alphas.reduce((most, alpha, j) => Math.max(most, Math.abs(alpha) + (j > 0 ? betas[j] : 0) + betas[j + 1]), 0);
}

/** A coupling below this share of the matrix's entries is rounding: the space is invariant. */
const INVARIANT = 1e-14;

/**
 * The three-term recurrence of S⁻¹H, for each column on its own and with nothing kept. It carries the images u = Sv,
 * so a step takes one product with H and one solve with S, as it would through the Cholesky factor.
 */
export class ColumnLanczos implements Disposable {
  readonly matrices: Tridiagonal[];
  steps = 0;
  /** The images of the last two vectors, in turn. */
  readonly #images: Stack;
  readonly #work: Block;
  readonly #solved: Block | undefined;

  /** Without `solveS`, S = I. */
  constructor(
    private readonly context: Context,
    shape: Block,
    private readonly applyH: LinearMap,
    private readonly solveS: LinearMap | undefined,
  ) {
    this.#images = new Stack(shape.rows, shape.cols, shape.isComplex, 2);
    this.#work = Block.like(shape);
    this.#solved = solveS && Block.like(shape);
    this.matrices = Array.from({ length: shape.cols }, () => ({ alphas: [], betas: [] }));
  }

  /** S times the newest vector. */
  get image(): Block {
    return this.#images.at(this.steps % 2);
  }

  get vector(): Block {
    return this.#solved ?? this.image;
  }

  get finished(): boolean {
    return this.matrices.every(({ betas }) => betas.at(-1) === 0);
  }

  /** The first vector is S⁻¹b, normalised. */
  async start(b: Block): Promise<void> {
    await fillZero(this.context, this.#images.at(1));
    await assign(this.context, this.#work, b);
    await this.#normalize();
  }

  async step(): Promise<void> {
    const { context, matrices } = this;
    await this.applyH(this.#work, this.vector);
    const alphas = await realDots(context, this.vector, this.#work);
    const weights = [alphas.map((alpha) => -alpha), matrices.map(({ betas }) => -(betas[this.steps] ?? 0))];
    if (this.steps % 2) weights.reverse();
    await stackCombine(context, this.#work, this.#images.range(0, 2), weights, Into.Add);
    for (const [j, matrix] of matrices.entries()) if (matrix.betas.at(-1) !== 0) matrix.alphas.push(alphas[j]);
    this.steps++;
    await this.#normalize();
  }

  /** Goes on until `steps` have been taken or every column has ended. */
  async advance(steps: number, phase: string): Promise<void> {
    while (this.steps < steps && !this.finished) {
      await this.step();
      this.context.progress(phase, this.steps, steps);
    }
  }

  [Symbol.dispose](): void {
    for (const part of [this.#images, this.#work, this.#solved]) part?.[Symbol.dispose]();
  }

  async #normalize(): Promise<void> {
    const { context } = this;
    const [work, solved] = [this.#work, this.#solved];
    let lengths = await columnNorms(context, work);
    let scales = lengths.map(reciprocalOrZero);
    if (solved !== undefined) {
      await scaleColumns(context, work, work, scales);
      await this.solveS?.(solved, work);
      const roots = (await realDots(context, work, solved)).map((square) => Math.sqrt(Math.max(square, 0)));
      [lengths, scales] = [lengths.map((length, j) => length * roots[j]), roots.map(reciprocalOrZero)];
    }
    for (const [j, { alphas, betas }] of this.matrices.entries()) {
      const size = Math.abs(alphas.at(-1) ?? 0) + (betas.length > 1 ? betas[betas.length - 1] : 0);
      if (betas.at(-1) !== 0) betas.push(lengths[j] > INVARIANT * size ? lengths[j] : 0);
      if (betas.at(-1) === 0) scales[j] = 0;
    }
    await scaleColumns(context, this.image, work, scales);
    if (solved !== undefined) await scaleColumns(context, solved, solved, scales);
  }
}

/** The Gauss quadrature that a tridiagonal matrix defines; each node is within its residual of an eigenvalue. */
export interface GaussRule {
  readonly nodes: Float64Array;
  /** They add up to 1. */
  readonly weights: Float64Array;
  readonly residuals: Float64Array;
}

export async function gaussRule(context: Context, { alphas, betas }: Tridiagonal): Promise<GaussRule> {
  const m = alphas.length;
  const data = new Float64Array(m * m);
  for (let j = 0; j < m; j++) {
    data[j * m + j] = alphas[j];
    if (j > 0) data[j * m + j - 1] = betas[j];
  }
  using matrix = Block.fromRows({ rows: m, cols: m, isComplex: false }, data);
  const nodes = await hermitianEigen(context, matrix, matrix);
  const [first, last] = [0, m - 1].map((row) => (m > 0 ? matrix.row(row).read() : nodes));
  return { nodes, weights: first.map((x) => x * x), residuals: last.map((x) => Math.abs(x) * betas[m]) };
}
