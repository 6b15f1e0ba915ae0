// What every text format shares: encodings, line ends and the spelling of numbers.
import type { Complex } from '../../native/addon';
import { ByteSource } from '../source';

async function* transcode(source: ByteSource, convert: (chunk: Buffer) => Buffer): AsyncGenerator<Buffer> {
  for await (const chunk of source) yield convert(chunk);
}

function utf16Encoding(head: Buffer): string | undefined {
  if ((head[0] === 0xff && head[1] === 0xfe) || (head[0] > 0 && head[1] === 0 && head[3] === 0)) return 'utf-16le';
  if ((head[0] === 0xfe && head[1] === 0xff) || (head[0] === 0 && head[2] === 0 && head[1] > 0)) return 'utf-16be';
  return undefined;
}

/** The same text in UTF-8, with no byte-order mark, and with a line feed at the end of each line. */
export async function normalizeText(raw: ByteSource): Promise<ByteSource> {
  let source = raw;
  const encoding = utf16Encoding(await source.peek(4));
  if (encoding !== undefined) {
    const decoder = new TextDecoder(encoding);
    source = new ByteSource(transcode(raw, (chunk) => Buffer.from(decoder.decode(chunk, { stream: true }))));
  }
  while ((await source.peek(3)).toString() === '\ufeff') await source.take(3, 'the byte-order mark');
  const head = await source.peek(1 << 16);
  if (head.includes(10) || !head.includes(13)) return source;
  return new ByteSource(
    transcode(source, (chunk) => Buffer.from(chunk.toString('latin1').replace(/\r\n?/g, '\n'), 'latin1')),
  );
}

const UNSIGNED = String.raw`(?:\d+(?:\.\d*)?|\.\d+)(?:[edq][+-]?\d+)?`;
const REAL = new RegExp(`^[+-]?${UNSIGNED}$`, 'i');
/** Fortran drops the letter from a three-digit exponent. */
const BARE_EXPONENT = /^[+-]?\d*\.\d+[+-]\d{3}$/;
const COMPLEX = new RegExp(`^(?:([+-]?${UNSIGNED})(?=[+-]))?([+-]?)(${UNSIGNED})?\\*?(?:i|j|im)$`, 'i');

/** A finite decimal number, with a Fortran exponent or not. */
export function parseReal(token: string): number | undefined {
  if (token.length > 1000) return undefined;
  let value = Number.NaN;
  if (REAL.test(token)) value = Number(token.replace(/[dq]/i, 'e'));
  else if (BARE_EXPONENT.test(token)) value = Number(`${token.slice(0, -4)}e${token.slice(-4)}`);
  return Number.isFinite(value) ? value : undefined;
}

/** 1+2i, 1+2j, (1+2j), −i or (1,2). */
export function parseComplex(token: string): Complex | undefined {
  if (token.length > 1000) return undefined;
  const inner = token.startsWith('(') && token.endsWith(')') ? token.slice(1, -1).replace(/\s/g, '') : undefined;
  const match = COMPLEX.exec((inner ?? token).replace('+-', '-'));
  const parts = match ? [match[1] ?? '0', match[2] + (match[3] ?? '1')] : (inner?.split(',') ?? []);
  const [re, im] = parts.map(parseReal);
  return parts.length === 2 && re !== undefined && im !== undefined ? { re, im } : undefined;
}

export function quote(text: string): string {
  return JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}…` : text);
}
