import { randomBytes } from 'node:crypto';
import fs from 'node:fs/promises';
import { dirname } from 'node:path';
import { ResolventError } from '../native/errors';
import { aboutFile } from './read';

const STICKY = 0o1000;

/** In a folder with the sticky bit, another user's file cannot be replaced, and their link is not to be trusted. */
async function refuseForeign(path: string): Promise<void> {
  const [entry, user] = [await fs.lstat(path).catch(() => undefined), process.geteuid?.()];
  if (entry === undefined || entry.uid === user) return;
  const folder = await fs.stat(dirname(path));
  const mayWrite = entry.isSymbolicLink()
    ? entry.uid === folder.uid
    : !entry.isFile() || user === 0 || user === folder.uid;
  if (mayWrite || (folder.mode & STICKY) === 0) return;
  throw new ResolventError(
    'IO',
    `Cannot write ${path}: it belongs to another user of that folder. Choose another name.`,
  );
}

/** A file that appears whole or not at all: written under another name, and renamed on `commit`. */
export class AtomicFile implements AsyncDisposable {
  #end = 0;

  private constructor(
    readonly path: string,
    private readonly handle: fs.FileHandle,
    private readonly rename: { readonly from: string; readonly to: string } | undefined,
  ) {}

  /** For a name that the user gave: a link is followed, and a device or pipe is written to. */
  static async create(path: string): Promise<AtomicFile> {
    try {
      await refuseForeign(path);
      const existing = await fs.stat(path).catch(() => undefined);
      // Renaming would replace a device or pipe, such as /dev/null.
      if (existing !== undefined && !existing.isFile())
        return new AtomicFile(path, await fs.open(path, 'w'), undefined);
      const to = existing === undefined ? path : await fs.realpath(path);
      await refuseForeign(to);
      return await AtomicFile.#beside(path, to, existing?.mode);
    } catch (error) {
      throw aboutFile(error, 'write', path);
    }
  }

  /** For a folder that others write to: whatever has the name is replaced, and never opened or followed. */
  static async replacing(path: string): Promise<AtomicFile> {
    try {
      return await AtomicFile.#beside(path, path);
    } catch (error) {
      throw aboutFile(error, 'write', path);
    }
  }

  static async #beside(path: string, to: string, mode?: number): Promise<AtomicFile> {
    const from = `${to}.${randomBytes(4).toString('hex')}.partial`;
    return new AtomicFile(path, await fs.open(from, 'wx', mode), { from, to });
  }

  /** At `position`, or after all that has been written. */
  async write(bytes: Uint8Array, position: number = this.#end): Promise<void> {
    const streams = this.rename === undefined && position === this.#end; // a pipe cannot seek
    this.#end = Math.max(this.#end, position + bytes.length);
    try {
      for (let done = 0; done < bytes.length; ) {
        const length = Math.min(bytes.length - done, 1 << 30);
        done += (await this.handle.write(bytes, done, length, streams ? null : position + done)).bytesWritten;
      }
    } catch (error) {
      throw aboutFile(error, 'write', this.path);
    }
  }

  /** `modified` is the file's time, in seconds. If `fallback` is given, it serves where the name cannot be had. */
  async commit({ modified, fallback }: { modified?: number; fallback?: string } = {}): Promise<void> {
    try {
      if (modified !== undefined) await this.handle.utimes(modified, modified);
      await this.handle.close();
      if (this.rename === undefined) return;
      const { from, to } = this.rename;
      await fs
        .rename(from, to)
        .catch((error: unknown) => (fallback ? fs.rename(from, fallback) : Promise.reject(error)));
    } catch (error) {
      throw aboutFile(error, 'write', this.path);
    }
  }

  /** A failure here would hide the one that left the file unfinished. */
  async [Symbol.asyncDispose](): Promise<void> {
    await this.handle.close().catch(() => {});
    if (this.rename !== undefined) await fs.unlink(this.rename.from).catch(() => {});
  }
}
