// What validation reads off a matrix has to be found out from an operator's products.
import { Basis } from '../krylov/basis';
import { Lanczos } from '../krylov/lanczos';
import { DenseHermitian } from '../matrix/dense-hermitian';
import { checkNearlyHermitian, symmetrized } from '../matrix/hermitian';
import { isMatrix, type LinearOperator } from '../matrix/operator';
import { Block } from '../native/block';
import type { Context } from '../native/context';
import { ResolventError } from '../native/errors';
import { add, adjoint, columnNorms, copyOf, fillRandom, product, rowSquares } from '../native/kernels/dense';
import { Sparse } from '../native/kernels/sparse';

const STEPS = 12;
const WORST_ASYMMETRY = 1e-8;
/** Three random vectors give a row's length to within a factor of 100, even among a million rows. */
const ALIKE = 1e4;
const [SAMPLES, MOST_SWEEPS] = [8, 12];
/** A row's sum over its length, for the few large entries that a row has once it is equilibrated. */
const SUM_OVER_LENGTH = 4;

/** An exactly Hermitian operator, with its norm and an upper bound on its least eigenvalue. */
export interface Probed extends Disposable {
  readonly operator: LinearOperator;
  readonly norm: number;
  readonly least: number;
  /** Of its rows. See weights.ts. */
  readonly weights: Float64Array;
}

/** The part of the validation that needs no products. */
export function checkIfMatrix(operator: LinearOperator, name: string): void {
  if (isMatrix(operator)) checkNearlyHermitian(operator, name);
}

/** Returns the squared lengths of the rows, roughly and up to a factor. */
async function requireHermitian(context: Context, operator: LinearOperator, name: string): Promise<Float64Array> {
  using basis = new Basis(context, { size: operator.rows, isComplex: operator.isComplex }, 3);
  await basis.appendRandom(3);
  using image = Block.like(basis.vectors());
  await operator.apply(context, image, basis.vectors());
  using projected = await product(context, adjoint(basis.vectors()), image);
  using defect = await copyOf(context, adjoint(projected));
  await add(context, defect, projected, -1);
  const size = Math.max(...(await columnNorms(context, image))) / Math.sqrt(operator.rows);
  const asymmetry = Math.max(...(await columnNorms(context, defect)));
  if (asymmetry <= WORST_ASYMMETRY * size) return await rowSquares(context, image);
  throw new ResolventError(
    'NOT_HERMITIAN',
    `The operator ${name} is not Hermitian: for random x and y, x*${name}y and the conjugate of y*${name}x differ by ` +
      `${(asymmetry / size).toPrecision(2)} of their size. Check that apply() treats every column of its block.`,
  );
}

/** The largest square over the least that is not zero. */
const spreadOf = (squares: Float64Array): number =>
  squares.reduce((a, b) => Math.max(a, b)) / squares.reduce((a, b) => Math.min(a, b || Infinity), Infinity);

/** Ruiz's equilibration, with the lengths of the rows of E·A·E estimated from random vectors (Bradley and Murray). */
async function estimateWeights(context: Context, operator: LinearOperator): Promise<Float64Array> {
  using random = Block.create(operator.rows, SAMPLES, operator.isComplex);
  using image = Block.like(random);
  let scales: Float64Array = new Float64Array(operator.rows).fill(1);
  for (let sweep = 1; ; sweep++) {
    await fillRandom(context, random, sweep);
    using diagonal = Sparse.diagonal(scales);
    using scaled = await diagonal.times(context, random);
    await operator.apply(context, image, scaled);
    // A random entry has the variance 1/3 in each of its parts.
    const squares = (await rowSquares(context, image)).map(
      (sum, i) => (3 * sum * scales[i] ** 2) / SAMPLES / image.parts,
    );
    if (spreadOf(squares) <= ALIKE || sweep === MOST_SWEEPS) {
      return squares.map((square, i) => (SUM_OVER_LENGTH * Math.sqrt(square)) / scales[i] ** 2);
    }
    scales = scales.map((scale, i) => scale / (squares[i] ** 0.25 || 1));
  }
}

export async function probe(context: Context, given: LinearOperator, name: string): Promise<Probed> {
  const wrap = (operator: LinearOperator, norm: number, least: number, weights: Float64Array): Probed => ({
    operator,
    norm,
    least,
    weights,
    [Symbol.dispose]: () => operator[Symbol.dispose](),
  });
  if (given instanceof DenseHermitian) return await probe(context, await given.sparse(context), name);
  if (isMatrix(given)) {
    using matrix = await symmetrized(context, given);
    const weights = await matrix.rowWeights(context);
    return wrap(matrix.retain(), matrix.norm, matrix.facts.smallestDiagonal, weights);
  }
  const isGraded = spreadOf(await requireHermitian(context, given, name)) > ALIKE ** 2;
  const space = { size: given.rows, isComplex: given.isComplex };
  using lanczos = new Lanczos(context, space, (y, x) => given.apply(context, y, x), STEPS + 1);
  await lanczos.basis.appendRandom(1);
  while (lanczos.steps < STEPS && !lanczos.exhausted) await lanczos.step();
  const values = await lanczos.ritzValues();
  const norm = given.norm ?? Math.max(-values[0], values[values.length - 1]);
  const weights = isGraded ? await estimateWeights(context, given) : new Float64Array(given.rows).fill(norm);
  // Among rows of very different weights, a Ritz value near 0 is rounding.
  return wrap(given.retain(), norm, values[0] + (isGraded ? 1e-12 * norm : 0), weights);
}
