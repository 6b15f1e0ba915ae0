// A plain residual is small as soon as its largest rows are, and a unit or a penalty can make any row the largest. So a
// solution is judged in up to three norms ‖diag(g)·r‖, where W holds the weights of H − zS:
//
//     as given      the rows in the caller's basis. This one is reported.
//     equilibrated  g = W^(−1/2), which does not change when a basis function is scaled.
//     as felt       the same, with each heavy row counted only as far as it is coupled to others. A value that is imposed
//                   through a penalty would otherwise be all of b.
import type { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { columnNorms } from '../../native/kernels/dense';
import { Sparse } from '../../native/kernels/sparse';
import { Shared } from '../../native/ownership';
import { ScaledFrame } from '../../pencil/basis/frame';
import { MatrixPencil } from '../../pencil/matrix-pencil';
import type { OperatorPencil } from '../../pencil/operator-pencil';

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
  /** The same without the reported one, if there are others. */
  readonly scaleFree: number;
}

/** From its value in each norm. A shift on a Ritz value gives NaN. */
export function residualOf(byNorm: readonly number[]): Residual {
  const [reported, ...others] = byNorm.map((x) => (Number.isNaN(x) ? Infinity : x));
  const scaleFree = others.length > 0 ? Math.max(...others) / SLACK : reported;
  return { reported, judged: Math.max(reported, scaleFree), scaleFree };
}

export function worstOf(residuals: readonly Residual[]): Residual {
  const most = (key: keyof Residual): number => residuals.reduce((worst, next) => Math.max(worst, next[key]), 0);
  return { reported: most('reported'), judged: most('judged'), scaleFree: most('scaleFree') };
}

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

/** For each row of H − zS, the share of its weight that lies off the diagonal; 0 where the entries are not known. */
async function couplings(context: Context, pencil: OperatorPencil, shift: number): Promise<Float64Array> {
  if (!(pencil instanceof MatrixPencil)) return new Float64Array(pencil.size);
  const { h, s } = pencil.weights;
  const [onH, onS] = [await pencil.h.diagonalEntries(context), await pencil.s.diagonalEntries(context)];
  return h.map((_, i) => 1 - (Math.abs(onH[i]) + shift * onS[i]) / (h[i] + shift * s[i]) || 0);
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

  /** For a working pencil, and shifts of modulus `shift` or more. */
  static async of(context: Context, pencil: OperatorPencil, shift: number): Promise<ResidualNorms> {
    const { frame, weights } = pencil;
    const asGiven = frame instanceof ScaledFrame ? frame.scales.map((scale) => 1 / scale) : undefined;
    const lightest = weights.sizeAt(shift);
    const energies = weights.h.map((h, i) => Math.max(lightest, h / weights.s[i] + shift));
    const equilibrated = energies.map((energy, i) => Math.sqrt(lightest / (energy * weights.s[i])));
    if (weights.most + shift <= SLACK * lightest) return new ResidualNorms([asGiven, equilibrated]);
    const shares = await couplings(context, pencil, shift);
    const asFelt = equilibrated.map((g, i) => g * Math.max(shares[i], Math.sqrt(lightest / energies[i])));
    return new ResidualNorms([asGiven, equilibrated, asFelt]);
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
