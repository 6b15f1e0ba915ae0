// Saad and Schultz's restarted GMRES, preconditioned from the right. Each column has a Krylov space of its own.
import { complex } from '../approx/complex';
import { Block } from '../native/block';
import type { Context } from '../native/context';
import { add, assign, columnNorms, fillZero, scaleColumns } from '../native/kernels/dense';
import { Stack, stackCombine } from '../native/kernels/stack';
import type { LinearMap } from './basis';
import { HessenbergLeastSquares } from './givens';
import { orthonormalizeColumns, reciprocalOrZero } from './gram-schmidt';

export interface IterativeSystem {
  readonly apply: LinearMap;
  readonly precondition?: LinearMap;
}

export interface GmresSettings {
  /** On each column's residual, relative to its right-hand side. */
  readonly tolerance: number;
  /** One cycle of at most this many steps, whose residual is then only estimated. */
  readonly steps?: number;
  /** Whether to go on from x as it is. */
  readonly resumes?: boolean;
}

export interface IterationOutcome {
  readonly iterations: number;
  /** The largest relative one. */
  readonly residual: number;
}

/** Round limits. A preconditioned solve ends within the first cycle, and orthogonalisation dominates the longest. */
export const MOST_ITERATIONS = 20_000;
const FIRST_CYCLE = 60;
const LONGEST_CYCLE = 500;

/** An approximate solution x, with its true residual r. */
export class Iterate implements Disposable {
  readonly r: Block;
  /** For each column: the norm of r, and the norm that would do. */
  norms: Float64Array = new Float64Array();
  goals = this.norms;
  #sizes = this.norms;

  constructor(
    private readonly context: Context,
    private readonly system: IterativeSystem,
    readonly x: Block,
    private readonly b: Block,
  ) {
    this.r = Block.like(x);
  }

  async start(tolerance: number, resumes = false): Promise<void> {
    await assign(this.context, this.r, this.b);
    this.norms = this.#sizes = await columnNorms(this.context, this.r);
    this.goals = this.#sizes.map((size) => tolerance * size);
    await (resumes ? this.measure() : fillZero(this.context, this.x));
  }

  async measure(): Promise<void> {
    const { context, r } = this;
    await this.system.apply(r, this.x);
    await assign(context, r, r, -1);
    await add(context, r, this.b);
    this.norms = await columnNorms(context, r);
  }

  worst(norms = this.norms): number {
    return norms.reduce((worst, norm, j) => Math.max(worst, norm / (this.#sizes[j] || 1)), 0);
  }

  [Symbol.dispose](): void {
    this.r[Symbol.dispose]();
  }
}

/** The longest cycle that fits, if every thread runs one. */
const fittingCycle = (context: Context, x: Block): number =>
  Math.floor(context.memoryLeft() / context.threads / Math.max(x.bytes, 1)) - 3;

export const basisFits = (context: Context, x: Block): boolean =>
  fittingCycle(context, x) >= Math.min(FIRST_CYCLE, x.rows);

/** Adds to x the best combination from a Krylov space of the residual r. Returns the steps, and the norms left. */
async function cycle(
  context: Context,
  { apply, precondition }: IterativeSystem,
  { x, r, norms, goals }: Iterate,
  length: number,
): Promise<{ steps: number; norms: Float64Array }> {
  using stack = new Stack(r.rows, r.cols, r.isComplex, length + 1);
  using work = Block.like(r);
  await scaleColumns(context, stack.at(0), r, norms.map(reciprocalOrZero));
  const problems = Array.from(norms, (norm) => new HessenbergLeastSquares(norm));
  const isOpen = (j: number): boolean => problems[j].residual > goals[j];
  let steps = 0;
  while (steps < length && problems.some((_, j) => isOpen(j))) {
    await precondition?.(work, stack.at(steps));
    await apply(stack.at(steps + 1), precondition ? work : stack.at(steps));
    steps++;
    const { components, lengths } = await orthonormalizeColumns(context, stack.at(steps), stack.range(0, steps));
    for (const [j, problem] of problems.entries()) {
      const column = components.map((row) => row[j]);
      if (isOpen(j)) problem.addColumn(column, lengths[j]);
    }
  }
  const solutions = problems.map((problem) => problem.solution());
  const weights = Array.from({ length: steps }, (_, p) => solutions.map((y) => y[p] ?? complex(0)));
  await stackCombine(context, r, stack.range(0, steps), weights);
  await precondition?.(work, r);
  await add(context, x, precondition ? work : r);
  return { steps, norms: Float64Array.from(problems, ({ residual }) => residual) };
}

/** x ≈ A⁻¹b. Stops at the tolerance or when it stalls. */
export async function gmres(
  context: Context,
  system: IterativeSystem,
  x: Block,
  b: Block,
  { tolerance, steps, resumes }: GmresSettings,
): Promise<IterationOutcome> {
  using iterate = new Iterate(context, system, x, b);
  await iterate.start(tolerance, resumes);
  const longest = Math.max(2, Math.min(LONGEST_CYCLE, x.rows, fittingCycle(context, x)));
  let [iterations, length] = [0, Math.min(steps ?? FIRST_CYCLE, longest)];
  while (iterate.worst() > tolerance && iterations < MOST_ITERATIONS) {
    const before = iterate.worst();
    const done = await cycle(context, system, iterate, length);
    iterations += done.steps;
    if (steps !== undefined) return { iterations, residual: iterate.worst(done.norms) };
    await iterate.measure();
    const progress = iterate.worst() / before;
    // A short cycle that does not help has met rounding; a full one wants to be longer.
    if (!(progress < (done.steps < length ? 0.5 : length === longest ? 0.95 : Infinity))) break;
    if (progress > 1e-2) length = Math.min(longest, 2 * length);
  }
  return { iterations, residual: iterate.worst() };
}
