// Kernels on k independent problems at once, one to a column. See native/dense/stack.h.
import { type Complex, Into } from '../addon';
import { Block } from '../block';
import type { Context } from '../context';
import { assign, filled } from './dense';

const CACHE_LINE_DOUBLES = 8;

/** Blocks of one shape, one below the other. It grows as later ones are asked for. */
export class Stack implements Disposable {
  #blocks: Block;

  constructor(
    readonly rows: number,
    cols: number,
    isComplex: boolean,
    capacity: number,
  ) {
    this.#blocks = Block.create(capacity * rows, cols, isComplex);
  }

  range(begin: number, end: number): Block {
    return this.#blocks.rowRange(begin * this.rows, end * this.rows);
  }

  at(index: number): Block {
    return this.range(index, index + 1);
  }

  /**
   * The first `count` vectors of the problems [begin, end), as one block of `rows` for each, one below the other. Zeros pad
   * the rows to whole cache lines, so that a sparse product reads them where they lie.
   */
  spaces(context: Context, count: number, begin: number, end: number): Promise<Block> {
    const stack = this.range(0, count).columnRange(begin, end);
    const line = CACHE_LINE_DOUBLES / stack.parts;
    return filled(Block.create(stack.cols * this.rows, line * Math.ceil(count / line), stack.isComplex), (spaces) =>
      context.call('unstack', stack, spaces),
    );
  }

  /** Makes room for `count` blocks. Earlier views are then invalid. */
  async reserve(context: Context, count: number): Promise<void> {
    const old = this.#blocks;
    if (count * this.rows <= old.rows) return;
    this.#blocks = Block.create(Math.ceil(1.5 * count) * this.rows, old.cols, old.isComplex);
    using held = old;
    await assign(context, this.#blocks.rowRange(0, old.rows), held);
  }

  [Symbol.dispose](): void {
    this.#blocks[Symbol.dispose]();
  }
}

/** Row p holds the inner products of the columns of block p with those of x; then those for each further target. */
function dotsOf(context: Context, stack: Block, x: Block, targets = 1): Promise<Block> {
  return filled(Block.create((targets * targets * stack.rows) / x.rows, x.cols, x.isComplex), (dots) =>
    context.call('stackDots', stack, x, dots, targets),
  );
}

/** [row][column]. */
export function entriesOf(small: Block): Complex[][] {
  const { rows, cols, isComplex } = small;
  const data = small.read();
  const at = (k: number): Complex => (isComplex ? { re: data[2 * k], im: data[2 * k + 1] } : { re: data[k], im: 0 });
  return Array.from({ length: rows }, (_, p) => Array.from({ length: cols }, (_, j) => at(p * cols + j)));
}

/** Entry [p][j] is the inner product of column j of block p with column j of x. */
export async function stackDots(context: Context, stack: Block, x: Block): Promise<Complex[][]> {
  using dots = await dotsOf(context, stack, x);
  return entriesOf(dots);
}

/** Re(xⱼ*yⱼ) for each column. */
export async function realDots(context: Context, x: Block, y: Block): Promise<Float64Array> {
  using dots = await dotsOf(context, x, y);
  return dots.read().filter((_, k) => k % x.parts === 0);
}

/** Takes from each column of the `targets` blocks of w its components along the stack's blocks, and returns them. */
export async function removeComponents(context: Context, w: Block, stack: Block, targets = 1): Promise<Block> {
  return filled(await dotsOf(context, stack, w, targets), async (dots) => {
    const negated = dots.read().map((x) => -x);
    using weights = Block.fromRows(dots, negated);
    await context.call('stackCombine', stack, weights, Into.Add, w, targets);
  });
}

/** Column j of y = Σₚ weights[p][j] · column j of block p. With one block, y may be the stack. */
export async function stackCombine(
  context: Context,
  y: Block,
  stack: Block,
  weights: readonly ArrayLike<Complex | number>[],
  into = Into.Replace,
): Promise<void> {
  const data = new Float64Array(weights.length * y.cols * y.parts);
  for (const [p, row] of weights.entries()) {
    for (let j = 0; j < y.cols; j++) {
      const [weight, at] = [row[j], (p * y.cols + j) * y.parts];
      data[at] = typeof weight === 'number' ? weight : weight.re;
      if (y.isComplex && typeof weight !== 'number') data[at + 1] = weight.im;
    }
  }
  using block = Block.fromRows({ rows: weights.length, cols: y.cols, isComplex: y.isComplex }, data);
  await combineByRows(context, y, stack, block, into);
}

/** As `stackCombine`, with row p of `weights` for block p. */
export function combineByRows(
  context: Context,
  y: Block,
  stack: Block,
  weights: Block,
  into = Into.Replace,
): Promise<void> {
  return context.call('stackCombine', stack, weights, into, y, 1);
}
