import { AtomicFile } from '../io/atomic-file';
import { formatFor, writeMatrix } from '../io/write';
import type { DenseInput } from '../matrix/dense';
import type { SparseMatrix } from '../matrix/sparse';
import { type Job, refuseOverwrite } from './job';

/** Fails now, not after the computation, if a matrix cannot be written to `path`. */
export async function checkOutput(path: string | undefined, inputs: readonly (string | undefined)[]): Promise<void> {
  if (path === undefined) return;
  formatFor(path);
  refuseOverwrite(path, inputs);
  await (await AtomicFile.create(path))[Symbol.asyncDispose]();
}

export async function save(job: Job, path: string | undefined, matrix: SparseMatrix | DenseInput): Promise<void> {
  if (path !== undefined) await job.timed('write', () => writeMatrix(path, matrix, job.options));
}
