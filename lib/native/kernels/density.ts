// Kernels for density matrices. See native/sparse/density.h.
import { Block } from '../block';
import type { Context } from '../context';
import { filled } from './dense';
import type { Sparse } from './sparse';

/** left · right* on a pattern. */
export async function sampleProduct(context: Context, pattern: Sparse, left: Block, right: Block): Promise<Sparse> {
  using values = Block.create(pattern.facts.entries, 1, left.isComplex);
  await context.call('sampleProduct', pattern.facts.handle, left, right, values);
  return await pattern.withValues(context, values);
}

/** Two columns: Re (AP)ᵢᵢ, and the size of its terms. */
export function diagonalOfProduct(context: Context, a: Sparse, p: Sparse): Promise<Block> {
  return filled(Block.create(a.rows, 2, false), (sums) =>
    context.call('diagonalOfProduct', a.facts.handle, p.facts.handle, sums),
  );
}

/** The largest difference between two such diagonals, over the size of their terms plus `floor`. */
export function worstImbalance(context: Context, left: Block, right: Block, floor: number): Promise<number> {
  return context.call('worstImbalance', left, right, floor);
}

/** The largest real or imaginary part, in modulus. */
export function largestPart(context: Context, x: Block): Promise<number> {
  return context.call('largestPart', x);
}
