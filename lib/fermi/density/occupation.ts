// The occupation of the states as a rational function of their energy.
import { fermi } from '../../approx/fermi-function';
import { FINEST_APPROXIMATION, fermiPoles, step, stepPoles } from '../../approx/poles/fermi-poles';
import type { PoleFit } from '../../approx/poles/pole-fit';
import { type RealRational, stretched } from '../../approx/rational';
import type { Context } from '../../native/context';

export type Interval = readonly [number, number];

/** What one set of poles approximates: the Fermi function, or a step that may do anything within an interval. */
export type Profile =
  | { readonly kind: 'thermal'; readonly mu: number; readonly temperature: number }
  | { readonly kind: 'step'; readonly across: Interval };

/** How many kT from μ a state must be for its occupation to be 0 or 1 within the tolerance. */
export const tailFor = (tolerance: number): number => Math.log(10 / tolerance);

/** The profile changes from 1 to 0 around `centre`, over a few `unit`s. */
export function frameOf(profile: Profile): { centre: number; unit: number } {
  if (profile.kind === 'thermal') return { centre: profile.mu, unit: profile.temperature };
  const [low, high] = profile.across;
  return { centre: (low + high) / 2, unit: (high - low) / 2 };
}

/** The size of the energies from `bottom` to the end of the profile, against which errors in energy are judged. */
export function energySize(profile: Profile, bottom: number): number {
  const { centre, unit } = frameOf(profile);
  const width = profile.kind === 'thermal' ? 10 * unit : 1.5 * unit;
  return Math.max(Math.abs(bottom), Math.abs(centre) + width, centre - bottom);
}

/** An empty state may add this many tolerances of the occupied energies to the band energy. Each halving costs half a pole. */
const STRAY_ENERGY = 8;

export class OccupationFit {
  private constructor(
    private readonly fit: PoleFit,
    private readonly shape: (x: number) => number,
    /** The energy of x is centre + unit · x. */
    private readonly centre: number,
    private readonly unit: number,
  ) {}

  /** For every state above `bottom`. However high `top` is, the empty states up to it leave the band energy alone. */
  static async of(
    context: Context,
    profile: Profile,
    [bottom, top]: Interval,
    tolerance: number,
  ): Promise<OccupationFit> {
    const { centre, unit } = frameOf(profile);
    const [poles, shape] = profile.kind === 'thermal' ? [fermiPoles, fermi] : [stepPoles, step];
    const decay = { from: (STRAY_ENERGY * energySize(profile, bottom)) / unit, top: (top - centre) / unit };
    const fit = await poles(context, (centre - bottom) / unit, Math.max(tolerance, FINEST_APPROXIMATION), decay);
    return new OccupationFit(fit, shape, centre, unit);
  }

  /** The same approximation, about another μ. */
  movedTo(centre: number): OccupationFit {
    return new OccupationFit(this.fit, this.shape, centre, this.unit);
  }

  /** f(λ) and λf(λ). Beyond `top`, the error of the second may grow; with infinite eigenvalues, it must decay too. */
  async functions(context: Context, [bottom, top]: Interval): Promise<RealRational[]> {
    const { fit, shape, centre, unit } = this;
    const reach = Math.max(1, (top - centre) / unit, (centre - bottom) / unit);
    const fits = [
      await fit.of(context, shape),
      await fit.of(
        context,
        (x) => (centre + unit * x) * shape(x),
        top === Infinity ? fit.strictness : (x) => (x > reach ? reach / x : 1),
      ),
    ];
    return fits.map((f) => stretched(f, centre, unit));
  }

  /** ∂f/∂μ, to the few digits that these poles allow. */
  async slope(context: Context): Promise<RealRational> {
    const { fit, centre, unit } = this;
    const bell = (x: number): number => (fermi(x) * fermi(-x)) / unit;
    return stretched(await fit.of(context, bell, () => 1), centre, unit);
  }
}
