// The pencil that the algorithms work on: each basis function is scaled so that the diagonal of S is near 1, and a
// semi-definite S is made barely definite. Its `frame` maps vectors to and from the caller's basis, and `finite`
// encloses the eigenvalues that the caller's pencil has; any others are far out, and stand for infinite ones.
import { notDefinite } from '../../krylov/basis';
import type { LinearOperator, Preconditioner } from '../../matrix/operator';
import { type Complex, Into, type Scalar } from '../../native/addon';
import { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { hasCode } from '../../native/errors';
import { assign } from '../../native/kernels/dense';
import { Sparse } from '../../native/kernels/sparse';
import { Scope, Shared } from '../../native/ownership';
import { MatrixPencil } from '../matrix-pencil';
import { OperatorPencil } from '../operator-pencil';
import { CountedFactor, type InertiaCount } from '../spectrum/inertia-count';
import { Weights } from '../weights';
import { Frame, ScaledFrame } from './frame';
import { NULL_OVERLAP } from './overlap';

/** A diagonal within this ratio is left as it is, which saves a copy of both matrices. */
const ALIKE = 16;
/** A massless freedom gets the mass that puts it this far above every row, and a constraint its square root. */
const MASSLESS_ENERGY = 1e40;
/** Where finite eigenvalues end, over the heaviest row: if rows of S are zero, and if a combination of rows is. */
const [HORIZONS_OF_ROWS, HORIZONS_OF_COMBINATIONS] = [
  [1e14, 1e11],
  [1e10, 1e12, 1e7],
];

/** Powers of two that bring a positive diagonal near 1, unless its entries are alike. */
export function scalesFor(diagonal: Float64Array): Float64Array | undefined {
  const isAlike = diagonal.reduce((a, b) => Math.max(a, b)) <= ALIKE * diagonal.reduce((a, b) => Math.min(a, b));
  return isAlike ? undefined : diagonal.map((entry) => 2 ** -Math.round(Math.log2(entry) / 2));
}

/** Z·A·Z for an operator, or Z⁻¹·P·Z⁻¹ for a preconditioner. */
export class Rescaled extends Shared implements LinearOperator, Preconditioner {
  readonly rows: number;
  readonly isComplex: boolean;

  constructor(
    private readonly frame: ScaledFrame,
    private readonly operator: LinearOperator,
    private readonly preconditioner?: Preconditioner,
  ) {
    super();
    [this.rows, this.isComplex] = [operator.rows, operator.isComplex];
  }

  async apply(context: Context, y: Block, x: Block, alpha: Scalar = 1, into = Into.Replace): Promise<void> {
    using given = await this.frame.toCaller(context, x);
    using image = Block.like(y);
    await this.operator.apply(context, image, given);
    using scaled = await this.frame.rhsFromCaller(context, image);
    await assign(context, y, scaled, alpha, into);
  }

  async precondition(context: Context, y: Block, x: Block, shift: Complex): Promise<void> {
    using given = await this.frame.rhsToCaller(context, x);
    await this.preconditioner?.precondition(context, y, given, shift);
    using scaled = await this.frame.fromCaller(context, y);
    await assign(context, y, scaled);
  }
}

function scaledOperators(given: OperatorPencil): OperatorPencil {
  const scales = scalesFor(given.weights.s);
  if (scales === undefined) return given.retain();
  using frame = new ScaledFrame(scales);
  const [h, s] = [given.weights.h, given.weights.s].map((list) => list.map((weight, i) => weight * scales[i] ** 2));
  using weights = new Weights(h, s);
  const operators = [given.h, given.s].map((operator) => new Rescaled(frame, operator, given.preconditioner));
  return new OperatorPencil(operators[0], operators[1], {
    norms: [h.reduce((a, b) => Math.max(a, b)), s.reduce((a, b) => Math.max(a, b))],
    weights,
    preconditioner: given.preconditioner && operators[0],
    origin: { given, frame },
  });
}

/** S + share · diag(entries). */
async function withDiagonal(context: Context, s: Sparse, entries: Float64Array, share = 1): Promise<Sparse> {
  using diagonal = Sparse.diagonal(entries);
  return await Sparse.sum(context, [
    { weight: 1, matrix: s },
    { weight: share, matrix: diagonal },
  ]);
}

/** Also returns how many freedoms were massless, and the heaviest row among the others. */
async function scaledMatrices(context: Context, given: MatrixPencil): Promise<[MatrixPencil, number, number]> {
  using scope = new Scope();
  const diagonal = await given.s.diagonalEntries(context);
  const { h: weights, s: overlaps } = given.weights;
  const massless = diagonal.filter((entry) => entry === 0).length;
  const coupled = diagonal.findIndex((entry, i) => entry === 0 && (overlaps[i] > 0 || weights[i] === 0));
  if (coupled >= 0) {
    const reason = overlaps[coupled] > 0 ? 'its row is not' : 'so is that row of H';
    throw notDefinite(`diagonal entry ${coupled}, counting from 0, is 0, and ${reason}`);
  }
  if (massless === given.size) throw notDefinite('it is zero');
  const { least, most } = given.weights;
  const energy = MASSLESS_ENERGY * most * Math.min(most / least, 1e30);
  const masses = diagonal.map((entry, i) => (entry === 0 ? weights[i] / energy : 0));
  const scales = scalesFor(diagonal.map((entry, i) => entry + masses[i]));
  if (scales === undefined) return [given.retain(), 0, most];
  const frame = scope.hold(new ScaledFrame(scales));
  const massive = massless > 0 ? scope.hold(await withDiagonal(context, given.s, masses)) : given.s;
  const [h, s] = await context.map([given.h, massive], async (matrix) =>
    scope.hold(await matrix.scaled(context, scales)),
  );
  const preconditioner = given.preconditioner && new Rescaled(frame, given.h, given.preconditioner);
  return [await MatrixPencil.of(context, h, s, { preconditioner, origin: { given, frame } }), massless, most];
}

/** Counts either side of the finite eigenvalues. Each null direction of S must have given one beyond them, or two. */
async function finiteCounts(
  context: Context,
  pencil: MatrixPencil,
  nullity: number,
  horizons: readonly number[],
): Promise<[InertiaCount, InertiaCount]> {
  for (const horizon of horizons) {
    using low = await CountedFactor.at(context, pencil, -horizon);
    using high = await CountedFactor.at(context, pencil, horizon);
    const infinite = low && high ? pencil.size - high.count + low.count : -1;
    if (low && high && infinite >= nullity && infinite <= 2 * nullity) return [low.inertiaCount, high.inertiaCount];
  }
  throw notDefinite('it is singular to working precision, and H does not fix the directions that it leaves free');
}

/** Without `mayFactor`, S is not tested: the methods that never factor can meet only its rows of zeros. */
export async function workingPencil(
  context: Context,
  given: OperatorPencil,
  mayFactor: boolean,
): Promise<OperatorPencil> {
  if (!given.hasOverlap) return given.retain();
  if (!(given instanceof MatrixPencil)) return scaledOperators(given);
  using scope = new Scope();
  let [pencil, nullity, heaviest] = await scaledMatrices(context, given);
  scope.hold(pencil);
  let horizons = HORIZONS_OF_ROWS;
  const unlessTooLarge = (error: unknown): number => {
    if (hasCode(error, 'OUT_OF_MEMORY')) return 0;
    throw error;
  };
  const combinations = mayFactor ? await pencil.overlap.nullity(context).catch(unlessTooLarge) : 0;
  if (combinations > 0) {
    const s = scope.hold(await withDiagonal(context, pencil.s, pencil.weights.s, 4 * NULL_OVERLAP));
    const origin = pencil.origin ?? { given, frame: scope.hold(new Frame()) };
    pencil = scope.hold(await MatrixPencil.of(context, pencil.h, s, { preconditioner: pencil.preconditioner, origin }));
    await pencil.requireDefinite(context);
    pencil.overlapError = 4 * NULL_OVERLAP;
    [nullity, horizons] = [nullity + combinations, HORIZONS_OF_COMBINATIONS];
  }
  if (nullity > 0) {
    pencil.finite = await finiteCounts(
      context,
      pencil,
      nullity,
      horizons.map((horizon) => horizon * heaviest),
    );
  }
  return pencil.retain();
}
