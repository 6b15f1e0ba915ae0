// Green's functions and densities that are known without the library.
import assert from 'node:assert/strict';
import { abs, adjoint, div, fromDense, identity, mul, pair, product, solve, sub } from '../support/dense.mjs';
import { range } from '../support/models.mjs';

export const line = (count, from, to, im) => range(count, (k) => ({ re: from + ((to - from) * k) / (count - 1), im }));

export function unitVectors(n, sites) {
  const data = new Float64Array(n * sites.length);
  for (const [j, site] of sites.entries()) data[j * n + site] = 1;
  return { rows: n, cols: sites.length, data };
}

/** Each element is within its stated error of the expected one, which is itself known to `slack`, and that meets the tolerance. */
export function assertGreen(result, expected, tolerance, slack = 1e-13) {
  assert.equal(result.values.length, expected.length);
  for (const [s, matrix] of expected.entries()) {
    const found = fromDense(result.values[s]);
    assert.deepEqual([found.length, found[0].length], [matrix.length, matrix[0].length]);
    const size = Math.max(...matrix.flat().map(abs));
    const error = Math.max(...found.flatMap((row, i) => row.map((entry, j) => abs(sub(entry, matrix[i][j])))));
    const bound = result.errors[s];
    assert.ok(error <= bound + slack * size, `shift ${s}: the error ${error / size} exceeds its bound ${bound / size}`);
    assert.ok(bound <= tolerance * size, `shift ${s}: the bound ${bound / size} misses ${tolerance}`);
  }
}

/** C*G(z)B of a `knownPencil` at each shift, from its eigenvectors. */
export function knownGreen({ n, basis, values }, c, b, shifts) {
  const states = adjoint(solve(basis, identity(n)));
  const [left, right] = [adjoint(product(states, c)), product(states, b)];
  const resolved = (z) => right.map((row, j) => row.map((share) => div(share, sub(pair(z), [values[j], 0]))));
  return shifts.map((z) => product(left, resolved(z)));
}

/** Mulliken's weights of a `knownPencil`, [orbital][state]. Its states are B⁻¹, and S times them is B*. */
export function knownPopulations({ n, basis }) {
  return solve(basis, identity(n)).map((row, i) => row.map((entry, j) => mul(entry, basis[j][i])[0]));
}

/** G(i, j) of the infinite chain with hopping −1: t^|i − j| / (t − 1/t), where t + 1/t = −z and |t| < 1. */
export function chainGreen(z, distance) {
  const [re, im] = sub(mul(pair(z), pair(z)), [4, 0]);
  const [size, angle] = [Math.sqrt(Math.hypot(re, im)), Math.atan2(im, re) / 2];
  const roots = [1, -1].map((sign) => [sign * size * Math.cos(angle), sign * size * Math.sin(angle)]);
  const root = roots.find((r) => abs(sub(r, pair(z))) < 2);
  const t = mul([0.5, 0], sub(root, pair(z)));
  return div(
    range(distance).reduce((power) => mul(power, t), [1, 0]),
    root,
  );
}

/** G(0, 0) of the infinite square lattice with hopping −1, for Im z > 0: 2K(4/z) / πz, which is 1 / agm(z, √(z² − 16)). */
export function squareGreen(z) {
  const rootNear = (square, guide) => {
    const [size, angle] = [Math.sqrt(abs(square)), Math.atan2(square[1], square[0]) / 2];
    const sign = Math.sign(Math.cos(angle) * guide[0] + Math.sin(angle) * guide[1]);
    return [sign * size * Math.cos(angle), sign * size * Math.sin(angle)];
  };
  let [a, b] = [pair(z), rootNear(sub(mul(pair(z), pair(z)), [16, 0]), pair(z))];
  for (let step = 0; step < 12; step++) {
    const mean = [(a[0] + b[0]) / 2, (a[1] + b[1]) / 2];
    [a, b] = [mean, rootNear(mul(a, b), mean)];
  }
  return div([1, 0], a);
}

export const KERNELS = {
  lorentzian: (x, w) => w / Math.PI / (x * x + w * w),
  gaussian: (x, w) => Math.exp(-(x * x) / (2 * w * w)) / (w * Math.sqrt(2 * Math.PI)),
};

export const curveOf = (kernel, width, energies, values, weights) =>
  Array.from(energies, (E) =>
    values.reduce((sum, value, j) => sum + (weights?.[j] ?? 1) * KERNELS[kernel](E - value, width), 0),
  );
