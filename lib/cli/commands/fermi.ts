import type { Command } from 'commander';
import { type FermiOptions, fermiIntegral } from '../../fermi/fermi-integral';
import { CONTOURS } from '../../fermi/integral/contour';
import { type FlagsFor, pencilCommand, real, withSolverFlags } from '../flags';
import { type Job, type Report, run } from '../job';
import { listing } from '../table';

interface FermiFlags extends FlagsFor<FermiOptions> {
  readonly vector: string;
  readonly mu: number[];
}

async function fermi(job: Job, h: string, s: string | undefined, flags: FermiFlags): Promise<Report> {
  const { vector: path, mu, ...rest } = flags;
  const vector = await job.readDense(path);
  using pencil = await job.readPencil(h, s);
  const result = await fermiIntegral({ pencil, vector }, { ...job.optionsWith(rest), mu });
  const byVector = (list: Float64Array): Float64Array | Float64Array[] =>
    vector.cols === 1
      ? list
      : Array.from({ length: vector.cols }, (_, j) => list.slice(j * mu.length, (j + 1) * mu.length));
  const rows = Array.from(result.values, (value, k) => [
    String(1 + Math.floor(k / mu.length)),
    String(mu[k % mu.length]),
    value.toPrecision(14),
    result.errors[k].toExponential(1),
  ]);
  return {
    method: result.method,
    seconds: result.seconds,
    json: {
      mu,
      values: byVector(result.values),
      errors: byVector(result.errors),
      samples: result.samples,
      ...result.work,
    },
    rows: [...listing(['vector', 'μ', 'integral', 'error'], rows), ['method', result.method]],
  };
}

export function addFermi(program: Command): void {
  withSolverFlags(
    pencilCommand(program, 'fermi', 'evaluate Σ |ψ*b|² / (1 + exp((λ − μ) / kT)) for many μ')
      .requiredOption('--vector <B>', 'b, or several as columns')
      .requiredOption('--mu <M1,M2,…>', 'the chemical potentials', (text: string) => text.split(',').map(real))
      .requiredOption('--temperature <T>', 'kT, in the units of H', real),
    CONTOURS,
  ).action((h, s, flags) => run(flags, (job) => fermi(job, h, s, flags)));
}
