// Whether S is positive definite, and how nearly singular, judged against the weights of its own rows.
import { notDefinite } from '../../krylov/basis';
import { Symmetry } from '../../native/addon';
import { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { columnNorms, fillRandom, scaleColumns } from '../../native/kernels/dense';
import { Sparse, type Terms } from '../../native/kernels/sparse';
import { Lazy, Shared } from '../../native/ownership';
import { Analysis } from '../factor/analysis';
import { Factorization } from '../factor/factorization';

/** An eigenvalue of S within this share of its rows' weights is zero: 16 roundoffs, which leaves a condition of 1e14. */
export const NULL_OVERLAP = 2 ** -49;
/** Gershgorin's bound is used where it is no weaker than this share of the norm. */
const USEFUL_BOUND = 1e-3;
const [SAMPLES, INVERSE_STEPS] = [4, 3];

interface Definiteness {
  /** The least eigenvalue: an estimate from above, and a bound from below. Both are 0 unless S is definite. */
  readonly least: number;
  readonly bound: number;
  /** The eigenvalues that are zero to working precision. */
  readonly nullity: number;
}

export class Overlap extends Shared {
  readonly #definiteness = new Lazy<Definiteness>();
  readonly #ownAnalysis = this.parts.hold(new Analysis());
  /** The factor that the test made, for the next one who needs it. */
  #spare: Factorization | undefined;
  /** Whether S has been found definite. */
  isDefinite = false;

  constructor(
    private readonly s: Sparse,
    private readonly weights: Float64Array,
    /** The analysis of the pencil, unless S is far sparser. */
    private readonly sharedAnalysis?: (context: Context) => Promise<Analysis>,
  ) {
    super();
    this.parts.hold({ [Symbol.dispose]: () => this.releaseFactor() });
  }

  /** It refuses an S with a negative eigenvalue. */
  async nullity(context: Context): Promise<number> {
    return (await this.#test(context)).nullity;
  }

  async requireDefinite(context: Context): Promise<Definiteness> {
    const definiteness = await this.#test(context);
    if (definiteness.nullity > 0) throw notDefinite('it is singular to working precision');
    return definiteness;
  }

  async factor(context: Context): Promise<Factorization> {
    await this.requireDefinite(context);
    const spare = this.#spare;
    this.#spare = undefined;
    const factor = spare ?? (await this.#factorMoved(context, 0));
    if (factor === undefined) throw notDefinite('it is singular to working precision');
    return factor;
  }

  releaseFactor(): void {
    this.#spare?.[Symbol.dispose]();
    this.#spare = undefined;
  }

  #test(context: Context): Promise<Definiteness> {
    return this.#definiteness.get(async () => {
      const { gershgorinLow, norm } = this.s.facts;
      const definite = (least: number, bound: number): Definiteness => {
        this.isDefinite = true;
        return { least, bound, nullity: 0 };
      };
      if (gershgorinLow > USEFUL_BOUND * norm) return definite(gershgorinLow, gershgorinLow);
      {
        using factor = await this.#factorMoved(context, 0);
        const [least, bound] = factor?.negative === 0 ? await leastEigenvalue(context, factor) : [0, 0];
        if (least > NULL_OVERLAP * norm) {
          this.#spare = factor?.retain();
          return definite(least, bound);
        }
      }
      const negativeWhenMoved = async (share: number): Promise<number> => {
        using factor = await this.#factorMoved(context, share);
        if (factor === undefined) throw notDefinite('it is singular or indefinite');
        return factor.negative;
      };
      const negative = await negativeWhenMoved(2 * NULL_OVERLAP);
      if (negative > 0) throw notDefinite(`it has ${negative} negative eigenvalue${negative > 1 ? 's' : ''}`);
      const nullity = await negativeWhenMoved(-2 * NULL_OVERLAP);
      const lightest = NULL_OVERLAP * this.weights.reduce((a, b) => Math.min(a, b));
      return nullity > 0 ? { least: 0, bound: 0, nullity } : definite(2 * lightest, lightest);
    });
  }

  /** S + share · diag(weights). Positive pivots need no probe: they are exact for a matrix within rounding of it. */
  async #factorMoved(context: Context, share: number): Promise<Factorization | undefined> {
    const analysis = (await this.sharedAnalysis?.(context)) ?? this.#ownAnalysis;
    using diagonal = share === 0 ? undefined : Sparse.diagonal(this.weights);
    const terms: Terms = [{ weight: 1, matrix: this.s }, ...(diagonal ? [{ weight: share, matrix: diagonal }] : [])];
    context.work.inertiaFactorizations++;
    return await Factorization.supernodal(context, { terms, analysis, symmetry: Symmetry.Hermitian, name: 'S' }, false);
  }
}

/** By inverse iteration. The bound assumes that one of the random starts has a fifth of its usual share, 1/√n. */
async function leastEigenvalue(context: Context, factor: Factorization): Promise<[number, number]> {
  using x = Block.create(factor.size, SAMPLES, factor.isComplex);
  using y = Block.like(x);
  await fillRandom(context, y, 11);
  let [lengths, growth] = [await columnNorms(context, y), new Float64Array(SAMPLES).fill(1)];
  const solves = context.work.solves;
  for (let step = 0; step < INVERSE_STEPS; step++) {
    await scaleColumns(
      context,
      x,
      y,
      lengths.map((length) => 1 / length),
    );
    await factor.solve(context, y, x, { goal: Infinity });
    lengths = await columnNorms(context, y);
    growth = growth.map((product, j) => product * lengths[j] ** (1 / INVERSE_STEPS));
  }
  context.work.solves = solves;
  const least = 1 / Math.max(...lengths);
  return [least, Math.min(least, (5 * Math.sqrt(factor.size)) ** (-1 / INVERSE_STEPS) / Math.max(...growth))];
}
