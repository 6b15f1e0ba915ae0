import { complex, modulus } from '../approx/complex';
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
import { ResolventError, warn } from '../native/errors';
import { entriesOf } from '../native/kernels/stack';
import { Scope } from '../native/ownership';
import { acquirePencil, type Pencil } from '../pencil/pencil';
import { type ClusterOption, checkCluster } from '../pencil/remote';
import { planSolve, type Request, SHIFTED_METHODS, type ShiftedMethod } from './auto/plan';
import { rowsToCaller } from './core/caller-basis';
import { PROBLEM_KEYS, ProblemInput, type ProblemOptions, withoutOccupied } from './core/prepare';
import type { ShiftedProblem } from './core/problem';
import { type Residual, worstOf } from './core/residual-norms';
import { missedTolerance } from './core/shortfall';
import type { ProjectedRhs, SolutionSpace } from './core/solution-space';
import { Tally } from './core/tally';
import { type IndexedShift, type SolutionSink, solveDirectly } from './direct';
import { multiShiftLanczos } from './multi-shift-lanczos';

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

export function checkShifts(value: unknown): Complex[] {
  if (isNumberArray(value)) return Array.from(value as ArrayLike<unknown>, (z, k) => checkComplex(z, `shifts[${k}]`));
  if (typeof value !== 'object' || value === null || !('data' in value)) {
    throw typeError('an array of numbers or { re, im }, or a DenseMatrix,', 'shifts', value);
  }
  using block = uploadColumns(value, 'shifts');
  if (Math.min(block.rows, block.cols) > 1) {
    throw new RangeError(`Expected a vector for shifts, received a ${block.cols} × ${block.rows} matrix.`);
  }
  return entriesOf(block).flat();
}

async function combine(
  context: Context,
  space: SolutionSpace,
  shifts: readonly (IndexedShift & { readonly residual: Residual })[],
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
    for (const [k, { index, residual }] of chunk.entries()) await sink(index, space.columnsOf(solutions, k), residual);
    context.progress('combine', first + chunk.length, shifts.length);
  }
}

interface Summary extends Pick<ShiftedResult, 'method' | 'directShifts' | 'gap'> {
  readonly unoccupiedShare: number;
  readonly shortfall: string | undefined;
}

async function solveAll(
  context: Context,
  problem: ShiftedProblem,
  shifts: readonly IndexedShift[],
  request: Request & { readonly b: Block; readonly heldBytes: number; readonly sink: SolutionSink },
): Promise<Summary> {
  const { method, tolerance, sink } = request;
  const plan = await planSolve(context, problem, shifts, request);
  if (problem.cluster && plan.spans.length === 0)
    warn('IGNORED_OPTION', 'The cluster is not used: these shifts are solved one by one, with no poles to share.');
  using scope = new Scope();
  let rhs: ProjectedRhs = await withoutOccupied(context, problem, request.b);
  const b = scope.hold(rhs.projected);
  const mayFallBack = method === 'auto' && (problem.factored !== undefined || problem.isGraded);
  const served = new Tally<ShiftedMethod>(method === 'auto' ? 'direct' : method);
  const done = new Set<number>();
  let [gap, heldBytes] = [problem.deflation?.gap, request.heldBytes];
  let shortfall: string | undefined;

  for (const span of plan.spans) {
    using solver = span.solver.create();
    const { region } = solver;
    // Qb is needed in full accuracy even if no shift lies in the region.
    const probes = [
      ...span.shifts.map(({ z }) => z),
      ...(region?.projects ? [complex(region.origin - region.nearest)] : []),
    ];
    using checked = await solver.solve(context, b, probes);
    solver.releaseFactors();
    const passed = span.shifts
      .map((shift, k) => ({ ...shift, residual: checked.residuals[k] }))
      .filter(({ residual }) => residual.judged <= tolerance || !mayFallBack || region?.gap);
    await combine(context, checked.space, passed, sink);
    for (const { index } of passed) done.add(index);
    served.add(solver.method, passed.length);
    gap = region?.gap ?? gap;
    if (!mayFallBack) shortfall ??= checked.shortfall;
    if (region?.projects) [rhs, heldBytes] = [scope.hold(checked.space.retain()), heldBytes + checked.space.bytes];
  }

  let rest = shifts.filter(({ index }) => !done.has(index));
  const task = { rhs, tolerance, sink, heldBytes };
  if (plan.rest === 'lanczos' && rest.length > 0) {
    const limits = {
      mostSteps: plan.mostSteps ?? Math.min(MOST_LANCZOS_STEPS, 20 * b.rows + 100),
      mustDeliver: !mayFallBack,
    };
    const outcome = await context.timed('lanczos', () => multiShiftLanczos(context, problem, task, rest, limits));
    served.add('lanczos', rest.length - outcome.left.length);
    if (!mayFallBack) shortfall ??= outcome.shortfall;
    rest = outcome.left;
  }
  if (rest.length > 0) await context.timed('direct', () => solveDirectly(context, problem, task, rest));
  served.add('direct', rest.length);
  return { method: served.most, directShifts: rest.length, gap, unoccupiedShare: rhs.unoccupiedShare, shortfall };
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
  for (const key of ['solver', 'innerSolver'] as const) {
    if (options[key] && method === 'lanczos')
      warn('IGNORED_OPTION', `Method 'lanczos' solves no shifted systems, so the option ${key} is not used.`);
  }

  return await withVectors({ value: b, name: 'b', rows: source.size }, options, async (context, rhs: Block) => {
    const resultBytes = onSolution ? 0 : 16 * rhs.rows * rhs.cols * points.length;
    context.requireMemory(resultBytes, 'Without onSolution to stream them, the solutions');
    using problem = await input.prepare(context, tolerance, {
      cluster,
      mayIterate: method === 'auto' || method === 'lanczos',
      leastShift: points.reduce((least, z) => Math.min(least, modulus(z)), modulus(points[0] ?? complex(0))),
    });
    using working = await problem.pencil.frame.rhsFromCaller(context, rhs);
    const solutions: DenseMatrix[] = [];
    const residuals = new Float64Array(points.length);
    let worst = worstOf([]);
    const sink: SolutionSink = async (index, columns, residual) => {
      residuals[index] = residual.reported;
      worst = worstOf([worst, residual]);
      await rowsToCaller(context, problem.pencil.frame, columns);
      const solution = await context.timed('copy', async () => fromColumns(columns));
      if (onSolution) await onSolution(solution, index);
      else solutions[index] = solution;
      await context.yieldTurn();
    };

    const request = { method, tolerance, occupation: input.occupation, b: working, heldBytes: resultBytes, sink };
    const indexed = points.map((z, index) => ({ index, z }));
    const { unoccupiedShare, shortfall, ...summary } = await solveAll(context, problem, indexed, request);
    const result: ShiftedResult = {
      solutions,
      residuals,
      maxResidual: worst.reported,
      ...summary,
      work: context.work,
      seconds: context.seconds,
    };
    if (worst.judged <= tolerance) return result;
    const iterates = !problem.factored || problem.deflation !== undefined;
    const message = missedTolerance({ residual: worst, tolerance, ofMethod: shortfall, unoccupiedShare, iterates });
    throw new ResolventError('NOT_CONVERGED', message, { partial: result });
  });
}
