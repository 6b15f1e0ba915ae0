// The density of states of a crystal: for one cell and all spins, so that up to μ it holds the electrons.
import { AFFORDABLE_SECONDS, requireResolvable, requireRoomForMap } from '../../green/density/broadened';
import {
  checkCurveOptions,
  checkHistogramOptions,
  DOS_KEYS,
  type DosOptions,
  type DosResult,
} from '../../green/density-of-states';
import { checkCallOptions, checkTolerance } from '../../matrix/arguments';
import { fromColumns } from '../../matrix/dense';
import type { Block } from '../../native/block';
import { Context } from '../../native/context';
import { add, copyOf, zeros } from '../../native/kernels/dense';
import { Scope } from '../../native/ownership';
import { SMALL_CELL } from '../bands/plan';
import { kTasks, runKTasks } from '../k/tasks';
import { acquireCrystal, type PeriodicPencil } from '../periodic-pencil';
import { DOS_JOB, DOS_METHODS, FIRST_GROUP, isByStates, TOTAL, VARIANCE } from './dos-job';
import { hullOfRows, probeZone, taskBytes } from './probes';
import { pointsInATask, smallTaskBytes } from './small-states';
import {
  allBands,
  GRID_KEYS,
  type GridFacts,
  type GridOptions,
  gridFacts,
  received,
  weightsOf,
  type Zone,
  zoneOf,
} from './zone';

export interface PeriodicDosOptions extends DosOptions, GridOptions {}

type Curves = Pick<DosResult, 'density' | 'projected'>;

export interface PeriodicDosResult extends DosResult, GridFacts {
  /** States in one cell for each unit of energy, with both spins. */
  readonly density: Float64Array;
  /** Of a polarised system: the curves of spin up and of spin down. */
  readonly bySpin: Curves[] | undefined;
}

/** Of the width of the spectrum, so that no band ends on the end of a histogram. */
const PAD = 0.01;

async function spectrumOf(context: Context, zone: Zone, options: DosOptions): Promise<[number, number]> {
  if (zone.crystal.size > SMALL_CELL) return hullOfRows(await probeZone(context, zone, 'range'));
  const all = (await allBands(context, zone, checkTolerance(options.tolerance))).flat();
  const [low, high] = hullOfRows(all.map(({ values }) => [values[0], values[values.length - 1]]));
  const pad = PAD * (high - low > 1e-9 * Math.abs(high) ? high - low : Math.abs(high) || 1);
  return [low - pad, high + pad];
}

/** What each task is asked, and the shape of its answer. */
interface Plan extends Pick<DosResult, 'energies' | 'binWidth'> {
  readonly options: DosOptions;
  readonly groups: number;
}

async function planCurves(context: Context, zone: Zone, options: DosOptions): Promise<Plan> {
  const { size } = zone.crystal;
  const { broadening, groups, wantsMap, method, tolerance, samples, energiesFor } = checkCurveOptions(options, size);
  const energies = await energiesFor(() => spectrumOf(context, zone, options));
  requireResolvable(broadening, energies);
  if (wantsMap) requireRoomForMap(context, energies.length, size);
  const lists = { energies: [...energies], orbitals: groups.map((group) => [...group]) };
  const plain = {
    ...lists,
    broadening: broadening.width,
    kernel: broadening.kernel,
    map: wantsMap,
    method,
    tolerance,
    samples,
  };
  return { options: plain, energies, binWidth: undefined, groups: groups.length };
}

async function planHistogram(context: Context, zone: Zone, options: DosOptions): Promise<Plan> {
  const { interval, bins, method } = checkHistogramOptions(options);
  const [low, high] = interval ?? (await spectrumOf(context, zone, options));
  const binWidth = (high - low) / bins;
  const energies = Float64Array.from({ length: bins }, (_, bin) => low + (bin + 0.5) * binWidth);
  return {
    options: { interval: [low, high], bins, method, tolerance: options.tolerance },
    energies,
    binWidth,
    groups: 0,
  };
}

/** The table of each spin, which `scope` holds, and the least exact method that any point took. */
async function sumOverZone(
  context: Context,
  zone: Zone,
  { options, energies, groups }: Plan,
  scope: Scope,
): Promise<[Block[], DosResult['method']]> {
  const { crystal, points, cluster } = zone;
  const [isSmall, cols] = [isByStates(crystal, options), FIRST_GROUP + groups + (options.map ? crystal.size : 0)];
  const affordableSeconds = AFFORDABLE_SECONDS / (points.length * crystal.h.length);
  const tasks = kTasks(crystal.h.length, points, isSmall ? pointsInATask(crystal.size) : 1, (first, end) => ({
    options,
    affordableSeconds,
    weights: weightsOf(zone, first, end),
  }));
  const bytes =
    16 * energies.length * cols + (isSmall ? smallTaskBytes(crystal.size) : await taskBytes(context, zone, 8));
  const tables = await context.map(crystal.h, async () =>
    scope.hold(await zeros(context, energies.length, cols, false)),
  );
  let last = 0;
  await runKTasks(context, crystal, DOS_JOB, tasks, { cluster, bytes }, async ({ blocks }, { spin }) => {
    await add(context, tables[spin], received(blocks[0], energies.length, cols));
    last = Math.max(
      last,
      received(blocks[1], DOS_METHODS.length, 1)
        .read()
        .findLastIndex((count) => count > 0),
    );
  });
  return [tables, DOS_METHODS[last]];
}

export async function periodicDos(
  periodic: PeriodicPencil,
  options: PeriodicDosOptions = {},
): Promise<PeriodicDosResult> {
  checkCallOptions(options, 'densityOfStates', [...new Set([...DOS_KEYS, ...GRID_KEYS])]);
  using crystal = acquireCrystal(periodic);
  const zone = zoneOf(crystal, options);
  return await Context.with(options, async (context) => {
    const plan = await (options.broadening === undefined ? planHistogram : planCurves)(context, zone, options);
    using scope = new Scope();
    const [tables, method] = await sumOverZone(context, zone, plan, scope);
    using whole = await copyOf(context, tables[0]);
    if (tables.length > 1) await add(context, whole, tables[1]);
    const column = (table: Block, at: number): Float64Array => table.columnRange(at, at + 1).read();
    const curvesOf = (table: Block): Curves => ({
      density: column(table, TOTAL),
      projected: Array.from({ length: plan.groups }, (_, g) => column(table, FIRST_GROUP + g)),
    });
    using map = options.map
      ? await copyOf(context, whole.columnRange(FIRST_GROUP + plan.groups, whole.cols))
      : undefined;
    return {
      energies: plan.energies,
      ...curvesOf(whole),
      bySpin: tables.length > 1 ? tables.map(curvesOf) : undefined,
      exact: method !== 'stochastic',
      errors: plan.binWidth === undefined ? column(whole, VARIANCE).map(Math.sqrt) : undefined,
      map: map && fromColumns(map),
      binWidth: plan.binWidth,
      ...gridFacts(zone),
      method,
      work: context.work,
    };
  });
}
