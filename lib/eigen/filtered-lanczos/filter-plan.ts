// Chooses the polynomial of filtered Lanczos from an estimated density of states.

import { degreeOf, evaluateSeries } from '../../approx/chebyshev';
import { bridgeFilter } from '../../approx/filters/bridge-filter';
import { angleOf, type Band, dolphFilter } from '../../approx/filters/dolph-filter';
import type { ChebyshevSeries } from '../../native/kernels/sparse';
import type { StateDensity } from '../../pencil/spectrum/state-density';

export const POLYNOMIALS = ['chebyshev', 'hermite-bridge'] as const;
export type Polynomial = (typeof POLYNOMIALS)[number];

export interface FilterPlan {
  readonly series: ChebyshevSeries;
  /** A flat filter of higher degree, for the starting block. */
  readonly start?: ChebyshevSeries;
  /** The least value of the series on the wanted interval. */
  readonly threshold: number;
  /** The same on an interval widened halfway to the stop band, for when its end is only an estimate. */
  readonly looseThreshold: number;
  /** Its bound on the stop band; absent if there is none. */
  readonly ripple?: number;
  /** About how many eigenvalues it passes. */
  readonly passed: number;
}

/** The pass band holds this many times the wanted eigenvalues, and a few more. */
const [SURPLUS, EXTRA] = [1.4, 24];
/** The gain at the end of the wanted interval. A higher one takes more products and fewer Lanczos steps. */
const EDGE_GAIN = 20;
/** Rounding in the largest gain must not drown the least. */
const WIDEST_SPREAD = 1e4;
const START_DEGREES = 1.5;
const HIGHEST_DEGREE = 4000;
const HIGHEST_BRIDGE_DEGREE = 800;
const BRIDGE_CONTRAST = 30;
/** How far down its bridge the wanted interval ends. */
const BRIDGE_SHARE = 0.65;

/** An interval of angles, in which the spectrum is [0, π]. One that is centred on an end is one-sided. */
interface Arc {
  readonly middle: number;
  readonly half: number;
}

function bandOf({ low, high }: StateDensity, middle: number, half: number): Band {
  const at = (angle: number): number =>
    angle <= 0 ? high : angle >= Math.PI ? low : (low + high + (high - low) * Math.cos(angle)) / 2;
  return { low, high, from: at(middle + half), to: at(middle - half) };
}

function countOn(density: StateDensity, middle: number, half: number): number {
  const { from, to } = bandOf(density, middle, half);
  return density.countBelow(to) - density.countBelow(from);
}

/** The half-width of the pass band around an arc. */
function passHalf(density: StateDensity, { middle, half }: Arc): number {
  const target = SURPLUS * countOn(density, middle, half) + EXTRA;
  let wide = Math.max(1.08 * half, 3 / HIGHEST_DEGREE);
  while (wide < Math.PI && countOn(density, middle, wide) < target) wide *= 1.01;
  return wide;
}

function arcOf(density: StateDensity, from: number, to: number): Arc {
  const [first, last] = [angleOf(density, to), angleOf(density, from)];
  const inner = { middle: (first + last) / 2, half: (last - first) / 2 };
  // A one-sided filter needs a lower degree, which pays for a few more eigenvalues.
  const reach = 1.3 * passHalf(density, inner);
  if (inner.middle > Math.PI / 2 && inner.middle + reach >= Math.PI) return { middle: Math.PI, half: Math.PI - first };
  return inner.middle - reach <= 0 ? { middle: 0, half: last } : inner;
}

function extremeOn(
  series: ChebyshevSeries,
  from: number,
  to: number,
  points: number,
  pick: (...values: number[]) => number,
): number {
  return pick(
    ...Array.from({ length: points + 1 }, (_, k) => evaluateSeries(series, from + ((to - from) * k) / points)),
  );
}

const clipped = ({ low, high }: StateDensity, interval: readonly number[]): number[] =>
  interval.map((end) => Math.min(high, Math.max(low, end)));

/** About how many products the plan takes. Without a stop band, or with a degree too low for it, that is anyone's guess. */
export function productsFor({ series, passed, ripple, threshold }: FilterPlan): number {
  const isSharp = ripple !== undefined && threshold > 2 * ripple;
  return (isSharp ? 1 : 100) * degreeOf(series) * (1.5 * passed + 80);
}

/** Plain Lanczos, on a line or parabola with values in [1, 3], where no part of the spectrum is left to damp. */
export function unfiltered(density: StateDensity, interval: readonly number[]): FilterPlan {
  const { low, high } = density;
  const [from, to] = clipped(density, interval);
  const isOneSided = from <= low || to >= high;
  const centre = isOneSided ? (low + high) / 2 : (from + to) / 2;
  const coefficients = Float64Array.from(isOneSided ? [2, from <= low ? -1 : 1] : [2, 0, -1]);
  const series = { coefficients, centre, radius: Math.max(centre - low, high - centre) };
  const threshold = extremeOn(series, from, to, 1, Math.min);
  return { series, threshold, looseThreshold: 0, passed: density.countBelow(to) - density.countBelow(from) };
}

function bridgePlan(
  density: StateDensity,
  arc: Arc,
  wanted: Band,
): Pick<FilterPlan, 'series' | 'ripple' | 'threshold'> & { band: Band } {
  const { low, high, from, to } = wanted;
  const peak = from <= low ? low : to >= high ? high : (from + to) / 2;
  const least = bandOf(density, arc.middle, Math.max(passHalf(density, arc), 20 / HIGHEST_BRIDGE_DEGREE));
  const half = Math.max(peak - from, to - peak) / BRIDGE_SHARE;
  const band = {
    low,
    high,
    from: Math.max(low, Math.min(least.from, peak - half)),
    to: Math.min(high, Math.max(least.to, peak + half)),
  };
  for (let degree = 8; ; degree = Math.ceil(1.3 * degree)) {
    const series = bridgeFilter(band, [peak, peak], degree);
    const largest = (a: number, b: number): number =>
      b > a ? extremeOn(series, a, b, 6 * degree, (...p) => Math.max(...p.map(Math.abs))) : 0;
    const ripple = Math.max(largest(low, band.from), largest(band.to, high), 1e-3);
    const threshold = extremeOn(series, from, to, 64, Math.min);
    if (threshold >= BRIDGE_CONTRAST * ripple || degree > HIGHEST_BRIDGE_DEGREE)
      return { series, ripple, threshold, band };
  }
}

export function planFilter(
  density: StateDensity,
  interval: readonly [number, number],
  polynomial: Polynomial,
): FilterPlan {
  const [from, to] = clipped(density, interval);
  const arc = arcOf(density, from, to);
  const { middle, half } = arc;
  const wide = passHalf(density, arc);
  if (wide >= 0.8 * Math.max(middle, Math.PI - middle)) return unfiltered(density, interval);
  const wanted = bandOf(density, middle, half);
  if (polynomial === 'hermite-bridge') {
    const { band, ...plan } = bridgePlan(density, arc, wanted);
    const passed = density.countBelow(band.to) - density.countBelow(band.from);
    return { ...plan, looseThreshold: plan.threshold, passed, start: startFilter(band, wanted, plan.series) };
  }
  // The logarithm of the gain, for each degree.
  const growth = (offset: number): number => 2 * Math.acosh(Math.cos(offset / 2) / Math.cos(wide / 2));
  const degree = Math.min(
    Math.log(2 * EDGE_GAIN) / growth(half),
    Math.log(WIDEST_SPREAD) / (growth(0) - growth(half)),
    HIGHEST_DEGREE,
  );
  const band = bandOf(density, middle, wide);
  const series = dolphFilter(band, Math.max(2, Math.round(degree)));
  const loose = bandOf(density, middle, (half + wide) / 2);
  return {
    series,
    start: startFilter(band, wanted, series),
    threshold: extremeOn(series, wanted.from, wanted.to, 64, Math.min),
    looseThreshold: extremeOn(series, loose.from, loose.to, 64, Math.min),
    ripple: 1,
    passed: countOn(density, middle, wide),
  };
}

function startFilter(band: Band, { from, to }: Band, series: ChebyshevSeries): ChebyshevSeries | undefined {
  const degree = Math.round(START_DEGREES * degreeOf(series));
  return degree > 0 && degree <= HIGHEST_BRIDGE_DEGREE ? bridgeFilter(band, [from, to], degree) : undefined;
}
