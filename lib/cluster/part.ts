// A shard's file: an envelope with its eigenpairs. The first holds the matrices too, so that merging needs no others.

import { checkQuery, type Selection, type ValueQuery } from '../eigen/core/query';
import { SLICE_METHODS, type SliceMethod } from '../eigen/slicing/by-slices';
import type { Slice } from '../eigen/slicing/slice';
import { aboutFile } from '../io/read';
import { badFile } from '../io/source';
import { checkChoice, checkInteger, checkTolerance } from '../matrix/arguments';
import type { SparseMatrix } from '../matrix/sparse';
import type { Block } from '../native/block';
import type { Context } from '../native/context';
import type { Scope } from '../native/ownership';
import { checkSlice, fieldsOf, listOf, unpack } from './contents';
import { unsealFile } from './envelope';
import { type BandPart, bandPartOf, type Share } from './k/band-parts';
import { SUM_COMMANDS, type SumPart, sumPartOf } from './k/sum-parts';

export const MOST_SHARDS = 100_000;

export interface PartNote {
  readonly command: 'eig' | 'response';
  /** Names the matrices and everything else that the parts must agree on. */
  readonly problem: string;
  /** From 0. */
  readonly index: number;
  readonly shards: number;
  readonly selections: readonly Selection[];
  readonly method: SliceMethod;
  readonly tolerance: number;
  /** For `response`: whether the matrices are stored as M, K. */
  readonly swapped: boolean;
  /** Each slice of the whole problem, with the selection that it serves, and this shard's share of it. */
  readonly slices: readonly { readonly selection: number; readonly whole: Slice; readonly own: Slice }[];
  /** The tallies of the shard. */
  readonly work: object;
}

export interface Part extends PartNote {
  readonly path: string;
  readonly matrices: SparseMatrix[];
  /** The eigenpairs of each of `slices`, as two blocks. */
  readonly blocks: Block[];
}

export function queriesOf(selections: readonly Selection[], size: number): ValueQuery[] {
  return selections.map((selection) => checkQuery(selection, size) as ValueQuery);
}

function checkShare(note: Record<string, unknown>): Share {
  const shards = checkInteger(note.shards, 'the number of shards', 1, MOST_SHARDS);
  return { index: checkInteger(note.index, 'the shard', 0, shards - 1), shards };
}

function checkNote(value: unknown): PartNote {
  const note = fieldsOf(value);
  return {
    command: checkChoice(note.command, 'the command', ['eig', 'response']),
    problem: String(note.problem),
    ...checkShare(note),
    selections: listOf(note.selections).map((selection) => {
      const { interval, below, lowest, highest, near, count } = fieldsOf(selection) as Selection;
      return { interval, below, lowest, highest, near, count };
    }),
    method: checkChoice(note.method, 'the method', SLICE_METHODS),
    tolerance: checkTolerance(note.tolerance),
    swapped: note.swapped === true,
    slices: listOf(note.slices).map((pair) => ({
      selection: checkInteger(fieldsOf(pair).selection, 'a selection', 0, listOf(note.selections).length - 1),
      whole: checkSlice(fieldsOf(pair).whole),
      own: checkSlice(fieldsOf(pair).own),
    })),
    work: fieldsOf(note.work),
  };
}

/** The scope holds its matrices and blocks. */
export async function readPart(context: Context, path: string, scope: Scope): Promise<Part | BandPart | SumPart> {
  try {
    const { matrices, blocks, note } = unpack(await unsealFile(context, path), scope);
    if (typeof note !== 'object' || note === null || !('shards' in note))
      throw badFile('it is not the part of a shard');
    const fields = fieldsOf(note);
    if (fields.command === 'bands') return bandPartOf(path, fields, checkShare(fields), blocks);
    const command = SUM_COMMANDS.find((name) => name === fields.command);
    if (command) return sumPartOf({ path, command, ...checkShare(fields) }, fields, { matrices, blocks }, scope);
    return { ...checkNote(note), path, matrices, blocks };
  } catch (error) {
    throw aboutFile(error, 'read', path);
  }
}
