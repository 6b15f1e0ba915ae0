import type { ChebyshevSeries } from '../native/kernels/sparse';

/** The angles of the zeros of T_count. */
export function chebyshevAngles(count: number): Float64Array {
  return Float64Array.from({ length: count }, (_, j) => (Math.PI * (j + 0.5)) / count);
}

/** The coefficients of the polynomial that takes these values at the cosines of `chebyshevAngles`. */
export function interpolate(values: Float64Array): Float64Array {
  const count = values.length;
  const cosines = Float64Array.from({ length: 4 * count }, (_, j) => Math.cos((Math.PI * j) / (2 * count)));
  return values.map((_, k) => {
    let sum = 0;
    for (let j = 0; j < count; j++) sum += values[j] * cosines[(k * (2 * j + 1)) % (4 * count)];
    return ((k === 0 ? 1 : 2) * sum) / count;
  });
}

export function evaluateSeries({ coefficients, centre, radius }: ChebyshevSeries, x: number): number {
  const t = (x - centre) / radius;
  let [newer, older] = [0, 0];
  for (let k = coefficients.length - 1; k > 0; k--) {
    const next = coefficients[k] + 2 * t * newer - older;
    older = newer;
    newer = next;
  }
  return coefficients[0] + t * newer - older;
}

export const degreeOf = ({ coefficients }: ChebyshevSeries): number => coefficients.length - 1;

/** The q with p(t) / p(x) = 1 + (t − x) q(t). Its coefficients are the terms of Clenshaw's recurrence for p(x). */
export function dividedSeries(p: ChebyshevSeries, x: number): ChebyshevSeries {
  const { coefficients, centre, radius } = p;
  const [t, scale] = [(x - centre) / radius, 1 / (radius * evaluateSeries(p, x))];
  const terms = new Float64Array(coefficients.length + 2);
  for (let k = degreeOf(p); k > 0; k--) terms[k] = coefficients[k] + 2 * t * terms[k + 1] - terms[k + 2];
  return { ...p, coefficients: terms.slice(1, -2).map((term, k) => (k === 0 ? 1 : 2) * scale * term) };
}

function equalToOneAt(x: number, series: ChebyshevSeries): ChebyshevSeries {
  const value = evaluateSeries(series, x);
  return { ...series, coefficients: series.coefficients.map((coefficient) => coefficient / value) };
}

/** Of the polynomials that are 1 at x, outside the band, the one with the least maximum on the band: a multiple of Tₙ. */
export function peakSeries(degree: number, centre: number, radius: number, x: number): ChebyshevSeries {
  const coefficients = new Float64Array(degree + 1).fill(1, degree);
  return equalToOneAt(x, { coefficients, centre, radius });
}

/** The same, with the least mean square under a semicircle: a multiple of Σ Uⱼ(x)Uⱼ, where Uⱼ = 2Tⱼ + Uⱼ₋₂. */
export function kernelSeries(degree: number, centre: number, radius: number, x: number): ChebyshevSeries {
  const t = (x - centre) / radius;
  const sums = [1, 2 * t];
  while (sums.length <= degree) sums.push(2 * t * sums[sums.length - 1] - sums[sums.length - 2]);
  for (let j = degree - 2; j >= 0; j--) sums[j] += sums[j + 2];
  const coefficients = Float64Array.from(sums.slice(0, degree + 1), (sum, j) => (j === 0 ? sum : 2 * sum));
  return equalToOneAt(x, { coefficients, centre, radius });
}
