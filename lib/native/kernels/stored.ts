import type { Compression, Mirror } from '../addon';
import type { Block } from '../block';
import type { Context } from '../context';
import { Sparse } from './sparse';

/** See native/sparse/stored_arrays.h. */
export interface StoredArrays {
  readonly rows: number;
  readonly cols: number;
  readonly compression: Compression;
  readonly base: 0 | 1;
  readonly rowList: Block;
  readonly columnList: Block;
  readonly values: Block;
}

export async function sparseFromStored(context: Context, stored: StoredArrays): Promise<Sparse> {
  const { rows, cols, compression, base, rowList, columnList, values } = stored;
  const shape = { rows, cols, isComplex: values.isComplex };
  return new Sparse(await context.call('fromStored', shape, compression, base, rowList, columnList, values));
}

export async function mirrorTriangle(context: Context, triangle: Sparse, mirror: Mirror): Promise<Sparse> {
  return new Sparse(await context.call('mirrorTriangle', triangle.facts.handle, mirror));
}
