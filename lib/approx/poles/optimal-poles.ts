// Zolotarev's poles. With the 2m nodes pᵢ = ratio · dn((2i − 1)K / 4m) and poles ξ = ±i sc((2j − 1)K / 2m), let
//
//     r(x) = ∏ (x − pᵢ) / (x − ξᵢ) = 2s / (1 + s),   where s(x) = ∏ (x − pᵢ) / (x + pᵢ).
//
// |s| is the least possible on [1, ratio], and |r(z)| ≥ 1 for Re z ≤ 0. Interpolating 1/(x − z) at the nodes leaves
// the relative residual r(x)/r(z), and 1 − r/2 is the best approximation to the step.
import type { Complex } from '../../native/addon';
import { complex, conjugate, minus, over, scaled, times } from '../complex';
import { complementOf, ellipticK, jacobi } from '../elliptic';
import type { PoleFamily, PoleRule } from './pole-rule';

/** The poles' height at a share of the quarter period. */
export function poleHeight(share: number, ratio: number): number {
  const { sn, cn } = jacobi(share, 1 / ratio);
  return sn / cn;
}

function rule(ratio: number, pairs: number): PoleRule {
  const nodes = Array.from(
    { length: 2 * pairs },
    (_, i) => jacobi(1 - (2 * i + 1) / (4 * pairs), 1 / ratio).dn * ratio,
  );
  const upper = Array.from({ length: pairs }, (_, j) => complex(0, poleHeight((2 * j + 1) / (2 * pairs), ratio)));
  const poles = [...upper, ...upper.map(conjugate)];
  // Each pole is paired with a node of its own size, or the products overflow.
  const nodeOf = (k: number): Complex => complex(nodes[k < pairs ? 2 * k : 2 * (k - pairs) + 1]);
  const residues = poles.map((pole, k) =>
    poles.reduce(
      (value, other, i) => (i === k ? value : times(value, over(minus(pole, nodeOf(i)), minus(pole, other)))),
      minus(pole, nodeOf(k)),
    ),
  );
  const weights = (z: Complex): Complex[] => {
    const hit = poles.findIndex((pole) => Math.abs(z.re - pole.re) + Math.abs(z.im - pole.im) < 1e-100);
    if (hit >= 0) return poles.map((_, k) => complex(k === hit ? 1 : 0));
    const reciprocal = poles.reduce(
      (value, pole, i) => times(value, over(minus(z, pole), minus(z, nodeOf(i)))),
      complex(1),
    );
    return poles.map((pole, k) => times(residues[k], over(reciprocal, minus(z, pole))));
  };
  return { poles, stepAtInfinity: 0.5, stepResidues: residues.map((residue) => scaled(residue, -0.5)), weights };
}

/** max |s| ≤ 2 exp(−2πm K′/K) ≈ 2 exp(−π²m / ln(4 ratio)). The residual is at most 2|s|, and the step's error |s|. */
function pairsFor(ratio: number, tolerance: number): number {
  const decay = (2 * Math.PI * ellipticK(complementOf(1 / ratio))) / ellipticK(1 / ratio);
  return Math.ceil(Math.log(6 / tolerance) / decay);
}

export const optimalPoles: PoleFamily = { rule, pairsFor };
