// Each way to factor a matrix, with the measurements that decide whether its result is kept.
import type { Context } from '../native/context';
import { hasCode, ResolventError } from '../native/errors';
import type { RawFactor } from '../native/factors';
import type { LinearSystem } from './factorization';

/** Refinement converges, and the inertia is right, for any contraction below 1; the measurement is rough. */
const WORST_CONTRACTION = 0.25;
/** Rounding errors are this much larger than with stable pivots; one step of refinement still removes them. */
const GROWTH_LIMIT = 1e6;
/** Threshold pivoting would do no better. A definite matrix stays below it, as no term exceeds its diagonal. */
const STABLE_GROWTH = 8;

export function singular({ name }: LinearSystem): ResolventError {
  return new ResolventError('SINGULAR', `${name} is singular to working precision, so it has no inverse to apply.`);
}

async function unlessSingular(pending: Promise<RawFactor>): Promise<RawFactor | undefined> {
  try {
    return await pending;
  } catch (error) {
    if (hasCode(error, 'SINGULAR')) return undefined;
    throw error;
  }
}

async function isTrusted(context: Context, factor: RawFactor): Promise<boolean> {
  return (await factor.quality(context)).contraction <= WORST_CONTRACTION;
}

/** The factor, unless it has a zero pivot or, where `probe` asks, is too far from the matrix to be refined. */
async function ifTrusted(context: Context, pending: Promise<RawFactor>, probe = true): Promise<RawFactor | undefined> {
  using factor = await unlessSingular(pending);
  return factor !== undefined && (!probe || (await isTrusted(context, factor))) ? factor.retain() : undefined;
}

/** With pivots from within each panel. If those fail, whether they are to blame, or the matrix is. */
export async function factorByPanels(
  context: Context,
  { terms, analysis, symmetry }: LinearSystem,
  probe: boolean,
): Promise<RawFactor | 'unstable' | 'singular'> {
  if (symmetry === undefined) return 'unstable';
  const symbolic = await analysis.symmetric(context, terms);
  using factor = await unlessSingular(symbolic.factor(context, terms, symmetry, GROWTH_LIMIT));
  if (factor === undefined) return 'unstable';
  if (!probe || (await isTrusted(context, factor))) return factor.retain();
  return factor.facts.growth > STABLE_GROWTH ? 'unstable' : 'singular';
}

/** With threshold pivoting. Undefined if the matrix has no symmetry, or is singular to working precision. */
export async function factorByPivoting(
  context: Context,
  { terms, analysis, symmetry }: LinearSystem,
  probe = true,
): Promise<RawFactor | undefined> {
  if (symmetry === undefined) return undefined;
  const symbolic = await analysis.symmetric(context, terms);
  return await ifTrusted(context, symbolic.pivoted(context, terms, symmetry), probe);
}

export async function factorByCholesky(context: Context, system: LinearSystem): Promise<RawFactor> {
  const symbolic = await system.analysis.symmetric(context, system.terms);
  const factor = await ifTrusted(context, symbolic.cholesky(context, system.terms));
  if (factor === undefined) throw singular(system);
  return factor;
}

export async function factorByLu(context: Context, system: LinearSystem): Promise<RawFactor> {
  const symbolic = await system.analysis.lu(context, system.terms);
  const factor = await ifTrusted(context, symbolic.factor(context, system.terms, system.symmetry !== undefined));
  if (factor === undefined) throw singular(system);
  return factor;
}
