// Knyazev's locally optimal block preconditioned conjugate gradients, on an orthonormal basis of [X, P, W].

import { complex } from '../approx/complex';
import { ConvergenceWatch } from '../krylov/convergence';
import { Block } from '../native/block';
import type { Context } from '../native/context';
import { copyOf, diagonalMatrix, fillRandom, fillZero, joinColumns, selectColumns } from '../native/kernels/dense';
import type { OperatorPencil } from '../pencil/operator-pencil';
import { highestFirst, lowestFirst } from './core/extraction';
import { ATTAINABLE } from './core/measures';
import { HOPELESS, indicesWhere, iterationLimit, Outcome, Pairs, rayleighRitz, Slot, STALLED } from './core/pairs';
import { pencilProblem } from './core/problem';
import { closure, type IntervalQuery } from './core/query';
import { orthonormalInOrder, SearchSpace } from './core/search-space';
import type { Settings } from './core/settings';

const MOST_ITERATIONS = 5000;
const MOST_REFRESHES = 3;
/** Unpreconditioned, the residual falls like 1/steps, so each halving takes as long as all before it. */
const PATIENCE = 300;
const FIRST_GUESS = 16;
/** A hundred steps on a block of n/40 cost as much as one on the whole space. */
const [WHOLE_SHARE, LARGEST_WHOLE] = [40, 3000];

/** Vectors beyond those wanted, which keep the last of them from a neighbour's slow convergence. */
const guardsFor = (count: number): number => Math.max(4, Math.ceil(count / 6));

export async function extremeByLobpcg(
  context: Context,
  pencil: OperatorPencil,
  { kind, count }: { readonly kind: 'lowest' | 'highest'; readonly count: number },
  { tolerance, maxIterations = MOST_ITERATIONS }: Settings,
  start?: Block,
  whole = false,
): Promise<Outcome> {
  const problem = pencilProblem(pencil);
  const width = whole || 3 * (count + guardsFor(count)) > pencil.size ? pencil.size : count + guardsFor(count);
  using space = new SearchSpace(context, problem, Math.min(pencil.size, 3 * width));
  const given = start?.columnRange(0, Math.min(start.cols, width));
  using random = Block.create(pencil.size, width - (given?.cols ?? 0), pencil.isComplex);
  await fillRandom(context, random, count);
  using first = await (width === pencil.size
    ? diagonalMatrix(context, new Float64Array(width).fill(1), pencil.isComplex)
    : joinColumns(context, given ? [given, random] : [random]));
  await space.expand(first);
  const watch = new ConvergenceWatch();
  for (let [iteration, refreshes] = [0, 0]; ; iteration++) {
    using extraction = await (kind === 'lowest' ? lowestFirst : highestFirst)(space, width);
    const { values } = extraction;
    const coordinates = extraction.coordinates.columnRange(0, width);
    using ritz = await space.approximations(coordinates, values);
    const active = indicesWhere(ritz.misfits, (residual) => residual > tolerance / 2);
    const open = active.filter((k) => k < count).length;
    context.progress('lobpcg', count - open, count);
    watch.record(Math.max(...ritz.backwardErrors.subarray(0, count), ...ritz.residuals.subarray(0, count)));
    const isStalled = watch.best < ATTAINABLE && watch.isStalled(20, 0.1);
    const isHopeless =
      pencil.weights.isGraded && !pencil.preconditioner ? watch.isStalled(PATIENCE) : watch.isStalled(PATIENCE, 2);
    const isDear =
      width < pencil.size &&
      pencil.size <= LARGEST_WHOLE &&
      iteration * width > pencil.size * Math.max(10, pencil.size / 50);
    if (open === 0 || isDear || isStalled || isHopeless || iteration >= maxIterations || space.size === pencil.size) {
      using pairs = await rayleighRitz(context, problem, ritz.vectors.columnRange(0, count));
      if (pairs.worstMisfit <= tolerance) return new Outcome(pairs.retain());
      if (iteration >= maxIterations) return new Outcome(pairs.retain(), iterationLimit(maxIterations));
      if (isDear)
        return await extremeByLobpcg(context, pencil, { kind, count }, { tolerance, maxIterations }, undefined, true);
      if (isHopeless) return new Outcome(pairs.retain(), HOPELESS);
      if (++refreshes > MOST_REFRESHES) return new Outcome(pairs.retain(), STALLED);
      await space.rotate(coordinates);
      await space.refresh();
      watch.idle = 0;
      continue;
    }
    if (space.size > width) {
      // P is what the step added to the active vectors.
      using directions = await selectColumns(context, coordinates, active);
      await fillZero(context, directions.rowRange(0, width));
      using copy = await copyOf(context, coordinates);
      using kept = await orthonormalInOrder(context, [copy, directions]);
      // The Ritz vectors themselves must stay first, and orthonormalising may have mixed them.
      using ordered = await joinColumns(context, [coordinates, kept.columnRange(width, kept.cols)]);
      await space.rotate(ordered);
    }
    using residuals = await selectColumns(context, ritz.residualVectors, active);
    using w = pencil.preconditioner ? Block.like(residuals) : residuals;
    await pencil.preconditionerAt(context, complex(values[0]))?.(w, residuals);
    await space.expand(w);
  }
}

/** Doubles the count, starting from what it has, until an eigenvalue lies beyond the interval. */
export async function belowByLobpcg(
  context: Context,
  pencil: OperatorPencil,
  query: IntervalQuery,
  settings: Settings,
  start?: Block,
): Promise<Outcome> {
  const problem = pencilProblem(pencil);
  const [, high] = closure(problem, query);
  using last = new Slot(new Outcome(Pairs.empty(problem)));
  const isWorthWhole = (count: number): boolean => count > pencil.size / WHOLE_SHARE && pencil.size <= LARGEST_WHOLE;
  for (
    let count = Math.min(FIRST_GUESS, pencil.size);
    ;
    count = isWorthWhole(count) ? pencil.size : Math.min(2 * count, pencil.size)
  ) {
    const { pairs, failure } = last.set(
      await extremeByLobpcg(
        context,
        pencil,
        { kind: 'lowest', count },
        settings,
        last.value.pairs.count > 0 ? last.value.pairs.vectors : start,
      ),
    );
    if (failure !== undefined || pairs.values[count - 1] > high || count === pencil.size)
      return new Outcome(pairs.retain(), failure);
  }
}
