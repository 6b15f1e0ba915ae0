/** Keeps what was used last, within a number of bytes. What `get` has returned stays valid until the next `trim`. */
export class Cache implements Disposable {
  readonly #entries = new Map<string, Disposable & { readonly bytes: number }>();

  get bytes(): number {
    return [...this.#entries.values()].reduce((sum, { bytes }) => sum + bytes, 0);
  }

  /** One key always stands for one type. */
  async get<T extends Disposable & { readonly bytes: number }>(key: string, make: () => Promise<T>): Promise<T> {
    const entry = (this.#entries.get(key) as T | undefined) ?? (await make());
    this.#entries.delete(key);
    this.#entries.set(key, entry);
    return entry;
  }

  /** Drops the oldest, but for `spared`, until `bytes` are left. */
  trim(bytes: number, spared?: string): void {
    for (const [key, entry] of this.#entries) {
      if (key === spared || this.bytes <= bytes) continue;
      entry[Symbol.dispose]();
      this.#entries.delete(key);
    }
  }

  [Symbol.dispose](): void {
    this.trim(-1);
  }
}
