// The real factors at mid-gap and of S. Finding the region makes them, and rational Krylov can use them as two more poles.

import { complex } from '../../approx/complex';
import type { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { assign } from '../../native/kernels/dense';
import { Scope } from '../../native/ownership';
import type { Factorization, SolveSettings } from '../../pencil/factor/factorization';
import type { MatrixPencil } from '../../pencil/matrix-pencil';
import type { ShiftedInverse } from '../../pencil/shifted-inverse';
import type { CountedFactor } from '../../pencil/spectrum/inertia-count';

export class RealPoles implements Disposable {
  #held = new Scope();
  #atOrigin: ShiftedInverse | undefined;
  #overlap: Factorization | undefined;

  /** Takes a reference of its own. */
  keepAtOrigin(counted: CountedFactor): void {
    this.#atOrigin = this.#held.hold(counted.retain()).factor;
  }

  /** Undefined if S is the identity. */
  async overlap(context: Context, pencil: MatrixPencil): Promise<Factorization | undefined> {
    if (pencil.hasOverlap) this.#overlap ??= this.#held.hold(await pencil.overlap.factor(context));
    return this.#overlap;
  }

  /** Makes whichever factor is not there yet. */
  async complete(context: Context, pencil: MatrixPencil, origin: number): Promise<void> {
    const atOrigin = async (): Promise<void> => {
      this.#atOrigin ??= this.#held.hold(await pencil.inverseAt(context, complex(origin)));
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
