import { intervalQuery } from '../eigen/core/query';
import { checkCallOptions, checkChoice, checkInteger, checkOptional, checkTolerance } from '../matrix/arguments';
import type { NumberArray } from '../matrix/arrays';
import { type DenseMatrix, fromColumns } from '../matrix/dense';
import { type CallOptions, Context, type Work } from '../native/context';
import { warn } from '../native/errors';
import type { OperatorPencil } from '../pencil/operator-pencil';
import { acquirePencil, type Pencil, requireMatrices } from '../pencil/pencil';
import { type ClusterOption, checkCluster } from '../pencil/remote';
import { AFFORDABLE_SECONDS, broadenedDensity, requireRoomForMap } from './density/broadened';
import type { Broadening } from './density/broadening';
import {
  checkBroadening,
  checkEnergies,
  checkGroups,
  checkPoints,
  checkWindow,
  DENSITY_METHODS,
  type DensityMethod,
  type DensityRequest,
  MARGIN,
  spreadEnergies,
} from './density/request';
import { spectrumRange } from './spectrum-range';
import { HISTOGRAM_METHODS, type HistogramMethod, stateHistogram } from './state-histogram';

export interface DosOptions extends CallOptions, ClusterOption {
  /** Default: the whole spectrum. */
  readonly interval?: readonly [number, number];
  /** The half-width of the Lorentzian, or σ of the Gaussian. Without it, the result is a histogram. */
  readonly broadening?: number;
  /** Default: 'lorentzian'. */
  readonly kernel?: Broadening['kernel'];
  /** How many energies to spread over the interval, both ends included. */
  readonly points?: number;
  /** In place of an interval and its points. */
  readonly energies?: NumberArray;
  /** Groups of orbitals to project on. */
  readonly orbitals?: readonly NumberArray[];
  /** Whether to return the density of every orbital. */
  readonly map?: boolean;
  /** Of a histogram. Default: 50. */
  readonly bins?: number;
  /** Of a projection, relative to its peak. Default: 1e-10. */
  readonly tolerance?: number;
  /** For the total. Default: 'auto', which is exact where that is affordable. */
  readonly method?: DensityMethod | HistogramMethod | 'exact' | 'auto';
  /** The random vectors of a broadened stochastic total. Default: 32. */
  readonly samples?: number;
}

export interface DosResult {
  /** For a histogram, the middles of the bins. */
  readonly energies: Float64Array;
  /** States for each unit of energy, with no factor for spin. */
  readonly density: Float64Array;
  /** Whether the total is exact. If not, it is estimated from random vectors. */
  readonly exact: boolean;
  /** The standard error of a broadened total at each energy; zeros if it is exact. */
  readonly errors: Float64Array | undefined;
  /** [group][energy]. */
  readonly projected: Float64Array[];
  /** A row for each orbital, and a column for each energy. */
  readonly map: DenseMatrix | undefined;
  /** Of a histogram. */
  readonly binWidth: number | undefined;
  readonly method: DensityMethod | HistogramMethod;
  readonly work: Readonly<Work>;
}

const CURVE_KEYS = ['kernel', 'points', 'energies', 'orbitals', 'map', 'samples'] as const;
export const DOS_KEYS: readonly string[] = [
  ...CURVE_KEYS,
  'interval',
  'broadening',
  'bins',
  'tolerance',
  'method',
  'cluster',
];

/** A request that waits for its energies, if they go by the spectrum. */
export interface CurveOptions extends Omit<DensityRequest, 'energies'> {
  energiesFor(spectrum: () => Promise<readonly [number, number]>): Promise<Float64Array>;
}

/** Checks the options of a broadened density, for pencils of this size. */
export function checkCurveOptions(options: DosOptions, size: number): CurveOptions {
  const broadening = checkBroadening(options.broadening, options.kernel);
  if (options.bins !== undefined) throw new TypeError('bins is for a histogram. With a broadening, give points.');
  if (options.energies !== undefined && (options.interval !== undefined || options.points !== undefined))
    throw new TypeError('Give either energies, or an interval and its points, but not both.');
  checkOptional(options.map, 'boolean', 'map');
  const listed = options.energies === undefined ? undefined : checkEnergies(options.energies);
  const interval = options.interval === undefined ? undefined : checkWindow(options.interval);
  const points = options.points === undefined ? undefined : checkPoints(options.points);
  const widened = ([low, high]: readonly [number, number]): [number, number] => [
    low - MARGIN * broadening.width,
    high + MARGIN * broadening.width,
  ];
  return {
    broadening,
    energiesFor: async (spectrum) =>
      listed ?? spreadEnergies(interval ?? widened(await spectrum()), broadening, points),
    groups: checkGroups(options.orbitals ?? [], size),
    wantsMap: options.map === true,
    method: checkChoice(options.method ?? 'auto', 'method, with a broadening,', ['auto', 'exact', ...DENSITY_METHODS]),
    tolerance: checkTolerance(options.tolerance),
    samples: checkInteger(options.samples ?? 32, 'samples', 2, 100_000),
    seed: 1,
    affordableSeconds: AFFORDABLE_SECONDS,
    cluster: checkCluster(options),
  };
}

type Computation = (
  context: Context,
  working: () => Promise<OperatorPencil>,
) => Promise<Omit<DosResult, 'work' | 'exact'>>;

function curveFor(options: DosOptions, size: number): Computation {
  const request = checkCurveOptions(options, size);
  return async (context, working) => {
    const energies = await request.energiesFor(async () => spectrumRange(context, await working()));
    if (request.wantsMap) requireRoomForMap(context, energies.length, size);
    if (request.cluster) requireMatrices(await working(), 'A cluster');
    const { map, ...curves } = await broadenedDensity(context, await working(), { ...request, energies });
    using rows = map;
    return { ...curves, energies, map: rows && fromColumns(rows), binWidth: undefined };
  };
}

export function checkHistogramOptions(options: DosOptions): {
  interval?: [number, number];
  bins: number;
  method: HistogramMethod | 'auto';
} {
  const needless = CURVE_KEYS.find((key) => options[key] !== undefined && options[key] !== false);
  if (needless)
    throw new TypeError(`${needless} needs a broadening (--broadening W). Without one, the result is a histogram.`);
  const interval = options.interval === undefined ? undefined : checkWindow(options.interval);
  const bins = checkInteger(options.bins ?? 50, 'bins', 1, 10_000);
  const asked = options.method === 'exact' ? 'inertia' : options.method;
  const method = checkChoice(asked ?? 'auto', 'method, without a broadening,', ['auto', ...HISTOGRAM_METHODS]);
  checkTolerance(options.tolerance);
  return { interval, bins, method };
}

function histogramFor(options: DosOptions): Computation {
  const { interval, bins, method } = checkHistogramOptions(options);
  if (checkCluster(options)) warn('IGNORED_OPTION', 'The cluster is not used for a histogram.');
  return async (context, working) => {
    const pencil = requireMatrices(await working(), 'Counting');
    const [low, high] = interval ?? (await spectrumRange(context, pencil));
    const histogram = await stateHistogram(context, pencil, intervalQuery([low, high]), bins, method);
    return { ...histogram, errors: undefined, projected: [], map: undefined, binWidth: (high - low) / bins };
  };
}

/** The density of states: a histogram or, with a broadening, smooth curves for the total and for groups of orbitals. */
export async function densityOfStates(pencil: Pencil, options: DosOptions = {}): Promise<DosResult> {
  checkCallOptions(options, 'densityOfStates', DOS_KEYS);
  using source = acquirePencil(pencil);
  const compute = options.broadening === undefined ? histogramFor(options) : curveFor(options, source.size);
  return await Context.with(options, async (context) => {
    const found = await compute(context, () => source.working(context));
    return { ...found, exact: found.method !== 'stochastic', work: context.work };
  });
}
