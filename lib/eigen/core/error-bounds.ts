// How far each value can be from an eigenvalue. With ρ the residual in the norm of S⁻¹, some eigenvalue is within ρ.
// If it is known that a cluster has no other eigenvalue within g, its values are within Σρ²/g (Kato and Temple).
import { complex } from '../../approx/complex';
import { Pairing } from '../../native/addon';
import { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { adjoint, product } from '../../native/kernels/dense';
import { realDots } from '../../native/kernels/stack';
import { ATTAINABLE } from './measures';
import { type Enclosure, imageOf, measure, type Pairs, ranking } from './pairs';
import type { EigenProblem } from './problem';

/** Of a pair's size: the rounding in its Rayleigh quotient, which measures at under a fifth of this. */
const ROUNDING = 4 * Number.EPSILON;
/** Values that are closer than this many residuals form a cluster. */
const CLUSTERED = 1e3;
/** A factorization is spent on a bound if it looks this many times too large, and is above this share of the value. */
const [WORTH_SHARPENING, LOOSE] = [100, 1e-9];
/** Pairs whose sizes are within this ratio share one factorization. */
const SHARED_SHIFT = 1e3;

/** The residuals of some pairs, as one norm sees them. */
interface Reading {
  readonly norm: number;
  /** |xᵢ*r| for the pairs i that it was measured against. */
  readonly along?: (i: number) => number;
  /** The distance at which the norm stops growing with the eigenvalue. */
  readonly horizon?: number;
}

/** The residual vectors of the chosen pairs. */
async function residualsOf(
  context: Context,
  problem: EigenProblem,
  pairs: Pairs,
  chosen: readonly number[],
): Promise<Block> {
  const r = Block.create(problem.size, chosen.length, problem.isComplex);
  const values = Float64Array.from(chosen, (k) => pairs.values[k]);
  (await measure(context, problem, await pairs.columns(context, chosen), values, r))[Symbol.dispose]();
  return r;
}

/** |aᵢ*bⱼ|. */
async function moduli(context: Context, a: Block, b: Block): Promise<(i: number, j: number) => number> {
  using products = await product(context, adjoint(a), b);
  const [data, { cols, isComplex }] = [products.read(), products];
  return (i, j) =>
    isComplex ? Math.hypot(data[2 * (i * cols + j)], data[2 * (i * cols + j) + 1]) : Math.abs(data[i * cols + j]);
}

/**
 * The same for the inverted problem, with z = (H − idS)⁻¹r in place of r/d. It does not see the directions whose
 * eigenvalues lie far beyond d, where a penalty or a null space of S magnifies the rounding in r.
 */
async function invertedReadings(
  context: Context,
  problem: EigenProblem,
  pairs: Pairs,
  group: readonly number[],
): Promise<Reading[]> {
  const horizon = problem.weights.sizeAt(Math.max(...group.map((k) => pairs.sizes[k])));
  using solver = await problem.inverseAt(context, complex(0, horizon));
  using r = await residualsOf(context, problem, pairs, group);
  using z = Block.create(r.rows, r.cols, true);
  await solver.solve(context, z, r, { goal: 1e-6 });
  using images = await imageOf(context, problem, z);
  using all = await pairs.formed(context);
  const [squares, along] = [await realDots(context, z, images), await moduli(context, all.vectors, images)];
  return group.map((k, j) => {
    const [length, distance] = [1.01 * Math.sqrt(Math.abs(squares[j])), Math.hypot(pairs.values[k], horizon)];
    const norm = length < 0.5 ? (distance * length) / (1 - length) : Infinity;
    return { norm, horizon, along: (i) => distance * along(i, j) };
  });
}

/** Runs of the indices in `order`, each joined to the one before where `joins` says so. */
function runsOf(order: readonly number[], joins: (run: readonly number[], k: number) => boolean): number[][] {
  const runs: number[][] = [];
  for (const k of order) {
    if (runs.length > 0 && joins(runs[runs.length - 1], k)) runs[runs.length - 1].push(k);
    else runs.push([k]);
  }
  return runs;
}

function clustersOf(values: Float64Array, readings: readonly Reading[], rounding: Float64Array): number[][] {
  return runsOf(ranking(values), (run, k) => {
    const last = run[run.length - 1];
    const reach = Math.min(readings[k].norm, readings[last].norm);
    return values[k] - values[last] <= CLUSTERED * reach + 2 * Math.min(rounding[k], rounding[last]);
  });
}

function boundsFrom(
  pairs: Pick<Pairs, 'values' | 'sizes'>,
  readings: readonly Reading[],
  clusters: readonly number[][],
  [low, high]: Enclosure,
): Float64Array {
  const { values, sizes } = pairs;
  const reaches = clusters.map((cluster) => cluster.reduce((sum, k) => Math.hypot(sum, readings[k].norm), 0));
  const bounds = new Float64Array(values.length);
  // For each cluster, how far the eigenvalues of those before it may reach up, and of those after it down.
  const [belows, aboves] = [[low], [high]];
  for (const [c, cluster] of clusters.entries()) {
    const mirror = clusters.length - 1 - c;
    belows.push(Math.max(belows[c], values[cluster[cluster.length - 1]] + reaches[c]));
    aboves.push(Math.min(aboves[c], values[clusters[mirror][0]] - reaches[mirror]));
  }
  for (const [c, cluster] of clusters.entries()) {
    const [below, above] = [belows[c], aboves[clusters.length - 1 - c]];
    // What the Rayleigh-Ritz step left undone within the cluster: the largest column sum of X*R.
    const defectOf = (k: number): number => cluster.reduce((sum, i) => sum + (readings[k].along?.(i) ?? 0), 0);
    const isMeasured = cluster.length === 1 || cluster.every((k) => readings[k].along);
    const defect = isMeasured ? cluster.reduce((most, k) => Math.max(most, defectOf(k)), 0) : Infinity;
    const isEnclosed = values[cluster[0]] > below && values[cluster[cluster.length - 1]] < above;
    for (const k of cluster) {
      const gap = Math.min(values[k] - below, above - values[k]) - 10 * ATTAINABLE * sizes[k] - reaches[c];
      const ratio = reaches[c] / gap + reaches[c] / (readings[k].horizon ?? Infinity);
      bounds[k] = Math.min(reaches[c], isEnclosed && gap > 0 ? defect + reaches[c] * ratio : Infinity);
    }
  }
  return bounds;
}

/** From the residuals' norms alone, for matrices whose products add up `terms` numbers in each row. */
export function boundsFromNorms(
  pairs: Pick<Pairs, 'values' | 'sizes'>,
  norms: Float64Array,
  enclosure: Enclosure,
  terms: number,
): Float64Array {
  const readings = Array.from(norms, (norm) => ({ norm }));
  const rounding = pairs.sizes.map((size) => (ROUNDING + Math.sqrt(terms) * Number.EPSILON) * size);
  return boundsFrom(pairs, readings, clustersOf(pairs.values, readings, rounding), enclosure).map(
    (bound, k) => bound + rounding[k],
  );
}

/** For the Ritz pairs of a pencil, taken as one cluster: only the gaps to the ends of the enclosure matter. */
export async function boundsAsOneCluster(
  context: Context,
  pairs: Pairs,
  { vectors, norms }: { readonly vectors: Block; readonly norms: Float64Array },
  enclosure: Enclosure,
): Promise<Float64Array> {
  const along = await moduli(context, pairs.vectors, vectors);
  const readings = Array.from(norms, (norm, k) => ({ norm, along: (i: number) => along(i, k) }));
  return boundsFrom(pairs, readings, [ranking(pairs.values)], enclosure).map(
    (bound, k) => bound + ROUNDING * pairs.sizes[k],
  );
}

/** With an `enclosure`, the pairs hold every eigenvalue inside it. */
export async function errorBounds(
  context: Context,
  problem: EigenProblem,
  pairs: Pairs,
  { enclosure = [Infinity, -Infinity], mayFactor }: { enclosure?: Enclosure; mayFactor: boolean },
): Promise<Float64Array> {
  const { values, sizes, backwardErrors } = pairs;
  const norms = await problem.dualNorms(context, pairs.residualNorms, () =>
    residualsOf(context, problem, pairs, [...values.keys()]),
  );
  const readings: Reading[] = Array.from(norms, (norm) => ({ norm }));
  const rounding = sizes.map((size) => (ROUNDING + problem.overlapError) * size);
  const clustered = (): number[][] => clustersOf(values, readings, rounding);

  if (mayFactor && problem.factorable) {
    const rough = boundsFrom(
      pairs,
      readings.map(({ norm }) => ({ norm, along: () => 0 })),
      clustered(),
      enclosure,
    );
    const isLoose = (k: number): boolean =>
      norms[k] > WORTH_SHARPENING * (backwardErrors[k] + ATTAINABLE) * sizes[k] &&
      rough[k] > LOOSE * Math.abs(values[k]) + WORTH_SHARPENING * rounding[k];
    const groups = runsOf(
      ranking(sizes),
      (run, k) => problem.weights.sizeAt(sizes[k]) <= SHARED_SHIFT * problem.weights.sizeAt(sizes[run[0]]),
    );
    for (const group of groups.filter((members) => members.some(isLoose))) {
      const sharper = await invertedReadings(context, problem, pairs, group);
      for (const [j, k] of group.entries()) if (sharper[j].norm < norms[k]) readings[k] = sharper[j];
    }
  }

  const clusters = clustered();
  const isWorthMeasuring = (cluster: readonly number[]): boolean =>
    cluster.length > 1 &&
    values[cluster[0]] > enclosure[0] &&
    values[cluster[0]] < enclosure[1] &&
    cluster.some((k) => readings[k].norm > rounding[k]);
  const crowded = clusters.filter(isWorthMeasuring).flat();
  if (crowded.some((k) => readings[k].along === undefined)) {
    using r = await residualsOf(context, problem, pairs, crowded);
    using x = await pairs.columns(context, crowded);
    using images = problem.pairing === Pairing.Pencil ? undefined : await imageOf(context, problem, x);
    const [along, places] = [await moduli(context, images ?? x, r), new Map(crowded.map((k, j) => [k, j]))];
    for (const [k, j] of places) readings[k] = { along: (i) => along(places.get(i) ?? j, j), ...readings[k] };
  }
  return boundsFrom(pairs, readings, clusters, enclosure).map((bound, k) => bound + rounding[k]);
}
