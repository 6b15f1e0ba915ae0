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
}

/** Round limits. A preconditioned solve ends within the first cycle, and orthogonalisation dominates the longest. */
const MOST_ITERATIONS = 20_000;
const FIRST_CYCLE = 60;
const LONGEST_CYCLE = 500;

/** Adds to x the best combination from a Krylov space of the residual r. Returns the steps, and the norms left. */
async function cycle(
  context: Context,
  { apply, precondition }: IterativeSystem,
  { x, r, norms, goals }: { x: Block; r: Block; norms: Float64Array; goals: Float64Array },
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

/** x ≈ A⁻¹b. Stops at the tolerance or when it stalls, and returns the largest relative residual. */
export async function gmres(
  context: Context,
  system: IterativeSystem,
  x: Block,
  b: Block,
  { tolerance, steps }: GmresSettings,
): Promise<{ iterations: number; residual: number }> {
  using r = Block.like(x);
  await assign(context, r, b);
  await fillZero(context, x);
  const sizes = await columnNorms(context, r);
  const goals = sizes.map((size) => tolerance * size);
  const worstOf = (norms: Float64Array): number =>
    norms.reduce((worst, norm, j) => Math.max(worst, norm / (sizes[j] || 1)), 0);
  const fitting = Math.floor(context.memoryLeft() / context.threads / Math.max(x.bytes, 1)) - 3;
  const longest = Math.max(2, Math.min(LONGEST_CYCLE, x.rows, fitting));
  let [norms, iterations, length] = [sizes, 0, Math.min(steps ?? FIRST_CYCLE, longest)];
  while (worstOf(norms) > tolerance && iterations < MOST_ITERATIONS) {
    const before = worstOf(norms);
    const done = await cycle(context, system, { x, r, norms, goals }, length);
    iterations += done.steps;
    if (steps !== undefined) return { iterations, residual: worstOf(done.norms) };
    await system.apply(r, x);
    await assign(context, r, r, -1);
    await add(context, r, b);
    norms = await columnNorms(context, r);
    const progress = worstOf(norms) / before;
    // A short cycle that does not help has met rounding; a full one wants to be longer.
    if (!(progress < (done.steps < length ? 0.5 : length === longest ? 0.95 : Infinity))) break;
    if (progress > 1e-2) length = Math.min(longest, 2 * length);
  }
  return { iterations, residual: worstOf(norms) };
}
