// Section 2 of Damle, Lin and Ying, in the MINRES form of remark 1: one Krylov space of S⁻¹H serves every shift.
import { complex, flatten, modulus } from '../approx/complex';
import { ColumnLanczos, normOf, type Tridiagonal } from '../krylov/column-lanczos';
import { HessenbergLeastSquares } from '../krylov/givens';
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

/** The least-squares problem for T − z, up to the first step that meets the relative tolerance. */
function leastSquares({ alphas, betas }: Tridiagonal, z: Complex, tolerance: number): HessenbergLeastSquares {
  const problem = new HessenbergLeastSquares(betas[0]);
  for (let j = 0; j < alphas.length && problem.residual > tolerance * betas[0]; j++) {
    const diagonal = complex(alphas[j] - z.re, -z.im);
    problem.addColumn(j > 0 ? [complex(betas[j]), diagonal] : [diagonal], betas[j + 1]);
  }
  return problem;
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

/** The recurrence, with as many of its vectors as fit. If not all do, it is run again to combine them. */
class Recurrence implements Disposable {
  readonly lanczos: ColumnLanczos;
  /** Row j of a page is vector j of every column, one after another. */
  readonly #pages: Block[] = [];
  readonly #scope = new Scope();

  constructor(
    private readonly context: Context,
    private readonly problem: ShiftedProblem,
    private readonly overlap: OverlapInverse,
    private readonly b: Block,
    /** For the pages. */
    private readonly bytes: number,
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
    const { lanczos, b, context } = this;
    while (lanczos.steps < steps && !lanczos.finished) {
      const page = Math.floor(lanczos.steps / PAGE);
      if (page === this.#pages.length && (page + 1) * PAGE * b.bytes <= this.bytes) {
        this.#pages.push(this.#scope.hold(Block.create(PAGE, b.rows * b.cols, b.isComplex)));
      }
      if (page < this.#pages.length) await this.#record(this.#pages[page]);
      await lanczos.step();
      context.progress('lanczos', lanczos.steps, steps);
    }
  }

  /** Visits the first `steps` vectors, a page at a time. */
  async forPages(steps: number, visit: (page: Block, first: number) => Promise<unknown>): Promise<void> {
    const { context, b } = this;
    const isStored = steps <= PAGE * this.#pages.length;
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
    this.#scope[Symbol.dispose]();
  }

  #record(page: Block): Promise<void> {
    const { lanczos, b } = this;
    return assign(this.context, page.row(lanczos.steps % PAGE).reshape(b.cols, b.rows), transposed(lanczos.vector));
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
  using recurrence = new Recurrence(context, problem, overlap, b, 0.6 * free);
  const { lanczos } = recurrence;
  await lanczos.start(b);
  const spreadOf = ({ z }: IndexedShift): number =>
    lanczos.matrices.reduce((most, t) => Math.max(most, spreadAt(t, z, pencil.weights.most)), 0);
  let [pending, goal, limit, forecastAt] = [[...shifts], tolerance / 2, mostSteps, FEWEST_FOR_FORECAST];
  for (let attempt = 1; pending.length > 0; attempt++) {
    const isOpen = ({ z }: IndexedShift): boolean =>
      lanczos.matrices.some((t) => leastSquares(t, z, goal).residual > goal * t.betas[0]);
    // The shifts nearest the real axis are the slowest, and once they are done the others pass at a glance.
    pending.sort((p, q) => Math.abs(p.z.im) - Math.abs(q.z.im) || q.z.re - p.z.re);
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
    const isStored = lanczos.steps * b.bytes <= 0.6 * free;
    const chunk = Math.max(1, Math.floor(Math.min(0.3 * free, isStored ? CHUNK_BYTES : Infinity) / solutionBytes));
    const missed: IndexedShift[] = [];
    let [worst, worstShift] = [0, pending[0]];
    for (let first = 0; first < pending.length; first += chunk) {
      const some = pending.slice(first, first + chunk);
      using solutions = await combine(context, recurrence, b.rows, some, goal);
      await context.map(some, async (shift, s) => {
        const columns = solutions.row(s).reshape(b.cols, b.rows);
        using u = await copyOf(context, transposed(columns));
        if (deflation) await deflation.projectSolution(context, u).then(() => assign(context, columns, transposed(u)));
        const residual = await relativeResidual(context, problem, rhs, u, shift.z);
        if (residual.judged > worst) [worst, worstShift] = [residual.judged, shift];
        if (residual.judged <= tolerance || (isLast && mustDeliver)) await sink(shift.index, columns, residual);
        else missed.push(shift);
      });
    }
    if (isLast && worst > tolerance) {
      const spread = spreadOf(worstShift);
      const alternative = problem.hasFastSolves
        ? "'direct' or 'auto'"
        : "'direct', with a preconditioner or with matrices that can be factored";
      const end = { residual: worst, tolerance, shifts: [worstShift.z], spread, alternative };
      return { left: missed, shortfall: krylovShortfall(pencil, { ...end, effort: `${lanczos.steps} Lanczos steps` }) };
    }
    // The recurrence minimises the norm under S⁻¹, which may be the smaller.
    [pending, goal] = [missed, Math.max(1e-17, (goal * tolerance) / worst / 3)];
  }
  return { left: [] };
}
