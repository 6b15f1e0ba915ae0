// The methods that factor: the slices of a query run as independent tasks, and each must meet its count.

import { Basis } from '../../krylov/basis';
import { Pairing } from '../../native/addon';
import type { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { selectColumns } from '../../native/kernels/dense';
import { Scope } from '../../native/ownership';
import type { TaskRunner } from '../../pencil/remote';
import type { InertiaCount } from '../../pencil/spectrum/inertia-count';
import { factorBeyond } from '../core/counts';
import { ATTAINABLE } from '../core/measures';
import { mergeOutcomes } from '../core/merge';
import { indicesWhere, Outcome, Pairs, rayleighRitz } from '../core/pairs';
import { type FactorableProblem, sizeAt, vectorBytes } from '../core/problem';
import type { Settings } from '../core/settings';
import { countedFeast } from '../feast/counted';
import { subspaceBytes } from '../feast/subspace';
import { shiftInvert } from '../shift-invert/in-slice';
import { cutInto } from './cutting';
import { enclosureOf, heightAbove, isPartial, type Slice, sliceBetween } from './slice';

export const SLICE_METHODS = ['shift-invert', 'feast'] as const;
export type SliceMethod = (typeof SLICE_METHODS)[number];

/** The method for work that has to come in slices. */
export function sliceMethod(method: string): SliceMethod {
  if (method === 'auto' || method === 'shift-invert' || method === 'feast')
    return method === 'auto' ? 'shift-invert' : method;
  throw new RangeError(`Method '${method}' has no slices to share among machines. Use 'shift-invert' or 'feast'.`);
}

/** Plain data. */
export interface SliceTask {
  readonly method: SliceMethod;
  readonly slice: Slice;
  readonly settings: Settings;
}

export interface SliceRequest {
  readonly method: SliceMethod;
  readonly settings: Settings;
  /** Guesses at the eigenvectors. They stay on this machine. */
  readonly start?: Block;
  readonly cluster?: TaskRunner;
}

/** Making vectors orthogonal across cuts may add this much to their residuals. */
export const MERGE_ALLOWANCE = 3;

export async function solveSlice(
  context: Context,
  problem: FactorableProblem,
  task: SliceTask,
  start?: Block,
): Promise<Outcome> {
  const { method, slice, settings } = task;
  using outcome = await (method === 'feast'
    ? countedFeast(context, problem, slice, settings, start)
    : shiftInvert(context, problem, slice, settings, start));
  const inner =
    outcome.failure || isPartial(slice) ? undefined : await countInDoubt(context, problem, slice, outcome.pairs);
  if (inner === undefined) return new Outcome(outcome.pairs.retain(), outcome.failure);
  using scope = new Scope();
  const parts = [sliceBetween(slice.low, inner), sliceBetween(inner, slice.high)].filter((part) => part.need > 0);
  const outcomes = await context.map(parts, async (part) =>
    scope.hold(await solveSlice(context, problem, { ...task, slice: part })),
  );
  return await mergeOutcomes(context, problem, outcomes, settings.tolerance);
}

/** A value at an end may be an outsider in the place of one that is missing. A count just inside that shows so. */
async function countInDoubt(
  context: Context,
  problem: FactorableProblem,
  { low, high }: Slice,
  { values, sizes }: Pairs,
): Promise<InertiaCount | undefined> {
  for (const [end, side] of [
    [low, 1],
    [high, -1],
  ] as const) {
    const doubtful = indicesWhere(values, (value, k) => side * heightAbove(end, value, sizes[k]) < ATTAINABLE);
    const step = 10 * ATTAINABLE * doubtful.reduce((most, k) => Math.max(most, sizes[k]), sizeAt(problem, end.shift));
    if (doubtful.length === 0 || high.shift - low.shift < 10 * step) continue;
    using counted = await factorBeyond(context, problem, end.shift, side, step);
    if (counted.shift <= low.shift || counted.shift >= high.shift) continue;
    if (values.filter((value) => value < counted.shift).length !== counted.count - low.count)
      return counted.inertiaCount;
  }
  return undefined;
}

/** What a slice of `count` eigenpairs takes, beside its factors. */
function workBytes(problem: FactorableProblem, method: SliceMethod, count: number): number {
  if (method === 'feast') return subspaceBytes(problem, 1.5 * count + 8);
  return (problem.b ? 2 : 1) * (6 * count + 120) * vectorBytes(problem);
}

/** The count at which orthogonalising a slice costs as much as the factors and the first steps of another. */
export async function sliceSize(context: Context, problem: FactorableProblem, method: SliceMethod): Promise<number> {
  const { multiplyAdds, entries } = (await problem.factorable.symbolic(context)).facts;
  const balanced = Math.sqrt((method === 'feast' ? multiplyAdds / 2 : multiplyAdds / 12 + 30 * entries) / problem.size);
  let size = Math.min(400, Math.max(64, balanced));
  while (size > 16 && 2 * workBytes(problem, method, size) > context.memoryLeft()) size /= 1.5;
  return size;
}

/** The Ritz pairs of the caller's vectors, which tell what slice each belongs to. */
async function sortStart(context: Context, problem: FactorableProblem, start: Block): Promise<Pairs> {
  using basis = new Basis(context, problem.space(context), start.cols);
  await basis.extend(start);
  return await rayleighRitz(context, problem, basis.vectors());
}

async function solveRemotely(
  context: Context,
  problem: FactorableProblem,
  given: readonly SliceTask[],
  cluster: TaskRunner,
  scope: Scope,
): Promise<Outcome[]> {
  const kind = problem.pairing === Pairing.Pencil ? 'pencil-slice' : 'response-slice';
  const tasks = given.map(({ method, slice, settings }) => ({ method, slice, settings }));
  const outcomes: Outcome[] = [];
  await cluster.run(
    context,
    { kind, matrices: problem.portable.matrices, tasks, phase: 'slices' },
    async ({ blocks, failure }, k) => {
      const pairs = await Pairs.fromBlocks(context, problem, blocks);
      const isShort = pairs.count !== tasks[k].slice.need;
      outcomes.push(
        scope.hold(
          new Outcome(pairs, failure ?? (isShort ? 'A worker returned the wrong number of eigenpairs.' : undefined)),
        ),
      );
    },
  );
  return outcomes;
}

/** One outcome for each of the slices given, however they were cut further. Overwrites `start`. */
export async function solveSlices(
  context: Context,
  problem: FactorableProblem,
  groups: readonly (readonly Slice[])[],
  { method, settings, start, cluster }: SliceRequest,
  scope: Scope,
): Promise<Outcome[]> {
  const size = await sliceSize(context, problem, method);
  const tasks: (SliceTask & { readonly group: number })[] = [];
  await context.timed('slicing', async () => {
    for (const [group, slices] of groups.entries()) {
      const parts: Slice[] = [];
      for (const slice of slices) parts.push(...(await cutInto(context, problem, slice, Math.ceil(slice.need / size))));
      const tolerance = settings.tolerance / (parts.length > 1 ? MERGE_ALLOWANCE : 1);
      for (const slice of parts) tasks.push({ group, method, slice, settings: { ...settings, tolerance } });
    }
  });
  const wanted = tasks.reduce((sum, { slice }) => sum + slice.need, 0);
  const held = 3 * wanted * vectorBytes(problem);
  context.requireMemory(held, `${wanted} eigenvectors, with the room to merge them,`);
  using guesses = start && start.cols > 0 ? await sortStart(context, problem, start) : undefined;
  const run = async (task: SliceTask): Promise<Outcome> => {
    const [low, high] = [task.slice.low.shift, task.slice.high.shift];
    const isNear = (value: number): boolean =>
      tasks.length === 1 || Math.abs(2 * value - low - high) < 1.2 * (high - low);
    using own = guesses && (await selectColumns(context, guesses.vectors, indicesWhere(guesses.values, isNear)));
    return scope.hold(await solveSlice(context, problem, task, own));
  };
  const factors = (await problem.factorable.factorBytes(context, method === 'feast')) * (method === 'feast' ? 12 : 2);
  const width = Math.max(
    1,
    Math.min(context.threads, Math.floor(context.memoryLeft(held) / (factors + workBytes(problem, method, size)))),
  );
  const outcomes = await context.timed('slices', () =>
    cluster
      ? solveRemotely(context, problem, tasks, cluster, scope)
      : context.map(tasks, run, { width, phase: 'slices' }),
  );
  return await context.map(
    [...groups.keys()],
    async (group) => {
      const own = outcomes.filter((_, k) => tasks[k].group === group);
      const merged = scope.hold(
        await context.timed('merge', () =>
          mergeOutcomes(context, problem, own, settings.tolerance, enclosureOf(problem, groups[group])),
        ),
      );
      for (const outcome of own) outcome[Symbol.dispose]();
      return merged;
    },
    { width: 1 },
  );
}
