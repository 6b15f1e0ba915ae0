// b*(zS − H)⁻¹b for every z from one rational Krylov space, which grows until the integrals stop changing.
import { complex } from '../../approx/complex';
import { rayleighRitz } from '../../eigen/core/pairs';
import { pencilProblem } from '../../eigen/core/problem';
import type { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { adjoint, columnNorms, product } from '../../native/kernels/dense';
import { Scope } from '../../native/ownership';
import { MatrixPencil } from '../../pencil/matrix-pencil';
import type { OperatorPencil } from '../../pencil/operator-pencil';
import { sketchSpectrum } from '../../pencil/spectrum/estimate';
import { Costs } from '../../shifted/auto/costs';
import { cheapest } from '../../shifted/auto/solvers';
import { ShiftedProblem } from '../../shifted/core/problem';
import { largest } from '../../shifted/core/solution-space';
import {
  type KrylovPoles,
  lanczosRate,
  polesAmongShifts,
  solvesNeeded,
} from '../../shifted/rational-krylov/krylov-poles';
import { MOST_SOLVES } from '../../shifted/rational-krylov/krylov-solver';
import { RationalBasis } from '../../shifted/rational-krylov/rational-basis';
import { type IntegralSettings, isWithin } from './contour';
import { type Attempt, type ColumnEstimate, judged, stretchOf } from './errors';
import { directSum, listedGreen, sumOf } from './green';

/** Of the total weight: what rounding in the products and solves leaves. */
const KRYLOV_ROUNDING = 1e-14;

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
  const problem = scope.hold(new ShiftedProblem(pencil, pencil));
  const inverses = await context.map(design.poles, async (pole) => scope.hold(await problem.inverseAt(context, pole)), {
    phase: 'poles',
  });
  const expected = solvesNeeded(design, Math.sqrt(tolerance));
  const basis = scope.hold(new RationalBasis(context, pencil, b, 2 * Math.ceil(expected) + 24));
  const grow = async (): Promise<'open' | 'exact' | 'full'> => {
    const solves = Math.max(0.6 * expected, 0.6 * basis.count + 1);
    while (basis.count < 2 * solves && !basis.finished) {
      await basis.grow(inverses, { tolerance });
      context.progress('krylov', basis.count / 2, Math.max(basis.count / 2, Math.ceil(expected)));
    }
    return basis.finished ? 'exact' : basis.count >= 2 * MOST_SOLVES ? 'full' : 'open';
  };
  const evaluate = async (v: Block, column: number): Promise<ColumnEstimate> => {
    using pairs = await rayleighRitz(context, pencilProblem(pencil), v);
    using shares = await product(context, adjoint(b.columnRange(column, column + 1)), pairs.vectors);
    const list = { poles: pairs.values, weights: (await columnNorms(context, shares)).map((share) => share * share) };
    const values = Float64Array.from(mus, (mu) => directSum(list, mu, temperature));
    const floor = KRYLOV_ROUNDING * sumOf(pairs.count, (j) => list.weights[j]);
    const norm = largest(pairs.values.map(Math.abs));
    const stretch = stretchOf(largest(await pencil.weights.overlapSensitivities(context, pairs.vectors)));
    return {
      green: listedGreen(list),
      integrals: { values, errors: values.map(() => floor / 4), samples: 0, floor },
      truncations: values.map(() => 0),
      reach: () => stretch * norm,
      top: (mu) => 4 * (norm + Math.abs(mu)),
    };
  };
  return await untilSteady(tolerance, grow, async () =>
    judged(context, pencil, await basis.forColumns(0, b.cols, evaluate), settings),
  );
}
