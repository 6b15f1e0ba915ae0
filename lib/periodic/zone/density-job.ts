// The part that a few k-points have in P(R) and E(R), as a task.
import { fillLevels, mergeLevels } from '../../fermi/density/filling';
import { DENSITY_METHODS, type DensityMethod } from '../../fermi/density/methods';
import { densityOf, NOTICEABLE } from '../../fermi/density-matrix';
import { checkChoice, checkFinite, checkKeys, checkTolerance } from '../../matrix/arguments';
import { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { joinBlocks, termsOfBlocks } from '../../native/kernels/bloch';
import { add, zeros } from '../../native/kernels/dense';
import { Sparse } from '../../native/kernels/sparse';
import { blochCoefficients, projectorsAtPoints } from '../../native/kernels/zone';
import { Handle, Scope } from '../../native/ownership';
import { checkThreshold, type ThresholdOption } from '../../pencil/basis/projected-pencil';
import { type TaskResult, taskResult } from '../../pencil/remote';
import type { Crystal } from '../crystal';
import { atK, type KJob, type KTask } from '../k/tasks';
import { smallStates } from './small-states';
import { checkNumbers, checkTemperature } from './zone';

export interface DensityTask extends ThresholdOption {
  readonly mu: number;
  readonly temperature: number;
  readonly tolerance: number;
  /** 'dense' diagonalises many k in one call. */
  readonly method: DensityMethod | 'auto';
  /** Of a full state, at each point. */
  readonly weights: readonly number[];
}

/** The last block of a result counts the points with each of these. The first two are methods, and the others warnings. */
export const TALLIES = ['poles', 'shift-invert', 'UNRESOLVED_LEVEL', 'NEARLY_SINGULAR'] as const;

/** The terms of S; of the identity, if there is none. */
export function overlapTerms({ s, pattern, offsets, size }: Crystal): Sparse {
  if (s) return s.retain();
  const images = offsets.length / 3;
  using matrix = Sparse.identity(size);
  using blocks = joinBlocks([{ weight: 1, matrix }], Float64Array.of((images - 1) / 2), images);
  return termsOfBlocks(pattern, blocks);
}

/** Terms with an entry wherever H(R) of either spin, or S(R), has one. */
export async function supportOf(context: Context, crystal: Crystal): Promise<Sparse> {
  using s = overlapTerms(crystal);
  return await Sparse.sum(
    context,
    [...crystal.h, s].map((matrix) => ({ weight: 0, matrix })),
  );
}

interface Sums {
  readonly tally: (name: string) => void;
  /** Adds to P or E the matrices of some points, which are rows on the pattern. */
  readonly addTo: (j: number, points: KTask<unknown>['points'], matrices: Block, weight?: number) => Promise<void>;
}

/** Returns whether each point was done. */
async function addSmallCells(
  context: Context,
  crystal: Crystal,
  task: KTask<DensityTask>,
  sums: Sums,
): Promise<boolean[]> {
  const { mu, temperature, tolerance, weights } = task.request;
  const { size } = crystal;
  using scope = new Scope();
  const { levels, vectors } = await smallStates(context, crystal, task, scope);
  const [ofP, ofE] = [new Float64Array(vectors.rows), new Float64Array(vectors.rows)];
  const around = { within: [-Infinity, Infinity], below: 0, size: 0 } as const;
  for (const [p, own] of levels.entries()) {
    if (own === undefined) continue;
    const merged = mergeLevels(own.values, own.errors);
    const { occupations, doubt } = fillLevels(merged, around, { temperature, tolerance, spin: 1, target: { mu } });
    if (doubt > Math.max(NOTICEABLE, tolerance)) sums.tally('UNRESOLVED_LEVEL');
    let state = p * size;
    for (const [level, { count }] of merged.entries()) {
      for (const end = state + count; state < end; state++) {
        ofP[state] = weights[p] * occupations[level];
        ofE[state] = ofP[state] * own.values[state - p * size];
      }
    }
  }
  for (const [j, ofStates] of [ofP, ofE].entries()) {
    using matrices = await projectorsAtPoints(context, crystal.pattern, vectors, ofStates);
    await sums.addTo(j, task.points, matrices);
  }
  return levels.map((own) => own !== undefined);
}

/** By the methods of `densityMatrix`, with its measurements. */
async function addPoint(
  context: Context,
  crystal: Crystal,
  task: KTask<DensityTask>,
  p: number,
  sums: Sums,
): Promise<void> {
  const { mu, temperature, tolerance, method, weights, overlapThreshold } = task.request;
  const k = task.points[p];
  using source = await crystal.pencilAt(context, k, task.spin);
  const request = { temperature, tolerance, spin: 1, target: { mu }, method, cluster: undefined };
  const found = await densityOf(context, source, request, overlapThreshold, sums.tally);
  using scope = new Scope();
  sums.tally(found.method);
  for (const [j, given] of [scope.hold(found.density), scope.hold(found.energyDensity)].entries()) {
    using matrix = Handle.acquire(given);
    using padded = await Sparse.sum(context, [
      { weight: 0, matrix: crystal.pattern },
      { weight: 1, matrix },
    ]);
    using values = await padded.values(context, true);
    await sums.addTo(j, [k], values.reshape(1, values.rows), weights[p]);
  }
}

/** The values of P and of E on the support, and the tallies. */
async function densityTask(context: Context, crystal: Crystal, task: KTask<DensityTask>): Promise<TaskResult> {
  using support = await supportOf(context, crystal);
  using scope = new Scope();
  const totals = await context.map([0, 1], async () =>
    scope.hold(await zeros(context, support.facts.entries, 1, true)),
  );
  const tallies = new Float64Array(TALLIES.length);
  const sums: Sums = {
    tally: (name) => tallies.set(TALLIES.map((known, j) => tallies[j] + Number(known === name))),
    async addTo(j, points, matrices, weight) {
      using values = await blochCoefficients(context, crystal, support, points, matrices);
      await add(context, totals[j], values, weight);
    },
  };
  const done = task.request.method === 'dense' ? await addSmallCells(context, crystal, task, sums) : [];
  for (const [p, k] of task.points.entries())
    if (!done[p]) await atK(crystal, k, task.spin, () => addPoint(context, crystal, task, p, sums));
  scope.move();
  return taskResult([...totals, Block.fromRows({ rows: 1, cols: tallies.length, isComplex: false }, tallies)]);
}

export const DENSITY_JOB: KJob<DensityTask> = {
  name: 'density',
  check(value) {
    checkKeys(value, 'a request for a density', [
      'mu',
      'temperature',
      'tolerance',
      'method',
      'weights',
      'overlapThreshold',
    ]);
    const request = value as DensityTask;
    return {
      mu: checkFinite(request.mu, 'mu'),
      temperature: checkTemperature(request.temperature),
      tolerance: checkTolerance(request.tolerance),
      method: checkChoice(request.method, 'method', ['auto', ...DENSITY_METHODS]),
      weights: checkNumbers(request.weights, 'weights'),
      overlapThreshold: checkThreshold(request),
    };
  },
  run: densityTask,
};
