// Blocks in R as one .npz, laid out as docs/crystals.md says.
import { sparseNpz } from '../../io/formats/npz';
import type { Context } from '../../native/context';
import { joinBlocks } from '../../native/kernels/bloch';
import { Handle, Scope } from '../../native/ownership';
import type { DensityBlock } from './density';

const VERSION = 1;

/** The blocks of each spin in turn, side by side as one sparse matrix. */
export async function* blocksNpz(
  context: Context,
  spins: readonly (readonly DensityBlock[])[],
): AsyncGenerator<Uint8Array> {
  const blocks = spins.flat();
  using scope = new Scope();
  const pieces = blocks.map(({ matrix }) => ({ weight: 1, matrix: scope.hold(Handle.acquire(matrix)) }));
  using wide = joinBlocks(pieces, Float64Array.from(blocks.keys()), blocks.length);
  yield* sparseNpz(context, wide, {
    version: { shape: [], values: [VERSION] },
    R: { shape: [blocks.length, 3], values: blocks.flatMap(({ R }) => R) },
    spin: { shape: [blocks.length], values: spins.flatMap((own, spin) => own.map(() => spin)) },
  });
}
