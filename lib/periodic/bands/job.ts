// The bands at a few k-points, as a task.
import { EIGEN_METHODS } from '../../eigen/auto/choice';
import { SELECTION_KEYS } from '../../eigen/core/query';
import { checkChoice, checkKeys, checkTolerance } from '../../matrix/arguments';
import type { Context } from '../../native/context';
import { checkThreshold } from '../../pencil/basis/projected-pencil';
import { taskResult } from '../../pencil/remote';
import type { Crystal } from '../crystal';
import { atK, type KJob, type KTask } from '../k/tasks';
import { carefulLevels } from './careful';
import { Chain } from './chain';
import { type BandRequest, type Levels, packLevels, queryOf } from './levels';
import { smallCellLevels } from './small-cell';

export function checkBandRequest(value: unknown, { size }: { readonly size: number }): BandRequest {
  checkKeys(value, 'a request for bands', ['selection', 'method', 'tolerance', 'overlapThreshold']);
  const request = value as BandRequest;
  checkKeys(request.selection, 'the selection', SELECTION_KEYS);
  queryOf(request, size);
  return {
    selection: request.selection,
    method: checkChoice(request.method, 'method', ['auto', ...EIGEN_METHODS]),
    tolerance: checkTolerance(request.tolerance),
    overlapThreshold: checkThreshold(request),
  };
}

export async function levelsOf(context: Context, crystal: Crystal, task: KTask<BandRequest>): Promise<Levels[]> {
  const { spin, points, request } = task;
  const query = queryOf(request, crystal.size);
  const quick =
    request.method === 'dense' && query?.kind !== 'scored' ? await smallCellLevels(context, crystal, task, query) : [];
  const levels: Levels[] = [];
  using chain = request.method === 'auto' ? new Chain(points.length, !crystal.isComplex) : undefined;
  for (const [p, k] of points.entries()) {
    const carefully = async (): Promise<Levels> => {
      using source = await crystal.pencilAt(context, k, spin);
      return await carefulLevels(context, source, query, request, chain);
    };
    levels.push(quick[p] ?? (await atK(crystal, k, spin, carefully)));
  }
  return levels;
}

export const BANDS_JOB: KJob<BandRequest> = {
  name: 'bands',
  check: checkBandRequest,
  run: async (context, crystal, task) => taskResult([packLevels(await levelsOf(context, crystal, task))]),
};
