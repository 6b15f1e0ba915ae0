// Finds the format of a periodic file from its content, and the files that belong with it from its name.
import fs from 'node:fs/promises';
import type { Context } from '../../native/context';
import { warn } from '../../native/errors';
import { InputFile } from '../input-file';
import { aboutFile, refuseForeign } from '../read';
import { type ByteSource, badFile } from '../source';
import { type Head, peekHead } from '../text/lines';
import { normalizeText } from '../text/numbers';
import { type Csr, readAbacusCsr } from './abacus';
import { csrBlocks, mismatch, overlapMismatch, spinNames } from './abacus-run';
import { readHsx } from './hsx';
import { TEXT_FORMATS, type TextKind, textKind } from './kind';
import { Records } from './records';
import { type SiestaKind, siestaKind } from './siesta';
import { type Cell, RYDBERG, type StoredCrystal } from './stored';
import { readTshs } from './tshs';
import { plainBlocks, readWannier, sharedBlocks, type WannierModel } from './wannier';

type Opened = { readonly source: ByteSource } & (
  | { readonly kind: 'siesta'; readonly siesta: SiestaKind }
  | { readonly kind: TextKind | undefined; readonly head: Head }
);

const FORMATS = "SIESTA's TSHS or HSX, ABACUS's CSR, or Wannier90's _hr.dat or _tb.dat";

/** An error of `body` gets the file's name. */
async function withFile<T>(context: Context, path: string, body: (file: Opened) => Promise<T>): Promise<T> {
  try {
    await using file = await InputFile.open(context, path);
    const raw = await file.source();
    const start = await raw.peek(512);
    if (start.length === 0) throw badFile('it is empty');
    const siesta = siestaKind(start);
    if (siesta) return await body({ kind: 'siesta', siesta, source: raw });
    refuseForeign(start);
    const source = await normalizeText(raw);
    const head = await peekHead(source, (lines) => lines.length > 2);
    return await body({ kind: textKind(head), head, source });
  } catch (error) {
    throw aboutFile(error, 'read', path);
  }
}

const refusal = (path: string, problem: string): unknown => aboutFile(badFile(problem), 'read', path);

/** The file of this name, gzipped or not, if there is one. */
async function beside(name: string): Promise<string | undefined> {
  const plain = name.replace(/\.gz$/, '');
  for (const path of new Set([name, plain, `${plain}.gz`])) {
    const stats = await fs.stat(path).catch(() => undefined);
    if (stats !== undefined) return path;
  }
  return undefined;
}

function readCsr(context: Context, path: string, label: string): Promise<Csr> {
  return withFile(context, path, async ({ kind, source }) => {
    if (kind !== 'csr') throw badFile(`it is not a CSR file of ABACUS, as ${label}(R) must be here`);
    const csr = await readAbacusCsr(context, source);
    if ((csr.label ?? label) === label) return csr;
    throw badFile(`it holds ${csr.label}(R) where ${label}(R) is expected`);
  });
}

/** H of each spin, by the name of its file. */
async function withOtherSpin(context: Context, path: string, given: Csr): Promise<[string, Csr][]> {
  if (given.isComplex || (given.spins ?? 2) !== 2) return [[path, given]];
  const names = spinNames(path);
  const spin = given.spin ?? Math.max(names?.indexOf(path) ?? 0, 0);
  const wanted = names?.find((name) => name !== path);
  const found = wanted && (await beside(wanted));
  if (found === undefined) {
    const place = wanted ?? 'hrs1_nao.csr beside hrs2_nao.csr';
    if (given.spins === 2)
      throw refusal(path, `it holds one of two spins, and the other is missing: expected ${place}`);
    if (spin === 1)
      warn('ONE_SPIN', `${path} is named as spin down, but there is no ${wanted}. It is read as unpolarised.`);
    return [[path, given]];
  }
  const other = await readCsr(context, found, 'H');
  const isOpposite = given.spins === other.spins && (other.spin ?? 1 - spin) === 1 - spin;
  const problem = mismatch(given, other) ?? (isOpposite ? undefined : 'they are not two opposite spins');
  if (problem) throw refusal(path, `it and ${found}, taken for the other spin, are from different runs: ${problem}`);
  const both: [string, Csr][] = [
    [path, given],
    [found, other],
  ];
  return spin === 0 ? both : both.reverse();
}

async function abacusRun(context: Context, given: Csr, path: string, overlapPath?: string): Promise<StoredCrystal> {
  if ((given.label ?? 'H') !== 'H')
    throw refusal(path, `it holds ${given.label}(R) where H(R) is expected; name the file of H first, then that of S`);
  const spins = await withOtherSpin(context, path, given);
  const overlap = overlapPath === undefined ? undefined : await readCsr(context, overlapPath, 'S');
  for (const [name, csr] of spins) {
    const problem = overlap && (mismatch(csr, overlap) ?? overlapMismatch(csr, overlap));
    if (problem) throw refusal(name, `it and ${overlapPath} are from different runs: ${problem}`);
  }
  if (given.steps > 1) warn('LAST_STEP', `${path} holds ${given.steps} ionic steps. The last is read.`);
  const h = [];
  for (const [, csr] of spins) h.push(await csrBlocks(context, csr));
  const files = [...spins.map(([name]) => name), ...(overlapPath === undefined ? [] : [overlapPath])];
  const usualNames = 'data-SR-sparse_SPIN0.csr, srs1_nao.csr or sr_nao.csr';
  return {
    origin: { format: TEXT_FORMATS.csr, files, folded: given.folded },
    size: given.size,
    h,
    s: overlap && (await csrBlocks(context, overlap)),
    unit: RYDBERG,
    spinors: given.isComplex && given.size % 2 === 0,
    cell: given.cell ?? overlap?.cell,
    missing: overlap
      ? undefined
      : `S is missing, and ABACUS's orbitals overlap; name its file (${usualNames}) after that of H`,
  };
}

async function wannierRun(
  context: Context,
  model: WannierModel,
  format: string,
  path: string,
  named?: string,
): Promise<StoredCrystal> {
  const usual = path.replace(/(?:_hr|_tb)?(?:\.dat)?(\.gz)?$/, '_wsvec.dat$1');
  const wsvec = named ?? (await beside(usual));
  const shared = async (file: Opened) => {
    if (file.kind === 'wsvec') return await sharedBlocks(context, file.source, file.head, model);
    throw badFile(`it is not a _wsvec.dat, the only file that goes with ${path}, whose basis is orthonormal`);
  };
  const blocks = wsvec === undefined ? await plainBlocks(context, model) : await withFile(context, wsvec, shared);
  const origin = { format, files: wsvec === undefined ? [path] : [path, wsvec], wsvec: wsvec !== undefined };
  return { origin, size: model.size, h: [blocks], unit: 1, cell: model.cell };
}

/** `second` is ABACUS's S, or a _wsvec.dat under any name. `cell`, in Å, serves a format that cannot be read without it. */
export async function readStoredCrystal(
  context: Context,
  path: string,
  second?: string,
  cell?: Cell,
): Promise<StoredCrystal> {
  // The other files are read once this one is closed, so that each error names its own.
  const finish = await withFile(context, path, async (file): Promise<() => Promise<StoredCrystal>> => {
    if (file.kind === 'siesta') {
      const { name, version, littleEndian } = file.siesta;
      if (second !== undefined && second !== path) throw badFile(`it holds S too, so leave out ${second}`);
      const records = new Records(context, file.source, littleEndian);
      const stored = await (name === 'TSHS' ? readTshs(records, version, path) : readHsx(records, version, path, cell));
      return async () => stored;
    }
    const { kind, source, head } = file;
    if (kind === undefined) throw badFile(`it is not ${FORMATS}, or its start is damaged or cut off`);
    if (kind === 'wsvec') throw badFile('it is a _wsvec.dat; name the _hr.dat or _tb.dat that it goes with');
    if (kind === 'csr') {
      const csr = await readAbacusCsr(context, source);
      return () => abacusRun(context, csr, path, second);
    }
    const model = await readWannier(context, source, head, kind);
    return () => wannierRun(context, model, TEXT_FORMATS[kind], path, second);
  });
  return await finish().catch((error) => {
    throw error instanceof Error && error.message.startsWith('Cannot read') ? error : aboutFile(error, 'read', path);
  });
}
