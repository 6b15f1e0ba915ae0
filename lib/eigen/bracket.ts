// From a query to slices that hold its answer.
import type { Context } from '../native/context';
import { Cut, DEGENERATE, findCut, type Mark } from '../pencil/cut';
import { guideTo } from '../pencil/spectrum';
import { cutBeyond, markBeyond, outermostMark } from './marks';
import { type FactorableProblem, sizeAt } from './problem';
import type { IntervalQuery, ValueQuery } from './query';
import { invertedLanczos } from './shift-invert';
import { type Slice, sliceBetween } from './slice';

/** The extra eigenpairs that cost less than a closer search. */
const surplusFor = (count: number): number => Math.max(24, Math.ceil(count / 3));
const PROBE_WIDTH = 8;
const MOST_PROBED = 40;

/** Marks around a closed interval. It also checks that the problem is definite. */
export async function marksAround(
  context: Context,
  problem: FactorableProblem,
  { low, high }: IntervalQuery,
): Promise<[Mark, Mark]> {
  const [marks] = await context.both(
    () =>
      context.both(
        () => markBeyond(context, problem, low, -1),
        () => markBeyond(context, problem, high, 1),
      ),
    () => problem.factorable.requireDefinite(context),
  );
  return marks;
}

/** Brings marks that lie outside the spectrum close to it. */
async function tightened(context: Context, problem: FactorableProblem, slice: Slice): Promise<Slice> {
  let { low, high } = slice;
  if (slice.need < high.count - low.count) return slice;
  if (high.count === problem.size) high = await outermostMark(context, problem, 1, low, high);
  if (low.count === 0) low = await outermostMark(context, problem, -1, high, low);
  return sliceBetween(low, high);
}

/** Only `need` of the eigenvalues between the marks, if those are one level; else all. */
function partOfLevel(problem: FactorableProblem, low: Mark, high: Mark, need: number): Slice {
  const isLevel = high.shift - low.shift <= 10 * DEGENERATE * sizeAt(problem, high.shift);
  return { low, high, need: Math.min(isLevel ? need : Infinity, high.count - low.count) };
}

async function bracketLowest(context: Context, problem: FactorableProblem, count: number): Promise<Slice[]> {
  const bottom = { shift: -Infinity, count: 0 };
  const window = [count, Math.min(problem.size, count + surplusFor(count))] as const;
  const guide = guideTo(await problem.sketch(context), (window[0] + window[1]) / 2);
  const spread = Math.max(guide.high - guide.low, 1e-6 * sizeAt(problem, guide.high));
  const found = await findCut(context, problem.factorable, window, { ...guide, high: guide.low + spread });
  if (!(found instanceof Cut)) {
    return [sliceBetween(bottom, found[0]), partOfLevel(problem, found[0], found[1], count - found[0].count)];
  }
  using cut = found;
  return [sliceBetween(bottom, cut.mark)];
}

/** A radius that holds about `count` eigenvalues. By interlacing, it holds as many as Ritz values. */
async function probeRadius(
  context: Context,
  problem: FactorableProblem,
  energy: number,
  count: number,
): Promise<number> {
  using cut = await cutBeyond(context, problem, energy, 1, 1e-7 * sizeAt(problem, energy));
  const probed = Math.min(count, MOST_PROBED);
  const vectors = 2 * probed + 3 * PROBE_WIDTH;
  using lanczos = invertedLanczos(context, problem, cut, { capacity: vectors + PROBE_WIDTH, goal: 1e-8, seed: 1 });
  await lanczos.basis.appendRandom(PROBE_WIDTH);
  while (lanczos.steps < vectors && !lanczos.exhausted) await lanczos.step();
  const distances = (await lanczos.ritzValues()).map((theta) => Math.abs(cut.shift + 1 / theta - energy)).sort();
  return Math.min((1.01 * distances[probed - 1] * count) / probed, 1e6 * sizeAt(problem, energy));
}

interface Window {
  readonly radius: number;
  readonly slice: Slice;
}

async function bracketNear(
  context: Context,
  problem: FactorableProblem,
  energy: number,
  count: number,
): Promise<Slice[]> {
  await problem.factorable.requireDefinite(context);
  const finest = DEGENERATE * sizeAt(problem, energy);
  let [inner, outer]: (Window | undefined)[] = [];
  let radius = Math.max(await probeRadius(context, problem, energy, count), finest);
  for (let trial = 0; ; trial++) {
    const interval = { kind: 'interval', low: energy - radius, high: energy + radius } as const;
    const slice = sliceBetween(...(await marksAround(context, problem, interval)));
    if (slice.need >= count && slice.need <= count + 2 * surplusFor(count)) return [slice];
    if (slice.need < count) inner = { radius, slice };
    else outer = { radius, slice };
    const [near, held] = [inner?.radius ?? 0, inner?.slice.need ?? 0];
    if (outer === undefined) {
      radius *= Math.min(8, Math.max(1.3, (1.2 * count) / held));
    } else if (outer.radius - near > finest + DEGENERATE * outer.radius) {
      const share = trial % 2 === 1 ? 0.5 : (count + surplusFor(count) - held) / (outer.slice.need - held);
      radius = near + (outer.radius - near) * Math.min(0.9, Math.max(0.01, share));
    } else {
      const { low, high } = outer.slice;
      if (inner === undefined) return [partOfLevel(problem, low, high, count)];
      const shells = [
        partOfLevel(problem, low, inner.slice.low, count - held),
        partOfLevel(problem, inner.slice.high, high, count - held),
      ];
      return [shells[0], inner.slice, shells[1]];
    }
  }
}

/** Ascending slices, none of them empty. They may hold more than is wanted. */
export async function bracket(context: Context, problem: FactorableProblem, query: ValueQuery): Promise<Slice[]> {
  let slices: Slice[];
  if (query.kind === 'interval') slices = [sliceBetween(...(await marksAround(context, problem, query)))];
  else if (query.kind === 'lowest') slices = await bracketLowest(context, problem, query.count);
  else slices = await bracketNear(context, problem, query.energy, query.count);
  return await context.map(
    slices.filter(({ need }) => need > 0),
    (slice) => tightened(context, problem, slice),
  );
}
