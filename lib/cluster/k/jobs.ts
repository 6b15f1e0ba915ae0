// The tasks over k, as a worker receives them.
import { badFile } from '../../io/source';
import { checkChoice, checkInteger } from '../../matrix/arguments';
import type { SparseMatrix } from '../../matrix/sparse';
import { type Block, findNonFinite } from '../../native/block';
import type { Context } from '../../native/context';
import { Handle, type Scope } from '../../native/ownership';
import type { TaskResult } from '../../pencil/remote';
import { BANDS_JOB } from '../../periodic/bands/job';
import { Crystal } from '../../periodic/crystal';
import { checkKPoints, MOST_K_POINTS } from '../../periodic/k/points';
import { K_TASK_VERSION, type KJob } from '../../periodic/k/tasks';
import { DENSITY_JOB } from '../../periodic/zone/density-job';
import { DOS_JOB } from '../../periodic/zone/dos-job';
import { PROBE_JOB } from '../../periodic/zone/probes';
import { fieldsOf } from '../contents';

const JOBS: readonly KJob<unknown>[] = [BANDS_JOB, PROBE_JOB, DENSITY_JOB, DOS_JOB];

/** From a crystal's `matrices` and `offsets`. The scope holds it. */
export function crystalFrom(
  matrices: readonly SparseMatrix[],
  R: Block | undefined,
  task: object,
  scope: Scope,
): Crystal {
  const spins = checkInteger(fieldsOf(task).spins, 'the spins of a task', 1, 2);
  const [pattern, ...terms] = matrices.map((matrix) => scope.hold(Handle.acquire(matrix)));
  const offsets = R?.read() ?? new Float64Array(0);
  const fits =
    (terms.length === spins || terms.length === spins + 1) &&
    pattern.rows === pattern.cols &&
    terms.every(({ rows, cols }) => rows === pattern.entriesInTriangle && 3 * cols === offsets.length);
  if (!fits || findNonFinite(offsets) >= 0) throw badFile('its matrices are not those of a crystal');
  return scope.hold(new Crystal({ pattern, offsets, h: terms.slice(0, spins), s: terms[spins] }));
}

export function runKTask(context: Context, crystal: Crystal, task: object): Promise<TaskResult> {
  const { version, job: name, spin, first, points, request } = fieldsOf(task);
  checkInteger(version, 'the version of a task over k', K_TASK_VERSION, K_TASK_VERSION);
  const names = JOBS.map((known) => known.name);
  const job = JOBS[names.indexOf(checkChoice(name, 'the job of a task', names))];
  return job.run(context, crystal, {
    spin: checkInteger(spin, 'the spin of a task', 0, crystal.h.length - 1),
    first: checkInteger(first, 'the first point of a task', 0, MOST_K_POINTS),
    points: checkKPoints(points, 'the points of a task'),
    request: job.check(request, crystal),
  });
}
