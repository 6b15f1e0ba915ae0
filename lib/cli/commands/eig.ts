import { type Command, Option } from 'commander';
import { EIGEN_METHODS, type EigenMethod } from '../../eigen/auto/choice';
import type { IterationOptions } from '../../eigen/core/settings';
import { type EigenResult, eigenpairs } from '../../eigen/eigenpairs';
import { POLYNOMIALS, type Polynomial } from '../../eigen/filtered-lanczos/filter-plan';
import type { Completeness } from '../../eigen/methods';
import type { Work } from '../../native/context';
import { clusterFrom } from '../cluster-flags';
import { integer, overlapThresholdFlag, pair, pencilCommand, real } from '../flags';
import { iterationOptions, withIterationFlags } from '../iteration-flags';
import { type Job, type Report, run } from '../job';
import { checkOutput, save } from '../output';
import { eigShard, isSharded, type ShardFlags } from '../shard';
import { listing } from '../table';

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

export const droppedRows = (dropped: number): string[][] =>
  dropped > 0 ? [['dropped', `${dropped} directions of S`]] : [];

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

async function eig(job: Job, h: string, s: string | undefined, flags: EigFlags): Promise<Report> {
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

export function addEig(program: Command): void {
  withIterationFlags(
    pencilCommand(program, 'eig', 'find eigenpairs of Hx = λSx')
      .option('--interval <A,B>', 'all in a closed interval; with --localized, the window to search', pair)
      .option('--lowest <K>', 'the lowest K', integer)
      .option('--highest <K>', 'the highest K', integer)
      .option('--below <X>', 'all up to X', real)
      .option('--near <X>', 'the --count nearest X', real)
      .option('--localized <WEIGHTS>', 'the --count states with the largest Σ wᵢ|xᵢ|² / Σ|xᵢ|²')
      .option('--count <K>', 'how many, for --near and --localized', integer)
      .option('--vectors <X.npy>', 'save the eigenvectors, n × k')
      .option('--density <D.npy>', 'save only Σ|xᵢ|² over the eigenvectors')
      .option('--start <X.npy>', 'guesses at the eigenvectors')
      .addOption(overlapThresholdFlag())
      .addOption(
        new Option('--polynomial <P>', 'the filter of filtered-lanczos (default: chebyshev)').choices(POLYNOMIALS),
      )
      .option('--verify', 'always check by inertia that none is missing')
      .option('--no-verify', 'never factor for that check'),
    EIGEN_METHODS,
  ).action((h, s, flags) => run(flags, (job) => eig(job, h, s, flags)));
}
