// What each method for many shifts costs, in the terms of pencil/costs.ts. The factors count passes over the vectors.
import type { FactorCost, Shape } from '../../native/addon';
import type { Context } from '../../native/context';
import {
  denseSeconds,
  factorSeconds,
  memorySeconds,
  type Order,
  OVERHEAD,
  productSeconds,
  solveSeconds,
  weightOf,
} from '../../pencil/costs';
import type { MatrixPencil } from '../../pencil/matrix-pencil';
import { groupByFactor, type IndexedShift } from '../direct';
import type { PoleSet } from '../poles/pole-set';
import { type KrylovPoles, solvesNeeded } from '../rational-krylov/krylov-poles';
import { shouldConverge } from '../rational-krylov/krylov-solver';

export type Columns = Pick<Shape, 'cols' | 'isComplex'>;

export class Costs {
  private constructor(
    private readonly context: Context,
    private readonly pencil: MatrixPencil,
    private readonly factor: FactorCost,
    /** The right-hand sides, which are complex if the pencil is. */
    private readonly b: Order & Columns,
    private readonly tolerance: number,
  ) {}

  static async of(context: Context, pencil: MatrixPencil, columns: Columns, tolerance: number): Promise<Costs> {
    const b = { size: pencil.size, cols: columns.cols, isComplex: pencil.isComplex || columns.isComplex };
    return new Costs(context, pencil, (await pencil.symbolic(context)).facts, b, tolerance);
  }

  /** A complex pencil at a complex shift has no symmetry, and takes two triangles. */
  factorization(complexShift = true): number {
    const { size, isComplex } = this.pencil;
    const seconds = factorSeconds(this.context, { size, isComplex: isComplex || complexShift }, this.factor);
    return (complexShift && isComplex ? 2 : 1) * seconds;
  }

  direct(shifts: readonly IndexedShift[]): number {
    const factoring = groupByFactor(shifts).reduce((sum, [{ z }]) => sum + this.factorization(z.im !== 0), 0);
    return factoring + shifts.length * (this.#solve(true) + this.#products(2 * this.b.cols) + this.#products(1));
  }

  /** Each group of columns reads the factors again. */
  krylov(design: KrylovPoles, shifts: number, groups: number): number {
    const { context, b, tolerance } = this;
    if (!shouldConverge(design, tolerance)) return Infinity;
    const solves = solvesNeeded(design, tolerance);
    const vectors = 2 * solves;
    const realShare = design.withRealOnes ? 1 / (design.poles.length + 1) : 0;
    const ritzPairs = denseSeconds(context, 12 * weightOf(b.isComplex) * vectors ** 3);
    return (
      design.poles.length * this.factorization() +
      solves * ((1 - realShare) * this.#polePair() + realShare * 2 * this.#solve(b.isComplex)) +
      solves * (groups - 1) * (OVERHEAD + memorySeconds(context, 32 * this.factor.entries)) +
      this.#passes(3 * vectors ** 2) +
      (b.cols + 3) * (this.#measure(vectors, 8) + ritzPairs) +
      this.#combine(0.6 * vectors, shifts)
    );
  }

  poles({ upper, region }: PoleSet, shifts: number): number {
    const solving = (region.projects ? 2 : 1) * (this.#polePair() + this.#products(1));
    const [factoring, vectors] = [this.factorization(), 2 * upper.length];
    return (
      upper.length * (factoring + solving) + this.b.cols * this.#measure(vectors, 16) + this.#combine(vectors, shifts)
    );
  }

  /** Given the steps that each shift needs. A rotation for one shift and column takes about a microsecond. */
  lanczos(steps: readonly number[]): number {
    const { cols, isComplex } = this.b;
    const [most, sum] = [steps.reduce((a, b) => Math.max(a, b), 0), steps.reduce((a, b) => a + b, 0)];
    const solving = this.pencil.hasOverlap ? 1.5 * this.#solve(isComplex) : 0;
    const step = OVERHEAD + this.#products(cols) + this.#passes(10) + solving;
    return most * step + this.#combine(sum, 1) + 1e-6 * sum * cols + steps.length * this.#products(2 * cols);
  }

  #solve(isComplex: boolean): number {
    return solveSeconds(this.context, { ...this.b, isComplex }, this.factor, this.b.cols);
  }

  /** The solves at a pole and its conjugate. */
  #polePair(): number {
    return (this.b.isComplex ? 2 : 1) * this.#solve(true);
  }

  /** With H and with S. */
  #products(columns: number): number {
    return productSeconds(this.context, this.b, this.pencil.h.facts.entries + this.pencil.s.facts.entries, columns);
  }

  #passes(count: number): number {
    return memorySeconds(this.context, count * (this.b.isComplex ? 16 : 8) * this.b.size * this.b.cols);
  }

  #measure(vectors: number, passes: number): number {
    const multiplyAdds = passes * weightOf(this.b.isComplex) * this.b.size * vectors ** 2;
    return this.#products(vectors) + denseSeconds(this.context, multiplyAdds);
  }

  #combine(vectors: number, shifts: number): number {
    return denseSeconds(this.context, 4 * this.b.size * this.b.cols * vectors * shifts);
  }
}
