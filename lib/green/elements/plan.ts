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
import { lanczosRate, polesAmongShifts, rateAtWorst } from '../../shifted/rational-krylov/krylov-poles';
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
/** A space of this many vectors for each, beyond its first few rounds, costs more to keep orthogonal than two of half the size. */
const MOST_VECTORS = 1200;
/** Measured on the DNA and on lattices: vectors for each eigenvalue in a window, and for each column. */
const [VECTORS_PER_EIGENVALUE, VECTORS_PER_COLUMN] = [2, 40];
/** Poles stand at least this share of their window's width above the axis. */
const HEIGHT = 1 / 8;
const SAMPLED_SHIFTS = 16;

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

  /** One window for all the shifts, which ascend, or else the best plans for each half. */
  krylov(shifts: readonly Complex[], mayBeDirect: boolean): Plan {
    if (shifts.length === 0) return joinPlans([]);
    const whole = cheapestPlan([this.#window(shifts), ...(mayBeDirect ? [this.direct(shifts)] : [])]);
    if (shifts.length === 1 || whole.seconds < 6 * factorizationSeconds(this.pencil, this.factor)) return whole;
    return cheapestPlan([whole, this.halves(shifts, mayBeDirect)]);
  }

  halves(shifts: readonly Complex[], mayBeDirect: boolean): Plan {
    const middle = shifts.length >> 1;
    return joinPlans([shifts.slice(0, middle), shifts.slice(middle)].map((half) => this.krylov(half, mayBeDirect)));
  }

  /** The factors of one window, and its space with the copies that measure it. */
  windowBytes(vectors: number): number {
    const { size, isComplex } = this.pencil;
    return 2 * (isComplex ? 32 : 16) * this.factor.entries + 7 * vectors * size * (this.demand.isComplex ? 16 : 8);
  }

  #window(shifts: readonly Complex[]): Plan {
    const { context, pencil, demand } = this;
    const columns = demand.right + demand.left;
    const width = shifts[shifts.length - 1].re - shifts[0].re;
    const lowest =
      HEIGHT * width || (shifts.some(({ im }) => im === 0) ? 1e-6 * pencil.weights.sizeAt(shifts[0].re) : 0);
    const count = Math.min(shifts.length, SAMPLED_SHIFTS);
    const sample = Array.from(
      { length: count },
      (_, k) => shifts[Math.round((k * (shifts.length - 1)) / (count - 1)) || 0],
    );
    const lifted = sample.map(({ re, im }) => complex(re, Math.max(Math.abs(im), lowest)));
    const { poles } = polesAmongShifts(lifted, 2);
    // Whatever the spectrum, the error falls at the rate of the poles. It is also gone once the eigenvalues near the
    // shifts are found.
    const byRate = (columns * Math.log(100 / demand.tolerance)) / rateAtWorst(poles, shifts) + 8 * columns;
    const reach = width + poles.reduce((most, { im }) => Math.max(most, im), 0);
    const isInGap = shifts.every(({ im }) => im === 0);
    const eigenvalues = isInGap ? 0 : (pencil.size * reach) / (this.#bounds[1] - this.#bounds[0] || reach);
    const vectors = Math.min(pencil.size, byRate, VECTORS_PER_EIGENVALUE * eigenvalues + VECTORS_PER_COLUMN * columns);
    const room = (context.memoryLeft() - this.windowBytes(0)) / (this.windowBytes(1) - this.windowBytes(0));
    const most = Math.max(1, Math.floor(Math.min(room, MOST_VECTORS + VECTORS_PER_COLUMN * columns)));
    const rounds = vectors / (2 * poles.length * columns);
    const solving = poles.length * (demand.isComplex ? 2 : 1) * this.#solves(columns, true);
    const orthogonalising =
      12 * OVERHEAD + memorySeconds(REFERENCE, (demand.isComplex ? 32 : 16) * pencil.size * vectors);
    const projecting = weightOf(demand.isComplex) * (16 * pencil.size + 40 * vectors + 4 * columns * shifts.length);
    const seconds =
      poles.length * factorizationSeconds(this.pencil, this.factor) +
      rounds * (solving + orthogonalising + this.#products(2 * poles.length * columns)) +
      denseSeconds(REFERENCE, projecting * vectors ** 2) +
      100 * OVERHEAD;
    const task = {
      method: 'krylov',
      shifts,
      tolerance: demand.tolerance,
      poles,
      expected: Math.ceil(vectors),
      most,
    } as const;
    return { tasks: [task], seconds: vectors <= 0.7 * most ? seconds : Infinity };
  }

  #solves(columns: number, isComplex: boolean): number {
    return solveSeconds(REFERENCE, { size: this.pencil.size, isComplex }, this.factor, columns);
  }

  #products(columns: number): number {
    return productSeconds(REFERENCE, this.#order, this.#entries, columns);
  }
}
