import { checkCallOptions, checkChoice, checkComplex, checkFinite, checkTolerance } from '../matrix/arguments';
import { type DenseInput, type DenseMatrix, download, fromColumns, withVectors } from '../matrix/dense';
import type { Complex, Scalar } from '../native/addon';
import { type CallOptions, Context, type Work } from '../native/context';
import { ResolventError } from '../native/errors';
import { Handle, Shared } from '../native/ownership';
import type { Frame } from '../pencil/basis/frame';
import { acquirePencil, type Pencil } from '../pencil/pencil';
import { solverFor } from './auto/solvers';
import { rowsToCaller } from './core/caller-basis';
import { PROBLEM_KEYS, ProblemInput, type ProblemOptions, withoutOccupied } from './core/prepare';
import {
  contains,
  edgeSamples,
  occupiedRegion,
  outsideRegion,
  projects,
  type Region,
  widestRegion,
} from './core/region';
import { type Residual, worstOf } from './core/residual-norms';
import { missedTolerance } from './core/shortfall';
import type { SolutionSpace } from './core/solution-space';
import { SPACE_METHODS, type SpaceMethod, type SpaceSolver } from './core/space-solver';

export interface ExpansionOptions extends CallOptions, ProblemOptions {
  /** On the relative residual. Default: 1e-10. */
  readonly tolerance?: number;
  /** Default: 'poles', whose solves are the quickest once it is made. 'krylov' is made sooner, and keeps less. */
  readonly method?: SpaceMethod | 'auto';
  /** With no occupied states: the largest Re z to serve, which must lie below the spectrum. Default: 0. */
  readonly edge?: number;
}

/** What a handle should be ready for, when choosing how many factors to keep. */
const TYPICAL_COLUMNS = 100;

/** A space of solutions, with the way back to the caller's basis. */
class FramedSpace extends Shared {
  constructor(
    readonly space: SolutionSpace,
    readonly frame: Frame,
  ) {
    super();
    for (const part of [space, frame]) this.parts.hold(part.retain());
  }
}

/** (H − zS)⁻¹Qb for fixed b and every z in the expansion's region. */
export class ShiftedSolution extends Handle<FramedSpace> {
  /** The largest residual measured along the region's edge. */
  readonly maxResidual: number;
  readonly method: SpaceMethod;
  readonly work: Readonly<Work>;
  readonly #region: Region;
  readonly #tolerance: number;

  constructor(space: SolutionSpace, solver: SpaceSolver, region: Region, worst: Residual, work: Work) {
    super(new FramedSpace(space, solver.problem.pencil.frame));
    this.maxResidual = worst.reported;
    this.method = solver.method;
    this.work = work;
    this.#region = region;
    this.#tolerance = worst.judged > solver.tolerance ? Infinity : solver.tolerance; // a partial result serves what it has
  }

  /** The n × k solution at z, with its measured residual. It costs no solve. */
  async at(z: Scalar, options: CallOptions = {}): Promise<DenseMatrix & { readonly residual: number }> {
    checkCallOptions(options, 'at');
    const shift = checkComplex(z, 'z');
    using framed = Handle.acquire(this);
    const { space, frame } = framed;
    if (!contains(this.#region, shift)) throw outsideRegion(this.#region, shift);
    return await Context.with(options, async (context) => {
      using row = await space.evaluate(context, [shift]);
      const [residual] = await space.residuals(context, [shift]);
      await rowsToCaller(context, frame, space.columnsOf(row, 0));
      const partial = Object.assign(fromColumns(space.columnsOf(row, 0)), { residual: residual.reported });
      if (residual.judged <= this.#tolerance) return partial;
      throw new ResolventError('NOT_CONVERGED', missedTolerance({ residual, tolerance: this.#tolerance }), {
        partial,
      });
    });
  }

  /** Qb: the right-hand sides without their occupied part. */
  async projectedRhs(options: CallOptions = {}): Promise<DenseMatrix> {
    checkCallOptions(options, 'projectedRhs');
    using framed = Handle.acquire(this);
    return await Context.with(options, async (context) => {
      using given = await framed.frame.rhsToCaller(context, framed.space.projected);
      return await download(context, given);
    });
  }
}

/** The factors at the poles of one region. Those that do not fit in memory are made again for each solve. */
export class PoleExpansion extends Handle<SpaceSolver> {
  readonly method: SpaceMethod;
  /** The poles above the real axis; their conjugates need no factors of their own. */
  readonly poles: readonly Complex[];
  /** Shifts with Re z ≤ edge are served. */
  readonly edge: number;
  /** HOMO and LUMO, as given or estimated. */
  readonly gap: readonly [number, number] | undefined;
  /** The memory that the kept factors take. */
  readonly bytes: number;
  readonly work: Readonly<Work>;
  readonly #region: Region;
  readonly #defaults: CallOptions;

  constructor(solver: SpaceSolver, region: Region, work: Work, { threads, memoryLimit }: CallOptions) {
    super(solver);
    this.method = solver.method;
    this.poles = solver.poles.map((pole) => ({ ...pole }));
    this.edge = region.origin;
    this.gap = region.gap && [...region.gap];
    this.bytes = solver.keptBytes;
    this.work = work;
    this.#region = region;
    this.#defaults = { threads, memoryLimit };
  }

  /** Solves at the poles for a vector or block b. `threads` and `memoryLimit` default to the expansion's. */
  async solve(b: DenseInput, options: CallOptions = {}): Promise<ShiftedSolution> {
    checkCallOptions(options, 'solve');
    using solver = Handle.acquire(this);
    const vectors = { value: b, name: 'b', rows: solver.problem.pencil.size };
    return await withVectors(vectors, { ...this.#defaults, ...options }, async (context, block) => {
      using working = await solver.problem.pencil.frame.rhsFromCaller(context, block);
      const rhs = await withoutOccupied(context, solver.problem, working);
      using projected = rhs.projected;
      using checked = await solver.solve(context, projected, edgeSamples(this.#region));
      const worst = worstOf(checked.residuals);
      const partial = new ShiftedSolution(checked.space, solver, this.#region, worst, context.work);
      if (worst.judged <= solver.tolerance) return partial;
      const message = missedTolerance({
        residual: worst,
        tolerance: solver.tolerance,
        ofMethod: checked.shortfall,
        unoccupiedShare: rhs.unoccupiedShare * checked.space.unoccupiedShare,
        iterates: !solver.problem.factored,
      });
      throw new ResolventError('NOT_CONVERGED', message, { partial });
    });
  }
}

/** Prepares to solve (H − zS)u = Qb for any b, and any z left of the gap or of the spectrum. */
export async function poleExpansion(pencil: Pencil, options: ExpansionOptions = {}): Promise<PoleExpansion> {
  checkCallOptions(options, 'poleExpansion', [...PROBLEM_KEYS, 'edge']);
  using source = acquirePencil(pencil);
  using input = new ProblemInput(source, options);
  const { occupation } = input;
  const tolerance = checkTolerance(options.tolerance);
  const method = checkChoice(options.method ?? 'auto', 'method', ['auto', ...SPACE_METHODS]);
  const edge = checkFinite(options.edge ?? 0, 'edge');
  if (options.edge !== undefined && projects(occupation)) {
    throw new TypeError('With occupied states the region ends at mid-gap; leave out "edge".');
  }
  return await Context.with(options, async (context) => {
    using problem = await input.prepare(context, tolerance, { leastShift: Math.abs(edge) });
    const region = projects(occupation)
      ? await occupiedRegion(context, problem, occupation)
      : await widestRegion(context, problem, [edge]);
    if (region === undefined) {
      throw new ResolventError(
        'NO_GAP',
        `The spectrum does not lie wholly above ${edge}. Give "occupied" to project out the lowest states, ` +
          'or an "edge" below the spectrum; solveShifted takes any shift.',
      );
    }
    const demand = { b: { cols: TYPICAL_COLUMNS, isComplex: false }, shifts: 0, tolerance };
    using solver = (await solverFor(context, problem, region, method === 'auto' ? 'poles' : method, demand)).create();
    await solver.keepFactors(context);
    return new PoleExpansion(solver.retain(), region, context.work, options);
  });
}
