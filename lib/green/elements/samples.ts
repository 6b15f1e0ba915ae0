// What is asked of G(z) = (zS − H)⁻¹, and what each route to it answers.
import type { Complex } from '../../native/addon';
import { Block } from '../../native/block';
import { ResolventError } from '../../native/errors';

export const GREEN_METHODS = ['lanczos', 'krylov', 'direct'] as const;
export type GreenMethod = (typeof GREEN_METHODS)[number];

/** C*G(z)B. The blocks are complex if the pencil or either of them is. */
export interface Elements {
  readonly right: Block;
  /** Default: B. */
  readonly left?: Block;
  /** Without `left`: only b*G(z)b, for each column b. */
  readonly isDiagonal: boolean;
}

/** The elements at one shift. Its errors are the largest over them. */
export interface Sample {
  /** Column after column, with real and imaginary parts interleaved. */
  readonly values: Float64Array;
  /** A bound on what stopping has left. */
  readonly truncation: number;
  /** What rounding may have added. */
  readonly rounding: number;
  /** About ‖c‖ · ‖G(z)b‖: the size that an element has unless its terms cancel. */
  readonly scale: number;
}

/** The rows of the matrix of elements; 1 for a diagonal. */
export const rowsOf = ({ right, left = right, isDiagonal }: Elements): number => (isDiagonal ? 1 : left.cols);

export const errorOf = ({ truncation, rounding }: Sample): number => truncation + rounding;

export function largestElement({ values }: Sample): number {
  let largest = 0;
  for (let k = 0; k < values.length; k += 2) largest = Math.max(largest, Math.hypot(values[k], values[k + 1]));
  return largest;
}

export const meets = (sample: Sample, tolerance: number): boolean =>
  errorOf(sample) <= tolerance * largestElement(sample);

/** Whether further steps are of no use: the tolerance is met, or rounding stands in its way. */
export const isSettled = (sample: Sample, tolerance: number): boolean =>
  meets(sample, tolerance) || sample.truncation <= sample.rounding / 8;

/** The samples of groups of columns, at one shift, as one. */
export function joinSamples(parts: readonly Sample[]): Sample {
  const values = new Float64Array(parts.reduce((sum, part) => sum + part.values.length, 0));
  let at = 0;
  for (const part of parts) {
    values.set(part.values, at);
    at += part.values.length;
  }
  const most = (key: 'truncation' | 'rounding' | 'scale'): number =>
    parts.reduce((largest, part) => Math.max(largest, part[key]), 0);
  return { values, truncation: most('truncation'), rounding: most('rounding'), scale: most('scale') };
}

/** A row for each sample. */
export function samplesToBlock(samples: readonly Sample[]): Block {
  const cols = samples[0].values.length + 3;
  const data = new Float64Array(samples.length * cols);
  for (const [s, { values, truncation, rounding, scale }] of samples.entries()) {
    data.set([truncation, rounding, scale], s * cols);
    data.set(values, s * cols + 3);
  }
  return Block.fromRows({ rows: samples.length, cols, isComplex: false }, data);
}

export function samplesFromBlock(block: Block | undefined, shifts: readonly Complex[], elements: number): Sample[] {
  if (block?.rows !== shifts.length || block.cols !== 2 * elements + 3 || block.isComplex)
    throw new ResolventError('BAD_FILE', "The Green's function that was received does not fit the problem.");
  return shifts.map((_, s) => {
    const row = block.row(s).read();
    return { values: row.subarray(3), truncation: row[0], rounding: row[1], scale: row[2] };
  });
}
