// Finds μ, or the gap that it lies in, from counts by inertia and a few eigenvalues.
import { fermi } from '../approx/fermi-function';
import { factorSeconds, shiftInvertSeconds } from '../eigen/costs';
import { countIn } from '../eigen/count';
import { solveFactored } from '../eigen/factored';
import { cutBeyond } from '../eigen/marks';
import { factorable } from '../eigen/methods';
import { sizeAt, vectorBytes } from '../eigen/problem';
import { indicesInside } from '../eigen/query';
import type { Context } from '../native/context';
import { ResolventError } from '../native/errors';
import { Scope } from '../native/ownership';
import { Cut, findCut } from '../pencil/cut';
import { type Edge, edgesAround, findGap, neighbours } from '../pencil/gap';
import type { MatrixPencil } from '../pencil/matrix-pencil';
import { guideTo, sketchSpectrum } from '../pencil/spectrum';
import { type Level, tailFor } from './occupation';

export interface Filling {
  readonly temperature: number;
  readonly tolerance: number;
}

/** A pass over the poles costs about this many real factorizations, and a search by passes takes three or four. */
const PASS_COST = 150;
const GUESS_COUNTS = 12;

/** The gap, if every state is far enough from μ. An edge with no state beyond it stands well off. */
function asGap(
  pencil: MatrixPencil,
  edges: readonly Edge[],
  occupied: number,
  filling: Filling,
  given?: number,
): Level | undefined {
  const tail = filling.temperature * tailFor(filling.tolerance);
  const [homo, lumo] = edges.map(({ safe }) => safe);
  const standOff = 4 * tail + sizeAt(pencil, Number.isFinite(homo) ? homo : lumo);
  const gap = [Number.isFinite(homo) ? homo : lumo - standOff, Number.isFinite(lumo) ? lumo : homo + standOff] as const;
  const isSharp = edges.every(({ estimate, converged }) => Number.isFinite(estimate) && converged);
  const mu = given ?? (isSharp ? (edges[0].estimate + edges[1].estimate) / 2 : (gap[0] + gap[1]) / 2);
  return mu - homo > tail && lumo - mu > tail ? { kind: 'gap', mu, gap, occupied } : undefined;
}

/** A point below the whole spectrum, by inertia, or above it. */
export async function beyondSpectrum(context: Context, pencil: MatrixPencil, side: 1 | -1): Promise<Cut> {
  const { low, high } = await sketchSpectrum(context, pencil);
  const from = side < 0 ? low : high;
  for (let step = 1e-3 * (high - low) + 1e-6 * sizeAt(pencil, from); ; step *= 8) {
    using cut = await cutBeyond(context, factorable(pencil), from, side, step);
    if (cut.count === (side < 0 ? 0 : pencil.size)) return cut.retain();
  }
}

export async function levelAt(context: Context, pencil: MatrixPencil, mu: number, filling: Filling): Promise<Level> {
  using cut = await Cut.at(context, pencil, mu);
  const gap = cut && asGap(pencil, await neighbours(context, pencil, cut), cut.count, filling, mu);
  if (gap !== undefined) return gap;
  if (filling.temperature > 0) return { kind: 'thermal', mu, temperature: filling.temperature };
  // A pivot may vanish at μ though no eigenvalue lies there.
  const counts = await context.map([mu, mu - 1e-9 * sizeAt(pencil, mu)], (high) =>
    countIn(context, factorable(pencil), { kind: 'interval', low: -Infinity, high }),
  );
  if (counts[0] === counts[1]) return { ...(await levelFor(context, pencil, counts[0], filling)).level, mu };
  throw new ResolventError('NO_GAP', `μ = ${mu} lies on an eigenvalue. Move it, or give a temperature above 0.`);
}

/** The root of an increasing function, between bounds that hold it. */
function bisect(excess: (mu: number) => number, [from, to]: readonly number[]): number {
  let [low, high] = [from, to];
  for (let step = 0; step < 200; step++) {
    const middle = (low + high) / 2;
    if (excess(middle) < 0) low = middle;
    else high = middle;
  }
  return (low + high) / 2;
}

/** The μ at which levels of these multiplicities hold `states`. Holes and electrons are summed apart, for their digits. */
function balance(
  levels: ArrayLike<number>,
  weightOf: (k: number) => number,
  states: number,
  temperature: number,
  bounds: readonly number[],
): number {
  return bisect((mu) => {
    let [whole, excited] = [-states, 0];
    for (let k = 0; k < levels.length; k++) {
      const x = (levels[k] - mu) / temperature;
      if (x < 0) whole += weightOf(k);
      excited += weightOf(k) * (x < 0 ? -fermi(-x) : fermi(x));
    }
    return whole + excited;
  }, bounds);
}

/** Where the T = 0 Fermi level lies: between these, or at a gap. */
async function locate(
  context: Context,
  pencil: MatrixPencil,
  states: number,
  filling: Filling,
): Promise<Level | [number, number]> {
  if (states === 0 || states === pencil.size) {
    using cut = await beyondSpectrum(context, pencil, states === 0 ? -1 : 1);
    const edges = await neighbours(context, pencil, cut);
    return asGap(pencil, edges, states, filling) ?? [cut.shift, cut.shift];
  }
  const sketch = await sketchSpectrum(context, pencil);
  if (filling.temperature === 0) {
    const edges = Number.isInteger(states) ? await findGap(context, pencil, sketch, states) : undefined;
    const level = edges && asGap(pencil, edges, states, filling);
    if (level) return level;
    throw new ResolventError('NO_GAP', `${states} states leave a level partly filled. Give a temperature above 0.`);
  }
  const found = await findCut(context, pencil, [Math.floor(states), Math.ceil(states)], guideTo(sketch, states));
  if (!(found instanceof Cut))
    return [found[0].shift, found[1].shift].map((shift, k) =>
      Number.isFinite(shift) ? shift : found[1 - k].shift,
    ) as [number, number];
  using cut = found;
  const edges = await edgesAround(context, pencil, cut);
  const [low, high] = edges.map(({ estimate }) => (Number.isFinite(estimate) ? estimate : cut.shift));
  return (cut.count === states ? asGap(pencil, edges, states, filling) : undefined) ?? [low, high];
}

/** The level that holds `states`. Unless it `isExact`, its μ is a guess from a few counts. */
export async function levelFor(
  context: Context,
  pencil: MatrixPencil,
  states: number,
  filling: Filling,
): Promise<{ level: Level; isExact: boolean }> {
  const located = await locate(context, pencil, states, filling);
  if (!Array.isArray(located)) return { level: located, isExact: true };
  const { temperature, tolerance } = filling;
  const problem = factorable(pencil);
  const { facts } = await pencil.symbolic(context);
  const countTo = (high: number): Promise<number> =>
    countIn(context, problem, { kind: 'interval', low: -Infinity, high });
  const tail = temperature * tailFor(tolerance);
  for (let margin = 1.1 * tail; ; margin *= 2) {
    const window = { kind: 'interval', low: located[0] - margin, high: located[1] + margin } as const;
    const [below, upTo] = await context.map([window.low, window.high], countTo);
    const inside = upTo - below;
    const isFew =
      shiftInvertSeconds(problem, facts, inside) < Math.max(0.3, 2.5 * PASS_COST * factorSeconds(problem, facts));
    let mu: number;
    if (isFew && 4 * inside * vectorBytes(problem) < context.memoryLeft()) {
      using scope = new Scope();
      const request = {
        method: 'auto',
        settings: { tolerance: Math.max(1e-12, Math.min(1e-8, tolerance * 100)) },
      } as const;
      const [{ pairs, failure }] = (await solveFactored(context, problem, [window], request, scope)).outcomes;
      if (failure !== undefined)
        throw new ResolventError('NOT_CONVERGED', `The states near μ could not be found. ${failure}`);
      const values = indicesInside(problem, window, pairs).map((k) => pairs.values[k]);
      mu = balance(values, () => 1, states - (upTo - values.length), temperature, [window.low, window.high]);
      const isClear = (below === 0 || mu - window.low > tail) && (upTo === pencil.size || window.high - mu > tail);
      if (isClear && Math.min(mu - window.low, window.high - mu) > temperature)
        return { level: { kind: 'thermal', mu, temperature }, isExact: true };
      continue;
    }
    // The counts at a few points around each edge stand in for the eigenvalues.
    const offsets = Array.from(
      { length: GUESS_COUNTS / 2 },
      (_, k) => (margin * ((k + 0.3) / (GUESS_COUNTS / 2)) ** 2) / 2,
    );
    const points = [
      ...offsets.map((offset) => located[0] - offset).reverse(),
      ...offsets.map((offset) => located[1] + offset),
    ];
    const [ends, counts] = [
      [window.low, ...points, window.high],
      [below, ...(await context.map(points, countTo)), upTo],
    ];
    const middles = ends.slice(1).map((end, k) => (end + ends[k]) / 2);
    mu = balance(middles, (k) => counts[k + 1] - counts[k], states - below, temperature, [window.low, window.high]);
    return { level: { kind: 'thermal', mu, temperature }, isExact: false };
  }
}
