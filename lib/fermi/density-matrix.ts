import { FINEST_APPROXIMATION } from '../approx/poles/fermi-poles';
import type { EigenMethod } from '../eigen/auto/choice';
import {
  checkCallOptions,
  checkChoice,
  checkFinite,
  checkInteger,
  checkTolerance,
  rangeError,
} from '../matrix/arguments';
import { symmetrized } from '../matrix/hermitian';
import { SparseMatrix } from '../matrix/sparse';
import { Block } from '../native/block';
import { type CallOptions, Context, type Work } from '../native/context';
import { ResolventError, warn } from '../native/errors';
import { fillRandom } from '../native/kernels/dense';
import { sampleProduct } from '../native/kernels/density';
import { Sparse } from '../native/kernels/sparse';
import { Scope } from '../native/ownership';
import { ProjectedFrame, ScaledFrame } from '../pencil/basis/frame';
import { checkThreshold, type ThresholdOption } from '../pencil/basis/projected-pencil';
import { MatrixPencil } from '../pencil/matrix-pencil';
import { acquirePencil, type Pencil, type PencilSource, requireMatrices } from '../pencil/pencil';
import { type ClusterOption, checkCluster } from '../pencil/remote';
import { finiteStates } from './density/fermi-level';
import {
  type CheckedDensity,
  DENSITY_METHODS,
  type DensityMethod,
  type DensityRequest,
  findDensity,
  HARMLESS_MAGNIFICATION,
  overlapCondition,
} from './density/methods';

export interface DensityOptions extends CallOptions, ClusterOption, ThresholdOption {
  /** kT, in the units of H. At 0 there must be a gap. */
  readonly temperature: number;
  /** Give this or `mu`. */
  readonly electrons?: number;
  readonly mu?: number;
  /** Electrons in a full state. Default: 2. */
  readonly spin?: number;
  /** On the occupation of each state. Default: 1e-10. */
  readonly tolerance?: number;
  /** Default: 'auto', the fastest that is sound. */
  readonly method?: DensityMethod | 'auto';
}

export interface DensityResult {
  /** P = spin · Σ f(λ)xx*, on the pattern of H and S. */
  readonly density: SparseMatrix;
  /** spin · Σ λf(λ)xx*, likewise. Each weight is within about the tolerance times the largest occupied |λ|. */
  readonly energyDensity: SparseMatrix;
  /** In a gap that is wide for the temperature, its middle. */
  readonly mu: number;
  /** tr(PS), as measured. */
  readonly electrons: number;
  /** tr(PH). */
  readonly bandEnergy: number;
  /** HOMO and LUMO, roughly, if μ lies in a gap that is wide for the temperature. */
  readonly gap: readonly [number, number] | undefined;
  /** The one that ran: 'poles', or the eigensolver that found every occupied state. */
  readonly method: 'poles' | EigenMethod;
  /** In the last pass: one factorization each. */
  readonly poles: number;
  /** Those whose vectors went into the matrices. */
  readonly eigenpairs: number;
  /** The directions that `overlapThreshold` removed. */
  readonly dropped: number;
  readonly work: Readonly<Work>;
  readonly seconds: Readonly<Record<string, number>>;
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

/** An error in an occupation, or in an entry of P beside 1, that earns a warning. */
export const NOTICEABLE = 1e-6;

/** Z·P̃·Z* needs every entry of P̃, so a projected pencil is given all of them, as zeros if need be. */
async function withFullPattern(context: Context, pencil: MatrixPencil): Promise<MatrixPencil> {
  const { size, h, frame, origin } = pencil;
  if (!(frame instanceof ProjectedFrame) || h.facts.entries === size * size) return pencil.retain();
  using entries = Block.create(size, size, false);
  await fillRandom(context, entries, 1);
  using full = await Sparse.compress(context, entries);
  using padded = await Sparse.sum(context, [
    { weight: 1, matrix: h },
    { weight: 0, matrix: full },
  ]);
  return await MatrixPencil.of(context, padded, undefined, { origin, weights: pencil.weights });
}

/** Z·P̃·Z*, on the caller's pattern. */
async function inCallersBasis(
  context: Context,
  { frame }: MatrixPencil,
  given: MatrixPencil,
  matrix: Sparse,
): Promise<Sparse> {
  if (frame instanceof ScaledFrame) return await matrix.scaled(context, frame.scales);
  if (!(frame instanceof ProjectedFrame)) return matrix.retain();
  using dense = await matrix.toBlock(context);
  using left = await frame.toCaller(context, dense);
  using sampled = await sampleProduct(context, await given.pattern(context), left, frame.basis);
  return await symmetrized(context, sampled, true);
}

async function warnOfDoubts(
  context: Context,
  pencil: MatrixPencil,
  density: CheckedDensity,
  request: DensityRequest,
  report: typeof warn,
): Promise<void> {
  const { magnification, doubt, mu, method } = density;
  const noticeable = Math.max(NOTICEABLE, request.tolerance);
  if (doubt > noticeable) {
    report(
      'UNRESOLVED_LEVEL',
      `kT is so small that rounding in the eigenvalues next to μ = ${mu} may change their occupations by ${doubt.toExponential(0)}. ` +
        'Values within rounding of each other, or of μ, are taken as equal.',
    );
  }
  const byPoles = magnification * (request.tolerance + Number.EPSILON * magnification);
  if (magnification > HARMLESS_MAGNIFICATION && byPoles > noticeable) {
    report(
      'NEARLY_SINGULAR',
      `S is nearly singular, so the poles may leave errors of ${byPoles.toExponential(0)} in the entries of P, along ` +
        "directions that S and H hardly see. Method 'dense' or an overlapThreshold avoids them.",
    );
  }
  const byRounding = method === 'poles' ? 0 : Number.EPSILON * (await overlapCondition(context, pencil));
  if (byRounding > noticeable) {
    report(
      'NEARLY_SINGULAR',
      `S is so nearly singular that rounding in it may change the entries of P by ${byRounding.toExponential(0)}, along ` +
        'directions that S and H hardly see. An overlapThreshold removes them.',
    );
  }
}

function refusal(
  { fault, method, magnification }: CheckedDensity,
  request: DensityRequest,
  partial: DensityResult,
): ResolventError {
  const other = request.method === 'auto' ? '' : ", or use method 'auto'";
  const remedy = `Give an overlapThreshold${request.method === 'auto' ? '' : ", or use method 'dense'"}.`;
  const cause =
    magnification > HARMLESS_MAGNIFICATION
      ? `S is too nearly singular for poles: it magnifies their errors ${magnification.toExponential(0)} times. ${remedy}`
      : `Rounding limits the accuracy. Raise the tolerance or the temperature${other}.`;
  return new ResolventError('NOT_CONVERGED', `The density matrix of method '${method}' ${fault}. ${cause}`, {
    partial,
  });
}

/** For a request that has been checked. `report` takes the warnings. */
export async function densityOf(
  context: Context,
  source: PencilSource,
  request: DensityRequest,
  overlapThreshold: number | undefined,
  report = warn,
): Promise<DensityResult> {
  const { spin, target } = request;
  const electrons = 'states' in target ? spin * target.states : 0;
  const given = await source.matrices(context, 'A density matrix');
  using scope = new Scope();
  const working = await context.timed('analysis', async () => {
    const prepared = requireMatrices(await source.working(context, overlapThreshold), 'A density matrix');
    const matrices = scope.hold(await withFullPattern(context, prepared));
    await context.both(
      () => matrices.symbolic(context),
      () => matrices.pattern(context),
    );
    return matrices;
  });
  const room = spin * finiteStates(working);
  if (electrons > room)
    throw rangeError(`a number from 0 to ${room}, which the finite eigenvalues hold,`, 'electrons', electrons);

  const found = await findDensity(context, working, request, scope);
  const [density, energyDensity] = await context.timed('assembly', () =>
    context.map(
      found.matrices,
      async (matrix) => new SparseMatrix(await inCallersBasis(context, working, given, matrix)),
    ),
  );
  const result: DensityResult = {
    density,
    energyDensity,
    mu: found.mu,
    electrons: found.electrons,
    bandEnergy: found.bandEnergy,
    gap: found.gap,
    method: found.method,
    poles: found.poles,
    eigenpairs: found.eigenpairs,
    dropped: working.frame.dropped,
    work: context.work,
    seconds: context.seconds,
  };
  if (found.fault !== undefined) throw refusal(found, request, result);
  await warnOfDoubts(context, working, found, request, report);
  return result;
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
    'overlapThreshold',
    'cluster',
  ]);
  using source = acquirePencil(pencil);
  checkFilling(options, source.size);
  const { temperature, electrons = 0, mu, spin = 2 } = options;
  const tolerance = checkTolerance(options.tolerance);
  if (tolerance < FINEST_APPROXIMATION)
    throw rangeError(`${FINEST_APPROXIMATION} or more`, 'the tolerance of densityMatrix', tolerance);
  const method = checkChoice(options.method ?? 'auto', 'method', ['auto', ...DENSITY_METHODS]);
  const overlapThreshold = checkThreshold(options);
  const cluster = checkCluster(options);
  if (cluster && method === 'dense') throw new RangeError("Method 'dense' has no tasks for a cluster. Use 'poles'.");
  const target = mu === undefined ? { states: electrons / spin } : { mu };
  const request = { temperature, tolerance, spin, target, method, cluster };

  return await Context.with(options, (context) => densityOf(context, source, request, overlapThreshold));
}
