#!/usr/bin/env node
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { Command, CommanderError } from 'commander';
import { type ErrorCode, ResolventError } from '../native/errors';
import { addClusterCommands } from './cluster-commands';
import { addEigenCommands } from './eigen-commands';
import { addFermiCommands } from './fermi-commands';
import { addFileCommands } from './file-commands';
import { clearProgress } from './job';
import { interruption } from './run';
import { addSolverCommands } from './solver-commands';

const BAD_INPUT: readonly ErrorCode[] = [
  'BAD_FILE',
  'IO',
  'NO_GAP',
  'NOT_HERMITIAN',
  'NOT_POSITIVE_DEFINITE',
  'OUTSIDE_REGION',
];

function buildProgram(): Command {
  const { version } = JSON.parse(fs.readFileSync(path.join(__dirname, '../../package.json'), 'utf8')) as {
    version: string;
  };
  const program = new Command('resolvent')
    .description('Solvers for the sparse Hermitian pencils (H, S) of electronic structure.')
    .version(version)
    .exitOverride();

  addSolverCommands(program);
  addEigenCommands(program);
  addFermiCommands(program);
  addClusterCommands(program);
  addFileCommands(program);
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
