import { pipeline } from 'node:stream/promises';
import zlib from 'node:zlib';
import { checkCallOptions, rangeError } from '../matrix/arguments';
import { type DenseInput, uploadColumns } from '../matrix/dense';
import { SparseMatrix } from '../matrix/sparse';
import { Block } from '../native/block';
import { type CallOptions, Context } from '../native/context';
import { copyOf, transposed } from '../native/kernels/dense';
import type { Sparse } from '../native/kernels/sparse';
import { Handle } from '../native/ownership';
import { AtomicFile } from './atomic-file';
import { denseMatrixMarket, sparseMatrixMarket } from './formats/matrix-market';
import { denseNpy } from './formats/npy';
import { denseNpz, sparseNpz } from './formats/npz';
import { denseTable } from './formats/table';
import { checkPath } from './read';

interface Format {
  /** Row j of the block is column j of the matrix. */
  dense(context: Context, columns: Block): AsyncGenerator<Uint8Array>;
  sparse?(context: Context, matrix: Sparse): AsyncGenerator<Uint8Array>;
}

const FORMATS: Record<string, Format> = {
  '.mtx': { dense: denseMatrixMarket, sparse: sparseMatrixMarket },
  '.npz': { dense: denseNpz, sparse: sparseNpz },
  '.npy': { dense: denseNpy },
  '.txt': { dense: denseTable },
};

export function formatFor(path: string): Format {
  const extensions = Object.keys(FORMATS);
  const name = path.toLowerCase().replace(/\.gz$/, '');
  const extension = extensions.find((ending) => name.endsWith(ending));
  if (extension !== undefined) return FORMATS[extension];
  throw rangeError(`a name ending in ${extensions.join(', ')}, with or without .gz,`, 'the output file', path);
}

async function* encode(context: Context, format: Format, matrix: Sparse | Block): AsyncGenerator<Uint8Array> {
  if (matrix instanceof Block) return yield* format.dense(context, matrix);
  if (format.sparse !== undefined) return yield* format.sparse(context, matrix);
  using rows = await matrix.toBlock(context);
  using columns = await copyOf(context, transposed(rows));
  yield* format.dense(context, columns);
}

/** The extension picks the format. The file appears whole or not at all, and reads back to the same bits. */
export async function writeMatrix(
  path: string | URL,
  matrix: SparseMatrix | DenseInput,
  options: CallOptions = {},
): Promise<void> {
  checkCallOptions(options, 'writeMatrix');
  const name = checkPath(path);
  const format = formatFor(name);
  using content = matrix instanceof SparseMatrix ? Handle.acquire(matrix) : uploadColumns(matrix, 'the matrix');
  await using file = await AtomicFile.create(name);
  await Context.with(options, async (context) => {
    const store = async (chunks: AsyncIterable<Uint8Array>): Promise<void> => {
      for await (const chunk of chunks) {
        context.throwIfAborted();
        await file.write(chunk);
      }
    };
    const chunks = encode(context, format, content);
    await (/\.gz$/i.test(name) ? pipeline(chunks, zlib.createGzip({ chunkSize: 1 << 18 }), store) : store(chunks));
  });
  await file.commit();
}
