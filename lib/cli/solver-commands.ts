import type { Command } from 'commander';
import { SHIFTED_METHODS } from '../shifted/auto/plan';
import { withClusterFlags } from './cluster-flags';
import { demo } from './commands/demo';
import { solve } from './commands/solve';
import { integer, pair, withSolverFlags } from './flags';
import { run } from './run';

export function addSolverCommands(program: Command): void {
  withSolverFlags(
    withClusterFlags(program.command('solve'))
      .description('solve (H − zS)u = b for many shifts z')
      .argument('<H>')
      .argument('[S]')
      .requiredOption('--rhs <B>', 'the right-hand sides, n × k')
      .requiredOption('--shifts <Z>', 'a .npy vector, or text with "re im" or "a+bi" on each line')
      .option('--occupied <N>', 'project the lowest N states out of b', integer)
      .option('--gap <HOMO,LUMO>', 'the eigenvalues around the gap, if known', pair)
      .option('--out <U.npy>', 'save the solutions, with shape (shifts, k, n)'),
    SHIFTED_METHODS,
  ).action((h, s, flags) => run(flags, (job) => solve(job, h, s, flags)));

  withSolverFlags(
    program
      .command('demo')
      .description('solve 20 right-hand sides at 101 shifts on a generated model of a helix')
      .option('--size <N>', 'orbitals in the model', integer, 7752),
    SHIFTED_METHODS,
    5e-10,
  ).action((flags) => run(flags, (job) => demo(job, flags)));
}
