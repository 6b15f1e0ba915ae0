// A table of which each row is one complex number, as "re im" or "a+bi".
import { complex } from '../../approx/complex';
import type { Complex } from '../../native/addon';
import type { Context } from '../../native/context';
import { type ByteSource, badFile } from '../source';
import type { Head } from '../text/lines';
import { findBody } from '../text/table-body';
import { Columns, emptyCell } from '../text/table-columns';
import { readRows, type TableRow } from './table';

const MOST_SHIFTS = 1_000_000;

/** Whether a lone number stands after an empty cell, to judge by a row that has both parts. */
function lacksPart(lone: TableRow, pair: TableRow): boolean {
  const [[indent], [, pairIndent, first]] = [/^\s*/.exec(lone.text) ?? [''], /^(\s*)(\S*)/.exec(pair.text) ?? []];
  const tabs = (text: string): number => text.split('\t').length;
  return tabs(indent) > tabs(pairIndent) || indent.length > pairIndent.length + first.length;
}

export async function readShiftList(context: Context, source: ByteSource, head: Head): Promise<Complex[]> {
  const body = findBody(head.lines);
  const columns = new Columns(body, true);
  const shifts: Complex[] = [];
  // Real shifts may stand among complex ones. They wait here for the first pair.
  const lone: TableRow[] = [];
  let pair: TableRow | undefined;
  for await (const row of readRows(context, source, body, columns)) {
    const { number, entries } = row;
    const [first, second] = entries;
    if (entries.length > 2 || (second !== undefined && (typeof first !== 'number' || typeof second !== 'number'))) {
      const remedy = 'or name two of the columns "re" and "im"';
      throw badFile(
        `line ${number}: expected one shift, as "re im" or "a+bi", found ${entries.length} numbers; remove the others, ${remedy}`,
      );
    }
    if (typeof first !== 'number') shifts.push(first);
    else if (typeof second === 'number') {
      shifts.push(complex(first, second));
      pair ??= row;
    } else {
      shifts.push(columns.isImaginary ? complex(0, first) : complex(first, 0));
      if (/^\s/.test(row.text)) lone.push(row);
    }
    for (const one of pair ? lone.splice(0) : []) if (pair && lacksPart(one, pair)) throw emptyCell(one.number);
    if (shifts.length > MOST_SHIFTS) throw badFile(`line ${number}: more shifts than the limit of ${MOST_SHIFTS}`);
  }
  return shifts;
}
