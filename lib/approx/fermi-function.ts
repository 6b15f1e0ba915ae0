import type { Complex } from '../native/addon';
import { complex, over } from './complex';

/** 1 / (1 + eˣ). An overflow of eˣ gives the right 0. */
export const fermi = (x: number): number => 1 / (1 + Math.exp(x));

/** The same at x + iy, with the exponential taken where it is small. */
export function complexFermi(x: number, y: number): Complex {
  const size = Math.exp(-Math.abs(x));
  const small = complex(size * Math.cos(y), (x > 0 ? -size : size) * Math.sin(y));
  return over(x > 0 ? small : complex(1), complex(1 + small.re, small.im));
}

/** Beyond this many kT from μ, the function is 0 or 1 to rounding. */
export const FERMI_TAIL = 40;
