import type { EigenMethod } from '../../eigen/auto/choice';
import { SELECTION_KEYS, type Selection } from '../../eigen/core/query';
import type { Completeness } from '../../eigen/methods';
import { checkCallOptions } from '../../matrix/arguments';
import { type CallOptions, Context, type Work } from '../../native/context';
import type { Triple } from '../../native/kernels/bloch';
import type { ThresholdOption } from '../../pencil/basis/projected-pencil';
import { type ClusterOption, checkCluster } from '../../pencil/remote';
import type { Crystal } from '../crystal';
import { type KPath, kPath, type PathInput } from '../k/path';
import { checkKPoints, type KPointsInput } from '../k/points';
import { acquireCrystal, type PeriodicPencil } from '../periodic-pencil';
import { checkBandRequest } from './job';
import { type BandRequest, COMPLETENESS, type Levels, queryOf } from './levels';
import { levelsAt } from './plan';

/** Without a selection, all bands are found. */
export interface BandsOptions extends CallOptions, Selection, ClusterOption, ThresholdOption {
  /** Reduced. Give these or a path. */
  readonly kPoints?: KPointsInput;
  readonly path?: PathInput;
  /** On the whole path, with its corners. Default: 200. */
  readonly points?: number;
  /** Default: 'auto', which is 'dense' or 'shift-invert'. */
  readonly method?: EigenMethod | 'auto';
  /** Relative, as in `eigenpairs`. Default: 1e-10. */
  readonly tolerance?: number;
}

/** The points, with their `distances` and `corners` if they lie on a path. */
export interface BandPoints extends Partial<KPath> {
  readonly kPoints: Triple[];
}

export interface BandsResult extends BandPoints {
  /** [spin][k][band], ascending. Only a polarised system has two spins. */
  readonly values: Float64Array[][];
  /** For each value, a bound on its distance from a true eigenvalue, in the units of H. */
  readonly errors: Float64Array[][];
  /** [spin][k]: the index of the first value among all bands at that k, from 0. */
  readonly firstBand: number[][];
  /** [spin][k]: the directions of S(k) that `overlapThreshold` removed. */
  readonly dropped: number[][];
  /** The one that solved most points. */
  readonly method: EigenMethod;
  /** The weakest at any point. */
  readonly completeness: Completeness;
  readonly work: Readonly<Work>;
  /** By phase. Points that are solved side by side each add their own time. */
  readonly seconds: Readonly<Record<string, number>>;
}

export function checkBandsOptions(crystal: Crystal, options: BandsOptions): [BandPoints, BandRequest] {
  const own = ['kPoints', 'path', 'points', 'method', 'tolerance', 'overlapThreshold', 'cluster'];
  checkCallOptions(options, 'bands', [...own, ...SELECTION_KEYS]);
  const { kPoints, path, points, method = 'auto', tolerance, overlapThreshold } = options;
  if ((kPoints === undefined) === (path === undefined))
    throw new TypeError('Expected one of kPoints (--k-points) and path (--path).');
  if (path === undefined && points !== undefined) throw new TypeError('"points" goes with path, not with kPoints.');
  const given: Selection = Object.fromEntries(SELECTION_KEYS.map((key) => [key, options[key]]));
  const query = queryOf({ selection: given }, crystal.size);
  const rule = query?.kind === 'scored' ? query.rule : undefined;
  if (typeof rule === 'function' && options.cluster)
    throw new TypeError('The function in select cannot be sent to a cluster. Use localized, or no cluster.');
  const selection = rule instanceof Float64Array ? { ...given, localized: [...rule] } : given;
  return [
    path === undefined ? { kPoints: checkKPoints(kPoints) } : kPath(path, points, crystal.facts.cell),
    checkBandRequest({ selection, method, tolerance, overlapThreshold }, crystal),
  ];
}

export function bandsResult(context: Context, points: BandPoints, levels: readonly Levels[][]): BandsResult {
  const each = <T>(field: (own: Levels) => T): T[][] => levels.map((ofSpin) => ofSpin.map(field));
  const uses = new Map<EigenMethod, number>();
  let weakest = 0;
  for (const { method, completeness } of levels.flat()) {
    uses.set(method, (uses.get(method) ?? 0) + 1);
    weakest = Math.max(weakest, COMPLETENESS.indexOf(completeness));
  }
  return {
    ...points,
    values: each(({ values }) => values),
    errors: each(({ errors }) => errors),
    firstBand: each(({ first }) => first),
    dropped: each(({ dropped }) => dropped),
    method: [...uses].reduce((most, own) => (own[1] > most[1] ? own : most))[0],
    completeness: COMPLETENESS[weakest],
    work: context.work,
    seconds: context.seconds,
  };
}

/** The eigenvalues of H(k)x = εS(k)x at each k. It is an error, never a short list, if some are not found. */
export async function bands(periodic: PeriodicPencil, options: BandsOptions): Promise<BandsResult> {
  using crystal = acquireCrystal(periodic);
  const [points, request] = checkBandsOptions(crystal, options);
  const cluster = checkCluster(options);
  return await Context.with(options, async (context) =>
    bandsResult(context, points, await levelsAt(context, crystal, points.kPoints, request, cluster)),
  );
}
