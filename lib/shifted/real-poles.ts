// The real factors at mid-gap and of S. Finding the region makes them, and rational Krylov can use them as two more poles.
import { complex } from '../approx/complex';
import type { Block } from '../native/block';
import type { Context } from '../native/context';
import { assign } from '../native/dense-kernels';
import { Scope } from '../native/ownership';
import type { Cut } from '../pencil/cut';
import type { Factorization, SolveSettings } from '../pencil/factorization';
import type { MatrixPencil } from '../pencil/matrix-pencil';

export class RealPoles implements Disposable {
  #held = new Scope();
  #atOrigin: Cut['factor'] | undefined;
  #overlap: Factorization | undefined;

  /** Takes a reference of its own. */
  keepCut(cut: Cut): void {
    this.#atOrigin = this.#held.hold(cut.retain()).factor;
  }

  /** Undefined if S is the identity. */
  async overlap(context: Context, pencil: MatrixPencil): Promise<Factorization | undefined> {
    if (pencil.hasOverlap) this.#overlap ??= this.#held.hold(await pencil.factorOverlap(context));
    return this.#overlap;
  }

  /** Makes whichever factor is not there yet. */
  async complete(context: Context, pencil: MatrixPencil, origin: number): Promise<void> {
    const atOrigin = async (): Promise<void> => {
      this.#atOrigin ??= this.#held.hold(await pencil.factor(context, complex(origin)));
    };
    await context.both(atOrigin, () => this.overlap(context, pencil));
  }

  /** x = (H − origin·S)⁻¹b, or S⁻¹b. */
  async solve(
    context: Context,
    pole: 'origin' | 'infinity',
    x: Block,
    b: Block,
    settings: SolveSettings,
  ): Promise<void> {
    const factor = pole === 'origin' ? this.#atOrigin : this.#overlap;
    await (factor ? factor.solve(context, x, b, settings) : assign(context, x, b));
  }

  [Symbol.dispose](): void {
    this.#held[Symbol.dispose]();
    [this.#held, this.#atOrigin, this.#overlap] = [new Scope(), undefined, undefined];
  }
}
