import { once } from 'node:events';
import type { Job } from 'bullmq';
import { Context } from '../native/context';
import { hasCode, ResolventError } from '../native/errors';
import { freeMemory } from '../native/machine';
import { Cache } from './cache';
import { pack } from './contents';
import { isName, seal } from './envelope';
import { execute, problemKey } from './execute';
import { Address, clusterError, keys, Link, PREFIX, QUEUE } from './link';
import { FolderStore, RedisStore, type Store } from './store';
import { checkTaskMessage, DEFAULT_EXPIRY } from './task-message';

export interface WorkerSettings {
  readonly redis: string;
  readonly folder?: string;
  readonly threads?: number;
  /** For what is kept and what a task needs, together. */
  readonly memoryLimit?: number;
  /** Hands back the task in progress, and ends the worker. */
  readonly signal: AbortSignal;
  log(line: string): void;
}

const BEAT_MILLISECONDS = 250;
const HEARTBEAT_LIFE_MILLISECONDS = 3000;
/** A task whose worker has been silent this long goes to another. */
const LOCK_MILLISECONDS = 6000;
/** Of the memory limit. */
const CACHE_SHARE = 0.5;

class TaskWorker implements Disposable {
  completed = 0;
  readonly #cache = new Cache();
  readonly #memory: number;
  #running: { readonly id: string; readonly stop: AbortController } | undefined;

  constructor(
    private readonly link: Link,
    private readonly settings: WorkerSettings,
  ) {
    this.#memory = settings.memoryLimit ?? 0.8 * freeMemory();
  }

  /** Shows that a worker is alive, and looks whether its task is still wanted. */
  async beat(): Promise<void> {
    const [{ redis }, running] = [this.link, this.#running];
    await redis.set(keys.heartbeat, 1, 'PX', HEARTBEAT_LIFE_MILLISECONDS);
    await this.link.expireQueue(DEFAULT_EXPIRY);
    if (running && (await redis.exists(keys.cancelled(running.id))) === 1) running.stop.abort();
  }

  async process(job: Job, token?: string): Promise<void> {
    const [{ redis, bullMq, address }, { signal, log }] = [this.link, this.settings];
    const { id } = job;
    if (!isName(id)) return log('refused a job that is no task of ours');
    const stop = new AbortController();
    const abort = (): void => stop.abort();
    signal.addEventListener('abort', abort);
    this.#running = { id, stop };
    const [label, began] = [`task ${id.slice(0, 8)}`, performance.now()];
    try {
      signal.throwIfAborted();
      if ((await redis.exists(keys.result(id), keys.cancelled(id))) > 0) return;
      log(`${label} started`);
      await this.#run(id, job.data, stop.signal);
      this.completed++;
      log(`${label} finished in ${((performance.now() - began) / 1000).toFixed(2)} s`);
    } catch (error) {
      if (signal.aborted) {
        await job.moveToWait(token);
        log(`${label} handed back`);
        throw new bullMq.WaitingError();
      }
      if (stop.signal.aborted) return log(`${label} cancelled`);
      const message = hasCode(error, 'BAD_FILE')
        ? `The data of a task cannot be used: ${error.message}.`
        : address.describe(error);
      log(`${label} failed: ${message}`);
      // After trouble with Redis itself there is no failure to report: the client queues the task again.
      const isOurs =
        error instanceof ResolventError ||
        error instanceof TypeError ||
        error instanceof RangeError ||
        message.startsWith('OOM');
      if (isOurs)
        await redis.set(
          keys.failure(id),
          `${error instanceof ResolventError ? error.code : 'CLUSTER'} ${message}`,
          'EX',
          60,
        );
    } finally {
      this.#running = undefined;
      signal.removeEventListener('abort', abort);
    }
  }

  [Symbol.dispose](): void {
    this.#cache[Symbol.dispose]();
  }

  #store(kind: Store['kind']): Store {
    const { folder } = this.settings;
    if (kind === 'redis') return new RedisStore(this.link);
    if (folder === undefined)
      throw clusterError('The client uses a shared folder. Start the workers with --folder too.');
    return new FolderStore(folder);
  }

  async #run(id: string, data: unknown, signal: AbortSignal): Promise<void> {
    const [taskMessage, cache] = [checkTaskMessage(data), this.#cache];
    const store = this.#store(taskMessage.store);
    const attempt = (kept: number): Promise<void> => {
      cache.trim(kept, problemKey(taskMessage));
      const options = { signal, threads: this.settings.threads, memoryLimit: Math.max(1, this.#memory - cache.bytes) };
      return Context.with(options, async (context) => {
        using result = await execute(context, taskMessage, store, cache);
        const sealed = await seal(
          context,
          pack({ blocks: result.blocks, note: { work: context.work, failure: result.failure } }),
        );
        await store.put(sealed, taskMessage.expiry);
        await this.link.redis.set(keys.result(id), sealed.name, 'EX', taskMessage.expiry);
      });
    };
    await attempt(CACHE_SHARE * this.#memory).catch((error: unknown) =>
      hasCode(error, 'OUT_OF_MEMORY') ? attempt(0) : Promise.reject(error),
    );
  }
}

/** Takes tasks, one at a time, until the signal. Returns how many it completed. */
export async function runWorker(settings: WorkerSettings): Promise<number> {
  const { signal, log } = settings;
  const address = new Address(settings.redis);
  using link = await Link.open(address);
  using tasks = new TaskWorker(link, settings);
  const worker = new link.bullMq.Worker(QUEUE, (job, token) => tasks.process(job, token), {
    connection: { ...address.options, maxRetriesPerRequest: null },
    prefix: PREFIX,
    lockDuration: LOCK_MILLISECONDS,
    stalledInterval: LOCK_MILLISECONDS / 3,
    maxStalledCount: 2,
    runRetryDelay: 500,
  });
  let lastTrouble = '';
  const report = (error: unknown): void => {
    const trouble = address.describe(error);
    if (trouble !== lastTrouble) log(`Redis at ${address.label}: ${trouble}`);
    lastTrouble = trouble;
  };
  worker.on('error', report);
  const timer = setInterval(() => tasks.beat().catch(() => {}), BEAT_MILLISECONDS);
  await tasks.beat();
  log(`waiting for tasks at ${address.label}`);
  if (!signal.aborted) await once(signal, 'abort');
  clearInterval(timer);
  // Without a server there is nobody to hand back to, and a graceful close would wait for one.
  await worker.close(link.redis.status !== 'ready');
  await link.expireQueue(DEFAULT_EXPIRY).catch(() => {});
  return tasks.completed;
}
