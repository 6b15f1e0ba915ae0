// FEAST as in Teng and Lu, for problems that cannot be factored: a stochastic count, and iterative solves.
import { intervalFilter } from '../../approx/filters/interval-filters';
import { stretched } from '../../approx/rational';
import type { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { indicesWhere, iterationLimit, Outcome } from '../core/pairs';
import { type EigenProblem, sizeAt } from '../core/problem';
import { closure, type IntervalQuery } from '../core/query';
import type { Settings } from '../core/settings';
import { FEAST_ITERATIONS, QUADRATURE_NODES } from './feast';
import { RationalFilter } from './rational-filter';
import { FeastSubspace } from './subspace';

const SAMPLES = 12;
const SOLVE_TOLERANCE = 1e-5;
/** The filter is at least 1/2 in the interval, so a Ritz vector that it shrinks below this is spurious. */
const PASSED = 0.25;
/** The subspace is large enough once a vector in it is shrunk below this. */
const STOPPED = 0.02;

export async function uncountedFeast(
  context: Context,
  problem: EigenProblem,
  query: IntervalQuery,
  settings: Settings,
  start?: Block,
): Promise<Outcome> {
  const { tolerance, rule = 'trapezoid', nodes = QUADRATURE_NODES, maxIterations = FEAST_ITERATIONS } = settings;
  let [low, high] = closure(problem, query);
  // A circle far larger than the spectrum has all of it at one end or in one point.
  const sketch = await problem.sketch(context);
  const margin = 0.1 * (sketch.high - sketch.low) + 1e-6 * problem.weights.least;
  [low, high] = [
    Math.max(low, Math.min(sketch.low, high) - margin),
    Math.min(high, Math.max(sketch.high, low) + margin),
  ];
  const centre = (low + high) / 2;
  const radius = Math.max((high - low) / 2, 1e-6 * sizeAt(problem, centre));
  using filter = new RationalFilter(
    context,
    problem,
    stretched(intervalFilter(rule, nodes, 1.5), centre, radius),
    SOLVE_TOLERANCE,
    Infinity,
  );
  using subspace = new FeastSubspace(context, problem);
  const all = (): number[] => [...subspace.pairs.values.keys()];
  // Remark 1(c): the trace of the filter, from random vectors.
  await subspace.enlarge(SAMPLES);
  const samples = await subspace.iterate(filter, all());
  const estimate = (problem.size * samples.reduce((a, b) => a + b)) / samples.length;
  await subspace.enlarge(
    Math.max(Math.ceil(1.5 * Math.max(estimate, 0)), settings.subspaceSize ?? 0, start?.cols ?? 0) + SAMPLES,
    start,
  );
  for (let [iteration, age] = [1, 0]; ; iteration++, age++) {
    using pairs = subspace.pairs.retain();
    const { values, misfits: residuals, sizes, backwardErrors } = pairs;
    const active = indicesWhere(residuals, (residual) => residual > tolerance);
    const gains = await subspace.iterate(filter, active);
    const isRoomy =
      pairs.count === problem.size ||
      gains.some((gain) => Math.abs(gain) < STOPPED) ||
      values.some((value, k) => residuals[k] <= tolerance && Math.abs(value - centre) > 1.1 * radius);
    const isPending = (k: number, j: number): boolean =>
      gains[j] > PASSED && Math.abs(values[k] - centre) <= radius + backwardErrors[k] * sizes[k];
    if (pairs.count === problem.size ? active.length === 0 : age > 1 && isRoomy && !active.some(isPending)) {
      return new Outcome(
        await pairs.select(
          context,
          indicesWhere(residuals, (residual) => residual <= tolerance),
        ),
      );
    }
    if (iteration >= maxIterations) return new Outcome(subspace.pairs.retain(), iterationLimit(maxIterations));
    if (age === 0 || isRoomy) continue;
    await subspace.enlarge(Math.ceil(1.5 * pairs.count));
    age = -1;
  }
}
