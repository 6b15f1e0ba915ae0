import type { Command } from 'commander';
import { convert } from './commands/convert';
import { doctor } from './commands/doctor';
import { info } from './commands/info';
import { withCommonFlags } from './flags';
import { run } from './run';

export function addFileCommands(program: Command): void {
  withCommonFlags(
    program.command('info').description('describe a matrix or a pencil').argument('<A>').argument('[S]'),
  ).action((a, s, flags) => run(flags, (job) => info(job, a, s)));

  withCommonFlags(
    program
      .command('convert')
      .description('write a matrix in another format')
      .argument('<IN>', 'a file in any format that is read, or FILE:VARIABLE')
      .argument('<OUT>', 'a name ending in .mtx, .mtx.gz, .npz, .npy or .txt')
      .option('--hermitian', 'write the matrix that a Hermitian job would use, with a stored triangle mirrored'),
  ).action((input, output, flags) => run(flags, (job) => convert(job, input, output, flags)));

  withCommonFlags(
    program.command('doctor').description('print versions, the BLAS kernel and threads, and run a numerical self-test'),
  ).action((flags) => run(flags, doctor));
}
