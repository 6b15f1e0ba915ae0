import { fileURLToPath } from 'node:url';
import { complex } from '../approx/complex';
import { checkCallOptions, typeError } from '../matrix/arguments';
import type { DenseMatrix } from '../matrix/dense';
import type { SparseMatrix } from '../matrix/sparse';
import type { Complex } from '../native/addon';
import { type CallOptions, Context } from '../native/context';
import { hasCode, ResolventError } from '../native/errors';
import { isMatrixMarket, readMatrixMarket } from './matrix-market';
import { isNpy, readNpy } from './npy';
import { ByteSource, badFile } from './source';
import { asComplex, readRows, readTable } from './table';
import { normalizeText } from './text';

const SYSTEM_PROBLEMS: Record<string, string | undefined> = {
  ENOENT: 'there is no such file or folder',
  EISDIR: 'it is a folder',
  EACCES: 'permission is denied',
  ENOSPC: 'the disk is full',
};

export function checkPath(path: unknown): string {
  if (path instanceof URL) return fileURLToPath(path);
  if (typeof path !== 'string' || path === '') throw typeError('a file name', 'path', path);
  return path;
}

/** Puts the file's name into an error about its content or from the system. */
export function aboutFile(error: unknown, verb: 'read' | 'write', path: string): unknown {
  if (hasCode(error, 'BAD_FILE')) return badFile(`Cannot ${verb} ${path}: ${error.message}.`);
  if (!(error instanceof Error) || !('syscall' in error) || !('code' in error)) return error;
  const problem = SYSTEM_PROBLEMS[String(error.code)] ?? error.message;
  return new ResolventError('IO', `Cannot ${verb} ${path}: ${problem}.`, { cause: error });
}

type Reader<T> = (context: Context, source: ByteSource) => Promise<T>;

/** Finds the format from the content; text that is nothing else goes to `readText`. */
async function readFile<T>(
  file: string,
  options: CallOptions,
  readText: Reader<T>,
): Promise<SparseMatrix | DenseMatrix | T> {
  let source: ByteSource | undefined;
  try {
    return await Context.with(options, async (context) => {
      source = await ByteSource.open(file);
      if (isNpy(await source.peek(8))) return await readNpy(context, source);
      source = await normalizeText(source);
      const head = await source.peek(4096);
      if (isMatrixMarket(head.toString('latin1'))) return await readMatrixMarket(context, source);
      if (head.includes(0)) throw badFile('its format is not one of Matrix Market, .npy or a text table');
      return await readText(context, source);
    });
  } catch (error) {
    throw aboutFile(error, 'read', file);
  } finally {
    await source?.close();
  }
}

/** A SparseMatrix from a format that lists entries, and a DenseMatrix from one that holds an array. */
export async function readMatrix(path: string | URL, options: CallOptions = {}): Promise<SparseMatrix | DenseMatrix> {
  checkCallOptions(options, 'readMatrix');
  return await readFile(checkPath(path), options, readTable);
}

/** As `readMatrix`, but a line of text is one complex number, which may be written "re im". */
export function readShifts(path: string, options: CallOptions): Promise<SparseMatrix | DenseMatrix | Complex[]> {
  return readFile(path, options, async (context, source) =>
    (await readRows(context, source)).map(({ line, entries }) => {
      const [first, second] = entries;
      if (entries.length === 1) return asComplex(first);
      if (entries.length === 2 && typeof first === 'number' && typeof second === 'number')
        return complex(first, second);
      throw badFile(`line ${line}: expected one shift, as "re im" or "a+bi", found ${entries.length} numbers`);
    }),
  );
}
