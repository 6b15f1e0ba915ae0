// What a pencil leaves to those that `withValues` makes from it, as in a self-consistent loop.
import type { Context } from '../native/context';
import type { Sparse } from '../native/kernels/sparse';
import { Shared } from '../native/ownership';
import { Analysis } from './factor/analysis';

/** Names one kind of hint. A hint says where to start, and never decides a result. */
export class HintKey<T> {
  declare readonly type: T;
}

/** An analysis, with the matrices on whose patterns it holds. */
class AnalyzedPattern extends Shared {
  constructor(
    readonly matrices: readonly Sparse[],
    readonly analysis: Analysis,
  ) {
    super();
    for (const part of [analysis, ...matrices]) this.parts.hold(part.retain());
  }

  async fits(context: Context, matrices: readonly Sparse[]): Promise<boolean> {
    if (matrices.length !== this.matrices.length) return false;
    for (const [k, matrix] of matrices.entries())
      if (matrix !== this.matrices[k] && !(await matrix.hasPatternOf(context, this.matrices[k]))) return false;
    return true;
  }
}

const retained = <T>(hint: T): T => (hint instanceof Shared ? hint.retain() : hint);
const release = (hint: unknown): void => (hint instanceof Shared ? hint[Symbol.dispose]() : undefined);

/** A pencil recalls only what it inherited, so the same call on it always gives the same bits. */
export class History extends Shared {
  readonly #inherited: ReadonlyMap<object, unknown>;
  readonly #left = new Map<object, unknown>();
  readonly #patterns: AnalyzedPattern[];
  /** Whether the pencil came from `withValues`, so that more steps are likely. */
  readonly isContinued: boolean;

  constructor(before?: History) {
    super();
    this.isContinued = before !== undefined;
    this.#inherited = new Map(before ? [...before.#inherited, ...before.#left] : []);
    this.#inherited.forEach(retained);
    // One for the caller's matrices, and one for their working form.
    this.#patterns = before ? before.#patterns.slice(-2).map(retained) : [];
    const all = (): unknown[] => [...this.#inherited.values(), ...this.#left.values(), ...this.#patterns];
    this.parts.hold({ [Symbol.dispose]: () => all().forEach(release) });
  }

  /** The history keeps its reference to a hint that is Shared. */
  recall<T>(key: HintKey<T>): T | undefined {
    return this.#inherited.get(key) as T | undefined;
  }

  /** Takes a reference of its own to a hint that is Shared. */
  leave<T>(key: HintKey<T>, hint: T): void {
    const old = this.#left.get(key);
    this.#left.set(key, retained(hint));
    release(old);
  }

  /** Makes all that continue this history share one analysis, if their matrices have these patterns. */
  expect(patterns: readonly Sparse[]): void {
    using analysis = new Analysis();
    this.#patterns.push(new AnalyzedPattern(patterns, analysis));
  }

  /** A new reference to the analysis of earlier matrices with these patterns, or else a new one. */
  async analysisFor(context: Context, matrices: readonly Sparse[]): Promise<Analysis> {
    for (const [k, known] of this.#patterns.entries()) {
      using held = known.retain();
      if (!(await held.fits(context, matrices))) continue;
      // The newer matrices stand for the pattern, so that the older can be freed.
      release(this.#patterns.splice(k, 1, new AnalyzedPattern(matrices, held.analysis))[0]);
      return held.analysis.retain();
    }
    const analysis = new Analysis();
    this.#patterns.push(new AnalyzedPattern(matrices, analysis));
    return analysis;
  }
}
