import { setTimeout as sleep } from 'node:timers/promises';
import { type Addon, callAddon, type Jobs, type Team } from './addon';
import { claimMemory, freeMemoryFor } from './budget';
import { formatBytes, fromNative, ResolventError } from './errors';
import { yieldIfOverdue } from './event-loop';
import { recentFreeMemory, usableCores } from './machine';

export interface Progress {
  readonly phase: string;
  readonly completed: number;
  readonly total: number;
}

/** Options that every long call takes. */
export interface CallOptions {
  /** Stops the call, which then rejects with the signal's reason. */
  readonly signal?: AbortSignal;
  readonly onProgress?: (progress: Progress) => void;
  /** Default: the cores that the process may use. */
  readonly threads?: number;
  /** Bytes that the call may allocate. Default: most of what is free on the machine or in the container. */
  readonly memoryLimit?: number;
}

export interface Work {
  /** Factorizations that were solved with. */
  factorizations: number;
  /** Real factorizations that only checked S or counted eigenvalues. */
  inertiaFactorizations: number;
  /** Vectors passed through a factor. */
  solves: number;
  /** Products of H with a vector. */
  products: number;
}

const SHARE_OF_FREE_MEMORY = 0.8;
/** Of `memoryLimit`, for the copies of matrices that make products faster. Small, as a plan may precede the copy. */
const SPARE_SHARE_OF_LIMIT = 0.1;
const NEGLIGIBLE_BYTES = 16e6;
const CLAIM_RETRY_MILLISECONDS = 5;

interface Need {
  readonly bytes: number;
  readonly what: string;
}

/** node-addon-api allocates for a long list of arguments, before the addon can give the failure its code. */
const isUncodedRefusal = (error: unknown): error is Error =>
  error instanceof Error && error.message === 'std::bad_alloc';

function tooLarge({ bytes, what }: Need, left: number): ResolventError {
  return new ResolventError(
    'OUT_OF_MEMORY',
    `${what} would take ${formatBytes(bytes)}, but only ${formatBytes(Math.max(left, 0))} is available. ` +
      'Raise the memory limit, or use a machine with more.',
  );
}

const cancellations = new WeakMap<AbortSignal, Set<() => void>>();

function cancelAll(this: AbortSignal): void {
  for (const cancel of cancellations.get(this) ?? []) cancel();
}

/** All calls on a signal share one listener, since Node takes more than ten for a leak. */
function whenAborted(signal: AbortSignal, cancel: () => void): Disposable {
  const calls = cancellations.get(signal) ?? new Set();
  if (calls.size === 0) signal.addEventListener('abort', cancelAll);
  cancellations.set(signal, calls.add(cancel));
  return {
    [Symbol.dispose](): void {
      calls.delete(cancel);
      if (calls.size === 0) signal.removeEventListener('abort', cancelAll);
    },
  };
}

/** One library call: its threads, cancellation, memory limit, progress and tallies. */
export class Context {
  readonly threads: number;
  readonly work: Work = { factorizations: 0, inertiaFactorizations: 0, solves: 0, products: 0 };
  /** By phase. */
  readonly seconds: Record<string, number> = {};
  readonly #options: CallOptions;
  readonly #team: Team;
  /** What `requireMemory` has just passed, for the job that follows it. */
  #need: Need | undefined;

  private constructor(options: CallOptions) {
    this.#options = options;
    this.threads = options.threads ?? usableCores();
    const spare = Math.min(
      SPARE_SHARE_OF_LIMIT * (options.memoryLimit ?? Infinity),
      (1 - SHARE_OF_FREE_MEMORY) * recentFreeMemory(),
    );
    this.#team = callAddon((addon) => addon.createTeam(this.threads, spare));
  }

  static async with<T>(options: CallOptions, body: (context: Context) => Promise<T>): Promise<T> {
    options.signal?.throwIfAborted();
    const context = new Context(options);
    const cancel = (): void => callAddon((addon) => addon.cancelTeam(context.#team));
    try {
      using _listening = options.signal && whenAborted(options.signal, cancel);
      return await body(context);
    } finally {
      callAddon((addon) => addon.release(context.#team));
    }
  }

  /** Runs one of the addon's kernels on the pool. */
  call<Name extends keyof Jobs>(name: Name, ...args: Parameters<Jobs[Name]>): Promise<ReturnType<Jobs[Name]>> {
    return this.run((addon, team) => Reflect.get(addon, name)(...args, team));
  }

  /** Runs one job, with its claim on memory, and gives its failure a code. */
  async run<T>(job: (addon: Addon, team: Team) => Promise<T>): Promise<T> {
    const need = this.#need;
    this.#need = undefined;
    using _claim = need && (claimMemory(need.bytes, SHARE_OF_FREE_MEMORY) ?? (await this.#waitForMemory(need)));
    try {
      const result = await callAddon((addon) => job(addon, this.#team));
      await yieldIfOverdue();
      return result;
    } catch (error) {
      this.throwIfAborted();
      throw fromNative(isUncodedRefusal(error) ? Object.assign(error, { code: 'OUT_OF_MEMORY' }) : error);
    }
  }

  /** Claims last only as long as a job, so the wait ends; what the others then keep may leave too little. */
  async #waitForMemory({ bytes, what }: Need): Promise<Disposable> {
    for (;;) {
      await sleep(CLAIM_RETRY_MILLISECONDS);
      this.throwIfAborted();
      const claim = claimMemory(bytes, SHARE_OF_FREE_MEMORY);
      if (claim === undefined) continue;
      const left = SHARE_OF_FREE_MEMORY * freeMemoryFor(bytes / SHARE_OF_FREE_MEMORY);
      if (bytes <= left) return claim;
      claim[Symbol.dispose]();
      throw tooLarge({ bytes, what }, left);
    }
  }

  /** For long scalar loops: lets the event loop turn now and then, and heeds an abort. */
  async yieldTurn(): Promise<void> {
    await yieldIfOverdue();
    this.throwIfAborted();
  }

  throwIfAborted(): void {
    this.#options.signal?.throwIfAborted();
  }

  progress(phase: string, completed: number, total: number): void {
    this.#options.onProgress?.({ phase, completed, total });
    this.throwIfAborted();
  }

  async timed<T>(phase: string, body: () => Promise<T>): Promise<T> {
    const start = performance.now();
    try {
      return await body();
    } finally {
      this.seconds[phase] = (this.seconds[phase] ?? 0) + (performance.now() - start) / 1000;
    }
  }

  #spentBytes(): number {
    return this.#options.memoryLimit === undefined ? 0 : callAddon((addon) => addon.spentBytes(this.#team));
  }

  /** Bytes that may still be allocated, given those that count against the limit already. */
  memoryLeft(held = 0, wanted = 0): number {
    const free = SHARE_OF_FREE_MEMORY * freeMemoryFor(wanted / SHARE_OF_FREE_MEMORY);
    return Math.min((this.#options.memoryLimit ?? Infinity) - held - this.#spentBytes(), free);
  }

  /** A job that is run at once after this claims the bytes, and waits while those of other jobs leave no room. */
  requireMemory(bytes: number, what: string, held = 0): void {
    if (bytes < NEGLIGIBLE_BYTES && this.#options.memoryLimit === undefined) return;
    const left = this.memoryLeft(held, bytes);
    if (bytes > left) throw tooLarge({ bytes, what }, left);
    if (bytes < NEGLIGIBLE_BYTES) return;
    this.#need = { bytes, what };
    queueMicrotask(() => {
      this.#need = undefined;
    });
  }

  /**
   * Runs `task` on each item, `width` at a time, and returns the results in order. After a failure it starts no more,
   * and waits for those running, so that nothing is still in use when the caller cleans up.
   */
  async map<Item, Result>(
    items: readonly Item[],
    task: (item: Item, index: number) => Promise<Result>,
    { width = this.threads, phase }: { width?: number; phase?: string } = {},
  ): Promise<Result[]> {
    const results = new Array<Result>(items.length);
    const failures: unknown[] = [];
    let [next, completed] = [0, 0];
    const lane = async (): Promise<void> => {
      try {
        while (next < items.length && failures.length === 0) {
          const index = next++;
          results[index] = await task(items[index], index);
          if (phase !== undefined) this.progress(phase, ++completed, items.length);
        }
      } catch (error) {
        failures.push(error);
      }
    };
    if (phase !== undefined) this.progress(phase, 0, items.length);
    await Promise.all(Array.from({ length: Math.min(width, items.length) }, lane));
    if (failures.length > 0) throw failures[0];
    return results;
  }

  /** Runs two steps side by side. */
  both<A, B>(first: () => Promise<A>, second: () => Promise<B>): Promise<[A, B]> {
    return this.map<() => Promise<A | B>, A | B>([first, second], (step) => step()) as Promise<[A, B]>;
  }
}
