import { complex, formatComplex } from '../approx/complex';
import type { Space } from '../krylov/basis';
import { type Complex, type FactorCost, Symmetry } from '../native/addon';
import type { Context } from '../native/context';
import { estimateFactorCost, type Symbolic } from '../native/kernels/factors';
import { Sparse } from '../native/kernels/sparse';
import { Lazy } from '../native/ownership';
import { Overlap } from './basis/overlap';
import type { LinearSystem } from './factor/analysis';
import { Analysis } from './factor/analysis';
import { Factorization } from './factor/factorization';
import { OperatorPencil, type OverlapInverse, type PencilParts } from './operator-pencil';
import { factoredInverse, type ShiftedInverse } from './shifted-inverse';
import { Weights } from './weights';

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
  readonly #analysis: Analysis;
  readonly #cost = new Lazy<FactorCost>();
  readonly #pattern = new Lazy<Sparse>();
  readonly overlap: Overlap;

  private constructor(h: Sparse, s: Sparse | undefined, parts: PencilParts, analysis: Analysis) {
    super(h, s, parts);
    this.#analysis = this.parts.hold(analysis);
    // An analysis of its own is better only for a much sparser S, such as a diagonal.
    const shared = async (context: Context): Promise<Analysis> => {
      await this.symbolic(context);
      return this.#analysis;
    };
    const sharesPattern = 4 * this.s.facts.entries > h.facts.entries;
    this.overlap = this.parts.hold(new Overlap(this.s, this.weights.s, sharesPattern ? shared : undefined));
  }

  static async of(context: Context, h: Sparse, s?: Sparse, parts: Partial<PencilParts> = {}): Promise<MatrixPencil> {
    using weights =
      parts.weights?.retain() ??
      new Weights(await h.rowWeights(context), (await s?.rowWeights(context)) ?? new Float64Array(h.rows).fill(1));
    const history = parts.history ?? parts.origin?.given.history;
    const analysis = (await history?.analysisFor(context, s ? [h, s] : [h])) ?? new Analysis();
    return new MatrixPencil(h, s, { ...parts, norms: [h.norm, s?.norm ?? 1], weights }, analysis);
  }

  override space(context: Context): Space {
    return { ...super.space(context), isDefinite: this.overlap.isDefinite };
  }

  /** As given: S is left out if it is the identity. */
  get matrices(): Sparse[] {
    return this.hasOverlap ? [this.h, this.s] : [this.h];
  }

  /** A matrix with the entries of both H and S. */
  pattern(context: Context): Promise<Sparse> {
    return this.#pattern.get(async () => this.parts.hold(await Sparse.sum(context, this.shifted(complex(0)).terms)));
  }

  /** The cost of factoring: a guess, unless the analysis is about as cheap. */
  estimateCost(context: Context): Promise<FactorCost> {
    return this.#cost.get(
      async () =>
        (await estimateFactorCost(context, this.shifted(complex(0)).terms)) ?? (await this.symbolic(context)).facts,
    );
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
    this.overlap.releaseFactor();
    const isNearAxis = Math.abs(z.im) <= 1e-6 * this.weights.sizeAt(z.re);
    return Factorization.of(context, this.shifted(z), isNearAxis);
  }

  async factorForInertia(context: Context, sigma: number, nudge = 0): Promise<ShiftedInverse | undefined> {
    context.work.inertiaFactorizations++;
    this.overlap.releaseFactor();
    const system = this.shifted(complex(sigma));
    using weights = nudge === 0 ? undefined : Sparse.diagonal(this.weights.at(sigma));
    const terms = weights ? [...system.terms, { weight: -nudge, matrix: weights }] : system.terms;
    await this.symbolic(context);
    const factor = await Factorization.supernodal(context, { ...system, terms });
    return factor && factoredInverse(factor, this.isComplex);
  }

  override async overlapInverse(context: Context): Promise<OverlapInverse> {
    if (!this.hasOverlap) return await super.overlapInverse(context);
    return asOverlapInverse(context, await this.overlap.factor(context));
  }

  override async inverseAt(context: Context, z: Complex): Promise<ShiftedInverse> {
    return factoredInverse(await this.factor(context, z), this.isComplex);
  }

  async requireDefinite(context: Context): Promise<void> {
    await this.overlap.requireDefinite(context);
  }
}
