// Families of hard pencils. Each takes random draws and whether to be complex, and gives { H, S?, levels }.
// A level is { value, uncertainty, scale }: the true eigenvalue is within `uncertainty` of `value`, and a relative change
// of u in the entries moves it by up to about u·scale. With `isFragile`, the entries must not be rounded again.
import { range } from '../models.mjs';
import { diffuseBasis, evenTempered } from './gaussians.mjs';
import { chain, chainValues, Hermitian, U } from './hermitian.mjs';
import { FLAT_BANDS, flatBandLattice, honeycomb } from './lattices.mjs';
import { preciseLevels } from './precise-solver.mjs';

/** The level of a closed form that keeps its relative accuracy, and is otherwise off by `slack` at most. */
const level = (value, scale, slack = 0) => ({ value, scale, uncertainty: 16 * U * Math.abs(value) + slack });
const solved = (H, S) => ({ H, S, levels: preciseLevels(H, S) });

const closedFormSize = (draw) => draw.size(120, 600);
/** The precise solver takes n³ steps, and doubles a complex matrix. */
const solvedSize = (draw, complex) => (complex ? draw.size(24, 50) : draw.size(48, 100));

/** A strip of random width with a few long bonds, as pairs of sites. */
function randomBonds(draw, n) {
  const width = draw.integer(1, Math.ceil(Math.sqrt(n)));
  const bonds = range(n).flatMap((i) => [[i, i - 1], ...(width > 1 ? [[i, i - width]] : [])]);
  const long = range(draw.integer(0, 2), () => [draw.integer(0, n - 1), draw.integer(0, n - 1)]);
  return [...bonds, ...long].filter(([i, j]) => j >= 0 && i !== j);
}

/** Entries of order one, with random fluxes if complex, and sometimes a diagonally dominant S. */
function wellScaled(draw, complex, n = solvedSize(draw, complex)) {
  const [bonds, disorder, onSite] = [randomBonds(draw, n), draw.pick([0, 0.5]), draw.pick([0, 2, 4])];
  const angle = () => (complex ? draw.between(-3, 3) : 0);
  const H = Hermitian.diagonal(range(n, () => onSite + disorder * draw.between(-1, 1)));
  for (const [i, j] of bonds) H.hop(i, j, -1 + disorder * draw.between(-1, 1), angle());
  if (draw.chance(0.6)) return { H };
  const S = Hermitian.identity(n);
  for (const [i, j] of bonds) S.hop(i, j, draw.between(0, 0.11), angle());
  return { H, S };
}

function scaled(draw, complex) {
  const { H, S } = wellScaled(draw, complex);
  return solved(H, S);
}

function penalties(draw, complex) {
  const { H, S } = wellScaled(draw, complex);
  const [count, signs] = [draw.pick([1, 2, draw.integer(1, H.n)]), draw.pick([[1], [1], [-1], [1, -1]])];
  const common = draw.chance(0.5) ? 10 ** draw.integer(4, 30) : undefined;
  for (const i of new Set(range(count, () => draw.integer(0, H.n - 1))))
    H.add(i, i, draw.pick(signs) * (common ?? draw.logarithmic(1e4, 1e30)));
  return solved(H, S);
}

/** Pins, no two adjacent, cut a chain into shorter ones, up to terms in 1/P. */
function pinnedChain(draw) {
  const n = closedFormSize(draw);
  const [H, levels, penalty] = [chain(n), [], draw.sign() * 10 ** draw.integer(16, 30)];
  const longest = draw.pick([n, n, Math.ceil(n / 8)]);
  const piece = (length) => chainValues(length).map((value) => level(value, 4 + value, 8 / Math.abs(penalty)));
  for (let pin = 0; pin < n; ) {
    const length = Math.min(n - pin - 1, draw.chance(0.5) ? Math.max(1, longest - 2) : draw.integer(1, longest));
    H.add(pin, pin, penalty);
    levels.push(level(penalty + 2, 2 * Math.abs(penalty)), ...piece(length));
    pin += length + 1;
  }
  return { H, levels };
}

function stiffSprings(draw, complex) {
  const { H, S } = wellScaled(draw, complex, 1 + solvedSize(draw, complex));
  for (let count = draw.integer(1, 3); count > 0; count--) {
    const i = draw.integer(0, H.n - 1);
    H.spring(i, (i + draw.integer(1, H.n - 1)) % H.n, draw.logarithmic(1e4, 1e12));
  }
  return solved(H, S);
}

/** G·A·G for a diagonally dominant A, which has the eigenvalues of the pencil (A, G⁻²). G holds powers of two. */
function graded(draw, complex) {
  const { H: A } = wellScaled(draw, complex);
  const [signs, span, isOrdered] = [draw.pick([[1], [1, -1]]), draw.integer(8, 50), draw.chance(0.5)];
  for (const [i, sum] of A.rowSums().entries()) A.add(i, i, draw.pick(signs) * (2 * sum + 1));
  const g = range(A.n, (i) => 2 ** Math.round(span * ((isOrdered ? i / A.n : draw.between(0, 1)) - 0.5)));
  const levels = preciseLevels(A, Hermitian.diagonal(g.map((entry) => 1 / (entry * entry))));
  return { H: A.congruent(g.map((entry) => [entry, 0])), levels };
}

function vacancies(draw, complex) {
  const [side, share] = [Math.ceil(Math.sqrt(solvedSize(draw, complex) / 2)), draw.between(0.05, 0.4)];
  const angle = () => (complex ? draw.between(-3, 3) : 0);
  return solved(honeycomb(side, () => draw.chance(share), angle));
}

/** An open grid without on-site terms, whose values are sums of 2 cos. */
function bipartiteGrid(draw) {
  const n = closedFormSize(draw);
  const nx = draw.pick([1, Math.floor(Math.sqrt(n)), draw.integer(1, Math.floor(Math.sqrt(n)))]);
  const ny = Math.floor(n / nx);
  const H = new Hermitian(nx * ny);
  for (const i of range(H.n)) {
    if (i % nx > 0) H.hop(i, i - 1, -1);
    if (i >= nx) H.hop(i, i - nx, -1);
  }
  const band = (m) => range(m, (k) => 2 * Math.sin((Math.PI * (2 * k + 1 - m)) / (2 * m + 2)));
  return { H, levels: band(nx).flatMap((a) => band(ny).map((b) => level(a + b, 4 + Math.abs(a + b), 16 * U))) };
}

/** Integer weights, so that each component has an exact zero. Some sites have no bond at all. */
function graphLaplacian(draw) {
  const H = new Hermitian(solvedSize(draw, false));
  const [kept, heaviest] = [draw.pick([1, 0.8, 0.4]), draw.pick([1, 9])];
  for (const [i, j] of randomBonds(draw, H.n)) if (draw.chance(kept)) H.spring(i, j, draw.integer(1, heaviest));
  return solved(H);
}

/** A free bar in SI units, and beside it masses that nothing holds. */
function freeBar(draw) {
  const [length, loose] = [1 + closedFormSize(draw), draw.pick([0, 0, 1, 5])];
  const [stiffness, mass] = [draw.integer(1, 9) * 10 ** draw.integer(6, 13), draw.pick([2.5, 7850, 1e-3])];
  const H = chain(length, { free: true }).flatMap(([i, j, re]) => [[i, j, stiffness * re]], length + loose);
  const values = [...Array(loose).fill(0), ...chainValues(length, { free: true })];
  const levels = values.map((value) => level((value * stiffness) / mass, ((4 + value) * stiffness) / mass));
  return { H, S: Hermitian.identity(H.n).times(mass), levels };
}

/** The Laplacian of a ring: double eigenvalues, which a flux splits by as little as 1e-9. */
function ring(draw, complex) {
  const [n, flux] = [2 + closedFormSize(draw), complex ? draw.logarithmic(1e-9, 3) : 0];
  const H = chain(n).hop(0, n - 1, -1, flux);
  const values = range(n, (k) => 4 * Math.sin((2 * Math.PI * (k - Math.floor(n / 2)) + flux) / (2 * n)) ** 2);
  return { H, levels: values.map((value) => level(value, 4 + value, complex ? 2 * U : 0)) };
}

const flatBand = (lattice) => (draw, complex) => {
  const cells = Math.ceil(closedFormSize(draw) / 3);
  const nx = draw.integer(Math.ceil(Math.sqrt(cells) / 2), Math.floor(Math.sqrt(cells)));
  const flux = range(2, () => (complex && draw.chance(0.7) ? draw.between(-3, 3) : 0));
  const { H, dispersive } = flatBandLattice(lattice, [nx, Math.floor(cells / nx)], flux);
  const at = (value, slack) => level(value, 6 + Math.abs(value), slack);
  const flat = range(H.n / 3, () => at(lattice.flat, H.isComplex ? 8 * U : 0));
  const touching = (value) => (Math.abs(value - lattice.flat) < 16 * U ? lattice.flat : value);
  return { H, levels: [...flat, ...dispersive.map((value) => at(touching(value), 48 * U))] };
};

function copiesOf({ H, S, levels }, count) {
  return { H: H.repeated(count), S: S?.repeated(count), levels: levels.flatMap((one) => Array(count).fill(one)) };
}

function repeatedBlocks(draw, complex) {
  const { H, S } = wellScaled(draw, complex, draw.integer(1, 12));
  if (draw.chance(0.4)) H.add(0, 0, draw.sign() * draw.logarithmic(1e4, 1e30));
  return copiesOf(solved(H, S), Math.max(2, Math.floor(closedFormSize(draw) / H.n)));
}

/** A chain with a mass on every p-th site. The p springs between two masses act as one of stiffness 1/p. */
function massless(draw) {
  const p = draw.integer(2, 4);
  const masses = Math.ceil(closedFormSize(draw) / p);
  const H = chain(p * (masses + 1) - 1);
  const S = Hermitian.diagonal(range(H.n, (i) => (i % p === p - 1 ? 1 : 0)));
  return { H, S, levels: chainValues(masses).map((value) => level(value / p, 4 * p + value)) };
}

/** Wᵀ·A·W for a real A, where W adds freedom i − 1 to each freedom i that is sheared. */
function sheared(A, isSheared) {
  const sources = (i) => (isSheared(i) ? [i, i - 1] : [i]);
  const result = new Hermitian(A.n);
  for (const [i, j, re] of A.entries)
    for (const k of sources(i)) for (const l of sources(j)) if (k >= l) result.add(k, l, re);
  return result;
}

/** The same in freedoms that mix, so that S is singular without a row of zeros. */
function masslessMixed(draw) {
  const { H, S, levels } = massless(draw);
  const masses = S.rowSums();
  const [mixedH, mixedS] = [H, S].map((matrix) => sheared(matrix, (i) => masses[i] > 0));
  return { H: mixedH, S: mixedS, levels: levels.map((one) => ({ ...one, scale: 8 * one.scale })), isFragile: true };
}

/** H = L + c and S = L + ε, for the Laplacian L of a path. With ε = 0, the constant vector has no mass. */
function laplacianOverlap(draw, epsilon) {
  const [n, c] = [1 + closedFormSize(draw), draw.pick([1, 0.25, -0.5, -5])];
  const [H, S] = [c, epsilon].map((shift) => {
    const matrix = chain(n, { free: true });
    for (const i of range(n)) matrix.add(i, i, shift);
    return matrix;
  });
  const levels = chainValues(n, { free: true })
    .filter((mu) => mu + epsilon > 0)
    .map((mu) => {
      const [value, mass] = [(mu + c) / (mu + epsilon), mu + epsilon];
      return level(value, (4 + Math.abs(c) + 4 * Math.abs(value)) / mass, (16 * U * mu) / mass);
    });
  return { H, S, levels, isFragile: true };
}

/** The condition of S grows to 1e14 as the exponent falls to 0.15. */
function diffuseGaussians(draw) {
  const { H, S } = diffuseBasis(solvedSize(draw, false), draw.logarithmic(0.15, 0.6), { isRing: false });
  return { ...solved(H, S), isFragile: true };
}

function tightGaussians(draw) {
  const { H, S } = evenTempered(draw.integer(1, 40), draw.logarithmic(0.005, 0.1), draw.pick([2, 2, 2.5, 3]));
  return copiesOf(solved(H, S), draw.pick([1, 1, 1, 2, 3]));
}

export const FAMILIES = {
  scaled,
  penalties,
  'pinned-chain': pinnedChain,
  'stiff-springs': stiffSprings,
  graded,
  vacancies,
  'bipartite-grid': bipartiteGrid,
  'graph-laplacian': graphLaplacian,
  'free-bar': freeBar,
  ring,
  lieb: flatBand(FLAT_BANDS.lieb),
  kagome: flatBand(FLAT_BANDS.kagome),
  dice: flatBand(FLAT_BANDS.dice),
  'repeated-blocks': repeatedBlocks,
  massless,
  'massless-mixed': masslessMixed,
  'singular-overlap': (draw) => laplacianOverlap(draw, 0),
  'nearly-singular-overlap': (draw) => laplacianOverlap(draw, 2 ** -draw.integer(10, 44)),
  'diffuse-gaussians': diffuseGaussians,
  'tight-gaussians': tightGaussians,
};
