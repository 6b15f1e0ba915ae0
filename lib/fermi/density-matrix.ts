import { FINEST_APPROXIMATION } from '../approx/fermi-poles';
import {
  checkCallOptions,
  checkChoice,
  checkFinite,
  checkInteger,
  checkTolerance,
  rangeError,
} from '../matrix/arguments';
import { SparseMatrix } from '../matrix/sparse';
import { type CallOptions, Context, type Work } from '../native/context';
import { ResolventError } from '../native/errors';
import type { MatrixPencil } from '../pencil/matrix-pencil';
import { acquirePencil, type Pencil } from '../pencil/pencil';
import { type ClusterOption, checkCluster, type TaskRunner } from '../pencil/remote';
import { sketchSpectrum } from '../pencil/spectrum';
import { beyondSpectrum, type Filling, levelAt, levelFor } from './fermi-level';
import { GreenSums } from './green-sum';
import { type Level, Occupation } from './occupation';

export interface DensityOptions extends CallOptions, ClusterOption {
  /** kT, in the units of H. At 0 there must be a gap. */
  readonly temperature: number;
  /** Give this or `mu`. */
  readonly electrons?: number;
  readonly mu?: number;
  /** Electrons in a full state. Default: 2. */
  readonly spin?: number;
  /** On the occupation of each state. Default: 1e-10. */
  readonly tolerance?: number;
  readonly method?: 'auto' | 'poles';
}

export interface DensityResult {
  /** P = spin · Σ f(λ)xx*, on the pattern of H and S. */
  readonly density: SparseMatrix;
  /** spin · Σ λf(λ)xx*, likewise. Each weight is within about the tolerance times the largest |λ|. */
  readonly energyDensity: SparseMatrix;
  /** In a gap that is wide for the temperature, its middle. */
  readonly mu: number;
  /** tr(PS), as measured. */
  readonly electrons: number;
  /** tr(PH). */
  readonly bandEnergy: number;
  /** HOMO and LUMO, roughly, if the sign function was used. */
  readonly gap: readonly [number, number] | undefined;
  readonly method: 'poles';
  /** In the last pass: one factorization each. */
  readonly poles: number;
  readonly work: Readonly<Work>;
  readonly seconds: Readonly<Record<string, number>>;
}

interface Request extends Filling {
  /** Below the spectrum. */
  readonly bottom: number;
  readonly cluster: TaskRunner | undefined;
}

interface Pass extends Disposable {
  readonly sums: GreenSums;
  readonly mu: number;
  readonly states: number;
  readonly poles: number;
}

const MOST_PASSES = 30;
const FIRST_ACCURACY = 1e-5;
/** The most kT that one step of the search for μ may move. */
const LONGEST_STEP = 3;

async function pass(
  context: Context,
  pencil: MatrixPencil,
  occupation: Occupation,
  mu: number,
  request: Request,
  withSlope = false,
): Promise<Pass> {
  const { high } = await sketchSpectrum(context, pencil);
  const functions = [
    ...(await occupation.functions(context, [request.bottom, high])),
    ...(withSlope ? [await occupation.slope(context)] : []),
  ];
  const sums = await context.timed('poles', () =>
    GreenSums.of(context, pencil, functions, request.tolerance, request.cluster),
  );
  return {
    sums,
    mu,
    states: await sums.trace(0),
    poles: functions[0].poles.length,
    [Symbol.dispose]: () => sums[Symbol.dispose](),
  };
}

/** Newton's method on the count, kept within a bracket. The early passes are less accurate, and take fewer poles. */
async function searchByPasses(
  context: Context,
  pencil: MatrixPencil,
  guess: number,
  states: number,
  request: Request,
): Promise<Pass> {
  const { temperature, tolerance, bottom } = request;
  let [mu, low, high, accuracy] = [guess, -Infinity, Infinity, Math.max(tolerance, FIRST_ACCURACY)];
  let made: { occupation: Occupation; accuracy: number; mu: number } | undefined;
  let last: { mu: number; excess: number } | undefined;
  for (let count = 1; ; count++) {
    if (made?.accuracy !== accuracy || mu > made.mu + LONGEST_STEP * temperature) {
      const level = { kind: 'thermal', mu, temperature } as const;
      made = {
        occupation: await Occupation.of(context, level, bottom - LONGEST_STEP * temperature, accuracy),
        accuracy,
        mu,
      };
      [low, high, last] = [-Infinity, Infinity, undefined];
    }
    const result = await pass(
      context,
      pencil,
      made.occupation.movedTo(mu),
      mu,
      { ...request, tolerance: accuracy },
      true,
    );
    const excess = result.states - states;
    if ((accuracy === tolerance && Math.abs(excess) <= tolerance * Math.max(states, 1)) || count === MOST_PASSES)
      return result;
    using done = result;
    if (excess < 0) low = mu;
    else high = mu;
    const slope = last && last.mu !== mu ? (excess - last.excess) / (mu - last.mu) : await done.sums.trace(2);
    const step =
      -Math.sign(excess) * Math.min(LONGEST_STEP * temperature, slope > 0 ? Math.abs(excess) / slope : Infinity);
    last = { mu, excess };
    mu = mu + step > low && mu + step < high ? mu + step : (low + high) / 2 || mu;
    if (Math.abs(step) < 0.1 * temperature || Math.abs(excess) < accuracy * pencil.size) accuracy = tolerance;
  }
}

async function passAt(context: Context, pencil: MatrixPencil, level: Level, request: Request): Promise<Pass> {
  const isEmpty = level.kind === 'gap' && level.occupied === 0;
  const occupation = await Occupation.of(context, level, isEmpty ? level.gap[0] : request.bottom, request.tolerance);
  return await pass(context, pencil, occupation, level.mu, request);
}

function checkFilling({ temperature, electrons, mu, spin = 2 }: DensityOptions, size: number): void {
  if (checkFinite(temperature, 'temperature') < 0) throw rangeError('kT ≥ 0', 'temperature', temperature);
  checkInteger(spin, 'spin', 1, 2);
  if ((electrons === undefined) === (mu === undefined))
    throw new TypeError('Expected one of electrons and mu in the options of densityMatrix.');
  if (mu !== undefined) checkFinite(mu, 'mu');
  if (electrons !== undefined && (checkFinite(electrons, 'electrons') < 0 || electrons > spin * size)) {
    throw rangeError(`a number from 0 to ${spin * size}`, 'electrons', electrons);
  }
}

/** The density matrix at a given μ, or for a given number of electrons, by selected inversion at a few poles. */
export async function densityMatrix(pencil: Pencil, options: DensityOptions): Promise<DensityResult> {
  checkCallOptions(options, 'densityMatrix', [
    'temperature',
    'electrons',
    'mu',
    'spin',
    'tolerance',
    'method',
    'cluster',
  ]);
  using source = acquirePencil(pencil);
  checkFilling(options, source.size);
  const { temperature, electrons, mu, spin = 2 } = options;
  const tolerance = checkTolerance(options.tolerance);
  if (tolerance < FINEST_APPROXIMATION)
    throw rangeError(`${FINEST_APPROXIMATION} or more`, 'the tolerance of densityMatrix', tolerance);
  checkChoice(options.method ?? 'auto', 'method', ['auto', 'poles']);
  const cluster = checkCluster(options);

  return await Context.with(options, async (context) => {
    const matrices = await source.matrices(context, 'Selected inversion');
    await context.timed('analysis', () =>
      context.both(
        () => matrices.symbolic(context),
        () => matrices.pattern(context),
      ),
    );
    const [filling, wanted] = [{ temperature, tolerance }, (electrons ?? 0) / spin];
    const findBottom = async (): Promise<number> => {
      using cut = await beyondSpectrum(context, matrices, -1);
      return cut.shift;
    };
    const findLevel = async (): Promise<{ level: Level; isExact: boolean }> =>
      mu === undefined
        ? await levelFor(context, matrices, wanted, filling)
        : { level: await levelAt(context, matrices, mu, filling), isExact: true };
    const began = performance.now();
    const [bottom, { level, isExact }] = await context.both(findBottom, findLevel);
    for (const phase of Object.keys(context.seconds)) if (phase !== 'analysis') delete context.seconds[phase];
    context.seconds.mu = (performance.now() - began) / 1000;

    const request = { ...filling, bottom, cluster };
    using last = isExact
      ? await passAt(context, matrices, level, request)
      : await searchByPasses(context, matrices, level.mu, wanted, request);
    const [density, energyDensity] = await context.timed('assembly', () =>
      context.map([0, 1], async (j) => new SparseMatrix(await last.sums.matrix(j, spin))),
    );
    const partial: DensityResult = {
      density,
      energyDensity,
      mu: last.mu,
      electrons: spin * last.states,
      bandEnergy: spin * (await last.sums.trace(0, 'H')),
      gap: level.kind === 'gap' ? level.gap : undefined,
      method: 'poles',
      poles: last.poles,
      work: context.work,
      seconds: context.seconds,
    };
    const expected = level.kind === 'gap' ? level.occupied : mu === undefined ? wanted : last.states;
    if (Math.abs(last.states - expected) <= (2 * tolerance + 1e-12) * matrices.size) return partial;
    throw new ResolventError(
      'NOT_CONVERGED',
      `The density matrix holds ${partial.electrons} electrons, not ${spin * expected}: rounding limits the accuracy. Raise the tolerance or the temperature.`,
      { partial },
    );
  });
}
