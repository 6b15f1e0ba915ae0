// Densities from elements b*G(z)b: a projection from its orbitals, and the total from random vectors. Where an element
// between u and Su is needed, it is the difference of two such forms:
//
//     Re(ψ*u · conj ψ*Su) = (|ψ*(u + Su)|² − |ψ*(u − Su)|²) / 4.
import { modulus } from '../../approx/complex';
import { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { warn } from '../../native/errors';
import { add, assign, columnNorms, copyOf, filled, fillRandom, scaleColumns } from '../../native/kernels/dense';
import { Sparse } from '../../native/kernels/sparse';
import { MatrixPencil } from '../../pencil/matrix-pencil';
import type { OperatorPencil } from '../../pencil/operator-pencil';
import { largest } from '../../shifted/core/solution-space';
import { choosePlan } from '../elements/choice';
import { sampleGreen } from '../elements/sample-green';
import { errorOf, largestElement } from '../elements/samples';
import { addSample, type Rule, ruleFor } from './broadening';
import type { Densities, DensityRequest } from './request';

/** A curve with a bound on its error, and the size of the samples of G that it came from. */
interface Curve {
  readonly values: Float64Array;
  readonly error: number;
  readonly size: number;
  /** Whether a tighter tolerance would lower the error, or rounding is most of it. */
  readonly isTruncated: boolean;
}

/** Vectors that are sampled together: at most this many, in at most these bytes with their copies. */
const [MOST_AT_ONCE, BYTES_AT_ONCE, COPIES] = [16, 1e9, 6];
/** Far below the standard error of any number of random vectors that could be afforded. */
const STOCHASTIC_TOLERANCE = 1e-5;
/** G is first sampled to this share of the tolerance, as its imaginary part is the smaller one. */
const SHARE = 1 / 8;
/** Where a Gaussian curve is all but zero, as in a gap, the tolerance goes by this share of |G| instead of its peak. */
const GAUSSIAN_FLOOR = 1e-2;

const atOnce = ({ size, isComplex }: OperatorPencil): number =>
  Math.max(1, Math.min(MOST_AT_ONCE, Math.floor(BYTES_AT_ONCE / (COPIES * size * (isComplex ? 16 : 8)))));

const innerTolerance = (tolerance: number, { magnification }: Rule): number =>
  Math.max(1e-16, (SHARE * tolerance) / magnification);

const distinctOrbitals = ({ groups }: DensityRequest): number[] => [...new Set(groups.flatMap((group) => [...group]))];

/** The columns (u + Su)/2, then (u − Su)/2, once each u is scaled by the root of its `overlaps` and Su by the reciprocal. */
async function polarized(
  context: Context,
  pencil: OperatorPencil,
  u: Block,
  overlaps: readonly number[],
): Promise<Block> {
  return await filled(Block.create(u.rows, 2 * u.cols, u.isComplex), async (both) => {
    const [sum, difference] = [both.columnRange(0, u.cols), both.columnRange(u.cols, both.cols)];
    using image = Block.like(u);
    await pencil.s.apply(context, image, u);
    const roots = overlaps.map(Math.sqrt);
    await scaleColumns(
      context,
      image,
      image,
      roots.map((root) => 0.5 / root),
    );
    await scaleColumns(
      context,
      sum,
      u,
      roots.map((root) => 0.5 * root),
    );
    await assign(context, difference, sum);
    await add(context, sum, image);
    await add(context, difference, image, -1);
  });
}

/** The curve of each column u: Σⱼ |ψⱼ*u|² · kernel, or with `overlaps`, Σⱼ Re(ψⱼ*u · conj ψⱼ*Su) · kernel. */
async function curvesOf(
  context: Context,
  pencil: OperatorPencil,
  { u, overlaps }: { u: Block; overlaps?: readonly number[] },
  { rule, tolerance }: { rule: Rule; tolerance: number },
  { energies, cluster }: DensityRequest,
): Promise<Curve[]> {
  using both = overlaps && (await polarized(context, pencil, u, overlaps));
  const shifts = rule.nodes.map(({ z }) => z);
  const settings = { tolerance, method: 'auto', cluster } as const;
  const samples = await sampleGreen(context, pencil, { right: both ?? u, isDiagonal: true }, shifts, settings);
  const errors = new Float64Array(energies.length);
  for (const [k, { terms }] of rule.nodes.entries())
    for (const { energy, weight } of terms) errors[energy] += (both ? 2 : 1) * modulus(weight) * errorOf(samples[k]);
  const [error, size] = [largest(errors), largest(samples.map(largestElement))];
  const isTruncated = samples.some(({ truncation, rounding }) => truncation > rounding);
  return Array.from({ length: u.cols }, (_, j) => {
    const values = new Float64Array(energies.length);
    for (const [k, { values: g }] of samples.entries()) {
      addSample(values, rule.nodes[k], g[2 * j], g[2 * j + 1]);
      if (both) addSample(values, rule.nodes[k], -g[2 * (u.cols + j)], -g[2 * (u.cols + j) + 1]);
    }
    return { values, error, size, isTruncated };
  });
}

async function groupCurves(
  context: Context,
  pencil: OperatorPencil,
  accuracy: { rule: Rule; tolerance: number },
  request: DensityRequest,
): Promise<Curve[]> {
  const [orbitals, curves] = [distinctOrbitals(request), new Map<number, Curve>()];
  for (let first = 0; first < orbitals.length; first += atOnce(pencil)) {
    const some = orbitals.slice(first, first + atOnce(pencil));
    const shape = { rows: pencil.size, cols: some.length, isComplex: false };
    const ones = new Float64Array(some.length).fill(1);
    using units = Sparse.fromTriplets(shape, Int32Array.from(some), Int32Array.from(some.keys()), ones);
    using real = await units.toBlock(context);
    using u = await copyOf(context, real, pencil.isComplex);
    real[Symbol.dispose]();
    const overlaps = pencil.hasOverlap ? some.map((orbital) => pencil.weights.s[orbital]) : undefined;
    for (const [j, curve] of (await curvesOf(context, pencil, { u, overlaps }, accuracy, request)).entries())
      curves.set(some[j], curve);
    context.progress('orbitals', first + some.length, orbitals.length);
  }
  const sum = (a: Curve, b: Curve): Curve => ({
    values: a.values.map((value, k) => value + b.values[k]),
    error: a.error + b.error,
    size: a.size + b.size,
    isTruncated: a.isTruncated || b.isTruncated,
  });
  return request.groups.map((group) => Array.from(group, (orbital) => curves.get(orbital) as Curve).reduce(sum));
}

/** Each to the tolerance, relative to its own peak. */
async function projections(context: Context, pencil: OperatorPencil, request: DensityRequest): Promise<Float64Array[]> {
  const { broadening, energies, tolerance } = request;
  const rule = ruleFor(broadening, energies, tolerance);
  const floor = broadening.kernel === 'gaussian' ? GAUSSIAN_FLOOR : 0;
  const worstOf = (curves: readonly Curve[]): number =>
    largest(
      curves.map(({ values, error, size }) => error / Math.max(largest(values.map(Math.abs)), floor * size) || 0),
    );
  const first = innerTolerance(tolerance, rule);
  let curves = await groupCurves(context, pencil, { rule, tolerance: first }, request);
  if (worstOf(curves) > tolerance && curves.some(({ isTruncated }) => isTruncated)) {
    const tighter = Math.max(1e-16, (SHARE * first * tolerance) / worstOf(curves));
    curves = await groupCurves(context, pencil, { rule, tolerance: tighter }, request);
  }
  if (worstOf(curves) > tolerance) {
    const share = worstOf(curves).toExponential(1);
    warn(
      'LIMITED_ACCURACY',
      `Rounding may leave more than the tolerance in a projected density: up to ${share} of its peak.`,
    );
  }
  return curves.map(({ values }) => values);
}

/** Random vectors u of mean uu* = S; or I, if S has no factor. */
async function randomVectors(context: Context, pencil: OperatorPencil, count: number, seed: number): Promise<Block> {
  return await filled(Block.create(pencil.size, count, pencil.isComplex), async (u) => {
    await fillRandom(context, u, seed);
    // With their lengths fixed, the curves all hold exactly n states.
    const scales = (await columnNorms(context, u)).map((length) => Math.sqrt(pencil.size) / length);
    await scaleColumns(context, u, u, scales);
    if (!(pencil.hasOverlap && pencil instanceof MatrixPencil)) return;
    using overlap = await pencil.overlapInverse(context);
    using x = await copyOf(context, u);
    await overlap.whiten(x);
    await pencil.s.apply(context, u, x);
  });
}

async function stochasticTotal(
  context: Context,
  pencil: OperatorPencil,
  request: DensityRequest,
): Promise<Pick<Densities, 'density' | 'errors'>> {
  const { broadening, energies, samples, seed } = request;
  const rule = ruleFor(broadening, energies, STOCHASTIC_TOLERANCE);
  const accuracy = { rule, tolerance: STOCHASTIC_TOLERANCE / rule.magnification };
  const curves: Curve[] = [];
  while (curves.length < samples) {
    const count = Math.min(atOnce(pencil), samples - curves.length);
    using u = await randomVectors(context, pencil, count, seed * samples + curves.length);
    const isPolarized = pencil.hasOverlap && !(pencil instanceof MatrixPencil);
    const overlaps = isPolarized ? Array<number>(count).fill(pencil.norms[1]) : undefined;
    curves.push(...(await curvesOf(context, pencil, { u, overlaps }, accuracy, request)));
    context.progress('vectors', curves.length, samples);
  }
  const meanOf = (term: (curve: Curve) => number): number =>
    curves.reduce((sum, curve) => sum + term(curve), 0) / samples;
  const density = energies.map((_, k) => meanOf(({ values }) => values[k]));
  const spreads = density.map((mean, k) => Math.sqrt(meanOf(({ values }) => (values[k] - mean) ** 2) / (samples - 1)));
  const truncation = meanOf(({ error }) => error);
  return { density, errors: spreads.map((spread) => spread + truncation) };
}

export async function bySampling(
  context: Context,
  pencil: OperatorPencil,
  request: DensityRequest,
): Promise<Densities> {
  const projected = await projections(context, pencil, request);
  return { ...(await stochasticTotal(context, pencil, request)), projected, method: 'stochastic' };
}

/** The predicted time of `bySampling`. */
export async function samplingSeconds(
  context: Context,
  pencil: OperatorPencil,
  request: DensityRequest,
): Promise<number> {
  const secondsFor = async (count: number, tolerance: number): Promise<number> => {
    if (count === 0) return 0;
    const rule = ruleFor(request.broadening, request.energies, tolerance);
    const shifts = rule.nodes.map(({ z }) => z).sort((a, b) => a.re - b.re);
    const right = Math.min(count, atOnce(pencil));
    const demand = {
      right,
      left: 0,
      isDiagonal: true,
      isComplex: pencil.isComplex,
      tolerance: innerTolerance(tolerance, rule),
    };
    return (count / right) * (await choosePlan(context, pencil, demand, shifts, 'auto')).seconds;
  };
  const forms = (pencil.hasOverlap ? 2 : 1) * distinctOrbitals(request).length;
  return (await secondsFor(request.samples, STOCHASTIC_TOLERANCE)) + (await secondsFor(forms, request.tolerance));
}
