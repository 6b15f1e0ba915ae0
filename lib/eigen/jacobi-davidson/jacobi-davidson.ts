// Jacobi-Davidson with any selection rule, after Tackett and Di Ventra, on a block of pairs at a time.
import { complex } from '../../approx/complex';
import type { LinearMap } from '../../krylov/basis';
import { ConvergenceWatch } from '../../krylov/convergence';
import { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { columnNorms, fillRandom, joinColumns, selectColumns } from '../../native/kernels/dense';
import { Sparse } from '../../native/kernels/sparse';
import type { OperatorPencil } from '../../pencil/operator-pencil';
import {
  HOPELESS,
  indicesWhere,
  iterationLimit,
  largestCluster,
  Outcome,
  type Pairs,
  pick,
  ranking,
  rayleighRitz,
  Slot,
  STALLED,
} from '../core/pairs';
import { type EigenProblem, pencilProblem, sizeAt } from '../core/problem';
import type { Query } from '../core/query';
import { type Approximations, SearchSpace } from '../core/search-space';
import type { Settings } from '../core/settings';
import { CorrectionEquation } from './correction';
import { type Target, targetOf } from './target';

const WIDEST = 16;
const MOST_ITERATIONS = 1000;
const [FEWEST_INNER_STEPS, MOST_INNER_STEPS, MOST_MINRES_STEPS] = [10, 80, 20_000];
/** What the paper's preconditioner, equation (38), leaves of a vector outside the region. */
const DAMPING = 0.75;
/** Without a preconditioner, an interior target needs long solves, which a wide block shortens. */
const MINRES_REDUCTION = 0.03;
/** Outer steps in which the worst residual should halve. */
const PATIENCE = 4;
/** By then the inner solves have doubled in length to their limit, and had as many steps again. */
const MOST_IDLE_STEPS = 10 * PATIENCE;
/** Outer steps after the last lock in which a better state can still show itself. */
const QUIET_STEPS = 3;
const MOST_REFRESHES = 3;
/** A residual that stops falling below this has met rounding. */
const ROUNDING = 1e-13;

class Search implements Disposable {
  readonly problem: EigenProblem;
  /** Pairs that are corrected together. */
  readonly width: number;
  readonly kept: number;
  readonly #space: Slot<SearchSpace>;
  /** Of the locked pairs. */
  keys: number[] = [];
  values: number[] = [];
  innerSteps = FEWEST_INNER_STEPS;
  #seed = 40;

  constructor(
    readonly context: Context,
    readonly pencil: OperatorPencil,
    readonly target: Target,
  ) {
    this.problem = pencilProblem(pencil);
    const wide = target.energy !== undefined && !pencil.preconditioner;
    this.width = Math.min(pencil.size, wide ? WIDEST : Math.min(WIDEST, 4 * Math.ceil((target.count + 2) / 4)));
    this.kept = Math.max(2 * this.width, target.isByValue || target.weights ? 12 : 32);
    this.#space = new Slot(this.#newSpace(Math.min(target.count, 64)));
  }

  get space(): SearchSpace {
    return this.#space.value;
  }

  /** The key that a pair must beat to be wanted. */
  get reach(): number {
    const { count, limit } = this.target;
    return Math.min(limit, Float64Array.from(this.keys).sort()[count - 1] ?? Infinity);
  }

  /** Random vectors, within the region if there is one. */
  async addRandom(columns: number): Promise<void> {
    const { context, pencil, target } = this;
    using random = Block.create(pencil.size, columns, pencil.isComplex);
    await fillRandom(context, random, this.#seed++);
    using mask = target.weights && Sparse.diagonal(target.weights);
    using masked = await mask?.times(context, random);
    await this.expand(masked ?? random);
  }

  /** Fills the space with Krylov vectors. A rule has little to choose from among random ones. */
  async explore(): Promise<void> {
    while (this.space.size + this.width <= Math.min(2 * this.kept, this.pencil.size)) {
      const { products, size } = this.space;
      using next = await joinColumns(this.context, [products.columnRange(size - this.width, size)]);
      await this.expand(next);
    }
  }

  async expand(w: Block): Promise<void> {
    const old = this.space;
    if (old.basis.count + w.cols > old.capacity && old.capacity < this.pencil.size) {
      using vectors = await joinColumns(this.context, [old.basis.vectors(0, old.locked)]);
      using active = await joinColumns(this.context, [old.vectors]);
      const larger = this.#space.set(this.#newSpace(2 * old.locked));
      await larger.expand(vectors);
      larger.locked = vectors.cols;
      await larger.expand(active);
    }
    await this.space.expand(w);
  }

  /** Corrections to the active ones among the leading pairs. */
  async corrections(ritz: Approximations, active: readonly number[], tolerance: number): Promise<Block> {
    const { context, pencil, target, space } = this;
    using vectors = await joinColumns(context, [space.basis.vectors(0, space.locked), ritz.vectors]);
    using images = pencil.hasOverlap
      ? await joinColumns(context, [space.basis.images(0, space.locked), ritz.images])
      : undefined;
    using r = await selectColumns(context, ritz.residualVectors, active);
    const equation = new CorrectionEquation(context, pencil, vectors, images ?? vectors);
    const [values, residuals, misfits] = [ritz.values, ritz.residuals, ritz.misfits].map((list) => pick(list, active));
    const shift = target.energy ?? values[0];
    if (!pencil.preconditioner && (target.energy !== undefined || this.innerSteps > MOST_INNER_STEPS)) {
      const reductions = misfits.map((residual) => Math.min(0.5, Math.max(MINRES_REDUCTION, tolerance / residual / 2)));
      return await equation.byMinres(
        r,
        shift,
        reductions,
        Math.min(MOST_MINRES_STEPS, Math.ceil((2 * pencil.size) / r.cols)),
      );
    }
    // A Ritz value is a better shift than the reference energy only once it is roughly right.
    const shifts = values.map((value, j) => (residuals[j] > 1e-3 ? (target.energy ?? value) : value));
    using damping = target.weights && Sparse.diagonal(target.weights.map((weight) => DAMPING + (1 - DAMPING) * weight));
    const damp: LinearMap | undefined = damping && ((y, x) => damping.apply(context, y, x));
    const precondition = pencil.preconditionerAt(context, complex(shift)) ?? damp;
    return await equation.byGmres(r, shifts, Math.min(this.innerSteps, MOST_INNER_STEPS), precondition);
  }

  [Symbol.dispose](): void {
    this.#space[Symbol.dispose]();
  }

  #newSpace(locked: number): SearchSpace {
    return new SearchSpace(
      this.context,
      this.problem,
      Math.min(this.pencil.size, locked + 2 * this.kept + 2 * this.width),
    );
  }
}

export async function jacobiDavidson(
  context: Context,
  pencil: OperatorPencil,
  query: Query,
  settings: Settings,
  start?: Block,
): Promise<Outcome> {
  const { tolerance, maxIterations = MOST_ITERATIONS } = settings;
  const target = targetOf(pencilProblem(pencil), query);
  using search = new Search(context, pencil, target);
  const { problem, width, kept } = search;
  await search.addRandom(width);
  if (start) await search.expand(start.columnRange(0, Math.min(start.cols, kept, pencil.size - width)));
  if (!target.isByValue && !target.weights) await search.explore();
  let [goal, refreshes, quiet, lockedAtRestart] = [0.7 * tolerance, 0, 0, 0];
  const watch = new ConvergenceWatch();
  for (let iteration = 0; ; ) {
    const { space } = search;
    const isWhole = space.basis.count === pencil.size;
    if (isWhole) return finalOutcome(await rayleighRitz(context, problem, space.basis.vectors()), tolerance);
    using extraction = await target.extract(space, width, kept);
    const { coordinates, values } = extraction;
    using ritz = await space.approximations(coordinates.columnRange(0, values.length), values);
    const keys = target.keysOf(extraction);
    const [lengths, norms] = [
      await columnNorms(context, ritz.vectors),
      await columnNorms(context, ritz.residualVectors),
    ];
    // An eigenvalue lies within about this of each value. Ties with the last wanted one need not be found.
    const radii = norms.map((norm, k) => (target.isByValue ? norm * lengths[k] : 0));
    const tie = (k: number): number =>
      search.reach === target.limit
        ? 0
        : target.isByValue
          ? Math.min(
              2 * tolerance * sizeAt(problem, values[k]),
              Math.sqrt(tolerance) * Math.abs(values[k]) + ROUNDING * sizeAt(problem, values[k]),
            )
          : 1e-9 * Math.abs(keys[k]);
    const isOpen = (k: number): boolean =>
      keys[k] - radii[k] <= search.reach - tie(k) || (search.reach === target.limit && !target.isByValue);
    const converged = indicesWhere(ritz.misfits, (misfit, k) => misfit <= goal && isOpen(k));
    if (converged.length > 0) {
      using order = await selectColumns(context, coordinates, [
        ...converged,
        ...indicesWhere(Array(space.size), (_, k) => !converged.includes(k)),
      ]);
      await space.rotate(order);
      space.locked += converged.length;
      search.keys.push(...converged.map((k) => keys[k]));
      search.values.push(...converged.map((k) => values[k]));
      context.progress('jacobi-davidson', Math.min(space.locked, target.count), target.count);
      quiet = 0;
      watch.reset();
      if (space.size < width) await search.addRandom(width - space.size);
      continue;
    }

    // The best of the rest must be clearly out of reach, and close enough to an eigenvalue for that to mean something.
    const open = indicesWhere(values, (_, k) => isOpen(k));
    const [next] = ranking(keys.map((key, k) => key + radii[k]));
    const errorOf = (k: number): number => Math.max(ritz.residuals[k], ritz.backwardErrors[k] / 16);
    const isHopeless = target.isByValue && watch.isStalled(MOST_IDLE_STEPS);
    const isSettled =
      errorOf(next) <= Math.max(Math.sqrt(tolerance), 1e-4) / 10 + tolerance ||
      radii[next] < 0.1 * (keys[next] - search.reach);
    const isDone = open.length === 0 && (target.isByValue ? isSettled && iteration > 1 : quiet >= QUIET_STEPS);
    if (isDone || isHopeless || iteration >= maxIterations) {
      const inReach = Float64Array.from(
        search.values.filter(
          (_, k) => !target.isByValue || search.reach === target.limit || search.keys[k] < search.reach - tie(next),
        ),
      );
      const isSaturated = largestCluster(inReach.sort(), 1e3 * tolerance * sizeAt(problem, values[next])) >= width;
      if (isDone && isSaturated && space.locked > lockedAtRestart) {
        // A block finds no more copies of an eigenvalue than it is wide, so a fresh one looks for more.
        [lockedAtRestart, space.basis.count, quiet] = [space.locked, space.locked, 0];
        await search.addRandom(width);
        continue;
      }
      using held = await joinColumns(context, [
        space.basis.vectors(0, space.locked),
        ritz.vectors.columnRange(0, isDone ? 0 : values.length),
      ]);
      using pairs = await rayleighRitz(context, problem, held);
      if (!isDone) return new Outcome(pairs.retain(), isHopeless ? HOPELESS : iterationLimit(maxIterations));
      if (pairs.worstResidual <= tolerance || ++refreshes > MOST_REFRESHES)
        return finalOutcome(pairs.retain(), tolerance);
      [goal, search.keys, search.values] = [goal / 4, [], []];
      await space.refresh();
      continue;
    }

    watch.record(Math.min(...(open.length > 0 ? open : [next]).map(errorOf)));
    if (watch.isStalled(PATIENCE) && watch.best < ROUNDING) [goal, refreshes] = [ROUNDING, MOST_REFRESHES];
    if (watch.idle > 0 && watch.idle % PATIENCE === 0) search.innerSteps *= 2;
    const active = indicesWhere(ritz.misfits, (misfit) => misfit > goal / 4);
    using corrections = active.length > 0 ? await search.corrections(ritz, active, goal) : undefined;
    if (space.size + width > 2 * kept + width) await space.rotate(coordinates.columnRange(0, kept));
    await (corrections ? search.expand(corrections) : search.addRandom(1));
    [iteration, quiet] = [iteration + 1, quiet + 1];
  }
}

function finalOutcome(pairs: Pairs, tolerance: number): Outcome {
  return new Outcome(pairs, pairs.worstResidual <= tolerance ? undefined : STALLED);
}
