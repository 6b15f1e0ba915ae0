import type { Command } from 'commander';
import { formatFor } from '../../io/write';
import { DenseMatrix } from '../../matrix/dense';
import { checkNearlyHermitian, storedTriangle, symmetrized } from '../../matrix/hermitian';
import { acquireSparse, acquireSquare, SparseMatrix } from '../../matrix/sparse';
import { Context } from '../../native/context';
import { warn } from '../../native/errors';
import { withCommonFlags } from '../flags';
import { type Job, type Report, run } from '../job';
import { refuseOverwrite, save } from '../output';

type Matrix = SparseMatrix | DenseMatrix;

async function hermitianForm(job: Job, given: Matrix, name: string): Promise<Matrix> {
  using sparse = acquireSquare(given, name);
  checkNearlyHermitian(sparse, name);
  const whole = new SparseMatrix(await Context.with(job.options, (context) => symmetrized(context, sparse)));
  return given instanceof DenseMatrix ? await job.densify(whole) : whole;
}

function noteTriangle(matrix: Matrix, name: string): void {
  if (matrix instanceof DenseMatrix) return;
  using sparse = acquireSparse(matrix, name);
  const triangle = storedTriangle(sparse);
  if (triangle === undefined) return;
  warn(
    'ONE_TRIANGLE',
    `${name} holds only the ${triangle} triangle, which is written as it is. --hermitian mirrors it.`,
  );
}

async function convert(
  job: Job,
  input: string,
  output: string,
  flags: { readonly hermitian?: boolean },
): Promise<Report> {
  formatFor(output); // a wrong name fails before a long read
  refuseOverwrite(output, [input]);
  const [given] = await job.read(input);
  if (!flags.hermitian) noteTriangle(given, input);
  const matrix = flags.hermitian ? await hermitianForm(job, given, input) : given;
  await save(job, output, matrix);
  const { rows, cols, dtype } = matrix;
  const nnz = matrix instanceof SparseMatrix ? matrix.nnz : rows * cols;
  return {
    method: 'convert',
    json: { rows, cols, nnz, dtype },
    rows: [
      ['wrote', output],
      ['size', `${rows} × ${cols}, ${dtype}, ${nnz} entries`],
    ],
  };
}

export function addConvert(program: Command): void {
  withCommonFlags(
    program
      .command('convert')
      .description('write a matrix in another format')
      .argument('<IN>', 'a file in any format that is read, or FILE:VARIABLE')
      .argument('<OUT>', 'a name ending in .mtx, .mtx.gz, .npz, .npy or .txt')
      .option('--hermitian', 'write the matrix that a Hermitian job would use, with a stored triangle mirrored'),
  ).action((input, output, flags) => run(flags, (job) => convert(job, input, output, flags)));
}
