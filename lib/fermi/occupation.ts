// The occupation of the states as a rational function of their energy.
import { fermi } from '../approx/fermi-function';
import { FINEST_APPROXIMATION, fermiPoles, step, stepPoles } from '../approx/fermi-poles';
import type { PoleFit } from '../approx/pole-fit';
import { type RealRational, stretched } from '../approx/rational';
import type { Context } from '../native/context';

/** The Fermi function at μ, or the step across a gap that is wide enough for the two to agree. */
export type Level = { readonly mu: number } & (
  | { readonly kind: 'thermal'; readonly temperature: number }
  | { readonly kind: 'gap'; readonly gap: readonly [number, number]; readonly occupied: number }
);

/** How many kT from μ a state must be for its occupation to be 0 or 1 within the tolerance. */
export const tailFor = (tolerance: number): number => Math.log(10 / tolerance);

export class Occupation {
  private constructor(
    private readonly fit: PoleFit,
    private readonly shape: (x: number) => number,
    /** The energy of x is centre + unit · x. */
    private readonly centre: number,
    private readonly unit: number,
  ) {}

  /** For every state above `bottom`. */
  static async of(context: Context, level: Level, bottom: number, tolerance: number): Promise<Occupation> {
    const goal = Math.max(tolerance, FINEST_APPROXIMATION);
    if (level.kind === 'thermal') {
      const { mu, temperature } = level;
      return new Occupation(await fermiPoles(context, (mu - bottom) / temperature, goal), fermi, mu, temperature);
    }
    const [centre, unit] = [(level.gap[0] + level.gap[1]) / 2, (level.gap[1] - level.gap[0]) / 2];
    return new Occupation(await stepPoles(context, (centre - bottom) / unit, goal), step, centre, unit);
  }

  /** The same approximation, about another μ. */
  movedTo(centre: number): Occupation {
    return new Occupation(this.fit, this.shape, centre, this.unit);
  }

  /** f(λ) and λf(λ). The second is accurate relative to the largest energy up to `top`. */
  async functions(context: Context, [bottom, top]: readonly number[]): Promise<RealRational[]> {
    const { shape, centre, unit } = this;
    const reach = Math.max(1, (top - centre) / unit, (centre - bottom) / unit);
    return [
      await this.#fitted(context, shape),
      await this.#fitted(context, (x) => (centre + unit * x) * shape(x), reach),
    ];
  }

  /** ∂f/∂μ, to the few digits that these poles allow. */
  slope(context: Context): Promise<RealRational> {
    return this.#fitted(context, (x) => (fermi(x) * fermi(-x)) / this.unit);
  }

  async #fitted(context: Context, f: (x: number) => number, reach?: number): Promise<RealRational> {
    return stretched(await this.fit.of(context, f, reach), this.centre, this.unit);
  }
}
