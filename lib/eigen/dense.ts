import { notDefinite } from '../krylov/basis';
import { symmetrized } from '../matrix/hermitian';
import { isMatrix, type LinearOperator } from '../matrix/operator';
import { Pairing } from '../native/addon';
import { Block } from '../native/block';
import type { Context } from '../native/context';
import { hasCode } from '../native/errors';
import { hermitianEigen, LARGEST_DENSE } from '../native/kernels/decompositions';
import { copyOf, diagonalMatrix, filled, selectColumns, transposed } from '../native/kernels/dense';
import { Sparse } from '../native/kernels/sparse';
import { Scope } from '../native/ownership';
import { MatrixPencil } from '../pencil/matrix-pencil';
import type { OperatorPencil } from '../pencil/operator-pencil';
import { END_TOLERANCE } from '../pencil/spectrum/inertia-count';
import { indicesWhere, measure, Outcome, Pairs, pick, STALLED } from './core/pairs';
import { type EigenProblem, hasInfiniteEigenvalues, vectorBytes } from './core/problem';
import { type Query, wantedRange } from './core/query';

/** Some hundreds of roundoffs, where LAPACK's drivers show some tens. */
const LAPACK_ERROR = 1e-13;

export function denseBytes(problem: EigenProblem): number {
  return problem.size > LARGEST_DENSE ? Infinity : (problem.b ? 7 : 5) * problem.size * vectorBytes(problem);
}

async function expand(context: Context, operator: LinearOperator): Promise<Block> {
  if (isMatrix(operator)) return await operator.toBlock(context);
  using identity = await diagonalMatrix(context, new Float64Array(operator.rows).fill(1), operator.isComplex);
  return await filled(Block.like(identity), (y) => operator.apply(context, y, identity));
}

/** The same pencil as matrices, for a small one that was given by its products. */
export async function expandedPencil(context: Context, pencil: OperatorPencil): Promise<MatrixPencil> {
  using scope = new Scope();
  const [h, s] = await context.map(pencil.hasOverlap ? [pencil.h, pencil.s] : [pencil.h], async (operator) => {
    using dense = await expand(context, operator);
    using columns = await copyOf(context, transposed(dense));
    return scope.hold(await symmetrized(context, scope.hold(await Sparse.compress(context, columns))));
  });
  return await MatrixPencil.of(context, h, s, { origin: pencil.origin });
}

/** The positions [from, to) among ascending values that a query may want, if each value is off by up to `error`. */
function candidates(query: Query, values: Float64Array, error: number): [number, number] {
  const part = query.kind === 'scored' ? query.window : query;
  if (part === undefined) return [0, values.length];
  const below = (x: number): number => values.filter((value) => value < x).length;
  const around = (low: number, high: number): [number, number] => [
    below(low - END_TOLERANCE * Math.abs(low) - 2 * error),
    below(high + END_TOLERANCE * Math.abs(high) + 2 * error),
  ];
  if (part.kind === 'interval') return around(part.low, part.high);
  const [from, to] = wantedRange(part, values);
  if (part.kind !== 'near') return around(values[from], values[to - 1]);
  const twice = 2 * part.energy;
  return around(Math.min(values[from], twice - values[to - 1]), Math.max(values[to - 1], twice - values[from]));
}

/**
 * The whole spectrum by LAPACK, whose errors go by the largest size of any pair. Every pair that could be wanted
 * within that error is measured, and if one of them misses the tolerance, the outcome is a failure.
 */
export async function denseEigenpairs(
  context: Context,
  problem: EigenProblem,
  queries: readonly Query[],
  tolerance: number,
): Promise<Outcome> {
  const { size, weights } = problem;
  if (size > LARGEST_DENSE)
    throw new RangeError(`Method 'dense' takes at most ${LARGEST_DENSE} rows, received ${size}.`);
  if (hasInfiniteEigenvalues(problem)) return new Outcome(Pairs.empty(problem), 'Some eigenvalues are infinite.');
  context.requireMemory(denseBytes(problem), `The dense eigenproblem of order ${size}`);
  using a = await expand(context, problem.a);
  if (!isMatrix(problem.a)) context.work.products += size;
  using b = problem.b && (await expand(context, problem.b));
  using vectors = Block.create(size, size, problem.isComplex);
  const values = await hermitianEigen(context, vectors, a, b, problem.pairing).catch((error: unknown) => {
    if (!hasCode(error, 'NOT_POSITIVE_DEFINITE')) throw error;
    if (!problem.space(context).isDefinite) throw notDefinite('its Cholesky factorization broke down');
  });
  if (values === undefined) return new Outcome(Pairs.empty(problem), STALLED);
  const sizes = problem.pairing === Pairing.Pencil ? await weights.sizes(context, values, vectors) : values;
  const error = LAPACK_ERROR * sizes.reduce((most, own) => Math.max(most, Math.abs(own)), weights.most);
  const ranges = queries.map((query) => candidates(query, values, error));
  const kept = indicesWhere(values, (_, k) => ranges.some(([from, to]) => k >= from && k < to));
  const pairs = await measure(context, problem, await selectColumns(context, vectors, kept), pick(values, kept));
  const [first, last] = [kept[0], kept[kept.length - 1]];
  const enclosure = [(values[first - 1] ?? -Infinity) + error, (values[last + 1] ?? Infinity) - error] as const;
  return new Outcome(
    pairs,
    pairs.worstMisfit <= tolerance ? undefined : STALLED,
    last - first + 1 === kept.length ? enclosure : undefined,
  );
}
