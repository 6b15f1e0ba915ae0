// The connection to Redis. Its address may hold a password, so only the host and port ever appear in a message.
import type * as BullMq from 'bullmq';
import type * as IoRedis from 'ioredis';
import { typeError } from '../matrix/arguments';
import { ResolventError } from '../native/errors';
import { FORMAT_VERSION } from './envelope';

const CONNECT_MILLISECONDS = 5000;
export const QUEUE = 'tasks';
/** Releases with different formats share a server without meeting. */
export const PREFIX = `resolvent:${FORMAT_VERSION}`;
/** What BullMQ keeps for a queue, beside its jobs. */
const QUEUE_KEYS = ['meta', 'id', 'events', 'marker', 'wait', 'active', 'stalled', 'failed', 'completed'];

export const keys = {
  blob: (name: string, chunk?: number): string => `${PREFIX}:blob:${name}${chunk === undefined ? '' : `:${chunk}`}`,
  job: (id: string): string => `${PREFIX}:${QUEUE}:${id}`,
  result: (id: string): string => `${PREFIX}:result:${id}`,
  failure: (id: string): string => `${PREFIX}:failure:${id}`,
  cancelled: (id: string): string => `${PREFIX}:cancelled:${id}`,
  /** Present while a worker is alive. */
  heartbeat: `${PREFIX}:heartbeat`,
};

export const clusterError = (message: string): ResolventError => new ResolventError('CLUSTER', message);

export class Address {
  /** Safe to print. */
  readonly label: string;
  readonly #url: URL;

  constructor(text: unknown) {
    if (typeof text !== 'string') throw typeError('a URL', 'redis', text);
    const url = URL.canParse(text) ? new URL(text) : undefined;
    if (
      !url?.hostname ||
      !['redis:', 'rediss:'].includes(url.protocol) ||
      !/^\/?\d*$/.test(url.pathname) ||
      /%(?![0-9a-f]{2})/i.test(url.href)
    ) {
      throw new RangeError(
        'Expected redis://[user:password@]host[:port][/database] for redis, or rediss:// for TLS. Percent-encode the password.',
      );
    }
    this.#url = url;
    this.label = `${url.hostname}:${url.port || 6379}`;
  }

  get options(): IoRedis.RedisOptions & BullMq.RedisOptions {
    const { hostname, port, username, password, pathname, protocol } = this.#url;
    return {
      host: hostname.replace(/^\[|\]$/g, ''),
      port: Number(port || 6379),
      username: decodeURIComponent(username) || undefined,
      password: decodeURIComponent(password) || undefined,
      db: Number(pathname.slice(1)),
      tls: protocol === 'rediss:' ? {} : undefined,
      connectTimeout: CONNECT_MILLISECONDS,
      retryStrategy: (attempt: number) => Math.min(100 * attempt, 1000),
    };
  }

  /** The message alone, since the client's errors carry the command that failed, and AUTH is one. */
  describe(error: unknown): string {
    const text =
      error instanceof Error ? error.message || ('code' in error ? String(error.code) : error.name) : String(error);
    const secrets = [this.#url.password, decodeURIComponent(this.#url.password)].filter(Boolean);
    return secrets.reduce((rest, secret) => rest.replaceAll(secret, '***'), text);
  }
}

function peer<T>(name: 'bullmq' | 'ioredis'): T {
  try {
    return require(name) as T;
  } catch (cause) {
    throw new ResolventError('CLUSTER', 'Work on Redis needs two more packages. Run: npm install bullmq ioredis', {
      cause,
    });
  }
}

export class Link implements Disposable {
  private constructor(
    readonly address: Address,
    /** Its commands fail at once while the server is away. */
    readonly redis: IoRedis.Redis,
    readonly bullMq: typeof BullMq,
  ) {}

  static async open(address: Address): Promise<Link> {
    const [bullMq, { Redis }] = [peer<typeof BullMq>('bullmq'), peer<typeof IoRedis>('ioredis')];
    const redis = new Redis({
      ...address.options,
      lazyConnect: true,
      enableOfflineQueue: false,
      maxRetriesPerRequest: 0,
      commandTimeout: 60_000,
    });
    let timer: NodeJS.Timeout | undefined;
    const refusal = new Promise<never>((_, reject) => {
      redis.on('error', reject);
      timer = setTimeout(() => reject(new Error('it does not answer')), CONNECT_MILLISECONDS);
    });
    try {
      await Promise.race([refusal, redis.connect().then(() => redis.ping())]);
      return new Link(address, redis, bullMq);
    } catch (error) {
      redis.disconnect();
      const reason = address.describe(error);
      const remedy = /WRONGPASS|NOAUTH|password/i.test(reason)
        ? 'Check the user and password.'
        : 'Check that it runs there, and whether it wants TLS (rediss://).';
      throw clusterError(`Cannot use Redis at ${address.label}: ${reason.replace(/\.$/, '')}. ${remedy}`);
    } finally {
      clearTimeout(timer);
    }
  }

  /** BullMQ's own keys would stay for ever. */
  async expireQueue(seconds: number): Promise<void> {
    await Promise.all(QUEUE_KEYS.map((name) => this.redis.expire(keys.job(name), seconds)));
  }

  [Symbol.dispose](): void {
    this.redis.disconnect();
  }
}
