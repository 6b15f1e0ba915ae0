// The connection to Redis, alone or in cluster mode, and the names of our keys there.
import { setTimeout as sleep } from 'node:timers/promises';
import type * as BullMq from 'bullmq';
import type * as IoRedis from 'ioredis';
import type { Context } from '../../native/context';
import { ResolventError } from '../../native/errors';
import { FORMAT_VERSION } from '../envelope';
import type { Address } from './address';
import { BulkLine } from './bulk-line';

const CONNECT_MILLISECONDS = 5000;
/** A connection that owes a reply and is silent this long is dropped, and made again. */
const SILENCE_MILLISECONDS = 10_000;
export const RETRY_MILLISECONDS = 200;
export const QUEUE = 'tasks';
/** What BullMQ keeps for a queue, beside its jobs. */
const QUEUE_KEYS = ['meta', 'id', 'events', 'marker', 'wait', 'active', 'stalled', 'failed', 'completed'];
/** Replies of a server that is starting, busy or changing its role. */
const PASSING = /^(LOADING|BUSY|READONLY|MASTERDOWN|UNBLOCKED|CLUSTERDOWN|TRYAGAIN|MOVED|ASK)\b/;

/** Never shortens a life, which another client may count on. Returns how many of the keys exist. */
const PROLONG = `
local found = 0
for _, key in ipairs(KEYS) do
  local left = redis.call('TTL', key)
  if left ~= -2 then found = found + 1 end
  if left ~= -2 and left < tonumber(ARGV[1]) then redis.call('EXPIRE', key, ARGV[1]) end
end
return found`;

type Connection = IoRedis.Redis | IoRedis.Cluster;

class Keys {
  readonly prefix: string;

  /** Releases with different formats do not meet. In cluster mode, braces put all keys on one node, as scripts need. */
  constructor(isClustered: boolean) {
    this.prefix = isClustered ? `{resolvent:${FORMAT_VERSION}}` : `resolvent:${FORMAT_VERSION}`;
  }

  readonly blob = (name: string, chunk?: number): string =>
    `${this.prefix}:blob:${name}${chunk === undefined ? '' : `:${chunk}`}`;
  /** BullMQ's own: a job by its id, or one of QUEUE_KEYS. */
  readonly queue = (name: string): string => `${this.prefix}:${QUEUE}:${name}`;
  readonly lock = (id: string): string => this.queue(`${id}:lock`);
  readonly result = (id: string): string => `${this.prefix}:result:${id}`;
  readonly failure = (id: string): string => `${this.prefix}:failure:${id}`;
  readonly cancelled = (id: string): string => `${this.prefix}:cancelled:${id}`;
  /** Present while a worker is alive. */
  readonly heartbeat = (): string => `${this.prefix}:heartbeat`;
  readonly probe = (): string => `${this.prefix}:probe`;
}

export const clusterError = (message: string): ResolventError => new ResolventError('CLUSTER', message);

/** Whether Redis has answered, with a refusal that waiting will not change. */
export const isRefusal = (error: unknown): boolean =>
  error instanceof Error && error.name === 'ReplyError' && !PASSING.test(error.message);

function peer<T>(name: 'bullmq' | 'ioredis'): T {
  try {
    return require(name) as T;
  } catch (cause) {
    throw new ResolventError('CLUSTER', 'Work on Redis needs two more packages. Run: npm install bullmq ioredis', {
      cause,
    });
  }
}

const backOff = (attempt: number): number => Math.min(100 * attempt, 1000);

async function connect(redis: Connection): Promise<string> {
  let timer: NodeJS.Timeout | undefined;
  const refusal = new Promise<never>((_, reject) => {
    redis.on('error', reject);
    timer = setTimeout(() => reject(new Error('it does not answer')), CONNECT_MILLISECONDS);
  });
  // An account may be denied INFO.
  const facts = (): Promise<string> => redis.info().catch(() => '');
  try {
    return await Promise.race([refusal, redis.connect().then(() => redis.ping().then(facts))]);
  } catch (error) {
    redis.disconnect();
    throw error;
  } finally {
    clearTimeout(timer);
  }
}

const REMEDIES: readonly (readonly [RegExp, string])[] = [
  [/WRONGPASS|NOAUTH|password/i, 'Check the user and password.'],
  [/SELECT is not allowed|DB index/, 'Leave the database out of the URL.'],
  [/altnames/, 'Use the host name that its certificate gives.'],
  [/certificate/, 'For a private certificate authority, set NODE_EXTRA_CA_CERTS.'],
  [/^it is a (replica|Sentinel)/, 'Give the address of the primary server.'],
  [
    /^it is in cluster mode/,
    'Check that CLUSTER INFO says ok, and that each node can be reached as it announces itself.',
  ],
  [/(?:)/, 'Check that it runs there, and whether it wants TLS (rediss://).'],
];

export class Link implements Disposable {
  readonly keys: Keys;
  #line: BulkLine | undefined;
  #isClosed = false;

  private constructor(
    readonly address: Address,
    /** Its commands fail at once while the server is away. */
    readonly redis: Connection,
    readonly bullMq: typeof BullMq,
  ) {
    this.keys = new Keys(redis.isCluster);
  }

  static async open(address: Address): Promise<Link> {
    const [bullMq, { Redis, Cluster }] = [peer<typeof BullMq>('bullmq'), peer<typeof IoRedis>('ioredis')];
    const { host, port, ...access } = address.options;
    const impatient = { lazyConnect: true, enableOfflineQueue: false };
    const node = {
      ...access,
      connectTimeout: CONNECT_MILLISECONDS,
      socketTimeout: SILENCE_MILLISECONDS,
      commandTimeout: 60_000,
      disconnectTimeout: RETRY_MILLISECONDS,
      maxRetriesPerRequest: 0,
    };
    try {
      // After a failover, the same address leads to the new primary.
      const reconnectOnError = ({ message }: Error): boolean => message.startsWith('READONLY');
      const single = new Redis({ host, port, ...node, ...impatient, retryStrategy: backOff, reconnectOnError });
      const facts = await connect(single);
      const unfit = /^(cluster_enabled:1|redis_mode:sentinel|role:slave)/m.test(facts);
      if (!unfit) return new Link(address, single, bullMq);
      single.disconnect();
      if (!facts.includes('cluster_enabled:1'))
        throw new Error(`it is a ${facts.includes('redis_mode:sentinel') ? 'Sentinel' : 'replica'}`);
      const nodes = new Cluster([{ host, port }], {
        ...impatient,
        redisOptions: node,
        clusterRetryStrategy: backOff,
        slotsRefreshTimeout: CONNECT_MILLISECONDS,
        // Certificates are checked against names.
        dnsLookup: (name, done) => done(null, name),
      });
      await connect(nodes).catch((error: unknown) => {
        throw new Error(`it is in cluster mode, and the cluster is not ready (${address.describe(error)})`);
      });
      return new Link(address, nodes, bullMq);
    } catch (error) {
      const reason = address.describe(error);
      const remedy = REMEDIES.find(([pattern]) => pattern.test(reason))?.[1];
      throw clusterError(`Cannot use Redis at ${address.label}: ${reason.replace(/\.$/, '')}. ${remedy}`);
    }
  }

  /** BullMQ never repeats its first commands, so that one failure of them would last. They are left out. */
  get queueOptions(): BullMq.QueueOptions & BullMq.WorkerOptions {
    return { connection: this.redis, prefix: this.keys.prefix, skipVersionCheck: true, skipWaitingForReady: true };
  }

  /** To the server that holds our keys. It is made again after a failure, or after it has been idle for long. */
  async bulkLine(): Promise<BulkLine> {
    if (this.#line?.isOpen) return this.#line;
    const options = { ...this.address.options, ...(await this.#home()) };
    if (this.#isClosed) throw new Error('the connection was closed');
    if (!this.#line?.isOpen) this.#line = new BulkLine(options, SILENCE_MILLISECONDS);
    return this.#line;
  }

  /** In cluster mode, the node with our slot. A command for one of our keys brings ioredis's map up to date. */
  async #home(): Promise<{ host: string; port: number } | undefined> {
    const { redis, keys } = this;
    if (!('slots' in redis)) return undefined;
    const [slot] = await Promise.all([redis.cluster('KEYSLOT', keys.probe()), redis.exists(keys.probe())]);
    const [, host, port] = /^(.*):(\d+)$/.exec(redis.slots[slot]?.[0] ?? '') ?? [];
    if (port === undefined) throw new Error('no node of the cluster has our keys');
    return { host: host || String(this.address.options.host), port: Number(port) };
  }

  /** Tries again while Redis is away, for `seconds` at most. `onOutage` is told of each failure. */
  async patiently<T>(context: Context, seconds: number, step: () => Promise<T>, onOutage?: () => void): Promise<T> {
    for (let failedAt: number | undefined; ; await sleep(RETRY_MILLISECONDS)) {
      try {
        return await step();
      } catch (error) {
        context.throwIfAborted();
        if (error instanceof ResolventError || error instanceof TypeError || error instanceof RangeError) throw error;
        if (isRefusal(error)) throw clusterError(this.explain(error));
        failedAt ??= performance.now();
        if (performance.now() - failedAt > 1000 * seconds) {
          throw clusterError(
            `Redis at ${this.address.label} has been away for ${seconds} s (${this.address.describe(error)}). Finished tasks are reused if you run again.`,
          );
        }
        onOutage?.();
      }
    }
  }

  explain(error: unknown): string {
    const [{ label }, reason] = [this.address, this.address.describe(error).replace(/\.? script: .*/, '.')];
    if (/\bOOM\b/.test(reason))
      return `Redis at ${label} is out of memory. Raise its maxmemory, or give a shared folder for large data.`;
    return `Redis at ${label}${isRefusal(error) ? ' refused' : ''}: ${reason}`;
  }

  /** Runs Lua on the server, with no other command in between. */
  script(lua: string, keys: readonly string[], values: readonly (string | number)[]): Promise<unknown> {
    return this.redis.call('eval', [lua, keys.length, ...keys, ...values]);
  }

  /** Makes the keys last for at least that long, and returns how many of them exist. */
  async prolong(keys: readonly string[], seconds: number): Promise<number> {
    return Number(await this.script(PROLONG, keys, [seconds]));
  }

  /** BullMQ's own keys, and those of the given jobs, would stay for ever. */
  async prolongQueue(seconds: number, ids: readonly string[] = []): Promise<void> {
    await this.prolong([...QUEUE_KEYS, ...ids].map(this.keys.queue), seconds);
  }

  [Symbol.dispose](): void {
    this.#isClosed = true;
    this.#line?.[Symbol.dispose]();
    this.redis.disconnect();
  }
}
