import { Lanczos } from '../../krylov/lanczos';
import type { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { ResolventError } from '../../native/errors';
import type { MatrixPencil } from '../matrix-pencil';
import { boundsForCount, type SpectrumSketch } from './estimate';
import { CountedFactor, countAtEnd, DEGENERATE, findCount, type InertiaCount } from './inertia-count';

/** The eigenvalue next to a shift: Lanczos's estimate, and a point between it and the shift that allows for the error. */
export interface Edge {
  readonly estimate: number;
  readonly safe: number;
  readonly converged: boolean;
}

const WIDTH = 4;
const MOST_STEPS = 24;
const MOST_LOOKS = 3;
const EDGE_TOLERANCE = 0.02;

/** The eigenvalues on either side of the shift; at ±Infinity where there is none. */
export async function neighbours(
  context: Context,
  pencil: MatrixPencil,
  counted: CountedFactor,
): Promise<[Edge, Edge]> {
  // (H − σS)⁻¹S has the eigenvalues 1/(λ − σ).
  const operator = async (y: Block, _x: Block, image: Block): Promise<void> => {
    await counted.factor.solve(context, y, image, { goal: 1e-8 });
  };
  using lanczos = new Lanczos(context, pencil.space(context), operator, WIDTH * (MOST_STEPS + 1));
  await lanczos.basis.appendRandom(WIDTH);
  for (let step = 1; ; step++) {
    await lanczos.step();
    if (step < 4 && !lanczos.exhausted) continue;
    using ritz = await lanczos.ritzPairs();
    const edge = (side: 1 | -1): Edge => {
      const far = side * Infinity;
      if (counted.count === (side < 0 ? 0 : pencil.size)) return { estimate: far, safe: far, converged: true };
      const index = side < 0 ? 0 : ritz.values.length - 1;
      const size = Math.max(side * ritz.values[index], 0);
      // An eigenvalue right at the shift drowns the others in its rounding.
      const residual = ritz.residuals[index] + 1e-10 * Math.max(-ritz.values[0], ritz.values[ritz.values.length - 1]);
      const [estimate, safe] = [counted.shift + side / size, counted.shift + side / (size + residual)];
      return { estimate, safe, converged: residual <= EDGE_TOLERANCE * size };
    };
    const edges: [Edge, Edge] = [edge(-1), edge(1)];
    if (edges.every(({ converged }) => converged) || step === MOST_STEPS || lanczos.exhausted) return edges;
  }
}

/** The highest of the `occupied` eigenvalues, and the next. */
export async function findGap(
  context: Context,
  pencil: MatrixPencil,
  sketch: SpectrumSketch,
  occupied: number,
): Promise<[Edge, Edge]> {
  const found = await findCount(context, pencil, [occupied, occupied], {
    ...boundsForCount(sketch, occupied),
    ends: pencil.finite,
  });
  if (!(found instanceof CountedFactor)) {
    const [below, above] = found;
    throw noGap(pencil, occupied, below, above);
  }
  using counted = found;
  const edges = await edgesAround(context, pencil, counted);
  const margin = DEGENERATE * pencil.weights.sizeAt(counted.shift);
  if (!(edges[1].estimate - edges[0].estimate <= margin)) return edges;
  throw noGap(
    pencil,
    occupied,
    await countAtEnd(context, pencil, counted.shift - margin, -1),
    await countAtEnd(context, pencil, counted.shift + margin, 1),
  );
}

function noGap(pencil: MatrixPencil, occupied: number, below: InertiaCount, above: InertiaCount): ResolventError {
  const usable = [below.count, above.count].filter((count) => count < pencil.size).join(' or ');
  const level = (Number.isFinite(below.shift) ? below.shift : above.shift).toPrecision(9);
  return new ResolventError(
    'NO_GAP',
    `There is no gap after ${occupied} states: they cut a degenerate level at ${level}. Use occupied = ${usable}.`,
  );
}

/** As `neighbours`, from a better place if need be. */
export async function edgesAround(
  context: Context,
  pencil: MatrixPencil,
  counted: CountedFactor,
): Promise<[Edge, Edge]> {
  let edges = await neighbours(context, pencil, counted);
  // A shift close to one edge sees the other poorly, so look again from nearer the middle.
  for (let look = 0; look < MOST_LOOKS && !edges.every(({ converged }) => converged); look++) {
    const [low, high] = [edges[0].safe, edges[1].safe];
    if (!Number.isFinite(high - low)) break;
    using centred = await CountedFactor.near(context, pencil, (low + high) / 2, (high - low) / 8);
    if (centred?.count !== counted.count) break;
    edges = await neighbours(context, pencil, centred);
  }
  return edges;
}
