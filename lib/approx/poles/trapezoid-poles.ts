// The contour of Damle, Lin and Ying, section 3.1: the trapezoidal rule under Hale, Higham and Trefethen's map for
// [1, ratio²], followed by a square root. On the line t = u + iK′/2 the two maps combine into
//
//     ξ = √ratio · (1 + k sn t) / dn t,   dξ/dt = ξ · k cn t / dn t,   k = (ratio − 1) / (ratio + 1).
import type { Complex } from '../../native/addon';
import { complex, conjugate, minus, over, scaled, times } from '../complex';
import { ellipticK, jacobi } from '../elliptic';
import type { PoleFamily, PoleRule } from './pole-rule';

function moduli(ratio: number): { k: number; complement: number } {
  return { k: (ratio - 1) / (ratio + 1), complement: (2 * Math.sqrt(ratio)) / (ratio + 1) };
}

/** ξ and d(log ξ)/dt at u = fraction · K. */
function contourPoint(fraction: number, ratio: number): { point: Complex; slope: Complex } {
  if (fraction < 0) {
    // 1 + k sn t cancels on this half; its mirror image is ξ → ratio / conj ξ.
    const { point, slope } = contourPoint(-fraction, ratio);
    return { point: over(complex(ratio), conjugate(point)), slope: conjugate(slope) };
  }
  const { k, complement } = moduli(ratio);
  const { sn, cn, dn } = jacobi(fraction, complement);
  // The addition theorem at iK′/2, each function times (1 + k sn²u).
  const root = Math.sqrt(k);
  const snT = complex(((1 + k) * sn) / root, (cn * dn) / root);
  const cnT = scaled(complex(cn, -sn * dn), Math.sqrt(1 + k) / root);
  const dnT = scaled(complex(dn, -k * sn * cn), Math.sqrt(1 + k));
  const point = scaled(over(complex(1 + k * sn * sn + k * snT.re, k * snT.im), dnT), Math.sqrt(ratio));
  return { point, slope: scaled(over(cnT, dnT), k) };
}

function rule(ratio: number, pairs: number): PoleRule {
  const step = (2 * ellipticK(moduli(ratio).complement)) / pairs;
  const upper = Array.from({ length: pairs }, (_, j) => contourPoint((2 * j + 1) / pairs - 1, ratio));
  const points = upper.map(({ point }) => point);
  // The upper half runs clockwise, so the residue of Cauchy's kernel in x is +dξ / 2πi.
  const residues = upper.map(({ point, slope }) => times(times(point, slope), complex(0, -step / (2 * Math.PI))));
  const poles = [...points, ...points.map(conjugate)];
  const stepResidues = [...residues, ...residues.map(conjugate)];
  const weights = (z: Complex): Complex[] => poles.map((pole, k) => over(stepResidues[k], minus(pole, z)));
  return { poles, stepAtInfinity: 0, stepResidues, weights };
}

/** The integrand is analytic within K′/2 of the line, so the error falls by exp(−πK′ / 2K) with each pair. */
function pairsFor(ratio: number, tolerance: number): number {
  const { k, complement } = moduli(ratio);
  return Math.ceil(Math.log(6 / tolerance) / ((Math.PI * ellipticK(k)) / (2 * ellipticK(complement))));
}

export const trapezoidPoles: PoleFamily = { rule, pairsFor };
