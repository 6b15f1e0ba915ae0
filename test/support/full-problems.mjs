// Full matrices whose entries and eigenvalues are exact. B = I + N, where N fills the lower left quarter with sixteenths
// of small integers. As N² = 0, the inverse of B is I − N.
import { random, range } from './models.mjs';

/** B·diag(d)·B* for B = I + N, or B*·diag(d)·B for B = I − N if `inverse`. Row and column i are scaled by scale(i). */
function congruent(d, { seed = 1, complex = false, scale = () => 1 }, inverse = false) {
  const [n, next] = [d.length, random(seed)];
  const [re, im] = [new Float64Array(n * n), new Float64Array(n * n)];
  for (let i = 0; i < n; i++) {
    re[i * n + i] = 1;
    for (let j = 0; 2 * i >= n && 2 * j < n; j++) {
      const [x, y] = [Math.round(3 * next()) / 16, complex ? Math.round(3 * next()) / 16 : 0];
      if (inverse) [re[j * n + i], im[j * n + i]] = [-x, y];
      else [re[i * n + j], im[i * n + j]] = [x, y];
    }
  }
  const parts = complex ? 2 : 1;
  const data = new Float64Array(parts * n * n);
  for (let i = 0; i < n; i++) {
    for (let j = 0; j < n; j++) {
      let [x, y] = [0, 0];
      for (let k = 0, p = i * n, q = j * n; k < n; k++, p++, q++) {
        x += d[k] * (re[p] * re[q] + im[p] * im[q]);
        y += d[k] * (im[p] * re[q] - re[p] * im[q]);
      }
      data[parts * (j * n + i)] = x * scale(i) * scale(j);
      if (complex) data[2 * (j * n + i) + 1] = y * scale(i) * scale(j);
    }
  }
  return { rows: n, cols: n, dtype: complex ? 'complex128' : 'float64', data };
}

const ones = (n) => range(n, () => 1);
const shuffled = (values, seed) => {
  const next = random(seed);
  return values
    .map((value) => [next(), value])
    .sort(([a], [b]) => a - b)
    .map(([, value]) => value);
};

/** H and S with these eigenvalues, which should be short binary fractions. */
export const fullPencil = (values, options = {}) => ({
  H: congruent(shuffled(values, 7), options),
  S: congruent(ones(values.length), options),
});

/** K and M with these λ². M is positive definite. */
export function fullResponse(squares, options = {}) {
  const scale = (i) => 1 / (options.scale?.(i) ?? 1);
  return {
    K: congruent(shuffled(squares, 7), options),
    M: congruent(ones(squares.length), { ...options, scale }, true),
  };
}
