// Fermi-Dirac integrals of a pencil. The ways to G are tried from the cheapest, until one has a small enough error.
import { scaled } from '../../approx/complex';
import { FERMI_TAIL } from '../../approx/fermi-function';
import { notDefinite } from '../../krylov/basis';
import type { Complex } from '../../native/addon';
import type { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { ResolventError } from '../../native/errors';
import { copyOf } from '../../native/kernels/dense';
import { stackDots } from '../../native/kernels/stack';
import { MatrixPencil } from '../../pencil/matrix-pencil';
import type { OperatorPencil } from '../../pencil/operator-pencil';
import { CountedFactor } from '../../pencil/spectrum/inertia-count';
import { type Contour, type IntegralSettings, integrate, isWithin } from './contour';
import { type Attempt, type ColumnEstimate, judged } from './errors';
import { byInverseLanczos, byLanczos } from './lanczos-integral';
import { byRationalKrylov, rationalDesign } from './rational-integral';

export type PencilIntegrals = Attempt & { readonly method: Contour | 'krylov' };

const MOST_STEPS = 200_000;
/** Without rounding n steps are exact. With it they may take this many times n, if there is another way and if not. */
const [DELAY_WITH_FACTORS, DELAY_WITHOUT] = [10, 100];

/** A factor below the spectrum, by about as much as the μ lie above its lower end. */
async function factorBelowSpectrum(
  context: Context,
  pencil: MatrixPencil,
  { mus, temperature }: IntegralSettings,
): Promise<CountedFactor> {
  const [lowest, highest] = [Math.min, Math.max].map((pick) => mus.reduce((a, b) => pick(a, b)));
  // Closer to the spectrum than this, the rounding in a factor would move the eigenvalues past the shift.
  const least = Math.sqrt(Number.EPSILON) * pencil.weights.sizeAt(lowest);
  for (let distance = Math.max(highest - lowest, FERMI_TAIL * temperature, least); distance < Infinity; distance *= 4) {
    using near = await CountedFactor.at(context, pencil, lowest - distance);
    if (near?.count !== 0) continue;
    const clear = await CountedFactor.at(context, pencil, lowest - 2 * distance);
    if (clear) return clear;
  }
  throw new ResolventError('NOT_CONVERGED', 'No point below the spectrum was found.');
}

/** The last resort: a factorization for each sample of the open contour, shared by the columns. */
async function byFactors(
  context: Context,
  pencil: MatrixPencil,
  b: Block,
  lowerBound: number,
  settings: IntegralSettings,
): Promise<Attempt> {
  using rhs = await copyOf(context, b, true);
  const known = new Map<string, Complex[]>();
  /** For each column, the largest size x*Wx / x*Sx of a solution. */
  const sizes = new Float64Array(b.cols);
  const sample = async (z: Complex): Promise<Complex[]> => {
    const key = `${z.re} ${z.im}`;
    const values = known.get(key);
    if (values) return values;
    using factor = await pencil.factor(context, z);
    using x = await factor.solved(context, rhs);
    const [dots] = await stackDots(context, rhs, x);
    const weighed = await pencil.weights.sizes(context, new Float64Array(b.cols).fill(z.re), x);
    for (const [j, { im }] of dots.entries())
      if (im * z.im > 0) sizes[j] = Math.max(sizes[j], (weighed[j] * z.im) / im);
    known.set(key, dots);
    return dots;
  };
  const columns: ColumnEstimate[] = [];
  for (let j = 0; j < b.cols; j++) {
    const green = { at: async (z: Complex) => scaled((await sample(z))[j], -1), lowerBound, isLocal: true };
    const integrals = await integrate(context, green, 'open-contour', {
      ...settings,
      tolerance: settings.tolerance / 2,
    });
    columns.push({
      green,
      integrals,
      truncations: settings.mus.map(() => 0),
      reach: () => sizes[j],
      top: (mu) => 2 * (mu - lowerBound),
    });
  }
  return await judged(context, pencil, columns, settings);
}

async function* attempts(
  context: Context,
  pencil: OperatorPencil,
  b: Block,
  method: Contour | 'auto',
  settings: IntegralSettings,
): AsyncGenerator<PencilIntegrals> {
  const contour = method === 'auto' ? 'open-contour' : method;
  const stepsFor = (delay: number): number => Math.min(MOST_STEPS, delay * (pencil.size + 100));
  if (!(pencil instanceof MatrixPencil)) {
    yield {
      ...(await byLanczos(context, pencil, b, { contour, mostSteps: stepsFor(DELAY_WITHOUT) }, settings)),
      method: contour,
    };
    return;
  }
  const run = { contour, mostSteps: stepsFor(DELAY_WITH_FACTORS) };
  // Products with a row this heavy round away what the tolerance asks for.
  const { weights, finite } = pencil;
  const isStiff = Number.EPSILON * weights.most > Math.max(settings.tolerance, 1e-10) * weights.sizeAt(settings.mus[0]);
  const onProducts = async function* (): AsyncGenerator<PencilIntegrals> {
    const design = method === 'auto' ? await rationalDesign(context, pencil, b, settings) : undefined;
    if (design) yield { ...(await byRationalKrylov(context, pencil, b, design, settings)), method: 'krylov' };
    yield { ...(await byLanczos(context, pencil, b, run, settings)), method: contour };
  };
  const fits = async (): Promise<boolean> => (await pencil.factorBytes(context, false)) <= context.memoryLeft();
  if (!((isStiff || finite[1].shift < Infinity) && (await fits()))) yield* onProducts();
  if (!(await fits())) return;
  using counted = await factorBelowSpectrum(context, pencil, settings);
  yield { ...(await byInverseLanczos(context, pencil, b, { ...run, counted }, settings)), method: contour };
  if (contour === 'open-contour')
    yield { ...(await byFactors(context, pencil, b, counted.shift, settings)), method: contour };
}

/** The first result within the tolerance, or else the best. */
export async function pencilIntegrals(
  context: Context,
  pencil: OperatorPencil,
  b: Block,
  method: Contour | 'auto',
  settings: IntegralSettings,
): Promise<PencilIntegrals> {
  if (pencil.finite[0].count > 0) throw notDefinite('it is singular, and H is not positive on its null space');
  const results: PencilIntegrals[] = [];
  for await (const result of attempts(context, pencil, b, method, settings)) {
    if (isWithin(result, settings.tolerance)) return result;
    results.push(result);
    if (result.limit === 'problem') break;
  }
  const worstError = ({ errors }: Attempt): number => errors.reduce((a, e) => Math.max(a, e));
  return results.reduce((best, next) => (worstError(next) < worstError(best) ? next : best));
}
