// Harwell-Boeing and Rutherford-Boeing: compressed columns in Fortran's fixed fields, under four or five header lines.
import { Compression, Mirror } from '../../native/addon';
import { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { warn } from '../../native/errors';
import { filled } from '../../native/kernels/dense';
import type { Sparse } from '../../native/kernels/sparse';
import { mirrorTriangle } from '../../native/kernels/stored';
import { checkSizes, sparseContent } from '../content';
import { type ByteSource, badFile } from '../source';
import { type Field, formatsIn } from '../text/fortran-format';
import { type Line, LineReader } from '../text/lines';
import { parseReal, quote } from '../text/numbers';

const TYPE_LINE = /^\s*([rcpiq])([suhzr])([ae])\s+(\d+)\s+(\d+)\s+(\d+)(?:\s+\d+)?\s*$/i;
const MIRRORS: Record<string, Mirror | undefined> = { s: Mirror.Symmetric, h: Mirror.Hermitian, z: Mirror.Skew };
const BATCH = 1 << 14;

/** The place of the line with the matrix's type, or −1. The title above it may be blank, and so not among the lines. */
function typeLineAt(lines: readonly Line[]): number {
  return lines
    .slice(0, 8)
    .findIndex(({ text }, k) => k > 0 && TYPE_LINE.test(text) && /^\s*\(/.test(lines[k + 1]?.text ?? ''));
}

export function isHarwellBoeing(head: readonly Line[]): boolean {
  return typeLineAt(head) > 0;
}

function parseFormats({ number, text }: Line, count: number): Field[][] {
  const formats = formatsIn(text);
  return Array.from({ length: count }, (_, k) => {
    const fields = formats[k];
    if (fields !== undefined) return fields;
    throw badFile(
      `line ${number}: expected ${count} Fortran formats such as (16I5) and (4E20.12), found ${quote(text)}`,
    );
  });
}

/** Blanks are trusted where they part the right number of fields, since not every writer keeps to its own widths. */
function parseFields({ number, text }: Line, format: readonly Field[], count: number, what: string): number[] {
  let fields = text.trim().split(/\s+/);
  if (fields.length !== count) {
    if (text.length <= format[count - 1].start)
      throw badFile(`line ${number}: expected ${count} of ${what}, found ${quote(text.trim())}`);
    fields = format.slice(0, count).map(({ start, end }) =>
      text
        .slice(start, end)
        .trim()
        .replace(/(?<=[ed]) /i, '+'),
    );
  }
  return fields.map((field, k) => {
    const [value, { scale }] = [parseReal(field), format[k]];
    if (value === undefined)
      throw badFile(`line ${number}: expected a finite number among ${what}, found ${quote(field)}`);
    return scale === 1 || /.[a-z+-]/i.test(field) ? value : value / scale;
  });
}

function readSection(
  context: Context,
  lines: LineReader,
  format: readonly Field[],
  target: Block,
  what: string,
): Promise<Block> {
  return filled(target, async () => {
    const numbers = target.asReal().reshape(target.rows * target.parts, 1);
    for (let top = 0; top < numbers.rows; ) {
      const batch: number[] = [];
      while (batch.length < BATCH && top + batch.length < numbers.rows) {
        const [line, done] = [await lines.next(), top + batch.length];
        if (line === undefined)
          throw badFile(`line ${lines.count}: the file ends after ${done} of the ${numbers.rows} numbers of ${what}`);
        const count = Math.min(format.length, numbers.rows - done);
        if (lines.isOpenEnded && line.text.length < format[count - 1].end) {
          throw badFile(`line ${line.number}: the file is cut off in the middle of ${what}`);
        }
        for (const value of parseFields(line, format, count, what)) batch.push(value);
      }
      numbers.rowRange(top, top + batch.length).write(Float64Array.from(batch));
      top += batch.length;
      context.progress('read', top, numbers.rows);
    }
  });
}

/** Right-hand sides after the matrix are left unread. */
export async function readHarwellBoeing(context: Context, source: ByteSource, head: readonly Line[]): Promise<Sparse> {
  const at = typeLineAt(head);
  const [, field, symmetry, assembly, ...sizes] = TYPE_LINE.exec(head[at].text.toLowerCase()) ?? [];
  const [rows, cols, entries] = sizes.map(Number);
  const [where, isComplex, isPattern, mirror] = [
    `line ${head[at].number}: `,
    field === 'c',
    'pq'.includes(field),
    MIRRORS[symmetry],
  ];
  if (assembly === 'e') throw badFile(`${where}it holds unassembled elements; only assembled matrices are read`);
  if (mirror !== undefined && rows !== cols)
    throw badFile(`${where}a symmetric matrix must be square, but this one is ${rows} × ${cols}`);
  checkSizes(context, { rows, cols, entries }, isComplex, where);
  const formats = parseFormats(head[at + 1], isPattern ? 2 : 3);
  const hasRightHandSides = Number(head[at - 1].text.trim().split(/\s+/)[4]) > 0;
  const lines = new LineReader(context, source);
  for (let k = 0; k < at + (hasRightHandSides ? 3 : 2); k++) await lines.next();
  using columnList = await readSection(
    context,
    lines,
    formats[0],
    Block.create(cols + 1, 1, false),
    'the column starts',
  );
  using rowList = await readSection(context, lines, formats[1], Block.create(entries, 1, false), 'the row indices');
  using values = isPattern
    ? Block.fromRows(rowList, new Float64Array(entries).fill(1))
    : await readSection(context, lines, formats[2], Block.create(entries, 1, isComplex), 'the values');
  await source.drain();
  using stored = await sparseContent(context, {
    rows,
    cols,
    compression: Compression.Columns,
    base: 1,
    rowList,
    columnList,
    values,
  });
  if (mirror === undefined) return stored.retain();
  if (!stored.facts.hasLower || !stored.facts.hasUpper) return await mirrorTriangle(context, stored, mirror);
  warn(
    'BOTH_TRIANGLES',
    'A Harwell-Boeing header says that one triangle is stored, but both are. The entries are taken as listed.',
  );
  return stored.retain();
}
