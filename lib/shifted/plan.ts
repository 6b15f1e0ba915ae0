import { formatComplex } from '../approx/complex';
import type { Complex } from '../native/addon';
import type { Context } from '../native/context';
import { ResolventError } from '../native/errors';
import type { MatrixPencil } from '../pencil/matrix-pencil';
import { groupByFactor, type IndexedShift } from './direct';
import { PoleSet } from './pole-set';
import {
  contains,
  type Occupation,
  outsideRegion,
  projects,
  type Region,
  regionBelowGap,
  regionBelowSpectrum,
} from './region';

export const SHIFTED_METHODS = ['poles', 'contour', 'direct'] as const;
export type ShiftedMethod = (typeof SHIFTED_METHODS)[number];

export interface Request {
  readonly method: ShiftedMethod | 'auto';
  readonly tolerance: number;
  readonly occupation: Occupation;
}

/** Which shifts come from a pole expansion, and which are factored one by one. */
export interface Plan {
  readonly poles?: PoleSet;
  readonly expanded: readonly IndexedShift[];
  readonly direct: readonly IndexedShift[];
}

/** No expansion is cheaper than this many factorizations, once finding its region is paid for. */
const FEW_FACTORIZATIONS = 6;

function split(shifts: readonly IndexedShift[], poles: PoleSet, expands: (z: Complex) => boolean): Plan {
  return { poles, expanded: shifts.filter(({ z }) => expands(z)), direct: shifts.filter(({ z }) => !expands(z)) };
}

/** The region whose edge is the rightmost shift below the spectrum, by bisection on inertia. */
async function widestRegion(context: Context, pencil: MatrixPencil, edges: number[]): Promise<Region | undefined> {
  let best: Region | undefined;
  let [low, high] = [0, edges.length - 1];
  for (let trial = high; low <= high; trial = Math.floor((low + high) / 2)) {
    const region = await regionBelowSpectrum(context, pencil, edges[trial]);
    if (region === undefined) high = trial - 1;
    else [best, low] = [region, trial + 1];
  }
  return best;
}

export async function planSolve(
  context: Context,
  pencil: MatrixPencil,
  points: readonly Complex[],
  { method, tolerance, occupation }: Request,
): Promise<Plan> {
  const shifts = points.map((z, index) => ({ index, z }));
  const allDirect = { expanded: [], direct: shifts };
  if (shifts.length === 0) return allDirect;
  const polesOn = (region: Region): PoleSet =>
    new PoleSet(region, method === 'contour' ? 'contour' : 'poles', tolerance);

  if (projects(occupation)) {
    // Qb takes an expansion in any case, after which the shifts in its region are free.
    const region = await regionBelowGap(context, pencil, occupation);
    const outside = points.find((z) => !contains(region, z));
    if (outside && method !== 'auto' && method !== 'direct') throw outsideRegion(region, outside);
    // Near an occupied eigenvalue, a direct solve would magnify what rounding leaves of its state in Qb.
    const nearOccupied = (z: Complex): boolean => Math.abs(z.im) < region.nearest && z.re < region.origin;
    return split(shifts, polesOn(region), method === 'direct' ? nearOccupied : (z) => contains(region, z));
  }

  if (method === 'direct' || (method === 'auto' && groupByFactor(shifts).length <= FEW_FACTORIZATIONS))
    return allDirect;
  const edges = [...new Set(points.map((z) => z.re))].sort((a, b) => a - b);
  const region = await widestRegion(context, pencil, method === 'auto' ? edges : edges.slice(-1));
  if (region === undefined) {
    if (method === 'auto') return allDirect;
    const rightmost = points.reduce((best, z) => (z.re > best.re ? z : best));
    throw new ResolventError(
      'OUTSIDE_REGION',
      `The shift ${formatComplex(rightmost)} is outside the region of any expansion: its real part is not below the ` +
        "spectrum. Give the number of occupied states, or use method 'auto' or 'direct'.",
    );
  }
  const poles = polesOn(region);
  const plan = split(shifts, poles, (z) => contains(region, z));
  return method === 'auto' && groupByFactor(plan.expanded).length <= poles.upper.length ? allDirect : plan;
}
