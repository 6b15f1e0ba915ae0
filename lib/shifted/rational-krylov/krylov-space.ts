// Galerkin solutions on a basis V of each right-hand side. With Ritz pairs (θⱼ, xⱼ) and cⱼ = xⱼ*b, and sums over the
// Ritz values above (+) or below (−) the gap:
//
//     u(z) = Σ₊ cⱼxⱼ / (θⱼ − z)        Qb ≈ b − Σ₋ cⱼSxⱼ        residual(z) = d − Σ₊ cⱼrⱼ / (θⱼ − z)
//
// where d = b − Σ cⱼSxⱼ and rⱼ = Hxⱼ − θⱼSxⱼ. The error of Qb along an eigenvector at λ is that of residual(λ) if it is
// occupied, and of Σ₋ cⱼrⱼ / (θⱼ − λ) if not. Since d and the rⱼ are parallel, the largest of these norms bounds it.
import { complex } from '../../approx/complex';
import type { Complex } from '../../native/addon';
import { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { hermitianEigen, triangularFactor } from '../../native/kernels/decompositions';
import {
  addProduct,
  adjoint,
  assign,
  columnNorms,
  copyOf,
  filled,
  product,
  scaleColumns,
  transposed,
  zeros,
} from '../../native/kernels/dense';
import { combineByRows } from '../../native/kernels/stack';
import { Scope, Shared } from '../../native/ownership';
import type { ShiftedProblem } from '../core/problem';
import type { Region } from '../core/region';
import { type Residual, residualOf, worstOf } from '../core/residual-norms';
import { largest, residualScale, SolutionSpace } from '../core/solution-space';

const ENTRIES_IN_SLICE = 200_000;

/** Row s holds 1 / (θⱼ − zₛ), after `lead` if that is given. */
export function reciprocals(values: Float64Array, shifts: readonly Complex[], lead?: number): Block {
  const cols = values.length + (lead === undefined ? 0 : 1);
  const data = new Float64Array(2 * shifts.length * cols);
  for (const [s, { re, im }] of shifts.entries()) {
    let at = 2 * s * cols;
    if (lead !== undefined) [data[at], at] = [lead, at + 2];
    for (let j = 0; j < values.length; j++, at += 2) {
      const size = Math.max(Math.abs(values[j] - re), Math.abs(im));
      const [x, y] = [(values[j] - re) / size, im / size];
      data[at] = x / (size * (x * x + y * y));
      data[at + 1] = y / (size * (x * x + y * y));
    }
  }
  return Block.fromRows({ rows: shifts.length, cols, isComplex: true }, data);
}

/** Points of the spectrum on one side of the gap, closer together near it. */
function samplesOf({ origin, nearest, farthest }: Region, side: 1 | -1): Complex[] {
  const count = Math.ceil(2 * Math.log(farthest / nearest)) + 1;
  return Array.from({ length: count }, (_, k) => complex(origin + side * nearest * Math.exp(k / 2)));
}

/** For each shift, ‖d − Σ cⱼrⱼ / (θⱼ − z)‖, given the triangular factor of [d, cⱼrⱼ]. */
async function residualNorms(
  context: Context,
  triangle: Block,
  values: Float64Array,
  shifts: readonly Complex[],
): Promise<Float64Array> {
  using weights = reciprocals(values, shifts, -1);
  using combined = await product(context, triangle, transposed(weights));
  return await columnNorms(context, combined);
}

/**
 * What turns [b SV HV] into [d cⱼrⱼ Qb], where column j of Vy is cⱼxⱼ. Unless the space `projects`, b has no part along the
 * first `below` of them but rounding, which stays in d.
 */
async function residualWeights(
  context: Context,
  y: Block,
  values: Float64Array,
  below: number,
  projects: boolean,
): Promise<Block> {
  const m = values.length;
  return await filled(await zeros(context, 1 + 2 * m, m + 2, y.isComplex), async (weights) => {
    const [onB, onS, onH] = [weights.row(0), weights.rowRange(1, 1 + m), weights.rowRange(1 + m, 1 + 2 * m)];
    const negated = values.map((value) => -value);
    await assign(context, onH.columnRange(1, 1 + m), y);
    await scaleColumns(context, onS.columnRange(1, 1 + m), y, negated);
    using ones = Block.fromRows({ rows: m + 1, cols: 1, isComplex: false }, new Float64Array(m + 1).fill(1));
    const subtractTerms = async (column: number, begin: number, end: number): Promise<void> => {
      await assign(context, onB.columnRange(column, column + 1), ones.row(0));
      const target = onS.columnRange(column, column + 1);
      await addProduct(context, target, y.columnRange(begin, end), ones.rowRange(begin, end), -1);
    };
    await subtractTerms(0, projects ? 0 : below, m);
    await subtractTerms(m + 1, 0, projects ? below : 0);
  });
}

/** A solution as one norm sees it. */
interface Measure {
  /** The triangular factor of [d, cⱼrⱼ]. */
  readonly triangle: Block;
  readonly rhs: number;
  readonly projected: number;
  readonly projectionError: number;
}

/** The solutions for one right-hand side. */
export class GalerkinSolution extends Shared {
  private constructor(
    /** Those above the gap. */
    private readonly values: Float64Array,
    /** Column j is cⱼxⱼ. */
    readonly vectors: Block,
    readonly projected: Block,
    readonly measures: readonly Measure[],
    held: Scope,
  ) {
    super();
    this.parts.hold(held);
  }

  /** For a basis with independent columns and the n × 1 block b, of one scalar type. */
  static async on(
    context: Context,
    { pencil, exact, norms, deflation }: ShiftedProblem,
    v: Block,
    b: Block,
    region: Region | undefined,
  ): Promise<GalerkinSolution> {
    const { rows: n, cols: m, isComplex } = v;
    using work = new Scope();
    using kept = new Scope();
    // [b SV HV], of which everything measured is a combination.
    const images = work.hold(Block.create(n, 1 + 2 * m, isComplex));
    const [sv, hv] = [images.columnRange(1, 1 + m), images.columnRange(1 + m, 1 + 2 * m)];
    await assign(context, images.columnRange(0, 1), b);
    await (pencil.hasOverlap ? pencil.s.apply(context, sv, v) : assign(context, sv, v));
    await pencil.applyH(context, hv, v);
    const gram = work.hold(await product(context, adjoint(v), images));
    const y = work.hold(Block.create(m, m, isComplex));
    const all = await hermitianEigen(context, y, gram.columnRange(1 + m, 1 + 2 * m), gram.columnRange(1, 1 + m));
    const shares = work.hold(await product(context, adjoint(y), gram.columnRange(0, 1)));
    await combineByRows(context, y, y, shares.reshape(1, m));
    // Rounding brings deflated states back into a basis. At a shift on one of them, no residual would show it in u.
    const midGap = deflation ? (deflation.gap[0] + deflation.gap[1]) / 2 : -Infinity;
    const below = all.filter((value) => value < (region?.projects ? region.origin : midGap)).length;

    if (exact !== pencil) await exact.s.apply(context, sv, v);
    const weights = work.hold(await residualWeights(context, y, all, below, region?.projects ?? false));
    const combined = work.hold(await product(context, images, weights));
    const residuals = combined.columnRange(0, m + 1);
    const projected = kept.hold(await copyOf(context, combined.columnRange(m + 1, m + 2)));
    const vectors = kept.hold(await product(context, v, y.columnRange(below, m)));
    await deflation?.projectSolution(context, vectors);

    const [before, after] = [await norms.ofColumns(context, b), await norms.ofColumns(context, projected)];
    const measures = await norms.map(context, residuals, async (weighed, norm): Promise<Measure> => {
      using whole = Block.create(m + 1, m + 1, isComplex);
      await triangularFactor(context, whole, weighed);
      const triangle = kept.hold(Block.create(m + 1, 1 + m - below, isComplex));
      await assign(context, triangle.columnRange(0, 1), whole.columnRange(0, 1));
      await assign(context, triangle.columnRange(1, triangle.cols), whole.columnRange(1 + below, m + 1));
      const sizes = { triangle, rhs: before[norm][0], projected: after[norm][0] };
      if (!region?.projects) return { ...sizes, projectionError: 0 };
      using atSamples = reciprocals(all.slice(0, below), samplesOf(region, 1));
      using leaked = await product(context, whole.columnRange(1, 1 + below), transposed(atSamples));
      const projectionError = Math.max(
        ...(await columnNorms(context, leaked)),
        ...(await residualNorms(context, triangle, all.slice(below), samplesOf(region, -1))),
      );
      return { ...sizes, projectionError };
    });
    return new GalerkinSolution(all.slice(below), vectors, projected, measures, kept.move());
  }

  async residuals(context: Context, shifts: readonly Complex[]): Promise<Residual[]> {
    const byNorm: Float64Array[] = [];
    for (const { triangle, rhs, projected, projectionError } of this.measures) {
      const sizes = await residualNorms(context, triangle, this.values, shifts);
      byNorm.push(sizes.map((size) => (size + projectionError) / residualScale(projected, rhs)));
    }
    return shifts.map((_, s) => residualOf(byNorm.map((residuals) => residuals[s])));
  }

  /** The largest Ritz value, over the least distance of one from a shift. */
  spread(shifts: readonly Complex[]): number {
    const distanceTo = ({ re, im }: Complex): number =>
      this.values.reduce((least, value) => Math.min(least, Math.hypot(value - re, im)), Infinity);
    return largest(this.values.map(Math.abs)) / shifts.reduce((least, z) => Math.min(least, distanceTo(z)), Infinity);
  }

  async evaluate(context: Context, shifts: readonly Complex[], target: Block): Promise<void> {
    using weights = reciprocals(this.values, shifts);
    // The long dimension down the rows suits the product, and a slice of it stays in cache to be transposed.
    const step = Math.ceil(ENTRIES_IN_SLICE / shifts.length);
    for (let top = 0; top < this.vectors.rows; top += step) {
      const bottom = Math.min(this.vectors.rows, top + step);
      using slice = await product(context, this.vectors.rowRange(top, bottom), transposed(weights));
      await assign(context, target.columnRange(top, bottom), transposed(slice));
    }
  }
}

export class KrylovSpace extends SolutionSpace {
  readonly #solutions: GalerkinSolution[] = [];

  get bytes(): number {
    return this.#solutions.reduce((sum, { vectors }) => sum + vectors.bytes, 0);
  }

  /** Takes a reference of its own. */
  async set(context: Context, r: number, solution: GalerkinSolution): Promise<void> {
    this.#solutions[r] = this.parts.hold(solution.retain());
    for (const [norm, { rhs, projected, projectionError }] of solution.measures.entries()) {
      this.projectionErrors[norm][r] = projectionError;
      this.setScale(norm, r, projected, rhs);
    }
    await assign(context, this.projected.columnRange(r, r + 1), solution.projected);
  }

  async residuals(context: Context, shifts: readonly Complex[]): Promise<Residual[]> {
    const worst = shifts.map(() => worstOf([]));
    await context.map(this.#solutions, async (solution) => {
      for (const [s, residual] of (await solution.residuals(context, shifts)).entries())
        worst[s] = worstOf([worst[s], residual]);
    });
    return worst;
  }

  spread(shifts: readonly Complex[]): number {
    return this.#solutions.reduce((most, solution) => Math.max(most, solution.spread(shifts)), 1);
  }

  evaluateOne(context: Context, r: number, shifts: readonly Complex[], target: Block): Promise<void> {
    return this.#solutions[r].evaluate(context, shifts, target);
  }
}
