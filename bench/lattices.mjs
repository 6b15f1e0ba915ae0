// Disordered lattices with hopping −1, and the jobs on them. RESOLVENT_SCALE multiplies the number of sites, and
// RESOLVENT_SEED chooses the disorder.
import { SparseMatrix, writeMatrix } from 'resolvent';
import { Hermitian } from '../test/support/hard/hermitian.mjs';
import { honeycomb } from '../test/support/hard/lattices.mjs';
import { random } from '../test/support/models.mjs';
import { scratch } from './harness.mjs';

const SCALE = Number(process.env.RESOLVENT_SCALE ?? 1);
const SEED = Number(process.env.RESOLVENT_SEED ?? 1);
export const PAIRS = 20;

/** With site energies uniform in ±disorder. */
function disordered(H, disorder) {
  const next = random(SEED);
  for (let i = 0; i < H.n; i++) H.add(i, i, disorder * next());
  return H.toSparse();
}

/** The periodic cubic lattice of side³ sites. */
export function anderson(side, disorder) {
  const H = new Hermitian(side ** 3);
  for (let i = 0; i < H.n; i++) {
    for (const stride of [1, side, side * side]) {
      const isLast = Math.floor(i / stride) % side === side - 1;
      H.hop(i, i + (isLast ? 1 - side : 1) * stride, -1);
    }
  }
  return disordered(H, disorder);
}

/** The periodic honeycomb of 2·side² sites, with `quanta`/side quanta of magnetic flux through each hexagon. */
export function graphene(side, disorder, quanta = 0) {
  // The Landau gauge: of the three bonds of cell (x, y), which come in turn, the one along y has a phase that grows with x.
  let bond = -1;
  const phase = () => (++bond % 3 === 2 ? (2 * Math.PI * quanta * (Math.floor(bond / 3) % side)) / side : 0);
  return disordered(
    honeycomb(side, () => false, phase),
    disorder,
  );
}

export const sideOf = (full, dimensions, scale = 1) =>
  Math.max(4, Math.round(full * (SCALE * scale) ** (1 / dimensions)));

/** Each asks for the PAIRS eigenpairs nearest `near`. */
export const LATTICE_JOBS = {
  anderson: { name: 'Anderson model', near: 0, matrix: () => anderson(sideOf(40, 3), 8.25) },
  graphene: { name: 'graphene', near: 0.3, matrix: () => graphene(sideOf(500, 2), 0.5) },
  magnetic: { name: 'graphene in a magnetic field', near: 0.3, matrix: () => graphene(sideOf(292, 2), 0.5, 1) },
  tenth: { name: 'graphene at a tenth of the size', near: 0.3, matrix: () => graphene(sideOf(500, 2, 0.1), 0.5) },
};

const files = new Map();

/** The job's matrix, written once. */
export async function latticeFile(job) {
  if (!files.has(job)) {
    files.set(job, scratch(`lattice-${files.size}.npz`));
    await writeMatrix(files.get(job), job.matrix());
  }
  return files.get(job);
}

export async function latticeArguments(job) {
  return ['eig', await latticeFile(job), '--near', job.near, '--count', PAIRS, '--vectors', scratch('X.npy')];
}

/** As `graphene` without a field, from typed arrays, so that it can have ten million sites. `shuffled` numbers them at random. */
export function largeGraphene(side, disorder, shuffled = false) {
  const [n, next] = [2 * side * side, random(SEED)];
  const numbers = new Int32Array(n).map((_, i) => i);
  for (let i = n - 1; shuffled && i > 0; i--) {
    const j = Math.floor(((i + 1) * (next() + 1)) / 2);
    [numbers[i], numbers[j]] = [numbers[j], numbers[i]];
  }
  const [rowIndices, colIndices, values] = [new Int32Array(4 * n), new Int32Array(4 * n), new Float64Array(4 * n)];
  let count = 0;
  const put = (i, j, value) => {
    rowIndices[count] = numbers[i];
    colIndices[count] = numbers[j];
    values[count++] = value;
  };
  for (let cell = 0; cell < n / 2; cell++) {
    for (const other of [cell, cell - (cell % side) + ((cell + 1) % side), (cell + side) % (n / 2)]) {
      put(2 * cell, 2 * other + 1, -1);
      put(2 * other + 1, 2 * cell, -1);
    }
  }
  for (let i = 0; i < n; i++) put(i, i, disorder * next());
  return SparseMatrix.fromTriplets({ rows: n, cols: n, rowIndices, colIndices, values });
}
