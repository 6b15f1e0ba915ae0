import { checkCallOptions, checkComplex, typeError } from '../matrix/arguments';
import type { DType } from '../matrix/arrays';
import { checkNearlyHermitian, symmetrized } from '../matrix/hermitian';
import { acquireSquare, type MatrixInput } from '../matrix/sparse';
import type { Scalar } from '../native/addon';
import { type CallOptions, Context } from '../native/context';
import { Handle, Lazy, Shared } from '../native/ownership';
import type { Sparse } from '../native/sparse';
import { Factor } from './factor';
import { MatrixPencil, notDefinite } from './matrix-pencil';

/** The matrices as given. The constructor of a Pencil only checks them; the work waits for the first call. */
export class PencilSource extends Shared {
  readonly #prepared = new Lazy<MatrixPencil>();

  constructor(
    readonly h: Sparse,
    readonly s: Sparse | undefined,
  ) {
    super();
    for (const matrix of [h, s]) if (matrix !== undefined) this.parts.hold(matrix.retain());
  }

  get size(): number {
    return this.h.rows;
  }

  matrices(context: Context): Promise<MatrixPencil> {
    return this.#prepared.get(async () => {
      using h = await symmetrized(context, this.h);
      using s = this.s && (await symmetrized(context, this.s));
      return this.parts.hold(new MatrixPencil(h, s));
    });
  }
}

/** A Hermitian H and a Hermitian positive definite S. Without S, the identity is meant. */
export class Pencil extends Handle<PencilSource> {
  readonly size: number;
  readonly dtype: DType;

  constructor(H: MatrixInput, S?: MatrixInput) {
    using h = acquireSquare(H, 'H');
    using s = S === undefined || S === null ? undefined : acquireSquare(S, 'S');
    if (s !== undefined && s.rows !== h.rows) {
      throw new RangeError(`Expected ${h.rows} × ${h.rows} for S, to match H, received ${s.rows} × ${s.cols}.`);
    }
    checkNearlyHermitian(h, 'H');
    if (s !== undefined) checkNearlyHermitian(s, 'S');
    if (s !== undefined && s.facts.smallestDiagonal <= 0) {
      throw notDefinite(
        `diagonal entry ${s.facts.smallestDiagonalRow}, counting from 0, is ${s.facts.smallestDiagonal}`,
      );
    }
    super(new PencilSource(h, s));
    this.size = h.rows;
    this.dtype = h.isComplex || s?.isComplex ? 'complex128' : 'float64';
  }

  /** Factors H − zS. The ordering is found once and shared by every z. */
  async factor(z: Scalar, options: CallOptions = {}): Promise<Factor> {
    checkCallOptions(options, 'factor');
    const shift = checkComplex(z, 'z');
    using source = Handle.acquire(this);
    return await Context.with(options, async (context) => {
      const pencil = await source.matrices(context);
      context.progress('factor', 0, 1);
      await pencil.requireDefinite(context);
      using factorization = await pencil.factor(context, shift);
      context.progress('factor', 1, 1);
      return new Factor(factorization.retain());
    });
  }
}

export function acquirePencil(value: unknown): PencilSource {
  if (value instanceof Pencil) return Handle.acquire(value);
  throw typeError('a Pencil', 'pencil', value);
}
