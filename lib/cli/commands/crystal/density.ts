import { AtomicFile } from '../../../io/atomic-file';
import { rangeError } from '../../../matrix/arguments';
import { Context } from '../../../native/context';
import { blocksNpz } from '../../../periodic/zone/blocks-file';
import { type DensityBlock, type PeriodicDensityOptions, periodicDensity } from '../../../periodic/zone/density';
import type { FlagsFor } from '../../flags';
import type { Job } from '../../job';
import { refuseOverwrite } from '../../output';
import { type GridFlags, type GridSum, gapRow, gridNotes, type Source } from './sum';

export type GridDensityFlags = FlagsFor<PeriodicDensityOptions, 'grid' | 'gridOffset'> & GridFlags;

async function openBlocks(path: string | undefined, inputs: Source['inputs']): Promise<AtomicFile | undefined> {
  if (path === undefined) return undefined;
  if (!/\.npz$/i.test(path)) throw rangeError('a name ending in .npz', 'the blocks of a density', path);
  refuseOverwrite(path, inputs);
  return await AtomicFile.create(path);
}

async function saveBlocks(job: Job, file: AtomicFile | undefined, spins: readonly DensityBlock[][]): Promise<void> {
  if (file === undefined) return;
  await job.timed('write', () =>
    Context.with(job.options, async (context) => {
      for await (const chunk of blocksNpz(context, spins)) await file.write(chunk);
      await file.commit();
    }),
  );
}

export const GRID_DENSITY: GridSum<GridDensityFlags> = {
  command: 'density',
  outputs: ['out', 'energyOut'],
  forShard(flags) {
    if (flags.mu !== undefined) return flags;
    throw new TypeError(
      'A shard cannot find μ by itself. Run `resolvent fermi-level` first, and give its result as --mu.',
    );
  },
  async run(job, { out, energyOut, ...flags }, { inputs, cluster, load }) {
    if (out !== undefined && out === energyOut) throw new RangeError('--out and --energy-out name one file.');
    await using first = await openBlocks(out, inputs);
    await using second = await openBlocks(energyOut, inputs);
    using periodic = await load();
    const result = await job.timed('density', () => periodicDensity(periodic, { ...job.optionsWith(flags), cluster }));
    await saveBlocks(job, first, result.density);
    await saveBlocks(job, second, result.energyDensity);
    const [{ mu, gap, electrons, electronsBySpin, bandEnergy, temperature, method, work }, grid] = [
      result,
      gridNotes(result),
    ];
    const [up, down] = electronsBySpin.map((own) => own.toFixed(8));
    const blocks = result.density.flat().length;
    return {
      method,
      json: { mu, gap, electrons, electronsBySpin, bandEnergy, temperature, blocks, ...grid.json, ...work },
      rows: [
        ['μ', `${mu.toFixed(8)} eV, at kT = ${Number(temperature.toPrecision(6))} eV`],
        ...(flags.mu === undefined ? [gapRow(gap)] : []),
        ['electrons', `${electrons.toPrecision(12)} in a cell${down ? `: ${up} up and ${down} down` : ''}`],
        ['band energy', `${bandEnergy.toPrecision(13)} eV`],
        ...grid.rows,
        ['method', method],
        ['density matrix', `${blocks} blocks, ${out === undefined ? 'not saved' : `in ${out}`}`],
      ],
    };
  },
};
