import { type Command, Option } from 'commander';
import { FILTER_RULES } from '../approx/filters/interval-filters';
import { EIGEN_METHODS } from '../eigen/auto/choice';
import { POLYNOMIALS } from '../eigen/filtered-lanczos/filter-plan';
import { RESPONSE_METHODS } from '../response/linear-response';
import { withClusterFlags } from './cluster-flags';
import { count, eig } from './commands/eig';
import { response } from './commands/response';
import { integer, overlapThresholdFlag, pair, real, withCommonFlags, withSolverFlags } from './flags';
import { run } from './run';
import { shard } from './shard';

function withIterationFlags(command: Command, methods: readonly string[]): Command {
  return withClusterFlags(withSolverFlags(command, methods))
    .option('--shard <I/N>', 'compute only share I of N, counting from 1 or from 0, for `resolvent merge`', shard)
    .option('--out <PART>', "the shard's file (default: shard-I-of-N.part)")
    .option('--max-iterations <N>', 'give up after this many', integer)
    .addOption(new Option('--rule <R>', "FEAST's quadrature (default: zolotarev)").choices(FILTER_RULES))
    .option('--nodes <Q>', "FEAST's nodes above the real axis (default: from the tolerance)", integer)
    .option('--subspace-size <M>', "FEAST's first subspace (default: from the count)", integer);
}

export function addEigenCommands(program: Command): void {
  withIterationFlags(
    program
      .command('eig')
      .description('find eigenpairs of Hx = λSx')
      .argument('<H>')
      .argument('[S]')
      .option('--interval <A,B>', 'all in a closed interval; with --localized, the window to search', pair)
      .option('--lowest <K>', 'the lowest K', integer)
      .option('--highest <K>', 'the highest K', integer)
      .option('--below <X>', 'all up to X', real)
      .option('--near <X>', 'the --count nearest X', real)
      .option('--localized <WEIGHTS>', 'the --count states with the largest Σ wᵢ|xᵢ|² / Σ|xᵢ|²')
      .option('--count <K>', 'how many, for --near and --localized', integer)
      .option('--vectors <X.npy>', 'save the eigenvectors, n × k')
      .option('--density <D.npy>', 'save only Σ|xᵢ|² over the eigenvectors')
      .option('--start <X.npy>', 'guesses at the eigenvectors')
      .addOption(overlapThresholdFlag())
      .addOption(
        new Option('--polynomial <P>', 'the filter of filtered-lanczos (default: chebyshev)').choices(POLYNOMIALS),
      )
      .option('--verify', 'always check by inertia that none is missing')
      .option('--no-verify', 'never factor for that check'),
    EIGEN_METHODS,
  ).action((h, s, flags) => run(flags, (job) => eig(job, h, s, flags)));

  withCommonFlags(
    program
      .command('count')
      .description('count eigenvalues by inertia')
      .argument('<H>')
      .argument('[S]')
      .option('--interval <A,B>', 'in a closed interval', pair)
      .option('--below <X>', 'up to X', real)
      .addOption(overlapThresholdFlag()),
  ).action((h, s, flags) => run(flags, (job) => count(job, h, s, flags)));

  withIterationFlags(
    program
      .command('response')
      .description('find the excitations of [0 K; M 0]')
      .argument('<K>')
      .argument('<M>')
      .requiredOption(
        '--interval <A,B>',
        'a closed interval of λ²; may be repeated',
        (text: string, earlier: [number, number][] = []) => [...earlier, pair(text)],
      )
      .option('--ab', 'the files are A and B, with K = A − B and M = A + B')
      .option('--vectors <Z.npy>', 'save the eigenvectors (y, x), 2N × k')
      .addOption(new Option('--solver <S>', "FEAST's inner solves (default: factor)").choices(['factor', 'gmres'])),
    RESPONSE_METHODS,
  ).action((k, m, flags) => run(flags, (job) => response(job, k, m, flags)));
}
