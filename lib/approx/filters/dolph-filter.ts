// The polynomials that are largest in a band among those bounded by 1 outside it.
import type { ChebyshevSeries } from '../../native/kernels/sparse';
import { chebyshevAngles, interpolate } from '../chebyshev';

/** Bounds of a spectrum, and the part of it that a filter passes. */
export interface Band {
  readonly low: number;
  readonly high: number;
  readonly from: number;
  readonly to: number;
}

export function angleOf({ low, high }: Pick<Band, 'low' | 'high'>, x: number): number {
  return Math.acos(Math.max(-1, Math.min(1, (2 * x - low - high) / (high - low))));
}

/** At an end of the spectrum, T_degree of the rest. Inside it, Dolph's window T₂d(cos(φ/2) / cos(Δ/2)) on the angle. */
export function dolphFilter(band: Band, degree: number): ChebyshevSeries {
  const { low, high, from, to } = band;
  if (from <= low || to >= high) {
    const [near, far] = from <= low ? [to, high] : [from, low];
    const coefficients = new Float64Array(degree + 1).fill(1, degree);
    return { coefficients, centre: (near + far) / 2, radius: (near - far) / 2 };
  }
  const [first, last] = [angleOf(band, to), angleOf(band, from)];
  const window = (angle: number): number => {
    const t = Math.abs(Math.cos(angle / 2)) / Math.cos((last - first) / 4);
    return t > 1 ? Math.cosh(2 * degree * Math.acosh(t)) : Math.cos(2 * degree * Math.acos(t));
  };
  const middle = (first + last) / 2;
  const values = chebyshevAngles(degree + 1).map((angle) => (window(angle - middle) + window(angle + middle)) / 2);
  return { coefficients: interpolate(values), centre: (low + high) / 2, radius: (high - low) / 2 };
}
