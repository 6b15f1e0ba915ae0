// Jacobi-Davidson with any selection rule, after Tackett and Di Ventra, on a block of pairs at a time.
import { ConvergenceWatch } from '../../krylov/convergence';
import type { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { columnNorms, joinColumns } from '../../native/kernels/dense';
import type { OperatorPencil } from '../../pencil/operator-pencil';
import { ATTAINABLE, LENIENCE } from '../core/measures';
import {
  HOPELESS,
  indicesWhere,
  iterationLimit,
  largestCluster,
  Outcome,
  type Pairs,
  ranking,
  rayleighRitz,
  STALLED,
} from '../core/pairs';
import { pencilProblem, sizeAt } from '../core/problem';
import type { Query } from '../core/query';
import type { Approximations } from '../core/search-space';
import type { Settings } from '../core/settings';
import { Search } from './search';
import { targetOf } from './target';

const MOST_ITERATIONS = 1000;
/** Outer steps in which the worst residual should halve. If it does not, the inner solves get twice as long. */
const PATIENCE = 4;
/** By then the inner solves have grown to their limit, and had as many steps again. */
const MOST_IDLE_STEPS = 10 * PATIENCE;
/** Outer steps after the last lock in which a better state can still show itself. */
const QUIET_STEPS = 3;
const MOST_REFRESHES = 3;

/** The leading Ritz pairs, as the selection sees them. */
class Candidates {
  /** Those that could still be wanted. */
  readonly open: number[];
  /** The one that is most surely the best. */
  readonly next: number;

  private constructor(
    private readonly search: Search,
    readonly ritz: Approximations,
    readonly keys: Float64Array,
    /** An eigenvalue lies within about this of each value. */
    private readonly radii: Float64Array,
    private readonly tolerance: number,
  ) {
    const { reach, target } = search;
    const takesAll = reach === target.limit && !target.isByValue;
    this.open = indicesWhere(keys, (key, k) => takesAll || key - radii[k] <= reach - this.#tie(k));
    [this.next] = ranking(keys.map((key, k) => key + radii[k]));
  }

  static async of(search: Search, ritz: Approximations, keys: Float64Array, tolerance: number): Promise<Candidates> {
    const lengths = await columnNorms(search.context, ritz.vectors);
    const radii = lengths.map((length, k) => (search.target.isByValue ? length * ritz.residualNorms[k] : 0));
    return new Candidates(search, ritz, keys, radii, tolerance);
  }

  errorOf(k: number): number {
    return Math.max(this.ritz.residuals[k], this.ritz.backwardErrors[k] / LENIENCE);
  }

  /** Whether the best of them is clearly out of reach, and close enough to an eigenvalue for that to mean something. */
  get isSettled(): boolean {
    const { next, tolerance } = this;
    return (
      this.errorOf(next) <= Math.max(Math.sqrt(tolerance), 1e-4) / 10 + tolerance ||
      this.radii[next] < 0.1 * (this.keys[next] - this.search.reach)
    );
  }

  /** A block finds no more copies of an eigenvalue than it is wide, so after that many there may be more. */
  get mayHideCopies(): boolean {
    const { target, reach, keys, values, problem, width } = this.search;
    const inReach = values.filter(
      (_, k) => !target.isByValue || reach === target.limit || keys[k] < reach - this.#tie(this.next),
    );
    return (
      largestCluster(
        Float64Array.from(inReach).sort(),
        1e3 * this.tolerance * sizeAt(problem, this.ritz.values[this.next]),
      ) >= width
    );
  }

  /** A pair this close to the last wanted one is as good, and need not be found. */
  #tie(k: number): number {
    const [{ reach, target, problem }, { tolerance }, value] = [this.search, this, this.ritz.values[k]];
    if (reach === target.limit) return 0;
    if (!target.isByValue) return 1e-9 * Math.abs(this.keys[k]);
    const size = sizeAt(problem, value);
    return Math.min(2 * tolerance * size, Math.sqrt(tolerance) * Math.abs(value) + ATTAINABLE * size);
  }
}

/** The Ritz pairs of the locked vectors and any others, from fresh products. */
async function finalPairs({ context, problem, space }: Search, others?: Block): Promise<Pairs> {
  using held = await joinColumns(context, [space.basis.vectors(0, space.locked), ...(others ? [others] : [])]);
  return await rayleighRitz(context, problem, held);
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
  const judged = (pairs: Pairs): Outcome => new Outcome(pairs, pairs.worstMisfit <= tolerance ? undefined : STALLED);
  using search = new Search(context, pencil, target);
  const [{ width, kept }, watch] = [search, new ConvergenceWatch()];
  await search.begin(start);
  let [goal, refreshes, lastLock, lockedAtRestart] = [0.7 * tolerance, 0, 0, 0];
  for (let iteration = 0; ; ) {
    const { space } = search;
    if (space.basis.count === pencil.size) return judged(await finalPairs(search, space.vectors));

    // Extract: the directions that serve the target best.
    using extraction = await target.extract(space, width, kept);
    const { coordinates, values } = extraction;
    using ritz = await space.approximations(coordinates.columnRange(0, values.length), values);
    const candidates = await Candidates.of(search, ritz, target.keysOf(extraction), tolerance);

    // Lock: those that have converged.
    const converged = candidates.open.filter((k) => ritz.misfits[k] <= goal);
    if (converged.length > 0) {
      await search.lock(coordinates, converged, candidates.keys, values);
      lastLock = iteration;
      watch.reset();
      continue;
    }

    // Stop: when nothing that is left could be wanted.
    const isQuiet = target.isByValue ? candidates.isSettled && iteration > 1 : iteration >= lastLock + QUIET_STEPS;
    if (candidates.open.length === 0 && isQuiet) {
      if (candidates.mayHideCopies && space.locked > lockedAtRestart) {
        [lockedAtRestart, space.basis.count, lastLock] = [space.locked, space.locked, iteration];
        await search.addRandom(width);
        continue;
      }
      using pairs = await finalPairs(search);
      if (pairs.worstMisfit <= tolerance || ++refreshes > MOST_REFRESHES) return judged(pairs.retain());
      [goal, search.keys, search.values] = [goal / 4, [], []];
      await space.refresh();
      continue;
    }
    const isHopeless = target.isByValue && watch.isStalled(MOST_IDLE_STEPS);
    if (isHopeless || iteration++ >= maxIterations) {
      return new Outcome(await finalPairs(search, ritz.vectors), isHopeless ? HOPELESS : iterationLimit(maxIterations));
    }
    watch.record(
      Math.min(...(candidates.open.length > 0 ? candidates.open : [candidates.next]).map((k) => candidates.errorOf(k))),
    );
    if (watch.isStalled(PATIENCE) && watch.best < ATTAINABLE) [goal, refreshes] = [ATTAINABLE, MOST_REFRESHES];
    if (watch.idle > 0 && watch.idle % PATIENCE === 0) search.innerSteps *= 2;

    // Correct, restart and expand.
    const active = indicesWhere(ritz.misfits, (misfit) => misfit > goal / 4);
    using corrections = active.length > 0 ? await search.corrections(ritz, active, goal) : undefined;
    if (space.size > 2 * kept) await space.rotate(coordinates.columnRange(0, kept));
    await (corrections ? search.expand(corrections) : search.addRandom(1));
  }
}
