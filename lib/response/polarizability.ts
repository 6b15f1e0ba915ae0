// Equations (5.3) and (5.4) of Damle, Lin and Ying:
//
//     χ₀(iω)g = 2 Re Σᵢ conj(ψᵢ) ⊙ uᵢ,      (H − (εᵢ + iω)S) uᵢ = −Q S (ψᵢ ⊙ g)
import { complex } from '../approx/complex';
import { checkCallOptions, checkChoice, checkFinite, checkTolerance, typeError } from '../matrix/arguments';
import { isNumberArray } from '../matrix/arrays';
import { type DenseInput, type DenseMatrix, fromColumns, uploadColumns } from '../matrix/dense';
import { Block } from '../native/block';
import { type CallOptions, Context, type Work } from '../native/context';
import { ResolventError } from '../native/errors';
import { add, adjoint, copyOf, filled, zeros } from '../native/kernels/dense';
import { PlaneWave } from '../native/kernels/plane-wave';
import { Sparse } from '../native/kernels/sparse';
import { combineByRows } from '../native/kernels/stack';
import { acquirePencil, type Pencil } from '../pencil/pencil';
import { solverFor } from '../shifted/auto/solvers';
import { rowsToCaller } from '../shifted/core/caller-basis';
import { PROBLEM_KEYS, ProblemInput, type ProblemOptions, withoutOccupied } from '../shifted/core/prepare';
import { edgeSamples, occupiedRegion, projects } from '../shifted/core/region';
import { worstOf } from '../shifted/core/residual-norms';
import { missedTolerance } from '../shifted/core/shortfall';
import type { SolutionSpace } from '../shifted/core/solution-space';
import { SPACE_METHODS, type SpaceMethod } from '../shifted/core/space-solver';
import { Tally } from '../shifted/core/tally';

export interface PolarizabilityOptions extends CallOptions, ProblemOptions {
  /** The ω of iω. Default: [0], the static response. */
  readonly frequencies?: ArrayLike<number>;
  /** On the relative residual of each solve. Default: 1e-10. */
  readonly tolerance?: number;
  readonly method?: SpaceMethod | 'auto';
}

export interface PolarizabilityResult {
  /** Real, with a column for each frequency. There is no factor for spin. */
  readonly response: DenseMatrix;
  /** The occupied eigenvalues. */
  readonly energies: Float64Array;
  readonly gap: readonly [number, number];
  /** The largest along the line Re z = HOMO, which bounds those of the solves. */
  readonly maxResidual: number;
  /** The method that served the most states. */
  readonly method: SpaceMethod;
  readonly work: Readonly<Work>;
  readonly seconds: Readonly<Record<string, number>>;
}

const GROUP_BYTES = 8e6;
const CHUNK_BYTES = 64e6;

function checkFrequencies(value: unknown = [0]): number[] {
  if (!isNumberArray(value)) throw typeError('an array of numbers', 'frequencies', value);
  return Array.from(value as ArrayLike<unknown>, (omega, k) => checkFinite(omega, `frequencies[${k}]`));
}

/** Row k of `sum` += weight · Re(conj(ψ) ⊙ u(energy + iωₖ)), for right-hand side r of the space. */
async function addState(
  context: Context,
  sum: Block,
  space: SolutionSpace,
  { r, psi, energy, weight }: { r: number; psi: Block; energy: number; weight: number },
  frequencies: readonly number[],
): Promise<void> {
  using conjugated = await copyOf(context, adjoint(psi), true);
  const step = Math.ceil(CHUNK_BYTES / conjugated.bytes);
  for (let first = 0; first < frequencies.length; first += step) {
    const shifts = frequencies.slice(first, first + step).map((omega) => complex(energy, omega));
    using u = Block.create(shifts.length, psi.rows, true);
    await space.evaluateOne(context, r, shifts, u);
    await combineByRows(context, u, u, conjugated);
    await add(context, sum.rowRange(first, first + shifts.length), u, weight);
  }
}

/** The change of the density, χ₀(iω)g, under the real potential g. One set of poles serves every state and ω. */
export async function polarizability(
  pencil: Pencil,
  g: DenseInput,
  options: PolarizabilityOptions,
): Promise<PolarizabilityResult> {
  checkCallOptions(options, 'polarizability', [...PROBLEM_KEYS, 'frequencies']);
  using source = acquirePencil(pencil);
  using input = new ProblemInput(source, options);
  if (!projects(input.occupation))
    throw new TypeError('Expected occupied, occupiedVectors or gap in the options of polarizability.');
  const frequencies = checkFrequencies(options.frequencies);
  const tolerance = checkTolerance(options.tolerance);
  const method = checkChoice(options.method ?? 'auto', 'method', ['auto', ...SPACE_METHODS]);
  using column = uploadColumns(g, 'g', source.size);
  if (column.rows !== 1 || column.isComplex) throw new RangeError('Expected one real column for g.');
  using potential = Sparse.diagonal(column.read());

  return await Context.with(options, async (context) => {
    const n = source.size;
    context.requireMemory(16 * n * frequencies.length, `The response at ${frequencies.length} frequencies`);
    using problem = await input.prepare(context, tolerance, { needsVectors: true });
    if (problem.deflation === undefined) throw new ResolventError('INTERNAL', 'The occupied states are missing.');
    const { pairs, gap } = problem.deflation;
    const region = await occupiedRegion(context, problem, input.occupation, gap[0]);
    const demand = { b: pairs.vectors, shifts: frequencies.length, tolerance };
    using solver = (await solverFor(context, problem, region, method, demand)).create();
    await solver.keepFactors(context);
    // On a grid, ψ is a unit vector over the root of a point's volume.
    const weight = -2 / (source.h instanceof PlaneWave ? source.h.pointVolume : 1);
    using sum = await zeros(context, frequencies.length, n, false);
    const step = Math.min(40, Math.ceil(GROUP_BYTES / (8 * n)));
    let worst = worstOf([]);
    let ofMethod: string | undefined;
    const served = new Tally<SpaceMethod>(solver.method);
    for (let first = 0; first < pairs.count; first += step) {
      const states = pairs.vectors.columnRange(first, Math.min(pairs.count, first + step));
      using f = await potential.times(context, states);
      using b = await filled(Block.like(f), (y) => problem.pencil.s.apply(context, y, f));
      const { projected, scales } = await withoutOccupied(context, problem, b);
      using rhs = projected;
      using checked = await solver.solve(context, rhs, edgeSamples(region));
      worst = worstOf([worst, ...checked.residuals]);
      ofMethod ??= checked.shortfall;
      served.add(solver.method, states.cols);
      for (const r of scales[0].keys()) {
        const state = { r, psi: states.columnRange(r, r + 1), energy: pairs.values[first + r], weight };
        await context.timed('combine', () => addState(context, sum, checked.space, state, frequencies));
      }
      context.progress('states', first + states.cols, pairs.count);
    }
    // Once for ψ, and once for u.
    for (let pass = 0; pass < 2; pass++) await rowsToCaller(context, problem.pencil.frame, sum);
    const { work, seconds } = context;
    const partial = {
      response: fromColumns(sum),
      energies: pairs.values,
      gap,
      maxResidual: worst.reported,
      method: served.most,
      work,
      seconds,
    };
    if (worst.judged <= tolerance) return partial;
    const message = missedTolerance({ residual: worst, tolerance, ofMethod, iterates: true });
    throw new ResolventError('NOT_CONVERGED', message, { partial });
  });
}
