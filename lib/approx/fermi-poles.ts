// Rational approximations of the Fermi function and of the step, made for the spectrum at hand. They vanish at infinity,
// so they need no inverse of S and no upper bound.
import type { Context } from '../native/context';
import { ResolventError } from '../native/errors';
import { pace } from '../native/pace';
import { aaa, polesOf } from './aaa';
import { complex, minus, modulus, over, plus, scaled } from './complex';
import { fermi } from './fermi-function';
import { optimalPoles } from './optimal-poles';
import { PoleFit } from './pole-fit';

const SAMPLES_PER_E_FOLD = 24;
/** Moving the poles gains up to this factor over AAA. */
const IMPROVABLE = 60;
/** Of the tolerance, since the error may peak between samples. */
const SAMPLED_SHARE = 0.95;
const MOST_SUPPORTS = 260;
/** Samples reach this many times as far right as left, beyond which the function only decays. */
const FAR_RIGHT = 100;
/** What double precision allows. */
export const FINEST_APPROXIMATION = 2e-13;

/** Points from `from` to `to`, evenly spaced in asinh(x / unit), and closer at both ends. */
function samples(from: number, to: number, unit: number, density = SAMPLES_PER_E_FOLD): number[] {
  const [first, last] = [Math.asinh(from / unit), Math.asinh(to / unit)];
  const count = Math.ceil(density * (last - first + 6));
  return Array.from(
    { length: count + 1 },
    (_, k) => unit * Math.sinh(first + (last - first) * Math.sin((Math.PI * k) / (2 * count)) ** 2),
  );
}

function unreachable(tolerance: number): ResolventError {
  return new ResolventError(
    'NOT_CONVERGED',
    `No rational approximation of the Fermi function reached ${tolerance}. Raise the tolerance or the temperature.`,
  );
}

/** Poles on which 1 / (1 + eˣ) is within the tolerance for every x ≥ −depth. */
export async function fermiPoles(context: Context, depth: number, tolerance: number): Promise<PoleFit> {
  const left = Math.max(depth, 10);
  const pointsAt = (density: number): Float64Array => Float64Array.from(samples(-left, FAR_RIGHT * left, 4, density));
  const [points, finer] = [pointsAt(SAMPLES_PER_E_FOLD), pointsAt(2.3 * SAMPLES_PER_E_FOLD)];
  let tried = 0;
  for await (const approximation of aaa(context, points, points.map(fermi))) {
    await pace(context);
    if (approximation.supports.length > MOST_SUPPORTS) break;
    if (approximation.error > IMPROVABLE * tolerance) continue;
    const poles = polesOf(approximation)
      .filter((pole) => pole.im > 1e-3 * modulus(pole))
      .sort((p, q) => p.im - q.im);
    if (poles.length <= tried) continue;
    tried = poles.length;
    const fit = await new PoleFit(poles, finer).improved(context, fermi, SAMPLED_SHARE * tolerance);
    if (fit !== undefined) return fit;
  }
  throw unreachable(tolerance);
}

/** Zolotarev's poles for a function that is 1 on [−depth, −1] and 0 from 1 on, with a Möbius map between the two. */
export async function stepPoles(context: Context, depth: number, tolerance: number): Promise<PoleFit> {
  const left = Math.max(depth, 1.5);
  // x ↦ (x + c) / (cx + 1), with c = −1/ratio, fixes ±1 and takes ±ratio to ∞ and −left.
  const ratio = left + Math.sqrt(left * left - 1);
  const points = Float64Array.from([...samples(-left, -1, 1), ...samples(1, FAR_RIGHT * left, 1)]);
  const first = Math.max(1, optimalPoles.pairsFor(ratio, 8 * tolerance));
  for (let pairs = first; pairs <= first + 3; pairs++) {
    const poles = optimalPoles
      .rule(ratio, pairs)
      .poles.slice(0, pairs)
      .map((x) => over(minus(x, complex(1 / ratio)), plus(scaled(x, -1 / ratio), complex(1))));
    const fit = new PoleFit(poles, points);
    if ((await fit.of(context, step)).error <= SAMPLED_SHARE * tolerance) return fit;
  }
  throw unreachable(tolerance);
}

export const step = (x: number): number => (x < 0 ? 1 : 0);
