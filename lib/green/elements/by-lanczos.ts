// Elements of G(z) from the recursion of each column b, with the residual r of its solve and the distance d from z to
// the spectrum:
//
//     b*G(z)b errs by at most ‖r‖² / d,    and c*G(z)b by at most ‖r‖ · ‖G(z̄)c‖.
//
// Neither bound needs the vectors to have stayed orthogonal.
import { modulus } from '../../approx/complex';
import { normOf } from '../../krylov/column-lanczos';
import { isMatrix } from '../../matrix/operator';
import type { Complex } from '../../native/addon';
import type { Block } from '../../native/block';
import type { Context } from '../../native/context';
import type { OperatorPencil } from '../../pencil/operator-pencil';
import { continuedFraction, type Fraction, projections } from './continued-fraction';
import { hasEnded, type Recursion, Recursions } from './recursion';
import { type Elements, isSettled, joinSamples, rowsOf, type Sample } from './samples';

export interface LanczosLimits {
  readonly tolerance: number;
  /** For progress alone. */
  readonly expectedSteps: number;
  readonly mostSteps: number;
}

/** Between two looks at the errors. A look costs a pass over the coefficients for one shift. */
const [GROWTH, FEWEST_STEPS] = [1.02, 8];
/** The recurrence holds as if H were off by this share of its norm; and by more if S is inverted by iteration. */
const [ROUNDING, ITERATED_ROUNDING] = [2 * Number.EPSILON, 1e-14];
/** Beyond this many columns on the left for each on the right, their own recursions would cost the most. */
const MANY_ON_THE_LEFT = 16;

/** Encloses the spectrum, if that is known without work. */
export function gershgorinBounds({ h, hasOverlap }: OperatorPencil): [number, number] {
  return isMatrix(h) && !hasOverlap ? [h.facts.gershgorinLow, h.facts.gershgorinHigh] : [-Infinity, Infinity];
}

/** The distance from z to the spectrum is no less, or else z is an eigenvalue to working precision. */
export function clearance(pencil: OperatorPencil, z: Complex): number {
  const [low, high] = gershgorinBounds(pencil);
  const outside = Math.max(0, low - z.re, z.re - high);
  return Math.max(Math.hypot(outside, z.im), z.im === 0 ? Number.EPSILON * pencil.weights.sizeAt(z.re) : 0);
}

/** Steps on until `isDone` holds for what `evaluate` gives at each shift, or up to the limit. [column][shift]. */
async function converge<T>(
  context: Context,
  recursion: Recursion,
  shifts: readonly Complex[],
  { expectedSteps, mostSteps }: LanczosLimits,
  evaluate: (column: number, shift: number) => T,
  isDone: (result: T, shift: number) => boolean,
): Promise<T[][]> {
  const results = recursion.matrices.map((): T[] => []);
  for (let steps = 0; ; ) {
    // A column waits at its first open shift, so that a look costs little until the end.
    for (const [j, done] of results.entries()) {
      while (done.length < shifts.length) {
        const result = evaluate(j, done.length);
        if (!(isDone(result, done.length) || hasEnded(recursion.matrices[j]) || steps >= mostSteps)) break;
        done.push(result);
        await context.yieldTurn();
      }
    }
    const open = results.map((done) => done.length < shifts.length);
    if (!open.includes(true)) return results;
    steps = Math.min(mostSteps, Math.ceil(GROWTH * steps) + FEWEST_STEPS);
    await recursion.advance(steps, open);
    context.progress('lanczos', steps, Math.max(steps, expectedSteps));
  }
}

/** For each shift, a bound on ‖G(z̄)c‖ over the columns c. It is within a small factor unless they are many. */
async function solutionLengths(
  context: Context,
  recursions: Recursions,
  c: Block,
  { shifts, distances, isLoose }: { shifts: readonly Complex[]; distances: readonly number[]; isLoose: boolean },
  limits: LanczosLimits,
): Promise<number[]> {
  const lengths = shifts.map(() => 0);
  for (let first = 0; first < c.cols; first += MANY_ON_THE_LEFT) {
    using recursion = await recursions.from(c.columnRange(first, Math.min(c.cols, first + MANY_ON_THE_LEFT)));
    const evaluate = (j: number, s: number): Fraction => continuedFraction(recursion.matrices[j], shifts[s]);
    const isDone = ({ residual, length }: Fraction, s: number): boolean => isLoose || residual <= distances[s] * length;
    for (const column of await converge(context, recursion, shifts, limits, evaluate, isDone)) {
      for (const [s, { residual, length }] of column.entries())
        lengths[s] = Math.max(lengths[s], length + residual / distances[s]);
    }
  }
  return lengths;
}

export async function byLanczos(
  context: Context,
  pencil: OperatorPencil,
  elements: Elements,
  shifts: readonly Complex[],
  limits: LanczosLimits,
): Promise<Sample[]> {
  const { right, isDiagonal } = elements;
  const left = elements.left ?? (isDiagonal || right.cols === 1 ? undefined : right);
  const distances = shifts.map((z) => clearance(pencil, z));
  using recursions = new Recursions(context, pencil);
  const isLoose =
    rowsOf(elements) > MANY_ON_THE_LEFT * right.cols && distances.every((d) => d > 1e-4 * pencil.weights.most);
  const reaches = left && (await solutionLengths(context, recursions, left, { shifts, distances, isLoose }, limits));
  using recursion = await recursions.from(right, left);
  const unit = pencil.hasOverlap && !isMatrix(pencil.s) ? ITERATED_ROUNDING : ROUNDING;
  const norms = recursion.matrices.map(() => ({ steps: -1, norm: 0 }));
  let ratios = new Float64Array(0);
  const evaluate = (j: number, s: number): Sample => {
    const t = recursion.matrices[j];
    const steps = t.alphas.length;
    if (norms[j].steps !== steps) norms[j] = { steps, norm: Math.max(normOf(t), pencil.weights.most) };
    if (ratios.length < 2 * steps) ratios = new Float64Array(4 * steps);
    const { value, residual, length } = continuedFraction(t, shifts[s], left && ratios);
    const reach = reaches?.[s] ?? length;
    return {
      values: left ? projections(recursion.dots[j], ratios, left.cols) : Float64Array.of(value.re, value.im),
      truncation: residual * (reaches?.[s] ?? residual / distances[s]),
      rounding: unit * (Math.sqrt(recursion.sizes[j]) * norms[j].norm + 2 * modulus(shifts[s])) * length * reach,
      scale: t.betas[0] * reach,
    };
  };
  const isDone = (sample: Sample): boolean => isSettled(sample, limits.tolerance);
  const columns = await converge(context, recursion, shifts, limits, evaluate, isDone);
  return shifts.map((_, s) => joinSamples(columns.map((column) => column[s])));
}
