import type { Command } from 'commander';
import { type CountOptions, countWithDropped } from '../../eigen/count';
import { type FlagsFor, overlapThresholdFlag, pair, pencilCommand, real, withCommonFlags } from '../flags';
import { type Job, type Report, run } from '../job';
import { droppedRows } from './eig';

async function count(job: Job, h: string, s: string | undefined, flags: FlagsFor<CountOptions>): Promise<Report> {
  using pencil = await job.readPencil(h, s);
  const { count: found, dropped } = await job.timed('count', () => countWithDropped(pencil, job.optionsWith(flags)));
  const where = flags.interval ? `in [${flags.interval.join(', ')}]` : `up to ${flags.below}`;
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
