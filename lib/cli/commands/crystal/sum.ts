// What the commands that sum over a grid of k share: their flags, and running whole, as a shard, or from parts.
import type { Command } from 'commander';
import { MergeRunner, ShardRunner, ShardWritten, type SumPart, type SumRequest } from '../../../cluster/k/sum-parts';
import { AtomicFile } from '../../../io/atomic-file';
import type { TaskRunner } from '../../../pencil/remote';
import { acquireCrystal, PeriodicPencil } from '../../../periodic/periodic-pencil';
import type { GridFacts } from '../../../periodic/zone/zone';
import { type ClusterFlags, clusterFrom } from '../../cluster-flags';
import type { Notes } from '../../crystal-report';
import { type CommonFlags, fraction, integer, numbersLike } from '../../flags';
import type { Job, Report } from '../../job';
import { refuseOverwrite } from '../../output';
import { type ShardFlags, shard, shareOf } from '../../shard';

/** Those that name a file to write. */
export interface Outputs {
  readonly out?: string;
  readonly energyOut?: string;
  readonly plot?: string;
  readonly map?: string;
}

export interface GridFlags extends CommonFlags, ClusterFlags, Outputs, Pick<ShardFlags, 'shard'> {
  readonly grid?: readonly number[];
  readonly gridOffset?: readonly number[];
}

export interface Source {
  /** The files that no output may replace. */
  readonly inputs: readonly (string | undefined)[];
  readonly cluster: TaskRunner | undefined;
  /** A new handle. Outputs are opened first, so that a bad name fails before a long read. */
  load(): Promise<PeriodicPencil>;
}

export interface GridSum<Flags> {
  readonly command: SumRequest['command'];
  readonly outputs: readonly (keyof Outputs)[];
  /** Shards do not talk to each other, so these flags must make the sum take a single round of tasks. */
  forShard(flags: Flags): Flags;
  run(job: Job, flags: Flags, source: Source): Promise<Report>;
}

const OUTPUTS = ['out', 'energyOut', 'plot', 'map'] as const;
/** They belong to one process, and not to the problem. */
const OF_PROCESS = ['json', 'threads', 'memoryLimit', 'cell', 'shard', ...OUTPUTS];

const flagOf = (name: string): string => `--${name.replace(/[A-Z]/, (letter) => `-${letter.toLowerCase()}`)}`;

/** The first of these that was given. */
export function givenOf<Flags>(flags: Flags, names: readonly (keyof Flags & string)[]): string | undefined {
  const name = names.find((key) => flags[key] !== undefined);
  return name && flagOf(name);
}

const ofProblem = <Flags extends object>(flags: Flags): Flags =>
  Object.fromEntries(
    Object.entries(flags)
      .filter(([name]) => !OF_PROCESS.includes(name))
      .sort(([a], [b]) => (a < b ? -1 : 1)),
  ) as Flags;

export async function runOnGrid<Flags extends GridFlags>(
  job: Job,
  sum: GridSum<Flags>,
  [h, s]: readonly [string, string?],
  flags: Flags,
): Promise<Report> {
  const single = givenOf<GridFlags>(flags, ['k', 'supercell', 'spinChannel']);
  if (single)
    throw new TypeError(
      `${single} takes one pencil of a crystal, and --grid sums over all k and spins. Give one of them.`,
    );
  if (flags.shard === undefined) {
    if (flags.out !== undefined && !sum.outputs.includes('out'))
      throw new TypeError('--out names the part of a --shard.');
    return await sum.run(job, flags, {
      inputs: [h, s],
      cluster: await clusterFrom(flags),
      load: () => job.readPeriodic(h, s),
    });
  }
  const other = givenOf<GridFlags>(flags, ['redis', 'folder', 'expiry', 'energyOut', 'plot', 'map']);
  if (other)
    throw new TypeError(`${other} does not go with --shard. A shard writes its part, and \`merge\` the results.`);
  const [{ path, ...share }, asked] = [shareOf(flags.shard, flags.out), sum.forShard(ofProblem(flags))];
  refuseOverwrite(path, [h, s]);
  await using file = await AtomicFile.create(path);
  using periodic = await job.readPeriodic(h, s);
  using crystal = acquireCrystal(periodic);
  const cluster = new ShardRunner(crystal, { command: sum.command, flags: asked, ...share }, file);
  const ended = await sum
    .run(job, asked, { inputs: [], cluster, load: async () => periodic })
    .catch((error: unknown) => error);
  if (!(ended instanceof ShardWritten)) throw ended;
  const rows = [
    ['shard', `${share.index + 1}/${share.shards}: ${ended.points} k-points`],
    ['part', path],
  ];
  return { method: 'shard', json: { part: path, count: ended.points, ...ended.work }, rows };
}

export function mergeOnGrid<Flags>(
  job: Job,
  sum: GridSum<Flags>,
  parts: readonly SumPart[],
  outputs: Outputs,
): Promise<Report> {
  const other = givenOf(
    outputs,
    OUTPUTS.filter((name) => !sum.outputs.includes(name)),
  );
  if (other) throw new TypeError(`${other} is not for the parts of \`${sum.command}\`.`);
  const flags = {
    ...ofProblem(parts[0].flags),
    ...Object.fromEntries(sum.outputs.map((name) => [name, outputs[name]])),
  };
  const load = async (): Promise<PeriodicPencil> => new PeriodicPencil(parts[0].crystal());
  return sum.run(job, flags as Flags, { inputs: parts.map(({ path }) => path), cluster: new MergeRunner(parts), load });
}

export function gridNotes({ grid, gridOffset, kPoints, spin }: GridFacts): Notes {
  const offset = gridOffset.some((x) => x !== 0) ? `, offset by ${gridOffset.join(', ')}` : '';
  const spared = kPoints < grid[0] * grid[1] * grid[2] ? ', and the others follow by time reversal' : '';
  return {
    json: { grid, gridOffset, kPoints, spin },
    rows: [
      ['grid', `${grid.join(' × ')}${offset}: ${kPoints} solved${spared}`],
      ['spin', `a band holds ${spin === 1 ? 'one electron' : 'two electrons'}`],
    ],
  };
}

export const gapRow = (gap: readonly [number, number] | undefined): string[] => [
  'gap',
  gap ? `${(gap[1] - gap[0]).toFixed(6)} eV, from ${gap[0].toFixed(6)} to ${gap[1].toFixed(6)}` : 'none',
];

export function withGridFlags(command: Command, grid = 'for a periodic file: sum over this grid of k'): Command {
  return command
    .option('--grid <A,B,C>', grid, numbersLike('8,8,8', integer))
    .option('--grid-offset <a,b,c>', 'k = (m + offset) / grid (default: 0,0,0)', numbersLike('0.5,0.5,0', fraction))
    .option('--spin <G>', 'electrons in a full state (default: 2, or 1 if a periodic file resolves spin)', integer)
    .option('--shard <I/N>', 'compute only share I of N of the grid, for `resolvent merge`', shard);
}
