// A plain residual is small as soon as its largest rows are, and a unit or a penalty can make any row the largest. So a
// solution is judged in up to three norms ‖diag(g)·r‖: with the rows as the caller gave them, which is what is reported;
// with each basis function normalised; and with each row divided by its size in H − zS.
import type { Block } from '../native/block';
import type { Context } from '../native/context';
import { columnNorms } from '../native/dense-kernels';
import { Shared } from '../native/ownership';
import { Sparse } from '../native/sparse';

/**
 * A further norm may exceed the tolerance by this factor. One whose rows are weighed within this factor of an earlier
 * one's then holds by itself, so a well-scaled pencil is measured once.
 */
const SLACK = 32;

/** Relative, and each the largest over the right-hand sides. */
export interface Residual {
  /** ‖Qb − (H − zS)u‖₂ / ‖Qb‖₂ for the pencil as given. */
  readonly reported: number;
  /** The worst over the norms, which must meet the tolerance. */
  readonly judged: number;
}

/** From its value in each norm. A shift on a Ritz value gives NaN. */
export function residualOf(byNorm: readonly number[]): Residual {
  const [reported, ...others] = byNorm.map((x) => (Number.isNaN(x) ? Infinity : x));
  return { reported, judged: Math.max(reported, ...others.map((x) => x / SLACK)) };
}

export const worstOf = (residuals: readonly Residual[]): Residual =>
  residuals.reduce((p, q) => ({ reported: Math.max(p.reported, q.reported), judged: Math.max(p.judged, q.judged) }), {
    reported: 0,
    judged: 0,
  });

/** The factors of the rows; undefined for all ones. */
type RowFactors = Float64Array | undefined;

function areAlike(p: RowFactors, q: RowFactors): boolean {
  let [least, most] = [Infinity, 0];
  for (let i = 0; i < (p ?? q ?? []).length; i++) {
    const ratio = (p?.[i] ?? 1) / (q?.[i] ?? 1);
    [least, most] = [Math.min(least, ratio), Math.max(most, ratio)];
  }
  return most <= SLACK * least;
}

export class ResidualNorms extends Shared {
  readonly #diagonals: (Sparse | undefined)[];

  /** The first is the one reported. */
  constructor(candidates: readonly RowFactors[] = [undefined]) {
    super();
    const kept: RowFactors[] = [];
    for (const rows of candidates) if (!kept.some((earlier) => areAlike(rows, earlier))) kept.push(rows);
    this.#diagonals = kept.map((rows) => rows && this.parts.hold(Sparse.diagonal(rows)));
  }

  get count(): number {
    return this.#diagonals.length;
  }

  /** Visits x with its rows weighed for each norm in turn. */
  async map<T>(context: Context, x: Block, visit: (weighed: Block, norm: number) => Promise<T>): Promise<T[]> {
    const results: T[] = [];
    for (const [norm, diagonal] of this.#diagonals.entries()) {
      using weighed = await diagonal?.times(context, x);
      results.push(await visit(weighed ?? x, norm));
    }
    return results;
  }

  /** [norm][column]. */
  ofColumns(context: Context, x: Block): Promise<Float64Array[]> {
    return this.map(context, x, (weighed) => columnNorms(context, weighed));
  }
}
