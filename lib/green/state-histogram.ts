// The density of states on an interval, in seconds: exact where counts are cheap, and estimated elsewhere.

import { denseFits } from '../eigen/auto/costs';
import { countAtEndOf, factorBeyond } from '../eigen/core/counts';
import { type FactorableProblem, factorable, sizeAt, vectorBytes } from '../eigen/core/problem';
import { type IntervalQuery, indicesInside } from '../eigen/core/query';
import { denseEigenpairs } from '../eigen/dense';
import { invertedLanczos } from '../eigen/shift-invert/inverted-lanczos';
import { DEFAULT_TOLERANCE } from '../matrix/arguments';
import { Block } from '../native/block';
import type { Context } from '../native/context';
import { ResolventError } from '../native/errors';
import { fillRandom } from '../native/kernels/dense';
import { factorSeconds } from '../pencil/costs';
import type { MatrixPencil } from '../pencil/matrix-pencil';
import type { OverlapInverse } from '../pencil/operator-pencil';
import { blockQuadrature, sketchSpectrum } from '../pencil/spectrum/estimate';
import { estimateDensity, type StateDensity } from '../pencil/spectrum/state-density';

export const HISTOGRAM_METHODS = ['inertia', 'stochastic'] as const;
export type HistogramMethod = (typeof HISTOGRAM_METHODS)[number];

export interface Histogram {
  /** The middles of the bins. */
  readonly energies: Float64Array;
  /** States for each unit of energy. */
  readonly density: Float64Array;
  readonly method: HistogramMethod | 'dense';
}

const AFFORDABLE_SECONDS = 3;
const SAMPLES = 16;
const INVERTED_STEPS = 28;
/** Of the spectrum's width: a narrower interval is magnified by shift and invert. */
const NARROW = 0.1;

/** The number of eigenvalues below a point, up to a constant. */
type Counter = (x: number) => number;

/** Block Lanczos quadrature of (H − σS)⁻¹S, whose nodes crowd around σ. */
async function invertedCounter(
  context: Context,
  problem: FactorableProblem,
  overlap: OverlapInverse,
  centre: number,
  radius: number,
): Promise<Counter> {
  using counted = await factorBeyond(context, problem, centre, 1, 1e-3 * radius + 1e-9 * sizeAt(problem, centre));
  using lanczos = invertedLanczos(context, problem, counted, {
    capacity: SAMPLES * (INVERTED_STEPS + 1),
    goal: 1e-8,
    seed: 1,
  });
  using start = Block.create(problem.size, SAMPLES, problem.isComplex);
  await fillRandom(context, start, 7);
  await overlap.whiten(start);
  await lanczos.basis.extend(start);
  const width = lanczos.basis.count;
  const report = (step: number): void => context.progress('spectrum', step, INVERTED_STEPS);
  const { nodes, weights, residuals } = await blockQuadrature(context, lanczos, problem.size, INVERTED_STEPS, report);
  // A node that has not converged stands for the states as far as its neighbours.
  const boxes = Array.from(nodes, (theta, j) => {
    const spacing = (nodes[Math.min(j + width / 2, nodes.length - 1) | 0] - nodes[Math.max(j - width / 2, 0) | 0]) / 2;
    const spread = Math.min(residuals[j], spacing, Math.abs(theta) / 2);
    const [from, to] = [theta + spread, theta - spread].map((end) => counted.shift + 1 / end);
    return { from, to, weight: weights[j] };
  });
  return (x) =>
    boxes.reduce(
      (sum, { from, to, weight }) => sum + weight * (x >= to ? 1 : x <= from ? 0 : (x - from) / (to - from)),
      0,
    );
}

async function estimate(
  context: Context,
  pencil: MatrixPencil,
  edges: readonly number[],
  mayFactor: boolean,
): Promise<number[]> {
  const [low, high] = [edges[0], edges[edges.length - 1]];
  const problem = factorable(pencil);
  const sketch = mayFactor ? await sketchSpectrum(context, pencil) : undefined;
  using overlap = await pencil.overlapInverse(context);
  const fits = 2 * SAMPLES * INVERTED_STEPS * vectorBytes(problem) < context.memoryLeft() / 2;
  if (pencil.weights.isGraded && !(sketch && fits && high - low < pencil.weights.most * NARROW)) {
    throw new ResolventError(
      'NOT_CONVERGED',
      "The rows of H differ too much in size for an estimate from products. Use method 'inertia'.",
    );
  }
  if (sketch && fits && high - low < NARROW * (sketch.high - sketch.low)) {
    return edges.map(await invertedCounter(context, problem, overlap, (low + high) / 2, (high - low) / 2));
  }
  const isFineEnough = (density: StateDensity): boolean =>
    high < density.low || low > density.high || density.nodesIn(low, high) >= 0.7 * edges.length;
  const density = await estimateDensity(context, pencil, overlap, {
    samples: SAMPLES,
    firstSteps: 60,
    mostSteps: pencil.hasOverlap ? 140 : 450,
    isFineEnough,
  });
  return edges.map((edge) => density.countBelow(edge));
}

export async function stateHistogram(
  context: Context,
  pencil: MatrixPencil,
  interval: IntervalQuery,
  bins: number,
  requested: HistogramMethod | 'auto',
): Promise<Histogram> {
  const { low, high } = interval;
  const problem = factorable(pencil);
  const edges = Array.from({ length: bins + 1 }, (_, k) => low + ((high - low) * k) / bins);
  const finish = (counts: readonly number[], method: Histogram['method']): Histogram => ({
    energies: Float64Array.from({ length: bins }, (_, k) => (edges[k] + edges[k + 1]) / 2),
    density: Float64Array.from(
      { length: bins },
      (_, k) => (Math.max(0, counts[k + 1] - counts[k]) * bins) / (high - low),
    ),
    method,
  });
  // Each bin holds its lower end, and the last its upper end too.
  const sideOf = (k: number): 1 | -1 => (k === bins ? 1 : -1);
  if (requested === 'auto' && denseFits(context, problem, 0.2)) {
    using all = await denseEigenpairs(context, problem, [interval], DEFAULT_TOLERANCE);
    const countTo = (edge: number, k: number): number =>
      sideOf(k) > 0
        ? indicesInside(problem, { ...interval, low: -Infinity, high: edge }, all.pairs).length
        : all.pairs.count - indicesInside(problem, { ...interval, low: edge, high: Infinity }, all.pairs).length;
    if (all.failure === undefined) return finish(edges.map(countTo), 'dense');
  }
  const seconds = factorSeconds(
    context,
    problem,
    pencil.hasOverlap ? (await pencil.symbolic(context)).facts : await pencil.estimateCost(context),
  );
  if (
    requested === 'stochastic' ||
    (requested === 'auto' && !pencil.weights.isGraded && bins * seconds > AFFORDABLE_SECONDS)
  ) {
    return finish(
      await estimate(context, pencil, edges, pencil.hasOverlap || seconds < AFFORDABLE_SECONDS),
      'stochastic',
    );
  }
  return finish(
    await context.map(edges, async (edge, k) => (await countAtEndOf(context, problem, edge, sideOf(k))).count, {
      phase: 'counts',
    }),
    'inertia',
  );
}
