import { Pencil } from 'resolvent';
import { fromEntries } from '../models.mjs';

/** The unit roundoff. */
export const U = 2 ** -53;

/** A Hermitian matrix under construction. It keeps the lower triangle, so it is Hermitian to the bit. */
export class Hermitian {
  #lower = new Map();

  constructor(n) {
    this.n = n;
  }

  static diagonal(values) {
    const matrix = new Hermitian(values.length);
    for (const [i, value] of values.entries()) if (value !== 0) matrix.add(i, i, value);
    return matrix;
  }

  static identity(n) {
    return Hermitian.diagonal(Array(n).fill(1));
  }

  /** Adds re + i·im to the entry (i, j), and so its conjugate to (j, i). */
  add(i, j, re, im = 0) {
    if (i < j) return this.add(j, i, re, -im);
    const [, , a = 0, b = 0] = this.#lower.get(i * this.n + j) ?? [];
    this.#lower.set(i * this.n + j, [i, j, a + re, i === j ? 0 : b + im]);
    return this;
  }

  /** Adds t·e^(i·angle)|i⟩⟨j| and its adjoint, also where a short ring makes i and j one site. */
  hop(i, j, t, angle = 0) {
    return this.add(i, j, (i === j ? 2 : 1) * t * Math.cos(angle), t * Math.sin(angle));
  }

  /** Adds the energy stiffness·|xᵢ − xⱼ|². */
  spring(i, j, stiffness) {
    return this.add(i, i, stiffness).add(j, j, stiffness).add(i, j, -stiffness);
  }

  /** [row, column, re, im] of the lower triangle. */
  get lower() {
    return [...this.#lower.values()];
  }

  /** The same, of both triangles. */
  get entries() {
    return this.lower.flatMap(([i, j, re, im]) => [[i, j, re, im], ...(i === j ? [] : [[j, i, re, -im]])]);
  }

  get isComplex() {
    return this.lower.some((entry) => entry[3] !== 0);
  }

  /** The matrix of size n whose entries are the lists that `change` makes of each lower entry. */
  flatMap(change, n = this.n) {
    const matrix = new Hermitian(n);
    for (const entry of this.lower) for (const changed of change(entry)) matrix.add(...changed);
    return matrix;
  }

  times(factor) {
    return this.flatMap(([i, j, re, im]) => [[i, j, factor * re, factor * im]]);
  }

  /** D*·A·D, for a diagonal D given as pairs [re, im]. */
  congruent(d) {
    return this.flatMap(([i, j, re, im]) => {
      const [a, b] = [d[i][0] * d[j][0] + d[i][1] * d[j][1], d[i][0] * d[j][1] - d[i][1] * d[j][0]];
      return [[i, j, a * re - b * im, a * im + b * re]];
    });
  }

  /** `count` copies along the diagonal. */
  repeated(count) {
    const { n } = this;
    const copies = ([i, j, re, im]) => Array.from({ length: count }, (_, c) => [i + c * n, j + c * n, re, im]);
    return this.flatMap(copies, count * n);
  }

  /** [Re −Im; Im Re], which has each eigenvalue twice. */
  realForm() {
    const { n } = this;
    const form = new Hermitian(2 * n);
    for (const [i, j, re] of this.lower) form.add(i, j, re).add(n + i, n + j, re);
    for (const [i, j, , im] of this.entries) if (im !== 0) form.add(n + i, j, im);
    return form;
  }

  rowSums() {
    const sums = new Float64Array(this.n);
    for (const [i, , re, im] of this.entries) sums[i] += Math.hypot(re, im);
    return sums;
  }

  toSparse() {
    return fromEntries(this.n, this.entries);
  }
}

export const pencilOf = ({ H, S }) => new Pencil(H.toSparse(), S?.toSparse());

/** tridiag(−1, 2, −1). With `free`, the first and last diagonal entries are 1: the Laplacian of a path. */
export function chain(n, { free = false } = {}) {
  const matrix = new Hermitian(n);
  for (let i = 1; i < n; i++) matrix.spring(i, i - 1, 1);
  return free ? matrix : matrix.add(0, 0, 1).add(n - 1, n - 1, 1);
}

/** The eigenvalues of `chain`, ascending, each to a few roundoffs of its own size. */
export function chainValues(n, { free = false } = {}) {
  const angle = (k) => (free ? (Math.PI * k) / (2 * n) : (Math.PI * (k + 1)) / (2 * n + 2));
  return Array.from({ length: n }, (_, k) => 4 * Math.sin(angle(k)) ** 2);
}
