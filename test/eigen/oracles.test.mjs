// The oracles of the hard pencils are checked themselves, by arithmetic that does not round.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { describeCase, hardCase } from '../support/hard/cases.mjs';
import { exactInertia } from '../support/hard/exact-inertia.mjs';
import { FAMILIES } from '../support/hard/families.mjs';
import { faultOf } from '../support/hard/verdict.mjs';
import { range } from '../support/models.mjs';

test('in every family, exact inertia finds each level within its uncertainty', () => {
  const small = range(500, (k) => hardCase(k + 1)).filter(({ H }) => H.n <= (H.isComplex ? 7 : 14));
  assert.deepEqual(new Set(small.map(({ family }) => family)), new Set(Object.keys(FAMILIES)));
  for (const one of small) {
    // Where S is singular, H on its null space adds a constant to every count.
    const floor = -4 * Math.max(...one.levels.map(({ value, scale }) => scale + Math.abs(value)));
    const offset = exactInertia(one, floor).negative;
    for (const [k, { value, uncertainty }] of one.levels.entries()) {
      const [under, over] = [exactInertia(one, value - uncertainty), exactInertia(one, value + uncertainty)];
      assert.ok(
        under.negative <= offset + k && offset + k < over.negative + over.zero,
        `${describeCase(one)}, level ${k}`,
      );
    }
  }
});

test('the verdict sees each kind of fault', () => {
  const levels = [1, 2].map((value) => ({ value, uncertainty: 1e-16, scale: 4 }));
  const fault = (values, bound) => faultOf({ values, errors: new Float64Array(2).fill(bound) }, levels);
  assert.equal(fault([1, 2 + 1e-12], 2e-12), undefined);
  assert.match(fault([1], 2e-12), /^number/);
  assert.match(fault([1, 2 + 1e-7], 1e-6), /^inaccurate/);
  assert.match(fault([1, 2 + 1e-12], 5e-13), /^false bound/);
  assert.match(fault([1, 2], Number.NaN), /^false bound/);
  assert.match(fault([1, 2], 1e-6), /^vacuous bound/);
  assert.match(faultOf({ values: [1, 2] }, levels), /^no bounds/);
});
