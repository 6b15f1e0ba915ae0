import assert from 'node:assert/strict';
import { test } from 'node:test';
import { countEigenvalues, eigenpairs, ResolventError } from 'resolvent';
import { assertNear } from '../support/dense.mjs';
import { METHODS, methodsFor } from '../support/eigen.mjs';
import { pencilOf } from '../support/hard/hermitian.mjs';
import { COUNT_ROWS, EIGENPAIR_ROWS, truncatedRing, withPhases } from '../support/hard/reported.mjs';
import { faultOf, MUST_ANSWER } from '../support/hard/verdict.mjs';

/** The result, or undefined after a refusal that this method is allowed, and that names another. */
async function resultOrRefusal(pencil, selection, method) {
  try {
    return await eigenpairs(pencil, { ...selection, method });
  } catch (error) {
    if (MUST_ANSWER.includes(method) || !(error instanceof ResolventError)) throw error;
    assert.match(error.code, /^(NOT_CONVERGED|COUNT_MISMATCH)$/, error.message);
    assert.match(error.message, new RegExp(`'(${METHODS.filter((other) => other !== method).join('|')})'`));
    return undefined;
  }
}

for (const field of ['real', 'complex']) {
  const pencilFor = ({ build }) => pencilOf(field === 'complex' ? withPhases(build()) : build());

  for (const row of EIGENPAIR_ROWS) {
    for (const method of methodsFor(row.selection)) {
      test(`${row.name}, ${field}, by ${method}`, async () => {
        const result = await resultOrRefusal(pencilFor(row), row.selection, method);
        if (result) assert.equal(faultOf(result, row.levels()), undefined);
      });
    }
  }

  for (const row of COUNT_ROWS) {
    test(`${row.name}, ${field}`, async () => {
      assert.equal(await countEigenvalues(pencilFor(row), row.selection), row.count);
    });
  }

  // The named methods get a shorter ring, with the same exponent and wavelengths.
  for (const method of METHODS) {
    const row = truncatedRing(method === 'auto' ? 2000 : 400);
    test(`${row.name}, ${field}, by ${method}`, async () => {
      const result = await resultOrRefusal(pencilFor(row), row.selection, method);
      if (!result) return;
      assert.equal(result.dropped, row.dropped);
      assertNear(result.values, row.values, row.accuracy);
    });
  }

  test(`the refusal of a truncated overlap names overlapThreshold, ${field}`, async () => {
    const [row, refusal] = [truncatedRing(2000), { code: 'NOT_POSITIVE_DEFINITE', message: /overlapThreshold/ }];
    await assert.rejects(async () => eigenpairs(pencilFor(row), { lowest: 100 }), refusal);
    await assert.rejects(async () => countEigenvalues(pencilFor(row), { below: 0.01 }), refusal);
  });
}
