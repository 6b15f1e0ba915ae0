import { type Command, InvalidArgumentError, Option } from 'commander';
import { parseReal } from '../io/text/numbers';
import type { CallOptions } from '../native/context';
import { parseBytes } from '../native/machine';

/** Those that turn the files of a crystal into one pencil. */
export interface CrystalFlags {
  readonly k?: readonly number[];
  readonly supercell?: readonly number[];
  readonly spinChannel?: 'up' | 'down';
  readonly cell?: readonly number[];
}

export interface CommonFlags extends CrystalFlags {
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

/** A real number, or a fraction such as 1/3. */
export function fraction(text: string): number {
  const [above, below, ...more] = text.split('/');
  const value = real(above) / (below === undefined ? 1 : real(below));
  if (more.length > 0 || !Number.isFinite(value))
    throw new InvalidArgumentError('Expected a number, or a fraction such as 1/3.');
  return value;
}

/** A parser of as many numbers as `example` has, with commas or blanks between. */
export function numbersLike(example: string, parse: (text: string) => number): (text: string) => number[] {
  const count = example.split(',').length;
  return (text) => {
    const parts = text.trim().split(/\s*,\s*|\s+/);
    if (parts.length === count) return parts.map((part) => parse(part));
    throw new InvalidArgumentError(`Expected ${count} numbers with commas between, such as ${example}.`);
  };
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

export function withSolverFlags(
  command: Command,
  methods: readonly string[],
  tolerance = 1e-10,
  meaning = 'on the relative residual',
): Command {
  command.addOption(new Option('--method <M>', 'the algorithm').choices(['auto', ...methods]).default('auto'));
  return withCommonFlags(command.option('--tolerance <T>', meaning, real, tolerance));
}

export const overlapThresholdFlag = (): Option =>
  new Option('--overlap-threshold <T>', 'keep only the eigenvectors of S with eigenvalues above T').argParser(real);

export const cellFlag = (): Option =>
  new Option('--cell <9 NUMBERS>', 'the three cell vectors in Å, for a periodic file that has none').argParser(
    numbersLike('4,0,0,0,4,0,0,0,4', real),
  );

/** A command on the files of a crystal, which `Job.readPeriodic` reads. */
export function periodicCommand(program: Command, name: string, description: string): Command {
  return program.command(name).description(description).argument('<H>').argument('[S]').addOption(cellFlag());
}

/** A command on the files of H and, if it is not the identity, S; or on those of a crystal. `Job.readPencil` reads them. */
export function pencilCommand(program: Command, name: string, description: string): Command {
  return periodicCommand(program, name, description)
    .option('--k <a,b,c>', 'for a periodic file: the pencil at this reduced k', numbersLike('0.5,1/3,0', fraction))
    .option('--supercell <A,B,C>', 'for a periodic file: the pencil of so many cells', numbersLike('4,4,1', integer))
    .addOption(new Option('--spin-channel <S>', 'for a polarised periodic file').choices(['up', 'down']));
}

/** The flags that are passed on as the library's options of the same names. Those in `Own` the command handles itself. */
export type FlagsFor<Options, Own extends keyof Options = never> = Omit<Options, Own | keyof CallOptions | 'cluster'>;
