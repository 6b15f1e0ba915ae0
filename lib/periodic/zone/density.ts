// The density matrix of a crystal: P(R) is the mean over the grid of P(k)·exp(−2πi k·R), so that P(k) is its Bloch sum.
import { DENSITY_METHODS, type DensityMethod } from '../../fermi/density/methods';
import { NOTICEABLE } from '../../fermi/density-matrix';
import { checkCallOptions, checkChoice, checkFinite } from '../../matrix/arguments';
import { SparseMatrix } from '../../matrix/sparse';
import type { Block } from '../../native/block';
import { Context, type Work } from '../../native/context';
import { ResolventError, warn } from '../../native/errors';
import { blockOfTerms, type Triple } from '../../native/kernels/bloch';
import { add, zeros } from '../../native/kernels/dense';
import { diagonalOfProduct } from '../../native/kernels/density';
import type { Sparse } from '../../native/kernels/sparse';
import { Scope } from '../../native/ownership';
import { SMALL_CELL } from '../bands/plan';
import { kTasks, runKTasks } from '../k/tasks';
import { acquireCrystal, type PeriodicPencil } from '../periodic-pencil';
import { DENSITY_JOB, type DensityTask, overlapTerms, supportOf, TALLIES } from './density-job';
import { checkAccuracy, checkFilling, type FermiLevelOptions, findLevel, LEVEL_KEYS } from './fermi-level';
import type { ZoneLevel } from './filling';
import { taskBytes } from './probes';
import { pointsInATask, smallTaskBytes } from './small-states';
import { type GridFacts, gridFacts, received, weightsOf, type Zone, zoneOf } from './zone';

export interface PeriodicDensityOptions extends Omit<FermiLevelOptions, 'method'> {
  /** In place of the electrons. */
  readonly mu?: number;
  /** Default: 'auto', which is 'dense' for a small cell and as for a pencil otherwise. */
  readonly method?: DensityMethod | 'auto';
}

/** matrix[i, j] = ⟨i in cell 0 | P | j in cell R⟩, at the entries of H(R) and S(R). */
export interface DensityBlock {
  readonly R: Triple;
  readonly matrix: SparseMatrix;
}

export interface PeriodicDensityResult extends GridFacts {
  /** [spin][block]. Only a polarised system has two spins. */
  readonly density: DensityBlock[][];
  /** Likewise, with each state weighted by its energy. */
  readonly energyDensity: DensityBlock[][];
  readonly mu: number;
  /** As in `fermiLevel`, if μ was sought. */
  readonly gap: readonly [number, number] | undefined;
  /** Σ tr(P(R)·S(−R)), as measured. */
  readonly electrons: number;
  /** Of each spin. */
  readonly electronsBySpin: number[];
  /** Σ tr(P(R)·H(−R)). */
  readonly bandEnergy: number;
  readonly temperature: number;
  /** 'poles' if any k took them, and otherwise the eigensolver. */
  readonly method: 'poles' | 'shift-invert' | 'dense';
  readonly work: Readonly<Work>;
}

type Request = Omit<DensityTask, 'weights'>;

/** For each spin, the values of P and of E on the support; and the tallies. `scope` holds the blocks. */
async function sumOverZone(
  context: Context,
  zone: Zone,
  request: Request,
  entries: number,
  scope: Scope,
): Promise<[Block[][], Float64Array]> {
  const { crystal, points, cluster, isPaired } = zone;
  const isDense = request.method === 'dense';
  const tasks = kTasks(crystal.h.length, points, isDense ? pointsInATask(crystal.size) : 1, (first, end) => ({
    ...request,
    weights: weightsOf(zone, first, end),
  }));
  const bytes = 3 * 16 * entries + (isDense ? smallTaskBytes(crystal.size) : await taskBytes(context, zone, 8));
  // With P(−k) the conjugate of P(k), the pair adds twice the real part.
  const total = async (): Promise<Block> => scope.hold(await zeros(context, entries, 1, !isPaired));
  const totals = await context.map(crystal.h, () => context.both(total, total));
  let tallies = new Float64Array(TALLIES.length);
  await runKTasks(context, crystal, DENSITY_JOB, tasks, { cluster, bytes }, async ({ blocks }, { spin }) => {
    for (const [j, sum] of totals[spin].entries()) await add(context, sum, received(blocks[j], entries, 1, true));
    const own = received(blocks[2], 1, TALLIES.length).read();
    tallies = tallies.map((count, j) => count + own[j]);
  });
  return [totals, tallies];
}

/** Those that have entries. */
async function blocksOf(context: Context, { crystal }: Zone, terms: Sparse): Promise<DensityBlock[]> {
  const blocks: DensityBlock[] = [];
  for (let image = 0; image < terms.cols; image++) {
    const [a, b, c] = crystal.offsets.subarray(3 * image);
    using block = blockOfTerms(crystal.pattern, terms, image);
    if (block.facts.entries > 0) blocks.push({ R: [a, b, c], matrix: new SparseMatrix(block.retain()) });
    await context.yieldTurn();
  }
  return blocks;
}

/** Σ tr(P(R)·A(−R)). Terms hold the lower triangle, so each counts twice unless it lies on the diagonal. */
async function traceOfProduct(context: Context, { crystal: { pattern } }: Zone, a: Sparse, p: Sparse): Promise<number> {
  using sums = await diagonalOfProduct(context, a, p);
  using whole = await pattern.spreadTriangle(context, sums.columnRange(0, 1));
  using lower = await pattern.withValues(context, whole);
  const total = (numbers: Float64Array): number => numbers.reduce((sum, x) => sum + x, 0);
  return 2 * total(sums.columnRange(0, 1).read()) - total(await lower.diagonalEntries(context));
}

function warnOfDoubts([, , unresolved, singular]: Float64Array): void {
  if (unresolved > 0) {
    const problem = `kT is so small that rounding in the eigenvalues next to μ may change their occupations at ${unresolved} k-points.`;
    warn('UNRESOLVED_LEVEL', `${problem} Values within rounding of each other, or of μ, are taken as equal.`);
  }
  if (singular > 0) {
    const problem = `S is so nearly singular at ${singular} k-points that the entries of P lose digits`;
    warn('NEARLY_SINGULAR', `${problem}, along directions that S and H hardly see. An overlapThreshold removes them.`);
  }
}

async function densityAt(
  context: Context,
  zone: Zone,
  request: Request,
  gap: ZoneLevel['gap'],
): Promise<PeriodicDensityResult> {
  const { crystal } = zone;
  using support = await supportOf(context, crystal);
  using s = overlapTerms(crystal);
  using scope = new Scope();
  const [totals, tallies] = await sumOverZone(context, zone, request, support.facts.entries, scope);
  const spins = await context.map(totals, async (values, spin) => {
    using p = await support.withValues(context, values[0]);
    using e = await support.withValues(context, values[1]);
    return {
      electrons: await traceOfProduct(context, zone, s, p),
      energy: await traceOfProduct(context, zone, crystal.h[spin], p),
      p: await blocksOf(context, zone, p),
      e: await blocksOf(context, zone, e),
    };
  });
  warnOfDoubts(tallies);
  return {
    density: spins.map(({ p }) => p),
    energyDensity: spins.map(({ e }) => e),
    mu: request.mu,
    gap,
    electrons: spins.reduce((sum, { electrons }) => sum + electrons, 0),
    electronsBySpin: spins.map(({ electrons }) => electrons),
    bandEnergy: spins.reduce((sum, { energy }) => sum + energy, 0),
    temperature: request.temperature,
    ...gridFacts(zone),
    method: tallies[0] > 0 ? 'poles' : tallies[1] > 0 ? 'shift-invert' : 'dense',
    work: context.work,
  };
}

export async function periodicDensity(
  periodic: PeriodicPencil,
  options: PeriodicDensityOptions = {},
): Promise<PeriodicDensityResult> {
  checkCallOptions(options, 'densityMatrix', [...LEVEL_KEYS, 'mu']);
  if (options.mu !== undefined && options.electrons !== undefined)
    throw new TypeError('Expected one of electrons and mu in the options of densityMatrix, not both.');
  using crystal = acquireCrystal(periodic);
  const zone = zoneOf(crystal, options);
  const asked = checkChoice(options.method ?? 'auto', 'method', ['auto', ...DENSITY_METHODS]);
  const method = asked === 'auto' && crystal.size <= SMALL_CELL ? 'dense' : asked;
  const request = { ...checkAccuracy(zone, options), method, overlapThreshold: zone.overlapThreshold };
  if (options.mu !== undefined) {
    const mu = checkFinite(options.mu, 'mu');
    return await Context.with(options, (context) => densityAt(context, zone, { ...request, mu }, undefined));
  }
  const filling = checkFilling(zone, options);
  return await Context.with(options, async (context) => {
    const { mu, gap, isOnLevel } = await findLevel(context, zone, filling, asked === 'dense' ? asked : 'auto');
    if (isOnLevel)
      throw new ResolventError(
        'NO_GAP',
        `${filling.electrons} electrons leave the level at ${mu} partly filled. Give a temperature above 0.`,
      );
    const result = await densityAt(context, zone, { ...request, mu }, gap);
    // Each state may be off by the tolerance, both in the search for μ and in the sum.
    const allowed = Math.max(NOTICEABLE, 4 * request.tolerance * zone.spin * crystal.h.length * crystal.size);
    if (Math.abs(result.electrons - filling.electrons) <= allowed) return result;
    const problem = `The density matrix holds ${result.electrons} electrons, not ${filling.electrons}.`;
    const remedy = 'Rounding in the levels next to μ limits the accuracy. Raise the temperature.';
    throw new ResolventError('NOT_CONVERGED', `${problem} ${remedy}`, { partial: result });
  });
}
