import { complex, flatten, scaled, times } from '../approx/complex';
import type { Complex } from '../native/addon';
import { Block } from '../native/block';
import type { Context } from '../native/context';
import { triangularFactor } from '../native/decompositions';
import { assign, assignProduct, columnNorms, copyOf, filled, product, transposed } from '../native/dense-kernels';
import type { OperatorPencil } from '../pencil/operator-pencil';
import { SolutionSpace } from './solution-space';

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
 * The solutions of a pole expansion. The residual of any of them is a combination of the columns of
 * [Qb, H·basis, S·basis], so that matrix's triangular factor gives its norm at no cost in n.
 */
export class PoleSpace extends SolutionSpace {
  readonly basis: Block;
  readonly #source: SpaceParts;
  readonly #triangles: Block;

  /** Takes over the blocks. */
  constructor(source: SpaceParts) {
    super(source.projected);
    this.#source = source;
    this.basis = this.parts.hold(source.basis);
    const [columns, order] = [source.projected.cols, 2 * source.basis.rows + 1];
    this.#triangles = this.parts.hold(Block.create(columns * order, order, source.basis.isComplex));
  }

  get bytes(): number {
    return this.basis.bytes;
  }

  /** Must precede `residuals`. */
  async measure(context: Context, pencil: OperatorPencil): Promise<void> {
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
      this.setScale(r, norms[r], rhsNorms[r]);
      if (idempotence === undefined) return;
      using defect = coefficientRows([
        [complex(idempotence.onRhs), ...idempotence.onBasis.map(() => complex(0)), ...idempotence.onBasis],
      ]);
      [this.projectionErrors[r]] = await this.#norms(context, r, defect);
    };
    await context.map([...norms.keys()], measureOne, { phase: 'residuals' });
  }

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
          worst[first + k] = Math.max(worst[first + k], (norm + this.projectionErrors[r]) / this.scales[r]);
        }
      });
    }
    return worst;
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
