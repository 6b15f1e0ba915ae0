// ABACUS's H(k) or S(k) at one k: each row from its diagonal rightwards.
import { LARGEST_DIMENSION } from '../../matrix/arguments';
import { DenseMatrix } from '../../matrix/dense';
import type { Context } from '../../native/context';
import { warn } from '../../native/errors';
import { checkSizes } from '../content';
import { type ByteSource, badFile } from '../source';
import type { Head } from '../text/lines';
import { NumberReader } from '../text/number-reader';
import { quote } from '../text/numbers';

/** In data-0-H, n opens the first row. In hk_nao.txt it is in a comment, and a line "Row i" opens each row. */
export interface TriangleHeader {
  readonly size: number;
  readonly hasRowTitles: boolean;
}

const countValues = (text: string): number => text.match(/\([^()]*\)?|[^\s(]+/g)?.length ?? 0;

/** No table has a second row that is two entries shorter than its first. */
export function findTriangle({ lines, isWhole }: Head): TriangleHeader | undefined {
  const top = lines.slice(0, 20).map(({ text }) => text.trim());
  const rows = top.map((text) => /^# *rows +(\d+)$/.exec(text)?.[1]).find((count) => count !== undefined);
  if (rows !== undefined && top.includes('Row 1')) return { size: Number(rows), hasRowTitles: true };
  const size = Number(/^\d+(?=\s)/.exec(top[0] ?? '')?.[0]);
  if (!(size > 1) || top.length < 2 || countValues(top[0]) !== size + 1) return undefined;
  const second = countValues(top[1]);
  const isCutShort = isWhole && top.length === 2 && size > 3 && second < size;
  return second === size - 1 || isCutShort ? { size, hasRowTitles: false } : undefined;
}

export async function readTriangle(context: Context, source: ByteSource, header: TriangleHeader): Promise<DenseMatrix> {
  const { size: n, hasRowTitles } = header;
  if (n < 1 || n > LARGEST_DIMENSION) throw badFile(`its header is damaged: it claims ${n} rows`);
  const [text, rows]: [NumberReader, Float64Array[]] = [new NumberReader(context, source), []];
  let isComplex: boolean | undefined;
  for (let i = 0; i < n; i++) {
    const what = `row ${i + 1} of ${n}`;
    if (hasRowTitles) {
      const title = await text.nextWords();
      if (title === undefined) throw badFile(`it is cut off: it ends before ${what}`);
      if (title.text.trim() !== `Row ${i + 1}`)
        throw badFile(`line ${title.number}: expected "Row ${i + 1}", found ${quote(title.text.trim())}`);
    } else if (i === 0) {
      await text.require(1, what);
      text.integer(n, n, 'the order');
    }
    const hasPairs = await text.requireValues(n - i, what);
    isComplex ??= hasPairs;
    if (i === 0) checkSizes(context, { rows: n, cols: n }, isComplex);
    if (hasPairs !== isComplex) throw text.unexpected(`${isComplex ? 'pairs' : 'real numbers'}, as before`);
    rows.push(text.values(n - i, isComplex));
  }
  if ((await text.has(1)) || (await text.nextLine()))
    throw badFile(`it goes on after the ${n} rows of its triangle; if it holds several steps, keep one`);
  if (text.isOpenEnded) warn('CUT_OFF', 'A triangle ends without a line feed, so its last number may be cut short.');
  const parts = isComplex ? 2 : 1;
  const data = new Float64Array(parts * n * n);
  for (const [i, row] of rows.entries()) {
    // Column i from the diagonal down is the conjugate of the row.
    data.set(isComplex ? row.map((part, at) => (at % 2 ? 0 - part : part)) : row, parts * (i * n + i));
    for (let at = 0; at < row.length; at++)
      data[parts * ((i + Math.floor(at / parts)) * n + i) + (at % parts)] = row[at];
    await context.yieldTurn();
  }
  return new DenseMatrix({ rows: n, cols: n, dtype: isComplex ? 'complex128' : 'float64', data });
}
