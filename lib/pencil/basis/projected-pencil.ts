// Canonical orthogonalisation: the pencil in the span of the eigenvectors of S whose eigenvalues exceed a threshold.
import { notDefinite } from '../../krylov/basis';
import { checkFinite, rangeError } from '../../matrix/arguments';
import { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { ResolventError } from '../../native/errors';
import { hermitianEigen, LARGEST_DENSE } from '../../native/kernels/decompositions';
import { add, adjoint, conjugated, copyOf, product, scaleColumns, transposed } from '../../native/kernels/dense';
import { Sparse } from '../../native/kernels/sparse';
import { Scope } from '../../native/ownership';
import { MatrixPencil } from '../matrix-pencil';
import { countAtEnd } from '../spectrum/inertia-count';
import { Weights } from '../weights';
import { ProjectedFrame } from './frame';
import { NULL_OVERLAP } from './overlap';

export interface ThresholdOption {
  /** Solve in the span of the eigenvectors of S whose eigenvalues exceed this. */
  readonly overlapThreshold?: number;
}

export function checkThreshold({ overlapThreshold }: ThresholdOption): number | undefined {
  if (overlapThreshold === undefined || checkFinite(overlapThreshold, 'overlapThreshold') >= 0) return overlapThreshold;
  throw rangeError('a number of 0 or more', 'overlapThreshold', overlapThreshold);
}

/** Undefined if no direction has to go, which inertia shows without a dense matrix. */
export async function projectedPencil(
  context: Context,
  given: MatrixPencil,
  threshold: number,
): Promise<MatrixPencil | undefined> {
  const { size } = given;
  using scope = new Scope();
  const overlap = scope.hold(await MatrixPencil.of(context, given.s));
  const dropped = (await countAtEnd(context, overlap, threshold, 1)).count;
  if (dropped === 0) return undefined;
  if (dropped === size) throw rangeError('a number below the largest eigenvalue of S', 'overlapThreshold', threshold);
  const what = `Removing ${dropped} directions of S needs dense matrices of order ${size}`;
  if (size > LARGEST_DENSE)
    throw new ResolventError('OUT_OF_MEMORY', `${what}, and LAPACK takes at most ${LARGEST_DENSE}.`);
  context.requireMemory(7 * size * size * (given.isComplex ? 16 : 8), `${what}, which`);

  using vectors = Block.create(size, size, given.isComplex);
  using dense = await given.s.toBlock(context);
  const values = (await hermitianEigen(context, vectors, dense)).slice(dropped);
  dense[Symbol.dispose]();
  if (values[0] <= NULL_OVERLAP * given.s.norm) {
    throw notDefinite(
      `its eigenvalue ${values[0].toPrecision(3)}, above the threshold ${threshold}, is lost in rounding`,
    );
  }
  const kept = vectors.columnRange(dropped, size);
  const [basis, images] = [Block.like(kept), Block.like(kept)];
  const frame = scope.hold(new ProjectedFrame(basis, images));
  await scaleColumns(
    context,
    basis,
    kept,
    values.map((value) => value ** -0.5),
  );
  await scaleColumns(context, images, kept, values.map(Math.sqrt));
  vectors[Symbol.dispose]();

  using applied = await given.h.times(context, basis);
  using half = await product(context, adjoint(basis), applied);
  applied[Symbol.dispose]();
  using columns = await copyOf(context, transposed(half));
  await scaleColumns(
    context,
    columns,
    columns,
    values.map(() => 0.5),
  );
  await add(context, columns, conjugated(half), 0.5);
  const h = scope.hold(await Sparse.compress(context, columns));
  // The projection has rounded at the size of the whole matrices, magnified by the length of each column of Z.
  const rows = await h.rowWeights(context);
  using weights = new Weights(
    values.map((value, i) => rows[i] + given.h.norm / value),
    values.map((value) => given.s.norm / value),
  );
  return await MatrixPencil.of(context, h, undefined, { weights, origin: { given, frame } });
}
