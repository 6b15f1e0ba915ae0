// An interval that holds the whole spectrum, and little more.
import { factorable, hasInfiniteEigenvalues } from '../eigen/core/problem';
import { gaussRule } from '../krylov/column-lanczos';
import { Block } from '../native/block';
import type { Context } from '../native/context';
import { fillRandom } from '../native/kernels/dense';
import { MatrixPencil } from '../pencil/matrix-pencil';
import type { OperatorPencil } from '../pencil/operator-pencil';
import { Recursions } from './elements/recursion';

/**
 * After m steps from a random start, the extreme Ritz value is further than ε of the width from the end of the spectrum
 * with a probability below 1.65 √n e^(−(2m − 1)√ε) (Kuczyński and Woźniakowski). For these two, that is 1e-13 √n.
 */
const [STEPS, PAD] = [150, 0.01];

export async function spectrumRange(context: Context, pencil: OperatorPencil): Promise<[number, number]> {
  if (pencil instanceof MatrixPencil && hasInfiniteEigenvalues(factorable(pencil)))
    throw new RangeError('S is singular, so the spectrum has no end. Give an interval.');
  using start = Block.create(pencil.size, 1, pencil.isComplex);
  await fillRandom(context, start, 5);
  using recursions = new Recursions(context, pencil);
  using recursion = await recursions.from(start);
  await recursion.advance(STEPS);
  const { nodes } = await gaussRule(context, recursion.matrices[0]);
  const [first, last] = [nodes[0], nodes[nodes.length - 1]];
  const pad = PAD * (last - first > 1e-9 * Math.abs(last) ? last - first : Math.abs(last) || 1);
  return [first - pad, last + pad];
}
