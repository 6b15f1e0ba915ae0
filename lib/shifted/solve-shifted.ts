import { complex } from '../approx/complex';
import {
  checkCallOptions,
  checkChoice,
  checkComplex,
  checkOptional,
  checkTolerance,
  typeError,
} from '../matrix/arguments';
import { isNumberArray } from '../matrix/arrays';
import { type DenseInput, type DenseMatrix, fromColumns, uploadColumns, withVectors } from '../matrix/dense';
import type { Complex, Scalar } from '../native/addon';
import type { Block } from '../native/block';
import type { CallOptions, Context, Work } from '../native/context';
import { ResolventError } from '../native/errors';
import { pace } from '../native/pace';
import { acquirePencil, type Pencil } from '../pencil/pencil';
import { type ClusterOption, checkCluster } from '../pencil/remote';
import { type IndexedShift, type SolutionSink, solveDirectly } from './direct';
import { multiShiftLanczos } from './multi-shift-lanczos';
import { planSolve, type Request, SHIFTED_METHODS, type ShiftedMethod } from './plan';
import { PROBLEM_KEYS, ProblemInput, type ProblemOptions, withoutOccupied } from './prepare';
import type { ShiftedProblem } from './problem';
import { largest, missedTolerance, type SolutionSpace } from './solution-space';

export interface ShiftedOptions extends CallOptions, ProblemOptions, ClusterOption {
  /** On the relative residual. Default: 1e-10. */
  readonly tolerance?: number;
  /** Default: 'auto', the cheapest for the shifts given. */
  readonly method?: ShiftedMethod | 'auto';
  /** Receives each solution, in no fixed order, in place of `solutions`. The call waits for a returned promise. */
  readonly onSolution?: (solution: DenseMatrix, index: number) => void | Promise<void>;
}

export interface ShiftedResult {
  /** One complex n × k matrix for each shift; empty with `onSolution`. */
  readonly solutions: DenseMatrix[];
  /** For each shift, the largest over the right-hand sides. */
  readonly residuals: Float64Array;
  readonly maxResidual: number;
  /** The method that served the most shifts. */
  readonly method: ShiftedMethod;
  /** How many shifts were solved one by one. */
  readonly directShifts: number;
  readonly gap: readonly [number, number] | undefined;
  readonly work: Readonly<Work>;
  /** By phase, without the time spent in `onSolution`. */
  readonly seconds: Readonly<Record<string, number>>;
}

const CHUNK_BYTES = 48e6;
const FEWEST_IN_CHUNK = 16;
const MOST_LANCZOS_STEPS = 50_000;

function checkShifts(value: unknown): Complex[] {
  if (isNumberArray(value)) return Array.from(value as ArrayLike<unknown>, (z, k) => checkComplex(z, `shifts[${k}]`));
  if (typeof value !== 'object' || value === null || !('data' in value)) {
    throw typeError('an array of numbers or { re, im }, or a DenseMatrix,', 'shifts', value);
  }
  using block = uploadColumns(value, 'shifts');
  if (Math.min(block.rows, block.cols) > 1) {
    throw new RangeError(`Expected a vector for shifts, received a ${block.cols} × ${block.rows} matrix.`);
  }
  const data = block.read();
  return Array.from({ length: block.rows * block.cols }, (_, k) =>
    block.isComplex ? complex(data[2 * k], data[2 * k + 1]) : complex(data[k]),
  );
}

async function combine(
  context: Context,
  space: SolutionSpace,
  shifts: readonly IndexedShift[],
  residuals: readonly number[],
  sink: SolutionSink,
): Promise<void> {
  const bytes = 16 * space.projected.rows * space.projected.cols;
  // Each chunk reads the whole space, so it takes several shifts even where they are large.
  const affordable = Math.min(FEWEST_IN_CHUNK, context.memoryLeft(space.bytes) / 8 / bytes);
  const step = Math.floor(Math.min(1024, Math.max(1, CHUNK_BYTES / bytes, affordable)));
  for (let first = 0; first < shifts.length; first += step) {
    const chunk = shifts.slice(first, first + step);
    const points = chunk.map(({ z }) => z);
    using solutions = await context.timed('combine', () => space.evaluate(context, points));
    for (const [k, { index }] of chunk.entries())
      await sink(index, space.columnsOf(solutions, k), residuals[first + k]);
    context.progress('combine', first + chunk.length, shifts.length);
  }
}

type Summary = Pick<ShiftedResult, 'method' | 'directShifts' | 'gap'> & { readonly unoccupiedShare: number };

async function solveAll(
  context: Context,
  problem: ShiftedProblem,
  shifts: readonly IndexedShift[],
  request: Request & { readonly b: Block; readonly heldBytes: number; readonly sink: SolutionSink },
): Promise<Summary> {
  const { tolerance, sink } = request;
  const plan = await planSolve(context, problem, shifts, request);
  const given = await withoutOccupied(context, problem, request.b);
  using b = given.projected;
  using solver = plan.solver?.create();
  const region = solver?.region;
  // Qb is needed in full accuracy even if no shift lies in the region.
  const probes = [
    ...plan.spanned.map(({ z }) => z),
    ...(region?.projects ? [complex(region.origin - region.nearest)] : []),
  ];
  using checked = await solver?.solve(context, b, probes);
  solver?.releaseFactors();
  const mayFallBack = request.method === 'auto' && problem.factored !== undefined;
  const passed = plan.spanned.flatMap((shift, k) => {
    const residual = checked?.residuals[k] ?? Infinity;
    return residual <= tolerance || !mayFallBack || region?.gap ? [{ ...shift, residual }] : [];
  });
  if (checked)
    await combine(
      context,
      checked.space,
      passed,
      passed.map(({ residual }) => residual),
      sink,
    );

  const isDone = new Set(passed.map(({ index }) => index));
  let rest = shifts.filter(({ index }) => !isDone.has(index));
  let byLanczos = 0;
  const rhs = checked && region?.projects ? checked.space : given;
  const task = { rhs, tolerance, sink, heldBytes: request.heldBytes + (checked?.space.bytes ?? 0) };
  if (plan.rest === 'lanczos' && rest.length > 0) {
    const limits = {
      mostSteps: plan.mostSteps ?? Math.min(MOST_LANCZOS_STEPS, 20 * b.rows + 100),
      mustDeliver: !mayFallBack,
    };
    const tried = rest;
    rest = await context.timed('lanczos', () => multiShiftLanczos(context, problem, task, tried, limits));
    byLanczos = tried.length - rest.length;
  }
  if (rest.length > 0) await context.timed('direct', () => solveDirectly(context, problem, task, rest));
  const other = byLanczos >= Math.max(rest.length, 1) ? 'lanczos' : 'direct';
  const automatic = solver && 2 * passed.length >= shifts.length ? solver.method : other;
  return {
    method: request.method === 'auto' ? automatic : request.method,
    directShifts: rest.length,
    gap: region?.gap ?? problem.deflation?.gap,
    unoccupiedShare: rhs.unoccupiedShare,
  };
}

/** Solves (H − zS)u = Qb at each of the shifts, where Q removes the occupied states, if any. */
export async function solveShifted(
  pencil: Pencil,
  b: DenseInput,
  shifts: readonly Scalar[] | DenseInput,
  options: ShiftedOptions = {},
): Promise<ShiftedResult> {
  checkCallOptions(options, 'solveShifted', [...PROBLEM_KEYS, 'onSolution', 'cluster']);
  using source = acquirePencil(pencil);
  using input = new ProblemInput(source, options);
  const tolerance = checkTolerance(options.tolerance);
  const method = checkChoice(options.method ?? 'auto', 'method', ['auto', ...SHIFTED_METHODS]);
  const cluster = checkCluster(options);
  if (cluster && !['auto', 'poles', 'contour'].includes(method)) {
    throw new RangeError(`Method '${method}' has no poles to share among machines. Use 'poles' or 'contour'.`);
  }
  const points = checkShifts(shifts);
  const { onSolution } = options;
  checkOptional(onSolution, 'function', 'onSolution');

  return await withVectors({ value: b, name: 'b', rows: source.size }, options, async (context, rhs: Block) => {
    const resultBytes = onSolution ? 0 : 16 * rhs.rows * rhs.cols * points.length;
    context.requireMemory(resultBytes, 'Without onSolution to stream them, the solutions');
    const solutions: DenseMatrix[] = [];
    const residuals = new Float64Array(points.length);
    const sink: SolutionSink = async (index, columns, residual) => {
      residuals[index] = residual;
      const solution = await context.timed('copy', async () => fromColumns(columns));
      if (onSolution) await onSolution(solution, index);
      else solutions[index] = solution;
      await pace(context);
    };

    using problem = await input.prepare(context, tolerance, {
      cluster,
      mayIterate: method === 'auto' || method === 'lanczos',
    });
    const request = { method, tolerance, occupation: input.occupation, b: rhs, heldBytes: resultBytes, sink };
    const { unoccupiedShare, ...summary } = await solveAll(
      context,
      problem,
      points.map((z, index) => ({ index, z })),
      request,
    );
    const maxResidual = largest(residuals);
    const result: ShiftedResult = {
      solutions,
      residuals,
      maxResidual,
      ...summary,
      work: context.work,
      seconds: context.seconds,
    };
    if (maxResidual <= tolerance) return result;
    const message = missedTolerance(
      maxResidual,
      tolerance,
      unoccupiedShare,
      !problem.factored || problem.deflation !== undefined,
    );
    const remedy = method === 'krylov' ? " Method 'poles' suffers less from rounding." : '';
    throw new ResolventError('NOT_CONVERGED', message + remedy, { partial: result });
  });
}
