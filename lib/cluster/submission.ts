// One batch on the queue. Redis holds the truth: a task is done when its result is there, and is queued whenever neither
// that nor its job is. So restarts of client, workers or server need no handling of their own.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Queue } from 'bullmq';
import type { Context } from '../native/context';
import { type ErrorCode, hasCode, ResolventError } from '../native/errors';
import { Scope } from '../native/ownership';
import { type Batch, type TaskResult, taskResult } from '../pencil/remote';
import { addWork, fieldsOf, pack, unpack } from './contents';
import { FORMAT_VERSION, isName, nameOf, type Sealed, seal } from './envelope';
import { clusterError, keys, type Link } from './link';
import { fetchEnvelope, type Store } from './store';
import type { TaskMessage } from './task-message';

export interface Channel {
  readonly link: Link;
  readonly queue: Queue;
  readonly store: Store;
  /** In seconds. */
  readonly expiry: number;
  readonly patience: number;
}

const POLL_MILLISECONDS = 25;
const UPKEEP_MILLISECONDS = 1000;
/** A worker that has never been seen is waited for this long at most. */
const FIRST_WORKER_SECONDS = 5;
const MOST_QUEUINGS = 4;

export class Submission {
  readonly #queuings: number[];
  /** The first task whose result has not been consumed. */
  #next = 0;
  #workerSeenAt: number | undefined;
  readonly #startedAt = performance.now();

  private constructor(
    private readonly context: Context,
    private readonly channel: Channel,
    private readonly inputs: readonly Sealed[],
    private readonly messages: readonly TaskMessage[],
    private readonly ids: readonly string[],
  ) {
    this.#queuings = messages.map(() => 0);
  }

  static async of(context: Context, channel: Channel, { kind, matrices, block, tasks }: Batch): Promise<Submission> {
    const inputs = [
      await seal(context, pack({ matrices })),
      ...(block ? [await seal(context, pack({ blocks: [block] }))] : []),
    ];
    const common = {
      version: FORMAT_VERSION,
      kind,
      store: channel.store.kind,
      matrices: inputs[0].name,
      block: inputs[1]?.name,
    };
    const messages = tasks.map((task) => ({ ...common, task, expiry: channel.expiry }));
    return new Submission(
      context,
      channel,
      inputs,
      messages,
      tasks.map((task) => nameOf({ ...common, task })),
    );
  }

  async complete(phase: string, consume: (result: TaskResult, index: number) => Promise<void>): Promise<void> {
    const { context, ids } = this;
    const { link, expiry } = this.channel;
    let [upkeepAt, reported] = [-Infinity, -1];
    try {
      await this.#patiently(() => Promise.all(ids.map((id) => link.redis.del(keys.failure(id)))));
      while (this.#next < ids.length) {
        const names = await this.#patiently(() => link.redis.mget(ids.slice(this.#next).map(keys.result)));
        const completed = this.#next + names.filter(isName).length;
        if (completed > reported) context.progress(phase, completed, ids.length);
        reported = Math.max(reported, completed);
        if (performance.now() - upkeepAt > UPKEEP_MILLISECONDS) {
          await this.#patiently(() => this.#upkeep(names));
          upkeepAt = performance.now();
        }
        const [name] = names;
        using result = isName(name)
          ? await this.#patiently(() => this.#fetch(name))
          : await sleep(POLL_MILLISECONDS, undefined);
        if (result !== undefined) await consume(result, this.#next++);
        context.throwIfAborted();
      }
    } finally {
      await this.#withdraw()
        .then(() => link.expireQueue(expiry))
        .catch(() => {});
    }
  }

  /** Tries again while Redis is away, for as long as the patience lasts. */
  async #patiently<T>(step: () => Promise<T>): Promise<T> {
    const { link, patience } = this.channel;
    for (const began = performance.now(); ; ) {
      try {
        return await step();
      } catch (error) {
        this.context.throwIfAborted();
        if (error instanceof ResolventError) throw error;
        const reason = link.address.describe(error);
        const isRefusal = /^(OOM|NOPERM|WRONGTYPE)/.test(reason);
        if (isRefusal)
          throw clusterError(`Redis at ${link.address.label} refused: ${reason} For large data, give a shared folder.`);
        if (performance.now() - began > 1000 * patience) {
          throw clusterError(
            `Redis at ${link.address.label} has been away for ${patience} s (${reason}). Finished tasks are reused if you run again.`,
          );
        }
        await sleep(200);
        // The workers were cut off too.
        this.#workerSeenAt = performance.now();
      }
    }
  }

  /** Reports failures, keeps inputs and jobs from expiring, queues what is missing, and checks that a worker is there. */
  async #upkeep(names: readonly (string | null)[]): Promise<void> {
    const { link, queue, store, expiry, patience } = this.channel;
    const { redis } = link;
    const indices = names.map((_, k) => this.#next + k);
    const open = indices.filter((_, k) => !isName(names[k]));
    if (open.length === 0) return;
    const failure = (await redis.mget(open.map((index) => keys.failure(this.ids[index])))).find(Boolean);
    if (failure) throw workerFailure(failure);
    for (const input of this.inputs) if (!(await store.keep(input.name, expiry))) await store.put(input, expiry);
    await redis.del(open.map((index) => keys.cancelled(this.ids[index])));
    const isQueued = await Promise.all(open.map((index) => redis.expire(keys.job(this.ids[index]), expiry)));
    const isDone = await redis.mget(open.map((index) => keys.result(this.ids[index])));
    const missing = open.filter((_, k) => isQueued[k] === 0 && !isName(isDone[k]));
    if (missing.some((index) => this.#queuings[index] >= MOST_QUEUINGS)) {
      throw clusterError(
        'A task has been lost again and again. Its workers may be dying of lack of memory; see their logs.',
      );
    }
    const options = { removeOnComplete: true, removeOnFail: true };
    await queue.addBulk(
      missing.map((index) => ({
        name: this.messages[index].kind,
        data: this.messages[index],
        opts: { ...options, jobId: this.ids[index] },
      })),
    );
    for (const index of missing) this.#queuings[index]++;
    await Promise.all([
      link.expireQueue(expiry),
      ...missing.map((index) => redis.expire(keys.job(this.ids[index]), expiry)),
    ]);

    if ((await redis.exists(keys.heartbeat)) === 1) this.#workerSeenAt = performance.now();
    const allowed = this.#workerSeenAt === undefined ? Math.min(patience, FIRST_WORKER_SECONDS) : patience;
    if (performance.now() - (this.#workerSeenAt ?? this.#startedAt) < 1000 * allowed) return;
    throw clusterError(
      `No worker has been at ${link.address.label} for ${allowed} s. Start one with: resolvent worker --redis URL`,
    );
  }

  /** Undefined if the result has expired or is damaged, in which case its task runs again. */
  async #fetch(name: string): Promise<TaskResult | undefined> {
    const { context, channel } = this;
    using scope = new Scope();
    try {
      const { blocks, note } = unpack(await fetchEnvelope(context, channel.store, name), scope);
      const { work, failure } = fieldsOf(note);
      if (this.#queuings[this.#next] > 0) addWork(context.work, work);
      scope.move();
      return taskResult(blocks, typeof failure === 'string' ? failure : undefined);
    } catch (error) {
      if (!hasCode(error, 'BAD_FILE')) throw error;
      if (this.#queuings[this.#next] >= MOST_QUEUINGS)
        throw clusterError(`The result of a task cannot be used: ${error.message}.`);
      await channel.link.redis.del(keys.result(this.ids[this.#next]));
      return undefined;
    }
  }

  /** Takes the unfinished tasks off the queue, and tells the workers of those that have begun. */
  async #withdraw(): Promise<void> {
    const { link, queue } = this.channel;
    const open = this.ids.slice(this.#next);
    await Promise.all(open.map((id) => link.redis.set(keys.cancelled(id), 1, 'EX', 60)));
    await Promise.all(open.map((id) => queue.remove(id)));
  }
}

const RELAYED_CODES: readonly ErrorCode[] = ['NOT_CONVERGED', 'NOT_POSITIVE_DEFINITE', 'OUT_OF_MEMORY', 'SINGULAR'];

/** From "CODE message". */
function workerFailure(text: string): ResolventError {
  const [code, ...words] = text.slice(0, 2000).split(' ');
  return new ResolventError(
    RELAYED_CODES.find((known) => known === code) ?? 'CLUSTER',
    `On a worker: ${words.join(' ')}`,
  );
}
