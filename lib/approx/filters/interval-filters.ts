// Rational functions that are at least 1/2 on [−1, 1], and near 0 away from it.
import type { Complex } from '../../native/addon';
import { complex, minus, over, plus, scaled } from '../complex';
import { complementOf, type Jacobi, jacobi } from '../elliptic';
import { gaussLegendre, type QuadraturePoint } from '../quadrature/gauss-legendre';
import type { RealRational } from '../rational';

export const FILTER_RULES = ['zolotarev', 'gauss-legendre', 'trapezoid'] as const;
export type FilterRule = (typeof FILTER_RULES)[number];

/** Cauchy's integral over the unit circle, by a rule on [−1, 1] for the angle of its upper half. */
function onCircle(points: readonly QuadraturePoint[]): RealRational {
  const poles = points.map(({ node }) => complex(Math.sin((Math.PI * node) / 2), Math.cos((Math.PI * node) / 2)));
  return { constant: 0, poles, residues: poles.map((pole, k) => scaled(pole, -points[k].weight / 4)) };
}

/** Zolotarev's function of this order: at most 1 on [−1, 1], and the largest possible for |t| ≥ reach. */
function zolotarevFunction(order: number, reach: number): { angles: Jacobi[]; least: number } {
  const angles = Array.from({ length: order }, (_, j) => jacobi((2 * j + 1) / order - 1, complementOf(1 / reach)));
  // It is proportional to ∏ (t − snⱼ) / (1 − snⱼ t / reach).
  const least = angles.reduce((value, { sn }) => (value * (reach - sn) * (1 - sn / reach)) / (1 - sn) ** 2, 1);
  return { angles, least: Math.min(least, 1e100) };
}

/**
 * 1 / (1 + Z²), which is Cauer's filter. It ripples between 1/2 and 1 on the interval. Subspace iteration does not
 * mind, and the stop band is the square of what it is when both bands are flat, so half the nodes will do.
 */
function zolotarev(nodes: number, reach: number): RealRational {
  const k = 1 / reach;
  const { angles, least } = zolotarevFunction(nodes, reach);
  // Z = ±i at sn(xⱼ + iy), where y/K′ is the fraction at which sc = 1 for the complementary modulus 1/least.
  let [fraction, step] = [0.5, 0.25];
  for (; step > 1e-18; step /= 2) {
    const { sn, cn } = jacobi(fraction, 1 / least);
    fraction += sn < cn ? step : -step;
  }
  const y = jacobi(fraction, k);
  const poles = angles.map(({ sn, cn, dn }) =>
    scaled(complex(sn * y.dn, cn * dn * y.sn * y.cn), 1 / (y.cn ** 2 + (k * sn * y.sn) ** 2)),
  );
  const logDerivative = (t: Complex): Complex =>
    angles.reduce((sum, { sn }) => {
      const [ofZero, ofPole] = [
        over(complex(1), minus(t, complex(sn))),
        over(complex(k * sn), minus(complex(1), scaled(t, k * sn))),
      ];
      return plus(sum, plus(ofZero, ofPole));
    }, complex(0));
  const constant = nodes % 2 === 0 ? 1 / (1 + least * least) : 0;
  return { constant, poles, residues: poles.map((pole) => over(complex(-0.5), logDerivative(pole))) };
}

/** The nodes at which Zolotarev's filter is below `ripple` beyond `reach`. */
export function zolotarevNodes(reach: number, ripple: number): number {
  let nodes = 1;
  while (zolotarevFunction(nodes, reach).least ** -2 > ripple) nodes++;
  return nodes;
}

/** `nodes` counts the poles above the real axis. Only Zolotarev's rule uses `reach`, where its stop band begins. */
export function intervalFilter(rule: FilterRule, nodes: number, reach: number): RealRational {
  if (rule === 'zolotarev') return zolotarev(nodes, reach);
  if (rule === 'gauss-legendre') return onCircle(gaussLegendre(nodes));
  return onCircle(Array.from({ length: nodes }, (_, k) => ({ node: (2 * k + 1) / nodes - 1, weight: 2 / nodes })));
}
