import { complex, formatComplex } from '../approx/complex';
import type { Space } from '../krylov/basis';
import { type Complex, Into, Op, Symmetry } from '../native/addon';
import type { Block } from '../native/block';
import type { Context } from '../native/context';
import { ResolventError } from '../native/errors';
import type { Symbolic } from '../native/factors';
import { Lazy, Shared } from '../native/ownership';
import { Sparse } from '../native/sparse';
import { Analysis } from './analysis';
import { Factorization, type LinearSystem } from './factorization';

export function notDefinite(reason: string): ResolventError {
  return new ResolventError(
    'NOT_POSITIVE_DEFINITE',
    `S is not positive definite: ${reason}. Check the order of H and S, and the basis for linear dependence.`,
  );
}

/** Exactly Hermitian sparse H and S, with the one analysis that serves every H − zS. */
export class MatrixPencil extends Shared {
  readonly size: number;
  readonly isComplex: boolean;
  readonly hasOverlap: boolean;
  readonly h: Sparse;
  /** The identity if there is no overlap. */
  readonly s: Sparse;
  readonly #analysis = this.parts.hold(new Analysis());
  readonly #definiteCheck = new Lazy<void>();
  #knownDefinite: boolean;

  constructor(h: Sparse, s?: Sparse) {
    super();
    this.size = h.rows;
    this.hasOverlap = s !== undefined;
    this.h = this.parts.hold(h.retain());
    this.s = this.parts.hold(s?.retain() ?? Sparse.identity(h.rows));
    this.isComplex = this.h.isComplex || this.s.isComplex;
    this.#knownDefinite = this.s.facts.gershgorinLow > 1e-8 * this.s.facts.norm;
  }

  /** A typical size of the eigenvalues, against which rounding in a shift is judged. */
  get scale(): number {
    return this.h.facts.norm / this.s.facts.norm;
  }

  /** Turns H − zS into H − conj(z)S. For a real pencil, conjugation does it without a transposed copy of H. */
  get conjugateShiftOp(): Op {
    return this.isComplex ? Op.Adjoint : Op.Conjugate;
  }

  /** Vectors under the S inner product. */
  space(context: Context): Space {
    const metric = (y: Block, x: Block): Promise<void> => this.s.apply(context, y, x);
    return { size: this.size, isComplex: this.isComplex, metric: this.hasOverlap ? metric : undefined };
  }

  applyH(context: Context, y: Block, x: Block, alpha = 1, into = Into.Replace): Promise<void> {
    context.work.products += x.cols;
    return this.h.apply(context, y, x, alpha, into);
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

  async requireDefinite(context: Context): Promise<void> {
    if (this.#knownDefinite) return;
    await this.#definiteCheck.get(async () => (await this.factorOverlap(context))[Symbol.dispose]());
  }
}
