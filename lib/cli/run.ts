import type { CommonFlags } from './flags';
import { Job, type Report } from './job';

/** Aborted by the first SIGINT or SIGTERM. */
export const interruption: AbortController = new AbortController();

export async function run(flags: CommonFlags, command: (job: Job) => Promise<Report>): Promise<void> {
  const job = new Job(flags, interruption.signal);
  const report = await command(job);
  job.print(report);
  if (report.failed) process.exitCode ??= 1;
}
