// Which route takes which shifts, by predicted time in the terms of pencil/costs.ts.
import { complex } from '../../approx/complex';
import { isMatrix } from '../../matrix/operator';
import type { Complex, FactorCost } from '../../native/addon';
import type { Context } from '../../native/context';
import {
  denseSeconds,
  factorSeconds,
  memorySeconds,
  type Order,
  OVERHEAD,
  productSeconds,
  solveSeconds,
  type Threads,
  weightOf,
} from '../../pencil/costs';
import type { OperatorPencil } from '../../pencil/operator-pencil';
import { largest } from '../../shifted/core/solution-space';
import { lanczosRate, rateAtWorst } from '../../shifted/rational-krylov/krylov-poles';
import { gershgorinBounds } from './by-lanczos';
import { isFused } from './recursion';
import { type GreenTask, MOST_STEPS } from './tasks';

/** The size of a request. */
export interface Demand {
  readonly right: number;
  /** 0 if C is B. */
  readonly left: number;
  readonly isDiagonal: boolean;
  readonly isComplex: boolean;
  readonly tolerance: number;
}

export interface Plan {
  readonly tasks: readonly GreenTask[];
  readonly seconds: number;
}

/** Routes are priced on this machine whatever the real one, so that the threads do not decide a result. */
const REFERENCE: Threads = { threads: 2 };
/** Without rounding n steps are exact. With it they may take this many times n. */
const DELAY = 10;
/** A window that needs more is halved, as the cost of a space grows with its square. */
const MOST_VECTORS = 1200;
/** Measured on the DNA and on lattices: vectors for each eigenvalue in a window, and for each column. */
const [VECTORS_PER_EIGENVALUE, VECTORS_PER_COLUMN] = [2, 40];
/**
 * The height of a pole over the width of its window, and the fewest columns of a solve. The first has the best rate,
 * and the others find the eigenvalues of the window soonest.
 */
const DESIGNS = [
  { share: 1 / 2, block: 1 },
  { share: 1 / 16, block: 1 },
  { share: 1 / 16, block: 4 },
] as const;
/** A window with no other beside it leaves a thread idle in its many small steps, and takes this much longer. */
const ALONE = 1.4;

/** A Krylov space with the copies that measure it. */
export const spaceBytes = ({ size, isComplex }: Order, vectors: number): number =>
  7 * vectors * size * (isComplex ? 16 : 8);

export const joinPlans = (plans: readonly Plan[]): Plan => ({
  tasks: plans.flatMap(({ tasks }) => tasks),
  seconds: plans.reduce((sum, { seconds }) => sum + seconds, 0),
});

export const cheapestPlan = (plans: readonly Plan[]): Plan =>
  plans.reduce((best, plan) => (plan.seconds < best.seconds ? plan : best));

/** No factor of a connected pattern costs much less: that of a planar lattice, unless the matrix has fewer entries still. */
export function leastFactorCost({ h, size }: OperatorPencil): FactorCost {
  const entries = isMatrix(h) ? h.facts.entries : size;
  const fill = entries > 3.5 * size ? Math.log2(size) / 4 : 1;
  return { entries: (fill * entries) / 2, multiplyAdds: 0 };
}

/** At a complex shift. A complex pencil has no symmetry there, and takes two triangles. */
export function factorizationSeconds({ size, isComplex }: Order, cost: FactorCost): number {
  return (isComplex ? 2 : 1) * factorSeconds(REFERENCE, { size, isComplex: true }, cost);
}

export class Planner {
  readonly #order: Order;
  readonly #entries: number;
  readonly #bounds: readonly [number, number];

  constructor(
    private readonly context: Context,
    private readonly pencil: OperatorPencil,
    private readonly demand: Demand,
    private readonly factor: FactorCost,
  ) {
    const { h, s, size, hasOverlap, weights } = pencil;
    this.#order = { size, isComplex: demand.isComplex };
    this.#entries = [h, ...(hasOverlap ? [s] : [])].reduce((sum, a) => sum + (isMatrix(a) ? a.facts.entries : size), 0);
    const [low, high] = gershgorinBounds(pencil);
    // An overlap stretches the spectrum beyond the rows of H.
    this.#bounds = high < Infinity ? [low, high] : [-2 * weights.most, 2 * weights.most];
  }

  /** An element between two different vectors takes twice the steps of b*G(z)b. */
  stepsAt(z: Complex): number {
    const { tolerance, right, left, isDiagonal } = this.demand;
    const power = isDiagonal || right + left === 1 ? 2 : 1;
    const steps = Math.log(10 / tolerance) / power / lanczosRate(z, ...this.#bounds);
    return Math.ceil(Math.min(steps, z.im === 0 ? Infinity : DELAY * this.pencil.size));
  }

  lanczos(shifts: readonly Complex[]): Plan {
    const { pencil, demand } = this;
    const steps = shifts.reduce((most, z) => Math.max(most, this.stepsAt(z)), 0);
    const dots = demand.isDiagonal || demand.right + demand.left === 1 ? 0 : demand.left || demand.right;
    const step = isFused(pencil, demand.right)
      ? demand.right *
        memorySeconds(REFERENCE, (demand.isComplex ? 2 : 1) * (5 * this.#entries + 2 * dots * pencil.size))
      : 3 * OVERHEAD +
        this.#products(demand.right) +
        (pencil.hasOverlap ? this.#solves(demand.right, demand.isComplex) : 0);
    // A level of a continued fraction takes some ten nanoseconds, and one more for each vector on the left.
    const seconds = steps * (step + 1e-9 * (10 + dots) * shifts.length * demand.right);
    const expected = Math.min(MOST_STEPS, steps);
    const task = { method: 'lanczos', shifts, tolerance: demand.tolerance, expected } as const;
    return shifts.length > 0 ? { tasks: [task], seconds } : joinPlans([]);
  }

  direct(shifts: readonly Complex[]): Plan {
    const { right, left, tolerance } = this.demand;
    const each =
      factorizationSeconds(this.pencil, this.factor) +
      2 * this.#solves(right + left, true) +
      4 * this.#products(2 * (right + left));
    const seconds = shifts.length * (each + 5 * OVERHEAD);
    return { tasks: shifts.length > 0 ? [{ method: 'direct', shifts, tolerance }] : [], seconds };
  }

  /** The cheapest cut of the shifts, which ascend, into windows. */
  krylov(shifts: readonly Complex[], mayBeDirect: boolean): Plan {
    return this.#cut(shifts, mayBeDirect, ALONE);
  }

  /** The same for each half. */
  halves(shifts: readonly Complex[], mayBeDirect: boolean): Plan {
    const middle = shifts.length >> 1;
    return joinPlans([shifts.slice(0, middle), shifts.slice(middle)].map((half) => this.#cut(half, mayBeDirect, 1)));
  }

  #cut(shifts: readonly Complex[], mayBeDirect: boolean, slowness: number): Plan {
    if (shifts.length === 0) return joinPlans([]);
    const { tasks, seconds } = cheapestPlan(DESIGNS.map((design) => this.#window(shifts, design)));
    const whole = cheapestPlan([{ tasks, seconds: slowness * seconds }, ...(mayBeDirect ? [this.direct(shifts)] : [])]);
    if (shifts.length === 1 || whole.seconds < 2 * this.#leastWindowSeconds) return whole;
    return cheapestPlan([whole, this.halves(shifts, mayBeDirect)]);
  }

  get #leastWindowSeconds(): number {
    return factorizationSeconds(this.pencil, this.factor) + 100 * OVERHEAD;
  }

  /** With its pole over the middle, at least `share` of the width above the axis. */
  #window(shifts: readonly Complex[], { share, block }: (typeof DESIGNS)[number]): Plan {
    const { context, pencil, demand } = this;
    const { tolerance, isComplex } = demand;
    const companions = Math.max(0, block - demand.right - demand.left);
    const columns = demand.right + demand.left + companions;
    const [from, to] = [shifts[0].re, shifts[shifts.length - 1].re];
    const heights = shifts.map(({ im }) => Math.abs(im));
    const [lowest, highest] = [heights.reduce((a, b) => Math.min(a, b)), largest(heights)];
    const height = Math.hypot(share * (to - from), Math.sqrt(lowest) * Math.sqrt(highest));
    const pole = complex((from + to) / 2, height || 1e-6 * pencil.weights.sizeAt(from));
    // Whatever the spectrum, the error falls at the rate of the pole. It is also gone once the eigenvalues near the
    // shifts are found. Real shifts come here only from a gap.
    const byRate = columns * (Math.log(100 / tolerance) / rateAtWorst([pole], shifts) + 8);
    const reach = highest > 0 ? to - from + 2 * height : 0;
    const eigenvalues = (pencil.size * reach) / (this.#bounds[1] - this.#bounds[0]) || 0;
    const vectors = Math.min(pencil.size, byRate, VECTORS_PER_EIGENVALUE * eigenvalues + VECTORS_PER_COLUMN * columns);
    const room = context.memoryLeft() - (pencil.isComplex ? 32 : 16) * this.factor.entries;
    const fitting = room / spaceBytes(this.#order, 1);
    const most = Math.max(1, Math.floor(Math.min(fitting, MOST_VECTORS + VECTORS_PER_COLUMN * columns)));
    const round =
      (isComplex ? 2 : 1) * this.#solves(columns, true) +
      this.#products(2 * columns) +
      memorySeconds(REFERENCE, (isComplex ? 32 : 16) * pencil.size * vectors) +
      12 * OVERHEAD;
    const projecting = weightOf(isComplex) * (16 * pencil.size + 100 * vectors + 4 * columns * shifts.length);
    const seconds =
      this.#leastWindowSeconds + (round * vectors) / (2 * columns) + denseSeconds(REFERENCE, projecting * vectors ** 2);
    const task = { method: 'krylov', shifts, tolerance, pole, companions, expected: Math.ceil(vectors), most } as const;
    return { tasks: [task], seconds: vectors <= 0.7 * most ? seconds : Infinity };
  }

  #solves(columns: number, isComplex: boolean): number {
    return solveSeconds(REFERENCE, { size: this.pencil.size, isComplex }, this.factor, columns);
  }

  #products(columns: number): number {
    return productSeconds(REFERENCE, this.#order, this.#entries, columns);
  }
}
