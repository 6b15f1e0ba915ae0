// The problems that matrices from an envelope define.

import { type FactorableProblem, factorable, isFactorable } from '../eigen/core/problem';
import { badFile } from '../io/source';
import { requireSize } from '../matrix/operator';
import type { MatrixInput } from '../matrix/sparse';
import { acquireSquare, type SparseMatrix } from '../matrix/sparse';
import type { Context } from '../native/context';
import type { Scope } from '../native/ownership';
import type { MatrixPencil } from '../pencil/matrix-pencil';
import { acquirePencil, Pencil, requireMatrices } from '../pencil/pencil';
import { checkIfMatrix } from '../pencil/probe';
import { fromAB, type ResponseProblem, responseProblem } from '../response/response-problem';

/** The scope holds what is returned. */
export async function pencilOf(context: Context, [h, s]: readonly SparseMatrix[], scope: Scope): Promise<MatrixPencil> {
  using pencil = new Pencil(h, s);
  return await scope.hold(acquirePencil(pencil)).matrices(context);
}

export async function pencilProblemOf(
  context: Context,
  matrices: readonly SparseMatrix[],
  scope: Scope,
): Promise<FactorableProblem> {
  using pencil = new Pencil(matrices[0], matrices[1]);
  return factorable(requireMatrices(await scope.hold(acquirePencil(pencil)).working(context), 'A task'));
}

export async function responseProblemOf(
  context: Context,
  matrices: readonly (MatrixInput | undefined)[],
  scope: Scope,
  isAB = false,
): Promise<ResponseProblem & FactorableProblem> {
  const names = isAB ? ['A', 'B'] : ['K', 'M'];
  const given = names.map((name, k) => scope.hold(acquireSquare(matrices[k], name)));
  requireSize(given[1], given[0].rows, names[1], names[0]);
  for (const [k, name] of names.entries()) checkIfMatrix(given[k], name);
  const problem = await responseProblem(
    context,
    isAB ? await fromAB(context, given[0], given[1], scope) : given,
    true,
    scope,
  );
  if (isFactorable(problem)) return problem;
  throw badFile('its matrices cannot be factored');
}
