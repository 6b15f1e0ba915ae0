import fs from 'node:fs';
import type { Command } from 'commander';
import { PeriodicFile } from '../../io/periodic/kind';
import { readStoredCrystal } from '../../io/periodic/read';
import type { DenseMatrix } from '../../matrix/dense';
import { storedTriangle } from '../../matrix/hermitian';
import { acquireSparse, type SparseMatrix } from '../../matrix/sparse';
import { Context } from '../../native/context';
import { formatBytes, hasCode } from '../../native/errors';
import { acquirePencil, Pencil } from '../../pencil/pencil';
import { checkCell } from '../../periodic/arguments';
import { crystalFromStored } from '../../periodic/read';
import { crystalNotes } from '../crystal-report';
import { cellFlag, withCommonFlags } from '../flags';
import { asSparse, type Job, type Report, run } from '../job';

function describe(given: SparseMatrix | DenseMatrix, path: string): Omit<Report, 'method'> {
  const matrix = asSparse(given);
  const { rows, cols, nnz, dtype, hermitian } = matrix;
  using core = acquireSparse(matrix, path);
  const { hermitianDefect, norm } = core.facts;
  const asymmetry = rows === cols ? ` (largest asymmetry ${hermitianDefect.toPrecision(2)})` : '';
  const triangle = storedTriangle(core);
  const verdict = triangle
    ? `the ${triangle} triangle alone is stored, and a Hermitian job mirrors it`
    : `no${asymmetry}`;
  return {
    json: { rows, cols, nnz, dtype, hermitian, norm, triangle },
    rows: [
      ['file', path],
      ['size', `${rows} × ${cols}, ${dtype}`],
      ['entries', `${nnz} (${(nnz / Math.max(rows, 1)).toFixed(1)} a row)`],
      ['Hermitian', hermitian ? 'yes' : verdict],
      ['∞-norm', norm.toPrecision(6)],
    ],
  };
}

/** Whether S is positive definite, and the memory of one complex factor. */
async function describePencil(job: Job, pencil: Pencil): Promise<Omit<Report, 'method'>> {
  using source = acquirePencil(pencil);
  return await Context.with(job.options, async (context) => {
    const matrices = await source.matrices(context);
    const factorBytes = await matrices.factorBytes(context, true);
    await matrices.requireDefinite(context);
    return {
      json: { positiveDefinite: true, factorBytes },
      rows: [
        ['pencil', 'S is positive definite'],
        ['factor', `${formatBytes(factorBytes)} for each complex shift`],
      ],
    };
  });
}

/** What the files hold, and what keeps them from giving a pencil. */
async function crystalInfo(job: Job, path: string, sPath: string | undefined): Promise<Report> {
  const cell = job.flags.cell && checkCell(job.flags.cell);
  return await Context.with(job.options, async (context) => {
    const stored = await job.timed('read', () => readStoredCrystal(context, path, sPath, cell));
    const { json, rows } = crystalNotes({ ...stored, cell: stored.cell ?? cell });
    const problem = stored.missing;
    if (problem === undefined) crystalFromStored(context, stored, cell)[Symbol.dispose]();
    return { method: 'info', json: { ...json, problem }, rows: problem ? [...rows, ['pencil', problem]] : rows };
  });
}

async function info(job: Job, aPath: string, sPath: string | undefined): Promise<Report> {
  if (job.flags.cell !== undefined) return await crystalInfo(job, aPath, sPath);
  try {
    return await matrixInfo(job, aPath, sPath);
  } catch (error) {
    // A pipe cannot be read again.
    if (
      !(
        error instanceof Error &&
        error.cause instanceof PeriodicFile &&
        fs.statSync(aPath, { throwIfNoEntry: false })?.isFile()
      )
    )
      throw error;
    return await crystalInfo(job, aPath, sPath);
  }
}

async function matrixInfo(job: Job, aPath: string, sPath: string | undefined): Promise<Report> {
  const [a, s] = await job.read(aPath, sPath);
  const first = describe(a, aPath);
  if (s === undefined || sPath === undefined) return { method: 'info', ...first };
  const second = describe(s, sPath);
  const verdict = await job.timed('analysis', async () => {
    try {
      using pencil = new Pencil(a, s);
      return await describePencil(job, pencil);
    } catch (error) {
      const describable = (['NOT_HERMITIAN', 'NOT_POSITIVE_DEFINITE', 'OUT_OF_MEMORY'] as const).some((code) =>
        hasCode(error, code),
      );
      if (!describable || !(error instanceof Error)) throw error;
      return { json: { problem: error.message }, rows: [['pencil', error.message]] };
    }
  });
  return {
    method: 'info',
    json: { ...first.json, overlap: { ...second.json, ...verdict.json } },
    rows: [...first.rows, [], ...second.rows, [], ...verdict.rows],
  };
}

export function addInfo(program: Command): void {
  withCommonFlags(
    program
      .command('info')
      .description('describe a matrix, a pencil or a crystal')
      .argument('<A>')
      .argument('[S]')
      .addOption(cellFlag()),
  ).action((a, s, flags) => run(flags, (job) => info(job, a, s)));
}
