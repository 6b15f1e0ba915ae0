// Fills the bands of a grid. States are counted over the whole grid and all spins, so that every count is an integer.
import { thermalMargin } from '../../fermi/density/fermi-window';
import { type Filling, fillLevels, mergeLevels, wideGap } from '../../fermi/density/filling';
import { type Interval, tailFor } from '../../fermi/density/occupation';
import { rangeError } from '../../matrix/arguments';
import type { Levels } from '../bands/levels';
import type { Zone } from './zone';

export interface ZoneFilling extends Filling {
  readonly target: { readonly states: number };
}

/** At each [spin][k], a run of bands: all that lie in one interval. */
export type BandWindow = readonly (readonly Levels[])[];

export interface ZoneLevel {
  readonly mu: number;
  readonly gap?: Interval;
  /** At kT = 0: whether μ is a level that the electrons fill in part. */
  readonly isOnLevel?: boolean;
}

/** Of the electrons at kT = 0. */
export interface Edges {
  /** The highest filled level and the lowest empty one; infinite where there is none. */
  readonly centre: Interval;
  /** Of the values around them. */
  readonly error: number;
  readonly gap?: Interval;
}

/** In kT. The edges of a narrower gap are more than a twentieth from full and empty, as are the levels of a metal. */
export const NARROWEST_GAP = 6;

/** With a threshold, fewer states than orbitals. */
export function requireRoom({ spin, total }: Zone, { target }: ZoneFilling, room: number): void {
  if (target.states <= room) return;
  throw rangeError(
    `a number from 0 to ${(spin * room) / total}, which the bands hold,`,
    'electrons',
    (spin * target.states) / total,
  );
}

/** The values within a range, ascending and each as often as the grid has it, with the states beneath and their worst error. */
function gather(
  { copies }: Zone,
  window: BandWindow,
  [low, high]: Interval,
): { values: Float64Array; below: number; error: number } {
  const most = window.flat().reduce((sum, { values }) => sum + 2 * values.length, 0);
  const all = new Float64Array(most);
  let [count, below, error] = [0, 0, 0];
  for (const ofSpin of window) {
    for (const [p, { first, values, errors }] of ofSpin.entries()) {
      below += copies[p] * first;
      for (let j = 0; j < values.length && values[j] <= high; j++) {
        if (values[j] < low) below += copies[p];
        else {
          for (let copy = 0; copy < copies[p]; copy++) all[count++] = values[j];
          error = Math.max(error, errors[j]);
        }
      }
    }
  }
  return { values: all.subarray(0, count).sort(), below, error };
}

/** A metal has a space between its levels on any grid. In a gap, each spin has as many bands below it at every k. */
function isBetweenBands(window: BandWindow, energy: number): boolean {
  const countOf = ({ first, values }: Levels): number => first + values.findLastIndex((value) => value < energy) + 1;
  return window.every((ofSpin) => ofSpin.every((levels) => countOf(levels) === countOf(ofSpin[0])));
}

/** Undefined unless the window holds them. */
export function edgesIn(zone: Zone, window: BandWindow, filling: ZoneFilling): Edges | undefined {
  const { crystal, copies } = zone;
  const { states } = filling.target;
  const room = window
    .flat()
    .reduce((sum, { dropped }, r) => sum + copies[r % copies.length] * (crystal.size - dropped), 0);
  requireRoom(zone, filling, room);
  const { values, below } = gather(zone, window, [-Infinity, Infinity]);
  const homo =
    states === 0 ? -Infinity : values.at(Math.ceil(states) > below ? Math.ceil(states) - below - 1 : Infinity);
  const lumo = states === room ? Infinity : values.at(states >= below ? Math.floor(states) - below : Infinity);
  if (homo === undefined || lumo === undefined) return undefined;
  const [centre, width] = [[homo, lumo] as const, lumo - homo];
  const { error } = gather(zone, window, centre);
  const isWide = width > Math.max(2 * error, NARROWEST_GAP * filling.temperature) && width < Infinity;
  return { centre, error, gap: isWide && isBetweenBands(window, homo + width / 2) ? centre : undefined };
}

/** The level if no state is partly filled, or kT is 0. Otherwise it takes the states around the edges. */
export function levelAtEdges(
  { crystal }: Zone,
  { centre, error, gap }: Edges,
  filling: ZoneFilling,
): ZoneLevel | undefined {
  const size = crystal.h[0].norm / (crystal.s?.norm ?? 1) || 1;
  const wide = centre[1] - centre[0] > 2 * error ? wideGap(centre, filling, size) : undefined;
  if (wide) return { mu: wide.mu, gap };
  return filling.temperature === 0 ? { mu: (centre[0] + centre[1]) / 2, isOnLevel: true } : undefined;
}

/** The energies whose states are neither full nor empty, if μ is near the edges. */
export function thermalRange({ centre, error }: Edges, filling: Filling, widening = 1): Interval {
  const margin = widening * (thermalMargin(filling) + 4 * error);
  return [centre[0] - margin, centre[1] + margin];
}

/** μ from the eigenvalues within its reach. `windowOver` gives at least those in a range. */
export async function muFromValues(
  zone: Zone,
  edges: Edges,
  filling: ZoneFilling,
  windowOver: (range: Interval) => Promise<BandWindow>,
): Promise<number> {
  const tail = filling.temperature * tailFor(filling.tolerance);
  for (let widening = 1; ; widening *= 2) {
    const within = thermalRange(edges, filling, widening);
    const { values, below, error } = gather(zone, await windowOver(within), within);
    if (!(below < filling.target.states && filling.target.states < below + values.length)) continue;
    const { mu } = fillLevels(
      mergeLevels(values, new Float64Array(values.length).fill(error)),
      { within, below, size: 0 },
      filling,
    );
    if (mu - tail >= within[0] && mu + tail <= within[1]) return mu;
  }
}
