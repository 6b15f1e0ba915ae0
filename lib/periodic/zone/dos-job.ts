// The part that a few k-points have in a density of states, as a task.
import { intervalQuery } from '../../eigen/core/query';
import { broadenedDensity } from '../../green/density/broadened';
import { checkEnergies, checkWindow, type DensityRequest } from '../../green/density/request';
import { checkCurveOptions, checkHistogramOptions, DOS_KEYS, type DosOptions } from '../../green/density-of-states';
import { stateHistogram } from '../../green/state-histogram';
import { checkFinite, checkKeys, checkTolerance } from '../../matrix/arguments';
import { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { add, addProduct, zeros } from '../../native/kernels/dense';
import { Sparse } from '../../native/kernels/sparse';
import { broadenStates } from '../../native/kernels/zone';
import { Scope } from '../../native/ownership';
import type { MatrixPencil } from '../../pencil/matrix-pencil';
import { type TaskResult, taskResult } from '../../pencil/remote';
import { END_TOLERANCE } from '../../pencil/spectrum/inertia-count';
import { levelsOf } from '../bands/job';
import type { Levels } from '../bands/levels';
import { SMALL_CELL } from '../bands/plan';
import type { Crystal } from '../crystal';
import { atK, type KJob, type KTask } from '../k/tasks';
import { workingPencilAt } from './probes';
import { smallStates } from './small-states';
import { checkNumbers } from './zone';

export interface DosTask {
  /** As for one pencil, with plain arrays, and with an interval or energies. */
  readonly options: DosOptions;
  /** As in `DensityRequest`, for one point. */
  readonly affordableSeconds: number;
  /** Of a state, at each point. */
  readonly weights: readonly number[];
}

/** A result has a row for each energy. These are its first columns; those of the groups and of the map follow. */
export const [TOTAL, VARIANCE, FIRST_GROUP] = [0, 1, 2];
/** Its second block counts the points that took each of these, but for those diagonalised together. */
export const DOS_METHODS = ['dense', 'inversion', 'inertia', 'stochastic'] as const;

/** Whether many k are diagonalised in one call. */
export function isByStates({ size }: Crystal, { method = 'auto', broadening }: DosOptions): boolean {
  return (
    method === 'dense' ||
    (size <= SMALL_CELL && (method === 'auto' || (method === 'exact' && broadening !== undefined)))
  );
}

const columnOf = (data: Float64Array): Block => Block.fromRows({ rows: data.length, cols: 1, isComplex: false }, data);

function allLevels(context: Context, crystal: Crystal, task: KTask<DosTask>): Promise<Levels[]> {
  const tolerance = checkTolerance(task.request.options.tolerance);
  return levelsOf(context, crystal, { ...task, request: { selection: {}, method: 'dense', tolerance } });
}

/** Column g has ones at the orbitals of group g. */
function membership(groups: readonly Int32Array[], size: number): Block {
  const ones = new Float64Array(size * groups.length);
  for (const [g, group] of groups.entries()) for (const orbital of group) ones[orbital * groups.length + g] = 1;
  return Block.fromRows({ rows: size, cols: groups.length, isComplex: false }, ones);
}

/** Returns whether each point was done. */
async function addStates(
  context: Context,
  crystal: Crystal,
  task: KTask<DosTask>,
  request: DensityRequest,
  table: Block,
): Promise<boolean[]> {
  const [{ size }, { energies, broadening, groups, tolerance }] = [crystal, request];
  using scope = new Scope();
  const states =
    table.cols > FIRST_GROUP
      ? await smallStates(context, crystal, { ...task, request: { tolerance } }, scope)
      : undefined;
  const levels = states?.levels ?? (await allLevels(context, crystal, task));
  const [values, weights] = [new Float64Array(size * levels.length), new Float64Array(size * levels.length)];
  for (const [p, own] of levels.entries()) {
    values.set(own?.values ?? [], p * size);
    weights.fill(own ? task.request.weights[p] : 0, p * size, (p + 1) * size);
  }
  using shares = await zeros(context, values.length, table.cols, false);
  shares.columnRange(TOTAL, TOTAL + 1).write(weights);
  if (states) {
    using diagonal = Sparse.diagonal(weights);
    using weighted = await diagonal.times(context, states.populations);
    const firstOrbital = FIRST_GROUP + groups.length;
    if (request.wantsMap) await add(context, shares.columnRange(firstOrbital, table.cols), weighted);
    if (groups.length > 0)
      await addProduct(
        context,
        shares.columnRange(FIRST_GROUP, firstOrbital),
        weighted,
        scope.hold(membership(groups, size)),
      );
  }
  using curves = await broadenStates(context, values, shares, energies, broadening);
  await add(context, table, curves);
  return levels.map((own) => own !== undefined);
}

/** Calls `body` with the pencil at each k that is not done. */
async function forPencils(
  context: Context,
  crystal: Crystal,
  { points, spin }: KTask<DosTask>,
  done: readonly boolean[],
  body: (pencil: MatrixPencil, p: number) => Promise<void>,
): Promise<void> {
  for (const [p, k] of points.entries()) {
    if (done[p]) continue;
    using scope = new Scope();
    await atK(crystal, k, spin, async () => body(await workingPencilAt(context, crystal, { k, spin }, scope), p));
  }
}

async function addCurve(
  context: Context,
  table: Block,
  column: number,
  curve: Float64Array,
  weight: number,
): Promise<void> {
  using block = columnOf(curve);
  await add(context, table.columnRange(column, column + 1), block, weight);
}

async function curvesOf(
  context: Context,
  crystal: Crystal,
  task: KTask<DosTask>,
  methods: string[],
  scope: Scope,
): Promise<Block> {
  const { options, affordableSeconds, weights } = task.request;
  const checked = checkCurveOptions(options, crystal.size);
  const request = { ...checked, affordableSeconds, energies: checkEnergies(options.energies) };
  const firstOrbital = FIRST_GROUP + request.groups.length;
  const table = scope.hold(
    await zeros(context, request.energies.length, firstOrbital + (request.wantsMap ? crystal.size : 0), false),
  );
  const done = isByStates(crystal, options) ? await addStates(context, crystal, task, request, table) : [];
  await forPencils(context, crystal, task, done, async (pencil, p) => {
    // With random vectors of its own, each point's error is independent of the others'.
    const seed = 1 + 2 * (task.first + p) + task.spin;
    const { density, errors, projected, map, method } = await broadenedDensity(context, pencil, { ...request, seed });
    using ofOrbitals = map;
    methods.push(method);
    await addCurve(context, table, TOTAL, density, weights[p]);
    await addCurve(
      context,
      table,
      VARIANCE,
      errors.map((error) => error ** 2),
      weights[p] ** 2,
    );
    for (const [g, curve] of projected.entries()) await addCurve(context, table, FIRST_GROUP + g, curve, weights[p]);
    if (ofOrbitals) await add(context, table.columnRange(firstOrbital, table.cols), ofOrbitals, weights[p]);
  });
  return table;
}

/** Each bin holds its lower end, and the last its upper end too. A value within its error of an end is on it. */
function binned(
  levels: readonly Levels[],
  weights: readonly number[],
  [low, high]: readonly number[],
  bins: number,
): Float64Array {
  const [density, perUnit] = [new Float64Array(bins), bins / (high - low)];
  const slack = END_TOLERANCE * Math.max(Math.abs(low), Math.abs(high));
  for (const [p, { values, errors }] of levels.entries()) {
    for (let j = 0; j < values.length; j++) {
      const bin = Math.floor((values[j] + errors[j] + slack - low) * perUnit);
      if (bin >= 0 && values[j] - errors[j] - slack <= high) density[Math.min(bin, bins - 1)] += weights[p] * perUnit;
    }
  }
  return density;
}

async function histogramOf(
  context: Context,
  crystal: Crystal,
  task: KTask<DosTask>,
  methods: string[],
  scope: Scope,
): Promise<Block> {
  const { options, weights } = task.request;
  const [{ bins, method }, interval] = [checkHistogramOptions(options), checkWindow(options.interval)];
  const table = scope.hold(await zeros(context, bins, FIRST_GROUP, false));
  if (isByStates(crystal, options)) {
    await addCurve(context, table, TOTAL, binned(await allLevels(context, crystal, task), weights, interval, bins), 1);
    return table;
  }
  await forPencils(context, crystal, task, [], async (pencil, p) => {
    const found = await stateHistogram(context, pencil, intervalQuery(interval), bins, method);
    methods.push(found.method);
    await addCurve(context, table, TOTAL, found.density, weights[p]);
  });
  return table;
}

async function dosTask(context: Context, crystal: Crystal, task: KTask<DosTask>): Promise<TaskResult> {
  using scope = new Scope();
  const methods: string[] = [];
  const table = await (task.request.options.broadening === undefined ? histogramOf : curvesOf)(
    context,
    crystal,
    task,
    methods,
    scope,
  );
  const tallies = Float64Array.from(DOS_METHODS, (name) => methods.filter((method) => method === name).length);
  scope.move();
  return taskResult([table, columnOf(tallies)]);
}

export const DOS_JOB: KJob<DosTask> = {
  name: 'dos',
  /** The options are checked as they are used. */
  check(value) {
    checkKeys(value, 'a request for a density of states', ['options', 'affordableSeconds', 'weights']);
    const { options, affordableSeconds, weights } = value as DosTask;
    checkKeys(options, 'the options of a task', DOS_KEYS);
    return {
      options,
      affordableSeconds: checkFinite(affordableSeconds, 'affordableSeconds'),
      weights: checkNumbers(weights, 'weights'),
    };
  },
  run: dosTask,
};
