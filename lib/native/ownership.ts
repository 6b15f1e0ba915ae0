import { type Allocated, callAddon } from './addon';
import { ResolventError } from './errors';

/** Disposes what it holds, last first. Node 20 has no DisposableStack. */
export class Scope implements Disposable {
  #held: Disposable[] = [];

  hold<T extends Disposable>(resource: T): T {
    this.#held.push(resource);
    return resource;
  }

  /** Hands everything to a new scope, so that it outlives this one. */
  move(): Scope {
    const heir = new Scope();
    heir.#held = this.#held.splice(0);
    return heir;
  }

  [Symbol.dispose](): void {
    for (const resource of this.#held.splice(0).reverse()) resource[Symbol.dispose]();
  }
}

/** Freed when each of its holders has disposed it. The creator is the first holder. */
export class Shared implements Disposable {
  #holders = 1;
  protected readonly parts: Scope = new Scope();

  retain(): this {
    this.#holders++;
    return this;
  }

  [Symbol.dispose](): void {
    if (--this.#holders === 0) this.parts[Symbol.dispose]();
  }
}

/** A native object with the facts that the addon reported about it. */
export class Native<Facts extends Allocated<string>> extends Shared {
  constructor(readonly facts: Facts) {
    super();
    this.parts.hold({ [Symbol.dispose]: (): void => callAddon((addon) => addon.release(facts.handle)) });
  }
}

/** What users hold. Calls in flight and handles made from it keep their own references. */
export class Handle<Core extends Shared> implements Disposable {
  #core: Core | undefined;

  constructor(core: Core) {
    this.#core = core;
  }

  /** A new reference, which the caller disposes. */
  static acquire<Core extends Shared>(handle: Handle<Core>): Core {
    if (handle.#core !== undefined) return handle.#core.retain();
    throw new ResolventError('DISPOSED', `This ${handle.constructor.name} has been disposed. Make a new one.`);
  }

  /** Puts `core` in the place of the old one, unless the handle was disposed meanwhile. */
  protected static replace<Core extends Shared>(handle: Handle<Core>, core: Core): void {
    (handle.#core ?? core)[Symbol.dispose]();
    handle.#core &&= core;
  }

  /** Frees the native memory, once the calls in flight have settled. Safe to call again. */
  dispose(): void {
    this.#core?.[Symbol.dispose]();
    this.#core = undefined;
  }

  [Symbol.dispose](): void {
    this.dispose();
  }
}

/** A value computed once. If the call that computes it fails or is aborted, the next one tries again. */
export class Lazy<T> {
  #pending: Promise<T> | undefined;

  async get(compute: () => Promise<T>): Promise<T> {
    while (this.#pending !== undefined) {
      const pending = this.#pending;
      try {
        return await pending;
      } catch {
        if (this.#pending === pending) this.#pending = undefined;
      }
    }
    this.#pending = compute();
    return this.#pending;
  }
}
