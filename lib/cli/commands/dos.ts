import { type Command, InvalidArgumentError, Option } from 'commander';
import { KERNELS } from '../../green/density/broadening';
import { checkBroadening, checkWindow, DENSITY_METHODS } from '../../green/density/request';
import { type DosOptions, type DosResult, densityOfStates } from '../../green/density-of-states';
import { AtomicFile } from '../../io/atomic-file';
import { bytesOf } from '../../io/binary';
import { npyHeader } from '../../io/formats/npy';
import { DEFAULT_TOLERANCE } from '../../matrix/arguments';
import { type PeriodicDosResult, periodicDos } from '../../periodic/zone/dos';
import { clusterFrom, withClusterFlags } from '../cluster-flags';
import type { Notes } from '../crystal-report';
import { type FlagsFor, integer, pair, pencilCommand, real, withSolverFlags } from '../flags';
import { type Job, type Report, run } from '../job';
import { openNpy, refuseOverwrite } from '../output';
import { densitySvg } from '../plots/density-plot';
import { bar, listing } from '../table';
import { type GridFlags, type GridSum, givenOf, gridNotes, runOnGrid, type Source, withGridFlags } from './crystal/sum';

/** One --orbitals. */
interface Group {
  readonly label: string;
  /** Each with both its ends. */
  readonly ranges: readonly (readonly [number, number])[];
}

interface DosFlags extends FlagsFor<DosOptions, 'orbitals' | 'map'>, GridFlags {
  readonly orbitals?: readonly Group[];
  readonly spin?: number;
  readonly unit?: string;
}

/** Such as 0,40-42, or with a name for the legend, vacancy=0,40-42. */
function addGroup(text: string, before: readonly Group[] = []): Group[] {
  const [name, list] = [text.slice(0, Math.max(0, text.lastIndexOf('='))), text.slice(text.lastIndexOf('=') + 1)];
  const ranges = list.split(',').map((part): [number, number] => {
    const [, first, last = first] = /^\s*(\d+)(?:-(\d+))?\s*$/.exec(part) ?? [];
    if (!(Number(first) <= Number(last)))
      throw new InvalidArgumentError('Expected orbitals and ascending ranges, counted from 0, such as 0,40-42.');
    return [Number(first), Number(last)];
  });
  const short = list.length > 20 ? `${list.slice(0, 19)}…` : list;
  return [...before, { label: name || `orbital${/[,-]/.test(list) ? 's' : ''} ${short}`, ranges }];
}

function orbitalsOf({ ranges }: Group, size: number): number[] {
  return ranges.flatMap(([first, last]) => {
    if (last >= size) throw new RangeError(`Orbital ${last} is out of range: --orbitals takes 0 to ${size - 1} here.`);
    return Array.from({ length: last - first + 1 }, (_, k) => first + k);
  });
}

const figures = (value: number, digits = 4): string => String(Number(value.toPrecision(digits)));

/** With as many decimals as tell neighbours apart. */
function energyColumn(energies: Float64Array, spacing: number): string[] {
  const digits = Math.min(15, Math.max(0, 2 - Math.floor(Math.log10(spacing))));
  return Array.from(energies, (energy) => energy.toFixed(digits).padStart(digits + 4));
}

function histogramReport({ energies, density, method, exact }: DosResult, binWidth: number, decimals: number): Report {
  const peak = density.reduce((a, b) => Math.max(a, b)) || 1;
  let states = 0;
  const rows = energyColumn(energies, binWidth).map((energy, k) => {
    states += density[k] * binWidth;
    return [energy, figures(density[k]), states.toFixed(decimals), bar(density[k] / peak)];
  });
  const summary = exact
    ? `${states.toFixed(decimals)}, counted exactly`
    : `about ${states.toFixed(decimals)}, estimated from random vectors`;
  return {
    method,
    json: { energies, density, states, exact },
    rows: [...listing(['energy', 'density', 'so far', ''], rows), ['states', summary]],
  };
}

function curveReport(
  result: DosResult,
  { broadening = 0, kernel = 'lorentzian', orbitals = [], map }: DosFlags,
): Report {
  const { energies, density, errors, projected, method, exact, work } = result;
  const peak = density.reduce((a, b) => Math.max(a, b)) || 1;
  const spacing = Math.min(broadening, Math.abs(energies[1] - energies[0]) || broadening);
  const bars = exact ? undefined : errors;
  const rows = energyColumn(energies, spacing).map((energy, k) => [
    energy,
    figures(density[k], exact ? 7 : 4),
    ...(bars ? [figures(bars[k], 2)] : []),
    ...projected.map((curve) => figures(curve[k], 7)),
    bar(density[k] / peak),
  ]);
  return {
    method,
    json: { energies, density, errors, exact, projected, kernel, broadening, ...work },
    rows: [
      ...listing(['energy', 'total', ...(bars ? ['±'] : []), ...orbitals.map(({ label }) => label), ''], rows),
      ['kernel', `${kernel}, ${kernel === 'gaussian' ? 'σ' : 'half-width'} ${broadening}`],
      ['total', exact ? `exact (${method})` : 'estimated from random vectors; ± is its standard error'],
      ...(result.map ? [['map', `${map}, shape (${result.map.cols}, ${result.map.rows})`]] : []),
    ],
  };
}

type Found = DosResult & Partial<Pick<PeriodicDosResult, 'bySpin'>> & { readonly fermiLevel?: number };

/** Opens the outputs, computes, and fills them. `compute` gets the options for a problem of its size. */
async function report(
  job: Job,
  flags: DosFlags,
  inputs: Source['inputs'],
  compute: (optionsFor: (size: number) => DosOptions) => Promise<Found>,
): Promise<Report> {
  const { orbitals: groups = [], map: mapPath, plot: plotPath, unit = flags.grid && 'eV', ...rest } = flags;
  // Before the files are read.
  if (flags.interval !== undefined) checkWindow(flags.interval);
  if (flags.broadening !== undefined) checkBroadening(flags.broadening);
  refuseOverwrite(plotPath, inputs);
  await using plot = plotPath === undefined ? undefined : await AtomicFile.create(plotPath);
  await using map = await openNpy(mapPath, '--map', inputs);
  const result = await compute((size) => ({
    ...job.optionsWith(rest),
    orbitals: flags.orbitals?.map((group) => orbitalsOf(group, size)),
    map: map !== undefined,
  }));
  await job.timed('write', async () => {
    const spins = result.bySpin?.map(({ density }, spin) => ({ label: ['spin up', 'spin down'][spin], density })) ?? [];
    const curves = [...spins, ...groups.map(({ label }, g) => ({ label, density: result.projected[g] }))];
    const errorBars = result.exact ? undefined : result.errors;
    await plot?.write(Buffer.from(densitySvg({ ...result, errorBars, groups: curves, unit })));
    await plot?.commit();
    if (!(map && result.map)) return;
    const header = npyHeader([result.map.cols, result.map.rows], false, false);
    await map.write(header);
    await map.write(bytesOf(result.map.data), header.length);
    await map.commit();
  });
  return result.binWidth === undefined
    ? curveReport(result, flags)
    : histogramReport(result, result.binWidth, flags.grid ? 4 : 0);
}

export const GRID_DOS: GridSum<DosFlags> = {
  command: 'dos',
  outputs: ['plot'],
  forShard(flags) {
    if (flags.interval ?? flags.energies) return flags;
    throw new TypeError('A shard does not see the whole spectrum. Give --interval A,B or --energies.');
  },
  async run(job, flags, { inputs, cluster, load }) {
    let notes: Notes = { json: {}, rows: [] };
    const { method, json, rows } = await report(job, flags, inputs, async (optionsFor) => {
      using periodic = await load();
      const result = await job.timed('dos', () => periodicDos(periodic, { ...optionsFor(periodic.size), cluster }));
      const grid = gridNotes(result);
      notes = {
        json: { bySpin: result.bySpin, ...grid.json },
        rows: [['density', 'states / eV in one cell, with all spins'], ...grid.rows],
      };
      return { ...result, fermiLevel: periodic.fermiLevel };
    });
    return { method, json: { ...json, ...notes.json }, rows: [...rows, ...notes.rows] };
  },
};

async function dos(job: Job, h: string, s: string | undefined, flags: DosFlags): Promise<Report> {
  if (flags.grid) return await runOnGrid(job, GRID_DOS, [h, s], flags);
  const ofGrid = givenOf(flags, ['gridOffset', 'spin', 'shard', 'out']);
  if (ofGrid) throw new TypeError(`${ofGrid} goes with --grid.`);
  return await report(job, flags, [h, s], async (optionsFor) => {
    const cluster = await clusterFrom(flags);
    using pencil = await job.readPencil(h, s);
    return await job.timed('dos', () => densityOfStates(pencil, { ...optionsFor(pencil.size), cluster }));
  });
}

export function addDos(program: Command): void {
  withSolverFlags(
    withGridFlags(
      withClusterFlags(pencilCommand(program, 'dos', 'the density of states: in all, by orbitals, or as a map')),
    )
      .option('--out <PART>', "the shard's file (default: shard-I-of-N.part)")
      .option('--interval <A,B>', 'the energies to show (default: the whole spectrum)', pair)
      .option('--bins <N>', 'of a histogram (default: 50)', integer)
      .option('--broadening <W>', "a smooth curve: the Lorentzian's half-width, or σ", real)
      .addOption(new Option('--kernel <K>', 'of the broadening (default: lorentzian)').choices(KERNELS))
      .option('--points <N>', 'energies of the curve, both ends of the interval included', integer)
      .option('--energies <E1,E2,…>', 'the energies of the curve, listed', (text) => text.split(',').map(real))
      .option('--orbitals <LIST>', 'project on a group, such as 0,40-42 or name=0,40-42; may be repeated', addGroup)
      .option('--map <D.npy>', 'save the density of every orbital, with shape (energies, n)')
      .option('--samples <N>', 'random vectors of a stochastic curve (default: 32)', integer)
      .option('--plot <F.svg>', 'save a plot')
      .option('--unit <NAME>', 'the unit of H, such as eV, for the axes of the plot'),
    ['exact', 'inertia', ...DENSITY_METHODS],
    DEFAULT_TOLERANCE,
    'on a projected density, relative to its peak',
  ).action((h, s, flags) => run(flags, (job) => dos(job, h, s, flags)));
}
