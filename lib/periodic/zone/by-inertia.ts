// The Fermi level of a large cell. Counts summed over k enclose it, and only the eigenvalues next to it are found.
import { FEW_STATES, inversionSeconds, statesSeconds } from '../../fermi/density/costs';
import { locate } from '../../fermi/density/fermi-level';
import { COLD, guessMu } from '../../fermi/density/fermi-window';
import type { Interval } from '../../fermi/density/occupation';
import type { Context } from '../../native/context';
import { Scope } from '../../native/ownership';
import type { MatrixPencil } from '../../pencil/matrix-pencil';
import { type InertiaCount, MIDDLE } from '../../pencil/spectrum/inertia-count';
import { levelsAt } from '../bands/plan';
import { atK } from '../k/tasks';
import { muByPoles } from './by-poles';
import {
  type BandWindow,
  type Edges,
  edgesIn,
  levelAtEdges,
  muFromValues,
  NARROWEST_GAP,
  requireRoom,
  thermalRange,
  type ZoneFilling,
  type ZoneLevel,
} from './filling';
import { COUNT_REACH, hullOfRows, probeZone, sumOfRows, workingPencilAt } from './probes';
import type { Zone } from './zone';

/** At each k: so few eigenvalues cost less than the counts that would halve them. */
const FEW_AT_A_POINT = 8;
/** Of the size of an energy: the first step towards the level, and the narrowest bracket that counts resolve. */
const [FIRST_STEP, FINEST] = [1e-3, 100 * COUNT_REACH];
/** A search for μ repeats the lowest poles. */
const PASSES = 1.5;

interface Search {
  readonly context: Context;
  readonly zone: Zone;
  readonly filling: ZoneFilling;
  /** That of the first k, which stands for all in sizes and costs. */
  readonly pencil: MatrixPencil;
}

const pencilsIn = ({ total, crystal }: Zone): number => total * crystal.h.length;

async function countsAt({ context, zone, filling }: Search, shifts: readonly number[]): Promise<InertiaCount[]> {
  const sums = sumOfRows(zone, await probeZone(context, zone, 'counts', shifts));
  requireRoom(zone, filling, sums[shifts.length]);
  return shifts.map((shift, j) => ({ shift, count: sums[j] }));
}

function windowOver({ context, zone, filling }: Search, interval: Interval): Promise<BandWindow> {
  const { crystal, points, overlapThreshold, cluster } = zone;
  const request = {
    selection: { interval },
    method: 'shift-invert',
    tolerance: filling.tolerance,
    overlapThreshold,
  } as const;
  return levelsAt(context, crystal, points, request, cluster);
}

/** A shift with just the electrons below it. Failing that, two around their level: close, or with few states between. */
async function bracket(search: Search): Promise<number | Interval> {
  const { context, zone, filling, pencil } = search;
  const { states } = filling.target;
  // The level of the first k alone. Any kT above 0 lets it be degenerate.
  const own = { states: Math.min(pencil.size, Math.round(states / pencilsIn(zone))) };
  const { centre } = await locate(context, pencil, { ...filling, temperature: Number.MIN_VALUE, target: own });
  let shift = centre[0] + MIDDLE * (centre[1] - centre[0]);
  let step = Math.max((centre[1] - centre[0]) / 4, FIRST_STEP * pencil.weights.sizeAt(shift));
  const ends: InertiaCount[] = [];
  for (let trial = 0; ; trial++, step *= 4) {
    const [counted] = await countsAt(search, [shift]);
    if (counted.count === states) return shift;
    ends[counted.count < states ? 0 : 1] = counted;
    const [low, high] = ends;
    if (low === undefined || high === undefined) {
      shift += Math.sign(states - counted.count) * step;
      continue;
    }
    const [width, inside] = [high.shift - low.shift, high.count - low.count];
    if (
      inside <= FEW_AT_A_POINT * pencilsIn(zone) ||
      width < Math.max(filling.temperature, FINEST * pencil.weights.sizeAt(shift))
    )
      return [low.shift, high.shift];
    shift =
      low.shift + width * (trial % 2 === 0 ? MIDDLE : Math.min(0.9, Math.max(0.1, (states - low.count) / inside)));
  }
}

/** An interval that holds the eigenvalues on either side of a shift, and few others. */
async function aroundShift({ context, zone }: Search, shift: number): Promise<Interval> {
  const rows = await probeZone(context, zone, 'edges', [shift]);
  const [lumo, homo] = hullOfRows(rows.map((row) => row.toReversed())).map((edge) =>
    Number.isFinite(edge) ? edge : shift,
  );
  return [Math.min(homo, shift), Math.max(lumo, shift)];
}

/** Counts and estimates only say where to look: the edges are eigenvalues, with their places among all bands. */
async function findEdges(search: Search): Promise<Edges> {
  const { zone, filling, pencil } = search;
  const found = await bracket(search);
  const [low, high] = typeof found === 'number' ? await aroundShift(search, found) : found;
  const least = FINEST * pencil.weights.sizeAt(high);
  // So narrow a bracket holds no gap.
  if (typeof found !== 'number' && high - low < filling.temperature) return { centre: [low, high], error: least };
  for (let pad = least + FIRST_STEP * (high - low); ; pad *= 16) {
    const edges = edgesIn(zone, await windowOver(search, [low - pad, high + pad]), filling);
    if (edges) return edges;
  }
}

/** Undefined where eigenvalues serve better: if they are few, if the count is flat, or if poles would be too near the axis. */
async function tryPoles(search: Search, edges: Edges, isAsked: boolean): Promise<number | undefined> {
  const { context, zone, filling, pencil } = search;
  const [{ centre }, { temperature }] = [edges, filling];
  if (centre[1] - centre[0] > NARROWEST_GAP * temperature) return undefined;
  const [low, high] = await countsAt(search, thermalRange(edges, filling));
  const each = (high.count - low.count) / pencilsIn(zone);
  const areCheaper =
    each > FEW_STATES &&
    PASSES * (await inversionSeconds(context, pencil)) < (await statesSeconds(context, pencil, each));
  if (!isAsked && !areCheaper) return undefined;
  const range = hullOfRows(await probeZone(context, zone, 'bounds'));
  if (temperature < COLD * (centre[0] - range[0])) return undefined;
  const counter = { beneath: 0, countsAt: (shifts: readonly number[]) => countsAt(search, shifts) };
  const guess = await guessMu(counter, centre, [low, high], filling);
  const near = await countsAt(
    search,
    [-1, 1].map((side) => guess + (side * NARROWEST_GAP * temperature) / 2),
  );
  return near[0].count < near[1].count ? await muByPoles(context, zone, filling, range, guess) : undefined;
}

export async function levelByInertia(
  context: Context,
  zone: Zone,
  filling: ZoneFilling,
  method: 'auto' | 'inertia' | 'poles',
): Promise<ZoneLevel & { readonly method: 'inertia' | 'poles' }> {
  const { crystal, points, overlapThreshold } = zone;
  using scope = new Scope();
  const first = { k: points[0], spin: 0, overlapThreshold };
  const pencil = await atK(crystal, first.k, 0, () => workingPencilAt(context, crystal, first, scope));
  const search = { context, zone, filling, pencil };
  const edges = await findEdges(search);
  const level = levelAtEdges(zone, edges, filling);
  if (level) return { ...level, method: 'inertia' };
  const byPoles = method === 'inertia' ? undefined : await tryPoles(search, edges, method === 'poles');
  if (byPoles !== undefined) return { mu: byPoles, method: 'poles' };
  const mu = await muFromValues(zone, edges, filling, (range) => windowOver(search, range));
  return { mu, gap: edges.gap, method: 'inertia' };
}
