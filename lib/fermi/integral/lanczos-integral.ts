// b*(zS − H)⁻¹b for every z from one Lanczos run, which goes on until a bound on the integrals' error is small.
import { complex, minus, modulus, over, scaled, times } from '../../approx/complex';
import { continuedFraction } from '../../green/elements/continued-fraction';
import { hasEnded, type Recursion, Recursions, stepwiseRecursion } from '../../green/elements/recursion';
import { ColumnLanczos, normOf, type Tridiagonal } from '../../krylov/column-lanczos';
import type { Complex } from '../../native/addon';
import type { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { copyOf } from '../../native/kernels/dense';
import type { OperatorPencil } from '../../pencil/operator-pencil';
import type { CountedFactor } from '../../pencil/spectrum/inertia-count';
import { type Contour, type IntegralSettings, integrate, isWithin, ROUNDING } from './contour';
import { type Attempt, type ColumnEstimate, judged, overPoles, roundingAt, stretchOf } from './errors';
import { type KnownGreen, lanczosGreen } from './green';

/** G of one column, as far as the run has gone. */
interface Approximant extends Pick<ColumnEstimate, 'green' | 'reach' | 'top'> {
  readonly green: KnownGreen;
  /** A bound on the error of G(z). */
  truncation(z: Complex): number;
  /** About the most that an integral at μ can be. */
  ceiling(mu: number): number;
}

interface Run {
  readonly recursion: Recursion;
  readonly mostSteps: number;
  /** `size` is the largest among the recursion's vectors. */
  approximant(t: Tridiagonal, size: number): Approximant;
}

/** The contour and the truncation each get this share of the tolerance. */
const SHARE = 1 / 4;
const GROWTH = 1.05;
/** Solves with S itself round more: on a ring of diffuse Gaussians the error reaches a fifth of the worst case. */
const OVERLAP_SHARE = 1 / 3;

const lanczosTruncation = (t: Tridiagonal, z: Complex): number => continuedFraction(t, z).residual ** 2 / z.im;

async function converge(
  context: Context,
  pencil: OperatorPencil,
  { recursion, mostSteps, approximant }: Run,
  contour: Contour,
  settings: IntegralSettings,
): Promise<Attempt> {
  const { mus, temperature, tolerance } = settings;
  const truncationAt = ({ truncation, top }: Approximant, mu: number): number =>
    overPoles(truncation, mu, temperature, top(mu));
  const evaluate = async (columns: readonly Approximant[], chosen: Contour): Promise<Attempt> => {
    const estimates = await context.map(columns, async (column) => ({
      ...column,
      integrals: await integrate(context, column.green, chosen, { ...settings, tolerance: SHARE * tolerance }),
      truncations: mus.map((mu) => truncationAt(column, mu)),
    }));
    return await judged(context, pencil, estimates, settings);
  };
  let last: Attempt | undefined;
  /** The first integral, counting through the columns, that further steps would still improve. */
  let open = 0;
  const isOpen = async (columns: readonly Approximant[], at: number): Promise<boolean> => {
    const [column, mu] = [columns[Math.floor(at / mus.length)], mus[at % mus.length]];
    const value = Math.abs(last?.values[at] ?? column.ceiling(mu));
    const allowed = Math.max(tolerance * value, last?.floor ?? ROUNDING * value);
    const truncation = truncationAt(column, mu);
    await context.yieldTurn();
    return (
      truncation > SHARE * allowed && truncation > SHARE * (await roundingAt(column, mu, temperature, value)).ofMethod
    );
  };
  for (let steps = 0; ; ) {
    steps = Math.min(mostSteps, Math.ceil(GROWTH * steps) + 4);
    await recursion.advance(steps);
    context.progress('lanczos', steps, steps);
    const columns = recursion.matrices.map((t, j) => approximant(t, recursion.sizes[j]));
    const isLast = recursion.matrices.every(hasEnded) || steps === mostSteps;
    while (!isLast && open < columns.length * mus.length && !(await isOpen(columns, open))) open++;
    if (!isLast && open < columns.length * mus.length) continue;
    // The first evaluation shows how large the integrals are, and so what the tolerance asks for.
    last = await evaluate(columns, 'open-contour');
    if (isWithin(last, tolerance) && contour !== 'open-contour') last = await evaluate(columns, contour);
    if (isWithin(last, tolerance) || isLast) return last;
    for (open = 0; open < last.values.length && !(await isOpen(columns, open)); ) open++;
    if (open === last.values.length) return last;
  }
}

/** On S⁻¹H. */
export async function byLanczos(
  context: Context,
  pencil: OperatorPencil,
  b: Block,
  { contour, mostSteps }: { contour: Contour; mostSteps: number },
  settings: IntegralSettings,
): Promise<Attempt> {
  using recursions = new Recursions(context, pencil);
  using start = await copyOf(context, b, b.isComplex || pencil.isComplex);
  using recursion = await recursions.from(start);
  const approximant = (t: Tridiagonal, size: number): Approximant => {
    const norm = normOf(t);
    return {
      green: lanczosGreen(t),
      truncation: (z) => lanczosTruncation(t, z),
      ceiling: () => t.betas[0] ** 2,
      reach: () => stretchOf(size, OVERLAP_SHARE) * norm,
      top: (mu) => 4 * (norm + Math.abs(mu)),
    };
  };
  return await converge(context, pencil, { recursion, mostSteps, approximant }, contour, settings);
}

/**
 * On −A⁻¹S, for A = H − σS with a shift σ below the spectrum. Its eigenvalues are −1/(λ − σ), so that whatever lies far
 * out gathers at 0 and does no harm. With t = −1/(z − σ), G(z) = −t · b*(tA + S)⁻¹b.
 */
export async function byInverseLanczos(
  context: Context,
  pencil: OperatorPencil,
  b: Block,
  { contour, mostSteps, counted }: { contour: Contour; mostSteps: number; counted: CountedFactor },
  settings: IntegralSettings,
): Promise<Attempt> {
  const { shift, factor } = counted;
  const lanczos = new ColumnLanczos(
    context,
    b,
    (y, x) => pencil.s.apply(context, y, x, -1),
    async (x, y) => void (await factor.solve(context, x, y)),
  );
  const inverted = (z: Complex): Complex => over(complex(-1), minus(z, complex(shift)));
  const sizesOf = (x: Block): Promise<Float64Array> =>
    pencil.weights.sizes(context, new Float64Array(x.cols).fill(shift), x);
  using recursion = await stepwiseRecursion(context, lanczos, { b, sizesOf });
  const approximant = (t: Tridiagonal, size: number): Approximant => {
    const [{ at, lowerBound }, norm] = [lanczosGreen(t), normOf(t)];
    return {
      green: {
        at: (z) => scaled(times(inverted(z), at(inverted(z))), -1),
        lowerBound: shift + (lowerBound < 0 ? -1 / lowerBound : 0),
        isLocal: true,
      },
      truncation: (z) => modulus(inverted(z)) * lanczosTruncation(t, inverted(z)),
      ceiling: (mu) => t.betas[0] ** 2 * (mu - shift),
      reach: (mu) => stretchOf(size) * norm * (mu - shift) ** 2,
      top: (mu) => 2 * (mu - shift),
    };
  };
  return await converge(context, pencil, { recursion, mostSteps, approximant }, contour, settings);
}
