import { type Command, Option } from 'commander';
import { FILTER_RULES } from '../approx/filters/interval-filters';
import { withClusterFlags } from './cluster-flags';
import { integer, withSolverFlags } from './flags';
import { shard } from './shard';

export function withShardFlags(command: Command): Command {
  return command
    .option('--shard <I/N>', 'compute only share I of N, counting from 1 or from 0, for `resolvent merge`', shard)
    .option('--out <PART>', "the shard's file (default: shard-I-of-N.part)");
}

export function withIterationFlags(command: Command, methods: readonly string[]): Command {
  return withShardFlags(withClusterFlags(withSolverFlags(command, methods)))
    .option('--max-iterations <N>', 'give up after this many', integer)
    .addOption(new Option('--rule <R>', "FEAST's quadrature (default: zolotarev)").choices(FILTER_RULES))
    .option('--nodes <Q>', "FEAST's nodes above the real axis (default: from the tolerance)", integer)
    .option('--subspace-size <M>', "FEAST's first subspace (default: from the count)", integer);
}
