import { type Command, Option } from 'commander';
import { intervalQuery } from '../../eigen/core/query';
import { HISTOGRAM_METHODS, type HistogramMethod, stateHistogram } from '../../green/state-histogram';
import { AtomicFile } from '../../io/atomic-file';
import { checkInteger, rangeError } from '../../matrix/arguments';
import { Context } from '../../native/context';
import { acquirePencil, requireMatrices } from '../../pencil/pencil';
import { integer, pair, pencilCommand, withCommonFlags } from '../flags';
import { type Job, type Report, run } from '../job';
import { refuseOverwrite } from '../output';
import { densitySvg } from '../plots/density-plot';
import { bar, listing } from '../table';

interface DosFlags {
  readonly interval: [number, number];
  readonly bins: number;
  readonly method: HistogramMethod | 'auto';
  readonly plot?: string;
}

async function dos(job: Job, h: string, s: string | undefined, flags: DosFlags): Promise<Report> {
  const interval = intervalQuery(flags.interval, '--interval');
  if (!(interval.high - interval.low > 0 && interval.high - interval.low < Infinity))
    throw rangeError('low < high', '--interval', flags.interval);
  const bins = checkInteger(flags.bins, '--bins', 1, 10_000);
  refuseOverwrite(flags.plot, [h, s]);
  await using plot = flags.plot === undefined ? undefined : await AtomicFile.create(flags.plot);
  using pencil = await job.readPencil(h, s);
  using source = acquirePencil(pencil);
  const histogram = await job.timed('dos', () =>
    Context.with(job.options, async (context) =>
      stateHistogram(context, requireMatrices(await source.working(context), 'Counting'), interval, bins, flags.method),
    ),
  );
  const { energies, density, method } = histogram;
  const peak = Math.max(...density) || 1;
  const binWidth = (interval.high - interval.low) / bins;
  await job.timed('write', async () => {
    await plot?.write(Buffer.from(densitySvg({ energies, density, binWidth })));
    await plot?.commit();
  });
  const digits = Math.min(15, Math.max(0, 2 - Math.floor(Math.log10(binWidth))));
  let states = 0;
  const rows = Array.from(density, (value, k) => {
    states += value * binWidth;
    return [
      energies[k].toFixed(digits).padStart(digits + 4),
      String(Number(value.toPrecision(4))),
      states.toFixed(0),
      bar(value / peak),
    ];
  });
  const summary =
    method === 'stochastic'
      ? `about ${states.toFixed(0)}, estimated from random vectors`
      : `${states.toFixed(0)}, counted exactly`;
  return {
    method,
    json: { energies, density, states },
    rows: [...listing(['energy', 'density', 'so far', ''], rows), ['states', summary]],
  };
}

export function addDos(program: Command): void {
  withCommonFlags(
    pencilCommand(program, 'dos', 'show the density of states')
      .requiredOption('--interval <A,B>', 'the energies to show', pair)
      .option('--bins <N>', 'how many bins', integer, 50)
      .option('--plot <F.svg>', 'save a plot')
      .addOption(new Option('--method <M>', 'the algorithm').choices(['auto', ...HISTOGRAM_METHODS]).default('auto')),
  ).action((h, s, flags) => run(flags, (job) => dos(job, h, s, flags)));
}
