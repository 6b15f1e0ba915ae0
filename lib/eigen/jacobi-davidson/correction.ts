// The Jacobi-Davidson equation (I − SUU*)(H − σS)(I − UU*S)t = r, where U holds the locked and the current vectors.
import { complex } from '../../approx/complex';
import { type LinearMap, removeAlong } from '../../krylov/basis';
import { blockMinres } from '../../krylov/block-minres';
import { gmres } from '../../krylov/gmres';
import { Into } from '../../native/addon';
import { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { assign, filled, scaleColumns } from '../../native/kernels/dense';
import type { OperatorPencil } from '../../pencil/operator-pencil';

export class CorrectionEquation {
  constructor(
    private readonly context: Context,
    private readonly pencil: OperatorPencil,
    /** U and SU. */
    private readonly vectors: Block,
    private readonly images: Block,
  ) {}

  /** A few steps of GMRES, with a shift for each column. Overwrites r. */
  byGmres(r: Block, shifts: Float64Array, steps: number, preconditioner: LinearMap | undefined): Promise<Block> {
    const precondition: LinearMap = async (y, x) => {
      await (preconditioner ? preconditioner(y, x) : assign(this.context, y, x));
      await removeAlong(this.context, y, this.vectors, this.images);
    };
    const apply: LinearMap = (y, x) => this.#shiftedProduct(y, x, shifts);
    return filled(Block.like(r), async (t) => {
      await removeAlong(this.context, r, this.images, this.vectors);
      await gmres(this.context, { apply, precondition }, t, r, { tolerance: 1e-3, steps });
    });
  }

  /** All columns at one shift, in one block Krylov space, for as long as the tolerances take. Overwrites r. */
  byMinres(r: Block, shift: number, tolerances: Float64Array, steps: number): Promise<Block> {
    const { context, pencil } = this;
    const shifts = new Float64Array(r.cols).fill(shift);
    return filled(Block.like(r), async (t) => {
      using inside = Block.like(r);
      const apply: LinearMap = async (y, x) => {
        // Without S the two projectors are one, and the Krylov vectors have passed through it already.
        if (!pencil.hasOverlap) return await this.#shiftedProduct(y, x, shifts);
        await assign(context, inside, x);
        await removeAlong(this.context, inside, this.vectors, this.images);
        await this.#shiftedProduct(y, inside, shifts);
      };
      await removeAlong(this.context, r, this.images, this.vectors);
      await blockMinres(context, apply, t, r, { tolerances, steps });
    });
  }

  async #shiftedProduct(y: Block, x: Block, shifts: Float64Array): Promise<void> {
    const { context, pencil } = this;
    if (shifts.every((shift) => shift === shifts[0])) {
      await pencil.applyShifted(context, y, x, complex(shifts[0]));
    } else {
      if (pencil.hasOverlap) await pencil.s.apply(context, y, x);
      await scaleColumns(
        context,
        y,
        pencil.hasOverlap ? y : x,
        shifts.map((shift) => -shift),
      );
      await pencil.applyH(context, y, x, 1, Into.Add);
    }
    await removeAlong(this.context, y, this.images, this.vectors);
  }
}
