// Stochastic Lanczos quadrature: each random start gives a Gauss rule for the density of states.
import { type GaussRule, gaussRule } from '../../krylov/column-lanczos';
import { isMatrix } from '../../matrix/operator';
import { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { filled, fillRandom } from '../../native/kernels/dense';
import type { OperatorPencil, OverlapInverse } from '../operator-pencil';

export class StateDensity {
  /** Extreme Ritz values widened by their residuals: in practice bounds, though not proven ones. */
  readonly low: number;
  readonly high: number;

  constructor(
    readonly rules: readonly GaussRule[],
    private readonly pencil: OperatorPencil,
  ) {
    const extreme = (side: 1 | -1): number => {
      const at = side > 0 ? -1 : 0;
      const ends = rules.map(({ nodes, residuals }) => [side * (nodes.at(at) ?? 0), residuals.at(at) ?? 0]);
      const [value, residual] = ends.reduce((best, end) => (end[0] > best[0] ? end : best));
      return side * (value + residual);
    };
    const [low, high] = [extreme(-1), extreme(1)];
    const pad = Math.max(1e-4 * (high - low), 1e-6 * Math.max(-low, high), 1e-12 * pencil.weights.least);
    const facts = isMatrix(pencil.h) && !pencil.hasOverlap ? pencil.h.facts : undefined;
    this.low = Math.max(low, facts?.gershgorinLow ?? -Infinity) - pad;
    this.high = Math.min(high + 50 * pad, facts?.gershgorinHigh ?? Infinity) + pad;
  }

  /** About how many eigenvalues lie below x. The true count at a node is within that node's step of the staircase. */
  countBelow(x: number): number {
    if (x <= this.low || x >= this.high) return x <= this.low ? 0 : this.pencil.size;
    const share = ({ nodes, weights }: GaussRule): number => {
      let [left, atLeft, sum] = [this.low, 0, 0];
      for (let j = 0; ; j++) {
        const [right, atRight] = j < nodes.length ? [nodes[j], sum + weights[j] / 2] : [this.high, 1];
        if (x < right) return atLeft + ((atRight - atLeft) * (x - left)) / (right - left);
        [left, atLeft, sum] = [right, atRight, sum + weights[j]];
      }
    };
    return (this.pencil.size * this.rules.reduce((sum, rule) => sum + share(rule), 0)) / this.rules.length;
  }

  /** About where the first `count` eigenvalues end. */
  quantile(count: number): number {
    let [low, high] = [this.low, this.high];
    for (let step = 0; step < 50; step++) {
      const middle = (low + high) / 2;
      if (this.countBelow(middle) < count) low = middle;
      else high = middle;
    }
    return high;
  }

  /** The nodes that a rule has in an interval, on average: how finely it is resolved. */
  nodesIn(low: number, high: number): number {
    const inside = ({ nodes }: GaussRule): number => nodes.filter((node) => node >= low && node <= high).length;
    return this.rules.reduce((sum, rule) => sum + inside(rule), 0) / this.rules.length;
  }
}

export interface DensitySettings {
  readonly samples: number;
  readonly firstSteps: number;
  readonly mostSteps: number;
  /** Until it holds, half as many steps again are taken. */
  isFineEnough(density: StateDensity): boolean;
}

export async function estimateDensity(
  context: Context,
  pencil: OperatorPencil,
  overlap: OverlapInverse,
  { samples, firstSteps, mostSteps, isFineEnough }: DensitySettings,
): Promise<StateDensity> {
  using start = Block.create(pencil.size, samples, pencil.isComplex);
  using lanczos = pencil.columnLanczos(context, overlap, start);
  await fillRandom(context, start, 77);
  await overlap.whiten(start);
  using image = await filled(Block.like(start), (y) => pencil.s.apply(context, y, start));
  await lanczos.start(image);
  for (let steps = firstSteps; ; steps = Math.min(mostSteps, Math.ceil(1.5 * steps))) {
    await lanczos.advance(steps, 'spectrum');
    const density = new StateDensity(await context.map(lanczos.matrices, (t) => gaussRule(context, t)), pencil);
    if (steps >= mostSteps || lanczos.finished || isFineEnough(density)) return density;
  }
}
