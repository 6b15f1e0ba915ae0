// The broadened density of states of one pencil: exact where that is affordable.
import { pencilProblem } from '../../eigen/core/problem';
import { denseBytes } from '../../eigen/dense';
import { rangeError } from '../../matrix/arguments';
import type { FactorCost } from '../../native/addon';
import type { Context } from '../../native/context';
import { formatBytes, ResolventError } from '../../native/errors';
import { eigenSeconds, OVERHEAD } from '../../pencil/costs';
import { MatrixPencil } from '../../pencil/matrix-pencil';
import type { OperatorPencil } from '../../pencil/operator-pencil';
import { requireMatrices } from '../../pencil/pencil';
import { factorizationSeconds, leastFactorCost } from '../elements/plan';
import { type Broadening, ruleFor } from './broadening';
import { byEigenpairs, byInversion, inversionBytes } from './exact';
import type { Densities, DensityRequest } from './request';
import { bySampling, samplingSeconds } from './sampled';

export const AFFORDABLE_SECONDS = 8;
/** A factorization, and its selected inversion at twice the work. */
const FACTORIZATIONS_AN_ENERGY = 3;
/** Narrower than this share of an energy, a kernel is lost in the rounding of that energy. */
const NARROWEST = 1e-14;

export function requireResolvable(broadening: Broadening, energies: Float64Array): void {
  const farthest = energies.reduce((most, energy) => Math.max(most, Math.abs(energy)), 0);
  if (broadening.width < NARROWEST * farthest)
    throw rangeError(`at least ${NARROWEST} of the energies, which reach ${farthest},`, 'broadening', broadening.width);
}

/** Refuses at once a map that would not fit, beside the copy that the caller gets. */
export function requireRoomForMap(context: Context, energies: number, size: number): void {
  const bytes = 2 * 8 * energies * size;
  const left = context.memoryLeft(0, bytes);
  if (bytes <= left && energies * size < 2 ** 32) return;
  throw new ResolventError(
    'OUT_OF_MEMORY',
    `A map of ${size} orbitals at ${energies} energies would take ${formatBytes(bytes)} of memory, and ` +
      `${formatBytes(Math.max(left, 0))} is available. List a few energies for the map (energies, --energies).`,
  );
}

/** Infinity if it cannot be done; and, without the price of an analysis, if it must take longer than `limit`. */
async function inversionSeconds(
  context: Context,
  pencil: OperatorPencil,
  { broadening, energies, tolerance }: DensityRequest,
  limit: number,
): Promise<number> {
  if (!(pencil instanceof MatrixPencil)) return Infinity;
  const count = ruleFor(broadening, energies, tolerance).nodes.length;
  const secondsWith = (cost: FactorCost): number =>
    count * (FACTORIZATIONS_AN_ENERGY * factorizationSeconds(pencil, cost) + 3 * OVERHEAD);
  if (secondsWith(leastFactorCost(pencil)) > limit) return Infinity;
  if ((await inversionBytes(context, pencil)) > context.memoryLeft()) return Infinity;
  return secondsWith((await pencil.symbolic(context)).facts);
}

async function byCheapest(context: Context, pencil: OperatorPencil, request: DensityRequest): Promise<Densities> {
  const mustBeExact = request.method === 'exact' || request.wantsMap;
  const fits = denseBytes(pencilProblem(pencil)) <= context.memoryLeft();
  const dense = fits ? eigenSeconds(pencil, pencil.hasOverlap) : Infinity;
  const worthwhile = async (): Promise<number> =>
    mustBeExact
      ? Number.MAX_VALUE
      : Math.max(request.affordableSeconds, await samplingSeconds(context, pencil, request));
  let limit = dense <= request.affordableSeconds ? dense : await worthwhile();
  if (dense <= limit && dense <= (await inversionSeconds(context, pencil, request, dense))) {
    const found = await byEigenpairs(context, pencil, request);
    if (found) return found;
    limit = await worthwhile();
  }
  if (!mustBeExact && (await inversionSeconds(context, pencil, request, limit)) > limit)
    return await bySampling(context, pencil, request);
  return await byInversion(context, requireMatrices(pencil, 'A map or an exact total of this size'), request);
}

async function byMethod(context: Context, pencil: OperatorPencil, request: DensityRequest): Promise<Densities> {
  const { method } = request;
  if (method === 'stochastic') return await bySampling(context, pencil, request);
  if (method === 'inversion') return await byInversion(context, requireMatrices(pencil, "Method 'inversion'"), request);
  const found = await (method === 'dense' ? byEigenpairs : byCheapest)(context, pencil, request);
  if (found) return found;
  throw new ResolventError(
    'NOT_CONVERGED',
    "The dense eigenpairs of this pencil miss the tolerance. Use method 'inversion'.",
  );
}

/** For a working pencil. Mulliken's weights do not change with the scales of its frame. */
export async function broadenedDensity(
  context: Context,
  pencil: OperatorPencil,
  request: DensityRequest,
): Promise<Densities> {
  const { broadening, energies, wantsMap, method } = request;
  if (wantsMap && method === 'stochastic')
    throw new RangeError("A map is always exact. Leave out method 'stochastic', or the map.");
  requireResolvable(broadening, energies);
  if (wantsMap) requireRoomForMap(context, energies.length, pencil.size);
  const found = await byMethod(context, pencil, request);
  // In a gap, a sum of samples of G leaves a Gaussian curve within rounding of zero, on either side.
  return { ...found, density: found.density.map((value) => Math.max(value, 0)) };
}
