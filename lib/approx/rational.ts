import type { Complex } from '../native/addon';
import { complex, minus, over, scaled } from './complex';

/** constant + Σ 2 Re(residueₖ / (x − poleₖ)), with the poles above the real axis. */
export interface RealRational {
  readonly constant: number;
  readonly poles: readonly Complex[];
  readonly residues: readonly Complex[];
}

export function evaluateRational({ constant, poles, residues }: RealRational, x: number): number {
  return poles.reduce((sum, pole, k) => sum + 2 * over(residues[k], minus(complex(x), pole)).re, constant);
}

/** The function x ↦ f((x − centre) / unit), for a positive unit. */
export function stretched({ constant, poles, residues }: RealRational, centre: number, unit: number): RealRational {
  return {
    constant,
    poles: poles.map(({ re, im }) => complex(centre + unit * re, unit * im)),
    residues: residues.map((residue) => scaled(residue, unit)),
  };
}

/** Σ weight · f, on the poles of all. */
export function blend(terms: readonly { readonly weight: number; readonly f: RealRational }[]): RealRational {
  return {
    constant: terms.reduce((sum, { weight, f }) => sum + weight * f.constant, 0),
    poles: terms.flatMap(({ f }) => f.poles),
    residues: terms.flatMap(({ weight, f }) => f.residues.map((residue) => scaled(residue, weight))),
  };
}
