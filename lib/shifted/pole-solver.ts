import { complex, times } from '../approx/complex';
import { type Complex, Into, Op } from '../native/addon';
import { Block } from '../native/block';
import type { Context } from '../native/context';
import { assign, columnNorms, copyOf, product, transposed } from '../native/dense-kernels';
import { Scope, Shared } from '../native/ownership';
import type { Factorization } from '../pencil/factorization';
import type { MatrixPencil } from '../pencil/matrix-pencil';
import { onRealParts, PoleSet } from './pole-set';
import { widened } from './region';
import { coefficientRows, SolutionSpace } from './solution-space';

/** Complex n × k blocks that one pole's task has alive at once. */
const BLOCKS_IN_A_TASK = 7;
const MOST_RETRIES = 2;

export interface CheckedSpace extends Disposable {
  readonly space: SolutionSpace;
  /** At the shifts that it was checked on. */
  readonly residuals: Float64Array;
}

/** How many tasks of `taskBytes` fit beside `fixedBytes`, up to one a thread. */
export function tasksThatFit(context: Context, taskBytes: number, fixedBytes: number, held = 0): number {
  context.requireMemory(fixedBytes + taskBytes, 'One factor with the work space of these right-hand sides', held);
  return Math.max(1, Math.min(context.threads, Math.floor((context.memoryLeft(held) - fixedBytes) / taskBytes)));
}

export const largest = (values: Float64Array): number => values.reduce((a, b) => Math.max(a, b), 0);

/** The pole expansion of one pencil on one region, with whichever of its factors are kept. */
export class PoleSolver extends Shared {
  readonly #kept: Factorization[] = [];

  constructor(
    readonly pencil: MatrixPencil,
    readonly poles: PoleSet,
    readonly tolerance: number,
  ) {
    super();
    this.parts.hold(pencil.retain());
  }

  get keptBytes(): number {
    return this.#kept.reduce((sum, factor) => sum + factor.facts.bytes, 0);
  }

  /** Factors as many poles as fit, leaving a fifth of the memory for solves and room to factor the rest in turn. */
  async keepFactors(context: Context): Promise<void> {
    const { upper } = this.poles;
    const bytes = await this.pencil.factorBytes(context, true);
    context.requireMemory(bytes, 'One factor');
    const fitting = Math.floor((0.8 * context.memoryLeft()) / bytes);
    const count = fitting >= upper.length ? upper.length : Math.max(0, fitting - context.threads);
    const keep = async (pole: Complex, k: number): Promise<void> => {
      this.#kept[k] = this.parts.hold(await this.pencil.factor(context, pole));
    };
    await context.timed('poles', () => context.map(upper.slice(0, count), keep, { phase: 'poles' }));
  }

  /**
   * Solves for b, and measures the residual at `shifts`. If it misses the tolerance, as when b is mostly occupied or S
   * is ill-conditioned, tries again with as many more poles as the shortfall asks for. Returns the best attempt.
   */
  async solve(context: Context, b: Block, shifts: readonly Complex[]): Promise<CheckedSpace> {
    let { poles } = this;
    let best: CheckedSpace | undefined;
    using scope = new Scope();
    for (let attempt = 0; ; attempt++) {
      const space = scope.hold(await this.#expand(context, b, poles, attempt > 0));
      const residuals = await context.timed('residuals', async () => {
        await space.measure(context, this.pencil);
        return await space.residuals(context, shifts);
      });
      const worst = largest(residuals);
      const stalled = best !== undefined && !(worst < largest(best.residuals) / 4) && poles.accuracy <= 1e-15;
      if (best === undefined || worst < largest(best.residuals)) {
        best = { space, residuals, [Symbol.dispose]: (): void => space[Symbol.dispose]() };
      }
      if (worst <= this.tolerance || stalled || attempt === MOST_RETRIES) {
        best.space.retain();
        return best;
      }
      const accuracy = Math.max(1e-16, (poles.accuracy * this.tolerance) / (10 * worst) || 0);
      poles = new PoleSet(await widened(context, this.pencil, poles.region), poles.method, accuracy);
    }
  }

  async #expand(context: Context, b: Block, poles: PoleSet, isRetry: boolean): Promise<SolutionSpace> {
    const { pencil } = this;
    const isComplex = pencil.isComplex || b.isComplex;
    const projecting = poles.region.gap !== undefined;
    const count = 2 * poles.upper.length;
    const vectorBytes = b.rows * b.cols * (isComplex ? 16 : 8);
    const allKept = !isRetry && this.#kept.length === poles.upper.length;
    const taskBytes = (allKept ? 0 : await pencil.factorBytes(context, true)) + BLOCKS_IN_A_TASK * 16 * b.rows * b.cols;
    const width = tasksThatFit(context, taskBytes, (projecting ? 3 : 1) * count * vectorBytes, this.keptBytes);

    using scope = new Scope();
    const solves = scope.hold(Block.create((projecting ? 2 : 1) * count, b.rows * b.cols, isComplex));
    const solveAtPole = async (pole: Complex, k: number): Promise<void> => {
      using factor = (isRetry ? undefined : this.#kept[k]?.retain()) ?? (await pencil.factor(context, pole));
      const rowsFrom = (first: number): Block[] =>
        [first, first + count / 2].map((row) => solves.row(row).reshape(b.cols, b.rows));
      const targets = projecting ? [rowsFrom(k), rowsFrom(count + k)] : [rowsFrom(k)];
      await solvePair(context, pencil, factor, b, targets, isRetry ? 0 : undefined);
    };
    await context.timed('poles', () => context.map(poles.upper, solveAtPole, { width, phase: 'poles' }));

    const fold = (coefficients: Complex[]): Complex[] => (isComplex ? coefficients : onRealParts(coefficients));
    const common = { rhsNorms: await columnNorms(context, b), weights: (z: Complex) => fold(poles.weights(z)) };
    if (!projecting) {
      const projected = await copyOf(context, b);
      scope.move();
      return new SolutionSpace({ ...common, basis: solves, projected });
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
      return new SolutionSpace({ ...common, basis: await product(context, mixing, solves), projected, idempotence });
    });
  }
}

/**
 * Stores h = (H − ξS)⁻¹b in targets[0] and, if there is a targets[1], (H − ξS)⁻¹Sh in it. Each is a pair: the solves at
 * ξ and at conj ξ or, for a real problem, where those are conjugates, the real and imaginary parts of the first.
 */
async function solvePair(
  context: Context,
  pencil: MatrixPencil,
  factor: Factorization,
  b: Block,
  targets: readonly (readonly Block[])[],
  goal: number | undefined,
): Promise<void> {
  const isComplex = targets[0][0].isComplex;
  const ops = isComplex ? [Op.None, pencil.conjugateShiftOp] : [Op.None];
  using x = Block.create(b.rows, b.cols, true);
  using image = Block.like(x);
  for (const [side, op] of ops.entries()) {
    for (const [power, pair] of targets.entries()) {
      if (power > 0) await pencil.s.apply(context, image, x);
      await factor.solve(context, x, power > 0 ? image : b, { op, goal });
      await assign(context, pair[side], transposed(x));
      if (!isComplex) await assign(context, pair[1], transposed(x), complex(0, -1));
    }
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

export function missedTolerance(residual: number, tolerance: number, unoccupiedShare = 1): string {
  const cause =
    unoccupiedShare < 1e-3
      ? `A right-hand side is almost wholly occupied (‖Qb‖/‖b‖ = ${unoccupiedShare.toExponential(1)})`
      : 'A shift is close to an eigenvalue, or the pencil is ill-conditioned';
  return (
    `The residual stays at ${residual.toExponential(1)}, above the tolerance ${tolerance}. ` +
    `${cause}, so rounding limits the accuracy. Raise the tolerance.`
  );
}
