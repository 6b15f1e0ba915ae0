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

/** Used again and again, poles do less for the step at the gap than as many distinct ones would. */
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
 * With ∞ to cover the top of the spectrum, the others can move down toward the occupied states.
 */
export function polesWithRealOnes({ origin, nearest, bulk, depth }: Region, count: number): KrylovPoles {
  const ratio = Math.cbrt(depth * bulk ** 2) / nearest;
  const poles = Array.from({ length: count }, (_, j) =>
    complex(origin, nearest * poleHeight((j + 1) / (count + 1), ratio)),
  );
  return { poles, withRealOnes: true, rate: rateOf(count + 1, Math.sqrt((ratio * bulk) / nearest), true) };
}

/** One solve takes the residual below rounding. */
const FASTEST_RATE = 40;

/** What a solve at ξ does for the residual at z, whatever the spectrum. Conjugate shifts converge alike. */
const blaschke = (z: Complex, pole: Complex): number => modulus(minus(z, pole)) / modulus(minus(z, conjugate(pole)));

/** For shifts off the real axis: each pole is the shift that those before serve worst, after a first in their midst. */
export function polesAmongShifts(shifts: readonly Complex[], count: number): KrylovPoles {
  const points = shifts.map(({ re, im }) => complex(re, Math.abs(im)));
  const distinct = [...new Map(points.map((z) => [`${z.re} ${z.im}`, z])).values()];
  if (distinct.length <= count) return { poles: distinct, coversShifts: true, rate: FASTEST_RATE };
  const sample = points.filter((_, k) => k % Math.ceil(points.length / 200) === 0);
  const worstWith = (poles: readonly Complex[], among: readonly Complex[]): number =>
    among.reduce(
      (worst, z) =>
        Math.max(
          worst,
          poles.reduce((value, pole) => value * blaschke(z, pole), 1),
        ),
      0,
    );
  let poles: Complex[] = [];
  for (let k = 0; k < count; k++) {
    const left = sample.map((z) => poles.reduce((value, pole) => value * blaschke(z, pole), 1));
    poles.push(sample[left.indexOf(Math.max(...left))]);
  }
  // Then each in turn moves to the shift that lowers the worst the most.
  for (let move = 0; move < 2 * count; move++) {
    const others = poles.slice(1);
    const values = sample.map((z) => (others.includes(z) ? Infinity : worstWith([...others, z], sample)));
    poles = [...others, sample[values.indexOf(Math.min(...values))]];
  }
  poles = [...new Map(poles.map((pole) => [`${pole.re} ${pole.im}`, pole])).values()];
  const worst = worstWith(poles, points);
  return { poles, rate: Math.min(FASTEST_RATE, -Math.log(worst) / poles.length) || 0 };
}

/** The factor by which a Lanczos step reduces the residual at z, for a spectrum in [low, high], as a logarithm. */
export function lanczosRate(z: Complex, low: number, high: number): number {
  const t = scaled(minus(z, complex((low + high) / 2)), 2 / (high - low));
  return Math.acosh(Math.max(1, (modulus(minus(t, complex(1))) + modulus(plus(t, complex(1)))) / 2)) || 0;
}

export function solvesNeeded({ rate }: KrylovPoles, tolerance: number): number {
  return Math.log(SAFETY / tolerance) / rate;
}

/** A residual is larger than the error of the best approximation. */
const SAFETY = 100;
