import type { Command } from 'commander';
import { writeBandPart } from '../../../cluster/k/band-parts';
import { EIGEN_METHODS, type EigenMethod } from '../../../eigen/auto/choice';
import { AtomicFile } from '../../../io/atomic-file';
import { Context } from '../../../native/context';
import { type BandsOptions, type BandsResult, bands, checkBandsOptions } from '../../../periodic/bands/bands';
import { checkKPoints } from '../../../periodic/k/points';
import { acquireCrystal, type PeriodicPencil } from '../../../periodic/periodic-pencil';
import { clusterFrom, withClusterFlags } from '../../cluster-flags';
import {
  type FlagsFor,
  integer,
  overlapThresholdFlag,
  pair,
  periodicCommand,
  real,
  withSolverFlags,
} from '../../flags';
import { withShardFlags } from '../../iteration-flags';
import { type Job, type Report, run } from '../../job';
import { refuseOverwrite } from '../../output';
import { bandSvg } from '../../plots/band-plot';
import { type ShardFlags, shareOf } from '../../shard';
import { listing } from '../../table';
import { COMPLETENESS, withSelectionFlags } from '../eig';

export interface PlotFlags {
  readonly plot?: string;
  readonly plotRange?: readonly [number, number];
  readonly fermiLevel?: number;
}

interface BandsFlags extends FlagsFor<BandsOptions, 'kPoints' | 'localized' | 'method'>, ShardFlags, PlotFlags {
  readonly method: EigenMethod | 'auto';
  readonly kPoints?: string;
  readonly localized?: string;
}

/** A table with more points lists only the corners, or the first few. */
const [MOST_LISTED, LISTED_BANDS] = [40, 8];

/** Fails now, not after the computation, if the plot cannot be made. */
export async function openPlot(
  flags: PlotFlags,
  inputs: readonly (string | undefined)[],
): Promise<AtomicFile | undefined> {
  const { plot, plotRange } = flags;
  if (plot === undefined && plotRange !== undefined) throw new TypeError('--plot-range goes with --plot.');
  if (plotRange && !(plotRange[0] < plotRange[1])) throw new RangeError('Expected A < B in --plot-range A,B.');
  refuseOverwrite(plot, inputs);
  return plot === undefined ? undefined : await AtomicFile.create(plot);
}

/** Of each point, the bands around the Fermi level. */
function bandTable({ kPoints, values, firstBand, corners }: BandsResult, fermiLevel = -Infinity): string[][] {
  const labels = new Map(corners?.map(({ index, label }) => [index, label]));
  const listed =
    kPoints.length > MOST_LISTED && corners ? [...labels.keys()] : [...kPoints.slice(0, MOST_LISTED).keys()];
  let isCut = listed.length < kPoints.length;
  const rows = values.flatMap((ofSpin, spin) =>
    listed.map((p) => {
      const filled = ofSpin[p].filter((value) => value <= fermiLevel).length;
      const from = Math.max(0, Math.min(filled - LISTED_BANDS / 2, ofSpin[p].length - LISTED_BANDS));
      const shown = Array.from(ofSpin[p].subarray(from, from + LISTED_BANDS), (value) =>
        value
          .toFixed(5)
          .replace(/^-(?=[0.]+$)/, '')
          .padStart(10),
      );
      isCut ||= shown.length < ofSpin[p].length;
      const first = firstBand[spin][p] + from;
      const which = `${shown.length > 0 ? `${first}–${first + shown.length - 1}` : 'none'}${values.length > 1 ? [' up', ' down'][spin] : ''}`;
      return [labels.get(p) ?? '', kPoints[p].map((x) => x.toFixed(4).padStart(7)).join(' '), which, shown.join('')];
    }),
  );
  const table = listing(['', ' k', 'bands', ' energies (eV)'], rows);
  return isCut ? [...table, ['listed', 'only some; --json gives every band at every k']] : table;
}

/** Draws the plot too. */
export async function bandsReport(
  job: Job,
  result: BandsResult,
  plot: AtomicFile | undefined,
  { fermiLevel, plotRange }: PlotFlags,
): Promise<Report> {
  const { method, seconds, work, ...found } = result;
  await job.timed('write', async () => {
    await plot?.write(Buffer.from(bandSvg(result, { fermiLevel, range: plotRange })));
    await plot?.commit();
  });
  const most = (numbers: readonly number[]): number => numbers.reduce((a, b) => Math.max(a, b), 0);
  const counts = found.values.flat().map(({ length }) => length);
  const [fewest, dropped] = [counts.reduce((a, b) => Math.min(a, b)), most(found.dropped.flat())];
  const each = fewest === most(counts) ? `${fewest}` : `${fewest} to ${most(counts)}`;
  const error = most(found.errors.flat().map((own) => own.reduce((a, b) => Math.max(a, b), 0)));
  return {
    method,
    seconds,
    json: { ...found, fermiLevel, ...work },
    rows: [
      ...bandTable(result, fermiLevel),
      ['found', `${each} bands at each of ${found.kPoints.length} k-points (${COMPLETENESS[found.completeness]})`],
      ['error', `at most ${error.toExponential(1)} eV`],
      ...(dropped > 0 ? [['dropped', `up to ${dropped} directions of S(k)`]] : []),
      ...(fermiLevel === undefined ? [] : [['Fermi level', `${fermiLevel.toFixed(5)} eV`]]),
      ['method', method],
      ...(plot ? [['plot', plot.path]] : []),
    ],
  };
}

async function bandsShard(
  periodic: PeriodicPencil,
  options: BandsOptions,
  share: ReturnType<typeof shareOf>,
  file: AtomicFile,
): Promise<Report> {
  using crystal = acquireCrystal(periodic);
  const asked = checkBandsOptions(crystal, options);
  return await Context.with(options, async (context) => {
    const count = await writeBandPart(context, crystal, asked, share, file);
    const rows = [
      ['shard', `${share.index + 1}/${share.shards}: ${count} k-points`],
      ['part', file.path],
    ];
    return {
      method: asked[1].method,
      seconds: context.seconds,
      json: { part: file.path, count, ...context.work },
      rows,
    };
  });
}

async function bandsOf(job: Job, h: string, s: string | undefined, flags: BandsFlags): Promise<Report> {
  const { plot: _, plotRange, fermiLevel, shard, out, ...rest } = flags;
  if ((flags.kPoints === undefined) === (flags.path === undefined))
    throw new TypeError('Give --k-points FILE, or a path such as --path "G=0,0,0 X=1/2,0,1/2".');
  if (shard === undefined && out !== undefined) throw new TypeError('--out names the part of a --shard.');
  if (shard && (flags.redis ?? flags.plot ?? fermiLevel) !== undefined)
    throw new TypeError('--redis, --plot and --fermi-level do not go with --shard. `merge` draws the plot.');
  const [inputs, share] = [[h, s, flags.kPoints, flags.localized], shard && shareOf(shard, out)];
  const cluster = await clusterFrom(flags);
  await using plot = await openPlot(flags, inputs);
  refuseOverwrite(share?.path, inputs);
  await using part = share && (await AtomicFile.create(share.path));
  const [list, localized] = await Promise.all(inputs.slice(2).map((path) => (path ? job.readDense(path) : undefined)));
  const kPoints = list && checkKPoints(list, flags.kPoints);
  using periodic = await job.readPeriodic(h, s);
  const options = { ...job.optionsWith(rest), kPoints, localized, cluster };
  if (share && part) return await bandsShard(periodic, options, share, part);
  return await bandsReport(job, await bands(periodic, options), plot, {
    plotRange,
    fermiLevel: fermiLevel ?? periodic.fermiLevel,
  });
}

export function withPlotFlags(command: Command): Command {
  return command
    .option('--plot <F.svg>', 'save a plot of the bands')
    .option('--plot-range <A,B>', 'the energies to show, in eV from the Fermi level if that is known', pair)
    .option('--fermi-level <X>', "the plot's zero of energy, in eV (default: the file's)", real);
}

export function addBands(program: Command): void {
  const command = periodicCommand(program, 'bands', 'find the bands of a crystal: all, unless some are selected')
    .option('--k-points <FILE>', 'reduced k-points, one in each row')
    .option('--path <CORNERS>', 'such as "G=0,0,0 X=1/2,0,1/2 | L=1/2,1/2,1/2 G", where | is a jump')
    .option('--points <N>', 'on the whole path (default: 200)', integer);
  withPlotFlags(withSelectionFlags(command)).addOption(overlapThresholdFlag());
  withShardFlags(withClusterFlags(withSolverFlags(command, EIGEN_METHODS))).action((h, s, flags) =>
    run(flags, (job) => bandsOf(job, h, s, flags)),
  );
}
