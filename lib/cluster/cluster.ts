import { setTimeout as sleep } from 'node:timers/promises';
import { checkFinite, checkInteger, checkKeys, checkOptional, rangeError } from '../matrix/arguments';
import type { Context } from '../native/context';
import { type Batch, type TaskResult, TaskRunner } from '../pencil/remote';
import { Address } from './queue/address';
import { FolderStore } from './queue/folder-store';
import { Link, QUEUE, RETRY_MILLISECONDS } from './queue/link';
import { RedisStore } from './queue/redis-store';
import { Submission } from './queue/submission';
import { DEFAULT_EXPIRY, LONGEST_EXPIRY, SHORTEST_EXPIRY } from './task-message';

export interface ClusterOptions {
  /** redis://[user:password@]host[:port][/database], or rediss:// for TLS. */
  readonly redis: string;
  /** A folder that the workers see too. Matrices and results then go through it, and not through Redis. */
  readonly folder?: string;
  /** Seconds for which matrices and results are kept, and can be reused. Default: 3600. */
  readonly expiry?: number;
  /** Seconds to wait in mid-job for Redis, or for a worker, to come back. Default: 60. */
  readonly patience?: number;
}

/** The workers on one Redis server. It connects only while a call has tasks there, so there is nothing to close. */
export class Cluster extends TaskRunner {
  readonly #address: Address;
  readonly #folder: FolderStore | undefined;
  readonly #expiry: number;
  readonly #patience: number;
  /** The calls that have finished a batch here. They are in mid-job when they bring another. */
  readonly #underWay = new WeakSet<Context>();

  constructor(options: ClusterOptions) {
    super();
    // Not through the usual message, which would print a password.
    if (typeof options === 'string')
      throw new TypeError('Expected { redis: URL } for the options of Cluster, received a string.');
    checkKeys(options, 'the options of Cluster', ['redis', 'folder', 'expiry', 'patience']);
    const { redis, folder, expiry = DEFAULT_EXPIRY, patience = 60 } = options;
    this.#address = new Address(redis);
    checkOptional(folder, 'string', 'folder');
    this.#folder = folder === undefined ? undefined : new FolderStore(folder);
    this.#expiry = checkInteger(expiry, 'expiry', SHORTEST_EXPIRY, LONGEST_EXPIRY);
    if (checkFinite(patience, 'patience') <= 0) throw rangeError('a positive number of seconds', 'patience', patience);
    this.#patience = patience;
  }

  /** Fails as a call would if Redis cannot be used. */
  async check(): Promise<void> {
    (await Link.open(this.#address))[Symbol.dispose]();
  }

  /** @internal */
  async run(
    context: Context,
    batch: Batch,
    consume: (result: TaskResult, index: number) => Promise<void>,
  ): Promise<void> {
    const isUnderWay = this.#underWay.has(context);
    using link = await this.#open(context, isUnderWay ? this.#patience : 0);
    const queue = new link.bullMq.Queue(QUEUE, {
      ...link.queueOptions,
      streams: { events: { maxLen: 100 } },
    });
    // The commands that fail say the same.
    queue.on('error', () => {});
    try {
      await this.#folder?.sweep();
      const channel = {
        link,
        queue,
        store: this.#folder ?? new RedisStore(link),
        expiry: this.#expiry,
        patience: this.#patience,
        isUnderWay,
      };
      await (await Submission.of(context, channel, batch)).complete(batch.phase, consume);
      this.#underWay.add(context);
    } finally {
      await queue.close().catch(() => {});
    }
  }

  async #open(context: Context, seconds: number): Promise<Link> {
    for (const end = performance.now() + 1000 * seconds; ; await sleep(RETRY_MILLISECONDS)) {
      try {
        return await Link.open(this.#address);
      } catch (error) {
        context.throwIfAborted();
        if (performance.now() >= end) throw error;
      }
    }
  }
}
