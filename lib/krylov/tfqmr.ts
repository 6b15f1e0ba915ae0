// Freund's transpose-free QMR, preconditioned from the right, for each column on its own. It smooths the residuals w of
// the squared biconjugate gradient method, and keeps a few vectors however many steps it takes.
import { complex, modulus, over, scaled } from '../approx/complex';
import { type Complex, Into } from '../native/addon';
import { Block } from '../native/block';
import type { Context } from '../native/context';
import { add, assign, columnNorms, fillRandom, fillZero, scaleColumns } from '../native/kernels/dense';
import { stackCombine, stackDots } from '../native/kernels/stack';
import { Scope } from '../native/ownership';
import { ConvergenceWatch } from './convergence';
import { Iterate, type IterationOutcome, type IterativeSystem, MOST_ITERATIONS } from './gmres';
import { reciprocalOrZero } from './gram-schmidt';

/** Products without a halving of the residual before a fresh start. As many as GMRES's longest cycle, twice. */
const PATIENCE = 1000;
/** Starts in a row that may fail to halve the true residual: one that breaks down, and one with a random shadow. */
const IDLE_STARTS = 2;

/** The scalars of one column. `tau` is the quasi-residual, and `carry` is θ²η of the step before. */
interface Column {
  isOpen: boolean;
  rho: Complex;
  alpha: Complex;
  tau: number;
  carry: Complex;
}

/** Adds to x until each column has converged or broken down, or the run stalls. Returns the products taken. */
async function run(
  context: Context,
  { apply, precondition }: IterativeSystem,
  { x, r: w, norms, goals }: Iterate,
  shadow: Block,
  mostSteps: number,
): Promise<number> {
  using scope = new Scope();
  const [u, image, v, d] = [0, 1, 2, 3].map(() => scope.hold(Block.like(w)));
  const preconditioned = precondition ? scope.hold(Block.like(w)) : u;
  const columns = (await stackDots(context, shadow, w))[0].map(
    (rho, j): Column => ({ isOpen: norms[j] > goals[j], rho, alpha: complex(0), tau: norms[j], carry: complex(0) }),
  );
  /** y = or += weight · z. A closed column has the weight 0. */
  const combine = (
    y: Block,
    z: Block,
    weight: (column: Column, j: number) => Complex,
    into = Into.Add,
  ): Promise<void> =>
    stackCombine(context, y, z, [columns.map((column, j) => (column.isOpen ? weight(column, j) : 0))], into);
  /** The method divides by these, so it breaks down in a column where one is lost in rounding. */
  const againstShadow = async (y: Block, sizes: Float64Array): Promise<Complex[]> => {
    const [dots] = await stackDots(context, shadow, y);
    for (const [j, column] of columns.entries()) column.isOpen &&= modulus(dots[j]) > Number.EPSILON * sizes[j];
    return dots;
  };
  const watch = new ConvergenceWatch();
  let steps = 0;
  const multiply = async (): Promise<void> => {
    await precondition?.(preconditioned, u);
    await apply(image, preconditioned);
    steps++;
  };
  /** Moves w along the image of u, and x to the least quasi-residual. Returns the norms of w. */
  const smooth = async (): Promise<Float64Array> => {
    await combine(w, image, ({ alpha }) => scaled(alpha, -1));
    await combine(d, d, ({ carry, alpha }) => over(carry, alpha), Into.Replace);
    await add(context, d, preconditioned);
    const sizes = await columnNorms(context, w);
    const lengths = columns.map(({ tau }, j) => Math.hypot(tau, sizes[j]));
    await combine(x, d, ({ alpha, tau }, j) => scaled(alpha, (tau / lengths[j]) ** 2));
    for (const [j, column] of columns.entries()) {
      const sine = sizes[j] / lengths[j];
      [column.tau, column.carry] = [sine * column.tau, scaled(column.alpha, sine ** 2)];
      // The residual is at most √(steps + 1) times the quasi-residual.
      column.isOpen &&= Math.sqrt(steps + 1) * column.tau > goals[j];
    }
    watch.record(columns.reduce((worst, { isOpen, tau }, j) => Math.max(worst, isOpen ? tau / norms[j] : 0), 0));
    return sizes;
  };
  const goesOn = (): boolean =>
    columns.some(({ isOpen }) => isOpen) && steps < mostSteps && !watch.isStalled(PATIENCE, 1);

  await assign(context, u, w);
  for (const block of [v, d]) await fillZero(context, block);
  while (goesOn()) {
    await multiply();
    await add(context, v, image);
    const sigmas = await againstShadow(v, await columnNorms(context, v));
    for (const [j, column] of columns.entries()) column.alpha = over(column.rho, sigmas[j]);
    await smooth();
    if (!goesOn()) break;
    await combine(u, v, ({ alpha }) => scaled(alpha, -1));
    await multiply();
    const rhos = await againstShadow(w, await smooth());
    // u = w + βu and v = β(Au + βv), to which the next product is added.
    const beta = ({ rho }: Column, j: number): Complex => over(rhos[j], rho);
    await combine(u, u, beta, Into.Replace);
    await add(context, u, w);
    await combine(image, v, beta);
    await combine(v, image, beta, Into.Replace);
    for (const [j, column] of columns.entries()) column.rho = rhos[j];
  }
  return steps;
}

/** x ≈ A⁻¹b. After a breakdown, or when rounding has parted w from the true residual, it starts again from that. */
export async function tfqmr(
  context: Context,
  system: IterativeSystem,
  x: Block,
  b: Block,
  { tolerance }: { readonly tolerance: number },
): Promise<IterationOutcome> {
  using iterate = new Iterate(context, system, x, b);
  await iterate.start(tolerance);
  using shadow = Block.like(x);
  const watch = new ConvergenceWatch();
  let iterations = 0;
  for (watch.record(iterate.worst()); iterate.worst() > tolerance; watch.record(iterate.worst())) {
    if (watch.isStalled(IDLE_STARTS) || iterations >= MOST_ITERATIONS) break;
    // The residual is the best shadow for a nearly Hermitian system, but may be the cause of a breakdown.
    await (watch.idle === 0 ? assign(context, shadow, iterate.r) : fillRandom(context, shadow, iterations));
    await scaleColumns(context, shadow, shadow, (await columnNorms(context, shadow)).map(reciprocalOrZero));
    iterations += await run(context, system, iterate, shadow, MOST_ITERATIONS - iterations);
    await iterate.measure();
  }
  return { iterations, residual: iterate.worst() };
}
