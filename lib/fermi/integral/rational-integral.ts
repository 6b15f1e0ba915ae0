// b*(zS − H)⁻¹b for every z from one rational Krylov space, which grows until the integrals stop changing.
import { complex } from '../../approx/complex';
import { RitzSpace, weightsOf } from '../../green/elements/ritz-space';
import type { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { Scope } from '../../native/ownership';
import { MatrixPencil } from '../../pencil/matrix-pencil';
import type { OperatorPencil } from '../../pencil/operator-pencil';
import { sketchSpectrum } from '../../pencil/spectrum/estimate';
import { Costs } from '../../shifted/auto/costs';
import { cheapest } from '../../shifted/auto/solvers';
import { largest } from '../../shifted/core/solution-space';
import {
  type KrylovPoles,
  lanczosRate,
  polesAmongShifts,
  solvesNeeded,
} from '../../shifted/rational-krylov/krylov-poles';
import { MOST_SOLVES } from '../../shifted/rational-krylov/krylov-solver';
import { type IntegralSettings, isWithin } from './contour';
import { type Attempt, type ColumnEstimate, judged, stretchOf } from './errors';
import { directSum, listedGreen, sumOf } from './green';

/** Of the total weight: what rounding in the products and solves leaves. */
const KRYLOV_ROUNDING = 1e-14;
/** No residual is measured here, so the solves are checked. */
const BACKWARD_ERROR_GOAL = 1e-14;
/** Columns that share a space share their passes over the factors, but its projection grows with their cube. */
const COLUMNS_A_SPACE = 4;

/** Grows a space until two steps in a row change nothing. `grow` returns whether it can go on, and whether it is exact. */
async function untilSteady(
  tolerance: number,
  grow: () => Promise<'open' | 'exact' | 'full'>,
  evaluate: () => Promise<Attempt>,
): Promise<Attempt> {
  let [last, lastChanges]: (Float64Array | undefined)[] = [];
  for (;;) {
    const state = await grow();
    const current = await evaluate();
    if (state === 'exact') return current;
    const changes = current.values.map((value, k) => Math.abs(value - (last?.[k] ?? Infinity)));
    const left = changes.map((change, k) => Math.max(change, (lastChanges?.[k] ?? Infinity) / 30));
    const result = { ...current, errors: current.errors.map((rounding, k) => rounding + left[k]) };
    const hasMetRounding = left.every((error, k) => error <= current.errors[k]);
    if (isWithin(result, tolerance) || hasMetRounding) return result;
    if (state === 'full') return { ...result, limit: 'steps' };
    [last, lastChanges] = [current.values, changes];
  }
}

/** Poles among those of W, if rational Krylov on them should beat Lanczos. */
export async function rationalDesign(
  context: Context,
  pencil: OperatorPencil,
  b: Block,
  settings: IntegralSettings,
): Promise<KrylovPoles | undefined> {
  if (!(pencil instanceof MatrixPencil) || pencil.h.facts.entries < 20_000) return undefined;
  const { mus, temperature, tolerance } = settings;
  const { low, high } = await sketchSpectrum(context, pencil);
  const firstPoles = mus.map((mu) => complex(mu, Math.PI * temperature));
  // A quadratic form converges twice as fast as a solve.
  const steps = firstPoles
    .map((z) => Math.log(1 / tolerance) / lanczosRate(z, low, high) / 2)
    .reduce((p, q) => Math.max(p, q));
  if (steps < 100) return undefined;
  const costs = await Costs.of(context, pencil, b, Math.sqrt(tolerance));
  const rises = Array.from(
    { length: Math.max(1, Math.ceil(Math.log2((high - low) / (Math.PI * temperature)))) },
    (_, k) => 2 ** k,
  );
  const shifts = firstPoles.flatMap(({ re, im }) => rises.map((rise) => complex(re, rise * im)));
  const fitting = context.memoryLeft() / (await pencil.factorBytes(context, true)) - 1;
  const designs = [2, 4, 6].filter((count) => count <= fitting).map((count) => polesAmongShifts(shifts, count));
  const priced = designs.map((design) => ({ design, seconds: costs.krylov(design, 0, 1) }));
  return cheapest<{ design?: KrylovPoles; seconds: number }>([{ seconds: costs.lanczos([steps]) }, ...priced]).design;
}

/** The Ritz pairs of a rational Krylov space give a list of poles and weights. */
export async function byRationalKrylov(
  context: Context,
  pencil: MatrixPencil,
  b: Block,
  design: KrylovPoles,
  settings: IntegralSettings,
): Promise<Attempt> {
  const { mus, temperature, tolerance } = settings;
  using scope = new Scope();
  const inverses = await context.map(design.poles, async (pole) => scope.hold(await pencil.inverseAt(context, pole)), {
    phase: 'poles',
  });
  const expected = solvesNeeded(design, Math.sqrt(tolerance));
  const groups = Array.from({ length: Math.ceil(b.cols / COLUMNS_A_SPACE) }, (_, k) => {
    const columns = b.columnRange(k * COLUMNS_A_SPACE, Math.min(b.cols, (k + 1) * COLUMNS_A_SPACE));
    const capacity = (2 * Math.ceil(expected) + 24) * columns.cols;
    return { cols: columns.cols, space: scope.hold(new RitzSpace(context, pencil, columns, capacity)) };
  });
  let solves = 0;
  const grow = async (): Promise<'open' | 'exact' | 'full'> => {
    const isExact = (): boolean => groups.every(({ space }) => space.isWhole);
    for (
      const due = Math.max(0.6 * expected, 1.2 * solves + 1);
      solves < due && !isExact();
      solves += inverses.length
    ) {
      await context.map(
        groups,
        async ({ space }) => space.isWhole || (await space.grow(inverses, BACKWARD_ERROR_GOAL)),
      );
      context.progress('krylov', solves, Math.max(solves, Math.ceil(expected)));
    }
    return isExact() ? 'exact' : solves >= MOST_SOLVES ? 'full' : 'open';
  };
  const evaluate = async ({ space, cols }: (typeof groups)[number]): Promise<ColumnEstimate[]> => {
    using ritz = await space.ritzList();
    using vectors = await space.ritzVectors(ritz);
    const norm = largest(ritz.values.map(Math.abs));
    const stretch = stretchOf(largest(await pencil.weights.overlapSensitivities(context, vectors)));
    return await context.map([...Array(cols).keys()], async (column): Promise<ColumnEstimate> => {
      const list = { poles: ritz.values, weights: await weightsOf(context, ritz, column) };
      const values = Float64Array.from(mus, (mu) => directSum(list, mu, temperature));
      const floor = KRYLOV_ROUNDING * sumOf(space.count, (j) => list.weights[j]);
      return {
        green: listedGreen(list),
        integrals: { values, errors: values.map(() => floor / 4), samples: 0, floor },
        truncations: values.map(() => 0),
        reach: () => stretch * norm,
        top: (mu) => 4 * (norm + Math.abs(mu)),
      };
    });
  };
  return await untilSteady(tolerance, grow, async () =>
    judged(context, pencil, (await context.map(groups, evaluate)).flat(), settings),
  );
}
