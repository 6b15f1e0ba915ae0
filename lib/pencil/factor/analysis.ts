import type { Symmetry } from '../../native/addon';
import type { Context } from '../../native/context';
import { LuSymbolic, Symbolic } from '../../native/kernels/factors';
import { isComplexSum, type Terms } from '../../native/kernels/sparse';
import { Lazy, Shared } from '../../native/ownership';

/** A square matrix to factor. With a `symmetry`, its terms have it exactly. */
export interface LinearSystem {
  readonly terms: Terms;
  readonly analysis: Analysis;
  readonly symmetry: Symmetry | undefined;
  /** For messages: "The matrix", "H − zS at z = 2". */
  readonly name: string;
}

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
