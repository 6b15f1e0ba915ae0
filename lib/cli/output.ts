import fs from 'node:fs';
import { AtomicFile } from '../io/atomic-file';
import { splitVariable } from '../io/read';
import { formatFor, writeMatrix } from '../io/write';
import { rangeError } from '../matrix/arguments';
import type { DenseInput } from '../matrix/dense';
import type { SparseMatrix } from '../matrix/sparse';
import type { Job } from './job';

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

export function refuseOverwrite(output: string | undefined, inputs: readonly (string | undefined)[]): void {
  const identity = (path: string | undefined): string | undefined => {
    const stats = path !== undefined && fs.existsSync(path) ? fs.statSync(path) : undefined;
    return stats?.isFile() ? `${stats.dev}:${stats.ino}` : undefined;
  };
  const target = identity(output);
  if (target === undefined || !inputs.some((input) => identity(input && splitVariable(input).path) === target)) return;
  throw new RangeError(`The output ${output} is also an input, which would be lost. Choose another name.`);
}

/** A file for an array of any shape, opened before the computation. */
export async function openNpy(
  path: string | undefined,
  flag: string,
  inputs: readonly (string | undefined)[],
): Promise<AtomicFile | undefined> {
  if (path === undefined) return undefined;
  if (/\.(?!npy$)\w+$/i.test(path)) throw rangeError('a .npy file', flag, path);
  refuseOverwrite(path, inputs);
  return await AtomicFile.create(path);
}
