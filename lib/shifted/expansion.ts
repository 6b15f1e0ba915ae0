import { complex } from '../approx/complex';
import { checkCallOptions, checkChoice, checkComplex, checkFinite, checkTolerance } from '../matrix/arguments';
import { type DenseInput, type DenseMatrix, download, fromColumns, withVectors } from '../matrix/dense';
import type { Complex, Scalar } from '../native/addon';
import { type CallOptions, Context, type Work } from '../native/context';
import { ResolventError } from '../native/errors';
import { Handle } from '../native/ownership';
import { acquirePencil, type Pencil } from '../pencil/pencil';
import { type PoleMethod, PoleSet } from './pole-set';
import { largest, missedTolerance, PoleSolver } from './pole-solver';
import {
  checkOccupation,
  contains,
  type Occupation,
  outsideRegion,
  projects,
  type Region,
  regionBelowGap,
  regionBelowSpectrum,
} from './region';
import type { SolutionSpace } from './solution-space';

export interface ExpansionOptions extends CallOptions, Occupation {
  /** On the relative residual. Default: 1e-10. */
  readonly tolerance?: number;
  /** Optimal poles, the default, or the paper's contour, which needs about twice as many. */
  readonly method?: PoleMethod | 'auto';
  /** With no occupied states: the largest Re z to serve, which must lie below the spectrum. Default: 0. */
  readonly edge?: number;
}

/** The residual is analytic in the region, so it peaks on the edge; this samples it several times between poles. */
function edgeSamples({ origin, nearest, farthest }: Region): Complex[] {
  const samples = [complex(origin)];
  for (let height = nearest / 30; height < 100 * farthest; height *= 1.08) {
    samples.push(complex(origin, height), complex(origin, -height));
  }
  return samples;
}

/** (H − zS)⁻¹Qb for fixed b and every z in the expansion's region. */
export class ShiftedSolution extends Handle<SolutionSpace> {
  /** The largest residual measured along the region's edge. */
  readonly maxResidual: number;
  readonly method: PoleMethod;
  readonly work: Readonly<Work>;
  readonly #region: Region;
  readonly #tolerance: number;

  constructor(space: SolutionSpace, solver: PoleSolver, maxResidual: number, work: Work) {
    super(space);
    this.maxResidual = maxResidual;
    this.method = solver.poles.method;
    this.work = work;
    this.#region = solver.poles.region;
    this.#tolerance = maxResidual > solver.tolerance ? Infinity : solver.tolerance; // a partial result serves what it has
  }

  /** The n × k solution at z, with its measured residual. It costs no solve. */
  async at(z: Scalar, options: CallOptions = {}): Promise<DenseMatrix & { readonly residual: number }> {
    checkCallOptions(options, 'at');
    const shift = checkComplex(z, 'z');
    using space = Handle.acquire(this);
    if (!contains(this.#region, shift)) throw outsideRegion(this.#region, shift);
    return await Context.with(options, async (context) => {
      using row = await space.evaluate(context, [shift]);
      const [residual] = await space.residuals(context, [shift]);
      const partial = Object.assign(fromColumns(space.columnsOf(row, 0)), { residual });
      if (residual <= this.#tolerance) return partial;
      throw new ResolventError('NOT_CONVERGED', missedTolerance(residual, this.#tolerance), { partial });
    });
  }

  /** Qb: the right-hand sides without their occupied part. */
  async projectedRhs(options: CallOptions = {}): Promise<DenseMatrix> {
    checkCallOptions(options, 'projectedRhs');
    using space = Handle.acquire(this);
    return await Context.with(options, (context) => download(context, space.projected));
  }
}

/** The factors at the poles of one region. Those that do not fit in memory are made again for each solve. */
export class PoleExpansion extends Handle<PoleSolver> {
  readonly method: PoleMethod;
  /** The poles above the real axis; their conjugates need no factors of their own. */
  readonly poles: readonly Complex[];
  /** Shifts with Re z ≤ edge are served. */
  readonly edge: number;
  /** HOMO and LUMO, as given or estimated. */
  readonly gap: readonly [number, number] | undefined;
  /** The memory that the kept factors take. */
  readonly bytes: number;
  readonly work: Readonly<Work>;
  readonly #defaults: CallOptions;

  constructor(solver: PoleSolver, work: Work, { threads, memoryLimit }: CallOptions) {
    super(solver);
    this.method = solver.poles.method;
    this.poles = solver.poles.upper.map((pole) => ({ ...pole }));
    this.edge = solver.poles.region.origin;
    this.gap = solver.poles.region.gap && [...solver.poles.region.gap];
    this.bytes = solver.keptBytes;
    this.work = work;
    this.#defaults = { threads, memoryLimit };
  }

  /** Solves at the poles for a vector or block b. `threads` and `memoryLimit` default to the expansion's. */
  async solve(b: DenseInput, options: CallOptions = {}): Promise<ShiftedSolution> {
    checkCallOptions(options, 'solve');
    using solver = Handle.acquire(this);
    const vectors = { value: b, name: 'b', rows: solver.pencil.size };
    return await withVectors(vectors, { ...this.#defaults, ...options }, async (context, block) => {
      using checked = await solver.solve(context, block, edgeSamples(solver.poles.region));
      const worst = largest(checked.residuals);
      const partial = new ShiftedSolution(checked.space.retain(), solver, worst, context.work);
      if (worst <= solver.tolerance) return partial;
      const message = missedTolerance(worst, solver.tolerance, checked.space.unoccupiedShare);
      throw new ResolventError('NOT_CONVERGED', message, { partial });
    });
  }
}

/** Prepares to solve (H − zS)u = Qb for any b, and any z left of the gap or of the spectrum. */
export async function poleExpansion(pencil: Pencil, options: ExpansionOptions = {}): Promise<PoleExpansion> {
  checkCallOptions(options, 'poleExpansion', ['occupied', 'gap', 'edge', 'tolerance', 'method']);
  using source = acquirePencil(pencil);
  const occupation = checkOccupation(options, source.size);
  const tolerance = checkTolerance(options.tolerance);
  const method = checkChoice(options.method ?? 'auto', 'method', ['auto', 'poles', 'contour']);
  const edge = checkFinite(options.edge ?? 0, 'edge');
  if (options.edge !== undefined && projects(occupation)) {
    throw new TypeError('With occupied states the region ends at mid-gap; leave out "edge".');
  }
  return await Context.with(options, async (context) => {
    const matrices = await source.matrices(context);
    const region = projects(occupation)
      ? await regionBelowGap(context, matrices, occupation)
      : await regionBelowSpectrum(context, matrices, edge);
    if (region === undefined) {
      throw new ResolventError(
        'NO_GAP',
        `The spectrum does not lie wholly above ${edge}. Give "occupied" to project out the lowest states, ` +
          'or an "edge" below the spectrum; solveShifted takes any shift.',
      );
    }
    const poles = new PoleSet(region, method === 'auto' ? 'poles' : method, tolerance);
    using solver = new PoleSolver(matrices, poles, tolerance);
    await solver.keepFactors(context);
    return new PoleExpansion(solver.retain(), context.work, options);
  });
}
