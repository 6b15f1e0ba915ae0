// For batch schedulers: each shard finds the same cuts on its own, solves its share, and writes a part.

import type { FactorableProblem } from '../eigen/core/problem';
import type { Selection } from '../eigen/core/query';
import type { Settings } from '../eigen/core/settings';
import { notConverged } from '../eigen/eigenpairs';
import { bracket } from '../eigen/slicing/bracket';
import { MERGE_ALLOWANCE, type SliceMethod, solveSlices } from '../eigen/slicing/by-slices';
import { partOf } from '../eigen/slicing/cutting';
import type { AtomicFile } from '../io/atomic-file';
import type { Context } from '../native/context';
import { Scope } from '../native/ownership';
import { pack } from './contents';
import { nameOf, seal } from './envelope';
import { type PartNote, queriesOf } from './part';

export interface ShardRequest extends Pick<PartNote, 'command' | 'index' | 'shards' | 'swapped'> {
  /** With no eigenvalue in common. */
  readonly selections: readonly Selection[];
  readonly method: SliceMethod;
  readonly settings: Settings;
}

/** Returns how many eigenpairs the part holds. */
export async function writeShard(
  context: Context,
  problem: FactorableProblem,
  request: ShardRequest,
  file: AtomicFile,
): Promise<number> {
  const { command, index, shards, swapped, selections, method, settings } = request;
  const { tolerance } = settings;
  const queries = queriesOf(selections, problem.size).filter((query) => query.kind === 'interval' || query.count > 0);
  const wholes = (
    await context.timed('count', () =>
      context.map(queries, async (query, selection) =>
        (await bracket(context, problem, query)).map((whole) => ({ selection, whole })),
      ),
    )
  ).flat();
  const slices = await context.timed('slicing', () =>
    context.map(wholes, async ({ selection, whole }) => ({
      selection,
      whole,
      own: await partOf(context, problem, whole, index, shards),
    })),
  );
  using scope = new Scope();
  const stricter = { ...settings, tolerance: Math.max(1e-16, tolerance / MERGE_ALLOWANCE) };
  const outcomes = await solveSlices(
    context,
    problem,
    slices.map(({ own }) => [own]),
    { method, settings: stricter },
    scope,
  );
  for (const { pairs, failure } of outcomes)
    if (failure) throw notConverged(method, pairs, stricter.tolerance, failure, undefined);
  const blocks = (await context.map(outcomes, ({ pairs }) => pairs.toBlocks(context, problem)))
    .flat()
    .map((block) => scope.hold(block));
  await context.timed('part', async () => {
    const { matrices } = problem.portable;
    const name = nameOf([
      (await seal(context, pack({ matrices }))).name,
      command,
      shards,
      swapped,
      selections,
      tolerance,
    ]);
    const note: PartNote = {
      command,
      problem: name,
      index,
      shards,
      selections,
      method,
      tolerance,
      swapped,
      slices,
      work: context.work,
    };
    const part = await seal(context, pack({ matrices: index === 0 ? matrices : [], blocks, note }));
    await part.send((chunk) => file.write(chunk));
    await file.commit();
  });
  return outcomes.reduce((sum, { pairs }) => sum + pairs.count, 0);
}
