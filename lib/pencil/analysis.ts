import type { Context } from '../native/context';
import { LuSymbolic, Symbolic } from '../native/factors';
import { Lazy, Shared } from '../native/ownership';
import { isComplexSum, type Terms } from '../native/sparse';

/** The orderings of one pattern, each computed from the first matrix that needs it and shared by all the later ones. */
export class Analysis extends Shared {
  readonly #symmetric = new Lazy<Symbolic>();
  readonly #realLu = new Lazy<LuSymbolic>();
  readonly #complexLu = new Lazy<LuSymbolic>();

  symmetric(context: Context, terms: Terms): Promise<Symbolic> {
    return this.#symmetric.get(async () => this.parts.hold(await Symbolic.of(context, terms)));
  }

  lu(context: Context, terms: Terms): Promise<LuSymbolic> {
    const cache = isComplexSum(terms) ? this.#complexLu : this.#realLu;
    return cache.get(async () => this.parts.hold(await LuSymbolic.of(context, terms)));
  }
}
