// What the poles are to approximate, and which states are taken as eigenpairs beside them.
import type { Context } from '../../native/context';
import { ResolventError } from '../../native/errors';
import type { Scope } from '../../native/ownership';
import type { MatrixPencil } from '../../pencil/matrix-pencil';
import { sketchSpectrum } from '../../pencil/spectrum/estimate';
import type { InertiaCount } from '../../pencil/spectrum/inertia-count';
import { canKeepInverses, FEW_STATES } from './costs';
import { beyondSpectrum, finiteStates, type Location, locate, nearestWithCount, trustedCount } from './fermi-level';
import {
  COLD,
  coldMargin,
  counterOf,
  fillWindow,
  findShell,
  guessMu,
  thermalMargin,
  type Window,
} from './fermi-window';
import type { Filling } from './filling';
import type { Interval, Profile } from './occupation';
import { findStates, type OccupiedStates, vectorTolerance } from './states';

interface Approximation {
  /** The occupation is the sum of these, apart from that of `states`. With none, no other state is occupied. */
  readonly profiles: readonly { readonly weight: number; readonly profile: Profile }[];
  readonly states: readonly OccupiedStates[];
  readonly mu: number;
  /** Whether μ is only a guess, for passes over the poles to improve. */
  readonly isGuess?: boolean;
  readonly gap?: Interval;
  /** tr(PS) / spin, where counts give it. */
  readonly filled?: number;
  /** What found the states around μ. */
  readonly solver?: Window['method'];
  /** As in `Filled`. */
  readonly doubt?: number;
}

export interface Plan extends Approximation {
  /** The poles serve the states from the first of these up. The second is about the highest eigenvalue. */
  readonly range: Interval;
}

/** Below this share of the span of the occupied states, poles at πkT from the axis cannot be inverted to any use. */
const FROZEN = 1e-9;
/** What poles that near the axis cost beside a usual pass: up to three times as many, often with a search for μ. */
const COLD_PASSES = 8;
/** The passes that a search for μ adds, if it keeps the inverses of its first one and if it does not. */
const [QUICK_SEARCH, SLOW_SEARCH] = [0.25, 2.5];
/** States are deep if they set the depth, and the others lie within this share of it. */
const SHALLOW = 1e-3;
/** A step needs no wider gap than this many times the size of the energies below it. */
const WIDEST_GAP = 4;

const stepAcross = (across: Interval, weight = 1): Plan['profiles'][number] => ({
  weight,
  profile: { kind: 'step', across },
});

function thermal(mu: number, { temperature }: Filling, isGuess = false): Approximation {
  return { profiles: [{ weight: 1, profile: { kind: 'thermal', mu, temperature } }], states: [], mu, isGuess };
}

/** The part of a gap that the poles use. */
function usedPart(pencil: MatrixPencil, [homo, lumo]: Interval): Interval {
  return [homo, Math.min(lumo, homo + WIDEST_GAP * pencil.weights.sizeAt(homo))];
}

function acrossGap(pencil: MatrixPencil, { centre, below, mu }: Location & { mu: number }): Approximation {
  const filled = below - pencil.finite[0].count;
  return { profiles: filled > 0 ? [stepAcross(usedPart(pencil, centre))] : [], states: [], mu, gap: centre, filled };
}

function acrossWindow(window: Window): Approximation {
  const { across, mu, gap, doubt, below, occupations, method } = window;
  const filled = occupations.reduce((sum, f) => sum + f, below);
  return { profiles: below > 0 ? [stepAcross(across)] : [], states: [window], mu, gap, doubt, filled, solver: method };
}

/** The Fermi function itself. A μ that is sought comes from the eigenvalues within its reach, if those are few. */
async function warm(
  context: Context,
  pencil: MatrixPencil,
  centre: Interval,
  filling: Filling,
  scope: Scope,
): Promise<Approximation> {
  if ('mu' in filling.target) return thermal(filling.target.mu, filling);
  const tolerance = Math.max(1e-12, Math.min(1e-8, filling.tolerance * 100));
  // Levels further apart than kT leave the count so flat that only their energies give μ all its digits.
  const isQuick = centre[1] - centre[0] < filling.temperature && (await canKeepInverses(context, pencil));
  const request = { centre, margin: thermalMargin(filling), tolerance, passes: isQuick ? QUICK_SEARCH : SLOW_SEARCH };
  const window = await fillWindow(context, pencil, request, filling, scope);
  if (!('pairs' in window))
    return thermal(await guessMu(counterOf(context, pencil), centre, window, filling), filling, true);
  return thermal(window.mu, filling);
}

/** By the first that serves of: a window of few states, a degenerate level, a window of many, and the gap or kT as it is. */
async function cold(
  context: Context,
  pencil: MatrixPencil,
  location: Location,
  span: number,
  filling: Filling,
  scope: Scope,
): Promise<Approximation> {
  const { centre } = location;
  const margin = await coldMargin(context, pencil, location, span, filling);
  const request = { centre, margin, tolerance: vectorTolerance(filling), passes: 1 };
  const few = await fillWindow(context, pencil, request, filling, scope);
  if ('pairs' in few) return acrossWindow(few);
  const shell = await findShell(context, pencil, location, span, filling);
  if (shell !== undefined) {
    const { gaps, share, mu, states } = shell;
    const doubt = 'mu' in filling.target ? Math.min(0.5, (Number.EPSILON * span) / filling.temperature) : 0;
    const profiles = [stepAcross(gaps[0], 1 - share), stepAcross(gaps[1], share)];
    return { profiles, states: [], mu, filled: states, doubt };
  }
  const isFrozen = (location.kind === 'gap' ? centre[1] - centre[0] : filling.temperature) < FROZEN * span;
  const passes = isFrozen ? Infinity : COLD_PASSES;
  const many = await fillWindow(context, pencil, { ...request, passes }, filling, scope);
  if ('pairs' in many) return acrossWindow(many);
  if (!isFrozen)
    return location.kind === 'gap' ? acrossGap(pencil, location) : await warm(context, pencil, centre, filling, scope);
  throw new ResolventError(
    'OUT_OF_MEMORY',
    `${many[1].count - many[0].count} states lie too near μ for poles to tell apart, and their eigenvectors do not fit in memory. Raise the temperature.`,
  );
}

/** A count close beneath the states that the poles serve. A few that lie far below the rest are left beneath it. */
async function bottomOf(
  context: Context,
  pencil: MatrixPencil,
  outer: InertiaCount,
  location: Location,
  unit: number,
): Promise<InertiaCount> {
  const [anchor, { nodes }] = [location.centre[0], await sketchSpectrum(context, pencil)];
  const least = Math.max(unit, FROZEN * pencil.weights.sizeAt(anchor));
  const isTight = anchor - outer.shift <= 4 * (anchor - nodes[0]) && !Number.isFinite(pencil.finite[0].shift);
  let bottom = isTight ? outer : await nearestWithCount(context, pencil, outer, anchor, least);
  for (;;) {
    const distance = SHALLOW * (anchor - bottom.shift);
    if (distance < Math.max(least, pencil.weights.sizeAt(anchor))) return bottom;
    const probed = await trustedCount(context, pencil, anchor - distance, distance / 4);
    if (probed.count - outer.count > 2 * FEW_STATES) return bottom;
    bottom = await nearestWithCount(context, pencil, probed, anchor, least);
  }
}

export async function planDensity(
  context: Context,
  pencil: MatrixPencil,
  filling: Filling,
  scope: Scope,
): Promise<Plan> {
  const [outer, location] = await context.both(
    () => beyondSpectrum(context, pencil, -1),
    () => locate(context, pencil, filling),
  );
  const top = finiteStates(pencil) < pencil.size ? Infinity : (await sketchSpectrum(context, pencil)).high;
  const isGap = location.kind === 'gap';
  if (isGap && location.below === outer.count) return { ...acrossGap(pencil, location), range: [outer.shift, top] };
  const [low, high] = isGap ? usedPart(pencil, location.centre) : location.centre;
  const unit = isGap ? (high - low) / 2 : filling.temperature;
  const bottom = await bottomOf(context, pencil, outer, location, unit);
  const [depth, { least }] = [low - bottom.shift, pencil.weights];
  const span = Math.max(depth, least);
  const isVast = high < location.centre[1];
  // However shallow the occupied states, a pole must stand clear of the rounding in their energies.
  const isCold = !isVast && unit < Math.max(COLD * depth, (Number.EPSILON * least) / filling.tolerance);

  let near: Approximation;
  if (isCold) near = await cold(context, pencil, location, span, filling, scope);
  else near = isGap ? acrossGap(pencil, location) : await warm(context, pencil, location.centre, filling, scope);
  const range = [bottom.shift, top] as const;
  if (bottom.count === outer.count) return { ...near, range };
  const query = { kind: 'lowest', count: bottom.count - outer.count } as const;
  const { pairs } = scope.hold(await findStates(context, pencil, query, vectorTolerance(filling), 'shift-invert'));
  return { ...near, range, states: [{ pairs, occupations: new Array<number>(pairs.count).fill(1) }, ...near.states] };
}
