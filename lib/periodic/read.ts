import { readStoredCrystal } from '../io/periodic/read';
import type { Cell, StoredBlocks, StoredCrystal } from '../io/periodic/stored';
import { aboutFile, checkPath } from '../io/read';
import { badFile } from '../io/source';
import { checkCallOptions } from '../matrix/arguments';
import { type CallOptions, Context } from '../native/context';
import { hasCode, ResolventError } from '../native/errors';
import { Sparse } from '../native/kernels/sparse';
import { Scope } from '../native/ownership';
import { type CellInput, checkCell } from './arguments';
import { type Blocks, crystalOf } from './blocks';
import type { Crystal } from './crystal';
import { PeriodicPencil } from './periodic-pencil';

export interface ReadPeriodicOptions extends CallOptions {
  /** In Å, for a file that has none. */
  readonly cell?: CellInput;
}

/** Relative to the largest number of a cell: what typing four digits leaves. */
const SAME_CELL = 1e-3;
/** For each entry: as given, joined, as a complex triplet, and as a term. */
const BYTES_WHILE_BUILDING = 100;

function chooseCell(own: Cell | undefined, given: Cell | undefined): Cell | undefined {
  if (own === undefined || given === undefined) return own ?? given;
  const [ours, theirs] = [own.flat(), given.flat()];
  const slack = SAME_CELL * Math.max(...ours.map(Math.abs));
  if (ours.every((entry, k) => Math.abs(entry - theirs[k]) <= slack)) return own;
  throw badFile(
    `it has a cell of its own, ${ours.map((x) => x.toFixed(4)).join(',')} Å, unlike the one given; leave that out`,
  );
}

export function crystalFromStored(context: Context, stored: StoredCrystal, given?: Cell): Crystal {
  const { size, h, s, unit, missing, ...facts } = stored;
  const { files } = stored.origin;
  using scope = new Scope();
  const blocksOf = ({ offsets, rows, columns, values, isComplex }: StoredBlocks, name: string): Blocks => {
    const wide = Sparse.fromTriplets({ rows: size, cols: size * offsets.length, isComplex }, rows, columns, values);
    return { name, pieces: [scope.hold(wide)], offsets };
  };
  try {
    if (missing !== undefined) throw badFile(missing);
    const entries = h.reduce((sum, { rows }) => sum + rows.length, s?.rows.length ?? 0);
    context.requireMemory(BYTES_WHILE_BUILDING * entries, `A crystal with ${entries} entries`);
    const spins = h.map((blocks, spin) => ({ ...blocksOf(blocks, spin === 0 ? 'H' : 'H of spin down'), unit }));
    return crystalOf(spins, s && blocksOf(s, 'S'), { ...facts, cell: chooseCell(stored.cell, given) });
  } catch (error) {
    const names = files.join(' with ');
    if (hasCode(error, 'NOT_HERMITIAN') || hasCode(error, 'NOT_POSITIVE_DEFINITE'))
      throw new ResolventError(error.code, `Cannot use ${names}. ${error.message}`);
    if (error instanceof RangeError) throw badFile(`Cannot use ${names}. ${error.message}`);
    throw aboutFile(error, 'read', files[0]);
  }
}

/**
 * H(R) and S(R) from a file of SIESTA, ABACUS or Wannier90, in eV and Å. Only ABACUS has a file for S. Its file for the
 * second spin, and Wannier90's _wsvec.dat, are taken from beside H.
 */
export async function readPeriodic(
  H: string | URL,
  S?: string | URL,
  options?: ReadPeriodicOptions,
): Promise<PeriodicPencil>;
export async function readPeriodic(H: string | URL, options: ReadPeriodicOptions): Promise<PeriodicPencil>;
export async function readPeriodic(
  H: string | URL,
  S?: string | URL | ReadPeriodicOptions,
  more: ReadPeriodicOptions = {},
): Promise<PeriodicPencil> {
  const hasOptionsSecond = typeof S === 'object' && S !== null && !(S instanceof URL);
  const options = hasOptionsSecond ? S : more;
  checkCallOptions(options, 'readPeriodic', ['cell']);
  const [path, second] = [checkPath(H), hasOptionsSecond || S === undefined || S === null ? undefined : checkPath(S)];
  const cell = options.cell === undefined ? undefined : checkCell(options.cell);
  return await Context.with(options, async (context) => {
    const stored = await readStoredCrystal(context, path, second, cell);
    return new PeriodicPencil(crystalFromStored(context, stored, cell));
  });
}
