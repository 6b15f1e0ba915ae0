import { complex, flatten, scaled, times } from '../../approx/complex';
import type { Complex } from '../../native/addon';
import { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { triangularFactor } from '../../native/kernels/decompositions';
import { assign, assignProduct, columnNorms, copyOf, filled, product, transposed } from '../../native/kernels/dense';
import type { ShiftedProblem } from '../core/problem';
import { type Residual, residualOf } from '../core/residual-norms';
import { SolutionSpace } from '../core/solution-space';

const SHIFTS_AT_ONCE = 256;

export interface SpaceParts {
  /** Row j holds basis vector j of every right-hand side, one after another. */
  readonly basis: Block;
  /** Qb, n × k. */
  readonly projected: Block;
  /** Of b: [norm][column]. */
  readonly rhsNorms: readonly Float64Array[];
  /** u(z) = Σ weightsⱼ(z) · basisⱼ. */
  weights(z: Complex): Complex[];
  /** Where Q is approximate: Q(Qb) − Qb = onRhs · Qb + S · Σ onBasisⱼ · basisⱼ, which is as large as its error. */
  readonly idempotence?: { readonly onRhs: number; readonly onBasis: readonly Complex[] };
}

/**
 * The solutions of a pole expansion. The residual of any of them is a combination of the columns of
 * [Qb, H·basis, S·basis], so that matrix's triangular factor gives its norm at no cost in n.
 */
export class PoleSpace extends SolutionSpace {
  readonly basis: Block;
  readonly #source: SpaceParts;
  /** For each norm and right-hand side. A matrix with no more rows than columns stands for its own factor. */
  readonly #triangles: Block;
  readonly #height: number;

  /** Takes over the blocks. */
  constructor(source: SpaceParts) {
    super(source.projected, source.rhsNorms.length);
    this.#source = source;
    this.basis = this.parts.hold(source.basis);
    const [columns, order] = [source.projected.cols, 2 * source.basis.rows + 1];
    this.#height = Math.min(order, source.projected.rows);
    this.#triangles = this.parts.hold(
      Block.create(source.rhsNorms.length * columns * this.#height, order, source.basis.isComplex),
    );
  }

  get bytes(): number {
    return this.basis.bytes;
  }

  /** Must precede `residuals`. */
  async measure(context: Context, { exact: pencil, norms }: ShiftedProblem): Promise<void> {
    const { basis, projected } = this;
    const { rhsNorms, idempotence } = this.#source;
    const [n, count] = [projected.rows, basis.rows];
    const sizes = await norms.ofColumns(context, projected);
    const measureOne = async (r: number): Promise<void> => {
      using vectors = await copyOf(context, transposed(basis.columnRange(r * n, (r + 1) * n)));
      using images = Block.create(n, 2 * count + 1, basis.isComplex);
      await assign(context, images.columnRange(0, 1), projected.columnRange(r, r + 1));
      await pencil.applyH(context, images.columnRange(1, 1 + count), vectors);
      await pencil.s.apply(context, images.columnRange(1 + count, 1 + 2 * count), vectors);
      await norms.map(context, images, (weighed, norm) =>
        (n > this.#height ? triangularFactor : assign)(context, this.#triangle(norm, r), weighed),
      );
      for (const norm of sizes.keys()) this.setScale(norm, r, sizes[norm][r], rhsNorms[norm][r]);
      if (idempotence === undefined) return;
      using defect = coefficientRows([
        [complex(idempotence.onRhs), ...idempotence.onBasis.map(() => complex(0)), ...idempotence.onBasis],
      ]);
      for (const [norm, errors] of this.projectionErrors.entries())
        [errors[r]] = await this.#norms(context, norm, r, defect);
    };
    await context.map([...sizes[0].keys()], measureOne, { phase: 'residuals' });
  }

  async residuals(context: Context, shifts: readonly Complex[]): Promise<Residual[]> {
    const worst = shifts.map(() => this.scales.map(() => 0));
    for (let first = 0; first < shifts.length; first += SHIFTS_AT_ONCE) {
      using coefficients = coefficientRows(
        shifts.slice(first, first + SHIFTS_AT_ONCE).map((z) => {
          const weights = this.#source.weights(z);
          return [complex(1), ...weights.map((w) => scaled(w, -1)), ...weights.map((w) => times(z, w))];
        }),
      );
      for (const [norm, scales] of this.scales.entries()) {
        await context.map([...scales.keys()], async (r) => {
          for (const [k, size] of (await this.#norms(context, norm, r, coefficients)).entries()) {
            const residual = (size + this.projectionErrors[norm][r]) / scales[r];
            worst[first + k][norm] = Math.max(worst[first + k][norm], residual);
          }
        });
      }
    }
    return worst.map(residualOf);
  }

  /** The right-hand sides share their weights, so one product does. */
  override async evaluate(context: Context, shifts: readonly Complex[]): Promise<Block> {
    using weights = coefficientRows(shifts.map((z) => this.#source.weights(z)));
    return await filled(Block.create(shifts.length, this.basis.cols, true), (solutions) =>
      assignProduct(context, solutions, weights, this.basis),
    );
  }

  async evaluateOne(context: Context, r: number, shifts: readonly Complex[], target: Block): Promise<void> {
    const n = this.projected.rows;
    using weights = coefficientRows(shifts.map((z) => this.#source.weights(z)));
    await assignProduct(context, target, weights, this.basis.columnRange(r * n, (r + 1) * n));
  }

  #triangle(norm: number, r: number): Block {
    const top = (norm * this.projected.cols + r) * this.#height;
    return this.#triangles.rowRange(top, top + this.#height);
  }

  async #norms(context: Context, norm: number, r: number, coefficients: Block): Promise<Float64Array> {
    using combined = await product(context, this.#triangle(norm, r), transposed(coefficients));
    return await columnNorms(context, combined);
  }
}

export function coefficientRows(rows: readonly (readonly Complex[])[], isComplex = true): Block {
  return Block.fromRows({ rows: rows.length, cols: rows[0].length, isComplex }, flatten(rows.flat(), isComplex));
}
