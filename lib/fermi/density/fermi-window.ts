// The states in a window around μ. Their eigenvalues give μ. In a cold metal their eigenvectors give their part of the
// density as well, so that the poles need only step across the window, and stay away from the real axis.

import { fermi } from '../../approx/fermi-function';
import { factorable } from '../../eigen/core/problem';
import { countIn } from '../../eigen/count';
import type { Solved } from '../../eigen/methods';
import { nearestEigenvalue } from '../../eigen/shift-invert/inverted-lanczos';
import type { Context } from '../../native/context';
import type { Scope } from '../../native/ownership';
import type { MatrixPencil } from '../../pencil/matrix-pencil';
import { CountedFactor, type InertiaCount, isOneLevel } from '../../pencil/spectrum/inertia-count';
import { FEW_STATES, isAffordable, solverFor } from './costs';
import { type Location, trustedCount } from './fermi-level';
import { type Filled, type Filling, fillLevels, onEigenvalue } from './filling';
import { type Interval, tailFor } from './occupation';
import { fillStates, findStates, type OccupiedStates } from './states';

/** A window aims at this many. Twice as many save two poles, which on a lattice cost less than they do. */
const WINDOW_STATES = 16;
/** Of the span of the occupied states. Poles nearer the axis than this lose digits, and cost more than a few eigenpairs. */
export const COLD = 1e-4;
/** Of the span of the occupied states: a wider window saves few poles. It is no round number, which a level might be. */
const WIDEST_MARGIN = 0.0473;
/** Counts cannot look closer than this share of the span, at any cost that is sure. */
const FINEST_MARGIN = 1e-12;
const GUESS_COUNTS = 12;
/** If the halves of a window differ by less than this factor, Sommerfeld's term moves μ by under kT / 20. */
const EVEN = 1.5;

export type Ends = readonly [InertiaCount, InertiaCount];

export interface Window extends Filled, OccupiedStates {
  readonly across: Interval;
  /** The full states beneath it. */
  readonly below: number;
  readonly method: Solved['method'];
}

const statesBetween = ([low, high]: Ends): number => high.count - low.count;

/** The distance from the Fermi level that holds every state which is neither full nor empty. */
export const thermalMargin = ({ temperature, tolerance }: Filling): number => 1.1 * temperature * tailFor(tolerance);

function endsAround(context: Context, pencil: MatrixPencil, [low, high]: Interval, margin: number): Promise<Ends> {
  return context.both(
    () => trustedCount(context, pencil, low - margin, margin / 16),
    () => trustedCount(context, pencil, high + margin, margin / 16),
  );
}

/** A margin that keeps the poles as far from the real axis as a few eigenpairs can. */
export async function coldMargin(
  context: Context,
  pencil: MatrixPencil,
  { centre, below }: Location,
  span: number,
  filling: Filling,
): Promise<number> {
  const least = Math.max(thermalMargin(filling), FINEST_MARGIN * span);
  let margin = span * Math.max(COLD, WIDEST_MARGIN * Math.min(1, (10 * WINDOW_STATES) / Math.max(below, 1)));
  for (let last = { margin, inside: Infinity }; margin > least; ) {
    const inside = statesBetween(await endsAround(context, pencil, centre, margin));
    // A count that no longer falls is that of a degenerate level.
    if (inside === last.inside) return last.margin;
    if (inside <= FEW_STATES || (margin <= COLD * span && (await isAffordable(context, pencil, inside, 1))))
      return margin;
    last = { margin, inside };
    margin *= Math.max(1 / 16, Math.min(1 / 4, WINDOW_STATES / inside));
  }
  return least;
}

export interface WindowRequest {
  readonly centre: Interval;
  readonly margin: number;
  /** Of the eigenpairs. */
  readonly tolerance: number;
  /** What they may cost, as for `isAffordable`. */
  readonly passes: number;
}

/** The filled states of a window that is wide enough to hold all within reach of μ; if they are too many, its ends. */
export async function fillWindow(
  context: Context,
  pencil: MatrixPencil,
  request: WindowRequest,
  filling: Filling,
  scope: Scope,
): Promise<Window | Ends> {
  const [{ target }, [first, last]] = [filling, pencil.finite];
  const tail = filling.temperature * tailFor(filling.tolerance);
  for (let { margin } = request; ; margin *= 2) {
    const ends = await endsAround(context, pencil, request.centre, margin);
    const [low, high] = ends;
    if ('states' in target && !(low.count < first.count + target.states && first.count + target.states < high.count)) {
      margin *= 2;
      continue;
    }
    if (!(await isAffordable(context, pencil, statesBetween(ends), request.passes))) return ends;
    const query = { kind: 'interval', low: low.shift, high: high.shift } as const;
    const solver = await solverFor(context, pencil, statesBetween(ends));
    using solved = await findStates(context, pencil, query, request.tolerance, solver);
    // Otherwise an eigenvalue lies on an end.
    if (solved.pairs.count !== statesBetween(ends)) continue;
    const around = { within: [low.shift, high.shift], below: low.count - first.count, size: 0 } as const;
    const filled = fillStates(solved, around, filling);
    const isClearBelow = low.count === first.count || filled.mu - low.shift > tail;
    if (isClearBelow && (high.count === last.count || high.shift - filled.mu > tail))
      return {
        ...filled,
        pairs: scope.hold(solved.pairs.retain()),
        across: around.within,
        below: around.below,
        method: solved.method,
      };
  }
}

/** Counts by inertia, of one pencil or summed over many. */
interface Counter {
  /** The eigenvalues that stand for −∞. */
  readonly beneath: number;
  countsAt(shifts: readonly number[], reach: number): Promise<InertiaCount[]>;
}

export function counterOf(context: Context, pencil: MatrixPencil): Counter {
  return {
    beneath: pencil.finite[0].count,
    countsAt: (shifts, reach) => context.map(shifts, (x) => trustedCount(context, pencil, x, reach)),
  };
}

/** A first μ for a window of many states. The counts at a few points around the centre stand in for the eigenvalues. */
export async function guessMu(
  { beneath, countsAt }: Counter,
  centre: Interval,
  ends: Ends,
  filling: Filling,
): Promise<number> {
  const middle = (centre[0] + centre[1]) / 2;
  if ('states' in filling.target && centre[1] - centre[0] < filling.temperature) {
    const level = beneath + filling.target.states;
    const [below, above] = [level - ends[0].count, ends[1].count - level];
    if (Math.max(below, above) <= EVEN * Math.min(below, above)) return middle;
  }
  const [margin, half] = [centre[0] - ends[0].shift, GUESS_COUNTS / 2];
  const offsets = Array.from({ length: half }, (_, k) => (margin * ((k + 0.3) / half) ** 2) / 2);
  const points = [
    ...offsets.map((offset) => centre[0] - offset).reverse(),
    ...offsets.map((offset) => centre[1] + offset),
  ];
  const counts = [ends[0], ...(await countsAt(points, offsets[0] / 2)), ends[1]];
  const levels = counts.slice(1).map(({ shift, count }, k) => ({
    energy: (shift + counts[k].shift) / 2,
    error: 0,
    count: count - counts[k].count,
  }));
  const below = ends[0].count - beneath;
  return fillLevels(levels, { within: [ends[0].shift, ends[1].shift], below, size: 0 }, filling).mu;
}

/** One degenerate level that is filled in part, between two gaps. */
export interface Shell {
  readonly gaps: readonly [Interval, Interval];
  /** The occupation of each of its states. */
  readonly share: number;
  readonly mu: number;
  /** The filled states, with those beneath. */
  readonly states: number;
}

/** The eigenvalue nearest μ, if it is within reach and a short run gives all its digits; and else μ. */
async function levelNear(context: Context, pencil: MatrixPencil, mu: number, filling: Filling): Promise<number> {
  using counted = await CountedFactor.at(context, pencil, mu);
  if (counted === undefined) return mu;
  for (const side of [-1, 1] as const) {
    const level = await nearestEigenvalue(context, factorable(pencil), counted, side);
    if (level !== undefined && Math.abs(level - mu) <= thermalMargin(filling)) return level;
  }
  return mu;
}

/** The level at μ, if no other state is within reach. A flat band is then filled without its eigenvectors. */
export async function findShell(
  context: Context,
  pencil: MatrixPencil,
  location: Location,
  span: number,
  filling: Filling,
): Promise<Shell | undefined> {
  const { target, temperature } = filling;
  if (location.kind === 'gap' || !isOneLevel(pencil.weights, ...location.centre, 2)) return undefined;
  const statesIn = ([low, high]: Interval): Promise<number> =>
    countIn(context, factorable(pencil), { kind: 'interval', low, high });
  let { centre } = location;
  let multiplicity = await statesIn(centre);
  if (multiplicity === 0 && 'mu' in target && temperature > 0) {
    const level = await levelNear(context, pencil, target.mu, filling);
    centre = [level, level];
    multiplicity = await statesIn(centre);
  }
  if (multiplicity === 0) return undefined;
  const middle = (centre[0] + centre[1]) / 2;
  if (temperature === 0) throw onEigenvalue(middle);
  const least = Math.max(3 * thermalMargin(filling), FINEST_MARGIN * span);
  for (let margin = WIDEST_MARGIN * span; margin > least; margin /= 4) {
    const ends = await endsAround(context, pencil, centre, margin);
    if (statesBetween(ends) !== multiplicity) continue;
    const below = ends[0].count - pencil.finite[0].count;
    const share = 'mu' in target ? fermi((middle - target.mu) / temperature) : (target.states - below) / multiplicity;
    if (!(share > 0 && share < 1)) return undefined;
    return {
      gaps: [
        [ends[0].shift, centre[0]],
        [centre[1], ends[1].shift],
      ],
      share,
      mu: 'mu' in target ? target.mu : middle + temperature * Math.log(share / (1 - share)),
      states: below + share * multiplicity,
    };
  }
  return undefined;
}
