// Rational Krylov: a few factors serve again and again, and each right-hand side gets the best that its space holds.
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
export const MOST_SOLVES = 200;
/** The first column stands in for the others until it is this far within the tolerance. */
const PILOT_MARGIN = 1.5;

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
    let solves = Math.min(MOST_SOLVES, solvesNeeded(this.design, this.tolerance));
    const { groups, bytes } = groupsOfColumns(context, rhs, solves, context.memoryLeft(this.keptBytes));
    context.requireMemory(bytes, 'The Krylov spaces of these right-hand sides', this.keptBytes);
    for (let group = 0; group < groups; group++) {
      const [begin, end] = [group, group + 1].map((k) => Math.floor((k * b.cols) / groups));
      using basis = new RationalBasis(context, pencil, rhs.columnRange(begin, end), capacityFor(solves), dimension);
      await this.#converge(context, basis, shifts, { firstLook: group === 0 ? 0.92 * solves : solves, space, begin });
      solves = basis.count / 2;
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

  /** Grows the basis until the measured residuals pass or stall, and puts its solutions into the space. */
  async #converge(
    context: Context,
    basis: RationalBasis,
    shifts: readonly Complex[],
    { firstLook, space, begin }: { firstLook: number; space: KrylovSpace; begin: number },
  ): Promise<void> {
    const { tolerance, kept, region } = this;
    let [due, pilot, best, bestAt] = [firstLook, 0, Infinity, 0];
    const measure = async (first: number, end: number, scope: Scope): Promise<[GalerkinSolution, number][]> =>
      await basis.forColumns(first, end, async (v, j) => {
        const solution = scope.hold(
          await GalerkinSolution.on(context, this.problem, v, basis.b.columnRange(j, j + 1), region),
        );
        return [solution, worstOf(await solution.residuals(context, shifts)).judged];
      });
    // Unrefined solves do for a basis, until the residuals say otherwise.
    let settings = { tolerance: tolerance / 30, goal: Infinity };
    for (let next = 0; ; ) {
      const inverses = kept.slice(next, next + POLES_AT_ONCE);
      const fromRhs = basis.count === 0 || (this.design.coversShifts === true && basis.count < 2 * kept.length);
      const isCycleDone =
        inverses.length === 0 || (next + inverses.length === kept.length && !this.design.withRealOnes);
      next = isCycleDone ? 0 : next + inverses.length;
      await context.timed('krylov', () =>
        inverses.length === 0
          ? basis.growAtRealPoles(this.problem.realPoles, settings)
          : basis.grow(inverses, fromRhs ? { ...settings, goal: undefined } : settings, fromRhs),
      );
      const solves = basis.count / 2;
      context.progress('krylov', solves, Math.max(solves, Math.ceil(due)));
      if (this.design.coversShifts && solves < kept.length) continue;
      const isLast = basis.finished || solves >= MOST_SOLVES;
      if (solves < due && !isLast) continue;
      using scope = new Scope();
      const measured = await context.timed('residuals', () => measure(pilot, pilot + 1, scope));
      let worst = measured[0][1] * (basis.b.cols > 1 ? PILOT_MARGIN : 1);
      if (worst < best / 2) [best, bestAt] = [worst, solves];
      const idle = (solves - bestAt) * Math.min(this.design.rate, 1);
      if (idle > 3) settings = { tolerance: tolerance / 1000, goal: 1e-14 };
      const isStalled = isLast || idle > (best < 1e-6 ? 8 : 40);
      if (worst <= tolerance || isStalled) {
        const all: [GalerkinSolution, number][] = basis.b.cols === 1 ? measured : [];
        while (all.length < basis.b.cols) {
          const end = Math.min(basis.b.cols, all.length + COLUMNS_MEASURED_AT_ONCE);
          all.push(...(await context.timed('residuals', () => measure(all.length, end, scope))));
        }
        pilot = all.reduce((at, [, residual], j) => (residual > all[at][1] ? j : at), 0);
        worst = all[pilot][1];
        if (worst <= tolerance || isStalled) {
          for (const [j, [solution]] of all.entries()) await space.set(context, begin + j, solution);
          return;
        }
        [best, bestAt] = [worst * PILOT_MARGIN, solves];
      }
      due = solves + Math.min(solves / 2, Math.log(worst / tolerance) / this.design.rate);
    }
  }
}
