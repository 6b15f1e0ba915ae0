// Each way to factor a matrix, with the measurements that decide whether its result is kept.

import type { Scalar } from '../../native/addon';
import type { Context } from '../../native/context';
import { hasCode, ResolventError } from '../../native/errors';
import { type RawFactor, Scales } from '../../native/kernels/factors';
import type { LinearSystem } from './analysis';

/** Refinement converges, and the inertia is right, for any contraction below 1; the measurement is rough. */
const WORST_CONTRACTION = 0.25;
/** Rounding errors are this much larger than with stable pivots; one step of refinement still removes them. */
const GROWTH_LIMIT = 1e6;
/**
 * At a shift inside the spectrum, one of a lattice's many small blocks is nearly singular by chance: the growth passes
 * g with a probability of about n / g. So factors that are probed may grow with n, as far as refinement converges fast.
 */
const [PROBED_GROWTH_PER_ROW, PROBED_GROWTH_LIMIT] = [300, 1e10];
/** Threshold pivoting would do no better. A definite matrix stays below it, as no term exceeds its diagonal. */
const STABLE_GROWTH = 8;

export function singular({ name }: LinearSystem): ResolventError {
  return new ResolventError('SINGULAR', `${name} is singular to working precision, so it has no inverse to apply.`);
}

async function unlessSingular<T>(pending: Promise<T>): Promise<T | undefined> {
  try {
    return await pending;
  } catch (error) {
    if (hasCode(error, 'SINGULAR')) return undefined;
    throw error;
  }
}

function isZero(weight: Scalar): boolean {
  return typeof weight === 'number' ? weight === 0 : weight.re === 0 && weight.im === 0;
}

async function isTrusted(context: Context, factor: RawFactor): Promise<boolean> {
  return (await factor.contraction(context)) <= WORST_CONTRACTION;
}

/** The factor, unless it has a zero pivot or, where `probe` asks, is too far from the matrix to be refined. */
async function ifTrusted(context: Context, pending: Promise<RawFactor>, probe = true): Promise<RawFactor | undefined> {
  using factor = await unlessSingular(pending);
  return factor !== undefined && (!probe || (await isTrusted(context, factor))) ? factor.retain() : undefined;
}

/**
 * The first result of `attempt` under an equilibration. Where the diagonal is weak there are two to try. A matching
 * undoes any D·A·D, but it would blow up a small shift that lifts a null space, so a shifted matrix tries it last.
 */
export async function withScales<T>(
  context: Context,
  { terms, symmetry }: LinearSystem,
  attempt: (scales: Scales) => Promise<T | undefined>,
): Promise<T | undefined> {
  using scales = await Scales.ofRows(context, terms, symmetry !== undefined);
  if (scales.facts.settled) return await attempt(scales);
  const attemptMatched = async (): Promise<T | undefined> => {
    using matched = await unlessSingular(scales.byMatching(context, terms));
    return matched && (await attempt(matched));
  };
  const isShifted = terms.filter(({ weight }) => !isZero(weight)).length > 1;
  if (isShifted) return (await attempt(scales)) ?? (await attemptMatched());
  return (await attemptMatched()) ?? (await attempt(scales));
}

/** With pivots from within each panel. If those fail, whether they are to blame, or the matrix is. */
export async function factorByPanels(
  context: Context,
  { terms, analysis, symmetry }: LinearSystem,
  scales: Scales,
  probe: boolean,
): Promise<RawFactor | 'unstable' | 'singular'> {
  if (symmetry === undefined) return 'unstable';
  const symbolic = await analysis.symmetric(context, terms);
  const byChance = Math.min(PROBED_GROWTH_LIMIT, PROBED_GROWTH_PER_ROW * terms[0].matrix.rows);
  const limit = Math.max(GROWTH_LIMIT, probe ? byChance : 0);
  using factor = await unlessSingular(symbolic.factor(context, terms, scales, symmetry, limit));
  if (factor === undefined) return 'unstable';
  if (!probe || (await isTrusted(context, factor))) return factor.retain();
  return factor.facts.growth > STABLE_GROWTH ? 'unstable' : 'singular';
}

/** With threshold pivoting. Undefined if the matrix has no symmetry, or is singular to working precision. */
export async function factorByPivoting(
  context: Context,
  { terms, analysis, symmetry }: LinearSystem,
  scales: Scales,
  probe = true,
): Promise<RawFactor | undefined> {
  if (symmetry === undefined) return undefined;
  const symbolic = await analysis.symmetric(context, terms);
  return await ifTrusted(context, symbolic.pivoted(context, terms, scales, symmetry), probe);
}

export async function factorByCholesky(context: Context, system: LinearSystem): Promise<RawFactor> {
  const symbolic = await system.analysis.symmetric(context, system.terms);
  const factor = await ifTrusted(context, symbolic.cholesky(context, system.terms));
  if (factor === undefined) throw singular(system);
  return factor;
}

/** Undefined if the matrix is singular to working precision. */
export async function factorByLu(
  context: Context,
  { terms, analysis }: LinearSystem,
  scales: Scales,
): Promise<RawFactor | undefined> {
  const symbolic = await analysis.lu(context, terms);
  return await ifTrusted(context, symbolic.factor(context, terms, scales));
}
