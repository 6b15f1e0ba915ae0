// Work over k as tasks of plain data: a few points of one spin each. The pool, workers and shards run the same tasks,
// and their results are taken in the same order.
import { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { ResolventError } from '../../native/errors';
import type { Triple } from '../../native/kernels/bloch';
import { runInOrder, type TaskResult, type TaskRunner, tasksAtOnce } from '../../pencil/remote';
import type { Crystal } from '../crystal';
import { formatK } from './points';

/** Of what tasks ask and what their results hold. */
export const K_TASK_VERSION = 1;

export interface KTask<Request> {
  readonly spin: number;
  /** The place of the first point in the whole list. */
  readonly first: number;
  readonly points: readonly Triple[];
  /** Must survive JSON, so it holds no infinity and no typed array. */
  readonly request: Request;
}

/** One kind of work at k. Workers find it by its name in lib/cluster/k/jobs.ts. */
export interface KJob<Request> {
  readonly name: string;
  /** For a request that came from another process. */
  check(request: unknown, crystal: Crystal): Request;
  /** A worker's crystal has no `facts`, and its warnings reach nobody: use the request, and the result's blocks. */
  run(context: Context, crystal: Crystal, task: KTask<Request>): Promise<TaskResult>;
}

/** By spin, then by k. For sums to have the same bits everywhere, `perTask` must not depend on the machine. */
export function kTasks<Request>(
  spins: number,
  points: readonly Triple[],
  perTask: number,
  requestFor: (first: number, end: number) => Request,
): KTask<Request>[] {
  const count = Math.ceil(points.length / perTask);
  return Array.from({ length: spins * count }, (_, t) => {
    const [first, end] = [t % count, (t % count) + 1].map((cut) => Math.floor((cut * points.length) / count));
    return { spin: Math.floor(t / count), first, points: points.slice(first, end), request: requestFor(first, end) };
  });
}

export interface KRun {
  readonly cluster?: TaskRunner;
  /** The most that one task holds, which limits how many run at once. */
  readonly bytes: number;
}

/** Calls `consume` for each task, in their order. The result is disposed afterwards. */
export async function runKTasks<Request>(
  context: Context,
  crystal: Crystal,
  job: KJob<Request>,
  tasks: readonly KTask<Request>[],
  { cluster, bytes }: KRun,
  consume: (result: TaskResult, task: KTask<Request>) => Promise<void> | void,
): Promise<void> {
  const [phase, take] = ['k-points', async (result: TaskResult, t: number) => await consume(result, tasks[t])] as const;
  if (cluster === undefined) {
    const width = tasksAtOnce(context, bytes);
    return await runInOrder(context, tasks, { width, phase }, (task) => job.run(context, crystal, task), take);
  }
  using block = Block.fromRows({ rows: crystal.offsets.length / 3, cols: 3, isComplex: false }, crystal.offsets);
  const common = { version: K_TASK_VERSION, job: job.name, spins: crystal.h.length };
  const messages = tasks.map((task) => ({ ...common, ...task }));
  await cluster.run(
    context,
    { kind: 'k-points', matrices: crystal.matrices, block, tasks: messages, bytes, phase },
    take,
  );
}

export const placeOf = (spins: number, k: Triple, spin: number): string =>
  `${formatK(k)}${spins > 1 ? `, spin ${spin === 0 ? 'up' : 'down'}` : ''}`;

/** Makes a failure of `body` say at which k it happened. */
export async function atK<T>(crystal: Crystal, k: Triple, spin: number, body: () => Promise<T>): Promise<T> {
  try {
    return await body();
  } catch (cause) {
    const placed = ({ message }: Error): string => `At ${placeOf(crystal.h.length, k, spin)}: ${message}`;
    if (cause instanceof ResolventError) throw new ResolventError(cause.code, placed(cause), { cause });
    throw cause instanceof RangeError ? new RangeError(placed(cause), { cause }) : cause;
  }
}
