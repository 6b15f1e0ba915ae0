// A window at one k from the states of its neighbours. Their Ritz values place a count at either end, the two factors
// that count also correct the Ritz vectors (Davidson's method), and the counts show when the window is complete.

import { boundsAsOneCluster } from '../../eigen/core/error-bounds';
import { measure, Outcome, ranking, Slot } from '../../eigen/core/pairs';
import { type FactorableProblem, factorable, sizeAt, vectorBytes } from '../../eigen/core/problem';
import type { ValueQuery } from '../../eigen/core/query';
import { type Approximations, SearchSpace } from '../../eigen/core/search-space';
import { needsPurifying, WIDTH } from '../../eigen/shift-invert/inverted-lanczos';
import { enclosureOf, liesIn, residualGoal, type Slice, sliceBetween } from '../../eigen/slicing/slice';
import { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { assign, copyOf, fillRandom, joinColumns, selectColumns } from '../../native/kernels/dense';
import { realDots } from '../../native/kernels/stack';
import { Scope } from '../../native/ownership';
import type { MatrixPencil } from '../../pencil/matrix-pencil';
import type { OverlapInverse } from '../../pencil/operator-pencil';
import { CountedFactor, type InertiaCount } from '../../pencil/spectrum/inertia-count';
import type { Neighbours } from './neighbours';
import { ritzStates } from './ritz-states';

/** A Ritz pair with a smaller misfit places an eigenvalue well enough for a count beside it. */
const CREDIBLE = 1e-4;
/** What a step of corrections takes off the misfits, about; and the share of the states that may be unknown. */
const [GAIN, MOST_UNKNOWN] = [4, 0.25];
/** A state that the neighbours lack takes at least so many. */
const STEPS_TO_FIND = 5;
/** Of an eigenvalue's size: the counts keep this far from the states, and from the ends of an interval. */
const CLEARANCE = 1e-7;

/** The square of a smaller misfit, over a typical gap, may meet the default tolerance. */
const PROMISING = 1e-7;
/** With a least eigenvalue above this share of its norm, a solve with S gives a norm to well within the slack. */
const [WELL_SOLVED, SLACK] = [1e-10, 1.01];

/** A bound is relative to the size of its pair, but to no more than this many times that of the lightest row. */
const STIFF = 16;

type Window = readonly [low: number, high: number];

/** Within half its width of a window, where ghosts do harm and where its states may have moved to. */
const isAround = ([low, high]: Window, value: number): boolean =>
  value >= low - (high - low) / 2 && value <= high + (high - low) / 2;

/** Grows with the distance from what is wanted, and is at most 0 inside an interval. */
function keyOf(query: ValueQuery, value: number): number {
  if (query.kind === 'interval') return Math.max(query.low - value, value - query.high);
  return query.kind === 'near' ? Math.abs(value - query.energy) : query.kind === 'lowest' ? value : -value;
}

/** Where the key is at most `reach`. */
function windowOf(query: ValueQuery, reach: number): Window {
  if (query.kind === 'interval') return [query.low - reach, query.high + reach];
  if (query.kind === 'near') return [query.energy - reach, query.energy + reach];
  return query.kind === 'lowest' ? [-Infinity, reach] : [-reach, Infinity];
}

/** How far beyond the outermost pair no other eigenvalue lay. */
export function clearanceOf(query: ValueQuery, { pairs, enclosure }: Outcome): number {
  const keys = (values: Iterable<number>): number[] => [...values].filter(Number.isFinite).map((x) => keyOf(query, x));
  const clearance = Math.min(...keys(enclosure ?? [])) - Math.max(...keys(pairs.values));
  return Number.isFinite(clearance) ? Math.max(0, clearance) : 0;
}

/** The ends go into the widest gap that follows the wanted states. Undefined if too few states are known. */
function predictWindow(
  problem: FactorableProblem,
  query: ValueQuery,
  states: Float64Array,
  before: Neighbours,
): Window | undefined {
  const least = CLEARANCE * Math.max(...states.map((value) => sizeAt(problem, value)));
  if (states.length < (1 - MOST_UNKNOWN) * before.count) return undefined;
  // Whether a state on an end belongs to an interval is for the stricter methods to say.
  if (query.kind === 'interval')
    return states.some((x) => Math.abs(keyOf(query, x)) < least) ? undefined : windowOf(query, least);
  const keys = states.map((value) => keyOf(query, value)).sort();
  if (keys.length < query.count) return undefined;
  const beyond = keys.subarray(query.count - 1, query.count + WIDTH);
  const margins = beyond.map((key, j) =>
    query.count + j < keys.length ? (keys[query.count + j] - key) / 2 : before.clearance,
  );
  const at = margins.indexOf(Math.max(...margins));
  return windowOf(query, beyond[at] + Math.max(margins[at], least));
}

/** Adds (H − σS)⁻¹r for each open pair, at the nearer end σ. Random vectors bring in the states that have entered there. */
async function correct(
  space: SearchSpace,
  ends: readonly CountedFactor[],
  ritz: Approximations,
  open: number[],
  seed?: number,
): Promise<void> {
  const { context, problem } = space;
  using scope = new Scope();
  const nearest = (value: number): number => ranking(ends.map(({ shift }) => Math.abs(value - shift)))[0];
  const corrections = await context.map(ends, async ({ factor }, end) => {
    const own = open.filter((j) => nearest(ritz.values[j]) === end);
    using residuals = await selectColumns(context, ritz.residualVectors, own);
    using noise = Block.create(problem.size, seed === undefined ? 0 : WIDTH / 2, problem.isComplex);
    await fillRandom(context, noise, 2 * (seed ?? 0) + end);
    // Two solves leave of a random vector little but the states near that end.
    for (let pass = 0; pass < 2 && noise.cols > 0; pass++) {
      using solved = Block.like(noise);
      await factor.solve(context, solved, noise, { goal: Infinity });
      await (problem.b ? problem.b.apply(context, noise, solved) : assign(context, noise, solved));
    }
    using b = await joinColumns(context, [residuals, noise]);
    const x = scope.hold(Block.like(b));
    if (b.cols > 0) await factor.solve(context, x, b, { goal: Infinity });
    return x;
  });
  using all = await joinColumns(context, corrections);
  await space.expand(all);
}

/** Every state between two counts. */
export interface Continued extends Disposable {
  readonly outcome: Outcome;
  readonly errors: Float64Array;
  /** Whether the neighbours' basis lacked something. */
  readonly isNew: boolean;
}

interface Search {
  readonly space: SearchSpace;
  readonly ritz: Slot<Approximations>;
  readonly slice: Slice;
  readonly ends: readonly CountedFactor[];
  readonly overlap: OverlapInverse | undefined;
  readonly tolerance: number;
  readonly mostSteps: number;
}

/**
 * Takes over x. Its pairs, measured afresh, if they are the states of the slice. Only values are wanted, whose errors
 * go as the square of the residuals: so it is enough that either the residuals or the bounds meet the tolerance.
 */
async function proven(
  { space, slice, overlap, tolerance }: Search,
  x: Block,
): Promise<[Outcome, Float64Array] | undefined> {
  const { context, problem } = space;
  using vectors = Block.like(x);
  using pairs = await measure(context, problem, x, undefined, vectors);
  const [{ values, sizes, misfits }, enclosure] = [pairs, enclosureOf(problem, [slice]) ?? ([0, 0] as const)];
  const boundsBy = (norms: Float64Array): Promise<Float64Array> =>
    boundsAsOneCluster(context, pairs, { vectors, norms }, enclosure);
  const suffice = (bounds: Float64Array): boolean =>
    values.every(
      (value, j) =>
        value - bounds[j] > slice.low.shift &&
        value + bounds[j] < slice.high.shift &&
        (bounds[j] <= tolerance * Math.min(sizes[j], STIFF * sizeAt(problem, value)) ||
          misfits[j] <= residualGoal(slice, value, sizes[j], tolerance)),
    );
  let errors = await boundsBy(await problem.dualNorms(context, pairs.residualNorms, () => copyOf(context, vectors)));
  if (overlap && !suffice(errors)) {
    using solved = Block.like(vectors);
    await overlap.solve(solved, vectors);
    errors = await boundsBy(
      (await realDots(context, vectors, solved)).map((square) => SLACK * Math.sqrt(Math.abs(square))),
    );
  }
  return suffice(errors) ? [new Outcome(pairs.retain(), undefined, enclosure, slice.low.count), errors] : undefined;
}

async function complete(search: Search): Promise<Continued | undefined> {
  const { space, ritz, slice, ends, tolerance, mostSteps } = search;
  const { context, problem } = space;
  const isInside = (value: number): boolean => liesIn(slice, value, sizeAt(problem, value), 0);
  const span = [
    Math.min(...ritz.value.values.filter(isInside)),
    Math.max(...ritz.value.values.filter(isInside)),
  ] as const;
  for (let step = 0; ; step++) {
    const { values, misfits, sizes, vectors } = ritz.value;
    const best = ranking(misfits)
      .filter((j) => isInside(values[j]))
      .slice(0, slice.need);
    const worst = best.length < slice.need ? Infinity : misfits[best[best.length - 1]];
    if (worst <= Math.max(tolerance, PROMISING)) {
      const x = await selectColumns(
        context,
        vectors,
        best.toSorted((j, k) => values[j] - values[k]),
      );
      const [outcome, errors] = (await proven(search, x)) ?? [];
      if (outcome && errors)
        return { outcome, errors, isNew: step > 0, [Symbol.dispose]: () => outcome[Symbol.dispose]() };
    }
    const open = best.filter((j) => !(misfits[j] <= residualGoal(slice, values[j], sizes[j], tolerance) / 2));
    const isShort = !(worst < Math.sqrt(CREDIBLE));
    if (step >= mostSteps || space.size + open.length + WIDTH > space.capacity || (open.length === 0 && !isShort))
      return undefined;
    await correct(space, ends, ritz.value, open, isShort ? step : undefined);
    ritz.set(await ritzStates(space, (value) => isInside(value) || isAround(span, value), slice.need));
  }
}

/** The factor that the test of S has left, if it made one. Otherwise S is so well conditioned that none is needed. */
async function overlapFactor(context: Context, pencil: MatrixPencil): Promise<OverlapInverse | undefined> {
  if (!pencil.hasOverlap) return undefined;
  const { least, bound } = await pencil.overlap.requireDefinite(context);
  return bound < least && least > WELL_SOLVED * pencil.s.norm ? await pencil.overlapInverse(context) : undefined;
}

/**
 * There may be more states than are wanted. If the steps do not suffice, the slice that was counted; and undefined if the
 * neighbours do not serve at all, which is mostly seen before any factorization.
 */
export async function continueWindow(
  context: Context,
  pencil: MatrixPencil,
  query: ValueQuery,
  before: Neighbours,
  { tolerance, mostSteps }: Pick<Search, 'tolerance' | 'mostSteps'>,
): Promise<Continued | Slice | undefined> {
  const [{ vectors, count }, problem] = [before, factorable(pencil)];
  if (vectors === undefined || (vectors.isComplex && !problem.isComplex) || needsPurifying(problem)) return undefined;
  const capacity = Math.min(vectors.cols + 3 * count + 6 * WIDTH, problem.size);
  const bytes = 6 * capacity * vectorBytes(problem) + 3 * (await pencil.factorBytes(context, false));
  if (bytes > context.memoryLeft()) return undefined;
  using space = new SearchSpace(context, problem, capacity);
  using ritz = new Slot(
    await context.timed('neighbours', async () => {
      using start = await copyOf(context, vectors, problem.isComplex);
      await space.expand(start);
      return await ritzStates(space, (value) => isAround(before.span, value), (1 - MOST_UNKNOWN) * count);
    }),
  );
  const withinReach = Math.min(CREDIBLE, Math.max(tolerance, PROMISING) * GAIN ** (mostSteps - 1));
  const states = ritz.value.values.filter((_, j) => ritz.value.misfits[j] < withinReach);
  const window = predictWindow(problem, query, states, before);
  if (window === undefined) return undefined;

  using scope = new Scope();
  using overlap = await overlapFactor(context, pencil);
  const counts = await context.timed('count', () =>
    context.map(window, async (shift, end) => {
      if (!Number.isFinite(shift)) return problem.finite[end];
      const counted = await CountedFactor.at(context, pencil, shift);
      return counted && scope.hold(counted);
    }),
  );
  const [low, high] = counts;
  if (low === undefined || high === undefined) return undefined;
  const plain = ({ shift, count }: InertiaCount): InertiaCount => ({ shift, count });
  const [slice, ends] = [sliceBetween(plain(low), plain(high)), counts.filter((own) => own instanceof CountedFactor)];
  const known = states.filter((value) => value > low.shift && value < high.shift).length;
  if (slice.need < (query.kind === 'interval' ? 1 : query.count) || known < (1 - MOST_UNKNOWN) * slice.need)
    return undefined;
  if (known < slice.need && mostSteps < STEPS_TO_FIND) return slice;
  const search = { space, ritz, slice, ends, overlap, tolerance, mostSteps };
  return (await context.timed('corrections', () => complete(search))) ?? slice;
}
