// Every eigenpair of a small cell at many k, in one native call.
import { byDenseRoute } from '../../eigen/dense-route';
import { uploadColumns } from '../../matrix/dense';
import { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { SPECTRUM_FACTS } from '../../native/kernels/bloch';
import { assign, copyOf, transposed } from '../../native/kernels/dense';
import { realProducts } from '../../native/kernels/green';
import { smallCellStates } from '../../native/kernels/zone';
import type { Scope } from '../../native/ownership';
import type { PencilSource } from '../../pencil/pencil';
import type { BandRequest, Levels } from '../bands/levels';
import { denseCellBytes, vouchedFor } from '../bands/small-cell';
import type { Crystal } from '../crystal';
import { atK, type KTask } from '../k/tasks';

/** In n³, some tens of milliseconds; and the most points, which keeps a task's message short. */
const [WORK_IN_A_TASK, MOST_IN_A_TASK] = [3e6, 1024];

export const pointsInATask = (size: number): number => Math.min(MOST_IN_A_TASK, Math.ceil(WORK_IN_A_TASK / size ** 3));

/** The solver, and for each point the vectors, the populations, and a matrix made of them with its triangle. */
export const smallTaskBytes = (size: number, points = pointsInATask(size)): number =>
  2 * denseCellBytes(size) + 3 * 16 * size ** 2 * points;

type Values = Pick<Levels, 'values' | 'errors'>;

export interface SmallStates {
  /** Undefined at each k that this way cannot vouch for, whose rows below must get no weight. */
  readonly levels: readonly (Values | undefined)[];
  /** A row for each state of each k. */
  readonly vectors: Block;
  readonly populations: Block;
}

/** Where the bounds from the condition of S(k) are too wide, residuals may still prove the pairs. Fills their rows. */
async function measuredStates(
  context: Context,
  source: PencilSource,
  tolerance: number,
  [vectors, populations]: readonly Block[],
): Promise<Values | undefined> {
  const found = await byDenseRoute(context, source, {
    query: { kind: 'lowest', count: source.size },
    method: 'dense',
    tolerance,
  });
  if (found === undefined) return undefined;
  using rows = uploadColumns(found.vectors, 'the eigenvectors');
  using x = await copyOf(context, transposed(rows));
  using images = await copyOf(context, x);
  await source.s?.apply(context, images, x);
  using shares = await realProducts(context, x, images);
  await assign(context, vectors, rows);
  await assign(context, populations, transposed(shares));
  return found;
}

/** `scope` holds the blocks. */
export async function smallStates(
  context: Context,
  crystal: Crystal,
  { spin, points, request }: KTask<Pick<BandRequest, 'tolerance' | 'overlapThreshold'>>,
  scope: Scope,
): Promise<SmallStates> {
  const { size } = crystal;
  context.requireMemory(smallTaskBytes(size, points.length), `The eigenvectors of order ${size}`);
  const [vectors, populations] = [true, false].map((isComplex) =>
    scope.hold(Block.create(points.length * size, size, isComplex)),
  );
  const rows = await smallCellStates(context, crystal, [crystal.h[spin], crystal.s], points, { vectors, populations });
  const [width, all] = [size + SPECTRUM_FACTS, { ...request, selection: {}, method: 'dense' }] as const;
  const levels: (Values | undefined)[] = points.map((_, p) =>
    vouchedFor(rows.subarray(p * width, (p + 1) * width), undefined, all),
  );
  if (request.overlapThreshold !== undefined) return { levels, vectors, populations };
  for (const [p, k] of points.entries()) {
    const own = [vectors, populations].map((block) => block.rowRange(p * size, (p + 1) * size));
    levels[p] ??= await atK(crystal, k, spin, async () => {
      using source = await crystal.pencilAt(context, k, spin);
      return await measuredStates(context, source, request.tolerance, own);
    });
  }
  return { levels, vectors, populations };
}
