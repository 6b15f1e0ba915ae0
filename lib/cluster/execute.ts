// Runs the task of a message, through the same functions as on the local pool.

import { checkSettings, ITERATION_KEYS, type IterationOptions } from '../eigen/core/settings';
import { SLICE_METHODS, type SliceTask, solveSlice } from '../eigen/slicing/by-slices';
import { invertAtPole } from '../fermi/density/green-sum';
import { runReceivedTask } from '../green/elements/tasks';
import { badFile } from '../io/source';
import { checkChoice, checkComplex, checkFinite, checkInteger, checkKeys } from '../matrix/arguments';
import type { SparseMatrix } from '../matrix/sparse';
import { Block } from '../native/block';
import type { Context } from '../native/context';
import { Scope } from '../native/ownership';
import { type TaskResult, taskResult } from '../pencil/remote';
import { ShiftedProblem } from '../shifted/core/problem';
import { solveAtPole } from '../shifted/poles/pole-task';
import type { Cache } from './cache';
import { checkSlice, fieldsOf, unpack } from './contents';
import { crystalFrom, runKTask } from './k/jobs';
import { pencilOf, pencilProblemOf, responseProblemOf } from './problems';
import { fetchEnvelope, type Store } from './store';
import type { TaskMessage } from './task-message';

/** The analysis and the union of the patterns, for each stored entry. */
const BYTES_PER_ENTRY = 30;

function checkSliceTask(task: object, size: number): SliceTask {
  const { method, slice, settings } = fieldsOf(task);
  const { low, high, need } = checkSlice(slice, size);
  if (!(low.shift <= high.shift)) throw badFile('its slice is empty');
  checkKeys(settings, 'the settings of a task', ITERATION_KEYS);
  return {
    method: checkChoice(method, 'the method of a task', SLICE_METHODS),
    slice: { low, high, need: checkInteger(need, 'the need of a slice', 1, high.count - low.count) },
    settings: checkSettings(settings as IterationOptions),
  };
}

/** Under this key the cache holds the problem of a message. */
export const problemKey = ({ kind, matrices, block, task }: TaskMessage): string =>
  kind === 'k-points'
    ? `${kind} ${matrices} ${block} ${fieldsOf(task).spins}`
    : `${kind.startsWith('pole') ? 'pole' : kind} ${matrices}`;

export async function execute(
  context: Context,
  taskMessage: TaskMessage,
  store: Store,
  cache: Cache,
): Promise<TaskResult> {
  const load = async <T>(
    build: (context: Context, matrices: SparseMatrix[], scope: Scope) => Promise<T>,
  ): Promise<T> => {
    const entry = await cache.get(problemKey(taskMessage), async () => {
      using scope = new Scope();
      const { matrices } = unpack(await fetchEnvelope(context, store, taskMessage.matrices), scope);
      const [value, held] = [await build(context, matrices, scope), scope.move()];
      return {
        value,
        bytes: BYTES_PER_ENTRY * matrices.reduce((sum, { nnz }) => sum + nnz, 0),
        [Symbol.dispose]: () => held[Symbol.dispose](),
      };
    });
    return entry.value;
  };
  if (taskMessage.kind === 'k-points') {
    const crystal = await load(async (_, matrices, scope) => {
      const offsets =
        taskMessage.block && unpack(await fetchEnvelope(context, store, taskMessage.block), scope).blocks[0];
      return crystalFrom(matrices, offsets || undefined, taskMessage.task, scope);
    });
    return await runKTask(context, crystal, taskMessage.task);
  }
  if (taskMessage.kind === 'pencil-slice' || taskMessage.kind === 'response-slice') {
    const problem = await load(taskMessage.kind === 'pencil-slice' ? pencilProblemOf : responseProblemOf);
    using outcome = await solveSlice(context, problem, checkSliceTask(taskMessage.task, problem.size));
    return taskResult(await outcome.pairs.toBlocks(context, problem), outcome.failure);
  }
  using scope = new Scope();
  const [b] =
    taskMessage.block === undefined ? [] : unpack(await fetchEnvelope(context, store, taskMessage.block), scope).blocks;
  if (taskMessage.kind === 'green') return await runReceivedTask(context, await load(pencilOf), b, taskMessage.task);

  const fields = fieldsOf(taskMessage.task);
  const [pole, tolerance] = [
    checkComplex(fields.pole, 'the pole of a task'),
    checkFinite(fields.tolerance, 'the tolerance of a task'),
  ];
  const pencil = await load(pencilOf);
  if (taskMessage.kind === 'pole-inverse') return await invertAtPole(context, pencil, { pole, tolerance });

  if (b?.rows !== pencil.size) throw badFile('its right-hand sides do not fit its pencil');
  const task = { pole, tolerance, projecting: fields.projecting === true, goal: fields.goal === 0 ? 0 : undefined };
  const problem = scope.hold(new ShiftedProblem(pencil, pencil));
  const inverse = await cache.get(`factor ${taskMessage.matrices} ${pole.re} ${pole.im}`, () =>
    problem.inverseAt(context, pole),
  );
  const rows = Array.from({ length: task.projecting ? 4 : 2 }, () =>
    Block.create(1, b.rows * b.cols, pencil.isComplex || b.isComplex),
  );
  await solveAtPole(context, pencil, inverse, b, rows, task);
  return taskResult(rows);
}
