import fs from 'node:fs';
import { fileURLToPath } from 'node:url';
import { checkCallOptions, checkOptional, typeError } from '../matrix/arguments';
import type { DenseMatrix } from '../matrix/dense';
import { withoutSymmetryFlag } from '../matrix/hermitian';
import { SparseMatrix } from '../matrix/sparse';
import type { Complex } from '../native/addon';
import { type CallOptions, Context } from '../native/context';
import { hasCode, ResolventError } from '../native/errors';
import { Sparse } from '../native/kernels/sparse';
import type { Content } from './content';
import { findTriangle, readTriangle } from './formats/abacus-triangle';
import { isElsi, isPexsi, readElsi, readPexsi } from './formats/csc';
import { isHarwellBoeing, readHarwellBoeing } from './formats/harwell-boeing';
import { isMatlab, readMatlab } from './formats/matlab';
import { findHeader, readMatrixMarket } from './formats/matrix-market';
import { isNpy, readNpy } from './formats/npy';
import { readNpz } from './formats/npz';
import { isPetsc, readPetsc } from './formats/petsc';
import { readShiftList } from './formats/shift-list';
import { readTable } from './formats/table';
import { InputFile } from './input-file';
import { PeriodicFile, TEXT_FORMATS, textKind } from './periodic/kind';
import { siestaKind } from './periodic/siesta';
import { type ByteSource, badFile } from './source';
import { isNumeric } from './text/dialect';
import { type Head, peekHead } from './text/lines';
import { normalizeText } from './text/numbers';
import { isZip } from './zip';

export interface ReadOptions extends CallOptions {
  /** Which matrix of a .mat, .npz or PETSc file that holds several, such as 'H' or 'Problem.aux.M'. */
  readonly variable?: string;
}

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
  if (hasCode(error, 'BAD_FILE')) {
    const cause = error instanceof PeriodicFile ? error : undefined;
    return new ResolventError(error.code, `Cannot ${verb} ${path}: ${error.message}.`, { cause });
  }
  if (hasCode(error, 'OUT_OF_MEMORY'))
    return new ResolventError(error.code, `Cannot ${verb} ${path}. ${error.message}`);
  if (!(error instanceof Error) || !('syscall' in error) || !('code' in error)) return error;
  const problem = SYSTEM_PROBLEMS[String(error.code)] ?? error.message;
  return new ResolventError('IO', `Cannot ${verb} ${path}: ${problem}.`, { cause: error });
}

/** Signatures of what people may take for a readable file, each with what to do. */
const FOREIGN: readonly (readonly [RegExp, string])[] = [
  [/^MATLAB 7\.3/, "it is a MATLAB 7.3 file, which is HDF5; save it with '-v7'"],
  [/^\x89HDF/, 'it is an HDF5 file; export the matrix as .npz or .mtx'],
  [/^(?:BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd)/, 'it is compressed by bzip2, xz or zstd; unpack it, or use gzip'],
  [/^.{257}ustar/s, 'it is a tar archive; unpack it first'],
  [/^# Created by Octave/, "it is in Octave's own text format; save it with -v7"],
  [/^version https:\/\/git-lfs/, 'it is a Git LFS pointer; fetch the file with "git lfs pull"'],
];
const FORMATS = '.npz, .npy, MATLAB 5, ELSI, PEXSI or PETSc';

/** @internal */
export function refuseForeign(start: Buffer): void {
  const foreign = FOREIGN.find(([signature]) => signature.test(start.toString('latin1')));
  if (foreign !== undefined) throw badFile(foreign[1]);
}

type TableReader<T> = (context: Context, source: ByteSource, head: Head) => Promise<T>;

function unflagged<T extends object>(content: T): T {
  withoutSymmetryFlag.add(content);
  return content;
}

/** Finds the format from the content; text that is nothing else goes to `readText`. */
async function readContent<T extends object>(
  context: Context,
  file: InputFile,
  variable: string | undefined,
  readText: TableReader<T>,
): Promise<Content | T> {
  const raw = await file.source();
  const start = await raw.peek(512);
  if (isMatlab(start)) return unflagged(await readMatlab(context, await file.seekable(), variable));
  if (isZip(start)) return unflagged(await readNpz(context, await file.seekable(), variable));
  if (isPetsc(start) && !isPexsi(start)) return unflagged(await readPetsc(context, await file.seekable(), variable));
  refuseForeign(start);
  if (variable !== undefined) throw badFile('a variable is named, but only .mat, .npz and PETSc files hold several');
  if (isNpy(start)) return unflagged(await readNpy(context, raw));
  if (isElsi(start)) return unflagged(await readElsi(context, raw));
  if (isPexsi(start)) return unflagged(await readPexsi(context, await file.seekable()));
  const siesta = siestaKind(start);
  if (siesta !== undefined) throw new PeriodicFile(`SIESTA ${siesta.name}`);
  const source = await normalizeText(raw);
  if ((await source.peek(4096)).includes(0))
    throw badFile(`it has NUL bytes, as text has not, and its format is not one of ${FORMATS}`);
  const head = await peekHead(source, (lines) => lines.filter(({ text }) => isNumeric(text)).length > 2);
  const periodic = textKind(head);
  if (periodic !== undefined) throw new PeriodicFile(TEXT_FORMATS[periodic]);
  const triangle = findTriangle(head);
  if (triangle !== undefined) return await readTriangle(context, source, triangle);
  if (isHarwellBoeing(head.lines)) return await readHarwellBoeing(context, source, head.lines);
  const header = findHeader(head);
  if (header === undefined) return unflagged(await readText(context, source, head));
  const content = await readMatrixMarket(context, source, header);
  return header.hasBanner ? content : unflagged(content);
}

async function readFile<T extends object>(
  path: string,
  options: ReadOptions,
  readText: TableReader<T>,
): Promise<SparseMatrix | DenseMatrix | T> {
  try {
    return await Context.with(options, async (context) => {
      await using file = await InputFile.open(context, path);
      const content = await readContent(context, file, options.variable, readText);
      if (!(content instanceof Sparse)) return content;
      if (Number.isFinite(content.facts.norm)) return new SparseMatrix(content);
      content[Symbol.dispose]();
      throw badFile('its entries overflow when added; scale the matrix down');
    });
  } catch (error) {
    throw aboutFile(error, 'read', path);
  }
}

/** A SparseMatrix from a format that lists entries, and a DenseMatrix from one that holds an array. */
export async function readMatrix(path: string | URL, options: ReadOptions = {}): Promise<SparseMatrix | DenseMatrix> {
  checkCallOptions(options, 'readMatrix', ['variable']);
  checkOptional(options.variable, 'string', 'variable');
  return await readFile(checkPath(path), options, readTable);
}

/** Parts a command's FILE:VARIABLE, unless a file has that whole name. */
export function splitVariable(name: string): { path: string; variable?: string } {
  const [, path, variable] = /^(.+):([^:/\\]+)$/s.exec(name) ?? [];
  return path !== undefined && !fs.existsSync(name) && fs.existsSync(path) ? { path, variable } : { path: name };
}

/** As `readMatrix` for a command's argument, but a line of text is one complex number, which may be written "re im". */
export function readShifts(name: string, options: CallOptions): Promise<SparseMatrix | DenseMatrix | Complex[]> {
  const { path, variable } = splitVariable(name);
  return readFile(path, { ...options, variable }, readShiftList);
}
