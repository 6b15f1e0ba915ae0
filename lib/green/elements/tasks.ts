// The independent parts of a Green's function, as plain data. Threads and other machines run them alike.
import { checkChoice, checkComplex, checkInteger, checkKeys, checkTolerance, typeError } from '../../matrix/arguments';
import type { Complex } from '../../native/addon';
import type { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { ResolventError } from '../../native/errors';
import type { OperatorPencil } from '../../pencil/operator-pencil';
import { requireMatrices } from '../../pencil/pencil';
import { type TaskResult, taskResult } from '../../pencil/remote';
import { tasksThatFit } from '../../shifted/core/problem';
import { byFactors, orbitalGreen } from './by-factors';
import { byKrylov } from './by-krylov';
import { byLanczos } from './by-lanczos';
import { type Elements, GREEN_METHODS, type GreenMethod, type Sample, samplesToBlock } from './samples';

export const MOST_STEPS = 2_000_000;

export interface GreenTask {
  /** 'inversion' gives every orbital at each shift, and takes no vectors. */
  readonly method: GreenMethod | 'inversion';
  readonly shifts: readonly Complex[];
  readonly tolerance: number;
  /** Of a Krylov space. */
  readonly pole?: Complex;
  readonly companions?: number;
  /** Steps of a recursion, or vectors of a Krylov space: as predicted, and at most. */
  readonly expected?: number;
  readonly most?: number;
}

/** Which columns of the block that goes with a task are B, and which C. */
export interface Columns {
  readonly right: readonly [number, number];
  readonly left?: readonly [number, number];
  readonly isDiagonal: boolean;
}

/** What a complex factor takes, with the vectors of its solves. */
export async function bytesOfShift(context: Context, pencil: OperatorPencil, elements: Elements): Promise<number> {
  const vectors = 64 * pencil.size * (elements.right.cols + (elements.left?.cols ?? 0));
  return (await requireMatrices(pencil, 'Factoring').factorBytes(context, true)) + vectors;
}

export async function sampleTask(
  context: Context,
  pencil: OperatorPencil,
  elements: Elements,
  { method, shifts, tolerance, pole = shifts[0], companions = 0, expected = 0, most = MOST_STEPS }: GreenTask,
): Promise<Sample[]> {
  if (method === 'lanczos')
    return await byLanczos(context, pencil, elements, shifts, { tolerance, expectedSteps: expected, mostSteps: most });
  const matrices = requireMatrices(pencil, `Method '${method}'`);
  if (method === 'krylov')
    return await byKrylov(context, matrices, elements, shifts, {
      tolerance,
      pole,
      companions,
      expectedVectors: expected,
      mostVectors: most,
    });
  const width = tasksThatFit(context, await bytesOfShift(context, pencil, elements), 0);
  return await byFactors(context, matrices, elements, shifts, width);
}

export async function inversionTask(context: Context, pencil: OperatorPencil, task: GreenTask): Promise<TaskResult> {
  const matrices = requireMatrices(pencil, 'Selected inversion');
  return taskResult([await orbitalGreen(context, matrices, task.shifts[0], task.tolerance)]);
}

function checkPoints(value: unknown, name: string): Complex[] {
  if (!Array.isArray(value) || value.length === 0) throw typeError('a list of points', name, value);
  return value.map((z) => checkComplex(z, name));
}

function columnsOf(block: Block | undefined, range: unknown, pencil: OperatorPencil): Block {
  if (block?.rows !== pencil.size || (pencil.isComplex && !block.isComplex) || !Array.isArray(range))
    throw new ResolventError('BAD_FILE', 'The vectors of a task do not fit its pencil.');
  const begin = checkInteger(range[0], 'the first column of a task', 0, block.cols - 1);
  return block.columnRange(begin, checkInteger(range[1], 'the last column of a task', begin + 1, block.cols));
}

/** Checks and runs a task that came from another machine. */
export async function runReceivedTask(
  context: Context,
  pencil: OperatorPencil,
  block: Block | undefined,
  received: Partial<GreenTask & Columns>,
): Promise<TaskResult> {
  const keys = [
    'method',
    'shifts',
    'tolerance',
    'pole',
    'companions',
    'expected',
    'most',
    'right',
    'left',
    'isDiagonal',
  ];
  checkKeys(received, "a task of a Green's function", keys);
  const method = checkChoice(received.method, 'the method of a task', [...GREEN_METHODS, 'inversion']);
  const task = {
    method,
    shifts: checkPoints(received.shifts, 'the shifts of a task'),
    tolerance: checkTolerance(received.tolerance),
    pole: method === 'krylov' ? checkComplex(received.pole, 'the pole of a task') : undefined,
    companions: checkInteger(received.companions ?? 0, 'the companions of a task', 0, 8),
    expected: checkInteger(received.expected ?? 0, 'the expected steps of a task', 0, MOST_STEPS),
    most: checkInteger(received.most ?? MOST_STEPS, 'the most steps of a task', 1, MOST_STEPS),
  };
  if (method === 'inversion') return await inversionTask(context, pencil, task);
  const elements = {
    right: columnsOf(block, received.right, pencil),
    left: received.left && columnsOf(block, received.left, pencil),
    isDiagonal: received.isDiagonal === true && received.left === undefined,
  };
  return taskResult([samplesToBlock(await sampleTask(context, pencil, elements, task))]);
}
