// b*(zS − H)⁻¹b for every z from one Krylov space, which grows until the integrals stop changing.
import { complex } from '../approx/complex';
import { rayleighRitz } from '../eigen/pairs';
import { pencilProblem } from '../eigen/problem';
import { ColumnLanczos } from '../krylov/column-lanczos';
import type { Block } from '../native/block';
import type { Context } from '../native/context';
import { adjoint, columnNorms, product } from '../native/dense-kernels';
import { Scope } from '../native/ownership';
import { MatrixPencil } from '../pencil/matrix-pencil';
import type { OperatorPencil } from '../pencil/operator-pencil';
import { sketchSpectrum } from '../pencil/spectrum';
import { Costs } from '../shifted/costs';
import { type KrylovPoles, lanczosRate, polesAmongShifts, solvesNeeded } from '../shifted/krylov-poles';
import { MOST_SOLVES } from '../shifted/krylov-solver';
import { ShiftedProblem } from '../shifted/problem';
import { RationalBasis } from '../shifted/rational-basis';
import { cheapest } from '../shifted/solvers';
import { type Contour, type IntegralSettings, type Integrals, integrate, isWithin } from './contour';
import { directSum, lanczosGreen, sumOf } from './green';

const MOST_LANCZOS_STEPS = 200_000;
/** Of the total weight: what rounding in the products and solves leaves. */
const KRYLOV_ROUNDING = 1e-14;

function joined(parts: readonly Integrals[]): Integrals {
  return {
    values: Float64Array.from(parts.flatMap(({ values }) => [...values])),
    errors: Float64Array.from(parts.flatMap(({ errors }) => [...errors])),
    samples: parts.reduce((sum, { samples }) => sum + samples, 0),
    floor: Math.max(...parts.map(({ floor }) => floor)),
  };
}

/** Grows a space until two steps in a row change nothing. `grow` returns whether it can go on, and whether it is exact. */
async function untilSteady(
  tolerance: number,
  grow: () => Promise<'open' | 'exact' | 'full'>,
  evaluate: () => Promise<Integrals>,
): Promise<Integrals> {
  let [last, lastChanges]: (Float64Array | undefined)[] = [];
  for (;;) {
    const state = await grow();
    const current = await evaluate();
    if (state === 'exact') return current;
    const changes = current.values.map((value, k) => Math.abs(value - (last?.[k] ?? Infinity)));
    const errors = changes.map(
      (change, k) => current.errors[k] + Math.max(change, (lastChanges?.[k] ?? Infinity) / 30),
    );
    const result = { ...current, errors, floor: 3 * current.floor };
    if (isWithin(result, tolerance) || state === 'full') return result;
    [last, lastChanges] = [current.values, changes];
  }
}

export async function byLanczos(
  context: Context,
  pencil: OperatorPencil,
  b: Block,
  contour: Contour,
  settings: IntegralSettings,
): Promise<Integrals> {
  using overlap = await pencil.overlapInverse(context);
  using lanczos = new ColumnLanczos(
    context,
    b,
    (y, x) => pencil.applyH(context, y, x),
    pencil.hasOverlap ? overlap.solve : undefined,
  );
  await lanczos.start(b);
  // A shorter run may not have seen the states near μ at all.
  let fewest = 10;
  const grow = async (): Promise<'open' | 'exact' | 'full'> => {
    const steps = Math.min(MOST_LANCZOS_STEPS, Math.max(fewest, Math.ceil(1.15 * lanczos.steps) + 5));
    while (lanczos.steps < steps && !lanczos.finished) {
      await lanczos.step();
      context.progress('lanczos', lanczos.steps, steps);
    }
    return lanczos.finished ? 'exact' : steps === MOST_LANCZOS_STEPS ? 'full' : 'open';
  };
  await grow();
  const [{ alphas, betas }] = lanczos.matrices;
  fewest = Math.min(2 * pencil.size, 2000, Math.ceil(((betas[alphas.length] ?? 0) / settings.temperature) * 0.5));
  const evaluate = async (chosen: Contour): Promise<Integrals> => {
    const finer = { ...settings, tolerance: settings.tolerance / 4 };
    return joined(await context.map(lanczos.matrices, (t) => integrate(context, lanczosGreen(t), chosen, finer)));
  };
  const steady = await untilSteady(settings.tolerance, grow, () => evaluate('open-contour'));
  if (contour === 'open-contour') return steady;
  const result = await evaluate(contour);
  return {
    ...result,
    errors: result.errors.map((error, k) => Math.max(error, steady.errors[k])),
    floor: Math.max(result.floor, steady.floor),
  };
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
): Promise<Integrals> {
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
  const evaluate = async (v: Block, column: number): Promise<Integrals> => {
    using pairs = await rayleighRitz(context, pencilProblem(pencil), v);
    using shares = await product(context, adjoint(b.columnRange(column, column + 1)), pairs.vectors);
    const list = { poles: pairs.values, weights: (await columnNorms(context, shares)).map((share) => share * share) };
    const values = Float64Array.from(mus, (mu) => directSum(list, mu, temperature));
    return {
      values,
      errors: values.map(() => 0),
      samples: 0,
      floor: KRYLOV_ROUNDING * sumOf(pairs.count, (j) => list.weights[j]),
    };
  };
  return await untilSteady(tolerance, grow, async () => joined(await basis.forColumns(0, b.cols, evaluate)));
}
