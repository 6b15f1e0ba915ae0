import type { Command } from 'commander';
import type { AtomicFile } from '../../io/atomic-file';
import { bytesOf } from '../../io/binary';
import { npyHeader } from '../../io/formats/npy';
import type { DenseMatrix } from '../../matrix/dense';
import type { Complex } from '../../native/addon';
import type { Pencil } from '../../pencil/pencil';
import { SHIFTED_METHODS } from '../../shifted/auto/plan';
import { type ShiftedOptions, solveShifted } from '../../shifted/solve-shifted';
import { type ClusterFlags, clusterFrom, withClusterFlags } from '../cluster-flags';
import { integer, pair, pencilCommand, withSolverFlags } from '../flags';
import { type Job, type Report, run } from '../job';
import { openNpy } from '../output';

export type SolverFlags = ClusterFlags & Pick<ShiftedOptions, 'occupied' | 'gap' | 'tolerance' | 'method'>;

interface SolveFlags extends SolverFlags {
  readonly rhs: string;
  readonly shifts: string;
  readonly out?: string;
}

interface SolveProblem {
  readonly pencil: Pencil;
  readonly rhs: DenseMatrix;
  readonly shifts: Complex[] | DenseMatrix;
}

/** Streams the solutions to `out`, if given, as an array of shape (shifts, k, n). */
export async function solveAndReport(
  job: Job,
  { pencil, rhs, shifts }: SolveProblem,
  flags: SolverFlags,
  out?: AtomicFile,
): Promise<Report> {
  const cluster = await clusterFrom(flags);
  const count = Array.isArray(shifts) ? shifts.length : shifts.rows * shifts.cols;
  const header = npyHeader([count, rhs.cols, rhs.rows], true, false);
  await out?.write(header);
  const onSolution = async ({ data }: DenseMatrix, index: number): Promise<void> => {
    if (out) await job.timed('write', () => out.write(bytesOf(data), header.length + index * data.byteLength));
  };
  const result = await solveShifted(pencil, rhs, shifts, { ...job.optionsWith(flags), onSolution, cluster });
  if (out) await job.timed('write', () => out.commit());
  const { work, maxResidual, directShifts } = result;
  const mixed = directShifts > 0 && directShifts < count ? ` (${directShifts} of the shifts solved one by one)` : '';
  return {
    method: result.method,
    seconds: result.seconds,
    json: {
      n: pencil.size,
      rightHandSides: rhs.cols,
      shifts: count,
      directShifts,
      gap: result.gap,
      ...work,
      maxResidual,
    },
    rows: [
      ['problem', `n = ${pencil.size}, ${rhs.cols} right-hand sides, ${count} shifts`],
      ...(result.gap ? [['gap', result.gap.map((edge) => edge.toPrecision(5)).join(' to ')]] : []),
      ['method', result.method + mixed],
      ['factorizations', `${work.factorizations}, and ${work.inertiaFactorizations} for inertia`],
      ['max residual', `${maxResidual.toExponential(2)} (tolerance ${flags.tolerance})`],
      ['solutions', out ? `${out.path}, shape (${count}, ${rhs.cols}, ${rhs.rows})` : 'not saved'],
    ],
  };
}

async function solve(job: Job, h: string, s: string | undefined, flags: SolveFlags): Promise<Report> {
  const { rhs: rhsPath, shifts: shiftsPath, out: outPath, ...rest } = flags;
  await using out = await openNpy(outPath, '--out', [h, s, rhsPath, shiftsPath]);
  const shifts = await job.readShifts(shiftsPath);
  const rhs = await job.readDense(rhsPath);
  using pencil = await job.readPencil(h, s);
  return await solveAndReport(job, { pencil, rhs, shifts }, rest, out);
}

export function addSolve(program: Command): void {
  withSolverFlags(
    withClusterFlags(pencilCommand(program, 'solve', 'solve (H − zS)u = b for many shifts z'))
      .requiredOption('--rhs <B>', 'the right-hand sides, n × k')
      .requiredOption('--shifts <Z>', 'a .npy vector, or text with "re im" or "a+bi" on each line')
      .option('--occupied <N>', 'project the lowest N states out of b', integer)
      .option('--gap <HOMO,LUMO>', 'the eigenvalues around the gap, if known', pair)
      .option('--out <U.npy>', 'save the solutions, with shape (shifts, k, n)'),
    SHIFTED_METHODS,
  ).action((h, s, flags) => run(flags, (job) => solve(job, h, s, flags)));
}
