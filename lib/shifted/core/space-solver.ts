import type { Complex } from '../../native/addon';
import type { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { Scope, Shared } from '../../native/ownership';
import type { ShiftedInverse } from '../../pencil/shifted-inverse';
import type { ShiftedProblem } from './problem';
import type { Region } from './region';
import type { CheckedSpace } from './solution-space';

export const SPACE_METHODS = ['poles', 'contour', 'krylov'] as const;
export type SpaceMethod = (typeof SPACE_METHODS)[number];

/** Turns right-hand sides into a space of solutions, by solves at a few poles, with whichever factors are kept. */
export abstract class SpaceSolver extends Shared {
  protected readonly kept: ShiftedInverse[] = [];
  readonly #factors = this.parts.hold(new Scope());

  constructor(
    readonly problem: ShiftedProblem,
    public method: SpaceMethod,
    /** Above the real axis: one factorization each. */
    readonly poles: readonly Complex[],
    readonly region: Region | undefined,
    readonly tolerance: number,
  ) {
    super();
    this.parts.hold(problem.retain());
  }

  /** Solves for b, from which any occupied vectors have been removed, and measures the residual at `shifts`. */
  abstract solve(context: Context, b: Block, shifts: readonly Complex[]): Promise<CheckedSpace>;

  get keptBytes(): number {
    return this.kept.reduce((sum, factor) => sum + factor.bytes, 0);
  }

  /** Factors as many poles as fit, leaving a fifth of the memory for solves and room to factor the rest in turn. */
  async keepFactors(context: Context): Promise<void> {
    const bytes = await this.problem.factorBytes(context);
    context.requireMemory(bytes, 'One factor');
    const fitting = Math.floor((0.8 * context.memoryLeft()) / bytes);
    await this.keep(context, fitting >= this.poles.length ? this.poles.length : Math.max(0, fitting - context.threads));
  }

  /** Frees the factors early. No solve may follow. */
  releaseFactors(): void {
    this.#factors[Symbol.dispose]();
    this.problem.realPoles[Symbol.dispose]();
  }

  protected async keep(context: Context, count: number): Promise<void> {
    const keepOne = async (pole: Complex, k: number): Promise<void> => {
      this.kept[k] = this.#factors.hold(await this.problem.inverseAt(context, pole));
    };
    await context.timed('poles', () => context.map(this.poles.slice(0, count), keepOne, { phase: 'poles' }));
  }
}
