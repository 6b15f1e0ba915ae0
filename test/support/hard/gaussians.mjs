// Pencils of Gaussian basis functions.
import { Hermitian } from './hermitian.mjs';

/** The hydrogen atom in m normalised s functions with the exponents first·ratioᵏ. */
export function evenTempered(m, first = 0.02, ratio = 2) {
  const [H, S] = [new Hermitian(m), new Hermitian(m)];
  for (let i = 0; i < m; i++) {
    for (let j = 0; j <= i; j++) {
      const [a, b] = [first * ratio ** i, first * ratio ** j];
      const overlap = ((2 * Math.sqrt(a * b)) / (a + b)) ** 1.5;
      S.add(i, j, overlap);
      H.add(i, j, overlap * ((3 * a * b) / (a + b) - 2 * Math.sqrt((a + b) / Math.PI)));
    }
  }
  return { H, S };
}

/** A free particle in Gaussians of exponent a, one on each site of a ring or an open chain. Overlaps under `cutoff` are dropped. */
export function diffuseBasis(n, a, { cutoff = 1e-40, isRing = true } = {}) {
  const [H, S] = [new Hermitian(n), new Hermitian(n)];
  for (let i = 0; i < n; i++) {
    for (let j = 0; j <= i; j++) {
      const d = isRing ? Math.min(i - j, n - i + j) : i - j;
      const overlap = Math.exp((-a * d * d) / 2);
      if (overlap < cutoff) continue;
      S.add(i, j, overlap);
      H.add(i, j, (a / 2) * (1 - a * d * d) * overlap);
    }
  }
  return { H, S };
}
