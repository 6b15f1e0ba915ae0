// One batch on the queue. Redis holds the truth: a task is done when its result is there, and is queued whenever neither
// that nor a job that can end is. So restarts of client, workers or server, and lost keys, need no handling of their own.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Queue } from 'bullmq';
import type { Context } from '../../native/context';
import { type ErrorCode, hasCode, ResolventError } from '../../native/errors';
import { Scope } from '../../native/ownership';
import { type Batch, type TaskResult, taskResult } from '../../pencil/remote';
import { addWork, fieldsOf, unpack } from '../contents';
import { FORMAT_VERSION, isName, nameOf } from '../envelope';
import { fetchEnvelope, type Store } from '../store';
import type { TaskMessage } from '../task-message';
import { Input } from './inputs';
import { clusterError, type Link } from './link';
import { type Survey, survey } from './survey';

export interface Channel {
  readonly link: Link;
  readonly queue: Queue;
  readonly store: Store;
  /** In seconds. */
  readonly expiry: number;
  readonly patience: number;
  /** Whether workers have served this call before. */
  readonly isUnderWay: boolean;
}

/** The pause between two looks for a result is this share of the wait so far, within the two bounds. */
const [POLL_SHARE, SHORTEST_POLL_MILLISECONDS, LONGEST_POLL_MILLISECONDS] = [0.1, 5, 100];
const UPKEEP_MILLISECONDS = 500;
/** What a job needs is renewed this many times within its expiry. */
const RENEWALS = 4;
/** A worker that has never been seen is waited for this long at most. */
const FIRST_WORKER_SECONDS = 5;
const MOST_QUEUINGS = 4;
/** A server that is silent this long after the job has been cancelled is left. */
const PARTING_MILLISECONDS = 1000;

const secondsSince = (moment: number): number => (performance.now() - moment) / 1000;

export class Submission {
  readonly #queuings: number[];
  /** The first task whose result has not been consumed. */
  #next = 0;
  #upkeepAt = -Infinity;
  #renewedAt = performance.now();
  #hasSeenWorker: boolean;
  /** When a worker was last seen, and when one was last seen at work. Unset until the tasks have been queued. */
  #seenAt: { alive: number; busy: number } | undefined;

  private constructor(
    private readonly context: Context,
    private readonly channel: Channel,
    private readonly inputs: readonly Input[],
    private readonly messages: readonly TaskMessage[],
    private readonly ids: readonly string[],
  ) {
    this.#queuings = messages.map(() => 0);
    this.#hasSeenWorker = channel.isUnderWay;
  }

  static async of(context: Context, channel: Channel, batch: Batch): Promise<Submission> {
    const [{ kind, tasks }, inputs] = [batch, await Input.of(context, batch)];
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
    const { redis, keys } = this.channel.link;
    if (ids.length === 0) return;
    using _watch = this.#leaveIfCancelled();
    let [reported, consumedAt] = [-1, performance.now()];
    try {
      await this.#patiently(() => redis.del(ids.map(keys.failure)));
      while (this.#next < ids.length) {
        const names = await this.#patiently(() => redis.mget(ids.slice(this.#next).map(keys.result)));
        const completed = this.#next + names.filter(isName).length;
        if (completed > reported) context.progress(phase, completed, ids.length);
        reported = Math.max(reported, completed);
        if (performance.now() - this.#upkeepAt > UPKEEP_MILLISECONDS) await this.#patiently(() => this.#upkeep(names));
        const [name] = names;
        const pause = Math.max(SHORTEST_POLL_MILLISECONDS, POLL_SHARE * (performance.now() - consumedAt));
        using result = isName(name)
          ? await this.#patiently(() => this.#fetch(name))
          : await sleep(Math.min(pause, LONGEST_POLL_MILLISECONDS), undefined);
        if (result !== undefined) {
          await consume(result, this.#next++);
          consumedAt = performance.now();
        }
        context.throwIfAborted();
      }
    } finally {
      await this.#withdraw();
    }
  }

  /** Closing the link fails the commands that wait on it. */
  #leaveIfCancelled(): Disposable {
    let checks = 0;
    const timer = setInterval(() => {
      try {
        this.context.throwIfAborted();
      } catch {
        if (++checks > 1) this.channel.link[Symbol.dispose]();
      }
    }, PARTING_MILLISECONDS);
    return { [Symbol.dispose]: () => clearInterval(timer) };
  }

  #patiently<T>(step: () => Promise<T>): Promise<T> {
    return this.channel.link.patiently(this.context, this.channel.patience, step, () => {
      // The workers were cut off too.
      this.#seenAt = undefined;
    });
  }

  /** Reports failures, queues what is missing, keeps what is needed from expiring, and checks that workers are there. */
  async #upkeep(names: readonly (string | null)[]): Promise<void> {
    const { link, store, expiry } = this.channel;
    const open = this.ids.slice(this.#next);
    await link.redis.del(open.map(link.keys.cancelled));
    const found = await survey(link, open);
    const missing: number[] = [];
    let isInputSpoiled = false;
    for (const [k, standing] of found.standings.entries()) {
      const isLast = this.#queuings[this.#next + k] >= MOST_QUEUINGS;
      if (standing.state === 'failed') {
        if (isLast || !standing.report.startsWith('BAD_FILE')) throw workerFailure(standing.report);
        isInputSpoiled = true;
      } else if (standing.state !== 'absent') continue;
      if (isLast) throw lostAgain();
      missing.push(this.#next + k);
    }
    const isRenewalDue = secondsSince(this.#renewedAt) > expiry / RENEWALS;
    if (missing.length > 0 || isRenewalDue) {
      for (const input of this.inputs) await input.provide(store, expiry, isInputSpoiled);
      await this.#enqueue(missing);
      await link.prolongQueue(expiry, open);
    }
    if (isRenewalDue) {
      // Results wait for those before them.
      await link.prolong(open.map(link.keys.result), expiry);
      for (const name of names.filter(isName)) await store.keep(name, expiry);
      this.#renewedAt = performance.now();
    }
    await this.#requireWorkers(found);
    this.#upkeepAt = performance.now();
  }

  async #enqueue(indices: readonly number[]): Promise<void> {
    const { link, queue } = this.channel;
    if (indices.length === 0) return;
    await link.redis.del(indices.map((index) => link.keys.failure(this.ids[index])));
    await queue.addBulk(
      indices.map((index) => ({
        name: this.messages[index].kind,
        data: this.messages[index],
        opts: { removeOnComplete: true, removeOnFail: true, jobId: this.ids[index] },
      })),
    );
    for (const index of indices) this.#queuings[index]++;
    this.#seenAt = undefined;
  }

  async #requireWorkers({ standings, hasWorker, isBusy }: Survey): Promise<void> {
    const [{ link, patience }, now] = [this.channel, performance.now()];
    this.#seenAt ??= { alive: now, busy: now };
    this.#hasSeenWorker ||= hasWorker;
    if (standings.every(({ state }) => state === 'done')) return;
    if (hasWorker || standings.some(({ state }) => state === 'running')) this.#seenAt.alive = now;
    if (isBusy || !hasWorker) this.#seenAt.busy = now;
    const allowed = this.#hasSeenWorker ? patience : Math.min(patience, FIRST_WORKER_SECONDS);
    const [isDeserted, idleLimit] = [
      secondsSince(this.#seenAt.alive) > allowed,
      Math.max(patience, FIRST_WORKER_SECONDS),
    ];
    if (!isDeserted && secondsSince(this.#seenAt.busy) <= idleLimit) return;
    // A server that takes no writes hides its workers, and is then the fault to report.
    await link.redis.set(link.keys.probe(), 1, 'EX', 1);
    throw clusterError(
      isDeserted
        ? `No worker has been at ${link.address.label} for ${allowed} s. Start one with: resolvent worker --redis URL`
        : `The workers at ${link.address.label} have taken no task for ${idleLimit} s. See their logs.`,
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
      // Short tasks may never be seen running.
      this.#seenAt = undefined;
      return taskResult(blocks, typeof failure === 'string' ? failure : undefined);
    } catch (error) {
      if (!hasCode(error, 'BAD_FILE')) throw error;
      if (this.#queuings[this.#next] >= MOST_QUEUINGS)
        throw clusterError(`The result of a task cannot be used: ${error.message}.`);
      await channel.link.redis.del(channel.link.keys.result(this.ids[this.#next]));
      this.#upkeepAt = -Infinity;
      return undefined;
    }
  }

  /** Takes the unfinished tasks off the queue, and tells the workers of those that have begun, as far as Redis lets it. */
  async #withdraw(): Promise<void> {
    const { link, queue, expiry } = this.channel;
    const open = this.ids.slice(this.#next);
    await Promise.allSettled([
      ...open.map((id) => link.redis.set(link.keys.cancelled(id), 1, 'EX', 60)),
      ...open.map((id) => queue.remove(id)),
    ]);
    await link.prolongQueue(expiry, open).catch(() => {});
  }
}

function lostAgain(): ResolventError {
  return clusterError(
    `A task has been lost ${MOST_QUEUINGS} times. Its workers may be dying of lack of memory, or Redis may be evicting keys; see their logs.`,
  );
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
