import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { ellipticK, jacobi } from '../../dist/approx/elliptic.js';
import { optimalPoles } from '../../dist/approx/poles/optimal-poles.js';
import { trapezoidPoles } from '../../dist/approx/poles/trapezoid-poles.js';
import { abs, add, assertNear, div, pair, sub } from '../support/dense.mjs';
import { range } from '../support/models.mjs';

const samples = (ratio) => range(400, (k) => ratio ** ((1 - Math.cos((Math.PI * k) / 399)) / 2));
const evaluate = (poles, weights, x) =>
  poles.reduce((sum, pole, k) => add(sum, div(pair(weights[k]), sub([x, 0], pair(pole)))), [0, 0]);

/** max |f_P(x; z) − 1/(x − z)| over [1, ratio], times |x − z| if `relative`. */
function error(rule, ratio, z, relative = false) {
  const weights = rule.weights(z);
  const errors = samples(ratio).map((x) => {
    const distance = sub([x, 0], pair(z));
    return abs(sub(evaluate(rule.poles, weights, x), div([1, 0], distance))) * (relative ? abs(distance) : 1);
  });
  return Math.max(...errors);
}

test('elliptic functions match closed forms', () => {
  assertNear(ellipticK(Math.SQRT1_2), 3.625609908221908 ** 2 / (4 * Math.sqrt(Math.PI)), 2e-15); // Γ(1/4)² / 4√π
  assertNear(ellipticK(1e-12), Math.log(4e12), 1e-13);
  for (const complement of [0.9, 0.1, 1e-6, 1e-14]) {
    const { sn, cn, dn } = jacobi(0.5, complement);
    assertNear(
      [sn ** 2 * (1 + complement), (cn ** 2 * (1 + complement)) / complement, dn ** 2 / complement],
      [1, 1, 1],
      1e-13,
    );
    // At K/3, sn satisfies k²s⁴ − 2k²s³ + 2s − 1 = 0.
    const [s, m] = [jacobi(1 / 3, complement).sn, 1 - complement ** 2];
    assertNear(m * s ** 4 - 2 * m * s ** 3 + 2 * s, 1, 1e-14);
  }
});

for (const [name, family, rate] of [
  ['optimal poles', optimalPoles, Math.PI ** 2],
  ["the paper's contour", trapezoidPoles, Math.PI ** 2 / 2],
]) {
  describe(name, () => {
    // At one z the error swings below its envelope as poles pass by, so the rates are taken over long spans.
    const envelope = (ratio, pairs) => 6 * Math.exp((-rate * pairs) / Math.log(4 * ratio));

    test('figure 6.2a: the error on [1, 1000] at z = i decays exponentially in P', () => {
      const counts = range(6, (k) => (k + 1) * (family === optimalPoles ? 4 : 8));
      const errors = counts.map((pairs) => error(family.rule(1000, pairs), 1000, { re: 0, im: 1 }));
      for (const [k, pairs] of counts.entries()) assert.ok(errors[k] <= envelope(1000, pairs), `P = ${2 * pairs}`);
      const slope = Math.log(errors[0] / errors[5]) / (counts[5] - counts[0]);
      assertNear((slope * Math.log(4000)) / rate, 1, 0.15);
    });

    test('figure 6.2b: the poles for 1e-8 on [σ, 10] grow as log(1/σ)', () => {
      const needed = [1, 1e-2, 1e-4].map((sigma) => {
        const fails = (pairs) =>
          error(family.rule(10 / sigma, pairs), 10 / sigma, { re: 0, im: 1 / sigma }) / sigma > 1e-8;
        return range(70, (k) => k + 1).findLast(fails) + 1;
      });
      const perTwoDecades = (Math.log(100) * Math.log(1e8)) / rate;
      assertNear([needed[1] - needed[0], needed[2] - needed[1]], [perTwoDecades, perTwoDecades], 0.35 * perTwoDecades);
    });

    test('figure 6.3: with P = 60 the error is uniform over the left half-plane', () => {
      const rule = family.rule(1000, 30);
      for (const re of [0, -0.01, -1, -12, -50]) {
        for (const im of [-50, -7.3, -1, 0, 0.2, 3, 21, 50]) {
          assert.ok(error(rule, 1000, { re, im }) < 1e-14 + envelope(1000, 30));
        }
      }
    });

    test('the count taken from a tolerance meets it, with little to spare', () => {
      for (const [ratio, tolerance] of [
        [2, 1e-3],
        [10, 1e-10],
        [303, 1e-6],
        [1e5, 1e-10],
        [1e12, 1e-8],
      ]) {
        const rule = family.rule(ratio, family.pairsFor(ratio, tolerance));
        const shifts = [0, ...samples(ratio).filter((_, k) => k % 40 === 0), 1e6 * ratio].map((im) => ({ re: 0, im }));
        const worst = Math.max(...shifts.map((z) => error(rule, ratio, z, true)));
        assert.ok(worst <= tolerance && worst > tolerance / 500, `${worst} for ${tolerance} at ratio ${ratio}`);
        for (const x of samples(ratio).flatMap((value) => [value, -value])) {
          assertNear(rule.stepAtInfinity + evaluate(rule.poles, rule.stepResidues, x)[0], x > 0 ? 1 : 0, tolerance);
        }
      }
    });
  });
}

test('a shift exactly on an optimal pole is that solve alone', () => {
  const rule = optimalPoles.rule(100, 8);
  assert.ok(error(rule, 100, rule.poles[11]) < 1e-16);
});
