// Small real least-squares problems, through the triangle of a QR factorization.
import { Block } from '../native/block';
import type { Context } from '../native/context';
import { triangularFactor } from '../native/kernels/decompositions';

/** An upper triangular matrix, by rows. */
type Triangle = Float64Array[];

/** The triangle of the matrix with these columns and weighted rows, each column scaled to length 1 first, and those lengths. */
async function triangleOf(
  context: Context,
  columns: readonly Float64Array[],
  weights: Float64Array,
): Promise<[Triangle, number[]]> {
  const [rows, cols] = [columns[0].length, columns.length];
  const data = new Float64Array(rows * cols);
  const lengths = columns.map((column, j) => {
    let square = 0;
    for (let i = 0; i < rows; i++) square += (weights[i] * column[i]) ** 2;
    const length = Math.sqrt(square) || 1;
    for (let i = 0; i < rows; i++) data[i * cols + j] = (weights[i] * column[i]) / length;
    return length;
  });
  using matrix = Block.fromRows({ rows, cols, isComplex: false }, data);
  using r = Block.create(cols, cols, false);
  await triangularFactor(context, r, matrix);
  return [columns.map((_, i) => r.row(i).read()), lengths];
}

/** R⁻¹b, on the leading rows that b has. A pivot of zero counts as one of rounding's size. */
function solveUpper(r: Triangle, b: readonly number[]): number[] {
  const x = [...b];
  for (let i = x.length - 1; i >= 0; i--) {
    for (let j = i + 1; j < x.length; j++) x[i] -= r[i][j] * x[j];
    x[i] /= r[i][i] || Number.EPSILON;
  }
  return x;
}

function solveTransposed(r: Triangle, b: readonly number[]): number[] {
  const x = [...b];
  for (let i = 0; i < x.length; i++) {
    for (let j = 0; j < i; j++) x[i] -= r[j][i] * x[j];
    x[i] /= r[i][i] || Number.EPSILON;
  }
  return x;
}

/** The combination of the columns that is nearest the target. */
export async function leastSquares(
  context: Context,
  columns: readonly Float64Array[],
  target: Float64Array,
  weights: Float64Array,
): Promise<number[]> {
  const [r, lengths] = await triangleOf(context, [...columns, target], weights);
  const last = columns.length;
  return solveUpper(
    r,
    columns.map((_, i) => r[i][last]),
  ).map((x, j) => (x * lengths[last]) / lengths[j]);
}

/** The combination of the columns that comes nearest to vanishing, by inverse iteration. */
export async function nullVector(context: Context, columns: readonly Float64Array[]): Promise<number[]> {
  const [r, lengths] = await triangleOf(
    context,
    columns,
    columns[0].map(() => 1),
  );
  let x = columns.map((_, j) => Math.cos(j * j));
  for (let step = 0; step < 12; step++) {
    x = solveUpper(r, solveTransposed(r, x));
    const size = Math.hypot(...x);
    x = x.map((entry) => entry / size);
  }
  return x.map((entry, j) => entry / lengths[j]);
}
