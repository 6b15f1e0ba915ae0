import { type Command, Option } from 'commander';
import { DENSITY_METHODS } from '../fermi/density/methods';
import { CONTOURS } from '../fermi/integral/contour';
import { HISTOGRAM_METHODS } from '../green/state-histogram';
import { withClusterFlags } from './cluster-flags';
import { dos } from './commands/dos';
import { density, fermi } from './commands/fermi';
import { integer, pair, real, withCommonFlags, withSolverFlags } from './flags';
import { run } from './run';

export function addFermiCommands(program: Command): void {
  const onPencil = (name: string, description: string): Command =>
    program.command(name).description(description).argument('<H>').argument('[S]');

  withSolverFlags(
    onPencil('fermi', 'evaluate Σ |ψ*b|² / (1 + exp((λ − μ) / kT)) for many μ')
      .requiredOption('--vector <B>', 'b, or several as columns')
      .requiredOption('--mu <M1,M2,…>', 'the chemical potentials', (text: string) => text.split(',').map(real))
      .requiredOption('--temperature <T>', 'kT, in the units of H', real),
    CONTOURS,
  ).action((h, s, flags) => run(flags, (job) => fermi(job, h, s, flags)));

  withClusterFlags(
    withSolverFlags(
      onPencil('density', 'find the density matrix on the pattern of H and S, μ and the band energy')
        .option('--electrons <N>', 'find the μ that holds this many', real)
        .option('--mu <M>', 'or give μ', real)
        .requiredOption('--temperature <T>', 'kT, in the units of H; 0 needs a gap', real)
        .option('--spin <G>', 'electrons in a full state', integer, 2)
        .option('--overlap-threshold <T>', 'drop the eigenvectors of S with eigenvalues up to this', real)
        .option('--out <P.mtx>', 'save the density matrix')
        .option('--energy-out <E.mtx>', 'save the energy-weighted one'),
      DENSITY_METHODS,
    ),
  ).action((h, s, flags) => run(flags, (job) => density(job, h, s, flags)));

  withCommonFlags(
    onPencil('dos', 'show the density of states')
      .requiredOption('--interval <A,B>', 'the energies to show', pair)
      .option('--bins <N>', 'how many bins', integer, 50)
      .option('--plot <F.svg>', 'save a plot')
      .addOption(new Option('--method <M>', 'the algorithm').choices(['auto', ...HISTOGRAM_METHODS]).default('auto')),
  ).action((h, s, flags) => run(flags, (job) => dos(job, h, s, flags)));
}
