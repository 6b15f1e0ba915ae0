// The occupation of the states as a rational function of their energy.
import { complex } from '../../approx/complex';
import { fermi } from '../../approx/fermi-function';
import { type Decay, FINEST_APPROXIMATION, fermiPoles, step, stepPoles } from '../../approx/poles/fermi-poles';
import type { PoleFit } from '../../approx/poles/pole-fit';
import { type RealRational, stretched } from '../../approx/rational';
import type { Complex } from '../../native/addon';
import type { Context } from '../../native/context';
import { HintKey, type History } from '../../pencil/history';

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

/** Poles, with the bounds of the spectrum that they serve, in units of kT from μ. */
interface BoundedFit {
  readonly fit: PoleFit;
  readonly depth: number;
  readonly tolerance: number;
  readonly decay: Decay;
}

const THERMAL_FIT = new HintKey<BoundedFit>();
/** A loop's poles serve bounds that are wider by this factor, which costs a tenth of a pole, so that they last. */
const ROOM = 1.05;

/** As `fermiPoles`; those of an earlier step if they serve these bounds, and not much more. */
async function thermalPoles(
  context: Context,
  { depth, tolerance, decay }: Omit<BoundedFit, 'fit'>,
  history: History | undefined,
): Promise<PoleFit> {
  const isWithin = (small: number, large: number): boolean => small <= large && large <= ROOM ** 4 * small;
  const known = history?.recall(THERMAL_FIT);
  if (
    known?.tolerance === tolerance &&
    isWithin(depth, known.depth) &&
    isWithin(known.decay.from, decay.from) &&
    isWithin(decay.top, known.decay.top)
  )
    return known.fit;
  const room = history?.isContinued ? ROOM : 1;
  const wider = { depth: room * depth, tolerance, decay: { from: decay.from / room, top: room * decay.top } };
  const fit = await fermiPoles(context, wider.depth, tolerance, wider.decay);
  history?.leave(THERMAL_FIT, { ...wider, fit });
  return fit;
}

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
    wanted: number,
    history?: History,
  ): Promise<OccupationFit> {
    const { centre, unit } = frameOf(profile);
    const [depth, tolerance] = [(centre - bottom) / unit, Math.max(wanted, FINEST_APPROXIMATION)];
    const decay = { from: (STRAY_ENERGY * energySize(profile, bottom)) / unit, top: (top - centre) / unit };
    if (profile.kind === 'step')
      return new OccupationFit(await stepPoles(context, depth, tolerance, decay), step, centre, unit);
    return new OccupationFit(await thermalPoles(context, { depth, tolerance, decay }, history), fermi, centre, unit);
  }

  /** The same approximation, about another μ. */
  movedTo(centre: number): OccupationFit {
    return new OccupationFit(this.fit, this.shape, centre, this.unit);
  }

  /** On other poles, which are given as energies. */
  withPoles(poles: readonly Complex[]): OccupationFit {
    const { fit, shape, centre, unit } = this;
    const reduced = poles.map(({ re, im }) => complex((re - centre) / unit, im / unit));
    return new OccupationFit(fit.withPoles(reduced), shape, centre, unit);
  }

  /** f(λ), with its largest error. */
  async occupation(context: Context): Promise<RealRational & { readonly error: number }> {
    const f = await this.fit.of(context, this.shape);
    return { ...stretched(f, this.centre, this.unit), error: f.error };
  }

  /** λf(λ). Beyond `top` its error may grow; with infinite eigenvalues, it must decay too. */
  async energy(context: Context, [bottom, top]: Interval): Promise<RealRational> {
    const { fit, shape, centre, unit } = this;
    const reach = Math.max(1, (top - centre) / unit, (centre - bottom) / unit);
    const strictness = top === Infinity ? fit.strictness : (x: number): number => (x > reach ? reach / x : 1);
    return stretched(await fit.of(context, (x) => (centre + unit * x) * shape(x), strictness), centre, unit);
  }

  /** f(λ) and λf(λ). */
  async functions(context: Context, range: Interval): Promise<RealRational[]> {
    return [await this.occupation(context), await this.energy(context, range)];
  }

  /**
   * f(λ) for counting states. The samples lie about √(x² + 16) apart, so these weights make its error orthogonal to any
   * smooth density of states, and a sum over many states keeps digits that no single one has.
   */
  async counting(context: Context): Promise<RealRational> {
    const f = await this.fit.projection(context, this.shape, (x) => (x * x + 16) ** 0.25);
    return stretched(f, this.centre, this.unit);
  }

  /** ∂f/∂μ, to the few digits that these poles allow. */
  async slope(context: Context): Promise<RealRational> {
    const { fit, centre, unit } = this;
    const bell = (x: number): number => (fermi(x) * fermi(-x)) / unit;
    return stretched(await fit.of(context, bell, () => 1), centre, unit);
  }
}
