// What poles cost beside eigenpairs. All is priced for the same two threads, so that machines with any number of cores
// make the same plan, and with it the same tasks.
import { denseFits, shiftInvertSeconds } from '../../eigen/auto/costs';
import { factorable, vectorBytes } from '../../eigen/core/problem';
import type { Context } from '../../native/context';
import { factorSeconds } from '../../pencil/costs';
import type { MatrixPencil } from '../../pencil/matrix-pencil';
import { inversionBytes } from './green-sum';
import type { StateSolver } from './states';

const MACHINE = { threads: 2 };
/** At the default tolerance. */
const USUAL_POLES = 16;
/** The fit of the poles and of their residues, however small the pencil. */
const FIT_SECONDS = 0.15;
/** Little beside what Node itself takes. */
const FEW_BYTES = 2 ** 24;
/** Eigenpairs that are always worth their cost. */
export const FEW_STATES = 48;

/** Each pole takes a complex factorization, with two triangles if the pencil is complex, and twice that to invert it. */
export async function inversionSeconds(context: Context, pencil: MatrixPencil): Promise<number> {
  const { facts } = await pencil.symbolic(context);
  const triangles = pencil.isComplex ? 2 : 1;
  return USUAL_POLES * 3 * triangles * factorSeconds(MACHINE, { size: pencil.size, isComplex: true }, facts);
}

export async function statesSeconds(context: Context, pencil: MatrixPencil, count: number): Promise<number> {
  return shiftInvertSeconds(MACHINE, pencil, (await pencil.symbolic(context)).facts, count);
}

/** Whether this many eigenpairs fit in memory, and cost less than so many passes over the poles. */
export async function isAffordable(
  context: Context,
  pencil: MatrixPencil,
  count: number,
  passes: number,
): Promise<boolean> {
  const problem = factorable(pencil);
  const budget = passes * (FIT_SECONDS + (await inversionSeconds(context, pencil)));
  if (denseFits(context, problem, budget)) return true;
  const isQuick = count <= FEW_STATES || (await statesSeconds(context, pencil, count)) < budget;
  return isQuick && 4 * count * vectorBytes(problem) < context.memoryLeft();
}

/** The faster way to so many eigenpairs, for a pencil that is being factored in any case. */
export async function solverFor(context: Context, pencil: MatrixPencil, count: number): Promise<StateSolver> {
  return denseFits(context, factorable(pencil), await statesSeconds(context, pencil, count)) ? 'dense' : 'shift-invert';
}

/** Whether the inverses of a whole pass take little memory, or less than the making of one, as on a lattice. */
export async function canKeepInverses(context: Context, pencil: MatrixPencil): Promise<boolean> {
  const { entries } = (await pencil.pattern(context)).facts;
  const bytes = 1.5 * USUAL_POLES * entries * (pencil.isComplex ? 16 : 8);
  const working = await inversionBytes(context, pencil);
  return bytes <= Math.max(FEW_BYTES, working) && bytes + working <= context.memoryLeft();
}
