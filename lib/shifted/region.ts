import { formatComplex } from '../approx/complex';
import { checkInteger, checkInterval, rangeError } from '../matrix/arguments';
import type { Complex } from '../native/addon';
import type { Context } from '../native/context';
import { ResolventError } from '../native/errors';
import { Cut } from '../pencil/cut';
import { findGap, neighbours } from '../pencil/gap';
import type { MatrixPencil } from '../pencil/matrix-pencil';
import { type SpectrumSketch, sketchSpectrum } from '../pencil/spectrum';

/** Which states are projected out of the right-hand sides. */
export interface Occupation {
  /** The number of lowest states. */
  readonly occupied?: number;
  /** The last occupied eigenvalue and the first unoccupied one, if known; it saves the search. */
  readonly gap?: readonly [number, number];
}

/** The half-plane Re z ≤ origin, and how far the eigenvalues lie from its edge. */
export interface Region {
  readonly origin: number;
  readonly nearest: number;
  readonly farthest: number;
  /** Present when the states below the origin are projected out. */
  readonly gap?: readonly [number, number];
  readonly occupied: number;
}

/** The middle of a gap is known only roughly, so a shift may pass it by this share of the half-gap. */
const SLACK = 0.02;

export function checkOccupation({ occupied, gap }: Occupation, size: number): Occupation {
  if (occupied !== undefined) checkInteger(occupied, 'occupied', 0, size - 1);
  if (gap === undefined) return { occupied };
  const [homo, lumo] = checkInterval(gap, 'gap');
  if (homo === lumo) throw rangeError('HOMO < LUMO', 'gap', gap);
  return { occupied, gap: [homo, lumo] };
}

export function projects({ occupied, gap }: Occupation): boolean {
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

function regionAround(origin: number, nearest: number, sketch: SpectrumSketch): Omit<Region, 'occupied'> {
  return { origin, nearest, farthest: Math.max(sketch.high - origin, origin - sketch.low, 2 * nearest) };
}

/** A cut at the middle of a gap that the caller has named. */
async function cutInGap(context: Context, pencil: MatrixPencil, [homo, lumo]: readonly number[]): Promise<Cut> {
  const cut = await Cut.near(context, pencil, (homo + lumo) / 2, (lumo - homo) / 8);
  if (cut !== undefined) return cut;
  throw new ResolventError('NO_GAP', `The gap [${homo}, ${lumo}] is too narrow to tell from rounding.`);
}

/** The region left of mid-gap. */
export async function regionBelowGap(context: Context, pencil: MatrixPencil, occupation: Occupation): Promise<Region> {
  const { gap, occupied = 0 } = occupation;
  if (gap === undefined) {
    const sketch = await context.timed('bounds', () => sketchSpectrum(context, pencil));
    const [homo, lumo] = await context.timed('gap', () => findGap(context, pencil, sketch, occupied));
    const [low, high] = [homo, lumo].map((edge) => (edge.converged ? edge.estimate : edge.safe));
    const origin = (low + high) / 2;
    const nearest = Math.min(origin - homo.safe, lumo.safe - origin);
    return { ...regionAround(origin, nearest, sketch), gap: [low, high], occupied };
  }
  const countBelow = async (): Promise<number> => {
    using cut = await cutInGap(context, pencil, gap);
    return cut.count;
  };
  const [sketch, count] = await context.timed('bounds', () =>
    context.both(() => sketchSpectrum(context, pencil), countBelow),
  );
  if (count !== (occupation.occupied ?? count) || count === pencil.size) {
    const expected = occupation.occupied === undefined ? 'and none above' : `not ${occupied}`;
    throw new ResolventError(
      'NO_GAP',
      `${count} states lie below the middle of the gap [${gap.join(', ')}], ${expected}. Correct the gap, or leave it out.`,
    );
  }
  return { ...regionAround((gap[0] + gap[1]) / 2, (gap[1] - gap[0]) / 2, sketch), gap, occupied: count };
}

/** The region left of `edge`, or undefined unless the whole spectrum lies right of it. */
export async function regionBelowSpectrum(
  context: Context,
  pencil: MatrixPencil,
  edge: number,
): Promise<Region | undefined> {
  const sketch = await context.timed('bounds', () => sketchSpectrum(context, pencil));
  if (edge >= sketch.nodes[0]) return undefined;
  return await context.timed('gap', async () => {
    using cut = await Cut.at(context, pencil, edge);
    if (cut?.count !== 0) return undefined;
    const [, lowest] = await neighbours(context, pencil, cut);
    return { ...regionAround(edge, lowest.safe - edge, sketch), occupied: 0 };
  });
}

/** After a missed tolerance: checks a gap that the caller gave, and allows for bounds that were too tight. */
export async function widened(context: Context, pencil: MatrixPencil, region: Region): Promise<Region> {
  let nearest = region.nearest / 1.5;
  if (region.gap !== undefined) {
    using cut = await cutInGap(context, pencil, region.gap);
    for (const { estimate, safe } of await neighbours(context, pencil, cut)) {
      if (Math.abs(estimate - region.origin) < 0.5 * region.nearest) {
        throw new ResolventError(
          'NO_GAP',
          `An eigenvalue near ${estimate.toPrecision(6)} lies inside the gap [${region.gap.join(', ')}]. ` +
            'Correct the gap, or give only the number of occupied states.',
        );
      }
      nearest = Math.min(nearest, Math.abs(safe - region.origin));
    }
  }
  return { ...region, nearest, farthest: 2 * region.farthest };
}
