import { InvalidArgumentError } from 'commander';
import { MOST_SHARDS } from '../cluster/part';
import { pencilProblemOf, responseProblemOf } from '../cluster/problems';
import { type ShardRequest, writeShard } from '../cluster/shards';
import type { FactorableProblem } from '../eigen/core/problem';
import { intervalQuery, type Selection } from '../eigen/core/query';
import { checkSettings, type IterationOptions } from '../eigen/core/settings';
import { sliceMethod } from '../eigen/slicing/by-slices';
import { AtomicFile } from '../io/atomic-file';
import type { SparseMatrix } from '../matrix/sparse';
import { Context } from '../native/context';
import { Scope } from '../native/ownership';
import { disjoint } from '../response/linear-response';
import type { ClusterFlags } from './cluster-flags';
import { asSparse, type Job, type Report } from './job';
import { refuseOverwrite } from './output';

export interface ShardFlags extends ClusterFlags, IterationOptions {
  readonly shard?: { readonly given: number; readonly shards: number };
  readonly out?: string;
  readonly method: string;
}

type Sharded<Flags> = Flags & Required<Pick<ShardFlags, 'shard'>>;

export function shard(text: string): ShardFlags['shard'] {
  const [given, shards] = (/^(\d+)\/(\d+)$/.exec(text) ?? []).slice(1).map(Number);
  if (shards >= 1 && shards <= MOST_SHARDS && given <= shards) return { given, shards };
  throw new InvalidArgumentError('Expected I/N, such as 2/8, with I from 1 to N or from 0 to N − 1.');
}

/** Shard 0 is the last. */
export function shareOf({ given, shards }: NonNullable<ShardFlags['shard']>, out: string | undefined) {
  return { index: (given + shards - 1) % shards, shards, path: out ?? `shard-${given}-of-${shards}.part` };
}

const WHOLE_RUN_FLAGS = ['redis', 'vectors', 'density', 'localized', 'start', 'overlapThreshold'];

export function isSharded<Flags extends ShardFlags>(flags: Flags): flags is Sharded<Flags> {
  if (flags.shard === undefined && flags.out !== undefined)
    throw new TypeError('--out names the part of a --shard. For eigenvectors, use --vectors.');
  const other = Object.entries(flags).find(([name, value]) => WHOLE_RUN_FLAGS.includes(name) && value !== undefined);
  if (flags.shard !== undefined && other)
    throw new TypeError(
      `--${other[0].replace('T', '-t')} does not go with --shard. A part holds its vectors, and \`merge\` saves them.`,
    );
  return flags.shard !== undefined;
}

type Prepared = Pick<ShardRequest, 'command' | 'selections' | 'swapped'> & { readonly problem: FactorableProblem };

async function runShard(
  job: Job,
  [first, second]: readonly [string, string?],
  flags: Sharded<ShardFlags>,
  prepare: (context: Context, matrices: SparseMatrix[], scope: Scope) => Promise<Prepared>,
): Promise<Report> {
  const [{ given }, { index, shards, path }] = [flags.shard, shareOf(flags.shard, flags.out)];
  const [method, settings] = [sliceMethod(flags.method), checkSettings(flags)];
  refuseOverwrite(path, [first, second]);
  await using file = await AtomicFile.create(path);
  const matrices = (await job.readMatrices(first, second)).flatMap((matrix) => (matrix ? [asSparse(matrix)] : []));
  using scope = new Scope();
  return await Context.with(job.options, async (context) => {
    const { problem, ...asked } = await prepare(context, matrices, scope);
    const count = await writeShard(context, problem, { ...asked, index, shards, method, settings }, file);
    const rows = [
      ['shard', `${given}/${shards}: ${count} eigenpairs`],
      ['part', path],
    ];
    return { method, seconds: context.seconds, json: { part: path, count, ...context.work }, rows };
  });
}

export function eigShard(
  job: Job,
  files: readonly [string, string?],
  flags: Sharded<ShardFlags>,
  selection: Selection,
): Promise<Report> {
  return runShard(job, files, flags, async (context, matrices, scope) => ({
    command: 'eig',
    problem: await pencilProblemOf(context, matrices, scope),
    selections: [selection],
    swapped: false,
  }));
}

export function responseShard(
  job: Job,
  files: readonly [string, string],
  flags: Sharded<ShardFlags> & { readonly ab?: boolean; readonly interval: readonly unknown[] },
): Promise<Report> {
  return runShard(job, files, flags, async (context, matrices, scope) => {
    const problem = await responseProblemOf(context, matrices, scope, flags.ab);
    const intervals = disjoint(
      problem,
      flags.interval.map((interval) => intervalQuery(interval)),
    );
    return {
      command: 'response',
      problem,
      swapped: problem.swapped,
      selections: intervals.map(({ low, high }) => ({ interval: [low, high] })),
    };
  });
}
