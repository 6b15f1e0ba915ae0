// Straight lines between labelled corners in k.

import { type Cell, dualCell } from '../../io/periodic/stored';
import { parseReal } from '../../io/text/numbers';
import { checkInteger, checkKeys, checkOptional, typeError } from '../../matrix/arguments';
import type { Triple } from '../../native/kernels/bloch';
import { checkTriple } from '../arguments';
import { MOST_K_POINTS } from './points';

export interface PathCorner {
  readonly label?: string;
  readonly k: ArrayLike<number>;
  /** The path starts anew here, with no line from the corner before. */
  readonly jump?: boolean;
}

/** The corners, or a text such as 'G=0,0,0 X=1/2,0,1/2 U=5/8,1/4,5/8 | K=3/8,3/8,3/4 G'. */
export type PathInput = string | readonly PathCorner[];

export interface KPath {
  readonly kPoints: Triple[];
  /** Along the path: in 1/Å, with the factor 2π, if the cell is known, and else in reduced units. A jump adds none. */
  readonly distances: Float64Array;
  /** Each with its place among the points. */
  readonly corners: { readonly label: string; readonly index: number }[];
}

interface Corner extends PathCorner {
  readonly k: Triple;
}

const EXAMPLE = 'G=0,0,0 X=1/2,0,1/2 G';

function coordinatesOf(text: string): Triple | undefined {
  const numbers = text.split(',').map((part) => {
    const [top, bottom = 1, ...more] = part.split('/').map((word) => parseReal(word) ?? NaN);
    return more.length > 0 ? NaN : top / bottom;
  });
  return numbers.length === 3 && numbers.every(Number.isFinite) ? [numbers[0], numbers[1], numbers[2]] : undefined;
}

/** A label alone repeats an earlier corner. No name has coordinates of its own: they depend on the choice of the cell. */
function parsePath(text: string): Corner[] {
  const known = new Map<string, Triple>();
  const words = text.replace(/\s*([,=:])\s*/g, '$1').match(/\||[^\s|;]+/g) ?? [];
  return words.flatMap((word, at) => {
    if (word === '|') return [];
    const [, label = '', given] = /^(?:([^=:]*)[=:])?(.*)$/.exec(word) ?? [];
    const k = known.get(word) ?? coordinatesOf(given);
    if (k === undefined) {
      const problem = /[,=:]/.test(word) ? 'is not a label with three numbers' : 'has been given no coordinates';
      throw new RangeError(`The corner "${word.slice(0, 40)}" of the path ${problem}. Write a path as "${EXAMPLE}".`);
    }
    if (label !== '') known.set(label, k);
    return [{ label: label || (known.has(word) ? word : ''), k, jump: words[at - 1] === '|' }];
  });
}

function checkCorners(path: unknown): Corner[] {
  if (typeof path === 'string') return parsePath(path);
  if (!Array.isArray(path)) throw typeError(`an array of { label, k }, or a text such as "${EXAMPLE}",`, 'path', path);
  return Array.from(path, (corner: PathCorner, c) => {
    checkKeys(corner, `path[${c}]`, ['label', 'k', 'jump']);
    checkOptional(corner.label, 'string', `path[${c}].label`);
    checkOptional(corner.jump, 'boolean', `path[${c}].jump`);
    return { ...corner, k: checkTriple(corner.k, `path[${c}].k`) };
  });
}

/** Of a reduced vector: |Σ kᵢbᵢ|, where aᵢ·bⱼ = 2πδᵢⱼ. */
function lengthOf(k: Triple, cell: Cell | undefined): number {
  if (cell === undefined) return Math.hypot(...k);
  const [a, b, c] = dualCell(cell);
  return 2 * Math.PI * Math.hypot(...[0, 1, 2].map((axis) => k[0] * a[axis] + k[1] * b[axis] + k[2] * c[axis]));
}

const between = (from: Triple, to: Triple, own: number, other: number): Triple => [
  own * from[0] + other * to[0],
  own * from[1] + other * to[1],
  own * from[2] + other * to[2],
];

/** `points` in all, with every corner among them, and the others spread by length. */
export function kPath(path: unknown, points: unknown, cell: Cell | undefined): KPath {
  const given = checkCorners(path);
  const lengths = given.map(({ k, jump }, c) =>
    c === 0 || jump ? 0 : lengthOf(between(given[c - 1].k, k, -1, 1), cell),
  );
  const whole = lengths.reduce((sum, length) => sum + length, 0);
  if (!(whole > 0 && whole < Infinity))
    throw new RangeError(`A path needs a line between two different corners, as in "${EXAMPLE}".`);
  const inner =
    checkInteger(points ?? Math.max(200, given.length), 'points', given.length, MOST_K_POINTS) - given.length;
  // A line has one step more than it has inner points.
  const steps = inner + lengths.filter((length) => length > 0).length;
  const [kPoints, distances, corners]: [Triple[], number[], KPath['corners']] = [[], [], []];
  let [start, lines, placed] = [0, 0, 0];
  for (const [c, { k, label = '' }] of given.entries()) {
    if (lengths[c] > 0) lines++;
    const due = Math.min(inner, Math.round((steps * (start + lengths[c])) / whole) - lines);
    const own = Math.max(0, due - placed);
    for (let step = 1; step <= own; step++) {
      const share = step / (own + 1);
      kPoints.push(between(given[c - 1].k, k, 1 - share, share));
      distances.push(start + share * lengths[c]);
    }
    [start, placed] = [start + lengths[c], placed + own];
    corners.push({ label, index: kPoints.length });
    kPoints.push(k);
    distances.push(start);
  }
  return { kPoints, distances: Float64Array.from(distances), corners };
}
