// The solvers work on the pencil of working-pencil.ts. What they owe to the pencil as the caller gave it is here.
import type { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { scaleColumns } from '../../native/kernels/dense';
import { type Frame, ScaledFrame } from '../../pencil/basis/frame';
import { MatrixPencil } from '../../pencil/matrix-pencil';
import type { OperatorPencil } from '../../pencil/operator-pencil';

/** Turns each row of the block into a vector of the caller's basis. */
export async function rowsToCaller(context: Context, frame: Frame, rows: Block): Promise<void> {
  if (frame instanceof ScaledFrame) await scaleColumns(context, rows, rows, frame.scales);
}

/** The working pencil without what was added to make S definite, if anything was. */
export async function withExactOverlap(context: Context, pencil: OperatorPencil): Promise<MatrixPencil | undefined> {
  const { frame, weights } = pencil;
  const given = pencil.origin?.given;
  if (pencil.overlapError === 0 || !(pencil instanceof MatrixPencil && given instanceof MatrixPencil)) return undefined;
  using s = frame instanceof ScaledFrame ? await given.s.scaled(context, frame.scales) : given.s.retain();
  return await MatrixPencil.of(context, pencil.h, s, { weights });
}
