// Elements of G(z) at any shifts: plans the routes, runs their tasks, and sends what is left to the next route.
import { formatComplex } from '../../approx/complex';
import type { Complex } from '../../native/addon';
import type { Context } from '../../native/context';
import { ResolventError } from '../../native/errors';
import { joinColumns } from '../../native/kernels/dense';
import { MatrixPencil } from '../../pencil/matrix-pencil';
import type { OperatorPencil } from '../../pencil/operator-pencil';
import type { TaskRunner } from '../../pencil/remote';
import { largest } from '../../shifted/core/solution-space';
import { onEigenvalue } from './by-factors';
import { choosePlan, factoringPlanner } from './choice';
import { type Demand, joinPlans, type Plan, spaceBytes } from './plan';
import {
  type Elements,
  errorOf,
  type GreenMethod,
  isSettled,
  joinSamples,
  largestElement,
  meets,
  rowsOf,
  type Sample,
  samplesFromBlock,
} from './samples';
import { bytesOfShift, type Columns, type GreenTask, MOST_STEPS, sampleTask } from './tasks';

export interface SampleSettings {
  readonly tolerance: number;
  readonly method: GreenMethod | 'auto';
  readonly cluster?: TaskRunner;
}

export interface Sampled extends Sample {
  readonly method: GreenMethod;
}

/** A recursion that could be replaced is stopped at this many times its predicted steps; any other, at this many times n. */
const [PATIENCE, LONGEST_DELAY] = [4, 100];
/** Windows that were too wide are halved this often, before their shifts are solved one by one. */
const MOST_HALVINGS = 3;
/** Where only rounding is in the way, direct solves are worth these seconds, or this many times those spent. */
const [AFFORDABLE_SECONDS, AFFORDABLE_FACTOR] = [5, 3];
/** A relative error from rounding beyond this is worth any number of direct solves. */
const COARSE = 1e-6;
/** Nothing is left of elements whose error passes these shares, of the largest and of the size that they could have. */
const [USELESS, USELESS_IF_CANCELLED] = [1e-3, 1e-8];
/** Shifts in a direct task for a cluster, and columns in a recursion. */
const [SHIFTS_A_TASK, COLUMNS_A_TASK] = [4, 2];
/** A real shift this near the axis, for its size, is as good as on it. */
const ON_THE_AXIS = 1e-12;

export const demandOf = ({ right, left, isDiagonal }: Elements, tolerance: number): Demand => ({
  right: right.cols,
  left: left?.cols ?? 0,
  isDiagonal,
  isComplex: right.isComplex,
  tolerance,
});

const chunksOf = (count: number, size: number): [number, number][] =>
  Array.from({ length: Math.ceil(count / size) }, (_, k) => [k * size, Math.min(count, (k + 1) * size)]);

/** Recursions are shared out by columns, and direct solves by shifts. Returns the samples of each task. */
async function runOnCluster(
  context: Context,
  pencil: MatrixPencil,
  elements: Elements,
  tasks: readonly GreenTask[],
  cluster: TaskRunner,
): Promise<Sample[][]> {
  const { right, left, isDiagonal } = elements;
  using block = await joinColumns(context, left ? [right, left] : [right]);
  const whole: Columns = { right: [0, right.cols], left: left && [right.cols, block.cols], isDiagonal };
  const pieces = tasks.flatMap((task, t) => {
    const piece = (changes: Partial<GreenTask & Columns>, first = 0) => ({
      t,
      first,
      task: { ...task, ...whole, ...changes },
    });
    if (task.method === 'direct') {
      const chunks = chunksOf(task.shifts.length, SHIFTS_A_TASK);
      return chunks.map(([begin, end]) => piece({ shifts: task.shifts.slice(begin, end) }, begin));
    }
    if (task.method === 'krylov' || right.cols <= COLUMNS_A_TASK) return [piece({})];
    const others = isDiagonal ? undefined : (whole.left ?? whole.right);
    return chunksOf(right.cols, COLUMNS_A_TASK).map((range) => piece({ right: range, left: others }));
  });
  const parts = tasks.map(({ shifts }) => shifts.map((): Sample[] => []));
  const batch = { kind: 'green', matrices: pencil.matrices, block, phase: 'tasks' } as const;
  await cluster.run(context, { ...batch, tasks: pieces.map(({ task }) => task) }, async ({ blocks, failure }, k) => {
    const { t, first, task } = pieces[k];
    if (failure !== undefined) throw new ResolventError('CLUSTER', failure);
    const samples = samplesFromBlock(blocks[0], task.shifts, rowsOf(elements) * (task.right[1] - task.right[0]));
    for (const [s, sample] of samples.entries()) parts[t][first + s].push(sample);
  });
  return parts.map((ofTask) => ofTask.map(joinSamples));
}

/** Windows run side by side, as far as they fit. Any other task uses every thread. Returns the samples of each. */
async function runHere(
  context: Context,
  pencil: OperatorPencil,
  elements: Elements,
  tasks: readonly GreenTask[],
): Promise<Sample[][]> {
  const found = new Map<GreenTask, Sample[]>();
  const run = async (task: GreenTask): Promise<unknown> =>
    found.set(task, await sampleTask(context, pencil, elements, task));
  for (const task of tasks) if (task.method !== 'krylov') await run(task);
  const windows = tasks.filter(({ method }) => method === 'krylov');
  if (windows.length > 0) {
    const vectors = Math.min(pencil.size, largest(windows.map(({ most = 0 }) => most)));
    const order = { size: pencil.size, isComplex: elements.right.isComplex };
    const fitting =
      context.memoryLeft() / ((await bytesOfShift(context, pencil, elements)) + spaceBytes(order, vectors));
    await context.map(windows, run, {
      width: Math.max(1, Math.min(context.threads, Math.floor(fitting))),
      phase: 'windows',
    });
  }
  return tasks.map((task) => found.get(task) as Sample[]);
}

function failureAt(pencil: OperatorPencil, z: Complex, sample: Sampled, tolerance: number): ResolventError | undefined {
  const isOpen = !isSettled(sample, tolerance);
  if (!Number.isFinite(largestElement(sample)) && z.im !== 0)
    return new ResolventError('NOT_CONVERGED', `G(z) overflows at z = ${formatComplex(z)}. Scale the vectors down.`);
  const isUseful =
    meets(sample, Math.max(tolerance, USELESS)) || errorOf(sample) <= USELESS_IF_CANCELLED * sample.scale;
  if (!isOpen && isUseful && Number.isFinite(errorOf(sample))) return undefined;
  const isOnAxis = Math.abs(z.im) <= ON_THE_AXIS * pencil.weights.sizeAt(z.re);
  if (isOnAxis && !isOpen && (sample.method === 'direct' || !pencil.weights.isGraded)) return onEigenvalue(z);
  const cause = isOpen ? `Method '${sample.method}' has not converged` : `Rounding defeats method '${sample.method}'`;
  const other =
    pencil instanceof MatrixPencil ? "use method 'direct', with the memory for a factor" : 'give H and S as matrices';
  return new ResolventError(
    'NOT_CONVERGED',
    `${cause} at z = ${formatComplex(z)}: the relative error may be ` +
      `${(errorOf(sample) / largestElement(sample)).toExponential(1)}. Move z further from the spectrum` +
      `${sample.method === 'direct' ? '' : `, or ${other}`}.`,
  );
}

/**
 * A sample for each shift. It meets the tolerance, unless rounding stands in the way; its errors then say by how much.
 * The pencil is a working one, and the vectors are in its frame.
 */
export async function sampleGreen(
  context: Context,
  pencil: OperatorPencil,
  elements: Elements,
  given: readonly Complex[],
  { tolerance, method, cluster }: SampleSettings,
): Promise<Sampled[]> {
  const points = given.map((z) => ({ ...z }));
  const shifts = [...points].sort((a, b) => a.re - b.re || Math.abs(a.im) - Math.abs(b.im));
  const demand = demandOf(elements, tolerance);
  const found = new Map<Complex, Sampled>();
  const at = (z: Complex): Sampled => found.get(z) as Sampled;
  const run = async ({ tasks }: Pick<Plan, 'tasks'>): Promise<void> => {
    const results =
      cluster && pencil instanceof MatrixPencil && tasks.length > 0
        ? await runOnCluster(context, pencil, elements, tasks, cluster)
        : await runHere(context, pencil, elements, tasks);
    for (const [t, task] of tasks.entries()) {
      for (const [s, z] of task.shifts.entries())
        found.set(z, { ...results[t][s], method: task.method as GreenMethod });
    }
  };
  const stillOpen = (list: readonly Complex[]): Complex[] => list.filter((z) => !isSettled(at(z), tolerance));
  const longest = Math.min(MOST_STEPS, LONGEST_DELAY * (pencil.size + 100));
  const limited = ({ tasks }: Plan, patience: number): Pick<Plan, 'tasks'> => ({
    tasks: tasks.map((task) =>
      task.method === 'lanczos' ? { ...task, most: Math.min(longest, patience * ((task.expected ?? 0) + 100)) } : task,
    ),
  });

  const mayChange = method === 'auto' && pencil instanceof MatrixPencil;
  let plan = await choosePlan(context, pencil, demand, shifts, method);
  const spent = plan.seconds;
  await run(limited(plan, mayChange ? PATIENCE : Infinity));
  const missed = shifts.filter((z) => at(z).method !== 'direct' && !meets(at(z), tolerance));
  const isCoarse = (z: Complex): boolean => !meets(at(z), Math.max(tolerance, COARSE));
  // For a large matrix the analysis alone is not affordable.
  const isWorthAnalysis = stillOpen(missed).length > 0 || missed.some(isCoarse) || spent < AFFORDABLE_SECONDS;
  const planner =
    missed.length > 0 && isWorthAnalysis && (mayChange || method === 'krylov')
      ? await factoringPlanner(context, pencil, demand)
      : undefined;
  for (let halvings = 0; planner && halvings < MOST_HALVINGS; halvings++) {
    const retried = plan.tasks.map((task) => {
      const open = task.method === 'direct' ? [] : stillOpen(task.shifts);
      return task.method === 'krylov' ? planner.halves(open, mayChange) : planner.krylov(open, mayChange);
    });
    plan = joinPlans(retried);
    await run(plan);
  }
  if (mayChange && planner) {
    const left = missed.filter((z) => at(z).method !== 'direct' && !meets(at(z), tolerance));
    const isAffordable = planner.direct(left).seconds <= Math.max(AFFORDABLE_SECONDS, AFFORDABLE_FACTOR * spent);
    await run(planner.direct(left.filter((z) => isAffordable || isCoarse(z) || !isSettled(at(z), tolerance))));
  } else if (planner) {
    // No space converges on an eigenvalue, and only a factor can tell that this is why.
    await run(planner.direct(stillOpen(missed).filter(({ im }) => im === 0)));
  } else if (mayChange && stillOpen(missed).length > 0) {
    await run(limited(await choosePlan(context, pencil, demand, stillOpen(missed), 'lanczos'), Infinity));
  }
  for (const z of shifts) {
    const failure = failureAt(pencil, z, at(z), tolerance);
    if (failure) throw failure;
  }
  return points.map(at);
}
