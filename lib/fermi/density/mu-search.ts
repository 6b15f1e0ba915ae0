// The μ that holds the electrons, where too many states lie within its reach to find them all.
import { complex, conjugate, minus, modulus, plus, times } from '../../approx/complex';
import { evaluateRational, type RealRational } from '../../approx/rational';
import type { Complex } from '../../native/addon';
import type { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { copyOf } from '../../native/kernels/dense';
import { Scope } from '../../native/ownership';
import { HintKey } from '../../pencil/history';
import type { MatrixPencil } from '../../pencil/matrix-pencil';
import { canKeepInverses } from './costs';
import { type Inverses, traceOfInverse } from './green-sum';
import { OccupationFit } from './occupation';
import { inversesFor, type Pass, type PoleRequest, sumOverPoles } from './pass';
import type { Plan } from './plan';

const MOST_PASSES = 30;
const FIRST_ACCURACY = 1e-5;
/** The most kT that one pass may move μ. */
const LONGEST_STEP = 3;
/** The most kT that μ may lie from its guess, for the far poles to serve both. */
export const REACH = 1;
/**
 * The poles of the first rounds, by their rank in nearness to μ. All further ones join the first. The count needs the
 * nearest two at once, and they are repeated as μ improves. The others wait for a μ that is good enough for them.
 */
const OPENING = [
  [0, 1],
  [5, 4],
  [3, 2],
  [0, 1],
];
/** Only so many are ever repeated. The last of them makes up for the misplacement of all further ones. */
const TIED_POLES = 7;
/** A guess so many kT off would need more poles repeated than a fresh start takes. */
const POOR_GUESS = 0.3;
const MOST_STARTS = 2;
const MOST_ROUNDS = 10;
const MOST_SECANT_STEPS = 8;
/** Of a pole's height. A larger residue magnifies the error of its inverse more than `inversesFor` allows for. */
const LARGEST_RESIDUE = 10;

const isFilled = (excess: number, wanted: number, { tolerance }: { readonly tolerance: number }): boolean =>
  Math.abs(excess) <= tolerance * Math.max(wanted, 1);

/** What the plan's eigenpairs add to the count that the poles make of f. */
function statesBeside({ states }: Plan, f: RealRational): number {
  return states
    .flatMap(({ pairs, occupations }) => occupations.map((full, k) => full - evaluateRational(f, pairs.values[k])))
    .reduce((sum, rest) => sum + rest, 0);
}

/** Newton's method on the count, kept within a bracket. The early passes are less accurate, and take fewer poles. */
async function searchByPasses(
  context: Context,
  pencil: MatrixPencil,
  wanted: number,
  start: number,
  request: PoleRequest,
): Promise<Pass> {
  const { temperature, tolerance, plan } = request;
  const range = [plan.range[0] - LONGEST_STEP * temperature, plan.range[1]] as const;
  let [mu, low, high, accuracy] = [start, -Infinity, Infinity, Math.max(tolerance, FIRST_ACCURACY)];
  let made: { occupation: OccupationFit; accuracy: number; mu: number } | undefined;
  let last: { mu: number; excess: number } | undefined;
  for (let count = 1; ; count++) {
    if (made?.accuracy !== accuracy || mu > made.mu + LONGEST_STEP * temperature) {
      const profile = { kind: 'thermal', mu, temperature } as const;
      made = { occupation: await OccupationFit.of(context, profile, range, accuracy), accuracy, mu };
      [low, high, last] = [-Infinity, Infinity, undefined];
    }
    const occupation = made.occupation.movedTo(mu);
    const functions = [...(await occupation.functions(context, plan.range)), await occupation.slope(context)];
    using scope = new Scope();
    const inverses = inversesFor(context, pencil, functions[0].poles, { ...request, tolerance: accuracy });
    const result = scope.hold(await sumOverPoles(context, pencil, functions, mu, inverses));
    const excess = (await result.sums.trace(0)) + statesBeside(plan, functions[0]) - wanted;
    if ((accuracy === tolerance && isFilled(excess, wanted, request)) || count === MOST_PASSES) {
      scope.move();
      return result;
    }
    if (excess < 0) low = mu;
    else high = mu;
    const slope = last && last.mu !== mu ? (excess - last.excess) / (mu - last.mu) : await result.sums.trace(2);
    const step =
      -Math.sign(excess) * Math.min(LONGEST_STEP * temperature, slope > 0 ? Math.abs(excess) / slope : Infinity);
    last = { mu, excess };
    mu = mu + step > low && mu + step < high ? mu + step : (low + high) / 2 || mu;
    if (Math.abs(step) < 0.1 * temperature || Math.abs(excess) < accuracy * pencil.size) accuracy = tolerance;
  }
}

/** tr(S(H − zS)⁻¹) at a growing list of poles. */
export interface Traces {
  readonly poles: readonly Complex[];
  add(poles: readonly Complex[]): Promise<void>;
  /** Σ f(λ), for an f on these poles. */
  count(f: RealRational): number;
}

/** Inverses that are kept, so that their residues can be chosen afterwards. */
class KeptInverses implements Traces, Disposable {
  readonly poles: Complex[] = [];
  readonly #blocks: Block[] = [];
  readonly #traces: Complex[] = [];
  readonly #scope = new Scope();

  constructor(
    private readonly context: Context,
    private readonly pencil: MatrixPencil,
    private readonly request: PoleRequest,
  ) {}

  async add(poles: readonly Complex[]): Promise<void> {
    const { context, pencil } = this;
    const keep = async (inverse: Block, k: number): Promise<void> => {
      this.#traces.push(await traceOfInverse(context, pencil, inverse));
      this.#blocks.push(this.#scope.hold(await copyOf(context, inverse)));
      this.poles.push(poles[k]);
    };
    await context.timed('poles', () => inversesFor(context, pencil, poles, this.request)(keep));
  }

  count(f: RealRational): number {
    const beside = statesBeside(this.request.plan, f);
    return f.residues.reduce((sum, residue, k) => sum + 2 * times(residue, this.#traces[k]).re, beside);
  }

  readonly replay: Inverses = async (consume) => {
    for (const [k, block] of this.#blocks.entries()) await consume(block, k);
  };

  [Symbol.dispose](): void {
    this.#scope[Symbol.dispose]();
  }
}

/** The zero of an ascending function by the secant method, from a point and a step. Undefined if it leaves the bounds. */
async function zeroNear(
  excessAt: (mu: number) => Promise<number>,
  start: number,
  step: number,
  isInside: (mu: number) => boolean,
): Promise<number | undefined> {
  let [last, mu] = [start, start + step];
  let lastExcess = await excessAt(last);
  for (let count = 0; count < MOST_SECANT_STEPS; count++) {
    const excess = await excessAt(mu);
    const slope = (excess - lastExcess) / (mu - last);
    if (!(slope > 0)) return undefined;
    [last, lastExcess, mu] = [mu, excess, mu - excess / slope];
    if (!isInside(mu)) return undefined;
    // The error of the new point is about the product of the last two steps.
    if (Math.abs(mu - last) < 1e-4 * step) break;
  }
  return mu;
}

/** residue / (x − pole). */
interface Term {
  readonly pole: Complex;
  readonly residue: Complex;
}

/** The one or two terms that the known poles z fit worst. The best fit misses by Π |pole − z| / |pole − z̄| of a term. */
function mostMissed(terms: readonly Term[], known: readonly Complex[], tolerance: number): Term[] {
  const missOf = ({ pole, residue }: Term): number =>
    known.reduce(
      (rest, z) => (rest * modulus(minus(pole, z))) / modulus(minus(pole, conjugate(z))),
      modulus(residue) / pole.im,
    );
  return terms
    .toSorted((p, q) => missOf(q) - missOf(p))
    .filter((term, k) => k === 0 || (k === 1 && missOf(term) > tolerance / 2));
}

const LAST_SEARCH = new HintKey<{ readonly guess: number; readonly mu: number }>();

/** A guess that has hardly moved since an earlier step is off by as much as it was then. */
function firstMu({ history }: MatrixPencil, { plan, temperature }: PoleRequest): number {
  const last = history.recall(LAST_SEARCH);
  const isNear = (x: number): boolean => Math.abs(x - plan.mu) <= (REACH / 4) * temperature;
  return last && isNear(last.guess) && isNear(last.mu) ? plan.mu + (last.mu - last.guess) : plan.mu;
}

interface TraceSearch {
  /** The fit about `guess`, for a range that allows μ its reach. */
  readonly ideal: OccupationFit;
  readonly guess: number;
  readonly start: number;
  readonly wanted: number;
  readonly temperature: number;
  readonly tolerance: number;
}

/**
 * The traces of the inverses give the count at any μ nearby, by other residues. Only the lowest poles must move with μ,
 * so those are added where the count puts it, until the fit there meets the tolerance. Failing that, the best μ so far
 * comes without an occupation.
 */
export async function muFromTraces(
  context: Context,
  kept: Traces,
  search: TraceSearch,
): Promise<{ mu: number; occupation?: RealRational }> {
  const { ideal, guess, wanted, temperature, tolerance } = search;
  const { poles, residues } = await ideal.counting(context);
  const ranked = poles
    .map((pole, k) => ({ offset: minus(pole, complex(guess)), residue: residues[k] }))
    .sort((p, q) => modulus(p.offset) - modulus(q.offset));
  const fitAt = (mu: number): OccupationFit => ideal.movedTo(mu).withPoles(kept.poles);
  const excessAt = async (mu: number): Promise<number> => kept.count(await fitAt(mu).counting(context)) - wanted;
  const isInside = (mu: number): boolean => Math.abs(mu - guess) <= REACH * temperature;

  let mu = search.start;
  for (let round = 0; round < MOST_ROUNDS; round++) {
    const terms = ranked.map(({ offset, residue }) => ({ pole: plus(offset, complex(mu)), residue }));
    let next: Term[] = terms.filter(
      (_, k) => OPENING[round]?.includes(k) || (round === 0 && !OPENING.flat().includes(k)),
    );
    if (round >= OPENING.length) {
      const f = await context.timed('fit', () => fitAt(mu).occupation(context));
      if (f.error <= tolerance && isFilled(kept.count(f) - wanted, wanted, search)) {
        if (!f.residues.every((residue, k) => modulus(residue) <= LARGEST_RESIDUE * f.poles[k].im)) break;
        return { mu, occupation: f };
      }
      next = mostMissed(terms.slice(0, TIED_POLES), kept.poles, tolerance);
    }
    if (next.length === 0) continue;
    await kept.add(next.map(({ pole }) => pole));
    const found = await context.timed('fit', () => zeroNear(excessAt, mu, 1e-3 * temperature, isInside));
    // Beside a gap, the count is too rough for so few carriers until no pole is missing.
    if (found === undefined && kept.poles.length < ranked.length) continue;
    if (found === undefined) break;
    mu = found;
    // A fit of few poles is too rough to judge the guess before it has them all.
    if (kept.poles.length >= Math.min(TIED_POLES, ranked.length) && Math.abs(mu - guess) > POOR_GUESS * temperature)
      break;
  }
  return { mu };
}

/** With the inverses kept, one pass serves both the search and the sum. Failing that, the best μ so far. */
async function searchInOnePass(
  context: Context,
  pencil: MatrixPencil,
  wanted: number,
  request: PoleRequest,
): Promise<Pass | number> {
  const { temperature, tolerance, plan } = request;
  const profile = { kind: 'thermal', mu: plan.mu, temperature } as const;
  const range = [plan.range[0] - REACH * temperature, plan.range[1]] as const;
  const ideal = await context.timed('fit', () => OccupationFit.of(context, profile, range, tolerance, pencil.history));
  using kept = new KeptInverses(context, pencil, request);
  const search = { ideal, guess: plan.mu, start: firstMu(pencil, request), wanted, temperature, tolerance };
  const { mu, occupation } = await muFromTraces(context, kept, search);
  if (occupation === undefined) return mu;
  const energy = await context.timed('fit', () => ideal.movedTo(mu).withPoles(kept.poles).energy(context, plan.range));
  pencil.history.leave(LAST_SEARCH, { guess: plan.mu, mu });
  return await sumOverPoles(context, pencil, [occupation, energy], mu, kept.replay);
}

/** The pass over the poles at the μ that fills `wanted` states. */
export async function searchForMu(
  context: Context,
  pencil: MatrixPencil,
  wanted: number,
  request: PoleRequest,
): Promise<Pass> {
  const starts = (await canKeepInverses(context, pencil)) ? MOST_STARTS : 0;
  let { mu } = request.plan;
  for (let start = 0; start < starts; start++) {
    const found = await searchInOnePass(context, pencil, wanted, { ...request, plan: { ...request.plan, mu } });
    if (typeof found !== 'number') return found;
    if (found === mu) break;
    mu = found;
  }
  return await searchByPasses(context, pencil, wanted, mu, request);
}
