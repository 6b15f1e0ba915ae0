// Eigenvalues of a small definite pencil, each to nearly its last digit however the pencil is scaled.
// Jacobi's method gives vectors X. The pencil (XᵀHX, XᵀSX), summed in twice the precision, has the same eigenvalues
// whatever the errors in X, and is so nearly diagonal that a second pass finds them to their own roundoff.
import { range } from '../models.mjs';
import { Hermitian, U } from './hermitian.mjs';

const square = (n, entry) => range(n, (i) => new Float64Array(n).map((_, j) => entry(i, j)));
const unit = (n) => square(n, (i, j) => (i === j ? 1 : 0));

function denseOf(matrix) {
  const a = square(matrix.n, () => 0);
  for (const [i, j, re] of matrix.entries) a[i][j] = re;
  return a;
}

function rotate(x, y, c, s) {
  for (let k = 0; k < x.length; k++) {
    const first = x[k];
    x[k] = c * first - s * y[k];
    y[k] = s * first + c * y[k];
  }
}

/** Diagonalises `a` in place, and turns the rows of `vectors` with it. */
function jacobi(a, vectors) {
  for (let sweep = 0, isDiagonal = false; !isDiagonal; sweep++) {
    if (sweep === 200) throw new Error("The oracle's Jacobi iteration did not converge.");
    isDiagonal = true;
    for (let p = 0; p < a.length; p++) {
      for (let q = p + 1; q < a.length; q++) {
        const [app, aqq, apq] = [a[p][p], a[q][q], a[p][q]];
        if (Math.abs(apq) <= (U / 4) * Math.sqrt(Math.abs(app * aqq)) + 1e-100) continue;
        isDiagonal = false;
        const cotangent = (aqq - app) / (2 * apq);
        const t = (cotangent < 0 ? -1 : 1) / (Math.abs(cotangent) + Math.hypot(1, cotangent));
        const c = 1 / Math.sqrt(1 + t * t);
        rotate(a[p], a[q], c, t * c);
        rotate(vectors[p], vectors[q], c, t * c);
        [a[p][p], a[q][q], a[p][q], a[q][p]] = [app - t * apq, aqq + t * apq, 0, 0];
        for (let k = 0; k < a.length; k++) {
          a[k][p] = a[p][k];
          a[k][q] = a[q][k];
        }
      }
    }
  }
}

/** The rows of L⁻¹, where s = LLᵀ. */
function inverseCholesky(s) {
  const [rest, rows] = [s.map((row) => row.slice()), unit(s.length)];
  for (let k = 0; k < s.length; k++) {
    if (!(rest[k][k] > 0)) throw new Error("The oracle's S is not positive definite.");
    for (let i = k + 1; i < s.length; i++) {
      const factor = rest[i][k] / rest[k][k];
      if (factor === 0) continue;
      for (let j = k; j < s.length; j++) rest[i][j] -= factor * rest[k][j];
      for (let j = 0; j <= k; j++) rows[i][j] -= factor * rows[k][j];
    }
  }
  return rows.map((row, k) => row.map((entry) => entry / Math.sqrt(rest[k][k])));
}

/** Σ xₖ(highₖ + lowₖ) as [sum, remainder], by Dekker's exact product and Knuth's exact sum. */
function preciseDot(x, high, low) {
  let sum = 0;
  let remainder = 0;
  for (let k = 0; k < x.length; k++) {
    const a = x[k];
    const b = high[k];
    if (a === 0 || b === 0) continue;
    const a1 = 134217729 * a - (134217729 * a - a);
    const b1 = 134217729 * b - (134217729 * b - b);
    const product = a * b;
    const next = sum + product;
    const added = next - sum;
    remainder += a1 * b1 - product + a1 * (b - b1) + (a - a1) * b1 + (a - a1) * (b - b1);
    remainder += sum - (next - added) + (product - added) + (low ? a * low[k] : 0);
    sum = next;
  }
  const total = sum + remainder;
  return [total, remainder - (total - sum)];
}

/** xᵢᵀ·a·xⱼ for all rows of `vectors`. */
function projected(a, vectors) {
  const result = square(a.length, () => 0);
  const [high, low] = [new Float64Array(a.length), new Float64Array(a.length)];
  for (const [i, x] of vectors.entries()) {
    for (let k = 0; k < a.length; k++) [high[k], low[k]] = preciseDot(a[k], x);
    for (let j = 0; j <= i; j++) result[i][j] = result[j][i] = preciseDot(vectors[j], high, low)[0];
  }
  return result;
}

function solvePencil(h, s) {
  const vectors = inverseCholesky(s);
  const reduced = projected(h, vectors);
  jacobi(reduced, vectors);
  return { values: reduced.map((row, k) => row[k]), vectors };
}

/** |x|ᵀ|a||x|. */
function absoluteForm(a, x) {
  let sum = 0;
  for (let i = 0; i < x.length; i++) for (let j = 0; j < x.length; j++) sum += Math.abs(x[i] * a[i][j] * x[j]);
  return sum;
}

function combination(weights, vectors) {
  const x = new Float64Array(weights.length);
  for (const [j, vector] of vectors.entries()) for (let i = 0; i < x.length; i++) x[i] += weights[j] * vector[i];
  return x;
}

/**
 * The ascending levels of (H, S). A level's scale is Σ|xᵢ|²(hᵢ + |λ|sᵢ), with h and s the row sums of |H| and |S| and
 * x*Sx = 1. It bounds κ, and does not vanish for a zero mode on one sublattice. A row of zeros counts as the largest.
 */
export function preciseLevels(H, S = Hermitian.identity(H.n)) {
  if (H.isComplex || S.isComplex) return preciseLevels(H.realForm(), S.realForm()).filter((_, k) => k % 2 === 0);
  const [h, s] = [denseOf(H), denseOf(S)];
  const first = solvePencil(h, s).vectors;
  const [a, b] = [projected(h, first), projected(s, first)];
  const { values, vectors } = solvePencil(a, b);
  const [hSums, sSums] = [H.rowSums(), S.rowSums()];
  const largest = Math.max(...hSums);
  const levels = values.map((value, k) => {
    const [y, size] = [vectors[k], Math.abs(value)];
    const scale = combination(y, first).reduce(
      (sum, x, i) => sum + x * x * ((hSums[i] || largest) + size * sSums[i]),
      0,
    );
    const uncertainty = (8 + H.n / 4) * U * (absoluteForm(a, y) + size * absoluteForm(b, y) + 8 * H.n * U * scale);
    return size <= uncertainty ? { value: 0, uncertainty: 2 * uncertainty, scale } : { value, uncertainty, scale };
  });
  return levels.sort((x, y) => x.value - y.value);
}
