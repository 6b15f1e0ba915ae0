import { checkCallOptions, checkChoice, checkTolerance } from '../../matrix/arguments';
import { type DType, dtypeOf } from '../../matrix/arrays';
import { type DenseInput, type DenseMatrix, download, withVectors } from '../../matrix/dense';
import { checkNearlyHermitian, isHermitian, isSymmetric, symmetrized } from '../../matrix/hermitian';
import { acquireSquare, type MatrixInput, SparseMatrix } from '../../matrix/sparse';
import { type Complex, Op, Symmetry } from '../../native/addon';
import { Block } from '../../native/block';
import { type CallOptions, Context } from '../../native/context';
import { hasCode, ResolventError } from '../../native/errors';
import { Sparse } from '../../native/kernels/sparse';
import { Handle } from '../../native/ownership';
import type { LinearSystem } from './analysis';
import { Analysis } from './analysis';
import { Factorization, type FactorMethod } from './factorization';

export interface FactorizeOptions extends CallOptions {
  /** Default: 'auto', which goes by the matrix's symmetry and diagonal. */
  readonly method?: FactorMethod | 'auto';
}

export interface SolveOptions extends CallOptions {
  /** Solve with Aᵀ or A* in place of A. */
  readonly transpose?: 'none' | 'transpose' | 'adjoint';
}

export interface Inertia {
  readonly negative: number;
  readonly zero: number;
  readonly positive: number;
}

const OPS = { none: Op.None, transpose: Op.Transpose, adjoint: Op.Adjoint } as const;

function symmetryFor(matrix: Sparse, method: FactorMethod | 'auto'): Symmetry | undefined {
  if (isHermitian(matrix)) return Symmetry.Hermitian;
  if (method !== 'cholesky' && isSymmetric(matrix)) return Symmetry.Symmetric;
  if (method === 'auto' || method === 'lu') return undefined;
  checkNearlyHermitian(matrix, 'A');
  return Symmetry.Hermitian;
}

async function factorSystem(
  context: Context,
  system: LinearSystem,
  method: FactorMethod | 'auto',
): Promise<Factorization> {
  if (method === 'lu') return await Factorization.lu(context, system);
  const mayBeDefinite = system.symmetry === Symmetry.Hermitian && system.terms[0].matrix.facts.smallestDiagonal > 0;
  if (method === 'cholesky' || (method === 'auto' && mayBeDefinite)) {
    try {
      return await Factorization.cholesky(context, system);
    } catch (error) {
      if (method === 'cholesky' || !hasCode(error, 'NOT_POSITIVE_DEFINITE')) throw error;
    }
  }
  return await Factorization.of(context, system);
}

/** Reuses the analysis of `previous` if the pattern is the same. */
async function factorMatrix(
  context: Context,
  given: Sparse,
  method: FactorMethod | 'auto',
  previous?: LinearSystem,
): Promise<Factorization> {
  const symmetry = symmetryFor(given, method);
  using matrix =
    symmetry === undefined ? given.retain() : await symmetrized(context, given, symmetry === Symmetry.Hermitian);
  const reusable = previous?.terms.length === 1 && (await matrix.hasPatternOf(context, previous.terms[0].matrix));
  using analysis = reusable ? previous.analysis.retain() : new Analysis();
  context.progress('factor', 0, 1);
  const system = { terms: [{ weight: 1, matrix }], analysis, symmetry, name: 'The matrix' };
  using factorization = await factorSystem(context, system, method);
  context.progress('factor', 1, 1);
  return factorization.retain();
}

/** A factored square matrix. Any number of solves may run on it at once. */
export class Factor extends Handle<Factorization> {
  readonly #requested: FactorMethod | 'auto';

  constructor(core: Factorization, requested: FactorMethod | 'auto' = 'auto') {
    super(core);
    this.#requested = requested;
  }

  /** The method in use, which is 'lu' after a fallback. */
  get method(): FactorMethod {
    return this.#read((core) => core.method);
  }

  get size(): number {
    return this.#read((core) => core.size);
  }

  get dtype(): DType {
    return this.#read(dtypeOf);
  }

  /** The memory that the factors take. */
  get bytes(): number {
    return this.#read((core) => core.facts.bytes);
  }

  /** A⁻¹b for a vector or a block, with its measured backward error. */
  async solve(b: DenseInput, options: SolveOptions = {}): Promise<DenseMatrix & { readonly backwardError: number }> {
    checkCallOptions(options, 'solve', ['transpose']);
    const op = OPS[checkChoice(options.transpose ?? 'none', 'transpose', ['none', 'transpose', 'adjoint'])];
    using core = Handle.acquire(this);
    return await withVectors({ value: b, name: 'b', rows: core.size }, options, async (context, block) => {
      using x = Block.create(block.rows, block.cols, block.isComplex || core.isComplex);
      const backwardError = await core.solve(context, x, block, { op });
      return Object.assign(await download(context, x), { backwardError });
    });
  }

  /** Factors new values, reusing the analysis if the pattern is the same. After a failure the old factors remain. */
  async refactor(matrix: MatrixInput, options: CallOptions = {}): Promise<void> {
    checkCallOptions(options, 'refactor');
    using core = Handle.acquire(this);
    using given = acquireSquare(matrix, 'the matrix');
    if (given.rows !== core.size) {
      throw new RangeError(`Expected ${core.size} rows for the matrix, as before, received ${given.rows}.`);
    }
    const next = await Context.with(options, (context) => factorMatrix(context, given, this.#requested, core.system));
    Handle.replace(this, next);
  }

  /**
   * The entries of A⁻¹ on the pattern of A; for H − zS, on that of H and S. If the diagonal of A·A⁻¹ errs by more than
   * `tolerance`, 1e-10 by default, they come from n solves.
   */
  async selectedInverse(options: CallOptions & { readonly tolerance?: number } = {}): Promise<SparseMatrix> {
    checkCallOptions(options, 'selectedInverse', ['tolerance']);
    const tolerance = checkTolerance(options.tolerance);
    using core = Handle.acquire(this);
    return await Context.with(options, async (context) => {
      using pattern = await Sparse.sum(context, core.system.terms);
      // CHOLMOD's factor is not ours to invert, and factoring again costs less than solving with it.
      using own = core.method === 'cholesky' ? await Factorization.of(context, core.system) : undefined;
      using entries = await (own ?? core).selectedInverse(context, pattern, tolerance);
      return new SparseMatrix(await pattern.withValues(context, entries));
    });
  }

  /** The principal logarithm of det A: re is log |det A|, and im its phase in (−π, π]. */
  async logDeterminant(): Promise<Complex> {
    using core = Handle.acquire(this);
    const { logModulus, phase } = core.facts;
    const isReal = !core.isComplex || core.system.symmetry === Symmetry.Hermitian;
    if (isReal) return { re: logModulus, im: Math.cos(phase) < 0 ? Math.PI : 0 };
    return { re: logModulus, im: Math.atan2(Math.sin(phase), Math.cos(phase)) };
  }

  /** The signs of a Hermitian matrix's eigenvalues. None is zero, or it could not have been factored. */
  async inertia(options: CallOptions = {}): Promise<Inertia> {
    checkCallOptions(options, 'inertia');
    using core = Handle.acquire(this);
    if (core.system.symmetry !== Symmetry.Hermitian) {
      throw new ResolventError('NOT_HERMITIAN', `${core.system.name} is not Hermitian, so it has no inertia.`);
    }
    let { negative } = core.facts;
    if (negative < 0) {
      using own = await Context.with(options, (context) => Factorization.supernodal(context, core.system));
      if (own === undefined) {
        const message = `${core.system.name} is too close to singular for its inertia to be certain. Shift it slightly.`;
        throw new ResolventError('SINGULAR', message);
      }
      negative = own.negative;
    }
    return { negative, zero: 0, positive: core.size - negative };
  }

  #read<T>(property: (core: Factorization) => T): T {
    using core = Handle.acquire(this);
    return property(core);
  }
}

export async function factorize(matrix: MatrixInput, options: FactorizeOptions = {}): Promise<Factor> {
  checkCallOptions(options, 'factorize', ['method']);
  const method = checkChoice(options.method ?? 'auto', 'method', ['auto', 'lu', 'cholesky', 'ldlt']);
  using given = acquireSquare(matrix, 'the matrix');
  return new Factor(await Context.with(options, (context) => factorMatrix(context, given, method)), method);
}
