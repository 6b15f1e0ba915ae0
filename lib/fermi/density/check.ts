// Measurements on P and E that hold for the true ones, whichever way they were made.

import type { EigenMethod } from '../../eigen/auto/choice';
import type { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { diagonalOfProduct, worstImbalance } from '../../native/kernels/density';
import type { Sparse } from '../../native/kernels/sparse';
import type { MatrixPencil } from '../../pencil/matrix-pencil';
import type { Filling } from './filling';
import type { Interval } from './occupation';

/** P and E of the working pencil, before they are checked. */
export interface Density {
  readonly matrices: readonly Sparse[];
  readonly method: 'poles' | EigenMethod;
  readonly mu: number;
  readonly gap: Interval | undefined;
  readonly poles: number;
  readonly eigenpairs: number;
  /** tr(PS) / spin, where it is known. */
  readonly filled: number | undefined;
  /** The size of the occupied states' energies, without those far below the rest. */
  readonly energy: number;
  /** As in `GreenSums`; 0 without poles. */
  readonly magnification: number;
  /** As in `Filled`. */
  readonly doubt: number;
}

export interface Measured {
  readonly electrons: number;
  readonly bandEnergy: number;
  /** What is wrong, if anything. */
  readonly fault: string | undefined;
}

/** What rounding may add to the tolerance. */
const ROUNDING = 1e-12;
/** The fits of f and λf leave up to 30 tolerances in a row. A basis that is not orthogonal adds as |xᵢ||Sx|ᵢ does. */
const BALANCE_SLACK = 50;

/** The trace, and the size of its terms. */
function totals(sums: Block): [number, number] {
  const data = sums.read();
  const total: [number, number] = [0, 0];
  for (let k = 0; k < data.length; k++) total[k % 2] += data[k];
  return total;
}

/**
 * tr(PS) is the number of electrons. HP = SE, which on the diagonal needs no entry off the pattern: it sees an inverse or
 * an eigenvector that has lost digits, and an empty state whose energy makes its stray occupation count.
 */
export async function measureDensity(
  context: Context,
  pencil: MatrixPencil,
  { matrices: [p, e], poles, filled, energy, magnification }: Density,
  { tolerance, spin }: Filling,
): Promise<Measured> {
  using sp = await diagonalOfProduct(context, pencil.s, p);
  using hp = await diagonalOfProduct(context, pencil.h, p);
  using se = await diagonalOfProduct(context, pencil.s, e);
  const [[electrons, overlapTerms], [bandEnergy, terms], [energyTrace]] = [sp, hp, se].map(totals);
  // An occupied state that S nearly annihilates has huge entries, which cancel in the trace.
  const allowed = spin * (2 * tolerance + ROUNDING) * pencil.size + (poles > 0 ? 0 : Number.EPSILON * overlapTerms);
  const imbalance = await worstImbalance(context, hp, se, spin * energy);
  const faultOf = (): string | undefined => {
    if (filled !== undefined && !(Math.abs(electrons - spin * filled) <= allowed))
      return `holds ${electrons} electrons, not ${spin * filled}`;
    if (!(imbalance <= (BALANCE_SLACK + 10 * Math.sqrt(magnification)) * tolerance + ROUNDING))
      return `misses HP = SE by ${imbalance.toExponential(1)}`;
    if (
      !(
        Math.abs(bandEnergy - energyTrace) <=
        BALANCE_SLACK * (allowed * energy + tolerance * Math.abs(bandEnergy) + Number.EPSILON * terms)
      )
    )
      return `has the band energy ${bandEnergy} by tr(PH), but ${energyTrace} by tr(ES)`;
    // Each pole's inverse has its own rounding, which no identity above need show.
    if (Number.EPSILON * magnification > allowed + 1e3 * tolerance)
      return `has traces that rounding moves by ${(Number.EPSILON * magnification).toExponential(0)}`;
    return undefined;
  };
  return { electrons, bandEnergy, fault: faultOf() };
}
