import { complex, formatComplex } from '../../approx/complex';
import type { Complex } from '../../native/addon';
import type { Context } from '../../native/context';
import { ResolventError } from '../../native/errors';
import { Lazy } from '../../native/ownership';
import type { Factorization } from '../../pencil/factor/factorization';
import { asOverlapInverse, type MatrixPencil } from '../../pencil/matrix-pencil';
import type { OperatorPencil, OverlapInverse } from '../../pencil/operator-pencil';
import { requireMatrices } from '../../pencil/pencil';
import { type SpectrumSketch, sketchSpectrum } from '../../pencil/spectrum/estimate';
import { findGap, neighbours } from '../../pencil/spectrum/gap';
import { CountedFactor } from '../../pencil/spectrum/inertia-count';
import { boundOnEigenvalue, type ProjectedStates } from './deflation';
import type { ShiftedProblem } from './problem';

/** The half-plane Re z ≤ origin, and how far the eigenvalues lie from its edge. */
export interface Region {
  readonly origin: number;
  readonly nearest: number;
  readonly farthest: number;
  /** As `farthest`, but for eigenvalues that lie far beyond the rest. */
  readonly bulk: number;
  /** From the origin down to the lowest eigenvalue. */
  readonly depth: number;
  /** Whether the solver itself projects out the states below the origin, for want of their vectors. */
  readonly projects: boolean;
  readonly gap?: readonly [number, number];
}

/** The middle of a gap is known only roughly, so a shift may pass it by this share of the half-gap. */
const SLACK = 0.02;

/** Eigenvalues this many times further out than those before them are outliers. */
const OUTLYING = 10;
/** In units of the heaviest row: rounding at poles up to here stays well below the default tolerance. */
const FINITE_REACH = 1e3;
/** Of the sketch's width: what rounding may move its nodes by. */
const SKETCH_ROUNDING = 1e-12;

export function projects({ occupied, gap }: ProjectedStates): boolean {
  return gap !== undefined || (occupied ?? 0) > 0;
}

export function contains(region: Region, z: Complex): boolean {
  return z.re <= region.origin + SLACK * region.nearest;
}

export function outsideRegion(region: Region, z: Complex): ResolventError {
  return new ResolventError(
    'OUTSIDE_REGION',
    `The shift ${formatComplex(z)} is outside the expansion's region, Re z ≤ ${region.origin}. ` +
      "Use solveShifted with method 'auto' or 'direct', which take any shift.",
  );
}

/**
 * The distance from `origin` at which most states have been passed, and a long empty stretch begins. Nodes are also far
 * apart where the sketch is too coarse, as at the foot of a geometric spectrum, but then their residuals span the stretch.
 */
function endOfBulk({ nodes, weights, residuals }: SpectrumSketch, origin: number): number {
  const distances = nodes.map((node) => Math.abs(node - origin));
  const outward = [...nodes.keys()].sort((i, j) => distances[i] - distances[j]);
  let [missing, reach] = [weights.reduce((a, b) => a + b, 0) / 2, 0];
  for (const [k, j] of outward.slice(0, -1).entries()) {
    const next = outward[k + 1];
    missing -= weights[j];
    reach = Math.max(reach, distances[j] + residuals[j]);
    if (missing <= 0 && distances[next] - residuals[next] > OUTLYING * reach) return 1.1 * distances[j];
  }
  return Infinity;
}

function regionAround(pencil: OperatorPencil, origin: number, nearest: number, sketch: SpectrumSketch): Region {
  // Where a combination of rows of S vanishes, rounding in ξS hides H at poles that reach the infinite eigenvalues.
  // Without those poles the expansion still serves every b in the range of S.
  const reach = pencil.overlapError > 0 ? FINITE_REACH * (pencil.weights.most + Math.abs(origin)) : Infinity;
  const farthest = Math.max(Math.min(reach, Math.max(sketch.high - origin, origin - sketch.low)), 2 * nearest);
  const bulk = Math.min(farthest, Math.max(endOfBulk(sketch, origin), 2 * nearest));
  const depth = Math.min(bulk, Math.max(origin - sketch.low, nearest));
  return { origin, nearest, farthest, bulk, depth, projects: false };
}

/** Whether the sketch alone shows an eigenvalue below `edge`. */
function reachesBelow({ nodes, low, high }: SpectrumSketch, edge: number): boolean {
  return edge >= nodes[0] + SKETCH_ROUNDING * (high - low);
}

/** A factor at the middle of a gap that the caller has named. */
async function factorInGap(
  context: Context,
  pencil: MatrixPencil,
  [homo, lumo]: readonly number[],
): Promise<CountedFactor> {
  const counted = await CountedFactor.near(context, pencil, (homo + lumo) / 2, (lumo - homo) / 8);
  if (counted !== undefined) return counted;
  throw new ResolventError('NO_GAP', `The gap [${homo}, ${lumo}] is too narrow to tell from rounding.`);
}

/** The region left of mid-gap. */
async function regionBelowGap(
  context: Context,
  { pencil: given, realPoles }: ShiftedProblem,
  occupation: ProjectedStates,
): Promise<Region> {
  const pencil = requireMatrices(given, 'Finding the gap');
  const { gap, occupied = 0 } = occupation;
  const overlap = new Lazy<Factorization | undefined>();
  const invertOverlap = async (): Promise<OverlapInverse> => {
    const factor = await overlap.get(() => realPoles.overlap(context, pencil));
    return factor ? asOverlapInverse(context, factor.retain()) : await pencil.overlapInverse(context);
  };
  if (gap === undefined) {
    const sketch = await context.timed('bounds', () => sketchSpectrum(context, pencil, invertOverlap));
    const [homo, lumo] = await context.timed('gap', () => findGap(context, pencil, sketch, occupied));
    const [low, high] = [homo, lumo].map((edge) => (edge.converged ? edge.estimate : edge.safe));
    const origin = (low + high) / 2;
    const nearest = Math.min(origin - homo.safe, lumo.safe - origin);
    return { ...regionAround(pencil, origin, nearest, sketch), gap: [low, high], projects: true };
  }
  // The sketch keeps one core busy at most, so S is factored first, and H − σS beside the sketch.
  const countBelow = async (): Promise<number> => {
    await overlap.get(async () => undefined); // a sketch from an earlier call needs no factor
    using counted = await factorInGap(context, pencil, gap);
    realPoles.keepAtOrigin(counted);
    return counted.count;
  };
  const [sketch, count] = await context.timed('bounds', () =>
    context.both(() => sketchSpectrum(context, pencil, invertOverlap), countBelow),
  );
  if (count !== (occupation.occupied ?? count) || count === pencil.size) {
    const expected = occupation.occupied === undefined ? 'and none above' : `not ${occupied}`;
    throw new ResolventError(
      'NO_GAP',
      `${count} states lie below the middle of the gap [${gap.join(', ')}], ${expected}. Correct the gap, or leave it out.`,
    );
  }
  return { ...regionAround(pencil, (gap[0] + gap[1]) / 2, (gap[1] - gap[0]) / 2, sketch), gap, projects: true };
}

/** The region left of `edge`, or undefined unless the whole spectrum lies right of it. */
async function regionBelowSpectrum(
  context: Context,
  pencil: MatrixPencil,
  edge: number,
  trustsSketch: boolean,
): Promise<Region | undefined> {
  const sketch = await context.timed('bounds', () => sketchSpectrum(context, pencil));
  if (trustsSketch && reachesBelow(sketch, edge)) return undefined;
  return await context.timed('gap', async () => {
    using counted = await CountedFactor.at(context, pencil, edge);
    if (counted?.count !== 0) return undefined;
    const [, lowest] = await neighbours(context, pencil, counted);
    return regionAround(pencil, edge, lowest.safe - edge, sketch);
  });
}

/** The region left of mid-gap. With occupied vectors it need only reach `edge`, which takes fewer poles. */
export async function occupiedRegion(
  context: Context,
  problem: ShiftedProblem,
  occupation: ProjectedStates,
  edge = Infinity,
): Promise<Region> {
  const { deflation, pencil } = problem;
  if (deflation === undefined) return await regionBelowGap(context, problem, occupation);
  const [homo, lumo] = deflation.gap;
  const origin = Math.min(edge, (homo + lumo) / 2);
  const sketch = await context.timed('bounds', () => sketchSpectrum(context, pencil));
  return { ...regionAround(pencil, origin, lumo - origin, sketch), gap: deflation.gap };
}

/**
 * The region whose edge is the last of the ascending `edges` that lies below the spectrum, if any does. A caller that can
 * do without one `trustsSketch`, which saves a count but may be misled by a nearly singular S.
 */
export async function widestRegion(
  context: Context,
  { pencil, factored }: ShiftedProblem,
  edges: readonly number[],
  trustsSketch = false,
): Promise<Region | undefined> {
  if (factored === undefined) {
    const sketch = await context.timed('bounds', () => sketchSpectrum(context, pencil));
    if (reachesBelow(sketch, edges[0])) return undefined;
    const lowest = await context.timed('gap', () => boundOnEigenvalue(context, pencil, 1));
    const edge = edges.findLast((x) => x < lowest);
    return edge === undefined ? undefined : regionAround(pencil, edge, lowest - edge, sketch);
  }
  let best: Region | undefined;
  let [low, high] = [0, edges.length - 1];
  for (let trial = high; low <= high; trial = Math.floor((low + high) / 2)) {
    const region = await regionBelowSpectrum(context, factored, edges[trial], trustsSketch);
    if (region === undefined) high = trial - 1;
    else [best, low] = [region, trial + 1];
  }
  return best;
}

/** After a missed tolerance: refuses a gap that has an eigenvalue well inside. Returns the distance to the nearest. */
export async function checkGap(
  context: Context,
  { factored }: ShiftedProblem,
  { gap, origin, nearest, projects }: Region,
): Promise<number> {
  if (!projects || gap === undefined || factored === undefined) return nearest;
  using counted = await factorInGap(context, factored, gap);
  const edges = await neighbours(context, factored, counted);
  const inside = edges.find(({ estimate }) => Math.abs(estimate - origin) < 0.5 * nearest);
  if (inside === undefined) return Math.min(...edges.map(({ safe }) => Math.abs(safe - origin)));
  throw new ResolventError(
    'NO_GAP',
    `An eigenvalue near ${inside.estimate.toPrecision(6)} lies inside the gap [${gap.join(', ')}]. ` +
      'Correct the gap, or give only the number of occupied states.',
  );
}

/** Allows for bounds that were too tight. */
export async function widened(context: Context, problem: ShiftedProblem, region: Region): Promise<Region> {
  const nearest = Math.min(region.nearest / 1.5, await checkGap(context, problem, region));
  return { ...region, nearest, farthest: 2 * region.farthest };
}

/** The residual is analytic in the region, so it peaks on the edge. Steps of 8% sample it several times between poles. */
export function edgeSamples({ origin, nearest, farthest }: Region): Complex[] {
  const samples = [complex(origin)];
  for (let height = nearest / 30; height < 100 * farthest; height *= 1.08) {
    samples.push(complex(origin, height), complex(origin, -height));
  }
  return samples;
}
