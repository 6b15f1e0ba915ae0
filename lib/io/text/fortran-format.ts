// Fortran's formats for a line of numbers: (16I5), (1P3D24.15), (4(1X,E19.12)), (2X,3(1P,E25.16)) and the like.

/** The place of one number in a line. */
export interface Field {
  readonly start: number;
  readonly end: number;
  /** Divides a number that has no exponent. */
  readonly scale: number;
}

const INNER_GROUP = /(\d*)\(([^()]*)\)/;
const ITEM = /^(?:(-?\d+)P)?(?:(\d*)X|TR(\d+)|(\d*)(?:[IFDG]|E[SN]?)([1-9]\d*)(?:\.\d+(?:E\d+)?)?|S[SP]?|BN|:)?$/;
const [LONGEST_FORMAT, MOST_FIELDS] = [1 << 16, 100_000];

/** The items, with each group written out as often as it is repeated. */
function itemsOf(format: string): string[] | undefined {
  let text = format;
  for (let group = INNER_GROUP.exec(text); group !== null; group = INNER_GROUP.exec(text)) {
    const [items, times] = [`,${group[2]},`, Number(group[1] || 1)];
    if (text.length + items.length * times > LONGEST_FORMAT) return undefined;
    text = text.replace(INNER_GROUP, () => items.repeat(times));
  }
  return text.split(',');
}

function fieldsOf(format: string): Field[] | undefined {
  const fields: Field[] = [];
  let [at, scale] = [0, 1];
  for (const item of itemsOf(format) ?? []) {
    const [match, power, blanks, tab, times, width] = ITEM.exec(item) ?? [];
    if (match === undefined || fields.length + Number(times) > MOST_FIELDS) return undefined;
    if (power !== undefined) scale = 10 ** Number(power);
    if ((blanks ?? tab) !== undefined) at += Number(blanks || tab || 1);
    for (let k = 0; width !== undefined && k < Number(times || 1); k++) {
      fields.push({ start: at, end: at + Number(width), scale });
      at += Number(width);
    }
  }
  return fields.length > 0 ? fields : undefined;
}

/** The fields of each format in a line, or undefined for one that is not understood. */
export function formatsIn(line: string): (Field[] | undefined)[] {
  const text = line.replace(/\s/g, '').slice(0, 200).toUpperCase();
  return (text.match(/\((?:[^()]|\((?:[^()]|\([^()]*\))*\))*\)/g) ?? []).map(fieldsOf);
}
