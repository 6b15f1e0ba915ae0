// Rational Krylov: a few factors serve again and again, and each right-hand side gets the best that its space holds.
import { ConvergenceWatch } from '../../krylov/convergence';
import type { Complex } from '../../native/addon';
import { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { copyOf } from '../../native/kernels/dense';
import { Lazy, Scope } from '../../native/ownership';
import type { ShiftedProblem } from '../core/problem';
import { checkGap, type Region } from '../core/region';
import { worstOf } from '../core/residual-norms';
import { krylovShortfall } from '../core/shortfall';
import { type CheckedSpace, checkedSpace } from '../core/solution-space';
import { SpaceSolver } from '../core/space-solver';
import { bytesOfDesign, COLUMNS_MEASURED_AT_ONCE, capacityFor, groupsOfColumns } from './krylov-memory';
import { type KrylovPoles, solvesNeeded } from './krylov-poles';
import { GalerkinSolution, KrylovSpace } from './krylov-space';
import { RationalBasis } from './rational-basis';

/** Poles that are solved side by side. It is fixed, so that the bits do not depend on the threads. */
const POLES_AT_ONCE = 2;
/** By then a basis has 400 vectors, and orthogonalising it costs more than further factors would. */
export const MOST_SOLVES = 200;
/** One column, the pilot, stands in for the others until it is this far within the tolerance. */
const PILOT_MARGIN = 1.5;
/** The share of the predicted solves after which to test first: a test costs less than solves that are not needed. */
const EARLY_LOOK = 0.92;
/**
 * The predicted falls by e that may pass without a halving, before solves are refined and before giving up. These are
 * round figures. An early plateau ends once the space has found the eigenvalues near a shift; one near rounding never does.
 */
const IDLE = { refine: 3, nearRounding: 8, early: 40 };
const NEAR_ROUNDING = 1e-6;

type Projected = { readonly solution: GalerkinSolution; readonly residual: number };

const isSpent = (basis: RationalBasis): boolean => basis.finished || basis.solves >= MOST_SOLVES;

export const plannedSolves = (design: KrylovPoles, tolerance: number): number =>
  Math.min(MOST_SOLVES, solvesNeeded(design, tolerance));

/** The prediction is rough, so it must leave room. */
export const shouldConverge = (design: KrylovPoles, tolerance: number): boolean =>
  solvesNeeded(design, tolerance) <= 0.7 * MOST_SOLVES;

/** Solves from one vector at neighbouring poles are nearly dependent where few eigenvalues lie between them. */
function pairedFarApart(poles: readonly Complex[]): Complex[] {
  const half = Math.ceil(poles.length / POLES_AT_ONCE);
  return poles.map((_, k) => poles[Math.floor(k / POLES_AT_ONCE) + half * (k % POLES_AT_ONCE)]);
}

export class KrylovSolver extends SpaceSolver {
  readonly #factored = new Lazy<void>();
  #bytes = 0;
  #successor: SpaceSolver | undefined;

  constructor(
    problem: ShiftedProblem,
    private readonly design: KrylovPoles,
    region: Region | undefined,
    tolerance: number,
    /** Takes over for good once the tolerance is missed: rounding stops a Krylov space sooner than an expansion. */
    private readonly fallback?: () => SpaceSolver,
  ) {
    super(problem, 'krylov', pairedFarApart(design.poles), region, tolerance);
    if (!design.withRealOnes) problem.realPoles[Symbol.dispose]();
  }

  /** All of them: each is used many times. */
  override keepFactors(context: Context): Promise<void> {
    return this.#factored.get(async () => {
      const { problem, poles, region, design } = this;
      const bytes = await bytesOfDesign(context, problem, design);
      context.requireMemory(bytes, `The factors at ${poles.length} poles`);
      await this.keep(context, poles.length);
      this.#bytes = bytes;
      const { factored, realPoles } = problem;
      if (design.withRealOnes && factored && region)
        await context.timed('poles', () => realPoles.complete(context, factored, region.origin));
    });
  }

  override get keptBytes(): number {
    return this.#bytes;
  }

  async solve(context: Context, b: Block, shifts: readonly Complex[]): Promise<CheckedSpace> {
    if (this.#successor === undefined) {
      using checked = await this.#solveByKrylov(context, b, shifts);
      if (this.fallback === undefined || worstOf(checked.residuals).judged <= this.tolerance)
        return checkedSpace(checked.space, checked.residuals, checked.shortfall);
      this.releaseFactors();
      this.#successor = this.parts.hold(this.fallback());
      this.method = this.#successor.method;
    }
    return await this.#successor.solve(context, b, shifts);
  }

  async #solveByKrylov(context: Context, b: Block, shifts: readonly Complex[]): Promise<CheckedSpace> {
    await this.keepFactors(context);
    const { pencil, deflation } = this.problem;
    const dimension = pencil.size - (deflation?.pairs.count ?? 0);
    using rhs = await copyOf(context, b, pencil.isComplex || b.isComplex);
    using space = new KrylovSpace(Block.like(rhs), this.problem.norms.count);
    let solves = plannedSolves(this.design, this.tolerance);
    const { groups, bytes } = groupsOfColumns(context, rhs, solves, context.memoryLeft(this.keptBytes));
    context.requireMemory(bytes, 'The Krylov spaces of these right-hand sides', this.keptBytes);
    for (let group = 0; group < groups; group++) {
      const [begin, end] = [group, group + 1].map((k) => Math.floor((k * b.cols) / groups));
      using basis = new RationalBasis(context, pencil, rhs.columnRange(begin, end), capacityFor(solves), dimension);
      const firstLook = group === 0 ? EARLY_LOOK * solves : solves;
      await this.#converge(context, basis, shifts, firstLook, (j, solution) => space.set(context, begin + j, solution));
      solves = basis.solves;
    }
    const residuals = await context.timed('residuals', () => space.residuals(context, shifts));
    const worst = worstOf(residuals).judged;
    if (worst <= this.tolerance) return checkedSpace(space, residuals);
    if (this.region) await checkGap(context, this.problem, this.region);
    const shortfall = krylovShortfall(pencil, {
      residual: worst,
      tolerance: this.tolerance,
      shifts,
      spread: space.spread(shifts),
      effort: `${solves} solves at ${this.poles.length} poles`,
      alternative: this.region ? "'poles'" : "'direct'",
    });
    return checkedSpace(space, residuals, shortfall);
  }

  /** Expands, projects and tests until the residuals pass or stall, and hands each column's solution to `accept`. */
  async #converge(
    context: Context,
    basis: RationalBasis,
    shifts: readonly Complex[],
    firstLook: number,
    accept: (column: number, solution: GalerkinSolution) => Promise<void>,
  ): Promise<void> {
    const { tolerance, design } = this;
    const watch = new ConvergenceWatch();
    const isIdleFor = (folds: number): boolean => watch.isStalled(folds / Math.min(design.rate, 1));
    const margin = basis.b.cols > 1 ? PILOT_MARGIN : 1;
    for (let [due, pilot, refines] = [firstLook, 0, false]; ; ) {
      const before = basis.solves;
      await this.#expand(context, basis, due, refines);
      using scope = new Scope();
      let found = await this.#project(context, basis, [pilot, pilot + 1], shifts, scope);
      let worst = margin * found[0].residual;
      watch.record(worst, basis.solves - before);
      refines ||= isIdleFor(IDLE.refine);
      const isStalled = isSpent(basis) || isIdleFor(watch.best < NEAR_ROUNDING ? IDLE.nearRounding : IDLE.early);
      if (worst <= tolerance || isStalled) {
        const others = (range: number[]): Promise<Projected[]> => this.#project(context, basis, range, shifts, scope);
        found = [...(await others([0, pilot])), ...found, ...(await others([pilot + 1, basis.b.cols]))];
        pilot = found.reduce((at, { residual }, j) => (residual > found[at].residual ? j : at), 0);
        worst = found[pilot].residual;
        if (worst <= tolerance || isStalled) {
          for (const [j, { solution }] of found.entries()) await accept(j, solution);
          return;
        }
        watch.reset();
        watch.record(margin * worst);
      }
      due = basis.solves + Math.min(basis.solves / 2, Math.log(worst / tolerance) / design.rate);
    }
  }

  /** Solves at the poles in turn until the basis has `due` solves. A basis seldom needs them refined. */
  async #expand(context: Context, basis: RationalBasis, due: number, refines: boolean): Promise<void> {
    const { tolerance, kept, design, problem } = this;
    const settings = refines
      ? { tolerance: tolerance / 1000, goal: 1e-14 }
      : { tolerance: tolerance / 30, goal: Infinity };
    const solvesFromRhs = design.coversShifts ? kept.length : 1;
    do {
      const next = basis.solves % (kept.length + (design.withRealOnes ? 1 : 0));
      const [inverses, fromRhs] = [kept.slice(next, next + POLES_AT_ONCE), basis.solves < solvesFromRhs];
      // The real poles join the last of the others, which spares a product with S and a pass over the basis.
      const joins = !fromRhs && next + inverses.length === kept.length && basis.solves + inverses.length < due;
      const real = design.withRealOnes && (joins || inverses.length === 0) ? problem.realPoles : undefined;
      await context.timed('krylov', () =>
        basis.grow(inverses, fromRhs ? { ...settings, goal: undefined } : settings, { fromRhs, real }),
      );
      context.progress('krylov', basis.solves, Math.max(basis.solves, Math.ceil(due)));
    } while (basis.solves < solvesFromRhs || (basis.solves < due && !isSpent(basis)));
  }

  /** The Galerkin solutions of the columns [begin, end), which `scope` holds, each with its worst residual. */
  async #project(
    context: Context,
    basis: RationalBasis,
    [begin, end]: readonly number[],
    shifts: readonly Complex[],
    scope: Scope,
  ): Promise<Projected[]> {
    const projectOne = async (v: Block, j: number): Promise<Projected> => {
      const b = basis.b.columnRange(j, j + 1);
      const solution = scope.hold(await GalerkinSolution.on(context, this.problem, v, b, this.region));
      return { solution, residual: worstOf(await solution.residuals(context, shifts)).judged };
    };
    const found: Projected[] = [];
    for (let first = begin; first < end; first += COLUMNS_MEASURED_AT_ONCE) {
      const last = Math.min(end, first + COLUMNS_MEASURED_AT_ONCE);
      found.push(...(await context.timed('residuals', () => basis.forColumns(first, last, projectOne))));
    }
    return found;
  }
}
