// The filter of Bekas, Kokiopoulou and Saad, section 4: a step smoothed by Hermite bridges, approximated in the least
// squares sense by the filtered conjugate-residual recurrence.
import type { ChebyshevSeries } from '../../native/kernels/sparse';
import { chebyshevAngles, interpolate } from '../chebyshev';
import type { Band } from './dolph-filter';

/** Θ[2,2] of equation (25): from 0 to 1 on [0, 1], with two derivatives zero at each end. */
const bridge = (t: number): number => t * t * t * (10 - 15 * t + 6 * t * t);

/** The base filter on one subinterval, as a function of the position in it. */
interface Piece {
  readonly from: number;
  readonly to: number;
  value(t: number): number;
}

/**
 * Figure 9, on the values of polynomials: λ·s(λ) ≈ φ, in the inner product with these weights. Points of weight zero
 * are carried along.
 */
function filteredConjugateResidual(
  lambda: Float64Array,
  weights: Float64Array,
  phi: Float64Array,
  degree: number,
): Float64Array {
  const dot = (p: Float64Array, q: Float64Array): number => p.reduce((sum, x, i) => sum + weights[i] * x * q[i], 0);
  const timesLambda = (p: Float64Array): Float64Array => p.map((x, i) => x * lambda[i]);
  const error = phi.slice();
  let rho = lambda.map(() => 1);
  let pi = rho;
  let energy = dot(rho, timesLambda(rho));
  for (let j = 0; j < degree; j++) {
    const image = timesLambda(pi);
    const square = dot(image, image);
    const alpha = dot(error, image) / square;
    for (let i = 0; i < error.length; i++) error[i] -= alpha * image[i];
    // The scale of ρ and π is free, and they would underflow.
    rho = rho.map((x, i) => (x - (energy / square) * image[i]) / Math.sqrt(energy));
    const next = dot(rho, timesLambda(rho));
    pi = pi.map((x, i) => rho[i] + (next / Math.sqrt(energy)) * x);
    energy = next;
  }
  return phi.map((x, i) => x - error[i]);
}

/** Near 1 on `top`, near 0 outside the band, with bridges between. */
export function bridgeFilter(
  { low, high, from, to }: Band,
  top: readonly [number, number],
  degree: number,
): ChebyshevSeries {
  const pieces: Piece[] = [
    { from: low, to: from, value: () => 0 },
    { from, to: top[0], value: bridge },
    { from: top[0], to: top[1], value: () => 1 },
    { from: top[1], to, value: (t: number) => 1 - bridge(t) },
    { from: to, to: high, value: () => 0 },
  ].filter((piece) => piece.to > piece.from);
  // Gauss-Chebyshev quadrature on each piece is exact for these products. The pieces weigh the same.
  const positions = Array.from(chebyshevAngles(degree + 4), (angle) => (1 + Math.cos(angle)) / 2);
  const carried = Array.from(chebyshevAngles(degree + 1), (angle) => (1 + Math.cos(angle)) / 2);
  const lambda = pieces.flatMap((piece) =>
    positions.map((t) => (piece.from - low + t * (piece.to - piece.from)) / (high - low)),
  );
  const atOrigin = pieces[0].value(0);
  const phi = pieces.flatMap((piece) => positions.map((t) => piece.value(t) - atOrigin));
  const points = Float64Array.from([...carried, ...lambda]);
  const fitted = filteredConjugateResidual(
    points,
    points.map((_, i) => (i < carried.length ? 0 : 1)),
    points.map((_, i) => phi[i - carried.length] ?? 0),
    degree,
  );
  const coefficients = interpolate(fitted.slice(0, carried.length).map((value) => value + atOrigin));
  return { coefficients, centre: (low + high) / 2, radius: (high - low) / 2 };
}
