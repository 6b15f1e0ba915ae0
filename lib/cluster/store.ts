// Where envelopes wait, under their names, until they expire.
import fs from 'node:fs/promises';
import path from 'node:path';
import { AtomicFile } from '../io/atomic-file';
import { aboutFile } from '../io/read';
import { ByteSource, badFile } from '../io/source';
import type { Context } from '../native/context';
import { CHUNK_BYTES, type Envelope, isName, type Sealed, type Unsealed, unseal, unsealFile } from './envelope';
import { keys, type Link } from './link';

export interface Store {
  readonly kind: 'redis' | 'folder';
  put(sealed: Sealed, seconds: number): Promise<void>;
  /** Puts off its expiry. False if it is not there, whole. */
  keep(name: string, seconds: number): Promise<boolean>;
  read(context: Context, name: string): Promise<Unsealed>;
}

export async function fetchEnvelope(context: Context, store: Store, name: string): Promise<Envelope> {
  const envelope = await store.read(context, name);
  if (envelope.name !== name) throw badFile('its content does not match its name');
  return envelope;
}

export class RedisStore implements Store {
  readonly kind = 'redis';

  constructor(private readonly link: Link) {}

  /** The number of chunks is written last, so that it vouches for them. */
  async put({ name, chunks }: Sealed, seconds: number): Promise<void> {
    const { redis } = this.link;
    for (const [k, chunk] of chunks.entries()) await redis.set(keys.blob(name, k), chunk, 'EX', seconds);
    await redis.set(keys.blob(name), chunks.length, 'EX', seconds);
  }

  async keep(name: string, seconds: number): Promise<boolean> {
    const count = await this.#chunks(name);
    const all = [keys.blob(name), ...Array.from({ length: count }, (_, k) => keys.blob(name, k))];
    return (await Promise.all(all.map((key) => this.link.redis.expire(key, seconds)))).every((found) => found === 1);
  }

  async read(context: Context, name: string): Promise<Unsealed> {
    const [{ redis }, count] = [this.link, await this.#chunks(name)];
    async function* chunks(): AsyncGenerator<Buffer> {
      for (let k = 0; k < Math.max(count, 1); k++) {
        const chunk = await redis.getBuffer(keys.blob(name, k));
        if (chunk === null) throw badFile('it has expired, or Redis has evicted it');
        yield chunk;
      }
    }
    return await unseal(context, new ByteSource(chunks(), Math.max(count, 1) * CHUNK_BYTES));
  }

  async #chunks(name: string): Promise<number> {
    return Math.min(1e6, Number(await this.link.redis.get(keys.blob(name))) || 0);
  }
}

const EXTENSION = '.resolvent';

/** A file's modification time is when it expires. */
export class FolderStore implements Store {
  readonly kind = 'folder';

  constructor(private readonly folder: string) {}

  async put({ name, chunks }: Sealed, seconds: number): Promise<void> {
    await using file = await AtomicFile.create(this.#path(name));
    for (const chunk of chunks) await file.write(chunk);
    await file.commit();
    await this.keep(name, seconds);
  }

  keep(name: string, seconds: number): Promise<boolean> {
    const expiry = Date.now() / 1000 + seconds;
    return fs.utimes(this.#path(name), expiry, expiry).then(
      () => true,
      () => false,
    );
  }

  async read(context: Context, name: string): Promise<Unsealed> {
    return await unsealFile(context, this.#path(name)).catch((error: unknown) => {
      const isAbsent = error instanceof Error && 'code' in error && error.code === 'ENOENT';
      throw isAbsent
        ? badFile(`it is not in ${this.folder}. Client and workers must share one folder`)
        : aboutFile(error, 'read', this.#path(name));
    });
  }

  /** Removes our own files that expired a while ago. */
  async sweep(): Promise<void> {
    for (const file of await fs.readdir(this.folder).catch(() => [])) {
      if (!file.endsWith(EXTENSION) || !isName(path.basename(file, EXTENSION))) continue;
      const stats = await fs.stat(path.join(this.folder, file)).catch(() => undefined);
      if (stats && stats.mtimeMs < Date.now() - 60_000) await fs.rm(path.join(this.folder, file), { force: true });
    }
  }

  #path(name: string): string {
    return path.join(this.folder, name + EXTENSION);
  }
}
