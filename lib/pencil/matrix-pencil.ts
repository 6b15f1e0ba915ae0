import { complex, formatComplex } from '../approx/complex';
import { notDefinite } from '../krylov/basis';
import type { Preconditioner } from '../matrix/operator';
import { type Complex, type FactorCost, Op, Symmetry } from '../native/addon';
import type { Context } from '../native/context';
import { estimateFactorCost, type Symbolic } from '../native/factors';
import { Lazy } from '../native/ownership';
import { Sparse } from '../native/sparse';
import { Analysis } from './analysis';
import { Factorization, type LinearSystem } from './factorization';
import { OperatorPencil, type OverlapInverse, type ShiftedSolver } from './operator-pencil';

/** Takes over the factor of S. */
export function asOverlapInverse(context: Context, factor: Factorization): OverlapInverse {
  return {
    solve: async (x, b) => void (await factor.solve(context, x, b, { goal: Infinity })),
    whiten: (x) => factor.whiten(context, x),
    [Symbol.dispose]: () => factor[Symbol.dispose](),
  };
}

/** Exactly Hermitian sparse H and S, with the one analysis that serves every H − zS. */
export class MatrixPencil extends OperatorPencil {
  declare readonly h: Sparse;
  declare readonly s: Sparse;
  readonly #analysis = this.parts.hold(new Analysis());
  readonly #definiteCheck = new Lazy<void>();
  readonly #cost = new Lazy<FactorCost>();
  readonly #pattern = new Lazy<Sparse>();
  #knownDefinite: boolean;

  constructor(h: Sparse, s?: Sparse, preconditioner?: Preconditioner) {
    super(h, s, [h.norm, s?.norm ?? 1], preconditioner);
    this.#knownDefinite = this.s.facts.gershgorinLow > 1e-8 * this.s.norm;
  }

  /** Turns H − zS into H − conj(z)S. For a real pencil, conjugation does it without a transposed copy of H. */
  get conjugateShiftOp(): Op {
    return this.isComplex ? Op.Adjoint : Op.Conjugate;
  }

  /** As given: S is left out if it is the identity. */
  get matrices(): Sparse[] {
    return this.hasOverlap ? [this.h, this.s] : [this.h];
  }

  /** A matrix with the entries of both H and S. */
  pattern(context: Context): Promise<Sparse> {
    return this.#pattern.get(async () => this.parts.hold(await Sparse.sum(context, this.shifted(complex(0)).terms)));
  }

  /** A guess at the cost of factoring, without the price of the analysis. */
  estimateCost(context: Context): Promise<FactorCost> {
    return this.#cost.get(() => estimateFactorCost(context, this.shifted(complex(0)).terms));
  }

  symbolic(context: Context): Promise<Symbolic> {
    return this.#analysis.symmetric(context, this.shifted(complex(0)).terms);
  }

  shifted(z: Complex): LinearSystem {
    const terms = [
      { weight: 1, matrix: this.h },
      { weight: complex(-z.re, -z.im), matrix: this.s },
    ];
    const complexShiftSymmetry = this.isComplex ? Symmetry.General : Symmetry.Symmetric;
    const symmetry = z.im === 0 ? Symmetry.Hermitian : complexShiftSymmetry;
    return { terms, analysis: this.#analysis, symmetry, name: `H − zS at z = ${formatComplex(z)}` };
  }

  async factorBytes(context: Context, complexShift: boolean): Promise<number> {
    const symmetry = complexShift && this.isComplex ? Symmetry.General : Symmetry.Symmetric;
    return (await this.symbolic(context)).factorBytes(complexShift || this.isComplex, symmetry);
  }

  /** H − zS. Well off the real axis it is regular, and the test for singularity is skipped. */
  factor(context: Context, z: Complex): Promise<Factorization> {
    context.work.factorizations++;
    return Factorization.of(context, this.shifted(z), Math.abs(z.im) <= 1e-6 * Math.max(this.scale, Math.abs(z.re)));
  }

  /** H − σS, whose negative pivots count the eigenvalues below σ; undefined where they cannot be trusted. */
  factorForInertia(context: Context, sigma: number): Promise<Factorization | undefined> {
    context.work.inertiaFactorizations++;
    return Factorization.supernodal(context, this.shifted(complex(sigma)));
  }

  /** Factors S, which shows whether it is positive definite. */
  async factorOverlap(context: Context): Promise<Factorization> {
    // Its own analysis is better only for a much sparser pattern, such as a diagonal.
    const sharesPattern = 4 * this.s.facts.entries > this.h.facts.entries;
    if (sharesPattern) await this.symbolic(context);
    using analysis = sharesPattern ? this.#analysis.retain() : new Analysis();
    const system = { terms: [{ weight: 1, matrix: this.s }], analysis, symmetry: Symmetry.Hermitian, name: 'S' };
    context.work.inertiaFactorizations++;
    using factor = await Factorization.supernodal(context, system);
    if (factor === undefined) throw notDefinite('it is singular or indefinite');
    const { negative } = factor.facts;
    if (negative > 0) throw notDefinite(`it has ${negative} negative eigenvalue${negative > 1 ? 's' : ''}`);
    this.#knownDefinite = true;
    return factor.retain();
  }

  override async overlapInverse(context: Context): Promise<OverlapInverse> {
    if (!this.hasOverlap) return await super.overlapInverse(context);
    return asOverlapInverse(context, await this.factorOverlap(context));
  }

  override async shiftedSolver(context: Context, z: Complex, goal?: number): Promise<ShiftedSolver> {
    const factor = await this.factor(context, z);
    return {
      solve: async (on, x, b, atConjugate) =>
        void (await factor.solve(on, x, b, { op: atConjugate ? this.conjugateShiftOp : Op.None, goal })),
      [Symbol.dispose]: () => factor[Symbol.dispose](),
    };
  }

  async requireDefinite(context: Context): Promise<void> {
    if (this.#knownDefinite) return;
    await this.#definiteCheck.get(async () => (await this.factorOverlap(context))[Symbol.dispose]());
  }
}
