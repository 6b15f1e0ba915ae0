// Elliptic functions from the complementary modulus k′ = √(1 − k²), which keeps its digits when k is near 1.

export interface Jacobi {
  readonly sn: number;
  readonly cn: number;
  readonly dn: number;
}

/** The complete integral K = π / (2 AGM(1, k′)), for 0 < k′ ≤ 1. */
export function ellipticK(complement: number): number {
  let [a, b] = [1, complement];
  while (a - b > 4 * Number.EPSILON * a) [a, b] = [(a + b) / 2, Math.sqrt(a * b)];
  return Math.PI / (a + b);
}

/** sc(u, k) = −i sn(iu, k′), by Landen's descent of k′ to 0, where sn is the sine. */
function sc(u: number, complement: number, modulus: number): number {
  if (complement < 1e-150) return Math.sinh(u);
  const next = (complement / (1 + modulus)) ** 2;
  const t = sc(u / (1 + next), next, (2 * Math.sqrt(modulus)) / (1 + modulus));
  return ((1 + next) * t) / (1 - next * t * t);
}

/** sn, cn and dn at u = fraction · K, for |fraction| ≤ 1 and 0 < k′ < 1, each to full relative accuracy. */
export function jacobi(fraction: number, complement: number): Jacobi {
  if (Math.abs(fraction) > 0.5) {
    const { sn, cn, dn } = jacobi(1 - Math.abs(fraction), complement);
    return { sn: (Math.sign(fraction) * cn) / dn, cn: (complement * sn) / dn, dn: complement / dn };
  }
  const t = sc(fraction * ellipticK(complement), complement, complementOf(complement));
  const cn = 1 / Math.hypot(1, t);
  return { sn: t * cn, cn, dn: Math.hypot(1, complement * t) * cn };
}

export function complementOf(modulus: number): number {
  return Math.sqrt((1 - modulus) * (1 + modulus));
}
