import { formatComplex } from '../approx/complex';
import { checkCallOptions, checkChoice, checkTolerance } from '../matrix/arguments';
import { type DenseInput, DenseMatrix, uploadColumns } from '../matrix/dense';
import type { Scalar } from '../native/addon';
import type { Block } from '../native/block';
import { type CallOptions, Context, type Work } from '../native/context';
import { warn } from '../native/errors';
import { copyOf, transposed } from '../native/kernels/dense';
import { Scope } from '../native/ownership';
import { acquirePencil, type Pencil, requireMatrices } from '../pencil/pencil';
import { type ClusterOption, checkCluster } from '../pencil/remote';
import { checkShifts } from '../shifted/solve-shifted';
import { type Sampled, sampleGreen } from './elements/sample-green';
import { errorOf, GREEN_METHODS, type GreenMethod, largestElement } from './elements/samples';

export interface GreenOptions extends CallOptions, ClusterOption {
  /** C. Default: B. */
  readonly left?: DenseInput;
  /** Relative to the largest element at each shift. Default: 1e-10. */
  readonly tolerance?: number;
  /** Default: 'auto', the cheapest for the shifts given. */
  readonly method?: GreenMethod | 'auto';
}

export interface GreenResult {
  /** C*G(z)B, complex, for each shift. */
  readonly values: DenseMatrix[];
  /** For each shift, a bound on the error of every element. */
  readonly errors: Float64Array;
  /** The largest of those bounds, each over the largest element at its shift. */
  readonly maxRelativeError: number;
  /** The method that served the most shifts. */
  readonly method: GreenMethod;
  readonly work: Readonly<Work>;
  readonly seconds: Readonly<Record<string, number>>;
}

function uploadVectors(value: unknown, name: string, rows: number): Block {
  const columns = uploadColumns(value, name, rows);
  if (columns.rows > 0) return columns;
  columns[Symbol.dispose]();
  throw new RangeError(`Expected at least one column for ${name}, received none.`);
}

function mostUsed(samples: readonly Sampled[]): GreenMethod {
  const served = GREEN_METHODS.map((method) => samples.filter((sample) => sample.method === method).length);
  return GREEN_METHODS[served.indexOf(Math.max(...served))];
}

/** C*G(z)B at each of the shifts, where G(z) = (zS − H)⁻¹. */
export async function greenFunction(
  pencil: Pencil,
  B: DenseInput,
  shifts: readonly Scalar[] | DenseInput,
  options: GreenOptions = {},
): Promise<GreenResult> {
  checkCallOptions(options, 'greenFunction', ['left', 'tolerance', 'method', 'cluster']);
  const tolerance = checkTolerance(options.tolerance);
  const method = checkChoice(options.method ?? 'auto', 'method', ['auto', ...GREEN_METHODS]);
  const cluster = checkCluster(options);
  const points = checkShifts(shifts);
  using scope = new Scope();
  const source = scope.hold(acquirePencil(pencil));
  const given = [scope.hold(uploadVectors(B, 'B', source.size))];
  if (options.left !== undefined) given.push(scope.hold(uploadVectors(options.left, 'left', source.size)));
  const isComplex = source.isComplex || given.some((columns) => columns.isComplex);
  const [cols, rows] = [given[0].rows, given[given.length - 1].rows];
  return await Context.with(options, async (context) => {
    // The elements are held twice on their way out.
    context.requireMemory(32 * points.length * rows * cols, `${rows} × ${cols} elements at ${points.length} shifts`);
    const working = await context.timed('prepare', () => source.working(context));
    if (cluster) requireMatrices(working, 'A cluster');
    const [right, left] = await context.map(given, async (columns) => {
      const block = scope.hold(await copyOf(context, transposed(columns), isComplex));
      columns[Symbol.dispose]();
      return scope.hold(await working.frame.rhsFromCaller(context, block));
    });
    const elements = { right, left, isDiagonal: false };
    const samples =
      points.length === 0
        ? []
        : await context.timed('green', () =>
            sampleGreen(context, working, elements, points, { tolerance, method, cluster }),
          );
    const relative = samples.map((sample) => errorOf(sample) / largestElement(sample) || 0);
    const maxRelativeError = relative.reduce((a, b) => Math.max(a, b), 0);
    if (maxRelativeError > tolerance) {
      warn(
        'LIMITED_ACCURACY',
        `At ${relative.filter((error) => error > tolerance).length} of the shifts, rounding may leave more than the ` +
          `tolerance: up to ${maxRelativeError.toExponential(1)} of the largest element, at z = ` +
          `${formatComplex(points[relative.indexOf(maxRelativeError)])}. The errors in the result bound each.`,
      );
    }
    const inColumns = ({ values }: Sampled): DenseMatrix =>
      new DenseMatrix({ rows, cols, dtype: 'complex128', data: values });
    return {
      values: samples.map(inColumns),
      errors: Float64Array.from(samples, errorOf),
      maxRelativeError,
      method: mostUsed(samples),
      work: context.work,
      seconds: context.seconds,
    };
  });
}
