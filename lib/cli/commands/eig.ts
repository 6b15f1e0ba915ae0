import { type Command, Option } from 'commander';
import { EIGEN_METHODS, type EigenMethod } from '../../eigen/auto/choice';
import { type EigenOptions, type EigenResult, eigenpairs } from '../../eigen/eigenpairs';
import { POLYNOMIALS } from '../../eigen/filtered-lanczos/filter-plan';
import type { Completeness } from '../../eigen/methods';
import { clusterFrom } from '../cluster-flags';
import { type FlagsFor, integer, overlapThresholdFlag, pair, pencilCommand, real } from '../flags';
import { withIterationFlags } from '../iteration-flags';
import { type Job, type Report, run } from '../job';
import { checkOutput, save } from '../output';
import { eigShard, isSharded, type ShardFlags } from '../shard';
import { listing } from '../table';

interface EigFlags extends FlagsFor<EigenOptions, 'localized' | 'start' | 'method'>, ShardFlags {
  readonly method: EigenMethod | 'auto';
  readonly localized?: string;
  readonly start?: string;
  readonly vectors?: string;
  readonly density?: string;
}

export const COMPLETENESS: Record<Completeness, string> = {
  inertia: 'checked by inertia',
  'full-spectrum': 'the whole spectrum was computed',
  unchecked: 'not checked by inertia',
};

/** What `eig` and `response` share. `columns` come between the number of each value and its error. */
export function spectrumReport(
  { errors, residuals, method, completeness, work, seconds }: Omit<EigenResult, 'values' | 'vectors' | 'dropped'>,
  heading: string[],
  columns: string[][],
  json: Report['json'],
): Report {
  const listed = columns.map((own, k) => [
    String(k + 1),
    ...own,
    errors[k].toExponential(1),
    residuals[k].toExponential(1),
  ]);
  const factorizations = work.factorizations + work.inertiaFactorizations;
  return {
    method,
    seconds,
    json: { count: listed.length, ...json, ...work },
    rows: [
      ...listing(['', ...heading, 'residual'], listed),
      ['found', `${listed.length} (${COMPLETENESS[completeness]})`],
      ['method', method],
      ['work', `${work.products} products, ${work.solves} solves, ${factorizations} factorizations`],
    ],
  };
}

export const droppedRows = (dropped: number): string[][] =>
  dropped > 0 ? [['dropped', `${dropped} directions of S`]] : [];

export function eigReport(result: Omit<EigenResult, 'vectors'>): Report {
  const { values, residuals, errors, dropped, completeness, basisSize } = result;
  const columns = Array.from(values, (value) => [value.toPrecision(14).padStart(21)]);
  const json = { values, residuals, errors, dropped, completeness, basisSize };
  const report = spectrumReport(result, ['eigenvalue'.padStart(21), 'error'], columns, json);
  return { ...report, rows: [...report.rows, ...droppedRows(dropped)] };
}

async function eig(job: Job, h: string, s: string | undefined, flags: EigFlags): Promise<Report> {
  const { vectors, density, ...rest } = flags;
  if (vectors !== undefined && density !== undefined) throw new TypeError('Give --vectors or --density, not both.');
  if (isSharded(flags)) {
    const { interval, lowest, highest, below, near, count } = flags;
    return await eigShard(job, [h, s], flags, { interval, lowest, highest, below, near, count });
  }
  const cluster = await clusterFrom(flags);
  await checkOutput(vectors ?? density, [h, s, flags.localized]);
  const [localized, start] = await Promise.all(
    [flags.localized, flags.start].map((path) => (path ? job.readDense(path) : undefined)),
  );
  using pencil = await job.readPencil(h, s);
  const output = vectors !== undefined ? 'vectors' : density !== undefined ? 'density' : 'values';
  const result = await eigenpairs(pencil, { ...job.optionsWith(rest), localized, start, output, cluster });
  await save(job, vectors ?? density, result.density ?? result.vectors);
  return eigReport(result);
}

export function withSelectionFlags(command: Command): Command {
  return command
    .option('--interval <A,B>', 'all in a closed interval; with --localized, the window to search', pair)
    .option('--lowest <K>', 'the lowest K', integer)
    .option('--highest <K>', 'the highest K', integer)
    .option('--below <X>', 'all up to X', real)
    .option('--near <X>', 'the --count nearest X', real)
    .option('--localized <WEIGHTS>', 'the --count states with the largest Σ wᵢ|xᵢ|² / Σ|xᵢ|²')
    .option('--count <K>', 'how many, for --near and --localized', integer);
}

export function addEig(program: Command): void {
  withIterationFlags(
    withSelectionFlags(pencilCommand(program, 'eig', 'find eigenpairs of Hx = λSx'))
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
