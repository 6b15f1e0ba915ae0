import type { DensityMethod } from '../../fermi/density/methods';
import { densityMatrix } from '../../fermi/density-matrix';
import { fermiIntegral } from '../../fermi/fermi-integral';
import type { Contour } from '../../fermi/integral/contour';
import { type ClusterFlags, clusterFrom } from '../cluster-flags';
import type { Job, Report } from '../job';
import { checkOutput, save } from '../output';
import { listing } from './eig';

export interface FermiFlags {
  readonly vector: string;
  readonly mu: number[];
  readonly temperature: number;
  readonly tolerance: number;
  readonly method: Contour | 'auto';
}

export async function fermi(job: Job, h: string, s: string | undefined, flags: FermiFlags): Promise<Report> {
  const { mu, temperature, tolerance, method } = flags;
  const vector = await job.readDense(flags.vector);
  using pencil = await job.readPencil(h, s);
  const result = await fermiIntegral({ pencil, vector }, { ...job.options, mu, temperature, tolerance, method });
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

export interface DensityFlags extends ClusterFlags {
  readonly electrons?: number;
  readonly mu?: number;
  readonly temperature: number;
  readonly spin: number;
  readonly tolerance: number;
  readonly method: DensityMethod | 'auto';
  readonly overlapThreshold?: number;
  readonly out?: string;
  readonly energyOut?: string;
}

export async function density(job: Job, h: string, s: string | undefined, flags: DensityFlags): Promise<Report> {
  const { temperature, spin, tolerance, overlapThreshold } = flags;
  if (flags.out !== undefined && flags.out === flags.energyOut)
    throw new RangeError('--out and --energy-out name one file.');
  for (const path of [flags.out, flags.energyOut]) await checkOutput(path, [h, s]);
  const cluster = await clusterFrom(flags);
  using pencil = await job.readPencil(h, s);
  const result = await densityMatrix(pencil, {
    ...job.options,
    electrons: flags.electrons,
    mu: flags.mu,
    temperature,
    spin,
    tolerance,
    method: flags.method,
    overlapThreshold,
    cluster,
  });
  await save(job, flags.out, result.density);
  await save(job, flags.energyOut, result.energyDensity);
  const { mu, electrons, bandEnergy, gap, poles, eigenpairs, dropped, work, method, seconds } = result;
  return {
    method,
    seconds,
    json: { mu, electrons, bandEnergy, gap, poles, eigenpairs, dropped, ...work },
    rows: [
      ['μ', mu.toPrecision(12) + (gap ? ', in a gap' : '')],
      ['electrons', electrons.toPrecision(12)],
      ['band energy', bandEnergy.toPrecision(13)],
      ['method', `${method}, with ${poles} poles and ${eigenpairs} eigenpairs`],
      ...(overlapThreshold === undefined ? [] : [['directions dropped', String(dropped)]]),
      ['factorizations', `${work.factorizations}, and ${work.inertiaFactorizations} for inertia`],
      ['density matrix', flags.out ?? 'not saved'],
    ],
  };
}
