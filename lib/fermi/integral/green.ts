// G(z) = Σ cⱼ / (z − λⱼ), in the forms that it comes in.
import { complex } from '../../approx/complex';
import { fermi } from '../../approx/fermi-function';
import { continuedFraction } from '../../green/elements/continued-fraction';
import type { Tridiagonal } from '../../krylov/column-lanczos';
import type { Complex } from '../../native/addon';

export interface Green {
  at(z: Complex): Complex | Promise<Complex>;
  /** Below every pole, if that is known. */
  readonly lowerBound?: number;
  /** Whether G holds only at moderate |z|, as when it has poles at infinity. It then has a `lowerBound`. */
  readonly isLocal?: boolean;
}

export interface PoleList {
  readonly poles: ArrayLike<number>;
  readonly weights: ArrayLike<number>;
}

/** Σ term(j), with Neumaier's compensation. */
export function sumOf(count: number, term: (j: number) => number): number {
  let [sum, lost] = [0, 0];
  for (let j = 0; j < count; j++) {
    const x = term(j);
    const next = sum + x;
    lost += Math.abs(sum) >= Math.abs(x) ? sum - next + x : x - next + sum;
    sum = next;
  }
  return sum + lost;
}

/** One whose samples are at hand. */
export interface KnownGreen extends Green {
  at(z: Complex): Complex;
  readonly lowerBound: number;
}

export function directSum({ poles, weights }: PoleList, mu: number, temperature: number): number {
  return sumOf(poles.length, (j) => weights[j] * fermi((poles[j] - mu) / temperature));
}

export function listedGreen({ poles, weights }: PoleList): KnownGreen {
  const at = ({ re, im }: Complex): Complex => {
    let [real, total] = [0, 0];
    for (let j = 0; j < poles.length; j++) {
      const distance = re - poles[j];
      const share = weights[j] / (distance * distance + im * im);
      real += share * distance;
      total += share;
    }
    return complex(real, -im * total);
  };
  return { at, lowerBound: Array.from(poles).reduce((a, b) => Math.min(a, b), Infinity) };
}

/** The continued fraction, as far as the Lanczos run has gone. */
export function lanczosGreen(t: Tridiagonal): KnownGreen {
  const { alphas, betas } = t;
  const steps = alphas.length;
  const at = (z: Complex): Complex => continuedFraction(t, z).value;
  // T − x is positive definite exactly below the lowest pole, which Gershgorin's bound and α₀ enclose.
  const isBelow = (x: number): boolean => {
    let pivot = 1;
    return alphas.every((alpha, j) => {
      pivot = alpha - x - (j > 0 ? betas[j] ** 2 / pivot : 0);
      return pivot > 0;
    });
  };
  let [low, high] = [
    alphas.reduce((least, alpha, j) => Math.min(least, alpha - (j > 0 ? betas[j] : 0) - betas[j + 1]), Infinity),
    alphas[0],
  ];
  for (let step = 0; step < 30 && steps > 0; step++) {
    if (isBelow((low + high) / 2)) low = (low + high) / 2;
    else high = (low + high) / 2;
  }
  return { at, lowerBound: low };
}
