import { readMatrix, readShifts, splitVariable } from '../io/read';
import { DenseMatrix, download } from '../matrix/dense';
import type { LinearOperator } from '../matrix/operator';
import { SparseMatrix } from '../matrix/sparse';
import type { Complex } from '../native/addon';
import { heldMemory } from '../native/budget';
import { type CallOptions, Context } from '../native/context';
import { formatBytes, ResolventError } from '../native/errors';
import type { Sparse } from '../native/kernels/sparse';
import { peakMemory } from '../native/machine';
import { Handle } from '../native/ownership';
import { acquirePencil, Pencil } from '../pencil/pencil';
import type { PeriodicPencil } from '../periodic/periodic-pencil';
import { readPeriodic } from '../periodic/read';
import { type Notes, originNotes } from './crystal-report';
import type { CommonFlags } from './flags';
import { clearProgress, showProgress } from './progress';
import { formatTable } from './table';

/** What a command prints: keys for --json, and rows for people. */
export interface Report extends Notes {
  readonly method: string;
  readonly seconds?: Readonly<Record<string, number>>;
  /** The report is printed, and the exit status is 1. */
  readonly failed?: boolean;
}

const SETUP_FLAGS = ['json', 'redis', 'folder', 'expiry', 'k', 'supercell', 'spinChannel', 'cell'];

/** For what a memory limit does not count: output buffers awaiting collection, the analysis, the threads' scratch. */
const uncounted = (limit: number): number => Math.min(0.2 * limit, 160e6 + 0.04 * limit);

/** One run of a command: its flags, its clock and its files. */
export class Job {
  readonly #seconds: Record<string, number> = { read: 0, write: 0 };
  readonly #start = performance.now();
  /** Of the files that were read. */
  #notes: Notes = { json: {}, rows: [] };

  constructor(
    readonly flags: CommonFlags,
    readonly signal: AbortSignal,
  ) {}

  /** For a library call made now. Its memory limit is what the process has left. */
  get options(): CallOptions {
    const { threads, memoryLimit: limit } = this.flags;
    const used = limit === undefined ? 0 : heldMemory();
    const memoryLimit = limit === undefined ? undefined : limit - uncounted(limit) - used;
    if (limit !== undefined && memoryLimit !== undefined && memoryLimit <= 0) {
      const sizes = `${formatBytes(used)} of the ${formatBytes(limit)}`;
      throw new ResolventError('OUT_OF_MEMORY', `The process already holds ${sizes} allowed. Raise --memory-limit.`);
    }
    return { threads, memoryLimit, signal: this.signal, onProgress: process.stderr.isTTY ? showProgress : undefined };
  }

  /** As `options`, with these flags as further options, but for those that set up the job or its cluster. */
  optionsWith<Flags extends object>(flags: Flags): Flags & CallOptions {
    const own = Object.entries(flags).filter(([name]) => !SETUP_FLAGS.includes(name));
    return { ...(Object.fromEntries(own) as Flags), ...this.options };
  }

  async timed<T>(phase: string, body: () => Promise<T>): Promise<T> {
    const start = performance.now();
    const result = await body();
    this.#seconds[phase] = (this.#seconds[phase] ?? 0) + (performance.now() - start) / 1000;
    return result;
  }

  /** Reads the files side by side; a missing name gives undefined. A name may be FILE:VARIABLE. */
  read(first: string, second?: string): Promise<[SparseMatrix | DenseMatrix, (SparseMatrix | DenseMatrix)?]> {
    const readOne = (name: string): Promise<SparseMatrix | DenseMatrix> => {
      const { path, variable } = splitVariable(name);
      return readMatrix(path, { ...this.options, variable });
    };
    return this.timed('read', () => Promise.all([readOne(first), second === undefined ? undefined : readOne(second)]));
  }

  /** With --cell. The report then says which files were read. */
  async readPeriodic(h: string, s: string | undefined): Promise<PeriodicPencil> {
    const periodic = await this.timed('read', () => readPeriodic(h, s, { ...this.options, cell: this.flags.cell }));
    if (periodic.origin) this.#notes = originNotes(periodic.origin);
    return periodic;
  }

  /** H and S as they are stored, or those of a crystal with --k or --supercell. */
  async readMatrices(h: string, s: string | undefined): ReturnType<Job['read']> {
    const { k, supercell, spinChannel, cell } = this.flags;
    if (k === undefined && supercell === undefined) {
      const matrices = await this.read(h, s);
      if (spinChannel === undefined && cell === undefined) return matrices;
      throw new TypeError(`${cell ? '--cell' : '--spin-channel'} is for a periodic file, and ${h} holds one matrix.`);
    }
    using periodic = await this.readPeriodic(h, s);
    if (periodic.spins === 2 && spinChannel === undefined)
      throw new TypeError(`${h} is polarised, and each spin has its own pencil. Give --spin-channel up or down.`);
    if (periodic.spins === 1 && spinChannel !== undefined)
      throw new TypeError(`${h} is not polarised, so leave out --spin-channel.`);
    const spin = spinChannel === 'down' ? 1 : 0;
    using pencil = supercell ? periodic.supercell(supercell, { k, spin }) : periodic.at(k ?? [], { spin });
    using source = acquirePencil(pencil);
    const stored = (matrix: LinearOperator): SparseMatrix => new SparseMatrix((matrix as Sparse).retain());
    return [stored(source.h), source.s && stored(source.s)];
  }

  async readPencil(h: string, s: string | undefined): Promise<Pencil> {
    return new Pencil(...(await this.readMatrices(h, s)));
  }

  async readDense(path: string): Promise<DenseMatrix> {
    return await this.densify((await this.read(path))[0]);
  }

  async readShifts(path: string): Promise<Complex[] | DenseMatrix> {
    const listed = await this.timed('read', () => readShifts(path, this.options));
    return Array.isArray(listed) ? listed : await this.densify(listed);
  }

  async densify(matrix: SparseMatrix | DenseMatrix): Promise<DenseMatrix> {
    if (matrix instanceof DenseMatrix) return matrix;
    using sparse = Handle.acquire(matrix);
    return await Context.with(this.options, async (context) => {
      using block = await sparse.toBlock(context);
      return await download(context, block);
    });
  }

  print(report: Report): void {
    const { read, write, ...others } = this.#seconds;
    const total = (performance.now() - this.#start) / 1000;
    const seconds = { read, ...others, ...report.seconds, write, total };
    clearProgress();
    if (this.flags.json) {
      const plain = (_: string, value: unknown): unknown => (value instanceof Float64Array ? [...value] : value);
      console.log(
        JSON.stringify(
          { method: report.method, ...this.#notes.json, ...report.json, seconds, peakMemory: peakMemory() },
          plain,
        ),
      );
      return;
    }
    const phases = Object.entries(seconds).filter(([phase, time]) => phase !== 'total' && time >= 0.005);
    const detail = phases.map(([phase, time]) => `${phase} ${time.toFixed(2)}`).join(', ');
    console.log(
      formatTable([...report.rows, ...this.#notes.rows, ['seconds', `${total.toFixed(2)}${detail && ` (${detail})`}`]]),
    );
  }
}

export function asSparse(matrix: SparseMatrix | DenseMatrix): SparseMatrix {
  return matrix instanceof SparseMatrix ? matrix : SparseMatrix.fromDense(matrix);
}

/** Aborted by the first SIGINT or SIGTERM. */
export const interruption: AbortController = new AbortController();

export async function run(flags: CommonFlags, command: (job: Job) => Promise<Report>): Promise<void> {
  const job = new Job(flags, interruption.signal);
  const report = await command(job);
  job.print(report);
  if (report.failed) process.exitCode ??= 1;
}
