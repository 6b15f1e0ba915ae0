import { fromColumns } from '../../matrix/dense';
import { Mirror } from '../../native/addon';
import type { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { hasCode } from '../../native/errors';
import type { Sparse } from '../../native/kernels/sparse';
import { countEntryLines, type EntryLayout, EntryScanner, entryLines, rowLines } from '../../native/kernels/text';
import { type Content, checkSizes } from '../content';
import { type ByteSource, badFile } from '../source';
import { Dialect, isNumeric, uncommented } from '../text/dialect';
import { type Head, type Line, LineReader } from '../text/lines';
import { quote } from '../text/numbers';

const BANNER = /^[^%]*%{1,2}\s*MatrixMarket\b/i;
const VALUE_FIELDS = new Map(
  Object.entries({ real: 1, double: 1, integer: 1, 'unsigned-integer': 1, complex: 2, pattern: 0 }),
);
const MIRRORS = new Map(
  Object.entries({
    general: Mirror.None,
    symmetric: Mirror.Symmetric,
    hermitian: Mirror.Hermitian,
    'skew-symmetric': Mirror.Skew,
  }),
);

/** The lines that describe the matrix. A file without a banner is given the one that it implies. */
export interface Header {
  readonly banner: Line;
  readonly hasBanner: boolean;
  readonly sizes: Line;
  /** Where the entries are not plain numbers between blanks. */
  readonly dialect: Dialect | undefined;
}

function dialectOf(body: readonly Line[]): Dialect | undefined {
  return body.some(({ text }) => /[,;|("ij\u0080-\uffff]/i.test(uncommented(text))) ? new Dialect(body) : undefined;
}

const fieldsOf = ({ text }: Line, dialect: Dialect | undefined): string[] =>
  dialect?.plain(text) ?? uncommented(text).split(/\s+/);
const hasContent = ({ text }: Line): boolean => /[^\s,;|"]/.test(uncommented(text));

/** Whether the lines of sizes and entries of a file without a banner, as FEAST writes it, are not rather a table. */
function listsEntries(top: Line, sizes: readonly string[], entries: readonly string[][], isWhole: boolean): boolean {
  const isCount = (field: string): boolean => /^\d+$/.test(field);
  if (sizes.length !== 3 || !sizes.every(isCount) || entries.length === 0) return false;
  const isEntry = (fields: readonly string[]): boolean => fields.length > 1 && isCount(fields[0]) && isCount(fields[1]);
  if (!entries.slice(0, 10).every(isEntry)) return false;
  if (entries[0].length !== 3) return entries[0].length === 4;
  const [rows, cols, count] = sizes.map(Number);
  const fits = entries.every(([i, j]) => Number(i) >= 1 && Number(i) <= rows && Number(j) >= 1 && Number(j) <= cols);
  const allIntegers = entries.every((fields) => /^[+-]?\d+$/.test(fields[2]));
  if (!isWhole) return fits || rows === cols;
  if (count !== entries.length) return fits && (rows === cols ? entries.length > 2 || !allIntegers : !allIntegers);
  if (count > 2 || !allIntegers) return fits || rows === cols;
  if (!fits || rows !== cols) return false;
  throw badFile(
    `line ${top.number}: ${quote(top.text.trim())} may be a row of a table or the sizes of a list of entries; ` +
      `write ${rows}.0 for a table, or add a Matrix Market banner`,
  );
}

/** The header, if the text is Matrix Market, with a banner or without. */
export function findHeader({ lines, isWhole }: Head): Header | undefined {
  const bannerAt = lines.findIndex(({ text }) => BANNER.test(text));
  const start = bannerAt >= 0 ? bannerAt + 1 : lines.findIndex(({ text }) => isNumeric(text));
  const body = start < 0 ? [] : lines.slice(start).filter(hasContent);
  const [sizes] = body;
  if (bannerAt >= 0) {
    if (sizes === undefined)
      throw badFile(`line ${lines.at(-1)?.number}: the file ends before the line that gives the sizes`);
    return { banner: lines[bannerAt], hasBanner: true, sizes, dialect: dialectOf(body) };
  }
  if (sizes === undefined || !/^\W*\d+\W+\d+\W+\d+\W*$/.test(uncommented(sizes.text))) return undefined;
  const dialect = dialectOf(body);
  const [numbers, ...entries] = body.map((line) => fieldsOf(line, dialect));
  if (!listsEntries(sizes, numbers, entries, isWhole)) return undefined;
  const text = `%%MatrixMarket matrix coordinate ${entries[0].length === 4 ? 'complex' : 'real'} general`;
  return { banner: { number: 0, text }, hasBanner: false, sizes, dialect };
}

function parseHeader({ banner, sizes, dialect }: Header): EntryLayout & { mirror: Mirror } {
  const words =
    banner.text
      .replace(BANNER, '')
      .toLowerCase()
      .match(/[^\s,;|"]+/g) ?? [];
  const [object = '', format, field, symmetry = 'general'] = words;
  const [valueFields, mirror] = [VALUE_FIELDS.get(field), MIRRORS.get(symmetry)];
  const known = ['matrix', 'vector'].includes(object) && ['coordinate', 'array'].includes(format);
  if (!known || valueFields === undefined || mirror === undefined || (format === 'array' && valueFields === 0)) {
    const example = '"%%MatrixMarket matrix coordinate real symmetric"';
    throw badFile(`line ${banner.number}: expected a banner like ${example}, found ${quote(banner.text.trim())}`);
  }
  const names = [...(object === 'matrix' ? ['rows', 'columns'] : ['rows']), ...(format === 'array' ? [] : ['entries'])];
  const fields = fieldsOf(sizes, dialect);
  if (fields.length !== names.length || !fields.every((text) => /^\d{1,15}$/.test(text))) {
    throw badFile(
      `line ${sizes.number}: expected the numbers of ${names.join(', ')}, found ${quote(sizes.text.trim())}`,
    );
  }
  const numbers = fields.map(Number);
  const [rows, cols] = [numbers[0], object === 'matrix' ? numbers[1] : 1];
  if (mirror !== Mirror.None && rows !== cols) {
    throw badFile(`line ${sizes.number}: a ${symmetry} matrix must be square, but this one is ${rows} × ${cols}`);
  }
  const arrayEntries = mirror === Mirror.None ? rows * cols : (rows * (rows + (mirror === Mirror.Skew ? -1 : 1))) / 2;
  return {
    shape: { rows, cols, isComplex: valueFields === 2 },
    indexFields: format === 'array' ? 0 : names.length - 1,
    valueFields,
    entries: format === 'array' ? arrayEntries : numbers[names.length - 1],
    firstLine: sizes.number + 1,
    mirror,
  };
}

/** The next run of lines, rewritten as the scanner reads them. Blank ones are kept, for the sake of line numbers. */
async function nextPlainLines(lines: LineReader, dialect: Dialect): Promise<Buffer | undefined> {
  let text = '';
  for (let previous = lines.count; text.length < 1 << 18; previous = lines.count) {
    const line = await lines.next();
    if (line === undefined) break;
    text += `${'\n'.repeat(Math.min(line.number - previous - 1, 1 << 20))}${dialect.plain(line.text).join(' ')}\n`;
  }
  return text === '' ? undefined : Buffer.from(text);
}

async function readEntries(context: Context, source: ByteSource, header: Header): Promise<Content> {
  const layout = parseHeader(header);
  const { shape, entries, indexFields, mirror } = layout;
  const stored = indexFields === 0 ? undefined : entries;
  checkSizes(context, { ...shape, entries: stored }, shape.isComplex, `line ${header.sizes.number}: `);
  const lines = new LineReader(context, source);
  while (lines.count < header.sizes.number && (await lines.next()) !== undefined);
  lines.release();
  using scanner = new EntryScanner(layout);
  for (;;) {
    const next = header.dialect === undefined ? source.nextLines() : nextPlainLines(lines, header.dialect);
    const text = await next.catch((error: unknown) => {
      throw hasCode(error, 'BAD_FILE') ? badFile(`after line ${scanner.line - 1}: ${error.message}`) : error;
    });
    if (text === undefined) break;
    await scanner.scan(context, text);
    context.progress('read', Math.min(scanner.line - layout.firstLine, entries), entries);
  }
  if (indexFields > 0) return await scanner.toSparse(context, mirror);
  using columns = await scanner.toColumns(context, mirror);
  return fromColumns(columns);
}

export async function readMatrixMarket(context: Context, source: ByteSource, header: Header): Promise<Content> {
  try {
    return await readEntries(context, source, header);
  } catch (error) {
    if (header.hasBanner || !hasCode(error, 'BAD_FILE')) throw error;
    const reading = `line ${header.sizes.number} was taken for rows, columns and entries`;
    throw badFile(`${error.message} (${reading}; if it is a row of a table, give it a decimal point)`);
  }
}

function header(format: string, isComplex: boolean, symmetry: string, sizes: readonly number[]): Uint8Array {
  return Buffer.from(
    `%%MatrixMarket matrix ${format} ${isComplex ? 'complex' : 'real'} ${symmetry}\n${sizes.join(' ')}\n`,
  );
}

/** One triangle, if that gives back the same bits. */
export async function* sparseMatrixMarket(context: Context, a: Sparse): AsyncGenerator<Uint8Array> {
  const { symmetricPattern, symmetricDefect, hermitianDefect } = a.facts;
  const mirrored = a.rows === a.cols && symmetricPattern === 1 && Math.min(symmetricDefect, hermitianDefect) === 0;
  const mirroredName = a.isComplex && hermitianDefect === 0 ? 'hermitian' : 'symmetric';
  const sizes = [a.rows, a.cols, await countEntryLines(context, a, mirrored)];
  yield header('coordinate', a.isComplex, mirrored ? mirroredName : 'general', sizes);
  yield* entryLines(context, a, mirrored);
}

/** Row j of the block is column j of the matrix. */
export async function* denseMatrixMarket(context: Context, columns: Block): AsyncGenerator<Uint8Array> {
  yield header('array', columns.isComplex, 'general', [columns.cols, columns.rows]);
  yield* rowLines(context, columns.reshape(columns.rows * columns.cols, 1), ' ', false);
}
