import type { Command } from 'commander';
import { complex } from '../../approx/complex';
import { checkInteger } from '../../matrix/arguments';
import { DenseMatrix } from '../../matrix/dense';
import { Pencil } from '../../pencil/pencil';
import { SHIFTED_METHODS } from '../../shifted/auto/plan';
import { integer, withSolverFlags } from '../flags';
import { helixModel, seededRandom } from '../helix-model';
import { type Job, type Report, run } from '../job';
import { type SolverFlags, solveAndReport } from './solve';

const [RIGHT_HAND_SIDES, SHIFTS] = [20, 101];
/** Just above the model's occupied states, and left of mid-gap. */
const SHIFT_LINE = -0.03;

/** The experiment of the pole-expansion paper's Table 6.3. */
async function demo(job: Job, flags: SolverFlags & { readonly size: number }): Promise<Report> {
  const { size, ...rest } = flags;
  checkInteger(size, '--size', 20, 40_000);
  const { h, s, occupied } = await job.timed('model', async () => helixModel(size));
  using pencil = new Pencil(h, s);
  const random = seededRandom(1);
  const data = new Float64Array(size * RIGHT_HAND_SIDES).map(() => 2 * random() - 1);
  const rhs = new DenseMatrix({ rows: size, cols: RIGHT_HAND_SIDES, data });
  const shifts = Array.from({ length: SHIFTS }, (_, k) => complex(SHIFT_LINE, -10 + (20 * k) / (SHIFTS - 1)));
  const report = await solveAndReport(job, { pencil, rhs, shifts }, { ...rest, occupied });
  const model = `a model double helix, not a real molecule: ${h.nnz} entries, ${occupied} occupied states`;
  return { ...report, json: { model, ...report.json }, rows: [['pencil', model], ...report.rows] };
}

export function addDemo(program: Command): void {
  withSolverFlags(
    program
      .command('demo')
      .description('solve 20 right-hand sides at 101 shifts on a generated model of a helix')
      .option('--size <N>', 'orbitals in the model', integer, 7752),
    SHIFTED_METHODS,
    5e-10,
  ).action((flags) => run(flags, (job) => demo(job, flags)));
}
