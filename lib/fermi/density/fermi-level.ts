// Where μ and the occupied states lie, from counts by inertia.

import { countPastSpectrum } from '../../eigen/core/counts';
import { factorable } from '../../eigen/core/problem';
import { nearestEigenvalue } from '../../eigen/shift-invert/inverted-lanczos';
import type { Context } from '../../native/context';
import { ResolventError } from '../../native/errors';
import { HintKey } from '../../pencil/history';
import type { MatrixPencil } from '../../pencil/matrix-pencil';
import { boundsForCount, sketchSpectrum } from '../../pencil/spectrum/estimate';
import { type Edge, edgesAround, neighbours } from '../../pencil/spectrum/gap';
import {
  CountedFactor,
  countNear,
  END_TOLERANCE,
  findCount,
  type InertiaCount,
  MIDDLE,
  type SearchBounds,
} from '../../pencil/spectrum/inertia-count';
import { type Filling, partlyFilled, wideGap } from './filling';
import type { Interval } from './occupation';

/** Counts here include those of the working pencil's eigenvalues that stand for −∞. */
export type Location = {
  /** The gap, or an interval that holds the Fermi level of kT = 0. */
  readonly centre: Interval;
  /** The states below that, roughly unless it is a gap. */
  readonly below: number;
} & (
  | { readonly kind: 'gap'; readonly mu: number }
  /** `level` is one degenerate level that the electrons fill in part. */
  | { readonly kind: 'level' | 'band' }
);

/** Searches for a distance end within this factor. */
const CLOSE_ENOUGH = 4;
/** A shift this many times further out than the lightest row may see the occupied states poorly. */
const FAR_OUT = 1e3;

export const finiteStates = ({ finite }: MatrixPencil): number => finite[1].count - finite[0].count;

/** A count at `shift`, or within `reach` of it; further off only if none there can be trusted. */
export async function trustedCount(
  context: Context,
  pencil: MatrixPencil,
  shift: number,
  reach: number,
): Promise<InertiaCount> {
  const { weights } = pencil;
  for (let room = reach; ; room = Math.max(32 * room, END_TOLERANCE * weights.sizeAt(shift))) {
    const probed = await countNear(context, pencil, shift, room);
    if (probed !== undefined) return probed;
    if (!(room < weights.most + Math.abs(shift)))
      throw new ResolventError(
        'SINGULAR',
        `No shift near ${shift} gives a count to trust. S is too close to singular.`,
      );
  }
}

/** A count beyond the finite eigenvalues. */
export async function beyondSpectrum(context: Context, pencil: MatrixPencil, side: 1 | -1): Promise<InertiaCount> {
  const [end, other] = side < 0 ? pencil.finite : pencil.finite.toReversed();
  return Number.isFinite(end.shift) ? end : await countPastSpectrum(context, factorable(pencil), side, other, end);
}

/** A point with the count of `outer` that is about as near to `anchor` as one can be, but no nearer than `least`. */
export async function nearestWithCount(
  context: Context,
  pencil: MatrixPencil,
  outer: InertiaCount,
  anchor: number,
  least: number,
): Promise<InertiaCount> {
  const side = Math.sign(outer.shift - anchor);
  let [best, near, far] = [outer, least, Math.abs(outer.shift - anchor)];
  while (far > CLOSE_ENOUGH * near) {
    const distance = Math.sqrt(near) * Math.sqrt(far);
    const probed = await trustedCount(context, pencil, anchor + side * distance, distance / 4);
    if (probed.count === outer.count) [best, far] = [probed, distance];
    else near = distance;
  }
  return best;
}

/** The eigenvalues next to a shift. In a vast gap, as below a penalty, the lower one is looked at from close by. */
async function edgesOf(
  context: Context,
  pencil: MatrixPencil,
  counted: CountedFactor,
  mayMove: boolean,
): Promise<Edge[]> {
  const { finite, weights } = pencil;
  const isLast = counted.count === finite[1].count;
  const probed =
    counted.shift > FAR_OUT * weights.least
      ? await nearestWithCount(context, pencil, counted, 0, weights.least)
      : counted;
  using closer =
    probed.shift < counted.shift / FAR_OUT ? await CountedFactor.at(context, pencil, 2 * probed.shift) : undefined;
  const look = mayMove && !isLast && !closer ? edgesAround : neighbours;
  const edges = await look(context, pencil, counted);
  if (closer?.count === counted.count) edges[0] = (await neighbours(context, pencil, closer))[0];
  return edges.map((edge, k) => {
    const far = k === 0 ? -Infinity : Infinity;
    return counted.count === finite[k].count ? { estimate: far, safe: far, converged: true } : edge;
  });
}

/** The gap, if every state is far enough from μ. */
function asGap(pencil: MatrixPencil, edges: readonly Edge[], below: number, filling: Filling): Location | undefined {
  const isSharp = edges.every(({ estimate, converged }) => Number.isFinite(estimate) && converged);
  const middle = { mu: (edges[0].estimate + edges[1].estimate) / 2 };
  const target = isSharp && !('mu' in filling.target) ? middle : filling.target;
  const found = wideGap([edges[0].safe, edges[1].safe], { ...filling, target }, pencil.weights.least);
  return found && { kind: 'gap', mu: found.mu, centre: found.gap, below };
}

async function locateMu(context: Context, pencil: MatrixPencil, mu: number, filling: Filling): Promise<Location> {
  const [first, last] = pencil.finite;
  using counted = await CountedFactor.at(context, pencil, Math.min(Math.max(mu, first.shift), last.shift));
  const gap = counted && asGap(pencil, await edgesOf(context, pencil, counted, false), counted.count, filling);
  if (gap !== undefined) return gap;
  const { count } = counted ?? (await trustedCount(context, pencil, mu, 1e-4 * pencil.weights.sizeAt(mu)));
  return { kind: 'band', centre: [mu, mu], below: count };
}

/** The gap that an earlier step found above so many states, however narrow. */
const LAST_GAP = new HintKey<{ readonly states: number; readonly edges: Interval }>();
/** Counts that are spent on a gap which has moved. */
const MOST_HINTED = 3;

/** A factor in the gap of an earlier step, or near it. Failing that, counts on both sides of the gap. */
async function factorAsBefore(
  context: Context,
  pencil: MatrixPencil,
  states: number,
): Promise<CountedFactor | [InertiaCount, InertiaCount]> {
  const ends: [InertiaCount, InertiaCount] = [...pencil.finite];
  const last = pencil.history.recall(LAST_GAP);
  if (last?.states !== states) return ends;
  const width = last.edges[1] - last.edges[0];
  let shift = last.edges[0] + MIDDLE * width;
  for (let trial = 0; trial < MOST_HINTED && shift > ends[0].shift && shift < ends[1].shift; trial++) {
    using counted = await CountedFactor.at(context, pencil, shift);
    if (counted === undefined) break;
    if (Math.abs(counted.count - states) < 1) return counted.retain();
    ends[counted.count < states ? 0 : 1] = { shift, count: counted.count };
    shift += Math.sign(states - counted.count) * 4 ** trial * width;
  }
  return Number.isFinite(ends[1].shift - ends[0].shift) ? ends : [...pencil.finite];
}

async function factorHolding(
  context: Context,
  pencil: MatrixPencil,
  states: number,
): Promise<CountedFactor | [InertiaCount, InertiaCount]> {
  const side = pencil.finite.findIndex(({ count }) => count === states);
  if (side < 0) {
    const ends = await factorAsBefore(context, pencil, states);
    if (ends instanceof CountedFactor) return ends;
    const bounds: SearchBounds = {
      ...boundsForCount(await sketchSpectrum(context, pencil), states),
      ends,
      locate: (counted, toward) => nearestEigenvalue(context, factorable(pencil), counted, toward),
    };
    return await findCount(context, pencil, [Math.floor(states), Math.ceil(states)], bounds);
  }
  const probed = await beyondSpectrum(context, pencil, side === 0 ? -1 : 1);
  return (await CountedFactor.at(context, pencil, probed.shift)) ?? [probed, probed];
}

export async function locate(context: Context, pencil: MatrixPencil, filling: Filling): Promise<Location> {
  const { target, temperature } = filling;
  if ('mu' in target) return await locateMu(context, pencil, target.mu, filling);
  if (temperature === 0 && !Number.isInteger(target.states)) throw partlyFilled(target.states);
  const states = pencil.finite[0].count + target.states;
  const found = await factorHolding(context, pencil, states);
  if (!(found instanceof CountedFactor)) {
    if (temperature === 0) throw partlyFilled(target.states);
    const [low, high] = found.map(({ shift }, k) => (Number.isFinite(shift) ? shift : found[1 - k].shift));
    return { kind: 'level', centre: [low, high], below: found[0].count };
  }
  using counted = found;
  const edges = await edgesOf(context, pencil, counted, true);
  if (Number.isFinite(edges[1].estimate - edges[0].estimate))
    pencil.history.leave(LAST_GAP, { states, edges: [edges[0].estimate, edges[1].estimate] });
  const gap = counted.count === states ? asGap(pencil, edges, states, filling) : undefined;
  if (gap !== undefined) return gap;
  // A state that is filled in part holds μ, however wide the gap beside it.
  const holders = counted.count === states ? edges : [edges[counted.count < states ? 1 : 0]];
  const energies = holders.map(({ estimate }) => (Number.isFinite(estimate) ? estimate : counted.shift));
  return { kind: 'band', centre: [energies[0], energies[energies.length - 1]], below: Math.floor(states) };
}
