import { complex, times } from '../../approx/complex';
import { ConvergenceWatch } from '../../krylov/convergence';
import { type Complex, Into } from '../../native/addon';
import { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { assign, copyOf, product, transposed } from '../../native/kernels/dense';
import { Scope } from '../../native/ownership';
import type { TaskResult } from '../../pencil/remote';
import { type ShiftedProblem, tasksThatFit } from '../core/problem';
import { widened } from '../core/region';
import { type Residual, worstOf } from '../core/residual-norms';
import { SINGULAR_OVERLAP } from '../core/shortfall';
import { type CheckedSpace, checkedSpace } from '../core/solution-space';
import { SpaceSolver } from '../core/space-solver';
import { onRealParts, PoleSet } from './pole-set';
import { coefficientRows, PoleSpace } from './pole-space';
import { type PoleTask, solveAtPole } from './pole-task';

/** Complex n × k blocks that one pole's task has alive at once. */
const BLOCKS_IN_A_TASK = 7;
const MOST_RETRIES = 2;

/** Of the expansion's own accuracy, for solves that iterate: their weights add up to a few. */
const INNER_SHARE = 0.5;

/** The pole expansion of one pencil on one region. */
export class PoleSolver extends SpaceSolver {
  constructor(
    problem: ShiftedProblem,
    private readonly first: PoleSet,
    tolerance: number,
  ) {
    super(problem, first.method, first.upper, first.region, tolerance);
  }

  /**
   * If the residual misses the tolerance, as when b is mostly occupied or S is ill-conditioned, tries again with as
   * many more poles as the shortfall asks for. Returns the best attempt.
   */
  async solve(context: Context, b: Block, shifts: readonly Complex[]): Promise<CheckedSpace> {
    const watch = new ConvergenceWatch(4);
    const shortfall = this.problem.pencil.overlapError > 0 ? SINGULAR_OVERLAP : undefined;
    let poles = this.first;
    let best: { space: PoleSpace; residuals: Residual[]; worst: number } | undefined;
    using scope = new Scope();
    for (let attempt = 0; ; attempt++) {
      const space = scope.hold(await this.#expand(context, b, poles, attempt > 0));
      const residuals = await context.timed('residuals', async () => {
        await space.measure(context, this.problem);
        return await space.residuals(context, shifts);
      });
      const worst = worstOf(residuals).judged;
      watch.record(worst);
      if (best === undefined || worst < best.worst) best = { space, residuals, worst };
      const isStalled = watch.isStalled(1) && poles.accuracy <= 1e-15;
      if (worst <= this.tolerance || isStalled || attempt === MOST_RETRIES)
        return checkedSpace(best.space, best.residuals, shortfall);
      const accuracy = Math.max(1e-16, (poles.accuracy * this.tolerance) / (10 * worst) || 0);
      poles = new PoleSet(await widened(context, this.problem, poles.region), poles.method, accuracy);
    }
  }

  async #expand(context: Context, b: Block, poles: PoleSet, isRetry: boolean): Promise<PoleSpace> {
    const { problem } = this;
    const { pencil } = problem;
    const isComplex = pencil.isComplex || b.isComplex;
    const projecting = poles.region.projects;
    const count = 2 * poles.upper.length;
    const vectorBytes = b.rows * b.cols * (isComplex ? 16 : 8);
    const allKept = !isRetry && this.kept.length === poles.upper.length;
    const taskBytes =
      (allKept || problem.cluster ? 0 : await problem.factorBytes(context)) + BLOCKS_IN_A_TASK * 16 * b.rows * b.cols;
    const width = tasksThatFit(context, taskBytes, (projecting ? 3 : 1) * count * vectorBytes, this.keptBytes);

    using scope = new Scope();
    const solves = scope.hold(Block.create((projecting ? 2 : 1) * count, b.rows * b.cols, isComplex));
    const tasks = poles.upper.map((pole) => ({
      pole,
      projecting,
      tolerance: INNER_SHARE * poles.accuracy,
      goal: isRetry ? 0 : undefined,
    }));
    const rowsOf = (k: number): Block[] =>
      (projecting ? [0, 1, 2, 3] : [0, 1]).map((part) => solves.row(k + (part * count) / 2));
    const solveHere = async (task: PoleTask, k: number): Promise<void> => {
      using own = isRetry || k >= this.kept.length ? await problem.inverseAt(context, task.pole) : undefined;
      await solveAtPole(context, pencil, own ?? this.kept[k], b, rowsOf(k), task);
    };
    const receive = async ({ blocks }: TaskResult, k: number): Promise<void> => {
      for (const [part, row] of rowsOf(k).entries()) await assign(context, row, blocks[part]);
    };
    const { cluster, factored } = problem;
    await context.timed<unknown>('poles', () =>
      cluster && factored
        ? cluster.run(
            context,
            { kind: 'pole-solve', matrices: factored.matrices, block: b, tasks, phase: 'poles' },
            receive,
          )
        : context.map(tasks, solveHere, { width, phase: 'poles' }),
    );

    const fold = (coefficients: Complex[]): Complex[] => (isComplex ? coefficients : onRealParts(coefficients));
    const common = {
      rhsNorms: await problem.norms.ofColumns(context, b),
      weights: (z: Complex) => fold(poles.weights(z)),
    };
    if (!projecting) {
      const projected = await copyOf(context, b);
      scope.move();
      return new PoleSpace({ ...common, basis: solves, projected });
    }
    const idempotence = { onRhs: poles.stepAtInfinity - 1, onBasis: fold(poles.stepResidues) };
    return await context.timed('project', async () => {
      using mixing = coefficientRows(mixingRows(poles, isComplex), isComplex);
      using residues = coefficientRows([idempotence.onBasis], isComplex);
      using sum = await product(context, residues, solves.rowRange(0, count));
      using sumByRows = await copyOf(context, transposed(sum.reshape(b.cols, b.rows)));
      const projected = Block.like(sumByRows);
      await assign(context, projected, b, poles.stepAtInfinity);
      await pencil.s.apply(context, projected, sumByRows, 1, Into.Add);
      return new PoleSpace({ ...common, basis: await product(context, mixing, solves), projected, idempotence });
    });
  }
}

/** The solves with Qb in terms of the stored ones. For a real problem, only the real parts of these rows count. */
function mixingRows(poles: PoleSet, isComplex: boolean): Complex[][] {
  const rows = Array.from({ length: (isComplex ? 2 : 1) * poles.upper.length }, (_, k) => {
    const { onFirst, onSecond } = poles.projectedSolve(k);
    return isComplex ? [...onFirst, ...onSecond] : [...onRealParts(onFirst), ...onRealParts(onSecond)];
  });
  return isComplex ? rows : [...rows, ...rows.map((row) => row.map((c) => times(c, complex(0, -1))))];
}
