import type { Complex } from '../native/addon';

export const complex = (re: number, im = 0): Complex => ({ re, im });
export const plus = (a: Complex, b: Complex): Complex => complex(a.re + b.re, a.im + b.im);
export const minus = (a: Complex, b: Complex): Complex => complex(a.re - b.re, a.im - b.im);
export const times = (a: Complex, b: Complex): Complex => complex(a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re);
export const scaled = (a: Complex, factor: number): Complex => complex(a.re * factor, a.im * factor);
export const conjugate = (a: Complex): Complex => complex(a.re, -a.im);
export const modulus = (a: Complex): number => Math.hypot(a.re, a.im);

/** a / b, without squaring |b|. */
export function over(a: Complex, b: Complex): Complex {
  const size = Math.max(Math.abs(b.re), Math.abs(b.im));
  const unit = complex(b.re / size, -b.im / size);
  return scaled(times(a, unit), 1 / (size * (unit.re * unit.re + unit.im * unit.im)));
}

export function formatComplex({ re, im }: Complex): string {
  return im === 0 ? `${re}` : `${re}${im < 0 ? '' : '+'}${im}i`;
}

/** The entries with their parts interleaved, or their real parts alone. */
export function flatten(values: readonly Complex[], isComplex = true): Float64Array {
  const data = new Float64Array(values.length * (isComplex ? 2 : 1));
  values.forEach(({ re, im }, k) => {
    data[isComplex ? 2 * k : k] = re;
    if (isComplex) data[2 * k + 1] = im;
  });
  return data;
}
