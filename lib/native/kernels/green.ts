// Kernels for Green's functions. See slices.h, recursion.h and populations.h in native/sparse/.
import type { Allocated } from '../addon';
import { Block } from '../block';
import type { Context } from '../context';
import { Native } from '../ownership';
import { filled } from './dense';
import { Sparse } from './sparse';

/** The recurrence from one vector. */
export class FusedRecursion extends Native<Allocated<'recursion'>> {
  /** For each step α, the next β, and the parts of c*v for each c on the left. */
  advance(context: Context, steps: number): Promise<Float64Array> {
    return context.call('advanceRecursion', this.facts.handle, steps);
  }
}

/** A Hermitian matrix, laid out for products with a single vector. */
export class Slices extends Native<Allocated<'slices'>> {
  static async of(context: Context, a: Sparse): Promise<Slices> {
    context.requireMemory(16 * a.rows + (a.isComplex ? 20 : 12) * (a.facts.entries - a.rows), 'A renumbered copy of H');
    return new Slices(await context.call('sliceMatrix', a.facts.handle));
  }

  /** The columns of c, as `start` takes them. */
  async rowsOf(context: Context, c: Block): Promise<Sparse> {
    return new Sparse(await context.call('renumberedRows', this.facts.handle, c));
  }

  async start(context: Context, left: Sparse, b: Block, length: number): Promise<FusedRecursion> {
    return new FusedRecursion(await context.call('startRecursion', this.facts.handle, left.facts.handle, b, length));
  }
}

/** ((GS)ᵢᵢ + (SG)ᵢᵢ) / 2, from the entries of G on a pattern. */
export function mullikenDiagonal(context: Context, s: Sparse, pattern: Sparse, entries: Block): Promise<Block> {
  return filled(Block.create(s.rows, 1, true), (diagonal) =>
    context.call('mullikenDiagonal', s.facts.handle, pattern.facts.handle, entries, diagonal),
  );
}

/** Re(xᵢⱼ · conj yᵢⱼ). */
export function realProducts(context: Context, x: Block, y: Block): Promise<Block> {
  return filled(Block.create(x.rows, x.cols, false), (products) => context.call('realProducts', x, y, products));
}

/** |xᵢⱼ|, or up to √2 times that. */
export function moduli(context: Context, x: Block): Promise<Block> {
  return filled(Block.create(x.rows, x.cols, false), (sizes) => context.call('moduli', x, sizes));
}
