// A worker takes its jobs from BullMQ by hand, over a link whose commands fail at once. So no trouble with Redis can keep it
// from ending, and it computes the next task while the last result is still on its way.
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Job, Worker } from 'bullmq';
import { Context } from '../../native/context';
import { hasCode, ResolventError } from '../../native/errors';
import { freeMemory } from '../../native/machine';
import type { TaskResult } from '../../pencil/remote';
import { Cache } from '../cache';
import { pack } from '../contents';
import { isName, seal } from '../envelope';
import { execute, problemKey } from '../execute';
import type { Store } from '../store';
import { checkTaskMessage, DEFAULT_EXPIRY, type TaskMessage } from '../task-message';
import { Address } from './address';
import { FolderStore, GRACE_SECONDS } from './folder-store';
import { clusterError, isRefusal, Link, QUEUE } from './link';
import { RedisStore } from './redis-store';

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

const BEAT_MILLISECONDS = 500;
const HEARTBEAT_LIFE_MILLISECONDS = 3000;
/** A task whose worker has been silent this long goes to another. */
const LOCK_MILLISECONDS = 6000;
/** BullMQ's notice of a new job can be lost, so the queue is looked at this often without one. */
const IDLE_SECONDS = 1;
/** A finished result waits this long for Redis to return. */
const DELIVERY_SECONDS = 60;
/** After the signal, Redis has this long to take back the task. */
const PARTING_MILLISECONDS = 3000;
/** Of the memory limit. */
const CACHE_SHARE = 0.5;

/** A job whose lock this worker holds. */
interface Claim {
  readonly job: Job;
  readonly id: string;
  readonly token: string;
  readonly stop: AbortController;
}

const pause = (milliseconds: number, signal: AbortSignal): Promise<void> =>
  sleep(milliseconds, undefined, { signal }).catch(() => {});

class TaskWorker implements AsyncDisposable {
  completed = 0;
  readonly #cache = new Cache();
  readonly #claims = new Set<Claim>();
  readonly #memory: number;
  readonly #queue: Worker;
  readonly #folder: FolderStore | undefined;
  /** Settles when the last result has been stored, and is freed. */
  #delivery: Promise<void> = Promise.resolve();
  #undeliveredBytes = 0;
  #trouble = { text: '', at: -Infinity };

  constructor(
    private readonly link: Link,
    private readonly settings: WorkerSettings,
  ) {
    this.#memory = settings.memoryLimit ?? 0.8 * freeMemory();
    this.#folder = settings.folder === undefined ? undefined : new FolderStore(settings.folder);
    this.#queue = new link.bullMq.Worker(QUEUE, null, {
      ...link.queueOptions,
      lockDuration: LOCK_MILLISECONDS,
      stalledInterval: LOCK_MILLISECONDS / 3,
      maxStalledCount: 2,
      // A job that has lost its hash has lost these options too.
      removeOnComplete: { count: 0 },
    });
    this.#queue.on('error', this.#report);
    settings.signal.addEventListener('abort', () => {
      for (const { stop } of this.#claims) stop.abort();
    });
  }

  /** Until the signal. `bell` is a link of its own, which blocks until there is a job. */
  async serve(bell: Link): Promise<void> {
    const { signal } = this.settings;
    while (!signal.aborted) {
      try {
        const token = randomUUID();
        const job: Job | undefined = await this.#queue.getNextJob(token, { block: false });
        if (job) await this.#take({ job, id: String(job.id), token, stop: new AbortController() });
        else await bell.redis.bzpopmin(bell.keys.queue('marker'), IDLE_SECONDS);
      } catch (error) {
        this.#report(error);
        await pause(BEAT_MILLISECONDS, signal);
      }
    }
    await this.#delivery;
  }

  /** Shows that the worker is alive, keeps its locks, looks whether its tasks are still wanted, and frees those of the dead. */
  async beat(): Promise<void> {
    const [{ redis, keys }, claims] = [this.link, [...this.#claims]];
    const hold = async (claim: Claim): Promise<void> => {
      if ((await redis.exists(keys.cancelled(claim.id))) === 1) claim.stop.abort();
      if (!this.#claims.has(claim) || (await claim.job.extendLock(claim.token, LOCK_MILLISECONDS))) return;
      if (this.#claims.has(claim)) await redis.set(keys.lock(claim.id), claim.token, 'PX', LOCK_MILLISECONDS, 'NX');
    };
    const steps = [
      redis.set(keys.heartbeat(), 1, 'PX', HEARTBEAT_LIFE_MILLISECONDS),
      ...claims.map(hold),
      this.#queue.getBackend().moveStalledJobsToWait(),
    ];
    await Promise.all(steps.map((step) => step.catch(this.#report)));
    const ids = claims.map(({ id }) => id);
    await this.link.prolongQueue(DEFAULT_EXPIRY, ids).catch(this.#report);
  }

  /** Under the sticky bit, nobody else can remove this user's files. */
  async sweep(): Promise<void> {
    await this.#folder?.sweep();
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.#queue.close(true);
    await this.link.prolongQueue(DEFAULT_EXPIRY).catch(() => {});
    await this.sweep();
    this.#cache[Symbol.dispose]();
  }

  /** A lasting trouble is logged once. While there is no connection, its own error says more than those of the commands. */
  readonly #report = (error: unknown): void => {
    const [text, at] = [this.link.explain(error), performance.now()];
    if (this.settings.signal.aborted || text.includes('enableOfflineQueue')) return;
    if (text !== this.#trouble.text || at - this.#trouble.at > LOCK_MILLISECONDS) this.settings.log(text);
    this.#trouble = { text, at };
  };

  /** Returns when the next task may begin. */
  #take(claim: Claim): Promise<void> {
    const previous = this.#delivery;
    return new Promise((resolve) => {
      const own = this.#process(claim, previous, resolve).catch(this.#report).finally(resolve);
      this.#delivery = previous.then(() => own);
    });
  }

  async #process(claim: Claim, previous: Promise<void>, onComputed: () => void): Promise<void> {
    const [{ redis, keys }, { signal, log }, { job, id, token, stop }] = [this.link, this.settings, claim];
    const [label, began] = [`task ${id.slice(0, 8)}`, performance.now()];
    this.#claims.add(claim);
    try {
      signal.throwIfAborted();
      if (!isName(id)) log('refused a job that is no task of ours');
      // Its client, if it still has one, queues it again.
      else if (job.name === undefined || job.deferredFailure)
        log(`${label} dropped: it has lost its data or its workers`);
      else if ((await redis.exists(keys.result(id), keys.cancelled(id))) === 0) {
        log(`${label} started`);
        await this.#run(claim, previous, onComputed);
        this.completed++;
        log(`${label} finished in ${((performance.now() - began) / 1000).toFixed(2)} s`);
      }
    } catch (error) {
      if (signal.aborted) {
        this.#claims.delete(claim);
        await job.moveToWait(token);
        return log(`${label} handed back`);
      }
      if (stop.signal.aborted) log(`${label} cancelled`);
      else await this.#fail(id, label, error).catch(this.#report);
    }
    this.#claims.delete(claim);
    // Where that fails, Redis has lost part of the job, and the lock must not hold up its client.
    await job.moveToCompleted(null, token, false).catch(() => this.link.script(UNLOCK, [keys.lock(id)], [token]));
  }

  async #fail(id: string, label: string, error: unknown): Promise<void> {
    const { link } = this;
    const plain = isRefusal(error) ? link.explain(error) : link.address.describe(error);
    const message = hasCode(error, 'BAD_FILE') ? `The data of a task cannot be used: ${plain}.` : plain;
    this.settings.log(`${label} failed: ${message}`);
    // After an outage there is no failure to report: the client queues the task again.
    if (!isRefusal(error) && ![ResolventError, TypeError, RangeError].some((kind) => error instanceof kind)) return;
    const code = error instanceof ResolventError ? error.code : 'CLUSTER';
    await link.redis.set(link.keys.failure(id), `${code} ${message}`, 'EX', 60);
  }

  #store(kind: Store['kind']): Store {
    if (kind === 'redis') return new RedisStore(this.link);
    if (this.#folder) return this.#folder;
    throw clusterError('The client uses a shared folder. Start the workers with --folder too.');
  }

  async #run({ job, id, stop }: Claim, previous: Promise<void>, onComputed: () => void): Promise<void> {
    const [{ link }, { signal }, taskMessage] = [this, stop, checkTaskMessage(job.data)];
    const [store, { expiry }] = [this.#store(taskMessage.store), taskMessage];
    const { result, work } = await this.#compute(taskMessage, store, signal, CACHE_SHARE).catch(
      async (error: unknown) => {
        if (!hasCode(error, 'OUT_OF_MEMORY')) throw error;
        await previous;
        return await this.#compute(taskMessage, store, signal, 0);
      },
    );
    using _result = result;
    await previous;
    this.#undeliveredBytes = result.blocks.reduce((sum, { bytes }) => sum + bytes, 0);
    onComputed();
    await Context.with({ signal, threads: 1 }, async (context) => {
      const sealed = await seal(context, pack({ blocks: result.blocks, note: { work, failure: result.failure } }));
      await link.patiently(context, DELIVERY_SECONDS, async () => {
        await store.put(sealed, expiry);
        await link.redis.set(link.keys.result(id), sealed.name, 'EX', expiry);
      });
    }).finally(() => {
      this.#undeliveredBytes = 0;
    });
  }

  /** With at most `share` of the memory kept for other problems. */
  #compute(
    taskMessage: TaskMessage,
    store: Store,
    signal: AbortSignal,
    share: number,
  ): Promise<{ result: TaskResult; work: object }> {
    const cache = this.#cache;
    cache.trim(share * this.#memory, problemKey(taskMessage));
    const memoryLimit = Math.max(1, this.#memory - cache.bytes - this.#undeliveredBytes);
    return Context.with({ signal, threads: this.settings.threads, memoryLimit }, async (context) => ({
      result: await execute(context, taskMessage, store, cache),
      work: context.work,
    }));
  }
}

const UNLOCK = "if redis.call('GET', KEYS[1]) == ARGV[1] then redis.call('DEL', KEYS[1]) end";

/** Takes tasks, one at a time, until the signal. Returns how many it completed. */
export async function runWorker(settings: WorkerSettings): Promise<number> {
  const { signal, log } = settings;
  const address = new Address(settings.redis);
  using link = await Link.open(address);
  using bell = await Link.open(address);
  await using tasks = new TaskWorker(link, settings);
  signal.addEventListener('abort', () => {
    bell[Symbol.dispose]();
    setTimeout(() => link[Symbol.dispose](), PARTING_MILLISECONDS).unref();
  });
  const repeat = async (milliseconds: number, step: () => Promise<void>): Promise<void> => {
    for (; !signal.aborted; await pause(milliseconds, signal)) await step();
  };
  await tasks.beat();
  log(`waiting for tasks at ${address.label}`);
  await Promise.all([
    tasks.serve(bell),
    repeat(BEAT_MILLISECONDS, () => tasks.beat()),
    repeat(1000 * GRACE_SECONDS, () => tasks.sweep()),
  ]);
  return tasks.completed;
}
