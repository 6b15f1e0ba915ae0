// Sums over given poles that are near the best in the largest error, by Lawson's reweighted least squares.
import type { Complex } from '../../native/addon';
import type { Context } from '../../native/context';
import { complex, modulus, over, plus, scaled } from '../complex';
import { leastSquares } from '../least-squares';
import type { RealRational } from '../rational';

const LAWSON_STEPS = 10;
const POLE_STEPS = 10;
/** Of its height, in one step. */
const LONGEST_MOVE = 0.25;

/** 2 Re and −2 Im of 1 / (x − pole), or of its square: what the two parts of a residue multiply. Each row has a factor. */
function columnsFor(
  poles: readonly Complex[],
  points: Float64Array,
  factors: Float64Array,
  squared = false,
): Float64Array[] {
  return poles.flatMap(({ re, im }) => {
    const [real, imaginary] = [points.slice(), points.slice()];
    for (let i = 0; i < points.length; i++) {
      const size = (points[i] - re) ** 2 + im * im;
      const [a, b] = [(points[i] - re) / size, im / size];
      real[i] = 2 * factors[i] * (squared ? a * a - b * b : a);
      imaginary[i] = -2 * factors[i] * (squared ? 2 * a * b : b);
    }
    return [real, imaginary];
  });
}

interface Step {
  readonly coefficients: Complex[];
  readonly error: number;
  /** For the next step. */
  readonly weights: Float64Array;
}

async function lawsonStep(
  context: Context,
  columns: readonly Float64Array[],
  values: Float64Array,
  weights: Float64Array,
): Promise<Step> {
  await context.yieldTurn();
  const parts = await leastSquares(context, columns, values, weights);
  const defects = values.slice();
  for (const [j, column] of columns.entries())
    for (let i = 0; i < defects.length; i++) defects[i] -= parts[j] * column[i];
  const error = defects.reduce((most, defect) => Math.max(most, Math.abs(defect)), 0);
  return {
    coefficients: Array.from({ length: parts.length / 2 }, (_, k) => complex(parts[2 * k], parts[2 * k + 1])),
    error,
    weights: weights.map((weight, i) => weight * Math.sqrt((Math.abs(defects[i]) / error || 0) + 0.05)),
  };
}

/** How many times the error at x counts. */
export type Strictness = (x: number) => number;

/** Poles, with the points on which functions are fitted to them. */
export class PoleFit {
  constructor(
    readonly poles: readonly Complex[],
    private readonly points: Float64Array,
    readonly strictness: Strictness,
    /** To start from. */
    private readonly weights: Float64Array = points.map(() => 1),
  ) {}

  async of(
    context: Context,
    f: (x: number) => number,
    strictness = this.strictness,
  ): Promise<RealRational & { readonly error: number }> {
    const factors = this.points.map(strictness);
    const values = this.points.map((x, i) => factors[i] * f(x));
    const columns = columnsFor(this.poles, this.points, factors);
    let last = await lawsonStep(context, columns, values, this.weights);
    let best = last;
    for (let step = 1; step < LAWSON_STEPS; step++) {
      last = await lawsonStep(context, columns, values, last.weights);
      if (last.error < best.error) best = last;
    }
    return { constant: 0, poles: this.poles, residues: best.coefficients, error: best.error };
  }

  withPoles(poles: readonly Complex[]): PoleFit {
    return new PoleFit(poles, this.points, this.strictness, this.weights);
  }

  /** The nearest to f in the sum of squares, where the error at x counts `weight(x)` times. */
  async projection(context: Context, f: (x: number) => number, weight: Strictness): Promise<RealRational> {
    const { poles, points } = this;
    const columns = columnsFor(
      poles,
      points,
      points.map(() => 1),
    );
    const { coefficients } = await lawsonStep(context, columns, points.map(f), points.map(weight));
    return { constant: 0, poles, residues: coefficients };
  }

  /**
   * As many poles, moved until f is within `goal`; undefined if that fails. It is Gauss and Newton's method: a double
   * pole's coefficient over the simple one's says how far to move.
   */
  async improved(context: Context, f: (x: number) => number, goal: number): Promise<PoleFit | undefined> {
    const { points, strictness } = this;
    const factors = points.map(strictness);
    const values = points.map((x, i) => factors[i] * f(x));
    let fit: PoleFit = this;
    for (let step = 0; step < POLE_STEPS; step++) {
      const { poles, weights } = fit;
      const simple = columnsFor(poles, points, factors);
      const plain = await lawsonStep(context, simple, values, weights);
      if (plain.error <= goal) return fit;
      const linear = await lawsonStep(
        context,
        [...simple, ...columnsFor(poles, points, factors, true)],
        values,
        weights,
      );
      if (step >= 3 && linear.error > 3 * goal) return undefined;
      const moves = poles.map((_, k) => over(linear.coefficients[poles.length + k], linear.coefficients[k]));
      const share = Math.min(1, ...moves.map((move, k) => (LONGEST_MOVE * poles[k].im) / modulus(move)));
      if (!(share > 0)) break;
      fit = new PoleFit(
        poles.map((pole, k) => plus(pole, scaled(moves[k], share))),
        points,
        strictness,
        linear.weights,
      );
    }
    return (await fit.of(context, f)).error <= goal ? fit : undefined;
  }
}
