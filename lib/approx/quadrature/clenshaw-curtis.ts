import type { Context } from '../../native/context';
import { cosineTransform } from '../../native/kernels/decompositions';

/** Node j of the rule with `intervals` + 1 points on [0, 1]. Doubling `intervals` keeps every node. */
export function clenshawCurtisNode(j: number, intervals: number): number {
  return Math.sin((Math.PI * j) / (2 * intervals)) ** 2;
}

/** The cosine transform of the integrals of the Chebyshev polynomials. */
export async function clenshawCurtisWeights(context: Context, intervals: number): Promise<Float64Array> {
  const moments = Float64Array.from({ length: intervals + 1 }, (_, k) => (k % 2 === 0 ? 1 / (1 - k * k) : 0));
  return (await cosineTransform(context, moments)).map((sum, j) => sum / intervals / (j % intervals === 0 ? 2 : 1));
}
