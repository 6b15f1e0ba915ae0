// The samples of G, and the legs that end a contour on the left, where W is 1.

import { complex, times } from '../../approx/complex';
import { clenshawCurtisNode, clenshawCurtisWeights } from '../../approx/quadrature/clenshaw-curtis';
import type { Complex } from '../../native/addon';
import type { Context } from '../../native/context';
import { ResolventError } from '../../native/errors';
import { type Green, sumOf } from './green';

/** The trapezoidal rule in log y converges exponentially in 1 / step. */
const LOG_STEP = 0.2;
/** exp(−this) is below rounding. */
const LOG_RANGE = 37;
/** The square of a height must not overflow in G. */
const HIGHEST = 1e100;
/** In log y: a longer leg could hide a pole between the nodes of its first rules. */
const LONGEST_RISE = 8;

export class Sampler {
  samples = 0;
  /** A height from which all the weight looks like one pole. */
  #far = 0;

  constructor(
    readonly context: Context,
    private readonly green: Green,
  ) {}

  async at(re: number, im: number): Promise<Complex> {
    await this.context.yieldTurn();
    this.samples++;
    return await this.green.at(complex(re, im));
  }

  /** Σ cⱼ, from G(z) → Σ cⱼ / z, at heights that rise until it has settled. `scale` may be far below the poles' own. */
  async totalWeight(x: number, scale: number): Promise<number> {
    let last = Number.NaN;
    for (this.#far = scale * Math.exp(LOG_RANGE / 2); ; this.#far *= Math.exp(LOG_RANGE / 2)) {
      const total = -this.#far * (await this.at(x, this.#far)).im;
      if (Math.abs(total - last) < 1e-14 * Math.abs(total) || this.#far > HIGHEST) return total;
      last = total;
    }
  }

  /**
   * (1/π) ∫ Re G(x + iy) dy from `bottom` to ∞, and the error of its coarser half. It is the trapezoidal rule in t, for
   * y − bottom = scale · exp(t − e⁻ᵗ).
   */
  async upward(x: number, bottom: number, scale: number, total: number, step = LOG_STEP): Promise<[number, number]> {
    const terms: number[] = [];
    const end = Math.max(2 * LOG_RANGE, Math.log(this.#far) - Math.log(scale));
    for (let [t, rise, isFar] = [-3.7, 0, false]; t < end && !isFar; t += step) {
      rise = t < LOG_RANGE ? scale * Math.exp(t - Math.exp(-t)) : rise * Math.exp(step);
      const { re, im } = await this.at(x, bottom + rise);
      terms.push((re * rise * (1 + Math.exp(-t)) * step) / Math.PI);
      isFar = t > 16 && Math.abs(total + (bottom + rise) * im) <= 1e-13 * Math.abs(total);
    }
    // All the weight is now far below, so Re G falls like 1/y², and the terms geometrically.
    for (let t = 0; t < LOG_RANGE; t += step) terms.push(terms[terms.length - 1] * Math.exp(-step));
    const sum = sumOf(terms.length, (j) => terms[j]);
    return [sum, Math.abs(sum - sumOf(terms.length, (j) => (j % 2) * 2 * terms[j]))];
  }
}

/** A point with no weight left of it, by multiplying its distance from `from` and then closing in a little. */
export async function findLowerBound(sampler: Sampler, from: number, unit: number, total: number): Promise<number> {
  const isBelow = async (distance: number, step: number, share: number): Promise<boolean> =>
    Math.abs(total / 2 + (await sampler.upward(from - distance, 0, distance / 30, total, step))[0]) <=
    share * Math.abs(total);
  const isClear = async (distance: number): Promise<boolean> =>
    (await isBelow(distance, 0.7, 3e-4)) && (await isBelow(distance, LOG_STEP, 1e-14));
  let distance = unit;
  for (let tries = 0; !(await isClear(distance)); tries++) {
    if (tries === 20)
      throw new ResolventError(
        'NOT_CONVERGED',
        "No point below the poles of G was found. Give lowerBound, or use method 'auto'.",
      );
    distance *= 4;
  }
  return from - (distance > unit && (await isClear(distance / 2)) ? distance / 2 : distance);
}

/** Samples on a segment for a nested Clenshaw-Curtis rule. Refining keeps those it has. */
export class Segment {
  intervals = 0;
  positions: Float64Array = new Float64Array(0);
  weights: Float64Array = new Float64Array(0);
  values: Complex[] = [];

  constructor(
    private readonly sampler: Sampler,
    private readonly from: number,
    private readonly to: number,
    private readonly sample: (position: number) => Promise<Complex>,
  ) {}

  async refine(intervals: number): Promise<void> {
    const [old, length] = [this.values, this.to - this.from];
    this.positions = Float64Array.from(
      { length: intervals + 1 },
      (_, j) => this.from + length * clenshawCurtisNode(j, intervals),
    );
    this.weights = (await clenshawCurtisWeights(this.sampler.context, intervals)).map((weight) => weight * length);
    this.values = [];
    for (const [j, position] of this.positions.entries())
      this.values.push((j % 2 === 0 && old[j / 2]) || (await this.sample(position)));
    this.intervals = intervals;
  }
}

/** (1/π) ∫ Re f, and its error. */
async function leg(
  sampler: Sampler,
  [from, to]: readonly [number, number],
  f: (position: number) => Promise<Complex>,
  floor: number,
): Promise<[number, number]> {
  const segment = new Segment(sampler, from, to, f);
  for (let [intervals, last] = [4, Number.NaN]; ; intervals *= 2) {
    await segment.refine(intervals);
    const value = sumOf(intervals + 1, (j) => segment.weights[j] * segment.values[j].re) / Math.PI;
    if (Math.abs(value - last) <= floor / 4 || intervals >= 1024) return [value, Math.abs(value - last)];
    last = value;
  }
}

/** Equation (6): −(1/π) ∫ Re G(ℓ + iy) dy from 0 to the height, and its error. */
export async function downward(
  sampler: Sampler,
  left: number,
  height: number,
  floor: number,
): Promise<[number, number]> {
  const [value, error] = await leg(sampler, [0, height], (y) => sampler.at(left, y), floor);
  return [-value, error];
}

/** From x + i·height up to x + i·radius, and along a quarter circle to x − radius. The parameter is log(z − x). */
export async function around(
  sampler: Sampler,
  x: number,
  height: number,
  radius: number,
  floor: number,
): Promise<[number, number]> {
  const at = async (distance: number, angle: number): Promise<Complex> => {
    const step = complex(distance * Math.cos(angle), distance * Math.sin(angle));
    return times(await sampler.at(x + step.re, step.im), step);
  };
  const rising = async (t: number): Promise<Complex> => complex((await at(radius * Math.exp(t), Math.PI / 2)).im);
  const sums = [await leg(sampler, [Math.PI / 2, Math.PI], (angle) => at(radius, angle), floor)];
  for (let top = 0, bottom = Math.log(height / radius); top > bottom; top -= LONGEST_RISE)
    sums.push(await leg(sampler, [Math.max(bottom, top - LONGEST_RISE), top], rising, floor));
  return [sumOf(sums.length, (j) => sums[j][0]), sumOf(sums.length, (j) => sums[j][1])];
}
