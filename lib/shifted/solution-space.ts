import { complex, flatten, scaled, times } from '../approx/complex';
import type { Complex } from '../native/addon';
import { Block } from '../native/block';
import type { Context } from '../native/context';
import { triangularFactor } from '../native/decompositions';
import { assign, assignProduct, columnNorms, copyOf, filled, product, transposed } from '../native/dense-kernels';
import { Shared } from '../native/ownership';
import type { MatrixPencil } from '../pencil/matrix-pencil';

/** Below this share of b, Qb is rounding: b is wholly occupied, and residuals are taken relative to b. */
const VANISHING = 1e-13;
const SHIFTS_AT_ONCE = 256;

export interface SpaceParts {
  /** Row j holds basis vector j of every right-hand side, one after another. */
  readonly basis: Block;
  /** Qb, n × k. */
  readonly projected: Block;
  readonly rhsNorms: Float64Array;
  /** u(z) = Σ weightsⱼ(z) · basisⱼ. */
  weights(z: Complex): Complex[];
  /** Where Q is approximate: Q(Qb) − Qb = onRhs · Qb + S · Σ onBasisⱼ · basisⱼ, which is as large as its error. */
  readonly idempotence?: { readonly onRhs: number; readonly onBasis: readonly Complex[] };
}

/**
 * The solutions for every shift in a region, as combinations of a few vectors. The residual of any of them is a
 * combination of the columns of [Qb, H·basis, S·basis], so that matrix's triangular factor gives its norm at no cost in n.
 */
export class SolutionSpace extends Shared {
  readonly basis: Block;
  readonly projected: Block;
  /** What each right-hand side's residual is divided by. */
  readonly scales: Float64Array;
  /** The least ‖Qb‖ / ‖b‖. */
  unoccupiedShare = 1;
  readonly #source: SpaceParts;
  readonly #triangles: Block;
  readonly #projectionErrors: Float64Array;

  /** Takes over the blocks. */
  constructor(source: SpaceParts) {
    super();
    this.#source = source;
    this.basis = this.parts.hold(source.basis);
    this.projected = this.parts.hold(source.projected);
    const [columns, order] = [source.projected.cols, 2 * source.basis.rows + 1];
    this.#triangles = this.parts.hold(Block.create(columns * order, order, source.basis.isComplex));
    this.scales = new Float64Array(columns);
    this.#projectionErrors = new Float64Array(columns);
  }

  /** The largest relative error of Qb. */
  get projectionError(): number {
    return this.#projectionErrors.reduce((worst, error, r) => Math.max(worst, error / this.scales[r]), 0);
  }

  /** Must precede `residuals`. */
  async measure(context: Context, pencil: MatrixPencil): Promise<void> {
    const { basis, projected } = this;
    const { rhsNorms, idempotence } = this.#source;
    const [n, count] = [projected.rows, basis.rows];
    const norms = await columnNorms(context, projected);
    const measureOne = async (r: number): Promise<void> => {
      using vectors = await copyOf(context, transposed(basis.columnRange(r * n, (r + 1) * n)));
      using images = Block.create(n, 2 * count + 1, basis.isComplex);
      await assign(context, images.columnRange(0, 1), projected.columnRange(r, r + 1));
      await pencil.applyH(context, images.columnRange(1, 1 + count), vectors);
      await pencil.s.apply(context, images.columnRange(1 + count, 1 + 2 * count), vectors);
      await triangularFactor(context, this.#triangle(r), images);
      this.scales[r] = (norms[r] > VANISHING * rhsNorms[r] ? norms[r] : rhsNorms[r]) || 1;
      if (rhsNorms[r] > 0) this.unoccupiedShare = Math.min(this.unoccupiedShare, norms[r] / rhsNorms[r]);
      if (idempotence === undefined) return;
      using defect = coefficientRows([
        [complex(idempotence.onRhs), ...idempotence.onBasis.map(() => complex(0)), ...idempotence.onBasis],
      ]);
      [this.#projectionErrors[r]] = await this.#norms(context, r, defect);
    };
    await context.map([...norms.keys()], measureOne, { phase: 'residuals' });
  }

  /** For each shift, the largest over the right-hand sides of ‖Qb − (H − zS)u‖ / ‖Qb‖, plus the error of Qb itself. */
  async residuals(context: Context, shifts: readonly Complex[]): Promise<Float64Array> {
    const worst = new Float64Array(shifts.length);
    for (let first = 0; first < shifts.length; first += SHIFTS_AT_ONCE) {
      using coefficients = coefficientRows(
        shifts.slice(first, first + SHIFTS_AT_ONCE).map((z) => {
          const weights = this.#source.weights(z);
          return [complex(1), ...weights.map((w) => scaled(w, -1)), ...weights.map((w) => times(z, w))];
        }),
      );
      await context.map([...this.scales.keys()], async (r) => {
        for (const [k, norm] of (await this.#norms(context, r, coefficients)).entries()) {
          worst[first + k] = Math.max(worst[first + k], (norm + this.#projectionErrors[r]) / this.scales[r]);
        }
      });
    }
    return worst;
  }

  /** Row s of the result is the solution at shift s, its columns one after another. */
  async evaluate(context: Context, shifts: readonly Complex[]): Promise<Block> {
    using weights = coefficientRows(shifts.map((z) => this.#source.weights(z)));
    return await filled(Block.create(shifts.length, this.basis.cols, true), (solutions) =>
      assignProduct(context, solutions, weights, this.basis),
    );
  }

  /** One of the rows from `evaluate`, as a block whose row j is column j. */
  columnsOf(solutions: Block, index: number): Block {
    return solutions.row(index).reshape(this.projected.cols, this.projected.rows);
  }

  #triangle(r: number): Block {
    const order = this.#triangles.cols;
    return this.#triangles.rowRange(r * order, (r + 1) * order);
  }

  async #norms(context: Context, r: number, coefficients: Block): Promise<Float64Array> {
    using combined = await product(context, this.#triangle(r), transposed(coefficients));
    return await columnNorms(context, combined);
  }
}

export function coefficientRows(rows: readonly (readonly Complex[])[], isComplex = true): Block {
  return Block.fromRows({ rows: rows.length, cols: rows[0].length, isComplex }, flatten(rows.flat(), isComplex));
}
