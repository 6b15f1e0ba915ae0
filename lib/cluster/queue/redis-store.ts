// Envelopes in Redis: a key for each chunk, and one for their number, which is written last so that it vouches for them.
import { ByteSource, badFile } from '../../io/source';
import type { Context } from '../../native/context';
import { type Sealed, type Unsealed, unseal } from '../envelope';
import type { Store } from '../store';
import type { Link } from './link';

/** Chunks under way at once, so that a link is kept busy while each waits for its reply. */
const IN_FLIGHT = 4;
/** What the format allows. */
const [LONGEST_CHUNK, MOST_CHUNKS] = [4 << 20, 1e6];

export class RedisStore implements Store {
  readonly kind = 'redis';

  constructor(private readonly link: Link) {}

  async put({ name, chunks, send }: Sealed, seconds: number): Promise<void> {
    const { redis, keys } = this.link;
    try {
      await send((chunk, k) => redis.set(keys.blob(name, k), chunk, 'EX', seconds), IN_FLIGHT);
      await redis.set(keys.blob(name), chunks, 'EX', seconds);
    } catch (error) {
      // What did not fit would keep the server full until it expired.
      if ((await redis.exists(keys.blob(name)).catch(() => 1)) === 0)
        await redis.del(this.#keys(name, chunks)).catch(() => {});
      throw error;
    }
  }

  async keep(name: string, seconds: number): Promise<boolean> {
    const all = this.#keys(name, await this.#chunks(name));
    return (await this.link.prolong(all, seconds)) === all.length;
  }

  async read(context: Context, name: string): Promise<Unsealed> {
    const [{ redis, keys }, count] = [this.link, Math.max(await this.#chunks(name), 1)];
    async function* chunks(): AsyncGenerator<Buffer> {
      const asked: Promise<Buffer | null>[] = [];
      for (let next = 0; next < count || asked.length > 0; ) {
        while (next < count && asked.length < IN_FLIGHT) {
          asked.push(redis.getBuffer(keys.blob(name, next++)));
          // Its turn may never come.
          asked.at(-1)?.catch(() => {});
        }
        const chunk = await asked.shift();
        if (!chunk) throw badFile('it has expired, or Redis has evicted it');
        yield chunk;
      }
    }
    return await unseal(context, new ByteSource(chunks(), count * LONGEST_CHUNK));
  }

  #keys(name: string, chunks: number): string[] {
    const { keys } = this.link;
    return [keys.blob(name), ...Array.from({ length: chunks }, (_, k) => keys.blob(name, k))];
  }

  async #chunks(name: string): Promise<number> {
    return Math.min(MOST_CHUNKS, Number(await this.link.redis.get(this.link.keys.blob(name))) || 0);
  }
}
