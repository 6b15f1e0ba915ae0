import { FILTER_RULES, type FilterRule } from '../../approx/filters/interval-filters';
import { checkChoice, checkInteger, checkTolerance } from '../../matrix/arguments';

/** Options that `eigenpairs` and `linearResponse` share. */
export interface IterationOptions {
  /** On the relative residual. Default: 1e-10. */
  readonly tolerance?: number;
  /** Filter passes of FEAST, block steps of Lanczos, or outer steps of the others; for each slice. */
  readonly maxIterations?: number;
  /** FEAST's quadrature. Default: 'zolotarev', and 'trapezoid' where the solves are iterative. */
  readonly rule?: FilterRule;
  /** FEAST's nodes above the real axis, one factorization each. Default: from the tolerance. */
  readonly nodes?: number;
  /** FEAST's first subspace. It is enlarged if it is too small, so there is no need to give it. */
  readonly subspaceSize?: number;
}

/** Plain data, so that it can travel with a task. */
export interface Settings extends IterationOptions {
  readonly tolerance: number;
}

export const ITERATION_KEYS = ['tolerance', 'maxIterations', 'rule', 'nodes', 'subspaceSize'] as const;

export function checkSettings({ tolerance, maxIterations, rule, nodes, subspaceSize }: IterationOptions): Settings {
  if (maxIterations !== undefined) checkInteger(maxIterations, 'maxIterations', 1, 1e9);
  if (rule !== undefined) checkChoice(rule, 'rule', FILTER_RULES);
  if (nodes !== undefined) checkInteger(nodes, 'nodes', 1, 200);
  if (subspaceSize !== undefined) checkInteger(subspaceSize, 'subspaceSize', 1, 1e9);
  return { tolerance: checkTolerance(tolerance), maxIterations, rule, nodes, subspaceSize };
}
