// What the algorithms know of other machines: independent tasks, described by plain data, go out, and their results
// come back in order.
import { typeError } from '../matrix/arguments';
import type { Block } from '../native/block';
import type { Context } from '../native/context';
import type { Sparse } from '../native/kernels/sparse';

export type TaskKind = 'pole-solve' | 'pole-inverse' | 'pencil-slice' | 'response-slice' | 'green' | 'k-points';

export interface Batch {
  readonly kind: TaskKind;
  /** H and S, if there is one; or K and M. */
  readonly matrices: readonly Sparse[];
  /** Right-hand sides, for every task. */
  readonly block?: Block;
  readonly tasks: readonly object[];
  /** The most that one task holds, if that is known. */
  readonly bytes?: number;
  /** For progress. */
  readonly phase: string;
}

export interface TaskResult extends Disposable {
  readonly blocks: readonly Block[];
  readonly failure?: string;
}

/** Takes over the blocks. */
export function taskResult(blocks: readonly Block[], failure?: string): TaskResult {
  return { blocks, failure, [Symbol.dispose]: () => blocks.forEach((block) => void block[Symbol.dispose]()) };
}

export abstract class TaskRunner {
  /**
   * Calls `consume` once for each task, in their order. The result is disposed afterwards.
   * @internal
   */
  abstract run(
    context: Context,
    batch: Batch,
    consume: (result: TaskResult, index: number) => Promise<void>,
  ): Promise<void>;
}

export interface ClusterOption {
  /** Sends the independent tasks to the workers of a Cluster. */
  readonly cluster?: TaskRunner;
}

export function checkCluster({ cluster }: ClusterOption): TaskRunner | undefined {
  if (cluster === undefined || cluster instanceof TaskRunner) return cluster;
  throw typeError('a Cluster', 'cluster', cluster);
}

/** As many as there are threads and memory for. */
export function tasksAtOnce(context: Context, bytes: number): number {
  return Math.max(1, Math.min(context.threads, Math.floor(context.memoryLeft() / bytes)));
}

/** Runs tasks `width` at a time on the local pool, and consumes their results in order, as a runner does. */
export async function runInOrder<Task>(
  context: Context,
  tasks: readonly Task[],
  { width, phase }: { width: number; phase: string },
  run: (task: Task) => Promise<TaskResult>,
  consume: (result: TaskResult, index: number) => Promise<void>,
): Promise<void> {
  let previous: Promise<unknown> = Promise.resolve();
  const runOne = (task: Task, index: number): Promise<void> => {
    const turn = previous;
    const own = (async (): Promise<void> => {
      using result = await run(task);
      await turn;
      await consume(result, index);
    })();
    previous = own.catch(() => {});
    return own;
  };
  await context.map(tasks, runOne, { width, phase });
}
