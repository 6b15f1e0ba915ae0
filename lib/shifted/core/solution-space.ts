import type { Complex } from '../../native/addon';
import { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { filled } from '../../native/kernels/dense';
import { Shared } from '../../native/ownership';
import type { Residual } from './residual-norms';

/** Below this share of b, Qb is rounding: b is wholly occupied, and residuals are taken relative to b. */
const VANISHING = 1e-13;

export const largest = (values: Iterable<number>): number => {
  let most = 0;
  for (const value of values) most = Math.max(most, value);
  return most;
};

/** What the residuals of a right-hand side are divided by. */
export function residualScale(projectedNorm: number, rhsNorm: number): number {
  return (projectedNorm > VANISHING * rhsNorm ? projectedNorm : rhsNorm) || 1;
}

/** Right-hand sides without their occupied part. */
export interface ProjectedRhs {
  /** Qb, n × k. */
  readonly projected: Block;
  /** What each residual is divided by: [norm][column]. */
  readonly scales: readonly Float64Array[];
  /** The largest relative error of Qb, in each norm. */
  readonly projectionError: readonly number[];
  /** The least ‖Qb‖ / ‖b‖. */
  readonly unoccupiedShare: number;
}

/** The solutions for every shift in a region, as combinations of a few vectors for each right-hand side. */
export abstract class SolutionSpace extends Shared implements ProjectedRhs {
  readonly scales: Float64Array[];
  unoccupiedShare = 1;
  protected readonly projectionErrors: Float64Array[];

  /** Takes over the block. */
  constructor(
    readonly projected: Block,
    normCount: number,
  ) {
    super();
    this.parts.hold(projected);
    this.scales = Array.from({ length: normCount }, () => new Float64Array(projected.cols));
    this.projectionErrors = this.scales.map((row) => row.slice());
  }

  abstract get bytes(): number;

  /** For each shift, the largest over the right-hand sides of ‖Qb − (H − zS)u‖ / ‖Qb‖, plus the error of Qb itself. */
  abstract residuals(context: Context, shifts: readonly Complex[]): Promise<Residual[]>;

  /** Row s of the complex `target` becomes the solution for right-hand side r at shift s. */
  abstract evaluateOne(context: Context, r: number, shifts: readonly Complex[], target: Block): Promise<void>;

  get projectionError(): number[] {
    return this.projectionErrors.map((errors, norm) => largest(errors.map((error, r) => error / this.scales[norm][r])));
  }

  /** Row s of the result is the solution at shift s, its columns one after another. */
  evaluate(context: Context, shifts: readonly Complex[]): Promise<Block> {
    const { rows, cols } = this.projected;
    return filled(Block.create(shifts.length, rows * cols, true), (solutions) =>
      context.map([...this.scales[0].keys()], (r) =>
        this.evaluateOne(context, r, shifts, solutions.columnRange(r * rows, (r + 1) * rows)),
      ),
    );
  }

  /** One of the rows from `evaluate`, as a block whose row j is column j. */
  columnsOf(solutions: Block, index: number): Block {
    return solutions.row(index).reshape(this.projected.cols, this.projected.rows);
  }

  protected setScale(norm: number, r: number, projectedNorm: number, rhsNorm: number): void {
    this.scales[norm][r] = residualScale(projectedNorm, rhsNorm);
    if (rhsNorm > 0) this.unoccupiedShare = Math.min(this.unoccupiedShare, projectedNorm / rhsNorm);
  }
}

export interface CheckedSpace extends Disposable {
  readonly space: SolutionSpace;
  /** At the shifts that it was checked on. */
  readonly residuals: readonly Residual[];
  /** If one misses the tolerance through the method: why, and what to use. */
  readonly shortfall?: string;
}

/** Takes a reference of its own. */
export function checkedSpace(space: SolutionSpace, residuals: readonly Residual[], shortfall?: string): CheckedSpace {
  return { space: space.retain(), residuals, shortfall, [Symbol.dispose]: () => space[Symbol.dispose]() };
}
