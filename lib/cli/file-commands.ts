import type { Command } from 'commander';
import { withCommonFlags } from './flags';
import { info } from './info';
import { run } from './run';

export function addFileCommands(program: Command): void {
  withCommonFlags(
    program.command('info').description('describe a matrix or a pencil').argument('<A>').argument('[S]'),
  ).action((a, s, flags) => run(flags, (job) => info(job, a, s)));
}
