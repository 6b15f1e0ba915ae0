import { type Command, InvalidArgumentError, Option } from 'commander';
import { parseReal } from '../io/text/numbers';
import type { CallOptions } from '../native/context';
import { parseBytes } from '../native/machine';

export interface CommonFlags {
  readonly json?: boolean;
  readonly threads?: number;
  readonly memoryLimit?: number;
}

export function real(text: string): number {
  const value = parseReal(text.trim());
  if (value === undefined) throw new InvalidArgumentError('Expected a finite number.');
  return value;
}

export function integer(text: string): number {
  if (!/^\d+$/.test(text)) throw new InvalidArgumentError('Expected a whole number.');
  return Number(text);
}

export function pair(text: string): [number, number] {
  const parts = text.split(',');
  if (parts.length !== 2)
    throw new InvalidArgumentError('Expected two numbers with a comma between, such as -0.1,0.15.');
  return [real(parts[0]), real(parts[1])];
}

function bytes(text: string): number {
  const size = parseBytes(text);
  if (size === undefined) throw new InvalidArgumentError('Expected a size such as 800MB, 2GB or 1.5GiB.');
  return size;
}

export function withCommonFlags(command: Command): Command {
  return command
    .option('--threads <N>', 'threads to use (default: the cores available)', integer)
    .option('--memory-limit <SIZE>', 'most memory for the whole process, such as 1GB (default: what is free)', bytes)
    .option('--json', 'print one JSON object instead of a table');
}

export function withSolverFlags(command: Command, methods: readonly string[], tolerance = 1e-10): Command {
  command.addOption(new Option('--method <M>', 'the algorithm').choices(['auto', ...methods]).default('auto'));
  return withCommonFlags(command.option('--tolerance <T>', 'on the relative residual', real, tolerance));
}

export const overlapThresholdFlag = (): Option =>
  new Option('--overlap-threshold <T>', 'keep only the eigenvectors of S with eigenvalues above T').argParser(real);

/** A command whose arguments are the files of H and, if it is not the identity, S. */
export function pencilCommand(program: Command, name: string, description: string): Command {
  return program.command(name).description(description).argument('<H>').argument('[S]');
}

/** The flags that are passed on as the library's options of the same names. Those in `Own` the command handles itself. */
export type FlagsFor<Options, Own extends keyof Options = never> = Omit<Options, Own | keyof CallOptions | 'cluster'>;
