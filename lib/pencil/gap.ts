import { Lanczos } from '../krylov/lanczos';
import type { Block } from '../native/block';
import type { Context } from '../native/context';
import { ResolventError } from '../native/errors';
import { Shared } from '../native/ownership';
import type { Factorization } from './factorization';
import type { MatrixPencil } from './matrix-pencil';
import { estimateQuantile, type SpectrumSketch } from './spectrum';

/** A real shift, its trusted factor, and so the number of eigenvalues below it. */
export class Cut extends Shared {
  readonly count: number;

  constructor(
    readonly shift: number,
    readonly factor: Factorization,
  ) {
    super();
    this.count = this.parts.hold(factor).facts.negative;
  }

  static async at(context: Context, pencil: MatrixPencil, shift: number): Promise<Cut | undefined> {
    const factor = await pencil.factorForInertia(context, shift);
    return factor && new Cut(shift, factor);
  }

  /** At `shift`, or within `reach` of it if that is an eigenvalue or a pivot vanishes there. */
  static async near(context: Context, pencil: MatrixPencil, shift: number, reach: number): Promise<Cut | undefined> {
    for (const nudge of [0, 0.0137, -0.113, 0.471, -0.937]) {
      const cut = await Cut.at(context, pencil, shift + nudge * reach);
      if (cut !== undefined) return cut;
    }
    return undefined;
  }

  /** Lanczos on (H − σS)⁻¹S, whose eigenvalues are 1/(λ − σ). */
  lanczos(context: Context, pencil: MatrixPencil, capacity: number, goal: number): Lanczos {
    const operator = async (y: Block, _x: Block, image: Block): Promise<void> => {
      await this.factor.solve(context, y, image, { goal });
    };
    return new Lanczos(context, pencil.space(context), operator, capacity);
  }
}

/** The eigenvalue next to a cut: Lanczos's estimate, and a point between it and the cut that allows for the error. */
export interface Edge {
  readonly estimate: number;
  readonly safe: number;
  readonly converged: boolean;
}

const WIDTH = 4;
const MOST_STEPS = 24;
const MOST_LOOKS = 3;
const EDGE_TOLERANCE = 0.02;
/** Levels closer than this share of the spectrum's size count as one. */
const DEGENERATE = 1e-10;

/** The eigenvalues on either side of the cut; at ±Infinity where there is none. */
export async function neighbours(context: Context, pencil: MatrixPencil, cut: Cut): Promise<[Edge, Edge]> {
  using lanczos = cut.lanczos(context, pencil, WIDTH * (MOST_STEPS + 1), 1e-8);
  await lanczos.basis.appendRandom(WIDTH);
  for (let step = 1; ; step++) {
    await lanczos.step();
    if (step < 4 && !lanczos.exhausted) continue;
    using ritz = await lanczos.ritzPairs();
    const edge = (side: 1 | -1): Edge => {
      const far = side * Infinity;
      if (cut.count === (side < 0 ? 0 : pencil.size)) return { estimate: far, safe: far, converged: true };
      const index = side < 0 ? 0 : ritz.values.length - 1;
      const size = Math.max(side * ritz.values[index], 0);
      // An eigenvalue right at the cut drowns the others in its rounding.
      const residual = ritz.residuals[index] + 1e-10 * Math.max(-ritz.values[0], ritz.values[ritz.values.length - 1]);
      const [estimate, safe] = [cut.shift + side / size, cut.shift + side / (size + residual)];
      return { estimate, safe, converged: residual <= EDGE_TOLERANCE * size };
    };
    const edges: [Edge, Edge] = [edge(-1), edge(1)];
    if (edges.every(({ converged }) => converged) || step === MOST_STEPS || lanczos.exhausted) return edges;
  }
}

/** A shift with its count. */
export interface Mark {
  readonly shift: number;
  readonly count: number;
}

/**
 * A cut with from `fewest` to `most` eigenvalues below it. If a cluster leaves no room for one, the two marks that
 * enclose the cluster. Counts are interpolated, with the Illinois rule against a bracket that closes from one side.
 */
export async function findCut(
  context: Context,
  pencil: MatrixPencil,
  sketch: SpectrumSketch,
  [fewest, most]: readonly [number, number],
): Promise<Cut | [Mark, Mark]> {
  const extent = Math.max(Math.abs(sketch.low), Math.abs(sketch.high)) || 1;
  const target = (fewest + most) / 2;
  let reach = Math.max(sketch.high - sketch.low, 1e-3 * extent);
  const ends: [Mark, Mark] = [
    { shift: -Infinity, count: 0 },
    { shift: Infinity, count: pencil.size },
  ];
  const pulls = [-target, pencil.size - target];
  let [shift, lastSide] = [estimateQuantile(sketch, target), -1];
  for (let trial = 1; ; trial++) {
    context.progress('bracket', trial, Math.max(trial + 1, 8));
    const room = Math.min(shift - ends[0].shift, ends[1].shift - shift, reach / 100);
    using cut = await Cut.near(context, pencil, shift, room);
    if (cut === undefined) return ends;
    if (cut.count >= fewest && cut.count <= most) return cut.retain();
    const side = cut.count < fewest ? 0 : 1;
    if (side === lastSide) pulls[1 - side] /= 2;
    [ends[side], pulls[side], lastSide] = [{ shift: cut.shift, count: cut.count }, cut.count - target, side];
    if (ends[1].shift - ends[0].shift <= DEGENERATE * extent) return ends;
    // An end not yet counted stands at the sketch's bound, or further out if that proves wrong.
    const low = Number.isFinite(ends[0].shift) ? ends[0].shift : Math.min(sketch.low, ends[1].shift - reach / 8);
    const high = Number.isFinite(ends[1].shift) ? ends[1].shift : Math.max(sketch.high, ends[0].shift + reach / 8);
    if (trial > 8) reach *= 2;
    const share = trial > 8 && trial % 2 === 0 ? 0.5 : pulls[0] / (pulls[0] - pulls[1]);
    shift = low + (high - low) * Math.min(0.98, Math.max(0.02, share));
  }
}

/** The highest of the `occupied` eigenvalues, and the next. */
export async function findGap(
  context: Context,
  pencil: MatrixPencil,
  sketch: SpectrumSketch,
  occupied: number,
): Promise<[Edge, Edge]> {
  const found = await findCut(context, pencil, sketch, [occupied, occupied]);
  if (!(found instanceof Cut)) {
    const [below, above] = found;
    const usable = [below.count, above.count].filter((count) => count < pencil.size).join(' or ');
    const level = (Number.isFinite(below.shift) ? below.shift : above.shift).toPrecision(9);
    throw new ResolventError(
      'NO_GAP',
      `There is no gap after ${occupied} states: they cut a degenerate level at ${level}. Use occupied = ${usable}.`,
    );
  }
  using cut = found;
  let edges = await neighbours(context, pencil, cut);
  // A cut close to one edge sees the other poorly, so look again from nearer the middle.
  for (let look = 0; look < MOST_LOOKS && !edges.every(({ converged }) => converged); look++) {
    const [low, high] = [edges[0].safe, edges[1].safe];
    using centred = await Cut.near(context, pencil, (low + high) / 2, (high - low) / 8);
    if (centred?.count !== occupied) break;
    edges = await neighbours(context, pencil, centred);
  }
  return edges;
}
