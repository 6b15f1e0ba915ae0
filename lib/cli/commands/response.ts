import { type Command, Option } from 'commander';
import { DenseMatrix } from '../../matrix/dense';
import {
  linearResponse,
  RESPONSE_METHODS,
  type ResponseMethod,
  type ResponseResult,
} from '../../response/linear-response';
import { clusterFrom } from '../cluster-flags';
import { pair } from '../flags';
import { withIterationFlags } from '../iteration-flags';
import { type Job, type Report, run } from '../job';
import { checkOutput, save } from '../output';
import { isSharded, responseShard, type ShardFlags } from '../shard';
import { spectrumReport } from './eig';

interface ResponseFlags extends ShardFlags {
  readonly interval: [number, number][];
  readonly ab?: boolean;
  readonly method: ResponseMethod | 'auto';
  readonly solver?: 'factor' | 'gmres';
  readonly vectors?: string;
}

/** Each column is y above x. */
export function stacked({ y, x }: Pick<ResponseResult, 'y' | 'x'>): DenseMatrix {
  const data = new Float64Array(2 * y.data.length);
  const length = y.data.length / y.cols;
  for (let j = 0; j < y.cols; j++) {
    for (const [k, half] of [y, x].entries())
      data.set(half.data.subarray(j * length, (j + 1) * length), (2 * j + k) * length);
  }
  return new DenseMatrix({ rows: 2 * y.rows, cols: y.cols, dtype: y.dtype, data });
}

export function responseReport(result: Omit<ResponseResult, 'x' | 'y'>): Report {
  const { squares, residuals, errors, completeness } = result;
  const columns = Array.from(squares, (square) => [
    square.toPrecision(14).padStart(21),
    `${Math.sqrt(Math.abs(square)).toPrecision(12)}${square < 0 ? 'i' : ''}`,
  ]);
  const json = { squares, residuals, errors, completeness };
  return spectrumReport(result, ['λ²'.padStart(21), 'λ', 'error of λ²'], columns, json);
}

async function response(job: Job, first: string, second: string, flags: ResponseFlags): Promise<Report> {
  if (isSharded(flags)) return await responseShard(job, [first, second], flags);
  const { interval: intervals, ab, vectors, ...rest } = flags;
  const cluster = await clusterFrom(flags);
  await checkOutput(vectors, [first, second]);
  const [a, b = a] = await job.read(first, second);
  const matrices = ab ? { A: a, B: b } : { K: a, M: b };
  const result = await linearResponse(matrices, { ...job.optionsWith(rest), intervals, cluster });
  await save(job, vectors, stacked(result));
  return responseReport(result);
}

export function addResponse(program: Command): void {
  withIterationFlags(
    program
      .command('response')
      .description('find the excitations of [0 K; M 0]')
      .argument('<K>')
      .argument('<M>')
      .requiredOption(
        '--interval <A,B>',
        'a closed interval of λ²; may be repeated',
        (text: string, earlier: [number, number][] = []) => [...earlier, pair(text)],
      )
      .option('--ab', 'the files are A and B, with K = A − B and M = A + B')
      .option('--vectors <Z.npy>', 'save the eigenvectors (y, x), 2N × k')
      .addOption(new Option('--solver <S>', "FEAST's inner solves (default: factor)").choices(['factor', 'gmres'])),
    RESPONSE_METHODS,
  ).action((k, m, flags) => run(flags, (job) => response(job, k, m, flags)));
}
