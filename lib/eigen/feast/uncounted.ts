// FEAST as in Teng and Lu, for problems that cannot be factored: a stochastic count, and iterative solves.
import { intervalFilter } from '../../approx/filters/interval-filters';
import { stretched } from '../../approx/rational';
import type { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { indicesWhere, type Outcome, type Pairs } from '../core/pairs';
import { type EigenProblem, sizeAt } from '../core/problem';
import { closure, type IntervalQuery } from '../core/query';
import type { Settings } from '../core/settings';
import { feast, QUADRATURE_NODES, type StoppingTest, type Verdict } from './feast';
import { RationalFilter } from './rational-filter';
import { FeastSubspace } from './subspace';

const SAMPLES = 12;
const SOLVE_TOLERANCE = 1e-5;
/** The filter is at least 1/2 in the interval, so a Ritz vector that it shrinks below this is spurious. */
const PASSED = 0.25;
/** The subspace is large enough once a vector in it is shrunk below this. */
const STOPPED = 0.02;

/** Without a count, the filter's gain on each Ritz vector tells what is still to come. */
class GainTest implements StoppingTest {
  /** Passes since the subspace last grew. */
  #age = 0;
  /** For each vector of the last pass, whether its value could have been inside. */
  #couldBeInside: boolean[] = [];
  #held = 0;

  constructor(
    private readonly centre: number,
    private readonly radius: number,
    private readonly tolerance: number,
  ) {}

  review(
    { values, misfits, sizes, backwardErrors, count, vectors }: Pairs,
    _pass: number,
    isLast: boolean,
    gains: Float64Array,
  ): Verdict {
    const outside = (k: number): number => Math.abs(values[k] - this.centre) - this.radius;
    const converged = indicesWhere(misfits, (misfit) => misfit <= this.tolerance);
    const active = indicesWhere(misfits, (misfit) => misfit > this.tolerance);
    const [held, isWhole] = [converged.filter((k) => outside(k) <= 0).length, count === vectors.rows];
    const isRoomy =
      isWhole ||
      gains.some((gain) => Math.abs(gain) < STOPPED) ||
      converged.some((k) => outside(k) > 0.1 * this.radius);
    const isPending = held < this.#held || this.#couldBeInside.some((could, j) => could && gains[j] > PASSED);
    if (isWhole ? active.length === 0 : this.#age > 2 && isRoomy && !isPending) return { answer: converged };
    if (isLast) return { best: [...values.keys()] };
    if (this.#age++ > 1 && !isRoomy) {
      [this.#age, this.#couldBeInside] = [1, []];
      return { enlarge: true };
    }
    [this.#held, this.#couldBeInside] = [held, active.map((k) => outside(k) <= backwardErrors[k] * sizes[k])];
    return { active };
  }
}

export async function uncountedFeast(
  context: Context,
  problem: EigenProblem,
  query: IntervalQuery,
  settings: Settings,
  start?: Block,
): Promise<Outcome> {
  const { tolerance, rule = 'trapezoid', nodes = QUADRATURE_NODES, subspaceSize = 0 } = settings;
  // A circle far larger than the spectrum has all of it at one end or in one point.
  const [[from, to], spectrum] = [closure(problem, query), await problem.sketch(context)];
  const margin = 0.1 * (spectrum.high - spectrum.low) + 1e-6 * problem.weights.least;
  const [low, high] = [
    Math.max(from, Math.min(spectrum.low, to) - margin),
    Math.min(to, Math.max(spectrum.high, from) + margin),
  ];
  const centre = (low + high) / 2;
  const radius = Math.max((high - low) / 2, 1e-6 * sizeAt(problem, centre));
  const shape = stretched(intervalFilter(rule, nodes, 1.5), centre, radius);
  using filter = new RationalFilter(context, problem, shape, SOLVE_TOLERANCE, Infinity);
  using subspace = new FeastSubspace(context, problem);
  // Remark 1(c): the trace of the filter, from random vectors.
  await subspace.enlarge(SAMPLES);
  const samples = await subspace.filterAndProject(filter);
  const estimate = (problem.size * samples.reduce((a, b) => a + b)) / samples.length;
  await subspace.enlarge(Math.max(Math.ceil(1.5 * estimate), subspaceSize, start?.cols ?? 0) + SAMPLES, start);
  return await feast(subspace, filter, new GainTest(centre, radius, tolerance), settings);
}
