// The Fermi-Dirac integral I = Σ cⱼW(λⱼ) from samples of G along a contour.
//
// Methods 1 and 2 run along Im z = πτ/2 or 2πτ from u to ℓ, and down to the real axis left of the spectrum. The second
// has passed a pole of W, whose residue is added. The open contour turns up at ℓ instead, as soon as W is 1: it needs
// no bound, and its cost does not grow with the width of the spectrum.
import { clenshawCurtisNode, clenshawCurtisWeights } from '../approx/clenshaw-curtis';
import { complex } from '../approx/complex';
import { complexFermi, FERMI_TAIL } from '../approx/fermi-function';
import type { Complex } from '../native/addon';
import type { Context } from '../native/context';
import { ResolventError } from '../native/errors';
import { pace } from '../native/pace';
import { type Green, sumOf } from './green';

export const CONTOURS = ['method-1', 'method-2', 'open-contour'] as const;
export type Contour = (typeof CONTOURS)[number];

export interface Integrals {
  readonly values: Float64Array;
  /** The change in the last refinement, which is far more than is left. */
  readonly errors: Float64Array;
  readonly samples: number;
  /** Below this an error is rounding. */
  readonly floor: number;
}

export interface IntegralSettings {
  readonly mus: readonly number[];
  readonly temperature: number;
  readonly tolerance: number;
}

const MOST_INTERVALS = 2 ** 21;
/** Of the total weight. */
const ROUNDING = 4e-15;
/** The trapezoidal rule in log y converges exponentially in 1 / step. */
const LOG_STEP = 0.2;
/** exp(−this) is below rounding. */
const LOG_RANGE = 37;

export const isWithin = ({ values, errors, floor }: Integrals, tolerance: number): boolean =>
  errors.every((error, k) => error <= Math.max(tolerance * Math.abs(values[k]), floor));

class Sampler {
  samples = 0;

  constructor(
    readonly context: Context,
    private readonly green: Green,
  ) {}

  async at(re: number, im: number): Promise<Complex> {
    await pace(this.context);
    this.samples++;
    return await this.green.at(complex(re, im));
  }

  /** Σ cⱼ, from G(z) → Σ cⱼ / z. */
  async totalWeight(x: number, scale: number): Promise<number> {
    const y = scale * Math.exp(LOG_RANGE);
    return -y * (await this.at(x, y)).im;
  }

  /**
   * (1/π) ∫ Re G(x + iy) dy from `bottom` to ∞, and the error of its coarser half. It is the trapezoidal rule in t, for
   * y − bottom = scale · exp(t − e⁻ᵗ).
   */
  async upward(x: number, bottom: number, scale: number, total: number, step = LOG_STEP): Promise<[number, number]> {
    const terms: number[] = [];
    for (let [t, isFar] = [-3.7, false]; t < 2 * LOG_RANGE && !isFar; t += step) {
      const rise = scale * Math.exp(t - Math.exp(-t));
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
async function findLowerBound(sampler: Sampler, from: number, unit: number, total: number): Promise<number> {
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
class Segment {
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

/** Equation (6): −(1/π) ∫ Re G(ℓ + iy) dy from 0 to the height, and its error. */
async function downward(sampler: Sampler, left: number, height: number, floor: number): Promise<[number, number]> {
  const segment = new Segment(sampler, 0, height, (y) => sampler.at(left, y));
  for (let [intervals, last] = [4, Number.NaN]; ; intervals *= 2) {
    await segment.refine(intervals);
    const value = -sumOf(intervals + 1, (j) => segment.weights[j] * segment.values[j].re) / Math.PI;
    if (Math.abs(value - last) <= floor / 4 || intervals >= 1024) return [value, Math.abs(value - last)];
    last = value;
  }
}

/** Equation (5) for each μ: −(1/π) ∫ Im(WG) along the segment. Left of μ's reach, W is 1 and running sums serve. */
async function along(
  context: Context,
  { positions, weights, values }: Segment,
  height: number,
  { mus, temperature }: IntegralSettings,
): Promise<Float64Array> {
  const order = [...mus.keys()].sort((j, k) => mus[j] - mus[k]);
  const results = new Float64Array(mus.length);
  let [first, before] = [0, 0];
  for (const k of order) {
    const scaledAt = (j: number): number => (positions[j] - mus[k]) / temperature;
    const start = first;
    while (first < positions.length && scaledAt(first) < -FERMI_TAIL) first++;
    before += sumOf(first - start, (j) => weights[start + j] * values[start + j].im);
    let end = first;
    while (end < positions.length && scaledAt(end) <= FERMI_TAIL) end++;
    const near = sumOf(end - first, (i) => {
      const [w, g] = [complexFermi(scaledAt(first + i), height / temperature), values[first + i]];
      return weights[first + i] * (w.re * g.im + w.im * g.re);
    });
    results[k] = -(before + near) / Math.PI;
    await pace(context);
  }
  return results;
}

export async function integrate(
  context: Context,
  green: Green,
  contour: Contour,
  settings: IntegralSettings,
): Promise<Integrals> {
  const { mus, temperature: tau, tolerance } = settings;
  const sampler = new Sampler(context, green);
  const [lowest, highest] = [Math.min, Math.max].map((pick) => mus.reduce((a, b) => pick(a, b)));
  const [near, right] = [lowest - FERMI_TAIL * tau, highest + FERMI_TAIL * tau];
  // Method 2 halves the samples along the contour, and takes one more for each μ.
  const passesPole = contour === 'method-2' || (contour === 'open-contour' && mus.length < (2 * (right - near)) / tau);
  const height = (passesPole ? 2 : 0.5) * Math.PI * tau;
  const total = await sampler.totalWeight(near, Math.abs(near) + right - near);
  const floor = ROUNDING * Math.abs(total) * Math.max(1, Math.sqrt((Math.abs(near) + Math.abs(right)) / tau) / 10);

  let left = near;
  let end: [number, number];
  if (contour === 'open-contour') {
    const [value, coarseError] = await sampler.upward(left, height, height, total);
    // Halving the step squares the relative error.
    end = [total / 2 + value, coarseError ** 2 / (Math.abs(total) || 1)];
  } else {
    left = Math.min(
      near,
      (green.lowerBound ?? (await findLowerBound(sampler, near, FERMI_TAIL * tau, total))) - 2 * height,
    );
    end = await downward(sampler, left, height, floor);
  }
  const residues = new Float64Array(mus.length);
  for (const [k, mu] of passesPole ? mus.entries() : [])
    residues[k] = 2 * tau * (await sampler.at(mu, Math.PI * tau)).re;

  const segment = new Segment(sampler, left, right, (x) => sampler.at(x, height));
  // Fewer nodes could step over the poles, and two rules agree by chance.
  const fewest = (right - left) / (passesPole ? Math.PI * tau : height);
  let last: Float64Array | undefined;
  for (let intervals = Math.min(MOST_INTERVALS / 2, 2 ** Math.ceil(Math.log2(fewest))); ; intervals *= 2) {
    await segment.refine(intervals);
    context.progress(
      'samples',
      intervals,
      16 * fewest > intervals ? 2 ** Math.ceil(Math.log2(16 * fewest)) : intervals,
    );
    const values = (await along(context, segment, height, settings)).map((value, k) => value + end[0] + residues[k]);
    const errors = values.map((value, k) => Math.abs(value - (last?.[k] ?? Infinity)) + end[1]);
    const result = { values, errors, samples: sampler.samples, floor };
    if (isWithin(result, tolerance) || intervals >= Math.min(MOST_INTERVALS, 256 * fewest)) return result;
    last = values;
  }
}
