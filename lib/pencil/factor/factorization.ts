import { type FactorFacts, Op, Symmetry } from '../../native/addon';
import { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { ResolventError } from '../../native/errors';
import { filled } from '../../native/kernels/dense';
import type { RawFactor, Scales } from '../../native/kernels/factors';
import { isComplexSum, type Sparse } from '../../native/kernels/sparse';
import { Lazy, Shared } from '../../native/ownership';
import type { LinearSystem } from './analysis';
import {
  factorByCholesky,
  factorByLu,
  factorByPanels,
  factorByPivoting,
  singular,
  withScales,
} from './trusted-factors';

export type FactorMethod = 'lu' | 'cholesky' | 'ldlt';

export interface SolveSettings {
  readonly op?: Op;
  /** The backward error to refine toward. */
  readonly goal?: number;
  /** Return the mean of the rows' backward errors in place of the largest. The goal is still for the largest. */
  readonly reportsMean?: boolean;
}

const BACKWARD_ERROR_GOAL = 1e-14;
const WORST_BACKWARD_ERROR = 1e-12;

/** Who has chosen the pivots. `panels` is the fastest, and falls back to `pivoting`, which falls back to `umfpack`. */
type Engine = 'panels' | 'pivoting' | 'umfpack' | 'cholmod';

/** Factors whose every solve is checked: refined if need be, and redone with better pivots if that is not enough. */
export class Factorization extends Shared {
  readonly size: number;
  readonly isComplex: boolean;
  #factor: RawFactor;
  #engine: Engine;
  readonly #fallbacks = { panels: new Lazy<void>(), pivoting: new Lazy<void>() };

  private constructor(
    readonly system: LinearSystem,
    factor: RawFactor,
    engine: Engine,
    private readonly scales?: Scales,
  ) {
    super();
    this.size = system.terms[0].matrix.rows;
    this.isComplex = isComplexSum(system.terms);
    this.#factor = factor;
    this.#engine = engine;
    for (const part of [system.analysis, ...system.terms.map(({ matrix }) => matrix)]) this.parts.hold(part.retain());
    if (scales !== undefined) this.parts.hold(scales.retain());
    this.parts.hold({ [Symbol.dispose]: (): void => this.#factor[Symbol.dispose]() });
  }

  static async lu(context: Context, system: LinearSystem): Promise<Factorization> {
    const factorization = await withScales(context, system, async (scales) => {
      const factor = await factorByLu(context, system, scales);
      return factor && new Factorization(system, factor, 'umfpack');
    });
    if (factorization === undefined) throw singular(system);
    return factorization;
  }

  static async cholesky(context: Context, system: LinearSystem): Promise<Factorization> {
    return new Factorization(system, await factorByCholesky(context, system), 'cholmod');
  }

  /**
   * Our own factors, or undefined if the matrix is within their rounding of a singular one. The count of negative pivots
   * is then right. A matrix known to be regular needs no `probe`.
   */
  static async supernodal(context: Context, system: LinearSystem, probe = true): Promise<Factorization | undefined> {
    if (system.symmetry === undefined) return undefined;
    return await withScales(context, system, async (scales) => {
      const fast = await factorByPanels(context, system, scales, probe);
      if (fast === 'singular') return undefined;
      if (fast !== 'unstable') return new Factorization(system, fast, 'panels', scales);
      const stable = await factorByPivoting(context, system, scales, probe);
      return stable && new Factorization(system, stable, 'pivoting', scales);
    });
  }

  /** Our own factors where they hold, and UMFPACK's otherwise. */
  static async of(context: Context, system: LinearSystem, probe = true): Promise<Factorization> {
    return (await Factorization.supernodal(context, system, probe)) ?? (await Factorization.lu(context, system));
  }

  get method(): FactorMethod {
    if (this.#engine === 'cholmod') return 'cholesky';
    return this.#engine === 'umfpack' || this.system.symmetry === Symmetry.General ? 'lu' : 'ldlt';
  }

  get facts(): FactorFacts {
    return this.#factor.facts;
  }

  /** The negative eigenvalues, or −1 where the factors do not show them. */
  get negative(): number {
    return this.facts.negative;
  }

  /** See RawFactor. Only for our own factors. */
  async whiten(context: Context, x: Block): Promise<void> {
    if (this.method === 'ldlt') await this.#factor.whiten(context, this.isComplex ? x : x.asReal());
  }

  /** x = op(A)⁻¹b. Returns the backward error. That of the equilibrated system is held to the same goal. */
  async solve(context: Context, x: Block, b: Block, settings: SolveSettings = {}): Promise<number> {
    const { op = Op.None, goal = BACKWARD_ERROR_GOAL } = settings;
    const engine = this.#engine;
    using factor = this.#factor.retain();
    context.work.solves += b.cols;
    const { plain, mean, worst: error } = await factor.solve(context, x, b, op, goal);
    if (error <= Math.max(goal, WORST_BACKWARD_ERROR)) return settings.reportsMean ? mean : plain;
    if (await this.#fallBack(context, engine)) return await this.solve(context, x, b, settings);
    throw new ResolventError(
      'SINGULAR',
      Number.isNaN(error)
        ? `The solution overflows. ${this.system.name} is nearly singular, or b needs scaling down.`
        : `${this.system.name} is too close to singular: the backward error stays at ${error.toExponential(1)}.`,
    );
  }

  /** op(A)⁻¹b in a new block. */
  solved(context: Context, b: Block, settings?: SolveSettings): Promise<Block> {
    const x = Block.create(b.rows, b.cols, this.isComplex || b.isComplex);
    return filled(x, () => this.solve(context, x, b, settings));
  }

  /** The entries of A⁻¹ on the pattern of A, in its order. If the recurrence errs by more than `tolerance`, solves take over. */
  async selectedInverse(context: Context, pattern: Sparse, tolerance: number): Promise<Block> {
    context.requireMemory(this.facts.bytes + 24 * pattern.facts.entries, 'The selected inverse');
    return await filled(Block.create(pattern.facts.entries, 1, this.isComplex), async (entries) => {
      const invert = async (how: 'invertSelected' | 'invertBySolves', limit: number): Promise<boolean> => {
        using factor = this.#factor.retain();
        return (await factor.invert(context, entries, pattern, how)) <= Math.max(limit, WORST_BACKWARD_ERROR);
      };
      for (;;) {
        const engine = this.#engine;
        if (await invert('invertSelected', tolerance)) return;
        // Better pivots cost far less than n solves.
        if (engine !== 'panels') {
          context.work.solves += this.size;
          if (await invert('invertBySolves', 0)) return;
        }
        if (!(await this.#fallBack(context, engine))) throw singular(this.system);
      }
    });
  }

  /** Replaces the factors of an engine that has failed, once for all callers. False if there is none better. */
  async #fallBack(context: Context, failed: Engine): Promise<boolean> {
    const { system, scales } = this;
    if (failed === 'umfpack' || failed === 'cholmod' || scales === undefined) return false;
    await this.#fallbacks[failed].get(async () => {
      const stable = failed === 'panels' ? await factorByPivoting(context, system, scales, false) : undefined;
      const replacement = stable ?? (await factorByLu(context, system, scales));
      if (replacement === undefined) throw singular(system);
      this.#factor[Symbol.dispose]();
      [this.#factor, this.#engine] = [replacement, stable === undefined ? 'umfpack' : 'pivoting'];
    });
    return true;
  }
}
