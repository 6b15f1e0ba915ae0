// Fills states whose energies are known. Energies are measured from the level at μ, so no kT is too small.
import { fermi } from '../../approx/fermi-function';
import { ResolventError } from '../../native/errors';
import { type Interval, tailFor } from './occupation';

export interface Filling {
  readonly temperature: number;
  readonly tolerance: number;
  /** Electrons in a full state. */
  readonly spin: number;
  /** μ, or the number of states that the electrons would fill. */
  readonly target: { readonly mu: number } | { readonly states: number };
}

/** `count` states of one energy, which is known to within `error`. */
export interface EnergyLevel {
  readonly energy: number;
  readonly error: number;
  readonly count: number;
}

export interface Filled {
  readonly mu: number;
  /** Of a state in each level. */
  readonly occupations: readonly number[];
  /** If no state is within reach of μ. */
  readonly gap?: Interval;
  /** What the errors in the energies may do to an occupation. */
  readonly doubt: number;
}

/** eˣ overflows before x reaches this. */
const WIDEST = 750;

export const partlyFilled = (states: number): ResolventError =>
  new ResolventError('NO_GAP', `${states} states leave a level partly filled. Give a temperature above 0.`);

export const onEigenvalue = (mu: number): ResolventError =>
  new ResolventError('NO_GAP', `μ = ${mu} lies on an eigenvalue. Move it, or give a temperature above 0.`);

/** Ascending values that cannot be told apart become one level, or rounding over kT would split their occupations. */
export function mergeLevels(values: ArrayLike<number>, errors: ArrayLike<number>): EnergyLevel[] {
  const levels: EnergyLevel[] = [];
  for (let first = 0, end = 1; first < values.length; first = end++) {
    let [offsets, error] = [0, errors[first]];
    for (; end < values.length && values[end] - values[end - 1] <= errors[end] + errors[end - 1]; end++) {
      offsets += values[end] - values[first];
      error = Math.max(error, errors[end]);
    }
    levels.push({ energy: values[first] + offsets / (end - first), error, count: end - first });
  }
  return levels;
}

/** The t at which levels at these x hold `states`, with occupations f(x − t). Holes and electrons are summed apart, for their digits. */
function balance(levels: readonly EnergyLevel[], xs: readonly number[], states: number): number {
  let [low, high] = [-WIDEST, WIDEST];
  for (let step = 0; step < 100; step++) {
    const t = (low + high) / 2;
    let [whole, excited] = [0, 0];
    for (const [k, { count }] of levels.entries()) {
      if (xs[k] < t) whole += count;
      excited += count * (xs[k] < t ? -fermi(t - xs[k]) : fermi(xs[k] - t));
    }
    if (whole - states + excited < 0) low = t;
    else high = t;
  }
  return (low + high) / 2;
}

/**
 * The gap between two energies, if μ is out of reach of both; μ is its middle unless given. Beyond the last state, an
 * edge stands well off, by `size` at least.
 */
export function wideGap(
  [homo, lumo]: Interval,
  { temperature, tolerance, target }: Filling,
  size: number,
): { mu: number; gap: Interval } | undefined {
  const tail = temperature * tailFor(tolerance);
  const standOff = 4 * tail + Math.max(size, Math.abs(Number.isFinite(homo) ? homo : lumo));
  const gap = [Number.isFinite(homo) ? homo : lumo - standOff, Number.isFinite(lumo) ? lumo : homo + standOff] as const;
  const mu = 'mu' in target ? target.mu : (gap[0] + gap[1]) / 2;
  return mu - homo > tail && lumo - mu > tail ? { mu, gap } : undefined;
}

/** How far errors in the energies can move the occupations, where those of level `pinned` are set by the electrons. */
function doubtIn(levels: readonly EnergyLevel[], xs: readonly number[], temperature: number, pinned = -1): number {
  return levels.reduce((most, { error }, k) => {
    const shift = (error + (levels[pinned]?.error ?? 0)) / temperature;
    const distance = Math.abs(xs[k]);
    return k === pinned ? most : Math.max(most, fermi(distance - shift) - fermi(distance) || 0);
  }, 0);
}

/** Where the levels are all that there are, and the number of full states beneath them. */
export interface Surroundings {
  readonly within: Interval;
  readonly below: number;
  /** As for `wideGap`. */
  readonly size: number;
}

/** Fills ascending levels, which must have room for the electrons. */
export function fillLevels(
  levels: readonly EnergyLevel[],
  { within, below, size }: Surroundings,
  filling: Filling,
): Filled {
  const { temperature, target } = filling;
  const between = (k: number): Interval => [levels[k - 1]?.energy ?? within[0], levels[k]?.energy ?? within[1]];
  const acrossGap = (k: number): Filled | undefined => {
    const found = wideGap(between(k), filling, size);
    return found && { ...found, occupations: levels.map((_, j) => Number(j < k)), doubt: 0 };
  };
  if ('mu' in target) {
    const { mu } = target;
    const offsets = levels.map(({ energy, error }) => (Math.abs(energy - mu) <= error ? 0 : energy - mu));
    const isOnLevel = offsets.includes(0);
    const gapped = isOnLevel ? undefined : acrossGap(offsets.filter((offset) => offset < 0).length);
    if (gapped) return gapped;
    if (temperature === 0) throw onEigenvalue(mu);
    const xs = offsets.map((offset) => offset / temperature);
    return { mu, occupations: xs.map(fermi), doubt: doubtIn(levels, xs, temperature) };
  }
  const states = target.states - below;
  let [next, full] = [0, 0];
  while (next < levels.length && full + levels[next].count <= states) full += levels[next++].count;
  const gapped = full === states ? acrossGap(next) : undefined;
  if (gapped) return gapped;
  if (temperature === 0) throw partlyFilled(target.states);
  const origin = levels[next].energy;
  const xs = levels.map(({ energy }) => (energy - origin) / temperature);
  const t = balance(levels, xs, states);
  const fromMu = xs.map((x) => x - t);
  return {
    mu: origin + t * temperature,
    occupations: fromMu.map(fermi),
    doubt: doubtIn(levels, fromMu, temperature, next),
  };
}
