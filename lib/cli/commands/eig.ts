import type { EigenMethod } from '../../eigen/auto/choice';
import type { IterationOptions } from '../../eigen/core/settings';
import { countWithDropped } from '../../eigen/count';
import { type EigenResult, eigenpairs } from '../../eigen/eigenpairs';
import type { Polynomial } from '../../eigen/filtered-lanczos/filter-plan';
import type { Completeness } from '../../eigen/methods';
import type { Work } from '../../native/context';
import { clusterFrom } from '../cluster-flags';
import { formatTable, type Job, type Report } from '../job';
import { checkOutput, save } from '../output';
import { eigShard, isSharded, type ShardFlags } from '../shard';

export interface EigFlags extends IterationOptions, ShardFlags {
  readonly interval?: [number, number];
  readonly lowest?: number;
  readonly highest?: number;
  readonly overlapThreshold?: number;
  readonly below?: number;
  readonly near?: number;
  readonly localized?: string;
  readonly count?: number;
  readonly method: EigenMethod | 'auto';
  readonly polynomial?: Polynomial;
  readonly verify?: boolean;
  readonly start?: string;
  readonly vectors?: string;
  readonly density?: string;
}

const COMPLETENESS: Record<Completeness, string> = {
  inertia: 'checked by inertia',
  'full-spectrum': 'the whole spectrum was computed',
  unchecked: 'not checked by inertia',
};

export function iterationOptions({
  tolerance,
  maxIterations,
  rule,
  nodes,
  subspaceSize,
}: IterationOptions): IterationOptions {
  return { tolerance, maxIterations, rule, nodes, subspaceSize };
}

/** A table with columns of its own, as rows of a report. */
export function listing(heading: string[], rows: string[][]): string[][] {
  return rows.length > 0 ? [[formatTable([heading, ...rows])], []] : [];
}

/** The rows that follow a list of eigenvalues. */
export function summaryRows(found: number, method: string, completeness: Completeness, work: Work): string[][] {
  return [
    ['found', `${found} (${COMPLETENESS[completeness]})`],
    ['method', method],
    [
      'work',
      `${work.products} products, ${work.solves} solves, ${work.factorizations + work.inertiaFactorizations} factorizations`,
    ],
  ];
}

const droppedRows = (dropped: number): string[][] => (dropped > 0 ? [['dropped', `${dropped} directions of S`]] : []);

export function eigReport({
  values,
  residuals,
  errors,
  dropped,
  method,
  completeness,
  basisSize,
  work,
  seconds,
}: Omit<EigenResult, 'vectors'>): Report {
  const listed = Array.from(values, (value, k) => [
    String(k + 1),
    value.toPrecision(14).padStart(21),
    errors[k].toExponential(1),
    residuals[k].toExponential(1),
  ]);
  return {
    method,
    seconds,
    json: { count: values.length, values, residuals, errors, dropped, completeness, basisSize, ...work },
    rows: [
      ...listing(['', 'eigenvalue'.padStart(21), 'error', 'residual'], listed),
      ...summaryRows(values.length, method, completeness, work),
      ...droppedRows(dropped),
    ],
  };
}

export async function eig(job: Job, h: string, s: string | undefined, flags: EigFlags): Promise<Report> {
  const { interval, lowest, highest, below, near, count, method, polynomial, verify, overlapThreshold } = flags;
  if (flags.vectors !== undefined && flags.density !== undefined)
    throw new TypeError('Give --vectors or --density, not both.');
  if (isSharded(flags)) return await eigShard(job, [h, s], flags, { interval, lowest, highest, below, near, count });
  const cluster = await clusterFrom(flags);
  const out = flags.vectors ?? flags.density;
  await checkOutput(out, [h, s, flags.localized]);
  const [localized, start] = await Promise.all(
    [flags.localized, flags.start].map((path) => (path ? job.readDense(path) : undefined)),
  );
  using pencil = await job.readPencil(h, s);
  const output = flags.vectors !== undefined ? 'vectors' : flags.density !== undefined ? 'density' : 'values';
  const selection = { interval, lowest, highest, below, near, localized, count };
  const result = await eigenpairs(pencil, {
    ...job.options,
    ...iterationOptions(flags),
    ...selection,
    method,
    polynomial,
    verify,
    start,
    output,
    cluster,
    overlapThreshold,
  });
  await save(job, out, result.density ?? result.vectors);
  return eigReport(result);
}

export async function count(
  job: Job,
  h: string,
  s: string | undefined,
  { interval, below, overlapThreshold }: Pick<EigFlags, 'interval' | 'below' | 'overlapThreshold'>,
): Promise<Report> {
  using pencil = await job.readPencil(h, s);
  const { count: found, dropped } = await job.timed('count', () =>
    countWithDropped(pencil, { ...job.options, interval, below, overlapThreshold }),
  );
  const where = interval ? `in [${interval.join(', ')}]` : `up to ${below}`;
  return {
    method: 'inertia',
    json: { count: found, dropped },
    rows: [['eigenvalues', `${found} ${where}`], ...droppedRows(dropped)],
  };
}
