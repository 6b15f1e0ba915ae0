#!/usr/bin/env node
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { Command, CommanderError } from 'commander';
import { type ErrorCode, ResolventError } from '../native/errors';
import { SHIFTED_METHODS } from '../shifted/plan';
import { demo } from './demo';
import { type CommonFlags, integer, pair, withCommonFlags, withSolverFlags } from './flags';
import { info } from './info';
import { clearProgress, Job, type Report } from './job';
import { solve } from './solve';

const BAD_INPUT: readonly ErrorCode[] = [
  'BAD_FILE',
  'IO',
  'NO_GAP',
  'NOT_HERMITIAN',
  'NOT_POSITIVE_DEFINITE',
  'OUTSIDE_REGION',
];

const interruption = new AbortController();

async function run(flags: CommonFlags, command: (job: Job) => Promise<Report>): Promise<void> {
  const job = new Job(flags, interruption.signal);
  job.print(await command(job));
}

function buildProgram(): Command {
  const { version } = JSON.parse(fs.readFileSync(path.join(__dirname, '../../package.json'), 'utf8')) as {
    version: string;
  };
  const program = new Command('resolvent')
    .description('Solvers for the sparse Hermitian pencils (H, S) of electronic structure.')
    .version(version)
    .exitOverride();

  withSolverFlags(
    program
      .command('solve')
      .description('solve (H − zS)u = b for many shifts z')
      .argument('<H>')
      .argument('[S]')
      .requiredOption('--rhs <B>', 'the right-hand sides, n × k')
      .requiredOption('--shifts <Z>', 'a .npy vector, or text with "re im" or "a+bi" on each line')
      .option('--occupied <N>', 'project the lowest N states out of b', integer)
      .option('--gap <HOMO,LUMO>', 'the eigenvalues around the gap, if known', pair)
      .option('--out <U.npy>', 'save the solutions, with shape (shifts, k, n)'),
    SHIFTED_METHODS,
  ).action((h, s, flags) => run(flags, (job) => solve(job, h, s, flags)));

  withCommonFlags(
    program.command('info').description('describe a matrix or a pencil').argument('<A>').argument('[S]'),
  ).action((a, s, flags) => run(flags, (job) => info(job, a, s)));

  withSolverFlags(
    program
      .command('demo')
      .description('solve 20 right-hand sides at 101 shifts on a generated model of a helix')
      .option('--size <N>', 'orbitals in the model', integer, 7752),
    SHIFTED_METHODS,
    5e-10,
  ).action((flags) => run(flags, (job) => demo(job, flags)));
  return program;
}

function reportFailure(error: unknown): number {
  clearProgress();
  if (error instanceof CommanderError && error.exitCode === 0) return 0;
  const isUsage = error instanceof CommanderError || error instanceof TypeError || error instanceof RangeError;
  const known = error instanceof ResolventError ? error.code : undefined;
  const message = error instanceof Error ? error.message : String(error);
  if (!(error instanceof CommanderError)) console.error(`resolvent: ${message}`);
  if (process.argv.includes('--json')) {
    console.log(JSON.stringify({ error: { code: known ?? (isUsage ? 'BAD_ARGUMENT' : 'FAILED'), message } }));
  }
  return isUsage || (known !== undefined && BAD_INPUT.includes(known)) ? 2 : 1;
}

async function main(): Promise<void> {
  process.removeAllListeners('warning').on('warning', ({ message }) => {
    clearProgress();
    console.error(`resolvent: warning: ${message}`);
  });
  // The first signal lets the job remove its unfinished files; a second one kills it.
  for (const name of ['SIGINT', 'SIGTERM'] as const) {
    process.once(name, () => {
      process.exitCode = 128 + os.constants.signals[name];
      interruption.abort(new Error(`Stopped by ${name}.`));
    });
  }
  try {
    await buildProgram().parseAsync();
  } catch (error) {
    const status = reportFailure(error);
    process.exitCode ??= status;
  }
}

void main();
