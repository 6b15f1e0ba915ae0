// What the names above a table say about its columns: which hold real parts, imaginary parts, or the labels of rows.
import { split, unquoted } from './dialect';

export type Part = 're' | 'im';

const WORDS: readonly (readonly [Part, RegExp])[] = [
  ['re', /^(?:z?re|rez|z?real(?:z|part|teil)?|r[ée]el(?:le)?|zr|ℜ)$/],
  ['im', /^(?:z?im|imz|z?imag(?:z|part|in\p{L}+)?|img|zi|ℑ)$/u],
];
/** Names that mean a part only beside each other. */
const PAIRS = [/^r i$/, /^x y$/, /^(?:z|e|energy|omega|ω) (?:eta|η|broadening)$/];
const INDEX = /^(?:|index|idx|id|label|name|no\.?|nr\.?|unnamed: 0)$/i;
const SEPARATORS = [';', '|', '\t', ','];

const withoutUnits = (name: string): string => name.replace(/(?<=\S)\s+[([][^()[\]]*[)\]]/g, '');

/** "zImag" has z and imag. */
const wordsOf = (name: string): string[] =>
  name
    .replace(/(?<=\p{Ll})(?=\p{Lu}\p{Ll})/gu, ' ')
    .toLowerCase()
    .match(/\p{L}+/gu) ?? [];

/** The parts that a text mentions, in its order. */
export const partsIn = (text: string): Part[] =>
  wordsOf(text).flatMap((word) => WORDS.find(([, pattern]) => pattern.test(word))?.[0] ?? []);

export const namesIndex = (name: string): boolean => INDEX.test(name);

/** Whether it is a name such as "Im z", and no sentence. */
export const namesImaginaryPart = (name: string): boolean =>
  partsIn(name).join() === 'im' &&
  wordsOf(withoutUnits(name)).filter((word) => word.length > 2 && word !== 'part').length <= 1;

/** The ways to cut a line into names, the likeliest first. NumPy and gnuplot write them behind a comment sign. */
export function readingsOf(line: string): string[][] {
  const text = line.slice(0, 1 << 16).replace(/^ *[#%!]+ */, '');
  const words = text.match(/"[^"]*"|\S+(?:\s+[([][^()[\]]{0,20}[)\]])?/g) ?? [];
  const readings = SEPARATORS.filter((mark) => text.includes(mark)).map((mark) => split(text, mark));
  readings.push(text.trim().split(/\s{2,}/), words);
  // "Im z Re z" has two names that differ only in the part.
  const halves = [words.slice(0, words.length / 2), words.slice(words.length / 2)];
  const [left, right] = halves.map((half) => half.filter((word) => partsIn(word).length === 0).join());
  if (left === right) readings.push(halves.map((half) => half.join(' ')));
  return readings.map((names) => names.map(unquoted)).map((names) => names.slice(0, names.findLastIndex(Boolean) + 1));
}

/** The columns of the real and of the imaginary part, if one of each is named. */
export function findParts(names: readonly string[]): [number, number] | undefined {
  const parts = names.map((name) => partsIn(name).join());
  const [re, im] = ['re', 'im'].map((part) => parts.flatMap((found, k) => (found === part ? k : [])));
  if (re.length === 1 && im.length === 1) return [re[0], im[0]];
  const [a, b, ...others] = names.flatMap((name, k) => (namesIndex(name) ? [] : k));
  if (b === undefined || others.length > 0) return undefined;
  const isPair = (p: number, q: number): boolean =>
    PAIRS.some((pair) => pair.test([p, q].flatMap((k) => wordsOf(withoutUnits(names[k]))).join(' ')));
  if (isPair(a, b)) return [a, b];
  return isPair(b, a) ? [b, a] : undefined;
}
