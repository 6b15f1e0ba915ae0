// Envelopes in Redis: a key for each chunk, and one for their number, which is written last so that it vouches for them.
import { ByteSource, badFile } from '../../io/source';
import type { Context } from '../../native/context';
import type { Chunk } from '../chunk-pool';
import { type Sealed, type Unsealed, unseal } from '../envelope';
import type { Store } from '../store';
import { LONGEST_CHUNK } from './bulk-line';
import type { Link } from './link';

/** Chunks under way at once, so that a link is kept busy while each waits for its reply. */
const IN_FLIGHT = 4;
/** A terabyte. */
const MOST_CHUNKS = 1e6;

export class RedisStore implements Store {
  readonly kind = 'redis';

  constructor(private readonly link: Link) {}

  async put({ name, chunks, send }: Sealed, seconds: number): Promise<void> {
    const { redis, keys } = this.link;
    try {
      const line = await this.link.bulkLine();
      await send((chunk, k) => line.set(keys.blob(name, k), chunk, seconds), IN_FLIGHT);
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
    const [{ keys }, count] = [this.link, Math.max(await this.#chunks(name), 1)];
    const line = await this.link.bulkLine();
    async function* chunks(): AsyncGenerator<Buffer> {
      const asked: Promise<Chunk | undefined>[] = [];
      for (let next = 0; next < count || asked.length > 0; ) {
        while (next < count && asked.length < IN_FLIGHT) {
          asked.push(line.get(keys.blob(name, next++)));
          // Its turn may never come.
          asked.at(-1)?.catch(() => {});
        }
        using chunk = await asked.shift();
        if (!chunk) throw badFile('it has expired, or Redis has evicted it');
        yield chunk.bytes;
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
