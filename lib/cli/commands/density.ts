import type { Command } from 'commander';
import { DENSITY_METHODS } from '../../fermi/density/methods';
import { type DensityOptions, densityMatrix } from '../../fermi/density-matrix';
import { clusterFrom, withClusterFlags } from '../cluster-flags';
import { type FlagsFor, pencilCommand, real, withSolverFlags } from '../flags';
import { type Job, type Report, run } from '../job';
import { checkOutput, save } from '../output';
import { GRID_DENSITY } from './crystal/density';
import { type GridFlags, givenOf, runOnGrid, withGridFlags } from './crystal/sum';

type DensityFlags = FlagsFor<DensityOptions> & GridFlags;

async function density(job: Job, h: string, s: string | undefined, flags: DensityFlags): Promise<Report> {
  if (flags.grid) return await runOnGrid(job, GRID_DENSITY, [h, s], flags);
  const ofGrid = givenOf(flags, ['gridOffset', 'shard']);
  if (ofGrid) throw new TypeError(`${ofGrid} goes with --grid.`);
  if (flags.temperature === undefined)
    throw new TypeError('Give --temperature T: kT in the units of H, or 0 if there is a gap.');
  const { out, energyOut, ...rest } = flags;
  if (out !== undefined && out === energyOut) throw new RangeError('--out and --energy-out name one file.');
  for (const path of [out, energyOut]) await checkOutput(path, [h, s]);
  const cluster = await clusterFrom(flags);
  using pencil = await job.readPencil(h, s);
  const result = await densityMatrix(pencil, { ...job.optionsWith(rest), cluster });
  await save(job, out, result.density);
  await save(job, energyOut, result.energyDensity);
  const { mu, electrons, bandEnergy, gap, poles, eigenpairs, dropped, work, method, seconds } = result;
  return {
    method,
    seconds,
    json: { mu, electrons, bandEnergy, gap, poles, eigenpairs, dropped, ...work },
    rows: [
      ['μ', mu.toPrecision(12) + (gap ? ', in a gap' : '')],
      ['electrons', electrons.toPrecision(12)],
      ['band energy', bandEnergy.toPrecision(13)],
      ['method', `${method}, with ${poles} poles and ${eigenpairs} eigenpairs`],
      ...(flags.overlapThreshold === undefined ? [] : [['directions dropped', String(dropped)]]),
      ['factorizations', `${work.factorizations}, and ${work.inertiaFactorizations} for inertia`],
      ['density matrix', flags.out ?? 'not saved'],
    ],
  };
}

export function addDensity(program: Command): void {
  withClusterFlags(
    withSolverFlags(
      withGridFlags(
        pencilCommand(program, 'density', 'find the density matrix on the pattern of H and S, μ and the band energy'),
      )
        .option('--electrons <N>', 'find the μ that holds this many', real)
        .option('--mu <M>', 'or give μ', real)
        .option('--temperature <T>', 'kT, in the units of H; 0 needs a gap', real)
        .option('--overlap-threshold <T>', 'drop the eigenvectors of S with eigenvalues up to this', real)
        .option(
          '--out <P.mtx>',
          "save the density matrix: with --grid, its blocks as .npz; with --shard, the shard's part",
        )
        .option('--energy-out <E.mtx>', 'save the energy-weighted one'),
      DENSITY_METHODS,
    ),
  ).action((h, s, flags) => run(flags, (job) => density(job, h, s, flags)));
}
