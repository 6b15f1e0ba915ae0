// The kernels that turn eigenvalues into a smooth curve, and the samples of G(z) = Σ cⱼ / (z − λⱼ) that give the same curve.
import { complex } from '../../approx/complex';
import type { Complex } from '../../native/addon';

export const KERNELS = ['lorentzian', 'gaussian'] as const;

export interface Broadening {
  readonly kernel: (typeof KERNELS)[number];
  /** The half-width of the Lorentzian, or σ. */
  readonly width: number;
}

/** Beyond this many σ a Gaussian is below 1e-20 of its peak. */
const GAUSSIAN_REACH = 9.6;

/** Of area 1. */
export function kernelAt({ kernel, width }: Broadening, distance: number): number {
  const square = (distance / width) ** 2;
  if (kernel === 'lorentzian') return 1 / (Math.PI * width * (1 + square));
  return square > GAUSSIAN_REACH ** 2 ? 0 : Math.exp(-square / 2) / (Math.sqrt(2 * Math.PI) * width);
}

/** Σⱼ weightⱼ · kernel(E − λⱼ) at each energy. */
export function broaden(
  broadening: Broadening,
  energies: Float64Array,
  eigenvalues: ArrayLike<number>,
  weights?: ArrayLike<number>,
): Float64Array {
  return energies.map((energy) => {
    let sum = 0;
    for (let j = 0; j < eigenvalues.length; j++)
      sum += (weights?.[j] ?? 1) * kernelAt(broadening, energy - eigenvalues[j]);
    return sum;
  });
}

/** The density at an energy is the sum over its terms of Re(weight · G(z)). */
export interface Node {
  readonly z: Complex;
  readonly terms: { readonly energy: number; readonly weight: Complex }[];
}

export interface Rule {
  readonly nodes: readonly Node[];
  /** π Σ|weight| for one energy: by this much the rule magnifies an error in G. */
  readonly magnification: number;
}

/**
 * For a Lorentzian, −Im G(E + iw) / π. For a Gaussian g, Cauchy's formula on two lines at the height h gives
 * −Im ∫ g(E − z) G(z) dz / π along the upper one. The trapezoidal rule with the step πσ²/2h errs by e^(−4h²/σ²) of the
 * peak wherever the eigenvalues are, and the energies share its nodes.
 */
export function ruleFor({ kernel, width }: Broadening, energies: Float64Array, tolerance: number): Rule {
  if (kernel === 'lorentzian') {
    const weight = complex(0, 1 / Math.PI);
    const nodes = Array.from(energies, (at, energy) => ({ z: complex(at, width), terms: [{ energy, weight }] }));
    return { nodes, magnification: 1 };
  }
  // In units of σ.
  const height = Math.sqrt(Math.log(1 / Math.max(tolerance / 100, Number.EPSILON))) / 2;
  const [step, reach] = [Math.PI / 2 / height, 3 * height];
  const nodes = new Map<number, Node>();
  for (const [energy, at] of energies.entries()) {
    const first = Math.ceil((at / width - reach) / step);
    for (let k = first, count = 0; count <= (2 * reach) / step; k++, count++) {
      const node = nodes.get(k) ?? { z: complex(k * step * width, height * width), terms: [] };
      const x = (at - node.z.re) / width;
      const size = (step * Math.exp((height ** 2 - x ** 2) / 2)) / Math.sqrt(2 * Math.PI) / Math.PI;
      node.terms.push({ energy, weight: complex(-size * Math.sin(x * height), size * Math.cos(x * height)) });
      nodes.set(k, node);
    }
  }
  return { nodes: [...nodes.values()], magnification: Math.exp(height ** 2 / 2) };
}

/** Adds to a curve what G(z) = re + i·im at one node gives it. */
export function addSample(curve: Float64Array, { terms }: Node, re: number, im: number): void {
  for (const { energy, weight } of terms) curve[energy] += weight.re * re - weight.im * im;
}
