// Wannier90's _hr.dat, _tb.dat and _wsvec.dat.
import type { Context } from '../../native/context';
import { warn } from '../../native/errors';
import type { Triple } from '../../native/kernels/bloch';
import { type ByteSource, badFile } from '../source';
import type { Head } from '../text/lines';
import { NumberReader } from '../text/number-reader';
import { BlockList, type Cell, FURTHEST_CELL, type StoredBlocks, storedCell } from './stored';

export type WannierKind = 'hr' | 'tb' | 'wsvec';

/** Five columns hold the index of an orbital. */
const [MOST_ORBITALS, MOST_POINTS] = [99_999, 10_000_000];

/**
 * After a line of free text come n and m, each on a line, and m degeneracies; in _tb.dat, the cell comes first. No table
 * starts like that, since its lines are equally long.
 */
export function wannierKind({ lines }: Head): WannierKind | undefined {
  if (
    lines[0]?.number === 1 &&
    /use_ws_distance/i.test(lines[0].text) &&
    /^\s*(?:-?\d+\s+){4}\d+$/.test(lines[1]?.text ?? '0 0 0 1 1')
  )
    return 'wsvec';
  const body = lines.slice(lines[0]?.number === 1 ? 1 : 0, 2000).map(({ text }) => text.trim());
  const isCount = (text = ''): boolean => /^[1-9]\d*$/.test(text);
  const isVector = (text: string): boolean => /^[\s\d.+\-edq]+$/i.test(text) && !isCount(text);
  const hasCell = body.length > 3 && body.slice(0, 3).every(isVector);
  const [n, m, ...rest] = body.slice(hasCell ? 3 : 0);
  if (!isCount(n) || !isCount(m) || !/^[\s\d]+$/.test(rest[0] ?? '')) return undefined;
  if (/^%%MatrixMarket/i.test(lines[0].text)) return undefined;
  return rest.some((text) => /^-?\d+\s+-?\d+\s+-?\d/.test(text)) ? (hasCell ? 'tb' : 'hr') : undefined;
}

/** Dense blocks, already divided by their degeneracies. */
export interface WannierModel {
  readonly size: number;
  readonly cell?: Cell;
  /** By R, as text. Entry (i, j) has its two parts at 2·(i·size + j). */
  readonly blocks: ReadonlyMap<string, { readonly R: Triple; readonly values: Float64Array }>;
}

function readOffset(text: NumberReader, what = 'R'): Triple {
  const cells = (): number => text.integer(-FURTHEST_CELL, FURTHEST_CELL, what);
  return [cells(), cells(), cells()];
}

/** The first line is free text, and may be blank. */
async function afterTitle(context: Context, source: ByteSource, head: Head): Promise<NumberReader> {
  const text = new NumberReader(context, source);
  if (head.lines[0].number === 1) await text.nextLine();
  return text;
}

async function readBlock(text: NumberReader, kind: 'hr' | 'tb', n: number, degeneracy: number, what: string) {
  await text.require(kind === 'hr' ? 7 * n * n : 3 + 4 * n * n, what);
  const R = readOffset(text);
  const values = new Float64Array(2 * n * n).fill(Number.NaN);
  for (let entry = 0; entry < n * n; entry++) {
    if (kind === 'hr' && entry > 0) for (const cells of R) text.integer(cells, cells, 'R, as on the line before');
    const line = text.lineOf();
    const at = 2 * ((text.integer(1, n, 'an orbital') - 1) * n + text.integer(1, n, 'an orbital') - 1);
    if (!Number.isNaN(values[at]))
      throw badFile(`line ${line}: this pair of orbitals is listed twice at R = ${R.join(' ')}`);
    values[at] = text.real() / degeneracy;
    values[at + 1] = text.real() / degeneracy;
  }
  return { R, values };
}

export async function readWannier(
  context: Context,
  source: ByteSource,
  head: Head,
  kind: 'hr' | 'tb',
): Promise<WannierModel> {
  const text = await afterTitle(context, source, head);
  await text.require(kind === 'tb' ? 11 : 2, 'the header');
  const cell = kind === 'tb' ? storedCell(text.values(9, false), 1) : undefined;
  const size = text.integer(1, MOST_ORBITALS, 'the number of orbitals');
  const count = text.integer(1, MOST_POINTS, 'the number of R');
  await text.require(count, `the ${count} degeneracies`);
  const degeneracies = Float64Array.from({ length: count }, () => text.integer(1, MOST_POINTS, 'a degeneracy'));
  const blocks = new Map<string, { R: Triple; values: Float64Array }>();
  for (const [r, degeneracy] of degeneracies.entries()) {
    context.requireMemory(16 * size * size * r, `Holding ${r} blocks`);
    const block = await readBlock(text, kind, size, degeneracy, `block ${r + 1} of ${count}`);
    if (blocks.has(block.R.join(' '))) throw badFile(`it has two blocks at R = ${block.R.join(' ')}`);
    blocks.set(block.R.join(' '), block);
    context.progress('read', r + 1, count);
  }
  // The position operator is not needed, and other writers leave it out.
  const hasPositions = kind === 'tb' && (await text.has(1));
  for (let r = 0; hasPositions && r < count; r++) {
    await text.require(3 + 8 * size * size, `block ${r + 1} of the ${count} of the positions`);
    text.values(3 + 8 * size * size, false);
  }
  await text.requireEnd();
  if (text.isCutShort) throw badFile('it is cut off within its last line');
  const points = degeneracies.reduce((sum, degeneracy) => sum + 1 / degeneracy, 0);
  if (Math.abs(points - Math.round(points)) > 1e-6)
    warn('DEGENERACIES', `The weights of the R add up to ${points.toFixed(4)}, not to a whole number of k-points.`);
  return { size, cell, blocks };
}

export async function plainBlocks(context: Context, { size, blocks }: WannierModel): Promise<StoredBlocks> {
  const list = new BlockList(context, size, true);
  for (const { R, values } of blocks.values()) {
    const image = list.image(R);
    for (let at = 0; at < size * size; at++)
      list.add(image, Math.floor(at / size), at % size, values[2 * at], values[2 * at + 1]);
    await context.yieldTurn();
  }
  return list.finish();
}

/** Shares each entry equally among the cells R + T that _wsvec.dat lists for it. It uses up the model. */
export async function sharedBlocks(
  context: Context,
  source: ByteSource,
  head: Head,
  model: WannierModel,
): Promise<StoredBlocks> {
  if (/write_ndegen_applied\s*=\s*\.?t/i.test(head.lines[0].text)) return await plainBlocks(context, model);
  const { size, blocks } = model;
  const [text, list] = [await afterTitle(context, source, head), new BlockList(context, size, true)];
  const total = blocks.size * size * size;
  const otherRun = (line: number, problem: string): Error =>
    badFile(`line ${line}: ${problem}, so the two files are from different runs; replace or remove this one`);
  for (let entry = 0; entry < total; entry++) {
    if (!(await text.has(6)))
      await text.require(6, `entry ${entry + 1} of the ${total} that H has; or it is from another run`);
    const [line, R] = [text.lineOf(), readOffset(text)];
    const [i, j] = [text.integer(1, MOST_ORBITALS, 'an orbital') - 1, text.integer(1, MOST_ORBITALS, 'an orbital') - 1];
    const [values, at] = [blocks.get(R.join(' '))?.values, 2 * (i * size + j)];
    if (values === undefined) throw otherRun(line, `H has no block at R = ${R.join(' ')}`);
    if (Math.max(i, j) >= size) throw otherRun(line, `H has only ${size} orbitals`);
    if (Number.isNaN(values[at])) throw badFile(`line ${line}: this entry is listed twice`);
    const shares = text.integer(1, MOST_POINTS, 'the number of shifts');
    await text.require(3 * shares, `the shifts of entry ${entry + 1} of ${total}`);
    for (let share = 0; share < shares; share++) {
      const T = readOffset(text, 'a shift');
      list.add(list.image([R[0] + T[0], R[1] + T[1], R[2] + T[2]]), i, j, values[at] / shares, values[at + 1] / shares);
    }
    values[at] = Number.NaN;
  }
  if (await text.has(1)) throw otherRun(text.lineOf(), `it has more entries than the ${total} of H`);
  await text.requireEnd();
  return list.finish();
}
