import { randomBytes } from 'node:crypto';
import fs from 'node:fs/promises';
import { aboutFile } from './read';

/** A file that appears whole or not at all: written under another name, and renamed on `commit`. */
export class AtomicFile implements AsyncDisposable {
  #end = 0;

  private constructor(
    readonly path: string,
    private readonly handle: fs.FileHandle,
    private readonly rename: { readonly from: string; readonly to: string } | undefined,
  ) {}

  static async create(path: string): Promise<AtomicFile> {
    try {
      const existing = await fs.stat(path).catch(() => undefined);
      // Renaming would replace a device or pipe, such as /dev/null.
      if (existing !== undefined && !existing.isFile())
        return new AtomicFile(path, await fs.open(path, 'w'), undefined);
      const to = existing === undefined ? path : await fs.realpath(path);
      const from = `${to}.${randomBytes(4).toString('hex')}.partial`;
      return new AtomicFile(path, await fs.open(from, 'wx', existing?.mode), { from, to });
    } catch (error) {
      throw aboutFile(error, 'write', path);
    }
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

  async commit(): Promise<void> {
    try {
      await this.handle.close();
      if (this.rename !== undefined) await fs.rename(this.rename.from, this.rename.to);
    } catch (error) {
      throw aboutFile(error, 'write', this.path);
    }
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.handle.close();
    if (this.rename !== undefined) await fs.rm(this.rename.from, { force: true });
  }
}
