// P and E as sums of selected inverses, corrected for the states that the plan takes as eigenpairs.
import { blend, type RealRational } from '../../approx/rational';
import type { Complex } from '../../native/addon';
import type { Context } from '../../native/context';
import { Sparse } from '../../native/kernels/sparse';
import { Scope } from '../../native/ownership';
import type { MatrixPencil } from '../../pencil/matrix-pencil';
import type { TaskRunner } from '../../pencil/remote';
import type { Density } from './check';
import type { Filling } from './filling';
import { GreenSums } from './green-sum';
import { energySize, OccupationFit } from './occupation';
import type { Plan } from './plan';
import { sumOfProjectors, weightsOf } from './states';

export interface PoleRequest extends Filling {
  readonly plan: Plan;
  readonly cluster: TaskRunner | undefined;
  /** Whether every inverse must meet the tolerance by itself, however small its residue. */
  readonly isStrict: boolean;
}

interface Pass extends Disposable {
  readonly sums: GreenSums;
  /** f, λf, and in a search ∂f/∂μ. */
  readonly functions: readonly RealRational[];
  readonly mu: number;
}

const MOST_PASSES = 30;
const FIRST_ACCURACY = 1e-5;
/** The most kT that one step of the search for μ may move. */
const LONGEST_STEP = 3;
/** An inverse with fewer digits than this is of no use at any pole. */
const LOOSEST_INVERSE = 1e-5;

async function pass(
  context: Context,
  pencil: MatrixPencil,
  functions: readonly RealRational[],
  mu: number,
  { tolerance, plan, cluster, isStrict }: PoleRequest,
): Promise<Pass> {
  // A residue is about the pole's height, and the inverse of a metal about one over the span of its band. So the poles
  // near the axis, which lose the most digits, need the fewest.
  const span = Math.max(mu - plan.range[0], 0);
  const toleranceAt = ({ im }: Complex): number =>
    isStrict ? tolerance : Math.max(tolerance, Math.min(LOOSEST_INVERSE, (tolerance * span) / im));
  const sums = await context.timed('poles', () => GreenSums.of(context, pencil, functions, toleranceAt, cluster));
  return { sums, functions, mu, [Symbol.dispose]: () => sums[Symbol.dispose]() };
}

async function passAt(context: Context, pencil: MatrixPencil, request: PoleRequest): Promise<Pass> {
  const { profiles, range, mu } = request.plan;
  const parts = await context.timed('fit', () =>
    context.map(profiles, async ({ weight, profile }) => {
      const occupation = await OccupationFit.of(context, profile, range, request.tolerance);
      return { weight, functions: await occupation.functions(context, range) };
    }),
  );
  const functions = [0, 1].map((j) => blend(parts.map(({ weight, functions }) => ({ weight, f: functions[j] }))));
  return await pass(context, pencil, functions, mu, request);
}

/** Newton's method on the count, kept within a bracket. The early passes are less accurate, and take fewer poles. */
async function searchByPasses(
  context: Context,
  pencil: MatrixPencil,
  wanted: number,
  request: PoleRequest,
): Promise<Pass> {
  const { temperature, tolerance, plan } = request;
  const range = [plan.range[0] - LONGEST_STEP * temperature, plan.range[1]] as const;
  let [mu, low, high, accuracy] = [plan.mu, -Infinity, Infinity, Math.max(tolerance, FIRST_ACCURACY)];
  let made: { occupation: OccupationFit; accuracy: number; mu: number } | undefined;
  let last: { mu: number; excess: number } | undefined;
  for (let count = 1; ; count++) {
    if (made?.accuracy !== accuracy || mu > made.mu + LONGEST_STEP * temperature) {
      const profile = { kind: 'thermal', mu, temperature } as const;
      made = { occupation: await OccupationFit.of(context, profile, range, accuracy), accuracy, mu };
      [low, high, last] = [-Infinity, Infinity, undefined];
    }
    const occupation = made.occupation.movedTo(mu);
    const functions = [...(await occupation.functions(context, plan.range)), await occupation.slope(context)];
    using scope = new Scope();
    const result = scope.hold(await pass(context, pencil, functions, mu, { ...request, tolerance: accuracy }));
    const added = plan.states.flatMap((states) => weightsOf(states, 1, functions)[0]);
    const excess = added.reduce((sum, weight) => sum + weight, await result.sums.trace(0)) - wanted;
    if ((accuracy === tolerance && Math.abs(excess) <= tolerance * Math.max(wanted, 1)) || count === MOST_PASSES) {
      scope.move();
      return result;
    }
    if (excess < 0) low = mu;
    else high = mu;
    const slope = last && last.mu !== mu ? (excess - last.excess) / (mu - last.mu) : await result.sums.trace(2);
    const step =
      -Math.sign(excess) * Math.min(LONGEST_STEP * temperature, slope > 0 ? Math.abs(excess) / slope : Infinity);
    last = { mu, excess };
    mu = mu + step > low && mu + step < high ? mu + step : (low + high) / 2 || mu;
    if (Math.abs(step) < 0.1 * temperature || Math.abs(excess) < accuracy * pencil.size) accuracy = tolerance;
  }
}

/** `scope` holds the matrices. */
export async function densityByPoles(
  context: Context,
  pencil: MatrixPencil,
  request: PoleRequest,
  scope: Scope,
): Promise<Density> {
  const { plan, target, spin } = request;
  using last =
    plan.isGuess && 'states' in target
      ? await searchByPasses(context, pencil, target.states, request)
      : await passAt(context, pencil, request);
  const pattern = await pencil.pattern(context);
  const assemble = async (j: number): Promise<Sparse> => {
    using parts = new Scope();
    const terms = [parts.hold(await last.sums.matrix(j, spin))];
    for (const states of plan.states) {
      const weights = weightsOf(states, spin, last.functions)[j];
      terms.push(parts.hold(await sumOfProjectors(context, pattern, states.pairs.vectors, weights)));
    }
    const sum = terms.map((matrix) => ({ weight: 1, matrix }));
    return scope.hold(terms.length === 1 ? terms[0].retain() : await Sparse.sum(context, sum));
  };
  return {
    matrices: await context.timed('assembly', () => context.map([0, 1], assemble)),
    method: 'poles',
    mu: last.mu,
    gap: plan.gap,
    poles: last.functions[0].poles.length,
    eigenpairs: plan.states.reduce((sum, { pairs }) => sum + pairs.count, 0),
    filled: 'states' in target ? target.states : plan.filled,
    energy: Math.max(
      plan.profiles.length > 0 ? 0 : pencil.weights.sizeAt(plan.mu),
      ...plan.profiles.map(({ profile }) => energySize(profile, plan.range[0])),
    ),
    magnification: last.sums.magnification,
    doubt: plan.doubt ?? 0,
  };
}
