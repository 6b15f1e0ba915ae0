// The files of one ABACUS run: H(R) for each spin, and S(R). Nothing in them names the run, so they are compared.
import path from 'node:path';
import type { Context } from '../../native/context';
import type { Csr, CsrBlock } from './abacus';
import { BlockList, type StoredBlocks } from './stored';

/** The names of the files of spin up and spin down, if this is one of them. */
export function spinNames(file: string): readonly [string, string] | undefined {
  const name = path.basename(file);
  const [, before, digit, after] = /^(.*SPIN)([01])(\D.*|)$/s.exec(name) ?? /^(.*hrs)([12])(\D.*|)$/s.exec(name) ?? [];
  if (digit === undefined) return undefined;
  const first = before.endsWith('SPIN') ? 0 : 1;
  const named = (spin: number): string => `${file.slice(0, -name.length)}${before}${first + spin}${after}`;
  return [named(0), named(1)];
}

/** Positions and cells are printed with six digits or more. */
const SAME_PLACE = 1e-4;
/** Orbitals that overlap are coupled, so H has an entry wherever S has a sizeable one. Accidents stay far below this share. */
const STRAY_OVERLAP = 0.01;
/** In Ry. Projectors and exact exchange couple orbitals that do not overlap, but far more weakly. */
const STRAY_COUPLING = 0.05;

const differ = (a?: readonly number[], b?: readonly number[]): boolean =>
  a !== undefined &&
  b !== undefined &&
  (a.length !== b.length || a.some((x, k) => Math.abs(x - b[k]) > SAME_PLACE * Math.max(1, Math.abs(x))));

/** What shows that two files are not of one run. */
export function mismatch(a: Csr, b: Csr): string | undefined {
  if (a.size !== b.size) return `they have ${a.size} and ${b.size} orbitals`;
  if (a.isComplex !== b.isComplex) return 'one holds spinors and the other does not';
  if (a.steps !== b.steps) return `they hold ${a.steps} and ${b.steps} ionic steps`;
  if (a.layout === b.layout && a.step !== undefined && b.step !== undefined && a.step !== b.step)
    return `they are of the steps ${a.step} and ${b.step}`;
  if (differ(a.cell?.flat(), b.cell?.flat())) return 'their cells differ';
  return differ(a.atoms, b.atoms) ? 'their atoms differ' : undefined;
}

/** Σ|sᵢⱼ| over the entries that the block of H lacks. `marks` is scratch, with an element for each orbital. */
function uncoupled(s: CsrBlock, h: CsrBlock | undefined, marks: Int32Array): number {
  const parts = s.values.length / s.columns.length;
  let sum = 0;
  marks.fill(-1);
  for (let i = 0; i < marks.length; i++) {
    for (let k = h?.starts[i] ?? 0; h && k < h.starts[i + 1]; k++) marks[h.columns[k]] = i;
    for (let k = s.starts[i]; k < s.starts[i + 1]; k++)
      if (marks[s.columns[k]] !== i) sum += Math.abs(s.values[parts * k]);
  }
  return sum;
}

/** The entries of a run fade with distance, down to the threshold of 1e-10. Those of a model obey neither rule above. */
function diesAway({ blocks }: Csr): boolean {
  let [faint, all] = [0, 0];
  for (const { values } of blocks.values()) {
    for (const value of values) if (value !== 0 && Math.abs(value) < 1e-6) faint++;
    all += values.length;
  }
  return faint > 0.02 * all;
}

/** As `mismatch`, from where H and S have their entries. */
export function overlapMismatch(h: Csr, s: Csr): string | undefined {
  if (!diesAway(h) && !diesAway(s)) return undefined;
  const marks = new Int32Array(s.size);
  let [stray, total] = [0, 0];
  for (const [key, block] of s.blocks) {
    stray += uncoupled(block, h.blocks.get(key), marks);
    total += uncoupled(block, undefined, marks);
  }
  if (stray > STRAY_OVERLAP * total)
    return `${Math.round((100 * stray) / total)}% of the overlap lies where H has no entry`;
  for (const [key, { values }] of h.blocks)
    if (!s.blocks.has(key) && values.some((value) => Math.abs(value) > STRAY_COUPLING))
      return `H couples strongly to the cell at R = ${key}, where S has no block`;
  return undefined;
}

export async function csrBlocks(context: Context, { size, isComplex, blocks }: Csr): Promise<StoredBlocks> {
  const list = new BlockList(context, size, isComplex);
  for (const { R, starts, columns, values } of blocks.values()) {
    const image = list.image(R);
    for (let i = 0; i < size; i++) {
      for (let k = starts[i]; k < starts[i + 1]; k++) {
        if (isComplex) list.add(image, i, columns[k], values[2 * k], values[2 * k + 1]);
        else list.add(image, i, columns[k], values[k]);
      }
    }
    await context.yieldTurn();
  }
  return list.finish();
}
