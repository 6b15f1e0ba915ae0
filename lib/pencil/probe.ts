// What validation reads off a matrix has to be found out from an operator's products.
import { Basis } from '../krylov/basis';
import { Lanczos } from '../krylov/lanczos';
import { checkNearlyHermitian, symmetrized } from '../matrix/hermitian';
import { isMatrix, type LinearOperator } from '../matrix/operator';
import { Block } from '../native/block';
import type { Context } from '../native/context';
import { add, adjoint, columnNorms, copyOf, product } from '../native/dense-kernels';
import { ResolventError } from '../native/errors';

const STEPS = 12;
const WORST_ASYMMETRY = 1e-8;

/** An exactly Hermitian operator, with its norm and an upper bound on its least eigenvalue. */
export interface Probed extends Disposable {
  readonly operator: LinearOperator;
  readonly norm: number;
  readonly least: number;
}

/** The part of the validation that needs no products. */
export function checkIfMatrix(operator: LinearOperator, name: string): void {
  if (isMatrix(operator)) checkNearlyHermitian(operator, name);
}

async function requireHermitian(context: Context, operator: LinearOperator, name: string): Promise<void> {
  using basis = new Basis(context, { size: operator.rows, isComplex: operator.isComplex }, 3);
  await basis.appendRandom(3);
  using image = Block.like(basis.vectors());
  await operator.apply(context, image, basis.vectors());
  using projected = await product(context, adjoint(basis.vectors()), image);
  using defect = await copyOf(context, adjoint(projected));
  await add(context, defect, projected, -1);
  const size = Math.max(...(await columnNorms(context, image))) / Math.sqrt(operator.rows);
  const asymmetry = Math.max(...(await columnNorms(context, defect)));
  if (asymmetry <= WORST_ASYMMETRY * size) return;
  throw new ResolventError(
    'NOT_HERMITIAN',
    `The operator ${name} is not Hermitian: for random x and y, x*${name}y and the conjugate of y*${name}x differ by ` +
      `${(asymmetry / size).toPrecision(2)} of their size. Check that apply() treats every column of its block.`,
  );
}

export async function probe(context: Context, given: LinearOperator, name: string): Promise<Probed> {
  const wrap = (operator: LinearOperator, norm: number, least: number): Probed => ({
    operator,
    norm,
    least,
    [Symbol.dispose]: () => operator[Symbol.dispose](),
  });
  if (isMatrix(given)) {
    const matrix = await symmetrized(context, given);
    return wrap(matrix, matrix.norm, matrix.facts.smallestDiagonal);
  }
  await requireHermitian(context, given, name);
  const space = { size: given.rows, isComplex: given.isComplex };
  using lanczos = new Lanczos(context, space, (y, x) => given.apply(context, y, x), STEPS + 1);
  await lanczos.basis.appendRandom(1);
  while (lanczos.steps < STEPS && !lanczos.exhausted) await lanczos.step();
  const values = await lanczos.ritzValues();
  return wrap(given.retain(), given.norm ?? Math.max(-values[0], values[values.length - 1]), values[0]);
}
