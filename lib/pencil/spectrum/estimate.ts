// A short block run that keeps its basis, and so tells dozens of outliers from the bulk. The long runs of
// state-density.ts keep none, and resolve the bulk finely.
import type { Space } from '../../krylov/basis';
import { Lanczos, type LanczosOperator } from '../../krylov/lanczos';
import type { Context } from '../../native/context';
import { columnNorms } from '../../native/kernels/dense';
import { Lazy } from '../../native/ownership';
import type { OperatorPencil, OverlapInverse } from '../operator-pencil';
import type { SearchBounds } from './inertia-count';

/** A rough picture of the whole spectrum, from a short Lanczos run. */
export interface SpectrumSketch {
  /** Ritz values widened by their residuals: in practice bounds, though not proven ones. */
  readonly low: number;
  readonly high: number;
  /** Gauss quadrature of the density of states: about `weights[j]` eigenvalues lie near `nodes[j]`. */
  readonly nodes: Float64Array;
  readonly weights: Float64Array;
  /** Of the Ritz pairs: how widely the eigenvalues that a node stands for are spread about it. */
  readonly residuals: Float64Array;
}

const WIDTH = 4;
const STEPS = 10;

/** Gauss quadrature of the density of states, from a run whose basis holds only its random start. */
export async function blockQuadrature(
  context: Context,
  lanczos: Lanczos,
  size: number,
  steps: number,
  onStep?: (step: number) => void,
): Promise<Record<'nodes' | 'weights' | 'residuals', Float64Array>> {
  const width = lanczos.basis.count;
  for (let step = 1; step <= steps && !lanczos.exhausted; step++) {
    await lanczos.step();
    onStep?.(step);
  }
  using ritz = await lanczos.ritzPairs();
  const shares = await columnNorms(context, ritz.coordinates.rowRange(0, width));
  return {
    nodes: ritz.values,
    residuals: ritz.residuals,
    weights: shares.map((share) => (size * share * share) / width),
  };
}

export async function sketchOperator(
  context: Context,
  space: Space,
  operator: LanczosOperator,
  steps = STEPS,
): Promise<SpectrumSketch> {
  using lanczos = new Lanczos(context, space, operator, WIDTH * (steps + 1));
  await lanczos.basis.appendRandom(WIDTH);
  const { nodes, weights, residuals } = await blockQuadrature(context, lanczos, space.size, steps);
  const last = nodes.length - 1;
  const margin = 0.02 * (nodes[last] - nodes[0]);
  return {
    low: nodes[0] - residuals[0] - margin,
    high: nodes[last] + residuals[last] + margin,
    nodes,
    weights,
    residuals,
  };
}

const sketches = new WeakMap<OperatorPencil, Lazy<SpectrumSketch>>();

/** Computed once for a pencil. It also checks that S is positive definite. */
export function sketchSpectrum(
  context: Context,
  pencil: OperatorPencil,
  invertOverlap = (): Promise<OverlapInverse> => pencil.overlapInverse(context),
): Promise<SpectrumSketch> {
  const cached = sketches.get(pencil) ?? new Lazy<SpectrumSketch>();
  sketches.set(pencil, cached);
  return cached.get(async () => {
    using overlap = await invertOverlap();
    return await sketchOperator(context, pencil.space(context), (y, x) => pencil.applyQuotient(context, overlap, y, x));
  });
}

/** About where the first `count` eigenvalues end. */
function estimateQuantile({ nodes, weights, high }: SpectrumSketch, count: number): number {
  let below = 0;
  for (let j = 0; j < nodes.length; j++) {
    below += weights[j];
    if (below >= count) return j + 1 < nodes.length ? (nodes[j] + nodes[j + 1]) / 2 : nodes[j];
  }
  return high;
}

/** Where to look for a shift with `count` eigenvalues below it. */
export function boundsForCount(sketch: SpectrumSketch, count: number): SearchBounds {
  return { low: sketch.low, high: sketch.high, first: estimateQuantile(sketch, count) };
}
