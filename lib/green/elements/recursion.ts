// Lanczos on S⁻¹H from each column of a block, keeping only the coefficients.
import type { ColumnLanczos, Tridiagonal } from '../../krylov/column-lanczos';
import { isMatrix } from '../../matrix/operator';
import type { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { adjoint, columnNorms, copyOf, product, transposed } from '../../native/kernels/dense';
import { type FusedRecursion, Slices } from '../../native/kernels/green';
import { Lazy, Scope } from '../../native/ownership';
import type { OperatorPencil, OverlapInverse } from '../../pencil/operator-pencil';

export interface Recursion extends Disposable {
  readonly matrices: readonly Tridiagonal[];
  /** [column][step]: the parts of c*v for each column c on the left. */
  readonly dots: readonly (readonly Float64Array[])[];
  /** For each column, the largest x*diag(S)x among the vectors looked at, which magnifies rounding. */
  readonly sizes: Float64Array;
  /** Goes on until `steps` have been taken, or the space is invariant. Columns that are not `open` may stay behind. */
  advance(steps: number, open?: readonly boolean[]): Promise<void>;
}

export const hasEnded = ({ betas }: Tridiagonal): boolean => betas.at(-1) === 0;

/** Rows this long make a product with a block cheaper than one for each of this many columns. */
const [LONG_ROWS, WIDE_BLOCK] = [24, 4];

/** Whether the steps are taken by the fused kernel. */
export function isFused({ h, hasOverlap, size }: OperatorPencil, columns: number): boolean {
  return isMatrix(h) && !hasOverlap && (columns < WIDE_BLOCK || h.facts.entries < LONG_ROWS * size);
}

async function fusedRecursion(context: Context, slices: Slices, b: Block, left: Block | undefined): Promise<Recursion> {
  using scope = new Scope();
  const rows = scope.hold(await slices.rowsOf(context, left ?? b.columnRange(0, 0)));
  context.requireMemory(2 * b.bytes, 'The vectors of the recursion');
  const lengths = Array.from(await columnNorms(context, b));
  const matrices = lengths.map((length): Tridiagonal => ({ alphas: [], betas: [length] }));
  const dots = lengths.map((): Float64Array[] => []);
  const runs = await context.map(lengths, async (length, j) =>
    length > 0 ? scope.hold(await slices.start(context, rows, b.columnRange(j, j + 1), length)) : undefined,
  );
  const advanceOne = async (run: FusedRecursion, j: number, steps: number): Promise<void> => {
    const { alphas, betas } = matrices[j];
    const numbers = await run.advance(context, steps - alphas.length);
    for (let at = 0; at < numbers.length; at += 2 + 2 * rows.rows) {
      alphas.push(numbers[at]);
      betas.push(numbers[at + 1]);
      if (left) dots[j].push(numbers.subarray(at + 2, at + 2 + 2 * rows.rows));
      context.work.products++;
    }
  };
  const advance: Recursion['advance'] = async (steps, open) => {
    await context.map(runs, async (run, j) => run && open?.[j] !== false && (await advanceOne(run, j, steps)));
  };
  const held = scope.move();
  const sizes = new Float64Array(b.cols).fill(1);
  return { matrices, dots, sizes, advance, [Symbol.dispose]: () => held[Symbol.dispose]() };
}

/** Takes over a run that has not started. `sizesOf` measures its vectors. */
export async function stepwiseRecursion(
  context: Context,
  lanczos: ColumnLanczos,
  { b, left, sizesOf }: { b: Block; left?: Block; sizesOf?: (x: Block) => Promise<Float64Array> },
): Promise<Recursion> {
  using scope = new Scope();
  const { matrices } = scope.hold(lanczos);
  const dots = matrices.map((): Float64Array[] => []);
  const sizes = new Float64Array(b.cols).fill(1);
  const measure = async (): Promise<void> =>
    (await sizesOf?.(lanczos.vector))?.forEach((size, j) => {
      sizes[j] = Math.max(sizes[j], size);
    });
  const takeDots = async (c: Block): Promise<void> => {
    using columns = await product(context, adjoint(c), lanczos.vector);
    using rows = await copyOf(context, transposed(columns), true);
    for (const [j, t] of matrices.entries()) if (!hasEnded(t)) dots[j].push(rows.row(j).read());
  };
  const advance: Recursion['advance'] = async (steps) => {
    while (lanczos.steps < steps && !lanczos.finished) {
      if (left) await takeDots(left);
      await lanczos.step();
    }
    await measure();
  };
  await lanczos.start(b);
  await measure();
  const held = scope.move();
  return { matrices, dots, sizes, advance, [Symbol.dispose]: () => held[Symbol.dispose]() };
}

/** Starts recursions on a pencil, and holds what they share: the slices of H, or the factor of S. */
export class Recursions implements Disposable {
  readonly #scope = new Scope();
  readonly #slices = new Lazy<Slices>();
  readonly #overlap = new Lazy<OverlapInverse>();

  constructor(
    private readonly context: Context,
    private readonly pencil: OperatorPencil,
  ) {}

  /** The first vectors are S⁻¹b. Both blocks are complex if either of them or the pencil is. */
  async from(b: Block, left?: Block): Promise<Recursion> {
    const { context, pencil } = this;
    const { h } = pencil;
    if (isMatrix(h) && isFused(pencil, b.cols)) {
      const slices = await this.#slices.get(async () => this.#scope.hold(await Slices.of(context, h)));
      return await fusedRecursion(context, slices, b, left);
    }
    const overlap = await this.#overlap.get(async () => this.#scope.hold(await pencil.overlapInverse(context)));
    const sizesOf = pencil.hasOverlap ? (x: Block) => pencil.weights.overlapSensitivities(context, x) : undefined;
    context.requireMemory(4 * b.bytes, 'The vectors of the recursion');
    return await stepwiseRecursion(context, pencil.columnLanczos(context, overlap, b), { b, left, sizesOf });
  }

  [Symbol.dispose](): void {
    this.#scope[Symbol.dispose]();
  }
}
