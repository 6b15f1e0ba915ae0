import { degreeOf } from '../../approx/chebyshev';
import { isMatrix } from '../../matrix/operator';
import { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { add, assign, copyOf, zeros } from '../../native/kernels/dense';
import type { ChebyshevSeries } from '../../native/kernels/sparse';
import type { OperatorPencil, OverlapInverse } from '../../pencil/operator-pencil';

/** y = series(S⁻¹H) · x by Clenshaw's recurrence: in one native call for a sparse H without S. */
export async function applyPolynomial(
  context: Context,
  pencil: OperatorPencil,
  overlap: OverlapInverse,
  series: ChebyshevSeries,
  { y, x }: { y: Block; x: Block },
): Promise<void> {
  if (isMatrix(pencil.h) && !pencil.hasOverlap) {
    context.work.products += degreeOf(series) * x.cols;
    return await pencil.h.applySeries(context, y, x, series);
  }
  const { coefficients, centre, radius } = series;
  using first = await copyOf(context, x);
  using second = await zeros(context, x.rows, x.cols, x.isComplex);
  using image = Block.like(x);
  let [newer, older] = [first, second];
  await assign(context, newer, newer, coefficients[degreeOf(series)]);
  for (let k = degreeOf(series) - 1; k >= 0; k--) {
    const scale = (k === 0 ? 1 : 2) / radius;
    await pencil.applyQuotient(context, overlap, image, newer);
    await add(context, image, newer, -centre);
    await assign(context, older, older, -1);
    await add(context, older, image, scale);
    if (coefficients[k] !== 0) await add(context, older, x, coefficients[k]);
    [newer, older] = [older, newer];
  }
  await assign(context, y, newer);
}
