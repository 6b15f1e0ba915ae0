import { LARGEST_DIMENSION } from '../matrix/arguments';
import { type DenseMatrix, fromColumns } from '../matrix/dense';
import { requireFiniteNorm, SparseMatrix } from '../matrix/sparse';
import { Mirror } from '../native/addon';
import type { Block } from '../native/block';
import type { Context } from '../native/context';
import { hasCode } from '../native/errors';
import type { Sparse } from '../native/sparse';
import { countEntryLines, type EntryLayout, EntryScanner, entryLines, rowLines } from '../native/text';
import { type ByteSource, badFile } from './source';
import { quote } from './text';

const BANNER = /^\s*%{1,2}\s*MatrixMarket\b/im;
const VALUE_FIELDS = new Map(Object.entries({ real: 1, double: 1, integer: 1, complex: 2, pattern: 0 }));
const MIRRORS = new Map(
  Object.entries({
    general: Mirror.None,
    symmetric: Mirror.Symmetric,
    hermitian: Mirror.Hermitian,
    'skew-symmetric': Mirror.Skew,
  }),
);

export function isMatrixMarket(head: string): boolean {
  return BANNER.test(head);
}

interface Header {
  readonly banner: string;
  readonly bannerLine: number;
  readonly sizes: string;
  readonly sizesLine: number;
}

/** Reads up to and including the line of sizes. */
async function readHeader(source: ByteSource): Promise<Header> {
  let [banner, bannerLine, line] = ['', 0, 0];
  for (let lines = await source.nextLines(); lines !== undefined; lines = await source.nextLines()) {
    for (let start = 0; start < lines.length; ) {
      const end = lines.indexOf(10, start) + 1 || lines.length;
      const text = lines.toString('latin1', start, end).trim();
      [start, line] = [end, line + 1];
      if (banner === '' && BANNER.test(text)) [banner, bannerLine] = [text, line];
      if (banner === '' || text === '' || text.startsWith('%')) continue;
      source.unread(lines.subarray(end));
      return { banner, bannerLine, sizes: text, sizesLine: line };
    }
  }
  throw badFile(`line ${line}: the file ends before the line that gives the sizes`);
}

function parseHeader({ banner, bannerLine, sizes, sizesLine }: Header): EntryLayout & { mirror: Mirror } {
  const [object, format, field, symmetry = 'general'] = banner.replace(BANNER, '').trim().toLowerCase().split(/\s+/);
  const [valueFields, mirror] = [VALUE_FIELDS.get(field), MIRRORS.get(symmetry)];
  const known = ['matrix', 'vector'].includes(object) && ['coordinate', 'array'].includes(format);
  if (!known || valueFields === undefined || mirror === undefined || (format === 'array' && valueFields === 0)) {
    throw badFile(
      `line ${bannerLine}: expected a banner like "%%MatrixMarket matrix coordinate real symmetric", found ${quote(banner)}`,
    );
  }
  const names = [...(object === 'matrix' ? ['rows', 'columns'] : ['rows']), ...(format === 'array' ? [] : ['entries'])];
  const fields = sizes.replace(/%.*/, '').trim().split(/\s+/);
  if (fields.length !== names.length || !fields.every((text) => /^\d{1,15}$/.test(text))) {
    throw badFile(`line ${sizesLine}: expected the numbers of ${names.join(', ')}, found ${quote(sizes)}`);
  }
  const numbers = fields.map(Number);
  const [rows, cols] = [numbers[0], object === 'matrix' ? numbers[1] : 1];
  if (Math.max(rows, cols) > LARGEST_DIMENSION) {
    throw badFile(`line ${sizesLine}: ${rows} × ${cols} exceeds the limit of ${LARGEST_DIMENSION} rows or columns`);
  }
  if (mirror !== Mirror.None && rows !== cols) {
    throw badFile(`line ${sizesLine}: a ${symmetry} matrix must be square, but this one is ${rows} × ${cols}`);
  }
  const arrayEntries = mirror === Mirror.None ? rows * cols : (rows * (rows + (mirror === Mirror.Skew ? -1 : 1))) / 2;
  return {
    shape: { rows, cols, isComplex: valueFields === 2 },
    indexFields: format === 'array' ? 0 : names.length - 1,
    valueFields,
    entries: format === 'array' ? arrayEntries : numbers[names.length - 1],
    firstLine: sizesLine + 1,
    mirror,
  };
}

export async function readMatrixMarket(context: Context, source: ByteSource): Promise<SparseMatrix | DenseMatrix> {
  const layout = parseHeader(await readHeader(source));
  using scanner = new EntryScanner(layout);
  for (;;) {
    const lines = await source.nextLines().catch((error: unknown) => {
      throw hasCode(error, 'BAD_FILE') ? badFile(`after line ${scanner.line - 1}: ${error.message}`) : error;
    });
    if (lines === undefined) break;
    await scanner.scan(context, lines);
    context.progress('read', Math.min(scanner.line - layout.firstLine, layout.entries), layout.entries);
  }
  if (layout.indexFields > 0) {
    context.requireMemory(32 * layout.shape.rows, `A matrix of ${layout.shape.rows} rows`);
    return new SparseMatrix(requireFiniteNorm(await scanner.toSparse(context, layout.mirror)));
  }
  if (scanner.line - layout.firstLine < layout.entries) {
    // Said here so that the array is not allocated first.
    throw badFile(
      `line ${scanner.line - 1}: the file ends before the ${layout.entries} entries that the header promises`,
    );
  }
  using columns = await scanner.toColumns(context, layout.mirror);
  return fromColumns(columns);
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
