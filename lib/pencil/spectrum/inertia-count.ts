// Sylvester's law: the negative pivots of H − σS count the eigenvalues below σ.

import type { Context } from '../../native/context';
import { ResolventError } from '../../native/errors';
import { Shared } from '../../native/ownership';
import type { ShiftedInverse } from '../shifted-inverse';
import type { Weights } from '../weights';

export interface Countable {
  readonly size: number;
  readonly weights: Weights;
  /** A further share of its size by which each eigenvalue may be off. */
  readonly overlapError?: number;
  /** H − σS − nudge · W(σ), which lowers each eigenvalue by that share of its size. Undefined if it is not trusted. */
  factorForInertia(context: Context, shift: number, nudge?: number): Promise<ShiftedInverse | undefined>;
}

/** A shift with the number of eigenvalues below it. */
export interface InertiaCount {
  readonly shift: number;
  readonly count: number;
  /** For the end of a closed interval: each eigenvalue was lowered by this share of its size before it was counted. */
  readonly nudge?: number;
}

/** The counts beyond both ends of a spectrum. */
export const wholeSpectrum = (size: number): [InertiaCount, InertiaCount] => [
  { shift: -Infinity, count: 0 },
  { shift: Infinity, count: size },
];

export type Side = 1 | -1;

/** An eigenvalue this close to an end, relative to the end itself, is on it. */
export const END_TOLERANCE = 1e-12;
/** So is one within the first of these shares of its size. The others are for factors whose rounding is coarser. */
export const NUDGES = [4e-15, 1.5e-14, 6e-14, 2.5e-13, 1e-12];

/** The count at the end x of a closed interval: an eigenvalue on it is below an upper end, and above a lower one. */
export async function countAtEnd(context: Context, problem: Countable, x: number, side: Side): Promise<InertiaCount> {
  const shift = x + side * END_TOLERANCE * Math.abs(x);
  for (const nudge of NUDGES.map((share) => share + (problem.overlapError ?? 0))) {
    using factor = await problem.factorForInertia(context, shift, side * nudge);
    if (factor) return { shift, count: factor.negative, nudge: side * nudge };
  }
  throw untrustedCount(x);
}

export function untrustedCount(x: number): ResolventError {
  return new ResolventError(
    'SINGULAR',
    `The count of eigenvalues below ${x} cannot be trusted: rounding hides the sign of a pivot. Move that end ` +
      'slightly. If S is nearly singular, overlapThreshold (--overlap-threshold) removes the cause.',
  );
}

/** A count with its trusted factor. */
export class CountedFactor extends Shared implements InertiaCount {
  readonly count: number;

  constructor(
    readonly shift: number,
    readonly factor: ShiftedInverse,
  ) {
    super();
    this.count = this.parts.hold(factor).negative;
  }

  static async at(context: Context, problem: Countable, shift: number): Promise<CountedFactor | undefined> {
    const factor = await problem.factorForInertia(context, shift);
    return factor && new CountedFactor(shift, factor);
  }

  /** At `shift`, or within `reach` of it if that is an eigenvalue or a pivot vanishes there. */
  static async near(
    context: Context,
    problem: Countable,
    shift: number,
    reach: number,
  ): Promise<CountedFactor | undefined> {
    for (const nudge of [0, 0.0137, -0.113, 0.471, -0.937]) {
      const counted = await CountedFactor.at(context, problem, shift + nudge * reach);
      if (counted !== undefined) return counted;
    }
    return undefined;
  }

  get inertiaCount(): InertiaCount {
    return { shift: this.shift, count: this.count };
  }
}

/** As `CountedFactor.near`, without the factor. */
export async function countNear(
  context: Context,
  problem: Countable,
  shift: number,
  reach: number,
): Promise<InertiaCount | undefined> {
  using counted = await CountedFactor.near(context, problem, shift, reach);
  return counted?.inertiaCount;
}

/** Rough bounds of a search, its first trial, and any counts already known around the target. */
export interface SearchBounds {
  readonly low: number;
  readonly high: number;
  readonly first: number;
  readonly ends?: readonly [InertiaCount, InertiaCount];
  /** The eigenvalue next to a shift on one side, if a few solves give all its digits. */
  locate?(counted: CountedFactor, side: Side): Promise<number | undefined>;
}

/** Levels closer than this share of their size count as one, where a gap is needed. */
export const DEGENERATE = 1e-10;
/** A bracket this many times as wide as its smallest eigenvalue could be is halved by magnitude. */
const WIDE = 1e3;
/** Off centre, since the middle of a round interval is often an eigenvalue. */
export const MIDDLE = 0.4927;
/** Trials that change no count before the bracket is suspected of holding one level, and how often that is tested. */
const [UNCHANGED, MOST_LOOKS] = [4, 3];

/** Whether two points are as close as the ends of the interval [x, x], or `slack` times that. */
export function isOneLevel(weights: Weights, low: number, high: number, slack = 1): boolean {
  return high - low <= slack * (2 * END_TOLERANCE * Math.abs(high) + 2 * NUDGES[0] * weights.least) && high < Infinity;
}

/** The geometric middle of a bracket that spans many decades, which takes the logarithm of the trials. */
export function middleByMagnitude(weights: Weights, low: number, high: number): number | undefined {
  if (!(high - low > WIDE * weights.sizeAt(Math.max(low, Math.min(high, 0))))) return undefined;
  const [from, to] = [low, high].map((end) => Math.asinh(end / weights.least));
  return weights.least * Math.sinh(from + MIDDLE * (to - from));
}

/**
 * A factor with from `fewest` to `most` eigenvalues below it. If a cluster leaves no room for one, the two counts that
 * enclose the cluster. Counts are interpolated, with the Illinois rule against a bracket that closes from one side.
 */
export async function findCount(
  context: Context,
  problem: Countable,
  [fewest, most]: readonly [number, number],
  bounds: SearchBounds,
): Promise<CountedFactor | [InertiaCount, InertiaCount]> {
  const { weights } = problem;
  const target = (fewest + most) / 2;
  let reach = Math.max(bounds.high - bounds.low, 1e-3 * weights.sizeAt(bounds.high));
  const ends: [InertiaCount, InertiaCount] = [...(bounds.ends ?? wholeSpectrum(problem.size))];
  const pulls = ends.map(({ count }) => count - target);
  const isInside = (x: number): boolean => x > ends[0].shift && x < ends[1].shift;
  const first = middleByMagnitude(weights, Math.max(bounds.low, ends[0].shift), Math.min(bounds.high, ends[1].shift));
  let shift = [first, bounds.first, MIDDLE * (ends[0].shift + ends[1].shift)].find(
    (x) => x !== undefined && isInside(x),
  );
  shift ??= (ends[0].shift + ends[1].shift) / 2;
  for (let [trial, lastSide, unchanged, looks] = [1, -1, 0, 0]; ; trial++) {
    context.progress('bracket', trial, Math.max(trial + 1, 8));
    const room = Math.min(shift - ends[0].shift, ends[1].shift - shift, reach / 100, weights.sizeAt(shift));
    using counted = await CountedFactor.near(context, problem, shift, room);
    if (counted === undefined) return ends;
    if (counted.count >= fewest && counted.count <= most) return counted.retain();
    const side = counted.count < fewest ? 0 : 1;
    if (side === lastSide) pulls[1 - side] /= 2;
    unchanged = counted.count === ends[side].count ? unchanged + 1 : 0;
    [ends[side], pulls[side], lastSide] = [counted.inertiaCount, counted.count - target, side];
    if (isOneLevel(weights, ends[0].shift, ends[1].shift)) return ends;
    const level =
      unchanged >= UNCHANGED && looks < MOST_LOOKS ? await bounds.locate?.(counted, side === 0 ? 1 : -1) : undefined;
    if (level !== undefined && isInside(level)) {
      const around = await context.both(
        () => countAtEnd(context, problem, level, -1),
        () => countAtEnd(context, problem, level, 1),
      );
      if (around[0].count < fewest && around[1].count > most) return around;
      [unchanged, looks] = [0, looks + 1];
    }
    // An end not yet counted stands at its rough bound, or further out if that proves wrong.
    const low = Number.isFinite(ends[0].shift) ? ends[0].shift : Math.min(bounds.low, ends[1].shift - reach / 8);
    const high = Number.isFinite(ends[1].shift) ? ends[1].shift : Math.max(bounds.high, ends[0].shift + reach / 8);
    if (trial > 8 && !Number.isFinite(ends[1].shift - ends[0].shift)) reach *= 4;
    const share = trial > 8 && trial % 2 === 0 ? 0.5 : pulls[0] / (pulls[0] - pulls[1]);
    shift = middleByMagnitude(weights, low, high) ?? low + (high - low) * Math.min(0.98, Math.max(0.02, share));
  }
}
