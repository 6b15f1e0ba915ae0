import type { Command } from 'commander';
import { runWorker } from '../../cluster/queue/worker';
import { checkCallOptions } from '../../matrix/arguments';
import { folderOption, withPassword } from '../cluster-flags';
import { withCommonFlags } from '../flags';
import { type Job, type Report, run } from '../job';

async function worker(
  job: Job,
  { redis, folder }: { readonly redis: string; readonly folder?: string },
): Promise<Report> {
  const { threads, memoryLimit } = job.options;
  checkCallOptions({ threads, memoryLimit }, 'worker');
  const log = (line: string): void => console.error(`${new Date().toISOString()} ${line}`);
  const tasks = await runWorker({ redis: withPassword(redis), folder, threads, memoryLimit, signal: job.signal, log });
  // A signal is how a worker is meant to end.
  process.exitCode = 0;
  return { method: 'worker', json: { tasks }, rows: [['tasks', String(tasks)]] };
}

export function addWorker(program: Command): void {
  withCommonFlags(
    program
      .command('worker')
      .description('take poles and slices from a Redis server, until SIGTERM')
      .requiredOption('--redis <URL>', 'redis://[user:password@]host[:port][/database], or rediss:// for TLS')
      .addOption(folderOption()),
  ).action((flags) => run(flags, (job) => worker(job, flags)));
}
