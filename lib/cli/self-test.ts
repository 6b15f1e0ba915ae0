// Small problems with answers in closed form, one for each native library.
import { eigenpairs } from '../eigen/eigenpairs';
import { DenseMatrix } from '../matrix/dense';
import { PlaneWaveOperator } from '../matrix/plane-wave';
import { SparseMatrix } from '../matrix/sparse';
import type { CallOptions } from '../native/context';
import { factorize } from '../pencil/factor/factor';
import { Pencil } from '../pencil/pencil';
import { solveShifted } from '../shifted/solve-shifted';

/** Large enough for the blocked kernels and for several threads. */
const SIDE = 48;
const SIZE = SIDE * SIDE;
const angle = (k: number): number => (Math.PI * (k + 1)) / (SIDE + 1);
const eigenvalue = (k: number): number => 4 - 2 * Math.cos(angle(k % SIDE)) - 2 * Math.cos(angle(Math.floor(k / SIDE)));
const SPECTRUM = Array.from({ length: SIZE }, (_, k) => eigenvalue(k));

/** The five-point Laplacian of a square. */
function laplacian(): SparseMatrix {
  const entries = SPECTRUM.flatMap((_, i) => {
    const neighbours = [i % SIDE > 0 ? i - 1 : -1, i - SIDE].filter((j) => j >= 0);
    return [
      [i, i, 4],
      ...neighbours.flatMap((j) => [
        [i, j, -1],
        [j, i, -1],
      ]),
    ];
  });
  const [rowIndices, colIndices, values] = [0, 1, 2].map((part) => entries.map((entry) => entry[part]));
  return SparseMatrix.fromTriplets({ rows: SIZE, cols: SIZE, rowIndices, colIndices, values });
}

/** The eigenvector of eigenvalue(k). */
function mode(k: number): Float64Array {
  const wave = (number: number, site: number): number => Math.sin(angle(number) * (site + 1));
  return new Float64Array(SIZE).map(
    (_, i) => wave(k % SIDE, i % SIDE) * wave(Math.floor(k / SIDE), Math.floor(i / SIDE)),
  );
}

/** Relative, in the largest entry. A NaN stays one. */
function difference(actual: Float64Array, expected: ArrayLike<number>): number {
  const largest = (values: Float64Array): number => values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
  return largest(actual.map((value, k) => value - expected[k])) / largest(Float64Array.from(expected));
}

/** The rows of a sine transform are orthonormal, and it is its own transpose. */
async function denseProduct(options: CallOptions): Promise<number> {
  const n = 200;
  const entry = (k: number): number => Math.sin((Math.PI * ((k % n) + 1) * (Math.floor(k / n) + 1)) / (n + 1));
  const sines = new DenseMatrix({
    rows: n,
    cols: n,
    data: new Float64Array(n * n).map((_, k) => entry(k) * Math.sqrt(2 / (n + 1))),
  });
  const { data } = await sines.multiply(sines, options);
  return difference(
    data,
    data.map((_, k) => (k % (n + 1) === 0 ? 1 : 0)),
  );
}

async function realSolve(method: 'cholesky' | 'ldlt' | 'lu', options: CallOptions): Promise<number> {
  using matrix = laplacian();
  using factor = await factorize(matrix, { ...options, method });
  const { data } = await factor.solve(mode(100), options);
  return difference(
    data,
    mode(100).map((x) => x / eigenvalue(100)),
  );
}

async function inertia(options: CallOptions): Promise<number> {
  using matrix = laplacian();
  using pencil = new Pencil(matrix);
  using factor = await pencil.factor(1.2345, options);
  return Math.abs((await factor.inertia(options)).negative - SPECTRUM.filter((value) => value < 1.2345).length);
}

async function poleSolves(options: CallOptions): Promise<number> {
  using matrix = laplacian();
  using pencil = new Pencil(matrix);
  const shifts = [0.1, 1, 10].map((im) => ({ re: -0.5, im }));
  const errors: number[] = [];
  const onSolution = ({ data }: DenseMatrix, index: number): void => {
    const [re, im] = [eigenvalue(100) - shifts[index].re, shifts[index].im];
    const expected = [...mode(100)].flatMap((x) => [re, im].map((part) => (x * part) / (re * re + im * im)));
    errors.push(difference(data, expected));
  };
  await solveShifted(pencil, mode(100), shifts, { ...options, method: 'poles', onSolution });
  return Math.max(...errors);
}

async function lowestEigenvalues(options: CallOptions): Promise<number> {
  using matrix = laplacian();
  using pencil = new Pencil(matrix);
  const { values } = await eigenpairs(pencil, { ...options, lowest: 6, method: 'filtered-lanczos', output: 'values' });
  return difference(values, Float64Array.from(SPECTRUM).sort().subarray(0, 6));
}

/** −½Δ cos 3x = 4.5 cos 3x. */
async function fourier(options: CallOptions): Promise<number> {
  const wave = new Float64Array(SIDE).map((_, i) => Math.cos((6 * Math.PI * i) / SIDE));
  const operator = new PlaneWaveOperator({
    grid: [SIDE, 1, 1],
    cell: [2 * Math.PI, 1, 1],
    potential: new Float64Array(SIDE),
  });
  return difference(
    (await operator.multiply(wave, options)).data,
    wave.map((x) => 4.5 * x),
  );
}

/** Each gives a relative error. */
export const SELF_TESTS: Readonly<Record<string, (options: CallOptions) => Promise<number>>> = {
  'dense product': denseProduct,
  Cholesky: (options) => realSolve('cholesky', options),
  LDLT: (options) => realSolve('ldlt', options),
  LU: (options) => realSolve('lu', options),
  inertia,
  'pole expansion': poleSolves,
  eigenvalues: lowestEigenvalues,
  FFT: fourier,
};
