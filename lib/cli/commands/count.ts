import type { Command } from 'commander';
import { countWithDropped } from '../../eigen/count';
import { overlapThresholdFlag, pair, pencilCommand, real, withCommonFlags } from '../flags';
import { type Job, type Report, run } from '../job';
import { droppedRows, type EigFlags } from './eig';

async function count(
  job: Job,
  h: string,
  s: string | undefined,
  { interval, below, overlapThreshold }: Pick<EigFlags, 'interval' | 'below' | 'overlapThreshold'>,
): Promise<Report> {
  using pencil = await job.readPencil(h, s);
  const { count: found, dropped } = await job.timed('count', () =>
    countWithDropped(pencil, { ...job.options, interval, below, overlapThreshold }),
  );
  const where = interval ? `in [${interval.join(', ')}]` : `up to ${below}`;
  return {
    method: 'inertia',
    json: { count: found, dropped },
    rows: [['eigenvalues', `${found} ${where}`], ...droppedRows(dropped)],
  };
}

export function addCount(program: Command): void {
  withCommonFlags(
    pencilCommand(program, 'count', 'count eigenvalues by inertia')
      .option('--interval <A,B>', 'in a closed interval', pair)
      .option('--below <X>', 'up to X', real)
      .addOption(overlapThresholdFlag()),
  ).action((h, s, flags) => run(flags, (job) => count(job, h, s, flags)));
}
