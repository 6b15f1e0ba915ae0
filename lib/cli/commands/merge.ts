import type { Command } from 'commander';
import { addWork } from '../../cluster/contents';
import { mergeBandParts } from '../../cluster/k/band-parts';
import type { SumPart } from '../../cluster/k/sum-parts';
import { areBands, areSums, mergeParts, readParts } from '../../cluster/merge-parts';
import { pencilProblemOf, responseProblemOf } from '../../cluster/problems';
import { download } from '../../matrix/dense';
import { Context } from '../../native/context';
import { Scope } from '../../native/ownership';
import { halvesOf } from '../../response/linear-response';
import { withCommonFlags } from '../flags';
import { type Job, type Report, run } from '../job';
import { checkOutput, save } from '../output';
import { bandsReport, openPlot, type PlotFlags, withPlotFlags } from './crystal/bands';
import { GRID_DENSITY } from './crystal/density';
import { FERMI_LEVEL } from './crystal/fermi-level';
import { type GridSum, givenOf, mergeOnGrid, type Outputs } from './crystal/sum';
import { GRID_DOS } from './dos';
import { eigReport } from './eig';
import { responseReport, stacked } from './response';

const SUMS: Record<SumPart['command'], GridSum<object>> = {
  'fermi-level': FERMI_LEVEL,
  dos: GRID_DOS,
  density: GRID_DENSITY,
};

async function merge(
  job: Job,
  paths: readonly string[],
  flags: PlotFlags & Outputs & { readonly vectors?: string },
): Promise<Report> {
  const { vectors, plotRange, fermiLevel } = flags;
  await checkOutput(vectors, paths);
  using scope = new Scope();
  return await Context.with(job.options, async (context) => {
    const parts = await job.timed('read', () => readParts(context, paths, scope));
    if (areSums(parts)) {
      const other = givenOf(flags, ['vectors', 'plotRange', 'fermiLevel']);
      if (other) throw new TypeError(`${other} is not for the parts of \`${parts[0].command}\`.`);
      return await mergeOnGrid(job, SUMS[parts[0].command], parts, flags);
    }
    if (givenOf(flags, ['out', 'energyOut']))
      throw new TypeError('--out and --energy-out are for the parts of `density`.');
    await using plot = await openPlot(flags, paths);
    if (areBands(parts)) {
      if (vectors !== undefined) throw new TypeError('The parts of `bands` hold no vectors.');
      const view = { plotRange, fermiLevel: fermiLevel ?? parts[0].fermiLevel };
      return await bandsReport(job, mergeBandParts(context, parts), plot, view);
    }
    if (plot || fermiLevel !== undefined) throw new TypeError('--plot and --fermi-level are for the parts of `bands`.');
    const [{ command, matrices, swapped, method }] = parts;
    const { work, seconds } = context;
    for (const part of parts) addWork(work, part.work);
    const common = { method, completeness: 'inertia', work, seconds } as const;
    if (command === 'response') {
      const problem = await responseProblemOf(context, swapped ? matrices.toReversed() : matrices, scope);
      const { pairs, errors } = await mergeParts(context, problem, parts, scope);
      const halves = await halvesOf(context, problem, pairs);
      await save(job, vectors, stacked(halves));
      return responseReport({ ...halves, errors, ...common });
    }
    const problem = await pencilProblemOf(context, matrices, scope);
    const { pairs, errors } = await mergeParts(context, problem, parts, scope);
    if (vectors !== undefined) {
      using own = await problem.frame.toCaller(context, pairs.vectors);
      await save(job, vectors, await download(context, own));
    }
    return eigReport({ values: pairs.values, residuals: pairs.residuals, errors, dropped: 0, ...common });
  });
}

export function addMerge(program: Command): void {
  withCommonFlags(
    withPlotFlags(
      program
        .command('merge')
        .description('join the parts of a command that ran with --shard')
        .argument('<PARTS...>')
        .option('--vectors <X.npy>', 'save the eigenvectors')
        .option('--out <P.npz>', 'save the blocks of the density matrix')
        .option('--energy-out <E.npz>', 'save the energy-weighted ones'),
    ),
  ).action((parts, flags) => run(flags, (job) => merge(job, parts, flags)));
}
