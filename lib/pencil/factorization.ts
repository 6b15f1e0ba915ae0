import { type FactorFacts, Op, Symmetry } from '../native/addon';
import { Block } from '../native/block';
import type { Context } from '../native/context';
import { filled } from '../native/dense-kernels';
import { hasCode, ResolventError } from '../native/errors';
import type { RawFactor, Symbolic } from '../native/factors';
import { Lazy, Shared } from '../native/ownership';
import { isComplexSum, type Sparse, type Terms } from '../native/sparse';
import type { Analysis } from './analysis';

export type FactorMethod = 'lu' | 'cholesky' | 'ldlt';

/** A square matrix to factor. With a `symmetry`, its terms have it exactly. */
export interface LinearSystem {
  readonly terms: Terms;
  readonly analysis: Analysis;
  readonly symmetry: Symmetry | undefined;
  /** For messages: "The matrix", "H − zS at z = 2". */
  readonly name: string;
}

export interface SolveSettings {
  readonly op?: Op;
  /** The backward error to refine toward. */
  readonly goal?: number;
}

const BACKWARD_ERROR_GOAL = 1e-14;
const WORST_BACKWARD_ERROR = 1e-12;
/** Refinement converges, and the inertia is right, for any contraction below 1; the measurement is rough. */
const WORST_CONTRACTION = 0.1;

function singular({ name }: LinearSystem): ResolventError {
  return new ResolventError('SINGULAR', `${name} is singular to working precision, so it has no inverse to apply.`);
}

/** The factor, unless it has a zero pivot or, where `probe` asks, is too far from the matrix to be refined. */
export async function ifTrusted(
  context: Context,
  pending: Promise<RawFactor>,
  probe = true,
): Promise<RawFactor | undefined> {
  try {
    using factor = await pending;
    if (!probe || (await factor.quality(context)).contraction <= WORST_CONTRACTION) return factor.retain();
  } catch (error) {
    if (!hasCode(error, 'SINGULAR')) throw error;
  }
  return undefined;
}

async function factorByLu(context: Context, system: LinearSystem): Promise<RawFactor> {
  const symbolic = await system.analysis.lu(context, system.terms);
  const factor = await ifTrusted(context, symbolic.factor(context, system.terms));
  if (factor === undefined) throw singular(system);
  return factor;
}

function symbolicOf(context: Context, { analysis, terms }: LinearSystem): Promise<Symbolic> {
  return analysis.symmetric(context, terms);
}

/** Factors whose every solve is checked: refined if need be, and redone with UMFPACK if that is not enough. */
export class Factorization extends Shared {
  readonly size: number;
  readonly isComplex: boolean;
  method: FactorMethod;
  #factor: RawFactor;
  #supernodal: boolean;
  readonly #fallback = new Lazy<void>();

  private constructor(
    readonly system: LinearSystem,
    factor: RawFactor,
    method: FactorMethod,
    supernodal: boolean,
  ) {
    super();
    this.size = system.terms[0].matrix.rows;
    this.isComplex = isComplexSum(system.terms);
    this.method = method;
    this.#factor = factor;
    this.#supernodal = supernodal;
    for (const part of [system.analysis, ...system.terms.map(({ matrix }) => matrix)]) this.parts.hold(part.retain());
    this.parts.hold({ [Symbol.dispose]: (): void => this.#factor[Symbol.dispose]() });
  }

  static async lu(context: Context, system: LinearSystem): Promise<Factorization> {
    return new Factorization(system, await factorByLu(context, system), 'lu', false);
  }

  static async cholesky(context: Context, system: LinearSystem): Promise<Factorization> {
    const factor = await ifTrusted(context, (await symbolicOf(context, system)).cholesky(context, system.terms));
    if (factor === undefined) throw singular(system);
    return new Factorization(system, factor, 'cholesky', false);
  }

  /** The tuned path, or undefined where it cannot be trusted. A matrix known to be regular needs no `probe`. */
  static async supernodal(context: Context, system: LinearSystem, probe = true): Promise<Factorization | undefined> {
    const { terms, symmetry } = system;
    if (symmetry === undefined) return undefined;
    const factor = await ifTrusted(
      context,
      (await symbolicOf(context, system)).factor(context, terms, symmetry),
      probe,
    );
    return factor && new Factorization(system, factor, symmetry === Symmetry.General ? 'lu' : 'ldlt', true);
  }

  /** The tuned path where it holds, and UMFPACK otherwise. */
  static async of(context: Context, system: LinearSystem, probe = true): Promise<Factorization> {
    return (await Factorization.supernodal(context, system, probe)) ?? (await Factorization.lu(context, system));
  }

  get facts(): FactorFacts {
    return this.#factor.facts;
  }

  /** The negative eigenvalues, or −1 where the factors do not show them. */
  get negative(): number {
    return this.facts.negative;
  }

  /** See RawFactor. Only for the tuned path. */
  async whiten(context: Context, x: Block): Promise<void> {
    if (this.#supernodal) await this.#factor.whiten(context, this.isComplex ? x : x.asReal());
  }

  /** x = op(A)⁻¹b. Returns the backward error. */
  async solve(context: Context, x: Block, b: Block, settings: SolveSettings = {}): Promise<number> {
    const { op = Op.None, goal = BACKWARD_ERROR_GOAL } = settings;
    const supernodal = this.#supernodal;
    using factor = this.#factor.retain();
    context.work.solves += b.cols;
    const error = await factor.solve(context, x, b, op, goal);
    if (error <= Math.max(goal, WORST_BACKWARD_ERROR)) return error;
    if (supernodal) {
      await this.#fallback.get(() => this.#switchToLu(context));
      return await this.solve(context, x, b, settings);
    }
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
      const invert = async (how: 'invertSelected' | 'invertBySolves'): Promise<number> => {
        using factor = this.#factor.retain();
        return await factor.invert(context, entries, pattern, how);
      };
      if ((await invert('invertSelected')) <= Math.max(tolerance, WORST_BACKWARD_ERROR)) return;
      context.work.solves += this.size;
      if ((await invert('invertBySolves')) <= WORST_BACKWARD_ERROR) return;
      if (this.#supernodal) await this.#fallback.get(() => this.#switchToLu(context));
      if (!((await invert('invertBySolves')) <= WORST_BACKWARD_ERROR)) throw singular(this.system);
    });
  }

  async #switchToLu(context: Context): Promise<void> {
    const replacement = await factorByLu(context, this.system);
    this.#factor[Symbol.dispose]();
    [this.#factor, this.method, this.#supernodal] = [replacement, 'lu', false];
  }
}
