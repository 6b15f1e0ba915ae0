// What an inexact G does to a Fermi-Dirac integral. By the poles zₙ = μ + (2n + 1)πiτ of W,
//
//     I = Σ cⱼ / 2 + 2τ Σₙ Re G(zₙ),
//
// so an error e(z) in G changes I by at most 2τ Σₙ e(zₙ).
import { complex } from '../../approx/complex';
import type { Complex } from '../../native/addon';
import type { Context } from '../../native/context';
import type { OperatorPencil } from '../../pencil/operator-pencil';
import { type IntegralSettings, type Integrals, ROUNDING } from './contour';
import type { Green } from './green';

/** A stretch of poles that adds less than this share, and no more than the one before, ends the sum. */
const NEGLIGIBLE = 1e-3;

/** The weight near μ may be this share of the total before rounding in the total stops being an excuse. */
const FAR_WEIGHT = 1e3;

/** The first pole of each stretch, up to the height `top`, with the 2τ of all that the stretch holds. */
function* stretches(mu: number, temperature: number, top: number): Generator<[Complex, number]> {
  for (let [y, width] = [Math.PI * temperature, 2 * Math.PI * temperature]; ; [y, width] = [y + width, y + width]) {
    yield [complex(mu, y), width / Math.PI];
    if (!(y < top)) return;
  }
}

/** 2τ Σₙ e(zₙ), for an e that falls with the height. */
export function overPoles(e: (z: Complex) => number, mu: number, temperature: number, top: number): number {
  let [sum, last] = [0, 0];
  for (const [z, weight] of stretches(mu, temperature, top)) {
    const term = weight * e(z);
    sum += term;
    if (term <= last && term <= NEGLIGIBLE * sum) break;
    last = term;
  }
  return sum;
}

/**
 * How many times an ill-conditioned inner product magnifies rounding, given the largest x*Wx over vectors of unit length
 * in it. The root is the worst case; on Gaussian bases of condition 1e4 to 1e14 a tenth of it covers the error.
 */
export const stretchOf = (size: number, share = 1 / 10): number => Math.max(1, share * Math.sqrt(size));

/** What a method has found for one column. */
export interface ColumnEstimate {
  readonly green: Green;
  readonly integrals: Integrals;
  /** For each μ: what stopping early has left. */
  readonly truncations: ArrayLike<number>;
  /** Rounding in the method moves the eigenvalues near μ by u times this. */
  reach(mu: number): number;
  /** The height above which G no longer matters. */
  top(mu: number): number;
}

/**
 * The change of I when H moves by u · reach, and when it moves by u · size, as it does for any method. G(z) then moves
 * by that times ‖x(z)‖² = −Im G / Im z. Every term of the change has an occupied state in it, which limits it where
 * there are few.
 */
export async function roundingAt(
  { green, reach, top }: Pick<ColumnEstimate, 'green' | 'reach' | 'top'>,
  mu: number,
  temperature: number,
  value: number,
  size = 0,
): Promise<{ ofMethod: number; ofProblem: number }> {
  let sensitivity = 0;
  for (const [z, weight] of stretches(mu, temperature, top(mu)))
    sensitivity += (weight / z.im) * Math.abs((await green.at(z)).im);
  const [ofMethod, ofProblem] = [Math.max(reach(mu), size), size].map((energy) => {
    const move = Number.EPSILON * energy;
    const bound = move * sensitivity;
    return Math.min(bound, 2 * move * Math.sqrt((sensitivity * (Math.abs(value) + bound)) / temperature));
  });
  return { ofMethod, ofProblem };
}

/** The integrals of all columns, with every source of error counted. */
export interface Attempt extends Integrals {
  /** `floor` leaves out weight that lies far beyond μ, and this one does not. */
  readonly widestFloor: number;
  /** What limits the worst integral: the length of the run, the method's rounding, or that of the problem itself. */
  readonly limit: 'steps' | 'spread' | 'problem';
}

export async function judged(
  context: Context,
  { weights, overlapError }: OperatorPencil,
  columns: readonly ColumnEstimate[],
  { mus, temperature, tolerance }: IntegralSettings,
): Promise<Attempt> {
  const [values, errors]: number[][] = [[], []];
  let [samples, floor, widestFloor, worst] = [0, 0, 0, 0];
  let limit: Attempt['limit'] = 'problem';
  for (const column of columns) {
    const { green, integrals, truncations } = column;
    const height = mus.reduce((most, mu) => Math.max(most, weights.sizeAt(mu)), temperature);
    const nearWeight = height * Math.abs((await green.at(complex(mus[0], height))).im);
    const own = 3 * Math.min(integrals.floor, FAR_WEIGHT * ROUNDING * nearWeight);
    [samples, floor, widestFloor] = [
      samples + integrals.samples,
      Math.max(floor, own),
      Math.max(widestFloor, 3 * integrals.floor),
    ];
    for (const [k, value] of integrals.values.entries()) {
      const size = weights.sizeAt(mus[k]) * (1 + overlapError / Number.EPSILON);
      const { ofMethod, ofProblem } = await roundingAt(column, mus[k], temperature, value, size);
      const error = integrals.errors[k] + truncations[k] + ofMethod;
      values.push(value);
      errors.push(Number.isNaN(error) ? Infinity : error);
      await context.yieldTurn();
      const excess = error / Math.max(tolerance * Math.abs(value), own);
      if (excess <= worst) continue;
      worst = excess;
      limit = truncations[k] > error / 2 ? 'steps' : ofProblem > error / 10 ? 'problem' : 'spread';
    }
  }
  return { values: Float64Array.from(values), errors: Float64Array.from(errors), samples, floor, widestFloor, limit };
}
