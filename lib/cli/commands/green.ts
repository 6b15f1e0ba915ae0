import type { Command } from 'commander';
import { formatComplex } from '../../approx/complex';
import { GREEN_METHODS } from '../../green/elements/samples';
import { type GreenOptions, greenFunction } from '../../green/green-function';
import { bytesOf } from '../../io/binary';
import { npyHeader } from '../../io/formats/npy';
import { DEFAULT_TOLERANCE } from '../../matrix/arguments';
import type { DenseMatrix } from '../../matrix/dense';
import { checkShifts } from '../../shifted/solve-shifted';
import { type ClusterFlags, clusterFrom, withClusterFlags } from '../cluster-flags';
import { type FlagsFor, pencilCommand, withSolverFlags } from '../flags';
import { type Job, type Report, run } from '../job';
import { openNpy } from '../output';
import { listing } from '../table';

interface GreenFlags extends FlagsFor<GreenOptions, 'left'>, ClusterFlags {
  readonly vector: string;
  readonly left?: string;
  readonly shifts: string;
  readonly out?: string;
}

/** The elements at each shift, row after row, as NumPy has them. */
function byRows(values: readonly DenseMatrix[], rows: number, cols: number): Float64Array {
  const data = new Float64Array(2 * values.length * rows * cols);
  for (const [s, matrix] of values.entries()) {
    for (let k = 0; k < rows * cols; k++) {
      const from = 2 * ((k % cols) * rows + Math.floor(k / cols));
      data.set(matrix.data.subarray(from, from + 2), 2 * (s * rows * cols + k));
    }
  }
  return data;
}

async function green(job: Job, h: string, s: string | undefined, flags: GreenFlags): Promise<Report> {
  const { vector, left: leftPath, shifts: shiftsPath, out: outPath, ...rest } = flags;
  await using out = await openNpy(outPath, '--out', [h, s, vector, leftPath, shiftsPath]);
  const cluster = await clusterFrom(flags);
  const shifts = checkShifts(await job.readShifts(shiftsPath));
  const B = await job.readDense(vector);
  const left = leftPath === undefined ? undefined : await job.readDense(leftPath);
  using pencil = await job.readPencil(h, s);
  const result = await greenFunction(pencil, B, shifts, { ...job.optionsWith(rest), left, cluster });
  const { errors, maxRelativeError, work } = result;
  const shape = [shifts.length, (left ?? B).cols, B.cols];
  const data = byRows(result.values, shape[1], shape[2]);
  await job.timed('write', async () => {
    await out?.write(Buffer.concat([npyHeader(shape, true, false), bytesOf(data)]));
    await out?.commit();
  });
  // One element at each shift is printed, unless it is saved.
  const shown = out === undefined && shape[1] * shape[2] === 1 ? shifts : [];
  const lines = shown.map((z, k) => [
    formatComplex(z),
    ...Array.from(data.subarray(2 * k, 2 * k + 2), (part) => part.toPrecision(12)),
    errors[k].toExponential(1),
  ]);
  const values = shown.length > 0 ? shown.map((_, k) => ({ re: data[2 * k], im: data[2 * k + 1] })) : undefined;
  return {
    method: result.method,
    seconds: result.seconds,
    json: { n: pencil.size, shape, values, errors, maxRelativeError, ...work },
    rows: [
      ...listing(['z', 'Re G', 'Im G', 'error'], lines),
      ['problem', `n = ${pencil.size}, ${shape[1]} × ${shape[2]} elements, ${shifts.length} shifts`],
      ['method', result.method],
      ['work', `${work.factorizations} factorizations, ${work.solves} solves, ${work.products} products`],
      ['max error', `${maxRelativeError.toExponential(2)} of the largest element (tolerance ${flags.tolerance})`],
      ['elements', out ? `${out.path}, shape (${shape.join(', ')})` : 'not saved'],
    ],
  };
}

export function addGreen(program: Command): void {
  withSolverFlags(
    withClusterFlags(pencilCommand(program, 'green', "elements C*G(z)B of the Green's function G(z) = (zS − H)⁻¹"))
      .requiredOption('--vector <B>', 'the vectors on the right, n × k')
      .option('--left <C>', 'the vectors on the left (default: B)')
      .requiredOption('--shifts <Z>', 'a .npy vector, or text with "re im" or "a+bi" on each line')
      .option('--out <G.npy>', 'save the elements, with shape (shifts, columns of C, columns of B)'),
    GREEN_METHODS,
    DEFAULT_TOLERANCE,
    'on the error, relative to the largest element at each shift',
  ).action((h, s, flags) => run(flags, (job) => green(job, h, s, flags)));
}
