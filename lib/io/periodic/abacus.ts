// ABACUS's H(R) and S(R) in compressed rows, in the plain layout and in the commented one.
import { LARGEST_DIMENSION } from '../../matrix/arguments';
import type { Context } from '../../native/context';
import type { Triple } from '../../native/kernels/bloch';
import { type ByteSource, badFile } from '../source';
import type { Head, Line } from '../text/lines';
import { NumberReader } from '../text/number-reader';
import { parseReal, quote } from '../text/numbers';
import { type Cell, FURTHEST_CELL, storedCell } from './stored';

const [COMMENTED, STEP] = [/^\s*---\s*Ionic\sStep\s+(\d+)\s*---/i, /^\s*(?:IONIC_)?STEP:\s*(\d+)/i];
const DIMENSION = /^\s*Matrix\s+Dimension(?:\s+of\s+(\S+?)(?:\(R\))?)?\s*:\s*(\S+)/i;
const NUMBER = /^\s*Matrix\s+number[^:]*:\s*(\S+)/i;

export function isAbacusCsr({ lines }: Head): boolean {
  const [first = '', second = ''] = lines.slice(0, 2).map(({ text }) => text);
  return COMMENTED.test(first) || DIMENSION.test(STEP.test(first) ? second : first);
}

export interface CsrBlock {
  readonly R: Triple;
  readonly starts: Int32Array;
  readonly columns: Int32Array;
  readonly values: Float64Array;
}

interface Header {
  readonly layout: 'plain' | 'commented';
  /** 'H', 'S' and so on, where the file says. */
  readonly label?: string;
  readonly step?: number;
  readonly size: number;
  readonly count: number;
  /** The rest is in the commented layout only. */
  readonly spins?: number;
  /** From 0. */
  readonly spin?: number;
  readonly cell?: Cell;
  /** The numbers of atoms, and their positions. */
  readonly atoms?: readonly number[];
  readonly folded?: boolean;
}

/** The last step of a file. */
export interface Csr extends Header {
  readonly steps: number;
  readonly isComplex: boolean;
  /** Without the empty ones, by R as text. */
  readonly blocks: ReadonlyMap<string, CsrBlock>;
}

async function headerLine(text: NumberReader): Promise<Line> {
  const line = await text.nextLine();
  if (line === undefined) throw badFile('it is cut off: it ends within its header');
  return line;
}

function countOn(
  { number, text }: Line,
  field: string | undefined,
  what: string,
  least = 1,
  most = LARGEST_DIMENSION,
): number {
  if (field !== undefined && /^\d+$/.test(field) && Number(field) >= least && Number(field) <= most)
    return Number(field);
  throw badFile(`line ${number}: expected ${what}, from ${least} to ${most}, found ${quote(text.trim())}`);
}

async function plainHeader(text: NumberReader, first: Line): Promise<Header> {
  const step = STEP.exec(first.text)?.[1];
  const line = step === undefined ? first : await headerLine(text);
  const [, label, dimension] = DIMENSION.exec(line.text) ?? [];
  const size = countOn(line, dimension, 'the dimension of the matrix');
  const last = await headerLine(text);
  const count = countOn(last, NUMBER.exec(last.text)?.[1], 'the number of blocks', 0);
  return { layout: 'plain', label, step: step === undefined ? undefined : Number(step), size, count };
}

async function commentedHeader(text: NumberReader, first: Line): Promise<Header> {
  let comments = '';
  const next = async (): Promise<Line> => {
    for (;;) {
      const line = await headerLine(text);
      const [content] = line.text.split('#', 1);
      if (comments.length < 10_000) comments += line.text.slice(content.length, content.length + 200);
      if (content.trim() !== '') return { ...line, text: content.trim() };
    }
  };
  const numbersOn = (line: Line, least: number, what: string): number[] => {
    const numbers = line.text.split(/\s+/).map((field) => parseReal(field) ?? Number.NaN);
    if (numbers.length >= least && numbers.every(Number.isFinite)) return numbers;
    throw badFile(`line ${line.number}: expected ${what}, found ${quote(line.text)}`);
  };
  const whole = async (what: string, least?: number, most?: number): Promise<number> => {
    const line = await next();
    return countOn(line, line.text, what, least, most);
  };
  const spins = await whole('the number of spin directions', 1, 4);
  const spin = (await whole('the spin index', 1, spins)) - 1;
  const [size, count] = [await whole('the number of orbitals'), await whole('the number of blocks', 0)];
  const name = await next();
  const [scale] = numbersOn(parseReal(name.text) === undefined ? await next() : name, 1, 'the lattice constant');
  const vectors: number[] = [];
  while (vectors.length < 9) vectors.push(...numbersOn(await next(), 3, 'a cell vector').slice(0, 3));
  await next(); // the species
  const atoms = numbersOn(await next(), 1, 'the number of atoms of each species');
  await next(); // "Direct"
  for (let left = atoms.reduce((sum, some) => sum + some); left > 0; left--)
    atoms.push(...numbersOn(await next(), 3, 'the position of an atom').slice(0, 3));
  const [label, step] = [/print\s+(\w+)\s+matrix/.exec(comments)?.[1], Number(COMMENTED.exec(first.text)?.[1])];
  const [cell, folded] = [storedCell(vectors, scale), /folded/.test(comments)];
  return { layout: 'commented', label, step, size, count, spins, spin, cell, atoms, folded };
}

/**
 * An empty block has row pointers from some writers and none from others. They are n + 1 zeros, which the four numbers
 * that open a block can resemble only for the few orbitals where line breaks must decide.
 */
async function skipEmptyPointers(text: NumberReader, { size, layout }: Header): Promise<void> {
  if (!(await text.has(1)) || text.peek() !== 0 || !(await text.has(size + 1))) return;
  for (let ahead = 1; ahead <= size; ahead++) if (text.peek(ahead) !== 0) return;
  const opensBlock = (await text.has(4)) && text.lineOf(3) === text.lineOf();
  if (layout === 'plain' && size <= 3 && opensBlock) return;
  text.values(size + 1, false);
}

async function readStep(context: Context, text: NumberReader, header: Header): Promise<Omit<Csr, 'steps'>> {
  const { size, count } = header;
  const blocks = new Map<string, CsrBlock>();
  let [isComplex, bytes]: [boolean | undefined, number] = [undefined, 0];
  for (let r = 0; r < count; r++) {
    await text.require(4, `block ${r + 1} of ${count}`);
    const cells = (): number => text.integer(-FURTHEST_CELL, FURTHEST_CELL, 'R');
    const [line, R]: [number, Triple] = [text.lineOf(), [cells(), cells(), cells()]];
    const entries = text.integer(0, Math.min(size * size, 2e9), 'the number of entries');
    if (entries === 0) {
      await skipEmptyPointers(text, header);
      continue;
    }
    const where = `the block at R = ${R.join(' ')}, number ${r + 1} of ${count}`;
    if (blocks.has(R.join(' '))) throw badFile(`line ${line}: it has two blocks at R = ${R.join(' ')}`);
    const hasPairs = await text.requireValues(entries, `the values of ${where}`);
    if (hasPairs !== (isComplex ?? hasPairs))
      throw text.unexpected(`${isComplex ? 'pairs' : 'real numbers'}, as before`);
    isComplex = hasPairs;
    const values = text.values(entries, isComplex);
    await text.require(entries + size + 1, `the columns and row pointers of ${where}`);
    const [columns, starts] = [new Int32Array(entries), new Int32Array(size + 1)];
    for (let k = 0; k < entries; k++) columns[k] = text.integer(0, size - 1, 'a column');
    for (let i = 0; i <= size; i++)
      starts[i] = text.integer(i === size ? entries : (starts[i - 1] ?? 0), i === 0 ? 0 : entries, 'a row pointer');
    blocks.set(R.join(' '), { R, starts, columns, values });
    bytes += values.byteLength + columns.byteLength + starts.byteLength;
    context.requireMemory(bytes, `Holding ${blocks.size} blocks`);
    context.progress('read', r + 1, count);
  }
  if (isComplex === undefined) throw badFile('it holds no entries');
  return { ...header, isComplex, blocks };
}

export async function readAbacusCsr(context: Context, source: ByteSource): Promise<Csr> {
  const text = new NumberReader(context, source);
  let first = await headerLine(text);
  for (let steps = 1; ; steps++) {
    const header = await (COMMENTED.test(first.text) ? commentedHeader : plainHeader)(text, first);
    const step = await readStep(context, text, header);
    const next = await text.nextWords();
    if (next === undefined) return { ...step, steps };
    if (![COMMENTED, STEP, DIMENSION].some((opening) => opening.test(next.text)))
      throw badFile(
        `line ${next.number}: expected another step or the end of the file, found ${quote(next.text.trim())}`,
      );
    first = next;
  }
}
