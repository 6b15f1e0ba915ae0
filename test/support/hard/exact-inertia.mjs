// Counts eigenvalues without any rounding: every double is a fraction, and elimination in integers keeps it one.
import { range } from '../models.mjs';
import { Hermitian } from './hermitian.mjs';

/** x = integer·2^exponent. */
function dyadic(x) {
  let [integer, exponent] = [x, 0];
  for (; !Number.isInteger(integer); exponent--) integer *= 2;
  return [BigInt(integer), exponent];
}

/** H − σS times a power of two, for real H and S. */
function shiftedIntegers(H, S, shift) {
  const [factor, power] = dyadic(-shift);
  const terms = [
    ...H.entries.map(([i, j, re]) => [i, j, ...dyadic(re)]),
    ...S.entries.map(([i, j, re]) => [i, j, factor * dyadic(re)[0], power + dyadic(re)[1]]),
  ];
  const least = terms.reduce((exponent, term) => Math.min(exponent, term[3]), 0);
  const a = range(H.n, () => Array(H.n).fill(0n));
  for (const [i, j, integer, exponent] of terms) a[i][j] += integer << BigInt(exponent - least);
  return a;
}

/** Bareiss's elimination, by congruences: each pivot is a leading minor, and the signs of their ratios are the inertia. */
function integerInertia(a) {
  let [rest, previous, negative] = [range(a.length), 1n, 0];
  for (;;) {
    const p = rest.find((i) => a[i][i] !== 0n) ?? rest.find((i) => rest.some((j) => a[i][j] !== 0n));
    if (p === undefined) return { negative, zero: rest.length };
    if (a[p][p] === 0n) {
      const q = rest.find((j) => a[p][j] !== 0n);
      for (const j of rest) a[p][j] += a[q][j];
      for (const i of rest) a[i][p] += a[i][q];
    }
    rest = rest.filter((i) => i !== p);
    for (const i of rest)
      for (const j of rest) if (j <= i) a[i][j] = a[j][i] = (a[p][p] * a[i][j] - a[i][p] * a[p][j]) / previous;
    if (a[p][p] < 0n !== previous < 0n) negative++;
    previous = a[p][p];
  }
}

/** How many eigenvalues of the matrix H − σS are negative, and how many zero. */
export function exactInertia({ H, S = Hermitian.identity(H.n) }, shift) {
  if (!H.isComplex && !S.isComplex) return integerInertia(shiftedIntegers(H, S, shift));
  const { negative, zero } = integerInertia(shiftedIntegers(H.realForm(), S.realForm(), shift));
  return { negative: negative / 2, zero: zero / 2 };
}
