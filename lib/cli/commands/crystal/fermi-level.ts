import type { Command } from 'commander';
import { type FermiLevelOptions, fermiLevel, LEVEL_METHODS } from '../../../periodic/zone/fermi-level';
import { withClusterFlags } from '../../cluster-flags';
import { type FlagsFor, overlapThresholdFlag, periodicCommand, real, withSolverFlags } from '../../flags';
import { run } from '../../job';
import { type GridFlags, type GridSum, gapRow, gridNotes, runOnGrid, withGridFlags } from './sum';

export const FERMI_LEVEL: GridSum<FlagsFor<FermiLevelOptions, 'grid' | 'gridOffset'> & GridFlags> = {
  command: 'fermi-level',
  outputs: [],
  forShard(flags) {
    if (flags.method === 'auto' || flags.method === 'dense') return { ...flags, method: 'dense' };
    throw new TypeError(
      `Method '${flags.method}' searches in rounds, which shards cannot. Use --redis, or --method dense.`,
    );
  },
  async run(job, flags, { cluster, load }) {
    using periodic = await load();
    const result = await job.timed('mu', () => fermiLevel(periodic, { ...job.optionsWith(flags), cluster }));
    const [{ mu, gap, electrons, temperature, method, work }, grid] = [result, gridNotes(result)];
    return {
      method,
      json: { mu, gap, electrons, temperature, ...grid.json, ...work },
      rows: [
        ['Fermi level', `${mu.toFixed(8)} eV`],
        gapRow(gap),
        [
          'electrons',
          `${Number(electrons.toPrecision(12))} in a cell, at kT = ${Number(temperature.toPrecision(6))} eV`,
        ],
        ...grid.rows,
        ['method', method],
      ],
    };
  },
};

export function addFermiLevel(program: Command): void {
  const command = periodicCommand(program, 'fermi-level', 'find the Fermi level of a crystal, and its gap')
    .option('--electrons <N>', "in one cell (default: the file's)", real)
    .option('--temperature <T>', "kT, in eV (default: the file's, or else 0)", real)
    .addOption(overlapThresholdFlag());
  withClusterFlags(withSolverFlags(withGridFlags(command, "the grid of k (default: the file's)"), LEVEL_METHODS))
    .option('--out <PART>', "the shard's file (default: shard-I-of-N.part)")
    .action((h, s, flags) => run(flags, (job) => runOnGrid(job, FERMI_LEVEL, [h, s], flags)));
}
