import assert from 'node:assert/strict';
import { test } from 'node:test';
import { linearResponse } from 'resolvent';
import { assertNear } from '../support/dense.mjs';
import { chain, chainValues, Hermitian } from '../support/hard/hermitian.mjs';
import { range, spreadFactors } from '../support/models.mjs';

const METHODS = ['auto', 'dense', 'shift-invert', 'feast'];
const plusOne = (A) => range(A.n).reduce((sum, i) => sum.add(i, i, 1), A);

/** Right by index and within the bounds. FEAST may refuse, with advice. */
async function assertSquares({ K, M }, interval, expected, method, accuracy = 1e-11) {
  const result = await linearResponse({ K: K.toSparse(), M: M.toSparse() }, { interval, method }).catch((error) => {
    if (method !== 'feast' || !/'shift-invert'/.test(error.message)) throw error;
  });
  if (result === undefined) return undefined;
  assert.equal(result.squares.length, expected.length);
  for (const [k, square] of result.squares.entries()) {
    const off = Math.abs(square - expected[k]);
    assert.ok(
      off <= result.errors[k] + 4e-16 * expected[k] && result.errors[k] <= accuracy,
      `${square} ± ${result.errors[k]} for ${expected[k]}`,
    );
  }
  return result;
}

for (const method of METHODS) {
  test(`scaling K by D and M by its inverse changes no excitation, by ${method}`, async () => {
    for (const seed of [1, 2, 3]) {
      const n = 30 * seed;
      const d = spreadFactors(n, seed);
      const [K, M] = [chain(n).congruent(d.map((x) => [x, 0])), plusOne(chain(n)).congruent(d.map((x) => [1 / x, 0]))];
      const squares = chainValues(n).map((value) => value * (value + 1));
      const { y } = await assertSquares({ K, M }, [squares[0], squares[4]], squares.slice(0, 5), method);
      const shape = range(n, (i) => y.data[i] / d[i] / Math.sin(((i + 1) * Math.PI) / (n + 1)));
      assertNear(
        shape.map((x) => x / shape[0]),
        Array(n).fill(1),
        1e-6,
      );
    }
  });

  test(`a penalty in K or in M leaves the low excitations right, by ${method}`, async () => {
    for (const penalty of [1e16, 1e22, 1e30]) {
      // Two more sites, which the penalty holds still and M does not couple.
      const K = chain(42).add(0, 0, penalty).add(41, 41, penalty);
      const squares = chainValues(40).map((value) => 3 * value);
      const M = Hermitian.identity(42).times(3);
      await assertSquares({ K, M }, [0, squares[2]], squares.slice(0, 3), method);
      await assertSquares({ K: M, M: K }, [0, squares[2]], squares.slice(0, 3), method);
      await assertSquares({ K, M }, [0, squares[0] / 2], [], method);
    }
  });

  test(`a zero mode in large units is on the end 0 and not on the end 1, by ${method}`, async () => {
    const pair = { K: chain(50, { free: true }).times(5e12), M: Hermitian.identity(50).times(0.4) };
    await assertSquares(pair, [1, 1e9], [], method);
    await assertSquares(pair, [0, 1e9], [0], method, 0.1);
  });
}
