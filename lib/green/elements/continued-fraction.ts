// What m steps of Lanczos from b say of x = (zS − H)⁻¹b. It is Σ yⱼvⱼ, where (z − T)y = β₀e₀, so that
//
//     yⱼ = t₀t₁…tⱼ,    tⱼ = βⱼ / (z − αⱼ − βⱼ₊₁tⱼ₊₁),    and the residual has the length βₘ|yₘ₋₁|.
//
// All of it is summed from the last step back, which is stable at any z.
import { complex } from '../../approx/complex';
import type { Tridiagonal } from '../../krylov/column-lanczos';
import type { Complex } from '../../native/addon';

export interface Fraction {
  /** b*x, the continued fraction β₀² / (z − α₀ − β₁² / (z − α₁ − …)). */
  readonly value: Complex;
  /** In the norm of S⁻¹. With d the distance from z to the spectrum, `value` errs by at most residual² / d. */
  readonly residual: number;
  /** Of x, in the norm of S. */
  readonly length: number;
}

/** Each tⱼ is left in `ratios`, if that is given. */
export function continuedFraction({ alphas, betas }: Tridiagonal, z: Complex, ratios?: Float64Array): Fraction {
  const steps = alphas.length;
  let [re, im, decay, square] = [0, 0, 1, 0];
  for (let j = steps - 1; j >= 0; j--) {
    const y = z.im - betas[j + 1] * im;
    // A real z can be an eigenvalue of the last rows of T. It is then moved by a rounding error.
    const x = z.re - alphas[j] - betas[j + 1] * re || (y === 0 ? Number.EPSILON * (betas[j + 1] || betas[j]) : 0);
    const share = betas[j] / (x * x + y * y);
    re = share * x;
    im = -share * y;
    decay *= share * betas[j];
    square = share * betas[j] * (1 + square);
    if (ratios === undefined) continue;
    ratios[2 * j] = re;
    ratios[2 * j + 1] = im;
  }
  return {
    value: complex(betas[0] * re, betas[0] * im),
    residual: betas[steps] * Math.sqrt(decay),
    length: Math.sqrt(square),
  };
}

/** c*x = Σ yⱼ · c*vⱼ for some vectors c, from the parts of their products with each vⱼ. */
export function projections(dots: readonly Float64Array[], ratios: Float64Array, count: number): Float64Array {
  const sums = new Float64Array(2 * count);
  for (let j = dots.length - 1; j >= 0; j--) {
    const [row, re, im] = [dots[j], ratios[2 * j], ratios[2 * j + 1]];
    for (let c = 0; c < 2 * count; c += 2) {
      const x = sums[c] + row[c];
      const y = sums[c + 1] + row[c + 1];
      sums[c] = x * re - y * im;
      sums[c + 1] = x * im + y * re;
    }
  }
  return sums;
}
