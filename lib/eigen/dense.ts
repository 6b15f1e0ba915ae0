import { notDefinite } from '../krylov/basis';
import { isMatrix, type LinearOperator } from '../matrix/operator';
import { Block } from '../native/block';
import type { Context } from '../native/context';
import { hermitianEigen, LARGEST_DENSE } from '../native/decompositions';
import { diagonalMatrix, filled, selectColumns } from '../native/dense-kernels';
import { hasCode } from '../native/errors';
import { measure, Outcome, STALLED } from './pairs';
import { type EigenProblem, vectorBytes } from './problem';
import { chooseByValue, type Query } from './query';

export function denseBytes(problem: EigenProblem): number {
  return problem.size > LARGEST_DENSE ? Infinity : (problem.b ? 7 : 5) * problem.size * vectorBytes(problem);
}

async function expand(context: Context, operator: LinearOperator): Promise<Block> {
  if (isMatrix(operator)) return await operator.toBlock(context);
  using identity = await diagonalMatrix(context, new Float64Array(operator.rows).fill(1), operator.isComplex);
  return await filled(Block.like(identity), (y) => operator.apply(context, y, identity));
}

/** The whole spectrum by LAPACK. Only the pairs that the query may want are kept and measured. */
export async function denseEigenpairs(
  context: Context,
  problem: EigenProblem,
  queries: readonly Query[],
  tolerance: number,
): Promise<Outcome> {
  const { size } = problem;
  if (size > LARGEST_DENSE)
    throw new RangeError(`Method 'dense' takes at most ${LARGEST_DENSE} rows, received ${size}.`);
  context.requireMemory(denseBytes(problem), `The dense eigenproblem of order ${size}`);
  await problem.factorable?.requireDefinite(context);
  using a = await expand(context, problem.a);
  if (!isMatrix(problem.a)) context.work.products += size;
  using b = problem.b && (await expand(context, problem.b));
  using vectors = Block.create(size, size, problem.isComplex);
  const values = await hermitianEigen(context, vectors, a, b, problem.pairing).catch((error: unknown) => {
    throw hasCode(error, 'NOT_POSITIVE_DEFINITE') ? notDefinite('its Cholesky factorization broke down') : error;
  });
  const candidates = queries.flatMap((query) => {
    const byValue = query.kind === 'scored' ? query.window : query;
    return byValue ? chooseByValue(problem, byValue, values) : [...values.keys()];
  });
  const kept = [...new Set(candidates)].sort((j, k) => j - k);
  const pairs = await measure(
    context,
    problem,
    await selectColumns(context, vectors, kept),
    Float64Array.from(kept, (k) => values[k]),
  );
  return new Outcome(pairs, pairs.worstResidual <= tolerance ? undefined : STALLED);
}
