// Envelopes as files in a folder that other users may write to. No link in it is followed, and no pipe is waited for.
//
// A file is called NAME.resolvent. Under the sticky bit, that name may be held by another user, whose file we can neither
// keep nor replace; ours is then NAME.RANDOM.resolvent. A file's modification time is when it expires.
import { randomBytes } from 'node:crypto';
import type { Stats } from 'node:fs';
import fs from 'node:fs/promises';
import path from 'node:path';
import { AtomicFile } from '../../io/atomic-file';
import { aboutFile } from '../../io/read';
import { ByteSource, badFile } from '../../io/source';
import type { Context } from '../../native/context';
import { hasCode } from '../../native/errors';
import { borrowChunk, CHUNK_BYTES } from '../chunk-pool';
import { type Sealed, type Unsealed, unseal } from '../envelope';
import { requireName, type Store } from '../store';

const FINISHED = /^[0-9a-f]{64}(\.[0-9a-f]{8})?\.resolvent$/;
const UNFINISHED = /^[0-9a-f]{64}\.resolvent\.[0-9a-f]{8}\.partial$/;
/** For clocks that differ, and for a pause in the writing of an unfinished file. */
export const GRACE_SECONDS = 60;

const codeOf = (error: unknown): unknown => (error instanceof Error && 'code' in error ? error.code : undefined);
const secondsFromNow = (seconds: number): number => Date.now() / 1000 + seconds;

interface Opened extends AsyncDisposable {
  readonly handle: fs.FileHandle;
  readonly stats: Stats;
}

/** Undefined unless it is a plain file with no other name, which might lie outside the folder. */
async function openPlain(file: string): Promise<Opened | undefined> {
  const { O_RDONLY, O_NOFOLLOW, O_NONBLOCK } = fs.constants;
  const handle = await fs.open(file, O_RDONLY | O_NOFOLLOW | O_NONBLOCK).catch((error: unknown) => {
    if (['ENOENT', 'ELOOP', 'ENXIO', 'ESTALE'].includes(String(codeOf(error)))) return undefined;
    throw error;
  });
  const stats = await handle?.stat().catch(() => undefined);
  if (handle && stats?.isFile() && stats.nlink <= 1)
    return { handle, stats, [Symbol.asyncDispose]: () => handle.close() };
  await handle?.close();
  return undefined;
}

async function* chunksOf({ handle }: Opened): AsyncGenerator<Buffer> {
  using chunk = borrowChunk(CHUNK_BYTES);
  const buffer = chunk.bytes;
  for (;;) {
    const { bytesRead } = await handle.read(buffer, 0, buffer.length);
    if (bytesRead === 0) return;
    yield buffer.subarray(0, bytesRead);
  }
}

export class FolderStore implements Store {
  readonly kind = 'folder';

  constructor(private readonly folder: string) {}

  async put(sealed: Sealed, seconds: number): Promise<void> {
    await using file = await AtomicFile.replacing(this.#path(sealed.name));
    await sealed.send((chunk) => file.write(chunk));
    const fallback = this.#path(`${sealed.name}.${randomBytes(4).toString('hex')}`);
    await file.commit({ modified: secondsFromNow(seconds), fallback });
  }

  async keep(name: string, seconds: number): Promise<boolean> {
    for await (const copy of this.#copies(name)) {
      try {
        await using file = await openPlain(copy);
        if (file === undefined) continue;
        const expiry = Math.max(secondsFromNow(seconds), file.stats.mtimeMs / 1000);
        await file.handle.utimes(expiry, expiry);
        return true;
      } catch {
        // It is another user's.
      }
    }
    return false;
  }

  async read(context: Context, name: string): Promise<Unsealed> {
    let failure: unknown = badFile(`it is not in ${this.folder}. Client and workers must share one folder`);
    for await (const copy of this.#copies(name)) {
      try {
        await using file = await openPlain(copy);
        if (file) return requireName(await unseal(context, new ByteSource(chunksOf(file), file.stats.size)), name);
      } catch (error) {
        if (codeOf(error) === 'EACCES')
          failure = badFile(`${copy} may not be read. The users of a folder must read each other's files; see umask`);
        else if (hasCode(error, 'BAD_FILE')) failure = error;
        else throw aboutFile(error, 'read', copy);
      }
    }
    throw failure;
  }

  /** Removes what has expired, and what a killed process left unfinished, as far as this user may. */
  async sweep(): Promise<void> {
    for (const entry of await this.#entries()) {
      if (!FINISHED.test(entry) && !UNFINISHED.test(entry)) continue;
      const file = path.join(this.folder, entry);
      const stats = await fs.lstat(file).catch(() => undefined);
      if (stats && stats.mtimeMs / 1000 < secondsFromNow(-GRACE_SECONDS)) await fs.unlink(file).catch(() => {});
    }
  }

  /** The folder is listed only if the usual name does not serve. */
  async *#copies(name: string): AsyncGenerator<string> {
    yield this.#path(name);
    for (const entry of await this.#entries())
      if (entry.startsWith(name) && FINISHED.exec(entry)?.[1]) yield path.join(this.folder, entry);
  }

  #entries(): Promise<string[]> {
    return fs.readdir(this.folder).catch(() => []);
  }

  #path(name: string): string {
    return path.join(this.folder, `${name}.resolvent`);
  }
}
