// The AAA algorithm of Nakatsukasa, Sète and Trefethen, for real data: r = Σ wⱼfⱼ/(x − xⱼ) / Σ wⱼ/(x − xⱼ).
import type { Complex } from '../../native/addon';
import type { Context } from '../../native/context';
import { complex, minus, modulus, over, plus, scaled, times } from '../complex';
import { nullVector } from '../least-squares';

export interface Barycentric {
  readonly supports: readonly number[];
  readonly weights: readonly number[];
  /** The largest on the samples. */
  readonly error: number;
}

/** One approximation after another, each with a support point more, put where the last was worst. */
export async function* aaa(context: Context, points: Float64Array, values: Float64Array): AsyncGenerator<Barycentric> {
  const chosen: number[] = [];
  let errors = values.map((value) => Math.abs(value - 0.5));
  while (2 * chosen.length < points.length) {
    chosen.push(errors.indexOf(errors.reduce((a, b) => Math.max(a, b))));
    const isSupport = new Set(chosen);
    const loewner = chosen.map((j) =>
      points.map((x, i) => (isSupport.has(i) ? 0 : (values[i] - values[j]) / (x - points[j]))),
    );
    const weights = await nullVector(context, loewner);
    errors = points.map((x, i) => {
      let [defect, denominator] = [0, 0];
      for (let k = 0; k < chosen.length; k++) {
        defect += weights[k] * loewner[k][i];
        denominator += weights[k] / (x - points[chosen[k]]);
      }
      return isSupport.has(i) ? 0 : Math.abs(defect / denominator) || 0;
    });
    yield { supports: chosen.map((j) => points[j]), weights, error: errors.reduce((a, b) => Math.max(a, b)) };
  }
}

/** The zeros of the denominator, by Aberth's iteration. */
export function polesOf({ supports, weights }: Barycentric): Complex[] {
  const sizes = supports
    .map((x) => Math.abs(x) + 1)
    .sort((a, b) => a - b)
    .slice(0, -1);
  const roots = sizes.map((size, k) => complex(0.1 * size * Math.cos(k), (k % 2 ? 1 : -1) * size * (1 + k / 50)));
  const [zero, one] = [complex(0), complex(1)];
  for (let [sweep, change] = [0, 1]; sweep < 200 && change > 1e-10; sweep++) {
    change = 0;
    for (const [k, z] of roots.entries()) {
      let [value, slope, repulsion] = [zero, zero, zero];
      for (const [j, x] of supports.entries()) {
        const inverse = over(one, complex(z.re - x, z.im));
        value = plus(value, scaled(inverse, weights[j]));
        slope = minus(slope, scaled(times(inverse, inverse), weights[j]));
        repulsion = plus(repulsion, inverse);
      }
      for (const other of roots) if (other !== z) repulsion = minus(repulsion, over(one, minus(z, other)));
      const step = over(value, plus(slope, times(value, repulsion)));
      if (!Number.isFinite(modulus(step))) continue;
      roots[k] = minus(z, step);
      change = Math.max(change, modulus(step) / modulus(z));
    }
  }
  return roots;
}
