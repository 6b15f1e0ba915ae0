// μ of a warm metal with a large cell. The electrons are Σ residue · tr(S(H − zS)⁻¹), summed over poles and over k.
import { complex, times } from '../../approx/complex';
import type { RealRational } from '../../approx/rational';
import { muFromTraces, REACH, type Traces } from '../../fermi/density/mu-search';
import { type Interval, OccupationFit } from '../../fermi/density/occupation';
import { inverseTasks } from '../../fermi/density/pass';
import type { Complex } from '../../native/addon';
import type { Context } from '../../native/context';
import { ResolventError } from '../../native/errors';
import type { ZoneFilling } from './filling';
import { probeZone, sumOfRows } from './probes';
import type { Zone } from './zone';

const MOST_PASSES = 30;
/** The most kT that one pass may move μ. */
const LONGEST_STEP = 3;

/** For one cell. `span` is that of the occupied states. */
function zoneTraces(context: Context, zone: Zone, tolerance: number, span: number): Traces {
  const [poles, traces]: Complex[][] = [[], []];
  return {
    poles,
    async add(more) {
      const given = inverseTasks(more, tolerance, span).flatMap((task) => [task.pole.re, task.pole.im, task.tolerance]);
      const parts = sumOfRows(zone, await probeZone(context, zone, 'traces', given)).map((sum) => sum / zone.total);
      poles.push(...more);
      traces.push(...more.map((_, j) => complex(parts[2 * j], parts[2 * j + 1])));
    },
    count: ({ residues }: RealRational) =>
      residues.reduce((sum, residue, j) => sum + 2 * times(residue, traces[j]).re, 0),
  };
}

/** `range` holds the spectrum at every k. One pass over the poles serves a good guess, and the secant method any other. */
export async function muByPoles(
  context: Context,
  zone: Zone,
  filling: ZoneFilling,
  range: Interval,
  guess: number,
): Promise<number> {
  const { temperature, tolerance } = filling;
  const wanted = filling.target.states / zone.total;
  const passAt = async (mu: number): Promise<[OccupationFit, Traces]> => {
    const served = [Math.min(range[0], mu) - REACH * temperature, Math.max(range[1], mu + temperature)] as const;
    const fit = await OccupationFit.of(context, { kind: 'thermal', mu, temperature }, served, tolerance);
    return [fit, zoneTraces(context, zone, tolerance, mu - served[0])];
  };
  const [ideal, kept] = await passAt(guess);
  const found = await muFromTraces(context, kept, { ideal, guess, start: guess, wanted, temperature, tolerance });
  if (found.occupation) return found.mu;
  let [mu, low, high] = [found.mu, -Infinity, Infinity];
  let last: { mu: number; excess: number } | undefined;
  for (let pass = 0; pass < MOST_PASSES; pass++) {
    const [fit, traces] = await passAt(mu);
    const f = await fit.counting(context);
    await traces.add(f.poles);
    const excess = traces.count(f) - wanted;
    if (Math.abs(excess) <= tolerance * Math.max(wanted, 1)) return mu;
    const slope = last ? (excess - last.excess) / (mu - last.mu) : traces.count(await fit.slope(context));
    const step =
      -Math.sign(excess) * Math.min(LONGEST_STEP * temperature, slope > 0 ? Math.abs(excess) / slope : Infinity);
    last = { mu, excess };
    if (excess < 0) low = mu;
    else high = mu;
    mu = mu + step > low && mu + step < high ? mu + step : (low + high) / 2;
  }
  throw new ResolventError(
    'NOT_CONVERGED',
    "Rounding keeps the poles from counting the electrons to the tolerance. Raise it, or use method 'inertia'.",
  );
}
