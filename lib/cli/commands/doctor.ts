import type { Command } from 'commander';
import { describeBuild } from '../../native/addon';
import { formatBytes } from '../../native/errors';
import { addonPath, platformName } from '../../native/load';
import { freeMemory, usableCores } from '../../native/machine';
import { withCommonFlags } from '../flags';
import { type Job, type Report, run } from '../job';
import { SELF_TESTS } from '../self-test';
import { version } from '../version';

const LARGEST_ERROR = 1e-8;

interface Outcome {
  readonly name: string;
  readonly passed: boolean;
  readonly error?: number;
  readonly message?: string;
}

async function selfTest(job: Job): Promise<Outcome[]> {
  const outcomes: Outcome[] = [];
  for (const [name, test] of Object.entries(SELF_TESTS)) {
    try {
      const error = await test(job.options);
      outcomes.push({ name, passed: error <= LARGEST_ERROR, error });
    } catch (failure) {
      job.signal.throwIfAborted();
      outcomes.push({ name, passed: false, message: failure instanceof Error ? failure.message : String(failure) });
    }
  }
  return outcomes;
}

async function doctor(job: Job): Promise<Report> {
  const { blas, blasKernel, suiteSparse, simdLanes } = describeBuild();
  const [threads, memory] = [job.flags.threads ?? usableCores(), freeMemory()];
  const [node, platform, addon] = [process.versions.node, platformName, addonPath()];
  const checks = await job.timed('test', () => selfTest(job));
  const ok = checks.every(({ passed }) => passed);
  return {
    method: 'doctor',
    failed: !ok,
    json: {
      version,
      node,
      platform,
      addon,
      suiteSparse,
      blas,
      blasKernel,
      simdLanes,
      threads,
      freeMemory: memory,
      checks,
      ok,
    },
    rows: [
      ['resolvent', `${version} on Node ${node}, ${platform}`],
      ['addon', addon],
      ['SuiteSparse', suiteSparse],
      ['BLAS', blas],
      ['BLAS kernel', `${blasKernel}; the addon's own kernels use ${simdLanes} lanes`],
      ['threads', String(threads)],
      ['free memory', formatBytes(memory)],
      [],
      ...checks.map(({ name, passed, error, message }) => [
        name,
        `${passed ? 'ok' : 'FAILED'}, ${message ?? `error ${error?.toExponential(1)}`}`,
      ]),
      [],
      ['self-test', ok ? 'passed' : 'FAILED'],
    ],
  };
}

export function addDoctor(program: Command): void {
  withCommonFlags(
    program.command('doctor').description('print versions, the BLAS kernel and threads, and run a numerical self-test'),
  ).action((flags) => run(flags, doctor));
}
