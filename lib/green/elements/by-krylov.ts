// Elements of G(z) at the shifts of one window, from a rational Krylov space on one factor. Several poles in
// one space would need fewer solves, but once the eigenvalues near one of them are found, its solves add mostly rounding.
import { conjugate } from '../../approx/complex';
import { ConvergenceWatch } from '../../krylov/convergence';
import type { Complex } from '../../native/addon';
import { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { adjoint, assignProduct, copyOf, joinColumns, transposed } from '../../native/kernels/dense';
import { combineByRows } from '../../native/kernels/stack';
import { Scope } from '../../native/ownership';
import type { MatrixPencil } from '../../pencil/matrix-pencil';
import { largest } from '../../shifted/core/solution-space';
import { reciprocals } from '../../shifted/rational-krylov/krylov-space';
import { clearance } from './by-lanczos';
import { type RitzList, RitzSpace, weightsOf } from './ritz-space';
import { type Elements, isSettled, rowsOf, type Sample } from './samples';

export interface KrylovLimits {
  readonly tolerance: number;
  readonly pole: Complex;
  /** See RitzSpace. */
  readonly companions: number;
  readonly expectedVectors: number;
  readonly mostVectors: number;
}

/** The space grows by this much between two looks; and by this, once a look changes the values by less than SETTLING. */
const [GROWTH, LATE_GROWTH, SETTLING] = [1.3, 1.1, 1e-2];
/** Residuals cost more than values, and wait until the change is within this many times the tolerance, or stops falling. */
const WORTH_MEASURING = 100;
/** Measured looks without a halving of the error, before solves are refined and before giving up. */
const [REFINE_AFTER, GIVE_UP_AFTER] = [2, 5];

/** For each shift, the elements that the Ritz pairs give. The columns of the space are those of B, then any of C. */
async function valuesAt(
  context: Context,
  { values, shares }: RitzList,
  elements: Elements,
  shifts: readonly Complex[],
): Promise<Float64Array[]> {
  const [rows, cols] = [rowsOf(elements), elements.right.cols];
  using weights = reciprocals(values, shifts);
  using all = Block.create(shifts.length, rows * cols, true);
  for (let b = 0; b < cols; b++) {
    const first = elements.isDiagonal ? b : elements.left ? cols : 0;
    using terms = await copyOf(context, adjoint(shares.columnRange(first, first + rows)));
    using own = await copyOf(context, transposed(shares.columnRange(b, b + 1)));
    await combineByRows(context, terms, terms, own);
    await assignProduct(context, all.columnRange(b * rows, (b + 1) * rows), weights, transposed(terms), -1);
  }
  return shifts.map((_, s) => all.row(s).read());
}

/** √Σ weightⱼ / |z − θⱼ|² at each shift. */
function lengthsAt(poles: Float64Array, weights: Float64Array, shifts: readonly Complex[]): number[] {
  return shifts.map(({ re, im }) => {
    let sum = 0;
    for (let j = 0; j < poles.length; j++) sum += weights[j] / ((re - poles[j]) ** 2 + im * im);
    return Math.sqrt(sum);
  });
}

async function measured(
  context: Context,
  pencil: MatrixPencil,
  { space, ritz, values }: { space: RitzSpace; ritz: RitzList; values: readonly Float64Array[] },
  { right, left }: Elements,
  shifts: readonly Complex[],
): Promise<Sample[]> {
  const leastOverlap = pencil.hasOverlap ? (await pencil.overlap.requireDefinite(context)).bound : 1;
  const residuals = await space.residuals(ritz, shifts);
  // In a complex space the residual at z̄ has a length of its own.
  const mirrored = right.isComplex ? await space.residuals(ritz, shifts.map(conjugate)) : residuals;
  using vectors = await space.ritzVectors(ritz);
  // Rounding moves a Ritz value by ε times its own size, and LAPACK by ε times the largest value. The basis mixes all
  // the sizes; on diffuse and on tight Gaussians, the geometric mean covers what that adds ten times over.
  const sizes = await pencil.weights.sizes(context, ritz.values, vectors);
  const [mean, norm] = [sizes.reduce((a, b) => a + b) / sizes.length, largest(ritz.values.map(Math.abs))];
  const moves = sizes.map((size) => size + 4 * norm + 4 * Math.sqrt(size * mean));
  const columns = await context.map(residuals, async (residual, q) => {
    const weights = await weightsOf(context, ritz, q);
    const moved = weights.map((weight, j) => weight * moves[j]);
    return {
      residual,
      mirrored: mirrored[q],
      size: Math.sqrt(weights.reduce((a, b) => a + b)),
      length: lengthsAt(ritz.values, weights, shifts),
      moved: lengthsAt(ritz.values, moved, shifts),
    };
  });
  const [ofB, ofC] = [columns.slice(0, right.cols), columns.slice(left ? right.cols : 0)];
  return shifts.map((z, s) => {
    const most = (side: typeof columns, key: 'residual' | 'mirrored' | 'length' | 'moved'): number =>
      largest(side.map((column) => column[key][s]));
    const scale = largest(ofC.map(({ size }) => size)) * most(ofB, 'length');
    return {
      values: values[s],
      truncation: (most(ofB, 'residual') * most(ofC, 'mirrored')) / leastOverlap / clearance(pencil, z),
      rounding: Number.EPSILON * (most(ofB, 'moved') * most(ofC, 'moved') + 8 * scale),
      scale,
    };
  });
}

/** The largest change of an element, over the largest element at its shift. */
function changeOf(values: readonly Float64Array[], before: readonly Float64Array[]): number {
  const changeAt = (now: Float64Array, s: number): number =>
    largest(now.map((part, k) => Math.abs(part - before[s][k]))) / largest(now.map(Math.abs)) || 0;
  return largest(values.map(changeAt));
}

/** A shift that has not settled when the space is full comes back with its large error. */
export async function byKrylov(
  context: Context,
  pencil: MatrixPencil,
  elements: Elements,
  shifts: readonly Complex[],
  { tolerance, pole, companions, expectedVectors, mostVectors }: KrylovLimits,
): Promise<Sample[]> {
  using scope = new Scope();
  const w = elements.left ? scope.hold(await joinColumns(context, [elements.right, elements.left])) : elements.right;
  const inverse = scope.hold(await pencil.inverseAt(context, pole));
  let due = Math.min(mostVectors, 12 * (w.cols + companions));
  const space = scope.hold(new RitzSpace(context, pencil, w, Math.min(mostVectors, expectedVectors) + due, companions));
  const watch = new ConvergenceWatch();
  let before: { values: Float64Array[]; change: number } | undefined;
  for (;;) {
    while (space.count < due && !space.isWhole) {
      await space.grow([inverse], watch.isStalled(REFINE_AFTER) ? 0 : Infinity);
      context.progress('krylov', space.count, Math.max(space.count, expectedVectors));
    }
    using ritz = await space.ritzList();
    const values = await valuesAt(context, ritz, elements, shifts);
    const change = before ? changeOf(values, before.values) : Infinity;
    const isLast = space.isWhole || space.count >= mostVectors;
    const isStuck = before !== undefined && change <= SETTLING ** 2 && change > before.change / 2;
    if (isLast || isStuck || change <= WORTH_MEASURING * tolerance) {
      const samples = await measured(context, pencil, { space, ritz, values }, elements, shifts);
      const open = samples.filter((sample) => !isSettled(sample, tolerance));
      watch.record(largest(open.map(({ truncation, scale }) => truncation / scale)));
      if (open.length === 0 || isLast || watch.isStalled(GIVE_UP_AFTER)) return samples;
    }
    before = { values, change };
    due = Math.min(mostVectors, (change <= SETTLING ? LATE_GROWTH : GROWTH) * space.count);
  }
}
