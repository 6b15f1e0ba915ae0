// Rational Krylov: a few factors serve again and again, and each right-hand side gets the best that its space holds.
import type { Complex } from '../native/addon';
import { Block } from '../native/block';
import type { Context } from '../native/context';
import { copyOf } from '../native/dense-kernels';
import { Lazy, Scope } from '../native/ownership';
import { type KrylovPoles, solvesNeeded } from './krylov-poles';
import { GalerkinSolution, KrylovSpace } from './krylov-space';
import type { ShiftedProblem } from './problem';
import { RationalBasis } from './rational-basis';
import { checkGap, type Region } from './region';
import { type CheckedSpace, checkedSpace, largest } from './solution-space';
import { SpaceSolver } from './space-solver';

/** Poles that are solved side by side. It is fixed, so that the bits do not depend on the threads. */
const POLES_AT_ONCE = 2;
const COLUMNS_AT_ONCE = 40;
const COLUMNS_MEASURED_AT_ONCE = 8;
export const MOST_SOLVES = 200;
/** The first column stands in for the others until it is this far within the tolerance. */
const PILOT_MARGIN = 1.5;

export class KrylovSolver extends SpaceSolver {
  readonly #factored = new Lazy<void>();

  constructor(
    problem: ShiftedProblem,
    private readonly design: KrylovPoles,
    region: Region | undefined,
    tolerance: number,
  ) {
    super(problem, 'krylov', design.poles, region, tolerance);
  }

  /** All of them: each is used many times. */
  override keepFactors(context: Context): Promise<void> {
    return this.#factored.get(async () => {
      context.requireMemory(
        this.poles.length * (await this.problem.factorBytes(context)),
        `The factors at ${this.poles.length} poles`,
      );
      await this.keep(context, this.poles.length);
    });
  }

  async solve(context: Context, b: Block, shifts: readonly Complex[]): Promise<CheckedSpace> {
    await this.keepFactors(context);
    const { pencil } = this.problem;
    using rhs = await copyOf(context, b, pencil.isComplex || b.isComplex);
    using space = new KrylovSpace(Block.like(rhs));
    let solves = Math.min(MOST_SOLVES, solvesNeeded(this.design, this.tolerance));
    const basisBytes = (2 * solves + 8) * rhs.rows * rhs.parts * 8;
    // What is kept of a basis is most of it, and measuring one takes five more.
    const fixed = (0.7 * b.cols + 5 * context.threads + Math.min(b.cols, COLUMNS_MEASURED_AT_ONCE)) * basisBytes;
    context.requireMemory(fixed + basisBytes, 'The Krylov spaces of these right-hand sides', this.keptBytes);
    const most = Math.max(
      1,
      Math.min(COLUMNS_AT_ONCE, Math.floor((context.memoryLeft(this.keptBytes) - fixed) / basisBytes / 1.5)),
    );
    const groups = Math.ceil(b.cols / most);
    for (let group = 0; group < groups; group++) {
      const [begin, end] = [group, group + 1].map((k) => Math.floor((k * b.cols) / groups));
      using basis = new RationalBasis(context, pencil, rhs.columnRange(begin, end), 2 * Math.ceil(solves) + 8);
      await this.#converge(context, basis, shifts, { firstLook: group === 0 ? 0.92 * solves : solves, space, begin });
      solves = basis.count / 2;
    }
    const residuals = await context.timed('residuals', () => space.residuals(context, shifts));
    if (largest(residuals) > this.tolerance && this.region) await checkGap(context, this.problem, this.region);
    return checkedSpace(space, residuals);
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
          await GalerkinSolution.on(context, this.problem.pencil, v, basis.b.columnRange(j, j + 1), region),
        );
        return [solution, largest(await solution.residuals(context, shifts))];
      });
    // Unrefined solves do for a basis, until the residuals say otherwise.
    let settings = { tolerance: tolerance / 30, goal: Infinity };
    for (let next = 0; ; ) {
      const inverses = kept.slice(next, next + POLES_AT_ONCE);
      next = (next + inverses.length) % kept.length;
      await context.timed('krylov', () =>
        basis.grow(inverses, basis.count === 0 ? { ...settings, goal: undefined } : settings),
      );
      const solves = basis.count / 2;
      context.progress('krylov', solves, Math.max(solves, Math.ceil(due)));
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
