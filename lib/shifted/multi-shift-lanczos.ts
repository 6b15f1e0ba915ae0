// Section 2 of Damle, Lin and Ying, in the MINRES form of remark 1: one Krylov space of S⁻¹H serves every shift.

import { flatten, modulus } from '../approx/complex';
import { ColumnLanczos, normOf, type Tridiagonal } from '../krylov/column-lanczos';
import { ConvergenceWatch } from '../krylov/convergence';
import { HessenbergLeastSquares } from '../krylov/givens';
import { addSteps, ShiftedMinres } from '../krylov/shifted-minres';
import type { Complex } from '../native/addon';
import { Block } from '../native/block';
import type { Context } from '../native/context';
import { addProduct, assign, copyOf, transposed, zeros } from '../native/kernels/dense';
import { Scope } from '../native/ownership';
import type { OverlapInverse } from '../pencil/operator-pencil';
import type { ShiftedProblem } from './core/problem';
import { krylovShortfall } from './core/shortfall';
import { type IndexedShift, relativeResidual, type ShiftedTask } from './direct';

/** Lanczos vectors that are stored together, and combined in one product. */
const PAGE = 32;
const CHUNK_BYTES = 400e6;
const MOST_ATTEMPTS = 4;
/** Fewer steps cost too little to be worth a forecast, and give a better partial result. */
const FEWEST_FOR_FORECAST = 1000;
/** On pinned chains the residual stops within a factor of 30 of u · spread. This far above the tolerance, there is no hope. */
const HOPELESS = 1e4;
/** A basis this small is kept in any case: combining it once takes a third of the short recurrence's arithmetic. */
const SMALL_BASIS_BYTES = 32e6;
/** The short recurrence cannot go back, so it takes a shift this far below the tolerance in case the norms differ. */
const OVERSHOOT = 1e-4;

/** The least-squares problem for T − z, up to the first step that meets the relative tolerance. */
function leastSquares(t: Tridiagonal, z: Complex, tolerance: number): HessenbergLeastSquares {
  return addSteps(new HessenbergLeastSquares(t.betas[0]), t, z, tolerance);
}

/**
 * ‖T‖‖y‖ / ‖b‖, for the solution y at z: rounding leaves a residual of about u times this. Eigenvalues beyond the
 * `heaviest` row come from a nearly singular S, which also damps their share of the residual.
 */
function spreadAt(t: Tridiagonal, z: Complex, heaviest: number): number {
  const length = leastSquares(t, z, 0)
    .solution()
    .reduce((size, entry) => Math.hypot(size, modulus(entry)), 0);
  return (Math.min(normOf(t), heaviest) * length) / t.betas[0] || 0;
}

/**
 * The Lanczos process, with its vectors for as long as they fit in `bytes`. Then they pass into the short recurrence of
 * the `wanted` shifts. If there is no room for that either, the process is run again to combine them.
 */
class Recurrence implements Disposable {
  readonly lanczos: ColumnLanczos;
  #short: ShiftedMinres | undefined;
  /** Row j of a page is vector j of every column, one after another. */
  readonly #pages: Block[] = [];
  readonly #scope = new Scope();

  constructor(
    private readonly context: Context,
    private readonly problem: ShiftedProblem,
    private readonly overlap: OverlapInverse,
    private readonly b: Block,
    private readonly bytes: number,
    private readonly wanted?: { readonly shifts: readonly Complex[]; readonly tolerance: number },
  ) {
    const { pencil, deflation } = problem;
    const applyH = async (y: Block, x: Block): Promise<void> => {
      await pencil.applyH(context, y, x);
      await deflation?.projectRhs(context, y);
    };
    this.lanczos = this.#scope.hold(
      new ColumnLanczos(context, b, applyH, pencil.hasOverlap ? overlap.solve : undefined),
    );
  }

  async advance(steps: number): Promise<void> {
    const { lanczos, context } = this;
    while (lanczos.steps < steps && !lanczos.finished) {
      if (this.#unabsorbed === PAGE * this.#pages.length) await this.#makeRoom();
      const page = this.#pages[Math.floor(this.#unabsorbed / PAGE)];
      if (page) await this.#record(page);
      await lanczos.step();
      context.progress('lanczos', lanczos.steps, steps);
    }
  }

  get isStored(): boolean {
    return this.#short === undefined && this.lanczos.steps <= PAGE * this.#pages.length;
  }

  /** The short recurrence with every vector so far, if it has taken over. */
  async short(): Promise<ShiftedMinres | undefined> {
    for (const page of this.#pages) {
      if (this.#unabsorbed > 0) await this.#short?.absorb(page.rowRange(0, Math.min(PAGE, this.#unabsorbed)));
    }
    return this.#short;
  }

  /** Visits the first `steps` vectors, a page at a time. */
  async forPages(steps: number, visit: (page: Block, first: number) => Promise<unknown>): Promise<void> {
    const { context, b } = this;
    const isStored = this.#short === undefined && steps <= PAGE * this.#pages.length;
    using again = isStored ? undefined : new Recurrence(context, this.problem, this.overlap, b, 0);
    using spare = again && Block.create(PAGE, b.rows * b.cols, b.isComplex);
    await again?.lanczos.start(b);
    for (let first = 0; first < steps; first += PAGE) {
      const count = Math.min(PAGE, steps - first);
      for (let k = 0; again && spare && k < count; k++) {
        await again.#record(spare);
        await again.lanczos.step();
      }
      await visit((spare ?? this.#pages[first / PAGE]).rowRange(0, count), first);
    }
  }

  [Symbol.dispose](): void {
    for (const part of [this.#scope, ...this.#pages]) part[Symbol.dispose]();
  }

  get #unabsorbed(): number {
    return this.lanczos.steps - (this.#short?.steps ?? 0);
  }

  async #makeRoom(): Promise<void> {
    const { b, wanted } = this;
    const pages = this.#pages;
    const fits = (pages.length + 1) * PAGE * b.bytes <= this.bytes;
    if (this.#short === undefined && (fits || (wanted && pages.length === 0))) {
      pages.push(Block.create(PAGE, b.rows * b.cols, b.isComplex));
    } else if (wanted) {
      this.#short ??= this.#scope.hold(
        new ShiftedMinres(this.context, b.rows, this.lanczos.matrices, wanted.shifts, wanted.tolerance),
      );
      await this.short();
      for (const page of pages.splice(1)) page[Symbol.dispose]();
    }
  }

  #record(page: Block): Promise<void> {
    const { lanczos, b } = this;
    return assign(this.context, page.row(this.#unabsorbed % PAGE).reshape(b.cols, b.rows), transposed(lanczos.vector));
  }
}

/** Row s of the result is the solution at shift s, its columns one after another. */
async function combine(
  context: Context,
  recurrence: Recurrence,
  n: number,
  shifts: readonly IndexedShift[],
  tolerance: number,
): Promise<Block> {
  const { matrices } = recurrence.lanczos;
  using scope = new Scope();
  const weights = await context.map(matrices, async (t) => {
    await context.yieldTurn();
    const rows = shifts.map(({ z }) => flatten(leastSquares(t, z, tolerance).solution()));
    const block = scope.hold(await zeros(context, rows.length, Math.max(...rows.map((row) => row.length / 2)), true));
    for (const [s, row] of rows.entries())
      block
        .row(s)
        .columnRange(0, row.length / 2)
        .write(row);
    return block;
  });
  const solutions = await zeros(context, shifts.length, n * matrices.length, true);
  await recurrence.forPages(Math.max(0, ...weights.map(({ cols }) => cols)), (page, first) =>
    context.map(weights, async (block, r) => {
      const count = Math.min(page.rows, block.cols - first);
      if (count <= 0) return;
      const [target, vectors] = [solutions, page.rowRange(0, count)].map((all) => all.columnRange(r * n, (r + 1) * n));
      await addProduct(context, target, block.columnRange(first, first + count), vectors);
    }),
  );
  return solutions;
}

export interface LanczosOutcome {
  /** The shifts that were not delivered. */
  readonly left: IndexedShift[];
  /** If any missed the tolerance: why, and what to use. */
  readonly shortfall?: string;
}

/** Every residual is measured. Shifts that miss the tolerance are delivered only with `mustDeliver`. */
export async function multiShiftLanczos(
  context: Context,
  problem: ShiftedProblem,
  { rhs, tolerance, heldBytes, sink }: ShiftedTask,
  shifts: readonly IndexedShift[],
  { mostSteps, mustDeliver }: { mostSteps: number; mustDeliver: boolean },
): Promise<LanczosOutcome> {
  const { pencil, deflation } = problem;
  using b = await copyOf(context, rhs.projected, pencil.isComplex || rhs.projected.isComplex);
  const solutionBytes = 16 * b.rows * Math.max(b.cols, 1);
  context.requireMemory((PAGE + 8) * solutionBytes, 'The Lanczos vectors of these right-hand sides', heldBytes);
  const free = context.memoryLeft(heldBytes) - (PAGE + 8) * solutionBytes;
  using overlap = await pencil.overlapInverse(context);
  // The shifts nearest the real axis are the slowest, and once they are done the others pass at a glance.
  const slowestFirst = (p: IndexedShift, q: IndexedShift): number =>
    Math.abs(p.z.im) - Math.abs(q.z.im) || q.z.re - p.z.re;
  const sorted = shifts.toSorted(slowestFirst);
  // The basis is kept until it is twice as large as the short recurrence's vectors, which do not grow with the steps.
  const shortBytes = ShiftedMinres.bytesFor(b.rows, b.cols, shifts.length);
  const wanted =
    shortBytes <= 0.6 * free ? { shifts: sorted.map(({ z }) => z), tolerance: OVERSHOOT * tolerance } : undefined;
  const basisBytes = wanted
    ? Math.min(0.9 * free - shortBytes, 0.6 * free, Math.max(SMALL_BASIS_BYTES, 2 * shortBytes))
    : 0.6 * free;
  using recurrence = new Recurrence(context, problem, overlap, b, basisBytes, wanted);
  const { lanczos } = recurrence;
  await lanczos.start(b);
  const spreadOf = ({ z }: IndexedShift): number =>
    lanczos.matrices.reduce((most, t) => Math.max(most, spreadAt(t, z, pencil.weights.most)), 0);
  let [pending, goal, limit, forecastAt] = [sorted, tolerance / 2, mostSteps, FEWEST_FOR_FORECAST];
  const watch = new ConvergenceWatch();
  for (let attempt = 1; pending.length > 0; attempt++) {
    const isOpen = ({ z }: IndexedShift): boolean =>
      lanczos.matrices.some((t) => leastSquares(t, z, goal).residual > goal * t.betas[0]);
    for (const shift of pending) {
      while (lanczos.steps < limit && !lanczos.finished && isOpen(shift)) {
        await recurrence.advance(Math.min(limit, Math.ceil(1.04 * lanczos.steps) + 4));
        if (lanczos.steps < forecastAt) continue;
        forecastAt = 2 * lanczos.steps;
        if (Number.EPSILON * spreadOf(shift) > HOPELESS * tolerance) limit = lanczos.steps;
      }
      await context.yieldTurn();
    }
    const isLast = attempt === MOST_ATTEMPTS || lanczos.steps >= limit;
    const chunkBytes = Math.min(0.3 * free, recurrence.isStored ? CHUNK_BYTES : Infinity);
    const chunk = Math.max(1, Math.floor(chunkBytes / solutionBytes));
    let missed: IndexedShift[] = [];
    let [worst, worstShift] = [0, pending[0]];
    const deliver = async (shift: IndexedShift, columns: Block, isFinal: boolean): Promise<void> => {
      using u = await copyOf(context, transposed(columns));
      if (deflation) await deflation.projectSolution(context, u).then(() => assign(context, columns, transposed(u)));
      const residual = await relativeResidual(context, problem, rhs, u, shift.z);
      if (residual.judged > worst) [worst, worstShift] = [residual.judged, shift];
      if (residual.judged <= tolerance || isFinal) await sink(shift.index, columns, residual);
      else missed.push(shift);
    };
    const short = await recurrence.short();
    if (short) {
      await context.map(pending, async (shift) => {
        using columns = Block.create(b.cols, b.rows, true);
        await short.copySolution(sorted.indexOf(shift), columns);
        await deliver(shift, columns, false);
      });
      // Rounding grows with the square of the condition in a short recurrence. Where more steps have not helped, or
      // none are left, the vectors are made again and combined.
      pending = [];
      if (attempt > 1 || isLast) [pending, missed, worst] = [missed, [], 0];
    }
    for (let first = 0; first < pending.length; first += chunk) {
      const some = pending.slice(first, first + chunk);
      using solutions = await combine(context, recurrence, b.rows, some, goal);
      await context.map(some, (shift, s) =>
        deliver(shift, solutions.row(s).reshape(b.cols, b.rows), isLast && mustDeliver),
      );
    }
    watch.record(worst);
    if (isLast && worst > tolerance) {
      const spread = spreadOf(worstShift);
      const alternative = problem.hasFastSolves
        ? "'direct' or 'auto'"
        : "'direct', with a preconditioner or with matrices that can be factored";
      const isStalled = lanczos.steps < limit && watch.isStalled(1);
      const end = { residual: worst, tolerance, shifts: [worstShift.z], spread, isStalled, alternative };
      return { left: missed, shortfall: krylovShortfall(pencil, { ...end, effort: `${lanczos.steps} Lanczos steps` }) };
    }
    // The recurrence minimises the norm under S⁻¹, which may be the smaller.
    [pending, goal] = [missed.sort(slowestFirst), Math.max(1e-17, (goal * tolerance) / worst / 3)];
  }
  return { left: [] };
}
