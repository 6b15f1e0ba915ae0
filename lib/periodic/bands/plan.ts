// How the bands of a list of k-points are cut into tasks, and run.
import { shiftInvertSeconds } from '../../eigen/auto/costs';
import type { Context } from '../../native/context';
import { warn } from '../../native/errors';
import type { Triple } from '../../native/kernels/bloch';
import { LARGEST_DENSE } from '../../native/kernels/decompositions';
import { eigenSeconds } from '../../pencil/costs';
import type { TaskRunner } from '../../pencil/remote';
import type { Crystal } from '../crystal';
import { type KTask, kTasks, placeOf, runKTasks } from '../k/tasks';
import { stepsToSpare } from './chain';
import { BANDS_JOB } from './job';
import { type BandRequest, type Levels, queryOf, unpackLevels } from './levels';
import { denseCellBytes } from './small-cell';

interface BandPlan {
  readonly tasks: readonly KTask<BandRequest>[];
  /** For each task that runs. */
  readonly bytes: number;
}

/** Up to this order, diagonalising takes less than the calls of one shift-invert run. */
export const SMALL_CELL = 200;
/** Of the dense solver's time with vectors, what the values alone take. */
export const VALUES_ALONE = 1 / 3;
/** In n³, some twenty milliseconds; and the most points, which keeps a task's message short. */
const [WORK_IN_A_TASK, MOST_IN_A_TASK] = [5e6, 1024];
/** Their number is not known, and an idle one costs more than a start from nothing. */
const TASKS_FOR_WORKERS = 32;
/** The same on every machine, so that every shard chooses alike. */
const ONE_CORE = { threads: 1 };
/** A guess at the bands in an interval, since a count would cost as much as it could save. */
const TYPICAL_WINDOW = 40;
/** Where no phase is real. */
const GENERAL_K: Triple = [0.1234, 0.2345, 0.3456];

async function planBands(
  context: Context,
  crystal: Crystal,
  points: readonly Triple[],
  asked: BandRequest,
  isSpread: boolean,
): Promise<BandPlan> {
  const { size } = crystal;
  const query = queryOf(asked, size);
  const plan = (method: BandRequest['method'], perTask: number, bytes: number): BandPlan => ({
    tasks: kTasks(crystal.h.length, points, perTask, () => ({ ...asked, method })),
    bytes,
  });
  const dense = (): BandPlan => {
    if (size > LARGEST_DENSE)
      throw new RangeError(`All bands are found for at most ${LARGEST_DENSE} orbitals, not ${size}. Select a window.`);
    return plan('dense', Math.min(MOST_IN_A_TASK, Math.ceil(WORK_IN_A_TASK / size ** 3)), denseCellBytes(size));
  };
  if (asked.method === 'dense' || (asked.method === 'auto' && (query === undefined || size <= SMALL_CELL)))
    return dense();
  using source = await crystal.pencilAt(context, GENERAL_K);
  const { facts } = await context.timed('analysis', async () => (await source.matrices(context)).symbolic(context));
  const count =
    query === undefined ? size : query.kind === 'interval' ? Math.min(size / 10, TYPICAL_WINDOW) : query.count;
  const isDenseFaster =
    VALUES_ALONE * eigenSeconds(source, crystal.s !== undefined) < shiftInvertSeconds(ONE_CORE, source, facts, count);
  if (asked.method === 'auto' && isDenseFaster && size <= LARGEST_DENSE && denseCellBytes(size) < context.memoryLeft())
    return dense();
  // Two counts at once, the matrices with their scaled copies, and a search space with its two images.
  const bytes = 16 * (2.5 * facts.entries + 5 * crystal.pattern.facts.entries + size * (40 * count + 200));
  // Each task starts from nothing once. The root makes that a small share, and still leaves tasks for many threads.
  const chained = isSpread ? points.length / TASKS_FOR_WORKERS : Math.sqrt(3 * points.length);
  return plan(
    asked.method,
    asked.method === 'auto' && stepsToSpare(size, facts, count) >= 1 ? Math.min(MOST_IN_A_TASK, Math.ceil(chained)) : 1,
    bytes,
  );
}

/** One warning for all k at which S is nearly singular. */
export function warnOfFragile(levels: readonly Levels[][], points: readonly Triple[]): void {
  const places = levels.flatMap((own, spin) => own.flatMap(({ isFragile }, p) => (isFragile ? [[p, spin]] : [])));
  if (places.length === 0) return;
  const [[p, spin], others] = [places[0], places.length > 1 ? `, and at ${places.length - 1} more,` : ''];
  warn(
    'NEARLY_SINGULAR',
    `S is so nearly singular at ${placeOf(levels.length, points[p], spin)}${others} that some bands depend on its last ` +
      'digits; see errors. overlapThreshold (--overlap-threshold) removes the directions that cause this.',
  );
}

/** The bands at each [spin][k]. */
export async function levelsAt(
  context: Context,
  crystal: Crystal,
  points: readonly Triple[],
  request: BandRequest,
  cluster?: TaskRunner,
): Promise<Levels[][]> {
  const { tasks, bytes } = await planBands(context, crystal, points, request, cluster !== undefined);
  const levels = crystal.h.map((): Levels[] => []);
  await context.timed('bands', () =>
    runKTasks(context, crystal, BANDS_JOB, tasks, { cluster, bytes }, ({ blocks }, task) => {
      levels[task.spin].push(...unpackLevels(blocks[0], task.points.length));
    }),
  );
  warnOfFragile(levels, points);
  return levels;
}
