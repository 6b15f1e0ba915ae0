import { intervalQuery } from '../../eigen/core/query';
import { type Histogram, type HistogramMethod, stateHistogram } from '../../green/state-histogram';
import { AtomicFile } from '../../io/atomic-file';
import { checkInteger, rangeError } from '../../matrix/arguments';
import { Context } from '../../native/context';
import { acquirePencil, requireMatrices } from '../../pencil/pencil';
import { type Job, type Report, refuseOverwrite } from '../job';
import { listing } from './eig';

export interface DosFlags {
  readonly interval: [number, number];
  readonly bins: number;
  readonly method: HistogramMethod | 'auto';
  readonly plot?: string;
}

const BAR_WIDTH = 40;
const PLOT = { left: 70, top: 20, width: 600, height: 300 };

function bar(share: number): string {
  const eighths = Math.round(8 * BAR_WIDTH * share);
  return '█'.repeat(eighths >> 3) + ' ▏▎▍▌▋▊▉'[eighths % 8].trim();
}

/** Round values between two ends. */
function ticks(from: number, to: number): number[] {
  const power = 10 ** Math.floor(Math.log10((to - from) / 4));
  const step = power * ([5, 2].find((factor) => 4 * factor * power <= to - from) ?? 1);
  const first = Math.ceil(from / step);
  return Array.from({ length: Math.min(12, Math.floor(to / step) - first + 1) }, (_, k) =>
    Number(((first + k) * step).toPrecision(12)),
  );
}

function svg({ density }: Histogram, [low, high]: readonly number[], peak: number): string {
  const { left, top, width, height } = PLOT;
  const x = (share: number): string => (left + width * share).toFixed(1);
  const y = (value: number): string => (top + height * (1 - value / peak)).toFixed(1);
  const steps = Array.from(density, (value, k) => `V${y(value)}H${x((k + 1) / density.length)}`).join('');
  const text = (at: string, label: string | number, anchor = 'middle'): string =>
    `<text ${at} text-anchor="${anchor}">${label}</text>`;
  return [
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 700 370" font-family="sans-serif" font-size="13">',
    '<rect width="700" height="370" fill="#fff"/>',
    `<path d="M${x(0)},${y(0)}${steps}V${y(0)}Z" fill="#9ecae1" stroke="#2166ac"/>`,
    `<path d="M${x(0)},${y(peak)}V${y(0)}H${x(1)}" fill="none" stroke="#000"/>`,
    ...ticks(low, high).map((tick) => text(`x="${x((tick - low) / (high - low))}" y="${top + height + 18}"`, tick)),
    ...ticks(0, peak).map((tick) => text(`x="${left - 6}" y="${y(tick)}" dy="4"`, tick, 'end')),
    text(`x="${x(0.5)}" y="362"`, 'energy'),
    text(`transform="translate(14,${top + height / 2}) rotate(-90)"`, 'states for each unit of energy'),
    '</svg>\n',
  ].join('\n');
}

export async function dos(job: Job, h: string, s: string | undefined, flags: DosFlags): Promise<Report> {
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
  await job.timed('write', async () => {
    await plot?.write(Buffer.from(svg(histogram, flags.interval, peak)));
    await plot?.commit();
  });
  const binWidth = (interval.high - interval.low) / bins;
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
