#!/usr/bin/env node
import os from 'node:os';
import { Command, CommanderError } from 'commander';
import { type ErrorCode, ResolventError } from '../native/errors';
import { addConvert } from './commands/convert';
import { addCount } from './commands/count';
import { addBands } from './commands/crystal/bands';
import { addFermiLevel } from './commands/crystal/fermi-level';
import { addDemo } from './commands/demo';
import { addDensity } from './commands/density';
import { addDoctor } from './commands/doctor';
import { addDos } from './commands/dos';
import { addEig } from './commands/eig';
import { addFermi } from './commands/fermi';
import { addGreen } from './commands/green';
import { addInfo } from './commands/info';
import { addMerge } from './commands/merge';
import { addResponse } from './commands/response';
import { addSolve } from './commands/solve';
import { addWorker } from './commands/worker';
import { interruption } from './job';
import { clearProgress } from './progress';
import { version } from './version';

/** In the order of the help. */
const COMMANDS = [
  addSolve,
  addDemo,
  addEig,
  addCount,
  addResponse,
  addFermi,
  addDensity,
  addGreen,
  addDos,
  addBands,
  addFermiLevel,
  addWorker,
  addMerge,
  addInfo,
  addConvert,
  addDoctor,
];

const BAD_INPUT: readonly ErrorCode[] = [
  'BAD_FILE',
  'IO',
  'NO_GAP',
  'NOT_HERMITIAN',
  'NOT_POSITIVE_DEFINITE',
  'OUTSIDE_REGION',
];

function buildProgram(): Command {
  const program = new Command('resolvent')
    .description('Solvers for the sparse Hermitian pencils (H, S) of electronic structure.')
    .version(version)
    .exitOverride();

  for (const add of COMMANDS) add(program);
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
