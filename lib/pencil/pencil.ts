import { notDefinite } from '../krylov/basis';
import { checkCallOptions, checkComplex, checkKeys, typeError } from '../matrix/arguments';
import { type DType, dtypeOf } from '../matrix/arrays';
import { acquireHermitian } from '../matrix/dense-hermitian';
import {
  acquirePreconditioner,
  isMatrix,
  type LinearOperator,
  NativeOperator,
  type OperatorInput,
  type Preconditioner,
  type PreconditionerInput,
  requireSize,
} from '../matrix/operator';
import type { Scalar } from '../native/addon';
import { type CallOptions, Context } from '../native/context';
import { Handle, Lazy, Shared } from '../native/ownership';
import { projectedPencil } from './basis/projected-pencil';
import { workingPencil } from './basis/working-pencil';
import { Factor } from './factor/factor';
import { History } from './history';
import { MatrixPencil } from './matrix-pencil';
import { OperatorPencil } from './operator-pencil';
import { checkIfMatrix, probe } from './probe';
import { Weights } from './weights';

export interface PencilOptions {
  /** For the methods that iterate: a matrix, or a function, that is roughly (H − shift·S)⁻¹. */
  readonly preconditioner?: PreconditionerInput;
}

/** H and S as given. The constructor of a Pencil only checks them; the work waits for the first call. */
export class PencilSource extends Shared {
  readonly #prepared = new Lazy<OperatorPencil>();
  readonly #working = new Map<string, Lazy<OperatorPencil>>();

  readonly history: History;

  constructor(
    readonly h: LinearOperator,
    readonly s: LinearOperator | undefined,
    readonly preconditioner?: Preconditioner,
    before?: History,
  ) {
    super();
    for (const part of [h, s, preconditioner]) if (part !== undefined) this.parts.hold(part.retain());
    this.history = this.parts.hold(new History(before));
  }

  get size(): number {
    return this.h.rows;
  }

  get isComplex(): boolean {
    return this.h.isComplex || this.s?.isComplex === true;
  }

  /** A MatrixPencil, unless H or S is known only by its product. */
  prepared(context: Context): Promise<OperatorPencil> {
    return this.#prepared.get(async () => {
      using first = await probe(context, this.h, 'H');
      using second = this.s && (await probe(context, this.s, 'S'));
      if (second && (isMatrix(second.operator) ? second.least < 0 : second.least <= 0))
        throw notDefinite(`it has an eigenvalue of ${second.least.toPrecision(3)} or less`);
      const [h, s, { preconditioner, history }] = [first.operator, second?.operator, this];
      using weights = new Weights(first.weights, second?.weights ?? new Float64Array(h.rows).fill(1));
      return this.parts.hold(
        isMatrix(h) && (s === undefined || isMatrix(s))
          ? await MatrixPencil.of(context, h, s, { weights, preconditioner, history })
          : new OperatorPencil(h, s, { norms: [first.norm, second?.norm ?? 1], weights, preconditioner, history }),
      );
    });
  }

  /** The pencil for the algorithms, as in working-pencil.ts; with a threshold, as in projected-pencil.ts. */
  working(context: Context, overlapThreshold?: number, mayFactor = true): Promise<OperatorPencil> {
    const key = `${overlapThreshold} ${mayFactor}`;
    const cached = this.#working.get(key) ?? new Lazy<OperatorPencil>();
    this.#working.set(key, cached);
    return cached.get(async () => {
      const given = await this.prepared(context);
      if (overlapThreshold === undefined) return this.parts.hold(await workingPencil(context, given, mayFactor));
      const projected = await projectedPencil(context, requireMatrices(given, 'overlapThreshold'), overlapThreshold);
      return projected ? this.parts.hold(projected) : await this.working(context);
    });
  }

  async matrices(context: Context, purpose = 'Factoring'): Promise<MatrixPencil> {
    return requireMatrices(await this.prepared(context), purpose);
  }
}

export function requireMatrices(pencil: OperatorPencil, purpose: string): MatrixPencil {
  if (pencil instanceof MatrixPencil) return pencil;
  throw new TypeError(`${purpose} needs H and S as matrices, and this pencil holds an operator.`);
}

/** Checks what the caller gave. Whatever is left out comes from `before`. */
function sourceOf(
  H: OperatorInput,
  S: OperatorInput | undefined,
  options: PencilOptions,
  before?: PencilSource,
): PencilSource {
  checkKeys(options, 'the options of Pencil', ['preconditioner']);
  using h = acquireHermitian(H, 'H');
  if (before) requireSize(h, before.size, 'H', 'the pencil');
  using s = S === undefined || S === null ? before?.s?.retain() : acquireHermitian(S, 'S', true);
  checkIfMatrix(h, 'H');
  if (s !== undefined) {
    requireSize(s, h.rows, 'S', 'H');
    checkIfMatrix(s, 'S');
    if (isMatrix(s) && s.facts.smallestDiagonal < 0) {
      const { smallestDiagonalRow: row, smallestDiagonal: entry } = s.facts;
      throw notDefinite(`diagonal entry ${row}, counting from 0, is ${entry}`);
    }
  }
  const isComplex = h.isComplex || s?.isComplex === true;
  using own = H instanceof NativeOperator ? Handle.acquire(H) : undefined;
  using given =
    options.preconditioner === undefined ? undefined : acquirePreconditioner(options.preconditioner, h.rows, isComplex);
  // The preconditioner that came with the old H goes with it.
  const kept = before?.preconditioner === (before?.h as unknown) ? undefined : before?.preconditioner;
  if (before && kept && isComplex !== before.isComplex)
    throw typeError(`'${dtypeOf(before)}', like the preconditioner,`, 'the dtype of H and S', dtypeOf({ isComplex }));
  return new PencilSource(h, s, given ?? kept ?? own, before?.history);
}

/** A Hermitian H and a Hermitian positive semi-definite S, as matrices or operators. Without S, the identity is meant. */
export class Pencil extends Handle<PencilSource> {
  readonly size: number;
  readonly dtype: DType;

  constructor(H: OperatorInput, S?: OperatorInput, options?: PencilOptions);
  /** @internal Takes over the source. */
  constructor(source: PencilSource);
  constructor(H: OperatorInput | PencilSource, S?: OperatorInput, options: PencilOptions = {}) {
    const source = H instanceof PencilSource ? H : sourceOf(H, S, options);
    super(source);
    this.size = source.size;
    this.dtype = dtypeOf(source);
  }

  /**
   * The next pencil of a self-consistent loop. It keeps this one's S unless another is given, shares the analysis if the
   * pattern is the same, and lets `auto` start from this one's results. Each of the two is disposed on its own.
   */
  withValues(H: OperatorInput, S?: OperatorInput): Pencil {
    using before = Handle.acquire(this);
    return new Pencil(sourceOf(H, S, {}, before));
  }

  /** Factors H − zS. The ordering is found once and shared by every z. */
  async factor(z: Scalar, options: CallOptions = {}): Promise<Factor> {
    checkCallOptions(options, 'factor');
    const shift = checkComplex(z, 'z');
    using source = Handle.acquire(this);
    return await Context.with(options, async (context) => {
      const pencil = await source.matrices(context);
      context.progress('factor', 0, 1);
      await source.working(context); // refuses an indefinite S
      using factorization = await pencil.factor(context, shift);
      context.progress('factor', 1, 1);
      return new Factor(factorization.retain());
    });
  }
}

export function acquirePencil(value: unknown): PencilSource {
  if (value instanceof Pencil) return Handle.acquire(value);
  throw typeError('a Pencil', 'pencil', value);
}
