import { FINEST_APPROXIMATION } from '../../approx/poles/fermi-poles';
import { shiftInvertSeconds } from '../../eigen/auto/costs';
import { checkCallOptions, checkChoice, checkFinite, checkTolerance, rangeError } from '../../matrix/arguments';
import { type CallOptions, Context, type Work } from '../../native/context';
import { ResolventError } from '../../native/errors';
import { LARGEST_DENSE } from '../../native/kernels/decompositions';
import type { ThresholdOption } from '../../pencil/basis/projected-pencil';
import { eigenSeconds, factorSeconds } from '../../pencil/costs';
import { SMALL_CELL, VALUES_ALONE } from '../bands/plan';
import { denseCellBytes } from '../bands/small-cell';
import { acquireCrystal, type PeriodicPencil } from '../periodic-pencil';
import { levelByInertia } from './by-inertia';
import { edgesIn, levelAtEdges, muFromValues, type ZoneFilling, type ZoneLevel } from './filling';
import {
  allBands,
  checkTemperature,
  GRID_KEYS,
  type GridFacts,
  type GridOptions,
  gridFacts,
  type Zone,
  zoneOf,
} from './zone';

export const LEVEL_METHODS = ['dense', 'inertia', 'poles'] as const;
type LevelMethod = (typeof LEVEL_METHODS)[number];

export interface FermiLevelOptions extends CallOptions, GridOptions, ThresholdOption {
  /** In one cell. Default: the crystal's. */
  readonly electrons?: number;
  /** kT, in the units of H. Default: the crystal's, or else 0. */
  readonly temperature?: number;
  /** On the eigenvalues and on the number of electrons, relative. Default: 1e-10. */
  readonly tolerance?: number;
  /** Default: 'auto', the one predicted fastest. */
  readonly method?: LevelMethod | 'auto';
}

export interface FermiLevelResult extends GridFacts {
  /** In a gap that is wide for the temperature, its middle. */
  readonly mu: number;
  /** The highest filled and the lowest empty level on the grid, if whole bands are filled and these lie over 6 kT apart. */
  readonly gap: readonly [number, number] | undefined;
  readonly electrons: number;
  readonly temperature: number;
  /** The one that gave μ. */
  readonly method: LevelMethod;
  readonly work: Readonly<Work>;
}

export const LEVEL_KEYS = [
  ...GRID_KEYS,
  'electrons',
  'temperature',
  'tolerance',
  'method',
  'overlapThreshold',
] as const;

/** What a search by inertia takes at each k, about: factorizations with their check of S, and eigenvalues. */
const [COUNTS, VALUES] = [16, 8];
const ONE_CORE = { threads: 1 };

export function checkAccuracy(
  { crystal }: Zone,
  options: FermiLevelOptions,
): Record<'temperature' | 'tolerance', number> {
  const tolerance = checkTolerance(options.tolerance);
  if (tolerance < FINEST_APPROXIMATION) throw rangeError(`${FINEST_APPROXIMATION} or more`, 'tolerance', tolerance);
  return { temperature: checkTemperature(options.temperature ?? crystal.facts.temperature ?? 0), tolerance };
}

export function checkFilling(zone: Zone, options: FermiLevelOptions): ZoneFilling & { readonly electrons: number } {
  const { crystal, spin, total } = zone;
  const given = options.electrons ?? crystal.facts.electrons;
  if (given === undefined)
    throw new TypeError('This crystal does not say how many electrons a cell holds. Give electrons (--electrons N).');
  const [electrons, most] = [checkFinite(given, 'electrons'), spin * crystal.h.length * crystal.size];
  if (electrons < 0 || electrons > most) throw rangeError(`a number from 0 to ${most}`, 'electrons', electrons);
  // A count that is whole but for rounding, as 0.3 on ten points is, leaves no state partly filled.
  const exact = (electrons * total) / spin;
  const states = Math.abs(exact - Math.round(exact)) <= 64 * Number.EPSILON * exact ? Math.round(exact) : exact;
  return { ...checkAccuracy(zone, options), electrons, spin, target: { states } };
}

async function isDenseFaster(context: Context, { crystal }: Zone): Promise<boolean> {
  const { size } = crystal;
  if (size <= SMALL_CELL) return true;
  if (size > LARGEST_DENSE || denseCellBytes(size) > context.memoryLeft()) return false;
  using source = await crystal.pencilAt(context, [0, 0, 0]);
  const [{ facts }, order] = [await (await source.matrices(context)).symbolic(context), { size, isComplex: true }];
  const byInertia =
    COUNTS * factorSeconds(ONE_CORE, order, facts) + 2 * shiftInvertSeconds(ONE_CORE, order, facts, VALUES);
  return VALUES_ALONE * eigenSeconds(order, crystal.s !== undefined) < byInertia;
}

async function levelByValues(context: Context, zone: Zone, filling: ZoneFilling): Promise<ZoneLevel> {
  const all = await allBands(context, zone, filling.tolerance);
  const edges = edgesIn(zone, all, filling);
  if (edges === undefined)
    throw new ResolventError('COUNT_MISMATCH', 'The bands that were received are not all there are.');
  return (
    levelAtEdges(zone, edges, filling) ?? {
      mu: await muFromValues(zone, edges, filling, async () => all),
      gap: edges.gap,
    }
  );
}

export async function findLevel(
  context: Context,
  zone: Zone,
  filling: ZoneFilling,
  method: LevelMethod | 'auto',
): Promise<ZoneLevel & { readonly method: LevelMethod }> {
  if (method === 'dense' || (method === 'auto' && (await isDenseFaster(context, zone))))
    return { ...(await levelByValues(context, zone, filling)), method: 'dense' };
  return await levelByInertia(context, zone, filling, method);
}

/** The μ at which Fermi-Dirac occupations on a grid of k hold the electrons, and the gap if there is one. */
export async function fermiLevel(periodic: PeriodicPencil, options: FermiLevelOptions = {}): Promise<FermiLevelResult> {
  checkCallOptions(options, 'fermiLevel', LEVEL_KEYS);
  using crystal = acquireCrystal(periodic);
  const zone = zoneOf(crystal, options);
  const filling = checkFilling(zone, options);
  const asked = checkChoice(options.method ?? 'auto', 'method', ['auto', ...LEVEL_METHODS]);
  return await Context.with(options, async (context) => {
    const [{ mu, gap, method }, { electrons, temperature }] = [await findLevel(context, zone, filling, asked), filling];
    return { mu, gap, electrons, temperature, ...gridFacts(zone), method, work: context.work };
  });
}
