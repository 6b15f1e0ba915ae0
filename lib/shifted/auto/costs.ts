// Rough seconds for each method on a few cores. Only their ratios matter.
import type { Context } from '../../native/context';
import type { MatrixPencil } from '../../pencil/matrix-pencil';
import { groupByFactor, type IndexedShift } from '../direct';
import type { PoleSet } from '../poles/pole-set';
import { type KrylovPoles, solvesNeeded } from '../rational-krylov/krylov-poles';
import { shouldConverge } from '../rational-krylov/krylov-solver';

/** Multiply-adds a second in dense and in sparse products, and bytes a second from memory. */
const [DENSE_RATE, SPARSE_RATE, BANDWIDTH] = [4e10, 2e10, 2e10];
/** The seconds that the calls of one step take, however small the problem. */
const OVERHEAD = 2e-4;

export class Costs {
  readonly #n: number;
  readonly #entries: number;
  /** Real multiply-adds in a product of two scalars of the problem. */
  readonly #weight: number;

  private constructor(
    private readonly pencil: MatrixPencil,
    private readonly factor: { readonly entries: number; readonly multiplyAdds: number },
    private readonly columns: number,
    private readonly isComplex: boolean,
    private readonly tolerance: number,
  ) {
    this.#n = pencil.size;
    this.#entries = pencil.h.facts.entries + pencil.s.facts.entries;
    this.#weight = isComplex ? 4 : 1;
  }

  static async of(
    context: Context,
    pencil: MatrixPencil,
    b: { cols: number; isComplex: boolean },
    tolerance: number,
  ): Promise<Costs> {
    return new Costs(
      pencil,
      (await pencil.symbolic(context)).facts,
      b.cols,
      pencil.isComplex || b.isComplex,
      tolerance,
    );
  }

  factorization(complexShift = true): number {
    const weight = (complexShift || this.pencil.isComplex ? 4 : 1) * (complexShift && this.pencil.isComplex ? 2 : 1);
    return OVERHEAD + weight * (this.factor.multiplyAdds / DENSE_RATE + this.factor.entries / 1e9) + this.#n / 4e6;
  }

  direct(shifts: readonly IndexedShift[]): number {
    const factoring = groupByFactor(shifts).reduce((sum, [{ z }]) => sum + this.factorization(z.im !== 0), 0);
    return factoring + shifts.length * (this.#solve(4) + this.#products(2 * this.columns) + this.#products(1));
  }

  /** Each group of columns reads the factors again. */
  krylov(design: KrylovPoles, shifts: number, groups: number): number {
    const solves = solvesNeeded(design, this.tolerance);
    if (!shouldConverge(design, this.tolerance)) return Infinity;
    const vectors = 2 * solves;
    const realShare = design.withRealOnes ? 1 / (design.poles.length + 1) : 0;
    const orthogonalizing = this.columns * ((24 * Math.sqrt(this.#weight) * this.#n * vectors ** 2) / BANDWIDTH);
    const measuring =
      (this.columns + 3) * (this.#measure(vectors, 8) + (12 * this.#weight * vectors ** 3) / DENSE_RATE);
    return (
      design.poles.length * this.factorization() +
      solves * ((1 - realShare) * this.#polePair() + realShare * 2 * this.#solve(this.#weight)) +
      solves * (groups - 1) * (OVERHEAD + (32 * this.factor.entries) / BANDWIDTH) +
      orthogonalizing +
      measuring +
      this.#combine(0.6 * vectors, shifts)
    );
  }

  poles({ upper, region }: PoleSet, shifts: number): number {
    const solving = (region.projects ? 2 : 1) * (this.#polePair() + this.#products(1));
    return (
      upper.length * (this.factorization() + solving) +
      this.columns * this.#measure(2 * upper.length, 16) +
      this.#combine(2 * upper.length, shifts)
    );
  }

  /** Given the steps that each shift needs. */
  lanczos(steps: readonly number[]): number {
    const most = steps.reduce((a, b) => Math.max(a, b), 0);
    const passes = (80 * Math.sqrt(this.#weight) * this.#n * this.columns) / BANDWIDTH;
    const step =
      OVERHEAD + this.#products(this.columns) + passes + (this.pencil.hasOverlap ? 1.5 * this.#solve(this.#weight) : 0);
    const sum = steps.reduce((a, b) => a + b, 0);
    return (
      most * step + this.#combine(sum, 1) + 1e-6 * sum * this.columns + steps.length * this.#products(2 * this.columns)
    );
  }

  #solve(weight: number): number {
    const { entries } = this.factor;
    return (
      OVERHEAD +
      (2 * entries * (8 * Math.sqrt(weight))) / BANDWIDTH +
      (2 * weight * this.columns * (entries + 30 * this.#n)) / DENSE_RATE
    );
  }

  /** The solves at a pole and its conjugate. */
  #polePair(): number {
    return (this.isComplex ? 2 : 1) * this.#solve(4);
  }

  /** With H and with S. */
  #products(columns: number): number {
    return (
      OVERHEAD +
      (12 * this.#entries) / BANDWIDTH +
      (this.#weight * columns * (this.#entries + 20 * this.#n)) / SPARSE_RATE
    );
  }

  #measure(vectors: number, passes: number): number {
    return this.#products(vectors) + (passes * this.#weight * this.#n * vectors ** 2) / DENSE_RATE;
  }

  #combine(vectors: number, shifts: number): number {
    return (4 * this.#n * this.columns * vectors * shifts) / DENSE_RATE;
  }
}
