// A short run of the cases of scripts/hard-pencils.mjs. `npm run hard-pencils -- --seed N` shows one in full.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { describeCase, familyOf, hardCase } from '../support/hard/cases.mjs';
import { FAMILIES } from '../support/hard/families.mjs';
import { MUST_ANSWER, verdictOn } from '../support/hard/verdict.mjs';
import { range } from '../support/models.mjs';

/** In case 7162, LAPACK's value for an exact vector is off by far more than the eigenvalue. */
const SEEDS = [...range(300, (k) => k + 1), 7162];

for (const family of Object.keys(FAMILIES)) {
  test(`${family}: right by index, within true bounds, or refused by a named method`, async () => {
    const faults = [];
    for (const seed of SEEDS.filter((seed) => familyOf(seed) === family)) {
      const one = hardCase(seed);
      const { outcome, fault } = await verdictOn(one, { threads: 1 });
      if (outcome !== 'right' && (outcome !== 'refused' || MUST_ANSWER.includes(one.method)))
        faults.push(`${describeCase(one)}: ${outcome}, ${fault}`);
    }
    assert.deepEqual(faults, []);
  });
}
