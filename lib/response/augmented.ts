// (KM − μ)⁻¹ without KM. The Hermitian matrix [K cI; cI (c²/μ)M] has the Schur complement K − μM⁻¹, so
//
//     it takes (b, 0) to (·, v) with (KM − μ)⁻¹b = −(c/μ)v,
//
// and its negative eigenvalues are the λ² below a real μ, and for μ < 0 the N of M besides.

import { complex, conjugate, formatComplex, modulus, over } from '../approx/complex';
import type { Factorable } from '../eigen/core/problem';
import { type Complex, Symmetry } from '../native/addon';
import { Block } from '../native/block';
import type { Context } from '../native/context';
import { assign, zeros } from '../native/kernels/dense';
import type { Symbolic } from '../native/kernels/factors';
import { Sparse } from '../native/kernels/sparse';
import { Lazy, Shared } from '../native/ownership';
import type { LinearSystem } from '../pencil/factor/analysis';
import { Analysis } from '../pencil/factor/analysis';
import { Factorization } from '../pencil/factor/factorization';
import { factoredInverse, type ShiftedInverse } from '../pencil/shifted-inverse';
import type { Weights } from '../pencil/weights';

/** Stands in for the shift 0, where the system has no form. It is below the nudge of a row of zeros. */
const NEARLY_ZERO = 1e-60;

export class AugmentedSystem extends Shared implements Factorable {
  readonly size: number;
  readonly #isComplex: boolean;
  readonly #analysis = this.parts.hold(new Analysis());
  /** K, the coupling and M, each in its place. */
  readonly #blocks = new Lazy<Sparse[]>();

  /** M is known to be positive definite. */
  constructor(
    private readonly k: Sparse,
    private readonly m: Sparse,
    readonly weights: Weights,
  ) {
    super();
    this.size = k.rows;
    this.#isComplex = k.isComplex || m.isComplex;
  }

  async symbolic(context: Context): Promise<Symbolic> {
    return await this.#analysis.symmetric(context, (await this.#at(context, complex(1))).terms);
  }

  async factorBytes(context: Context, complexShift: boolean): Promise<number> {
    const symmetry = complexShift && this.#isComplex ? Symmetry.General : Symmetry.Symmetric;
    return (await this.symbolic(context)).factorBytes(complexShift || this.#isComplex, symmetry);
  }

  async factorForInertia(context: Context, given: number, nudge = 0): Promise<ShiftedInverse | undefined> {
    if (given === 0 && nudge === 0) return undefined;
    const shift = given || NEARLY_ZERO * this.weights.least;
    context.work.inertiaFactorizations++;
    const system = await this.#at(context, complex(shift));
    await this.symbolic(context);
    using weights = nudge === 0 ? undefined : this.#weightsAt(shift);
    const terms = weights ? [...system.terms, { weight: -nudge, matrix: weights }] : system.terms;
    const factor = await Factorization.supernodal(context, { ...system, terms });
    return factor && this.#inverse(factor, complex(shift));
  }

  async inverseAt(context: Context, z: Complex): Promise<ShiftedInverse> {
    context.work.factorizations++;
    return this.#inverse(await Factorization.of(context, await this.#at(context, z), false), z);
  }

  /** Those of K above those of M, as the two blocks have them. */
  #weightsAt(shift: number): Sparse {
    const diagonal = new Float64Array(2 * this.size);
    diagonal.set(this.weights.at(shift));
    diagonal.set(
      this.weights.s.map((inverse) => this.#coupling(complex(shift)) ** 2 / Math.abs(shift) / inverse),
      this.size,
    );
    return Sparse.diagonal(diagonal);
  }

  /** The c that gives both diagonal blocks one size. */
  #coupling(shift: Complex): number {
    return Math.sqrt(modulus(shift)) * Math.sqrt(this.k.norm / this.m.norm || modulus(shift) / this.m.norm ** 2);
  }

  async #at(context: Context, shift: Complex): Promise<LinearSystem> {
    const { size: n, parts } = this;
    const [k, coupling, m] = await this.#blocks.get(async () => {
      const rows = new Int32Array(2 * n).map((_, i) => i);
      const shape = { rows: 2 * n, cols: 2 * n, isComplex: false };
      return [
        parts.hold(await this.k.embedded(context, 2 * n, 0, 0)),
        parts.hold(
          Sparse.fromTriplets(
            shape,
            rows,
            rows.map((i) => (i + n) % (2 * n)),
            new Float64Array(2 * n).fill(1),
          ),
        ),
        parts.hold(await this.m.embedded(context, 2 * n, n, n)),
      ];
    });
    const c = this.#coupling(shift);
    const terms = [
      { weight: 1, matrix: k },
      { weight: c, matrix: coupling },
      { weight: over(complex(c * c), shift), matrix: m },
    ];
    const symmetry = shift.im === 0 ? Symmetry.Hermitian : this.#isComplex ? Symmetry.General : Symmetry.Symmetric;
    return { terms, analysis: this.#analysis, symmetry, name: `KM − μ at μ = ${formatComplex(shift)}` };
  }

  /** Takes over the factor. */
  #inverse(factor: Factorization, z: Complex): ShiftedInverse {
    const [n, whole] = [this.size, factoredInverse(factor, this.#isComplex)];
    const solve: ShiftedInverse['solve'] = async (context, x, b, settings) => {
      using padded = await zeros(context, 2 * n, b.cols, b.isComplex);
      using solved = Block.create(2 * n, b.cols, factor.isComplex || b.isComplex);
      await assign(context, padded.rowRange(0, n), b);
      const error = await whole.solve(context, solved, padded, settings);
      await assign(
        context,
        x,
        solved.rowRange(n, 2 * n),
        over(complex(-this.#coupling(z)), settings?.atConjugate ? conjugate(z) : z),
      );
      return error;
    };
    return { ...whole, solve, negative: z.im === 0 ? whole.negative - (z.re < 0 ? n : 0) : -1 };
  }
}
