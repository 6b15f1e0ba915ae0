import { complex, conjugate, minus, modulus, over, plus, scaled, times } from '../approx/complex';
import type { Complex } from '../native/addon';

/** min ‖βe₁ − Hy‖ for a Hessenberg H that grows by a column at a time, by Givens rotations. */
export class HessenbergLeastSquares {
  readonly #rotations: { readonly c: Complex; readonly s: number }[] = [];
  /** Each column of the triangle, from its first row that is not zero down to the diagonal. */
  readonly #columns: Complex[][] = [];
  readonly #rightSide: Complex[];

  constructor(beta: number) {
    this.#rightSide = [complex(beta)];
  }

  get size(): number {
    return this.#columns.length;
  }

  get residual(): number {
    return modulus(this.#rightSide[this.size]);
  }

  /** `entries` end at the diagonal, and may leave out leading zeros; `below` is the real entry under it. */
  addColumn(entries: readonly Complex[], below: number): void {
    const k = this.size;
    const column = entries.length > k ? [...entries] : [complex(0), ...entries];
    const top = k + 1 - column.length;
    for (let i = top; i < k; i++) {
      const [{ c, s }, upper, lower] = [this.#rotations[i], column[i - top], column[i + 1 - top]];
      column[i - top] = plus(times(conjugate(c), upper), scaled(lower, s));
      column[i + 1 - top] = minus(times(c, lower), scaled(upper, s));
    }
    const length = Math.hypot(modulus(column[k - top]), below);
    const rotation =
      length > 0 ? { c: scaled(column[k - top], 1 / length), s: below / length } : { c: complex(0), s: 1 };
    column[k - top] = complex(length);
    const last = this.#rightSide[k];
    this.#rightSide.splice(k, 1, times(conjugate(rotation.c), last), scaled(last, -rotation.s));
    this.#rotations.push(rotation);
    this.#columns.push(column);
  }

  /**
   * For a tridiagonal H: forgets all but what later columns need. The first two unknowns then weigh the last two
   * directions, and `solution` is the change from the solution so far.
   */
  shorten(): void {
    const none = { c: complex(1), s: 0 };
    this.#rightSide.splice(0, this.size, complex(0), complex(0));
    this.#rotations.splice(0, Infinity, ...[none, none, ...this.#rotations].slice(-2));
    this.#columns.splice(0, Infinity, [complex(1)], [complex(1)]);
  }

  /** Column k of the triangle's inverse. */
  direction(k: number): Complex[] {
    return this.#backSubstitute(this.#columns.map((_, i) => complex(i === k ? 1 : 0)));
  }

  solution(): Complex[] {
    return this.#backSubstitute(this.#rightSide.slice(0, this.size));
  }

  #backSubstitute(y: Complex[]): Complex[] {
    for (let k = this.size - 1; k >= 0; k--) {
      const column = this.#columns[k];
      const [top, pivot] = [k + 1 - column.length, column[column.length - 1]];
      y[k] = pivot.re > 0 ? over(y[k], pivot) : complex(0);
      for (let i = top; i < k; i++) y[i] = minus(y[i], times(column[i - top], y[k]));
    }
    return y;
  }
}
