// The options that say what is projected out and how shifted systems are solved, and the problem that they define.

import { checkChoice, checkInteger, checkInterval, checkOptional, rangeError, typeError } from '../../matrix/arguments';
import { type DenseInput, uploadColumns } from '../../matrix/dense';
import type { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { ResolventError, warn } from '../../native/errors';
import { copyOf, transposed } from '../../native/kernels/dense';
import { MatrixPencil } from '../../pencil/matrix-pencil';
import type { PencilSource } from '../../pencil/pencil';
import type { TaskRunner } from '../../pencil/remote';
import { INNER_SOLVERS, type InnerSolver } from '../../pencil/shifted-inverse';
import { withExactOverlap } from './caller-basis';
import { Deflation, type ProjectedStates } from './deflation';
import { type CustomSolver, ShiftedProblem } from './problem';
import { projects } from './region';
import { ResidualNorms } from './residual-norms';
import { type ProjectedRhs, residualScale } from './solution-space';

export interface ProblemOptions extends ProjectedStates {
  /** The occupied eigenvectors, if the caller has them. They need only span the occupied space. */
  readonly occupiedVectors?: DenseInput;
  /** The caller's own shifted solver, in place of factors or GMRES. */
  readonly solver?: CustomSolver;
  /** For solves without factors. Default: 'gmres', or 'tfqmr' where GMRES's basis would not fit in memory. */
  readonly innerSolver?: InnerSolver;
}

export const PROBLEM_KEYS = [
  'occupied',
  'gap',
  'occupiedVectors',
  'solver',
  'innerSolver',
  'tolerance',
  'method',
] as const;

/** Checked, and copied before any await. */
export class ProblemInput implements Disposable {
  readonly occupation: ProjectedStates;
  readonly #solver: CustomSolver | undefined;
  readonly #innerSolver: InnerSolver | undefined;
  readonly #columns: Block | undefined;

  constructor(
    private readonly source: PencilSource,
    { occupied, gap, occupiedVectors, solver, innerSolver }: ProblemOptions,
  ) {
    if (occupied !== undefined) checkInteger(occupied, 'occupied', 0, source.size - 1);
    const edges = gap === undefined ? undefined : checkInterval(gap, 'gap');
    if (edges && edges[0] === edges[1]) throw rangeError('HOMO < LUMO', 'gap', gap);
    checkOptional(solver, 'function', 'solver');
    this.#solver = solver;
    if (innerSolver !== undefined) this.#innerSolver = checkChoice(innerSolver, 'innerSolver', INNER_SOLVERS);
    this.#columns =
      occupiedVectors === undefined ? undefined : uploadColumns(occupiedVectors, 'occupiedVectors', source.size);
    if (this.#columns !== undefined) {
      const count = this.#columns.rows;
      checkInteger(count, 'the columns of occupiedVectors', occupied ?? 1, occupied ?? source.size - 1);
      if (this.#columns.isComplex && !source.h.isComplex && !source.s?.isComplex) {
        throw typeError("'float64', like the pencil,", 'the dtype of occupiedVectors', 'complex128');
      }
    }
    this.occupation = { occupied: this.#columns?.rows ?? occupied, gap: edges };
  }

  /**
   * Factors are used where there are matrices, unless one would not fit and the method `mayIterate`. Without them,
   * or with `needsVectors`, the occupied vectors are computed. `leastShift` is the smallest |z| to be served, if known.
   */
  async prepare(
    context: Context,
    tolerance: number,
    {
      mayIterate = false,
      needsVectors = false,
      cluster,
      leastShift = 0,
    }: { leastShift?: number; mayIterate?: boolean; needsVectors?: boolean; cluster?: TaskRunner } = {},
  ): Promise<ShiftedProblem> {
    const pencil = await context.timed('analysis', () => this.source.working(context));
    if (projects(this.occupation) && pencil.finite[0].count > 0) {
      throw new ResolventError(
        'NOT_POSITIVE_DEFINITE',
        'S is singular, and H is not positive on its null space, so the pencil has no lowest states to occupy. ' +
          'Eliminate the constraints, or name no occupied states.',
      );
    }
    const [{ occupied = 0, gap }, finite] = [this.occupation, pencil.finite[1].count];
    if (occupied > finite || (occupied === finite && gap === undefined && occupied > 0)) {
      throw new ResolventError(
        'NO_GAP',
        `There is no gap after ${occupied} states: S is singular, and only ${finite} of the eigenvalues are finite. ` +
          'Name fewer occupied states than that.',
      );
    }
    let factored = pencil instanceof MatrixPencil && this.#solver === undefined ? pencil : undefined;
    if (cluster && (!factored || this.#columns))
      throw new TypeError('A cluster needs H and S as matrices, and takes no solver or occupiedVectors.');
    const bytes = await context.timed('analysis', async () => (await factored?.factorBytes(context, true)) ?? 0);
    if (mayIterate && !cluster && !pencil.hasOverlap && bytes > context.memoryLeft()) factored = undefined;
    const [custom, innerSolver] = [this.#solver, this.#innerSolver];
    if (innerSolver && (factored || custom))
      warn('IGNORED_OPTION', `The option innerSolver is not used: ${custom ? 'solver' : 'a factor'} does the solves.`);
    using given = this.#columns && (await copyOf(context, transposed(this.#columns), pencil.isComplex));
    using vectors = given && (await pencil.frame.fromCaller(context, given));
    const canProjectByPoles = factored !== undefined && pencil.overlapError === 0;
    const deflates = vectors !== undefined || (projects(this.occupation) && (needsVectors || !canProjectByPoles));
    using deflation = deflates
      ? await context.timed('occupied', () => Deflation.of(context, pencil, this.occupation, tolerance, vectors))
      : undefined;
    using norms = await ResidualNorms.of(context, pencil, leastShift);
    using exact = await withExactOverlap(context, pencil);
    return new ShiftedProblem(pencil, factored, { deflation, custom, innerSolver, cluster, norms, exact });
  }

  [Symbol.dispose](): void {
    this.#columns?.[Symbol.dispose]();
  }
}

/** b without the occupied vectors, if the problem has any. The caller disposes `projected`. */
export async function withoutOccupied(
  context: Context,
  { deflation, pencil, norms }: ShiftedProblem,
  b: Block,
): Promise<ProjectedRhs> {
  const projected = await copyOf(context, b, b.isComplex || (deflation !== undefined && pencil.isComplex));
  // The second pass removes what rounding leaves of a large occupied part.
  for (let pass = 0; pass < 2; pass++) await deflation?.projectRhs(context, projected);
  const [before, after] = [await norms.ofColumns(context, b), await norms.ofColumns(context, projected)];
  const scales = after.map((sizes, norm) => sizes.map((size, j) => residualScale(size, before[norm][j])));
  const unoccupiedShare = after[0].reduce(
    (least, size, j) => (before[0][j] > 0 ? Math.min(least, size / before[0][j]) : least),
    1,
  );
  return { projected, scales, projectionError: scales.map(() => 0), unoccupiedShare };
}
