// Rational approximations of the Fermi function and of the step, made for the spectrum at hand. They vanish at infinity,
// so they need no inverse of S and no upper bound.
import type { Context } from '../../native/context';
import { ResolventError } from '../../native/errors';
import { complex, minus, modulus, over, plus, scaled } from '../complex';
import { fermi } from '../fermi-function';
import { aaa, polesOf } from './aaa';
import { optimalPoles } from './optimal-poles';
import { PoleFit, type Strictness } from './pole-fit';

const SAMPLES_PER_E_FOLD = 24;
/** Moving the poles gains up to this factor over AAA. */
const IMPROVABLE = 60;
/** Of the tolerance, since the error may peak between samples. */
const SAMPLED_SHARE = 0.95;
const MOST_SUPPORTS = 260;
/** Beyond Zolotarev's count. An error that must decay takes up to four. */
const MOST_EXTRA_POLES = 8;
/** Samples reach this many times as far right as left, beyond which the function only decays. */
const FAR_RIGHT = 100;
/** This many times beyond the poles, x times the error has settled to its limit. */
const SETTLED = 1e4;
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

/** An empty state at x adds x times its error to the energy, so from `from` up to `top` the error must fall as 1/x. */
export interface Decay {
  readonly from: number;
  readonly top: number;
}

const NO_DECAY: Decay = { from: Infinity, top: 0 };

/** Where the samples end, any lone one beyond, and the weight of each. */
function rightSide(
  left: number,
  decay: Decay,
  tolerance: number,
): { right: number; beyond: number[]; strictness: Strictness } {
  const right = Math.max(FAR_RIGHT * left, Math.min(decay.top, SETTLED * left));
  // States beyond the samples share the limit of x times the error.
  const onset = Math.max(left, decay.top > right ? Math.min(decay.from, right) : decay.from);
  // An infinite eigenvalue adds that limit to the density itself, so it is held as near to 0 as rounding allows.
  const beyond = decay.top === Infinity ? [SETTLED ** 3 * left] : [];
  const pinning = Math.min(SETTLED, (2 * tolerance) / FINEST_APPROXIMATION);
  return {
    right,
    beyond,
    strictness: (x) => (x === beyond[0] ? pinning : 1) * Math.max(1, Math.min(x, decay.top) / onset),
  };
}

function unreachable(tolerance: number): ResolventError {
  return new ResolventError(
    'NOT_CONVERGED',
    `No rational approximation of the Fermi function reached ${tolerance}. Raise the tolerance or the temperature.`,
  );
}

/** Poles on which 1 / (1 + eˣ) is within the tolerance for every x ≥ −depth. */
export async function fermiPoles(
  context: Context,
  depth: number,
  tolerance: number,
  decay = NO_DECAY,
): Promise<PoleFit> {
  const left = Math.max(depth, 10);
  const { right, beyond, strictness } = rightSide(left, decay, tolerance);
  const pointsAt = (density: number): Float64Array => Float64Array.from(samples(-left, right, 4, density));
  const [points, finer] = [pointsAt(SAMPLES_PER_E_FOLD), pointsAt(2.3 * SAMPLES_PER_E_FOLD)];
  let tried = 0;
  for await (const approximation of aaa(context, points, points.map(fermi))) {
    await context.yieldTurn();
    if (approximation.supports.length > MOST_SUPPORTS) break;
    if (approximation.error > IMPROVABLE * tolerance) continue;
    const poles = polesOf(approximation)
      .filter((pole) => pole.im > 1e-3 * modulus(pole))
      .sort((p, q) => p.im - q.im);
    if (poles.length <= tried) continue;
    tried = poles.length;
    const fit = await new PoleFit(poles, Float64Array.of(...finer, ...beyond), strictness).improved(
      context,
      fermi,
      SAMPLED_SHARE * tolerance,
    );
    if (fit !== undefined) return fit;
  }
  throw unreachable(tolerance);
}

/** Zolotarev's poles for a function that is 1 on [−depth, −1] and 0 from 1 on, with a Möbius map between the two. */
export async function stepPoles(
  context: Context,
  depth: number,
  tolerance: number,
  decay = NO_DECAY,
): Promise<PoleFit> {
  const left = Math.max(depth, 1.5);
  // x ↦ (x + c) / (cx + 1), with c = −1/ratio, fixes ±1 and takes ±ratio to ∞ and −left.
  const ratio = left + Math.sqrt(left * left - 1);
  const { right, beyond, strictness } = rightSide(left, decay, tolerance);
  const points = Float64Array.from([...samples(-left, -1, 1), ...samples(1, right, 1), ...beyond]);
  const first = Math.max(1, optimalPoles.pairsFor(ratio, 8 * tolerance));
  for (let pairs = first; pairs <= first + MOST_EXTRA_POLES; pairs++) {
    const poles = optimalPoles
      .rule(ratio, pairs)
      .poles.slice(0, pairs)
      .map((x) => over(minus(x, complex(1 / ratio)), plus(scaled(x, -1 / ratio), complex(1))));
    const fit = new PoleFit(poles, points, strictness);
    if ((await fit.of(context, step)).error <= SAMPLED_SHARE * tolerance) return fit;
  }
  throw unreachable(tolerance);
}

export const step = (x: number): number => (x < 0 ? 1 : 0);
