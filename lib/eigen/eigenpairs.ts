import { checkCallOptions, checkChoice, checkOptional, typeError } from '../matrix/arguments';
import { type DenseInput, DenseMatrix, download, uploadColumns } from '../matrix/dense';
import { type CallOptions, Context, type Work } from '../native/context';
import { ResolventError } from '../native/errors';
import { copyOf, rowSquares, transposed } from '../native/kernels/dense';
import { checkThreshold, type ThresholdOption } from '../pencil/basis/projected-pencil';
import { MatrixPencil } from '../pencil/matrix-pencil';
import type { OperatorPencil } from '../pencil/operator-pencil';
import { acquirePencil, type Pencil } from '../pencil/pencil';
import { type ClusterOption, checkCluster } from '../pencil/remote';
import { remedyFor, warnOfIgnored, warnOfOverlap } from './advice';
import { EIGEN_METHODS, type EigenMethod, isCheapToVerify } from './auto/choice';
import type { Pairs } from './core/pairs';
import { pencilProblem } from './core/problem';
import { checkQuery, SELECTION_KEYS, type Selection } from './core/query';
import { checkSettings, ITERATION_KEYS, type IterationOptions } from './core/settings';
import { byDenseRoute, type DensePairs } from './dense-route';
import { POLYNOMIALS, type Polynomial } from './filtered-lanczos/filter-plan';
import { type Completeness, isMatrixFree, type Solved, solveEigenproblem } from './methods';

export interface EigenOptions extends CallOptions, Selection, IterationOptions, ClusterOption, ThresholdOption {
  /** Default: 'auto', the fastest by prediction. */
  readonly method?: EigenMethod | 'auto';
  /** Guesses at the eigenvectors, such as the last of a self-consistent loop. */
  readonly start?: DenseInput;
  /** The filter of 'filtered-lanczos'. Default: 'chebyshev'; 'hermite-bridge' is the paper's. */
  readonly polynomial?: Polynomial;
  /** Whether to check a method that does not factor by inertia. Default: where that costs little. */
  readonly verify?: boolean;
  /** What to return of the eigenvectors. Default: 'vectors'. With the others, `vectors` has no columns. */
  readonly output?: 'vectors' | 'density' | 'values';
}

export interface EigenResult {
  /** Ascending, with multiplicity. */
  readonly values: Float64Array;
  /** S-orthonormal columns. */
  readonly vectors: DenseMatrix;
  /** With `output: 'density'`: Σ|xᵢ|² over the eigenvectors, the diagonal of their projector XX*. */
  readonly density?: Float64Array;
  /** ‖Hx − λSx‖₂ / ((‖H‖₁ + |λ|‖S‖₁)‖x‖₂), as measured. */
  readonly residuals: Float64Array;
  /** For each value, a bound on its distance from a true eigenvalue, in the units of H. */
  readonly errors: Float64Array;
  /** The directions of S that `overlapThreshold` removed. */
  readonly dropped: number;
  /** The one that gave the result. */
  readonly method: EigenMethod;
  readonly completeness: Completeness;
  /** With 'filtered-lanczos': the most vectors that its basis held. */
  readonly basisSize?: number;
  readonly work: Readonly<Work>;
  /** By phase. */
  readonly seconds: Readonly<Record<string, number>>;
}

export function notConverged(
  method: string,
  pairs: Pairs,
  tolerance: number,
  failure: string,
  partial: unknown,
): ResolventError {
  const converged = pairs.misfits.filter((misfit) => misfit <= tolerance).length;
  const worst = converged < pairs.count ? `, and the worst residual is ${pairs.worstMisfit.toExponential(1)}` : '';
  const reached = `${converged} eigenpair${converged === 1 ? '' : 's'} reached the tolerance ${tolerance}${worst}`;
  return new ResolventError('NOT_CONVERGED', `Method '${method}' did not finish: ${reached}. ${failure}`, { partial });
}

async function resultOf(
  context: Context,
  { frame }: OperatorPencil,
  solved: Solved,
  output: EigenOptions['output'],
): Promise<EigenResult> {
  const { pairs, errors, method, completeness, basisSize } = solved;
  using vectors = await frame.toCaller(context, pairs.vectors.columnRange(0, output === 'vectors' ? pairs.count : 0));
  return {
    values: pairs.values,
    vectors: await download(context, vectors),
    ...(output === 'density' && { density: await pairs.density(context, frame, vectors.rows) }),
    errors,
    dropped: frame.dropped,
    residuals: pairs.residuals,
    method,
    completeness,
    ...(basisSize !== undefined && { basisSize }),
    work: context.work,
    seconds: context.seconds,
  };
}

async function denseResult(context: Context, pairs: DensePairs, output: EigenOptions['output']): Promise<EigenResult> {
  const { values, vectors, errors, residuals } = pairs;
  using columns = output === 'density' ? uploadColumns(vectors, 'the eigenvectors') : undefined;
  using rows = columns && (await copyOf(context, transposed(columns)));
  return {
    values,
    vectors: output === 'vectors' ? vectors : new DenseMatrix({ ...vectors, cols: 0, data: [] }),
    ...(rows && { density: await rowSquares(context, rows) }),
    errors,
    dropped: 0,
    residuals,
    method: 'dense',
    completeness: 'full-spectrum',
    work: context.work,
    seconds: context.seconds,
  };
}

/** The eigenpairs of Hx = λSx that the options select. It is an error, never a short list, if some are not found. */
export async function eigenpairs(pencil: Pencil, options: EigenOptions): Promise<EigenResult> {
  checkCallOptions(options, 'eigenpairs', [
    ...SELECTION_KEYS,
    ...ITERATION_KEYS,
    'method',
    'start',
    'polynomial',
    'verify',
    'output',
    'cluster',
    'overlapThreshold',
  ]);
  using source = acquirePencil(pencil);
  const query = checkQuery(options, source.size);
  const settings = checkSettings(options);
  const method = checkChoice(options.method ?? 'auto', 'method', ['auto', ...EIGEN_METHODS]);
  const polynomial = checkChoice(options.polynomial ?? 'chebyshev', 'polynomial', POLYNOMIALS);
  const output = checkChoice(options.output ?? 'vectors', 'output', ['vectors', 'density', 'values']);
  const [{ verify }, cluster, threshold] = [options, checkCluster(options), checkThreshold(options)];
  checkOptional(verify, 'boolean', 'verify');
  using guesses = options.start === undefined ? undefined : uploadColumns(options.start, 'start', source.size);
  if (guesses?.isComplex && pencil.dtype === 'float64')
    throw typeError("'float64', like the pencil,", 'the dtype of start', 'complex128');
  return await Context.with(options, async (context) => {
    const isPlain = query.kind !== 'scored' && !cluster && threshold === undefined;
    const dense = isPlain && (await byDenseRoute(context, source, { query, method, tolerance: settings.tolerance }));
    if (dense) {
      warnOfIgnored(options, method, 'dense');
      return await denseResult(context, dense, output);
    }
    const given = await source.prepared(context);
    const avoidsFactors = isMatrixFree(method) || (method === 'auto' && query.kind === 'scored');
    const testsOverlap =
      !avoidsFactors ||
      (given.hasOverlap && given instanceof MatrixPencil && (verify ?? (await isCheapToVerify(context, given))));
    const prepared = await context.timed('overlap', () => source.working(context, threshold, testsOverlap));
    if (query.kind !== 'interval' && query.count > prepared.size) {
      throw new RangeError(
        `${query.count} eigenvalues were asked for, but overlapThreshold leaves only ${prepared.size}.`,
      );
    }
    using rows = guesses && (await copyOf(context, transposed(guesses), prepared.isComplex));
    using start = rows && (await prepared.frame.fromCaller(context, rows));
    using solved = await solveEigenproblem(context, prepared, {
      query,
      method,
      settings,
      polynomial,
      needsVectors: output !== 'density' || query.kind === 'scored',
      verify,
      start,
      cluster,
    });
    const result = await resultOf(context, prepared, solved, output);
    if (solved.failure !== undefined) {
      const failure = `${solved.failure}${remedyFor(pencilProblem(prepared), solved.method)}`;
      throw notConverged(solved.method, solved.pairs, settings.tolerance, failure, result);
    }
    if (solved.mismatch !== undefined) {
      throw new ResolventError(
        'COUNT_MISMATCH',
        `${solved.mismatch}${remedyFor(pencilProblem(prepared), solved.method)}`,
        {
          partial: result,
        },
      );
    }
    warnOfIgnored(options, method, solved.method);
    warnOfOverlap(prepared, solved, settings.tolerance);
    return result;
  });
}
