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
import { columnNorms } from '../native/dense-kernels';
import { ResolventError } from '../native/errors';
import { acquirePencil, type Pencil } from '../pencil/pencil';
import { type IndexedShift, type SolutionSink, solveDirectly } from './direct';
import { planSolve, SHIFTED_METHODS, type ShiftedMethod } from './plan';
import { largest, missedTolerance, PoleSolver } from './pole-solver';
import { checkOccupation, type Occupation } from './region';
import type { SolutionSpace } from './solution-space';

export interface ShiftedOptions extends CallOptions, Occupation {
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
  /** How many shifts were factored one by one. */
  readonly directShifts: number;
  readonly gap: readonly [number, number] | undefined;
  readonly work: Readonly<Work>;
  /** By phase, without the time spent in `onSolution`. */
  readonly seconds: Readonly<Record<string, number>>;
}

const CHUNK_BYTES = 48e6;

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
  residuals: Float64Array,
  sink: SolutionSink,
): Promise<void> {
  const step = Math.max(1, Math.min(1024, Math.floor(CHUNK_BYTES / (16 * space.basis.cols))));
  for (let first = 0; first < shifts.length; first += step) {
    const chunk = shifts.slice(first, first + step);
    const points = chunk.map(({ z }) => z);
    using solutions = await context.timed('combine', () => space.evaluate(context, points));
    for (const [k, { index }] of chunk.entries())
      await sink(index, space.columnsOf(solutions, k), residuals[first + k]);
    context.progress('combine', first + chunk.length, shifts.length);
  }
}

/** Solves (H − zS)u = Qb at each of the shifts, where Q removes the occupied states, if any. */
export async function solveShifted(
  pencil: Pencil,
  b: DenseInput,
  shifts: readonly Scalar[] | DenseInput,
  options: ShiftedOptions = {},
): Promise<ShiftedResult> {
  checkCallOptions(options, 'solveShifted', ['occupied', 'gap', 'tolerance', 'method', 'onSolution']);
  using source = acquirePencil(pencil);
  const occupation = checkOccupation(options, source.size);
  const tolerance = checkTolerance(options.tolerance);
  const method = checkChoice(options.method ?? 'auto', 'method', ['auto', ...SHIFTED_METHODS]);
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
    };

    const matrices = await source.matrices(context);
    await context.timed('analysis', () => matrices.symbolic(context));
    const { poles, expanded, direct } = await planSolve(context, matrices, points, { method, tolerance, occupation });
    // Qb is needed in full accuracy even if no shift lies in the region.
    const probes = poles && [...expanded.map(({ z }) => z), complex(poles.region.origin)];
    using solver = poles && new PoleSolver(matrices, poles, tolerance);
    using checked = solver && probes && (await solver.solve(context, rhs, probes));
    if (checked) await combine(context, checked.space, expanded, checked.residuals, sink);
    if (direct.length > 0) {
      const scales = checked?.space.scales ?? (await columnNorms(context, rhs)).map((norm) => norm || 1);
      const heldBytes = resultBytes + (checked?.space.basis.bytes ?? 0);
      const problem = { b: checked?.space.projected ?? rhs, scales, tolerance, heldBytes };
      const floor = checked?.space.projectionError ?? 0;
      await context.timed('direct', () =>
        solveDirectly(
          context,
          matrices,
          { ...problem, tolerance: tolerance - floor },
          direct,
          (index, columns, residual) => sink(index, columns, residual + floor),
        ),
      );
    }

    const maxResidual = largest(residuals);
    const result: ShiftedResult = {
      solutions,
      residuals,
      maxResidual,
      method: poles && method !== 'direct' && expanded.length >= direct.length ? poles.method : 'direct',
      directShifts: direct.length,
      gap: poles?.region.gap,
      work: context.work,
      seconds: context.seconds,
    };
    if (maxResidual <= tolerance) return result;
    const message = missedTolerance(maxResidual, tolerance, checked?.space.unoccupiedShare);
    throw new ResolventError('NOT_CONVERGED', message, { partial: result });
  });
}
