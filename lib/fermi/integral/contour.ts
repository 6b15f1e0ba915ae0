// The Fermi-Dirac integral I = Σ cⱼW(λⱼ) from samples of G along a contour.
//
// Methods 1 and 2 run along Im z = πτ/2 or 2πτ from u to ℓ, and down to the real axis left of the spectrum. The second
// has passed a pole of W, whose residue is added. The open contour turns up at ℓ instead, as soon as W is 1: it needs
// no bound, and its cost does not grow with the width of the spectrum. Where G must not be followed to infinity, it
// bends round to the real axis below the poles.
import { modulus } from '../../approx/complex';
import { complexFermi, FERMI_TAIL } from '../../approx/fermi-function';
import type { Context } from '../../native/context';
import { ResolventError } from '../../native/errors';
import { around, downward, findLowerBound, Sampler, Segment } from './contour-legs';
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
export const ROUNDING = 4e-15;
/** Rounding in the nodes grows as kT falls. Beyond this factor it would excuse errors that matter. */
const MOST_NODE_ROUNDING = 1e3;
/** In kT: a stretch without a μ that takes the open contour more samples than a new start. */
const WIDEST_GAP = 200;
/** Of μ: the least kT that the nodes around μ can resolve. Only a pole within rounding of μ can tell a lower one. */
const COLDEST = 4 * Number.EPSILON;
/** The error falls like exp(−4 · intervals / fewest) where poles lie at mid-segment, and somewhat faster elsewhere. */
const FASTEST_DECAY = 6;

export const isWithin = ({ values, errors, floor }: Integrals, tolerance: number): boolean =>
  errors.every((error, k) => error <= Math.max(tolerance * Math.abs(values[k]), floor));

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
    await context.yieldTurn();
  }
  return results;
}

function tooManySamples(contour: Contour, widths: number): ResolventError {
  return new ResolventError(
    'NOT_CONVERGED',
    `Method '${contour}' samples G all along ${widths.toExponential(1)} kT of the energy axis, which takes more than ` +
      `its ${MOST_INTERVALS} samples. ${contour === 'open-contour' ? 'Ask for fewer values of μ at once' : "Use method 'auto' or 'open-contour'"}.`,
  );
}

async function alongOneContour(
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
  const radius = 2 * Math.max(near - (green.lowerBound ?? near), right - near);
  const total = green.isLocal
    ? radius * modulus(await sampler.at(near, radius))
    : await sampler.totalWeight(near, Math.abs(Math.min(near, green.lowerBound ?? near)) + right - near);
  const floor =
    ROUNDING *
    Math.abs(total) *
    Math.min(MOST_NODE_ROUNDING, Math.max(1, Math.sqrt((Math.abs(near) + Math.abs(right)) / tau) / 10));

  let left = near;
  let end: [number, number];
  if (contour === 'open-contour' && green.isLocal) {
    end = await around(sampler, left, height, radius, floor);
  } else if (contour === 'open-contour') {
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
  if (fewest > MOST_INTERVALS / 2) throw tooManySamples(contour, (right - left) / tau);
  let last: Float64Array | undefined;
  for (let intervals = 2 ** Math.ceil(Math.log2(fewest)); ; intervals *= 2) {
    await segment.refine(intervals);
    context.progress(
      'samples',
      intervals,
      16 * fewest > intervals ? 2 ** Math.ceil(Math.log2(16 * fewest)) : intervals,
    );
    const values = (await along(context, segment, height, settings)).map((value, k) => value + end[0] + residues[k]);
    const errors = values.map((value, k) => Math.abs(value - (last?.[k] ?? Infinity)) + end[1] + floor / 2);
    const result = { values, errors, samples: sampler.samples, floor };
    if (isWithin(result, tolerance) || intervals >= 256 * fewest) return result;
    const decay = Math.exp((-FASTEST_DECAY * (MOST_INTERVALS - intervals)) / 2 / fewest);
    if (last && !isWithin({ ...result, errors: errors.map((error) => error * decay) }, tolerance))
      throw tooManySamples(contour, (right - left) / tau);
    last = values;
  }
}

/** The indices of the μ, in groups that lie close enough to share an open contour. */
function neighbouring({ mus, temperature }: IntegralSettings): number[][] {
  const groups: number[][] = [];
  let last = -Infinity;
  for (const k of [...mus.keys()].sort((i, j) => mus[i] - mus[j])) {
    if (mus[k] - last > WIDEST_GAP * temperature) groups.push([]);
    groups[groups.length - 1].push(k);
    last = mus[k];
  }
  return groups;
}

export async function integrate(
  context: Context,
  green: Green,
  contour: Contour,
  settings: IntegralSettings,
): Promise<Integrals> {
  const [values, errors] = [0, 1].map(() => new Float64Array(settings.mus.length));
  let [samples, floor] = [0, 0];
  for (const group of contour === 'open-contour' ? neighbouring(settings) : [[...settings.mus.keys()]]) {
    const mus = group.map((k) => settings.mus[k]);
    const temperature = Math.max(
      settings.temperature,
      COLDEST * mus.reduce((least, mu) => Math.min(least, Math.abs(mu)), Infinity),
    );
    const part = await alongOneContour(context, green, contour, { ...settings, mus, temperature });
    for (const [j, k] of group.entries()) [values[k], errors[k]] = [part.values[j], part.errors[j]];
    [samples, floor] = [samples + part.samples, Math.max(floor, part.floor)];
  }
  return { values, errors, samples, floor };
}
