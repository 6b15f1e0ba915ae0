import { Into, Op, type Scalar } from '../addon';
import { Block } from '../block';
import type { Context } from '../context';

/** A block, or its transpose, conjugate or adjoint. */
export type Operand = Block | { readonly block: Block; readonly op: Op };

export const transposed = (block: Block): Operand => ({ block, op: Op.Transpose });
export const adjoint = (block: Block): Operand => ({ block, op: Op.Adjoint });
export const conjugated = (block: Block): Operand => ({ block, op: Op.Conjugate });

function unpack(operand: Operand): { block: Block; op: Op; rows: number; cols: number } {
  const { block, op } = operand instanceof Block ? { block: operand, op: Op.None } : operand;
  const flipped = op === Op.Transpose || op === Op.Adjoint;
  return { block, op, rows: flipped ? block.cols : block.rows, cols: flipped ? block.rows : block.cols };
}

/** Returns `target` once `filling` it succeeds, and frees it otherwise. */
export async function filled(target: Block, fill: (target: Block) => Promise<unknown>): Promise<Block> {
  try {
    await fill(target);
    return target;
  } catch (error) {
    target[Symbol.dispose]();
    throw error;
  }
}

/** y = alpha · x. A real y takes the real part. */
export function assign(context: Context, y: Block, x: Operand, alpha: Scalar = 1, into = Into.Replace): Promise<void> {
  const { block, op } = unpack(x);
  return context.call('addScaled', alpha, block, op, into, y);
}

/** y += alpha · x. */
export function add(context: Context, y: Block, x: Operand, alpha: Scalar = 1): Promise<void> {
  return assign(context, y, x, alpha, Into.Add);
}

export function copyOf(context: Context, x: Operand, isComplex: boolean = unpack(x).block.isComplex): Promise<Block> {
  const { rows, cols } = unpack(x);
  return filled(Block.create(rows, cols, isComplex), (y) => assign(context, y, x));
}

/** c = alpha · a · b. */
export function assignProduct(
  context: Context,
  c: Block,
  a: Operand,
  b: Operand,
  alpha: Scalar = 1,
  into = Into.Replace,
): Promise<void> {
  const [left, right] = [unpack(a), unpack(b)];
  return context.call('gemm', alpha, left.block, left.op, right.block, right.op, into, c);
}

/** c += alpha · a · b. */
export function addProduct(context: Context, c: Block, a: Operand, b: Operand, alpha: Scalar = 1): Promise<void> {
  return assignProduct(context, c, a, b, alpha, Into.Add);
}

export function product(context: Context, a: Operand, b: Operand): Promise<Block> {
  const [left, right] = [unpack(a), unpack(b)];
  const c = Block.create(left.rows, right.cols, left.block.isComplex || right.block.isComplex);
  return filled(c, () => assignProduct(context, c, a, b));
}

/** y = x · diag(weights); y may be x. */
export function scaleColumns(
  context: Context,
  y: Block,
  x: Block,
  weights: ArrayLike<number>,
  into = Into.Replace,
): Promise<void> {
  return context.call('addScaledColumns', Float64Array.from(weights), x, into, y);
}

export function selectColumns(context: Context, x: Block, chosen: readonly number[]): Promise<Block> {
  return filled(Block.create(x.rows, chosen.length, x.isComplex), (y) =>
    context.call('selectColumns', Float64Array.from(chosen), x, y),
  );
}

export function fillZero(context: Context, x: Block): Promise<void> {
  return context.call('fillZero', x);
}

export function zeros(context: Context, rows: number, cols: number, isComplex: boolean): Promise<Block> {
  return filled(Block.create(rows, cols, isComplex), (x) => fillZero(context, x));
}

export function diagonalMatrix(context: Context, values: ArrayLike<number>, isComplex: boolean): Promise<Block> {
  return filled(Block.create(values.length, values.length, isComplex), async (matrix) => {
    using column = Block.fromRows({ rows: values.length, cols: 1, isComplex: false }, Float64Array.from(values));
    await fillZero(context, matrix);
    await assign(context, matrix.diagonal(), column);
  });
}

/** The real parts of the diagonal. */
export function diagonalOf(matrix: Block): Float64Array {
  return matrix
    .diagonal()
    .read()
    .filter((_, k) => k % matrix.parts === 0);
}

/** Entries uniform in (−1, 1), fixed by the seed. */
export function fillRandom(context: Context, x: Block, seed: number): Promise<void> {
  return context.call('fillRandom', seed, x);
}

export function columnNorms(context: Context, x: Block): Promise<Float64Array> {
  return context.call('columnNorms', x);
}

/** √(Σᵢ wᵢⱼ|xᵢⱼ|²) for each column, or with 1/wᵢⱼ, where wᵢⱼ = weights[i][0] + shares[j] · weights[i][1]. */
export function weightedNorms(
  context: Context,
  x: Block,
  weights: Block,
  shares: Float64Array,
  inverse = false,
): Promise<Float64Array> {
  return context.call('weightedNorms', x, weights, shares, inverse);
}

/** The 1-norm of each column. */
export function columnSums(context: Context, x: Block): Promise<Float64Array> {
  return context.call('columnSums', x);
}

/** Σⱼ |xᵢⱼ|² for each row. */
export function rowSquares(context: Context, x: Block): Promise<Float64Array> {
  return context.call('rowSquares', x);
}

/** The blocks side by side. */
export function joinColumns(context: Context, blocks: readonly Block[]): Promise<Block> {
  const cols = blocks.reduce((sum, block) => sum + block.cols, 0);
  return filled(Block.create(blocks[0].rows, cols, blocks[0].isComplex), async (joined) => {
    let left = 0;
    for (const block of blocks) {
      await assign(context, joined.columnRange(left, left + block.cols), block);
      left += block.cols;
    }
  });
}

const ROTATION_BYTES = 16e6;

/** Overwrites the leading columns of x with x · rotation, a few rows at a time. */
export async function rotateInPlace(context: Context, x: Block, rotation: Block): Promise<void> {
  const step = Math.ceil(ROTATION_BYTES / (8 * x.parts * (rotation.cols + 1)));
  for (let top = 0; top < x.rows; top += step) {
    const rows = x.rowRange(top, Math.min(x.rows, top + step));
    using rotated = await product(context, rows, rotation);
    await assign(context, rows.columnRange(0, rotation.cols), rotated);
  }
}
