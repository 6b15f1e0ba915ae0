// P and E as sums of selected inverses, corrected for the states that the plan takes as eigenpairs.
import { blend } from '../../approx/rational';
import type { Context } from '../../native/context';
import { Sparse } from '../../native/kernels/sparse';
import { Scope } from '../../native/ownership';
import type { MatrixPencil } from '../../pencil/matrix-pencil';
import type { Density } from './check';
import { searchForMu } from './mu-search';
import { energySize, OccupationFit } from './occupation';
import { inversesFor, type Pass, type PoleRequest, sumOverPoles } from './pass';
import { sumOfProjectors, weightsOf } from './states';

async function passAt(context: Context, pencil: MatrixPencil, request: PoleRequest): Promise<Pass> {
  const { profiles, range, mu } = request.plan;
  const parts = await context.timed('fit', () =>
    context.map(profiles, async ({ weight, profile }) => {
      const occupation = await OccupationFit.of(context, profile, range, request.tolerance, pencil.history);
      return { weight, functions: await occupation.functions(context, range) };
    }),
  );
  const functions = [0, 1].map((j) => blend(parts.map(({ weight, functions }) => ({ weight, f: functions[j] }))));
  return await sumOverPoles(context, pencil, functions, mu, inversesFor(context, pencil, functions[0].poles, request));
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
      ? await searchForMu(context, pencil, target.states, request)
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
