// Where rational Krylov puts its few poles, and how many solves it should then need.
import { complex, conjugate, minus, modulus, plus, scaled } from '../../approx/complex';
import { poleHeight } from '../../approx/poles/optimal-poles';
import type { Complex } from '../../native/addon';
import type { Region } from '../core/region';

export interface KrylovPoles {
  readonly poles: readonly Complex[];
  /** Whether the region's origin and ∞ are poles too. The two count as one solve. */
  readonly withRealOnes?: boolean;
  /** Whether every shift is a pole, so that one solve with b at each is enough. */
  readonly coversShifts?: boolean;
  /** The factor by which a solve reduces the residual, as a positive logarithm. */
  readonly rate: number;
}

/**
 * A cycle of m poles divides the residual by cosh(m · decay), Zolotarev's bound, or by cosh(m · decay / 2) for the step at
 * a gap. The space beats the latter, hence the empirical 1.35. On geometric spectra of ratio 1e2 and 1e3 with 2 to 6
 * poles, it took 0.9 to 1.0 times the predicted solves without a gap, and 1.2 to 1.4 times with one.
 */
function rateOf(count: number, ratio: number, projects: boolean): number {
  const decay = Math.PI ** 2 / Math.log(4 * ratio);
  return (projects ? Math.log(Math.cosh((count * decay) / 2)) * 1.35 : Math.log(Math.cosh(count * decay))) / count;
}

/**
 * Zolotarev's poles, for the bulk of the spectrum. Outliers need none: the inverse gathers them at one point, which
 * costs a few steps, while a solve at a pole far from the bulk adds little but rounding.
 */
export function polesForRegion({ origin, nearest, bulk, projects }: Region, count: number): KrylovPoles {
  const ratio = bulk / nearest;
  const poles = Array.from({ length: count }, (_, j) =>
    complex(origin, nearest * poleHeight((j + 0.5) / count, ratio)),
  );
  return { poles, rate: rateOf(count, ratio, projects) };
}

/**
 * The zeros of Zolotarev's function serve as well as its poles, and two of them are 0 and ∞, where the factors are real.
 * With ∞ to cover the top of the spectrum, the others can move down toward the occupied states. On geometric spectra,
 * a third to two thirds of the way took the fewest solves; the cube root is the cautious end.
 */
export function polesWithRealOnes({ origin, nearest, bulk, depth }: Region, count: number): KrylovPoles {
  const ratio = Math.cbrt(depth * bulk ** 2) / nearest;
  const poles = Array.from({ length: count }, (_, j) =>
    complex(origin, nearest * poleHeight((j + 1) / (count + 1), ratio)),
  );
  return { poles, withRealOnes: true, rate: rateOf(count + 1, Math.sqrt((ratio * bulk) / nearest), true) };
}

/** e⁻⁴⁰ is below rounding, so one solve is enough. */
const FASTEST_RATE = 40;
/** The search for poles costs the square of this. */
const SAMPLED_SHIFTS = 200;

/** What a solve at ξ does for the residual at z, whatever the spectrum. Conjugate shifts converge alike. */
const blaschke = (z: Complex, pole: Complex): number => modulus(minus(z, pole)) / modulus(minus(z, conjugate(pole)));

const leftAt = (z: Complex, poles: readonly Complex[]): number =>
  poles.reduce((left, pole) => left * blaschke(z, pole), 1);
const worstWith = (poles: readonly Complex[], among: readonly Complex[]): number =>
  among.reduce((worst, z) => Math.max(worst, leftAt(z, poles)), 0);

/** The `rate` of these poles at the shift that they serve worst. */
export function rateAtWorst(poles: readonly Complex[], shifts: readonly Complex[]): number {
  const points = shifts.map(({ re, im }) => complex(re, Math.abs(im)));
  return Math.min(FASTEST_RATE, -Math.log(worstWith(poles, points)) / poles.length) || 0;
}

const distinct = (points: readonly Complex[]): Complex[] => [
  ...new Map(points.map((z) => [`${z.re} ${z.im}`, z])).values(),
];

/** For shifts off the real axis: each pole is the shift that those before serve worst. */
export function polesAmongShifts(shifts: readonly Complex[], count: number): KrylovPoles {
  const points = shifts.map(({ re, im }) => complex(re, Math.abs(im)));
  if (distinct(points).length <= count) return { poles: distinct(points), coversShifts: true, rate: FASTEST_RATE };
  const sample = points.filter((_, k) => k % Math.ceil(points.length / SAMPLED_SHIFTS) === 0);
  let poles: Complex[] = [];
  for (let k = 0; k < count; k++) {
    const left = sample.map((z) => leftAt(z, poles));
    poles.push(sample[left.indexOf(Math.max(...left))]);
  }
  // Then each in turn moves to the shift that lowers the worst the most.
  for (let move = 0; move < 2 * count; move++) {
    const others = poles.slice(1);
    const values = sample.map((z) => (others.includes(z) ? Infinity : worstWith([...others, z], sample)));
    poles = [...others, sample[values.indexOf(Math.min(...values))]];
  }
  poles = distinct(poles);
  return { poles, rate: rateAtWorst(poles, points) };
}

/** The factor by which a Lanczos step reduces the residual at z, for a spectrum in [low, high], as a logarithm. */
export function lanczosRate(z: Complex, low: number, high: number): number {
  const t = scaled(minus(z, complex((low + high) / 2)), 2 / (high - low));
  return Math.acosh(Math.max(1, (modulus(minus(t, complex(1))) + modulus(plus(t, complex(1)))) / 2)) || 0;
}

/** A residual is larger than the error of the best approximation. The 100 is empirical, and checked with `rateOf`. */
export const solvesNeeded = ({ rate }: KrylovPoles, tolerance: number): number => Math.log(100 / tolerance) / rate;
