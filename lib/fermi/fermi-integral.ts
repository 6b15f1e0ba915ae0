import {
  checkCallOptions,
  checkChoice,
  checkComplex,
  checkFinite,
  checkKeys,
  checkTolerance,
  rangeError,
  typeError,
} from '../matrix/arguments';
import { asDoubles, checkAllFinite, checkLength, isNumberArray, type NumberArray } from '../matrix/arrays';
import { type DenseInput, withVectors } from '../matrix/dense';
import type { Complex } from '../native/addon';
import { type CallOptions, Context, type Work } from '../native/context';
import { ResolventError, warn } from '../native/errors';
import { copyOf } from '../native/kernels/dense';
import { acquirePencil, type Pencil } from '../pencil/pencil';
import { CONTOURS, type Contour, type IntegralSettings, type Integrals, integrate, isWithin } from './integral/contour';
import type { Attempt } from './integral/errors';
import { directSum, listedGreen, type PoleList } from './integral/green';
import { pencilIntegrals } from './integral/pencil-integral';

/** G(z) = Σ cⱼ / (z − λⱼ): as a function, by its poles, or as b*(zS − H)⁻¹b. */
export type FermiSource =
  | ((z: Complex) => Complex | Promise<Complex>)
  | { readonly poles: NumberArray; readonly weights?: NumberArray }
  | { readonly pencil: Pencil; readonly vector: DenseInput };

export interface FermiOptions extends CallOptions {
  readonly mu: number | NumberArray;
  /** kT > 0, in the units of the poles. */
  readonly temperature: number;
  /** Relative to each integral, but no finer than rounding in Σ cⱼ. Default: 1e-10. */
  readonly tolerance?: number;
  /** Default: 'auto', the fastest for the source. */
  readonly method?: Contour | 'auto';
  /** For a function: a point below every pole. It saves Methods 1 and 2 the search for one. */
  readonly lowerBound?: number;
}

export interface FermiResult {
  /** Σ cⱼ / (1 + exp((λⱼ − μ) / kT)) for each μ; with several vectors, for one after another. */
  readonly values: Float64Array;
  /** Estimates, on the safe side. */
  readonly errors: Float64Array;
  /** Of G. */
  readonly samples: number;
  readonly method: Contour | 'sum' | 'krylov';
  readonly work: Readonly<Work>;
  readonly seconds: Readonly<Record<string, number>>;
}

type Computed = Integrals & Pick<FermiResult, 'method'> & Partial<Pick<Attempt, 'limit' | 'widestFloor'>>;

const CAUSES = {
  samples:
    'G may be too rough, or the temperature too low for the range of energies. Raise the tolerance or the temperature.',
  steps:
    "The temperature is too low for a Krylov space to resolve the states near μ. Use method 'auto' with H and S as matrices that can be factored, or raise the temperature.",
  spread:
    "Some eigenvalues lie so far beyond μ, or S is so nearly singular, that rounding hides the states near μ. Use method 'auto' with H and S as matrices that can be factored, or raise the tolerance.",
  problem:
    'A state lies so close to μ, beside the size of H, that rounding changes its occupation. Move μ, or raise the temperature or the tolerance.',
};

function checkSettings({ mu, temperature, tolerance }: FermiOptions): IntegralSettings {
  const mus = isNumberArray(mu)
    ? Array.from(asDoubles(mu, 'mu'), (value, k) => checkFinite(value, `mu[${k}]`))
    : [checkFinite(mu, 'mu')];
  if (mus.length === 0) throw rangeError('at least one value', 'mu', mu);
  if (checkFinite(temperature, 'temperature') <= 0) throw rangeError('kT > 0', 'temperature', temperature);
  return { mus, temperature, tolerance: checkTolerance(tolerance) };
}

function checkList(source: { readonly poles: NumberArray; readonly weights?: NumberArray }): PoleList {
  checkKeys(source, 'the source of fermiIntegral', ['poles', 'weights']);
  const poles = asDoubles(source.poles, 'poles').slice();
  const weights = source.weights === undefined ? poles.map(() => 1) : asDoubles(source.weights, 'weights').slice();
  checkLength(weights, poles.length, 'weights', 'one for each pole');
  checkAllFinite(poles, (k) => `poles[${k}]`);
  checkAllFinite(weights, (k) => `weights[${k}]`);
  return { poles, weights };
}

async function fromList(
  context: Context,
  list: PoleList,
  method: Contour | 'auto',
  settings: IntegralSettings,
): Promise<Computed> {
  if (method !== 'auto') return { ...(await integrate(context, listedGreen(list), method, settings)), method };
  const values = new Float64Array(settings.mus.length);
  for (const [k, mu] of settings.mus.entries()) {
    values[k] = directSum(list, mu, settings.temperature);
    await context.yieldTurn();
  }
  return {
    values,
    errors: values.map((value) => Number.EPSILON * Math.abs(value)),
    samples: 0,
    floor: Infinity,
    method: 'sum',
  };
}

function finish(context: Context, computed: Computed, tolerance: number): FermiResult {
  const { values, errors, samples, method } = computed;
  const partial = { values, errors, samples, method, work: context.work, seconds: context.seconds };
  if (isWithin(computed, tolerance)) return partial;
  if (isWithin({ ...computed, floor: computed.widestFloor ?? 0 }, tolerance)) {
    const message =
      'Nearly all the weight of a vector lies far above μ, and its rounding limits the integrals: see errors.';
    warn('LIMITED_ACCURACY', message);
    return partial;
  }
  const worst = errors.reduce((most, error, k) => Math.max(most, error / Math.abs(values[k])), 0);
  throw new ResolventError(
    'NOT_CONVERGED',
    `The relative error stays at ${worst.toExponential(1)}, above the tolerance ${tolerance}. ${CAUSES[computed.limit ?? 'samples']}`,
    { partial },
  );
}

/** Σ cⱼW(λⱼ), for the Fermi function W at one or many μ. For a pencil it is b*f(S⁻¹H)S⁻¹b. */
export async function fermiIntegral(source: FermiSource, options: FermiOptions): Promise<FermiResult> {
  checkCallOptions(options, 'fermiIntegral', ['mu', 'temperature', 'tolerance', 'method', 'lowerBound']);
  const settings = checkSettings(options);
  const method = checkChoice(options.method ?? 'auto', 'method', ['auto', ...CONTOURS]);
  const contour = method === 'auto' ? 'open-contour' : method;
  const lowerBound = options.lowerBound === undefined ? undefined : checkFinite(options.lowerBound, 'lowerBound');
  if (lowerBound !== undefined && typeof source !== 'function')
    warn('IGNORED_OPTION', 'lowerBound is not used: a list of poles or a pencil shows where its spectrum begins.');
  const run = async (context: Context, compute: () => Promise<Computed>): Promise<FermiResult> =>
    finish(context, await context.timed('integral', compute), settings.tolerance);
  if (typeof source === 'function') {
    const green = { lowerBound, at: async (z: Complex) => checkComplex(await source(z), 'the result of G') };
    return await Context.with(options, (context) =>
      run(context, async () => ({ ...(await integrate(context, green, contour, settings)), method: contour })),
    );
  }
  if (typeof source !== 'object' || source === null)
    throw typeError('a function, { poles, weights } or { pencil, vector }', 'the source', source);
  if (!('pencil' in source)) {
    const list = checkList(source);
    return await Context.with(options, (context) => run(context, () => fromList(context, list, method, settings)));
  }
  checkKeys(source, 'the source of fermiIntegral', ['pencil', 'vector']);
  using given = acquirePencil(source.pencil);
  return await withVectors({ value: source.vector, name: 'vector', rows: given.size }, options, (context, vector) =>
    run(context, async () => {
      if (vector.cols === 0) throw rangeError('at least one column', 'vector', 0);
      const pencil = await given.working(context);
      using working = await pencil.frame.rhsFromCaller(context, vector);
      using b = await copyOf(context, working, pencil.isComplex || vector.isComplex);
      return await pencilIntegrals(context, pencil, b, method, settings);
    }),
  );
}
