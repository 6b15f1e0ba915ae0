// Every export, member and option of the library at 8cc4e36. Each step gives what is pinned of its answer.
import { pathToFileURL } from 'node:url';
import * as library from 'resolvent';
import { scratch } from '../support/files.mjs';
import { digest, pinned, typeOf } from './answers.mjs';
import { b, complexH, H, K, M, OCCUPIED, S, SIZE, shifts, twoVariables, weights } from './inputs.mjs';

const { countEigenvalues, DenseMatrix, densityMatrix, eigenpairs, factorize, fermiIntegral, linearResponse } = library;
const { Pencil, PlaneWaveOperator, polarizability, poleExpansion, ResolventError, readMatrix, SparseMatrix } = library;
const { solveShifted, writeMatrix } = library;

const common = { signal: new AbortController().signal, onProgress() {}, threads: 1, memoryLimit: 2 ** 30 };
const [pencil, standard, complex] = [new Pencil(H, S), new Pencil(H), new Pencil(complexH, S)];
const asOperator = (matrix) => ({ size: SIZE, dtype: matrix.dtype, norm: 8, apply: (x) => matrix.multiply(x) });
const members = (handle, ...names) => Object.fromEntries(names.map((name) => [name, handle[name]]));
const lowestVectors = async (count) => (await eigenpairs(pencil, { lowest: count })).vectors;

/** The choice of 'auto' is not pinned, nor how a result is checked unless `verify` says. */
function answer(result, { method = 'auto', verify } = {}) {
  const isChecked = verify !== undefined || ['dense', 'feast', 'shift-invert'].includes(method);
  return pinned(result, [...(method === 'auto' ? ['method'] : []), ...(isChecked ? [] : ['completeness'])]);
}

/** A step for each set of options, named after them. */
function each(name, call, optionSets) {
  const label = (options) =>
    JSON.stringify(options, (key, value) => (key && typeof value === 'function' ? '…' : value));
  const step = (options) => async () => answer(await call({ ...common, ...options }), options);
  return Object.fromEntries(optionSets.map((options) => [`${name} ${label(options)}`, step(options)]));
}

const byMethod = (methods, options) => methods.map((method) => ({ ...options, method }));

async function failureOf(call) {
  try {
    await call();
  } catch (error) {
    return { name: error.name, code: error.code ?? null, isOurs: error instanceof ResolventError };
  }
  return 'no error';
}

function disposal(handle) {
  handle.dispose();
  handle[Symbol.dispose]();
}

const MATRICES = {
  exports: () => typeOf(Object.fromEntries(Object.entries(library).filter(([, value]) => typeof value === 'function'))),
  async SparseMatrix() {
    const shape = { rows: 2, cols: 3 };
    const matrices = [
      SparseMatrix.fromTriplets({ ...shape, rowIndices: [0, 1, 0], colIndices: [2, 0, 2], values: [1, 2, 3] }),
      SparseMatrix.fromCsc({
        ...shape,
        colStarts: [0, 1, 1, 2],
        rowIndices: [1, 0],
        values: [1, 2, 3, 4],
        dtype: 'complex128',
      }),
      SparseMatrix.fromCsr({
        ...shape,
        rowStarts: [0, 2, 3],
        colIndices: [0, 2, 1],
        values: [5, 6, 7],
        dtype: 'float64',
      }),
      SparseMatrix.fromDense([
        [1, 0, 2],
        [0, 3, 0],
      ]),
      SparseMatrix.fromDense(new DenseMatrix({ ...shape, data: [1, 2, 0, 4, 5, 6] })),
    ];
    const result = pinned({ matrices, product: await complexH.multiply(b, common) });
    matrices.forEach(disposal);
    return result;
  },
  async DenseMatrix() {
    const matrix = new DenseMatrix({ rows: 1, cols: 2, dtype: 'complex128', data: [1, 2, 3, 4] });
    return pinned([matrix, new DenseMatrix([1, 2]), await matrix.multiply(Float64Array.of(5, 6), common)]);
  },
  async PlaneWaveOperator() {
    const [grid, potential] = [[4, 4, 3], Array.from({ length: 48 }, (_, k) => Math.sin(k * k))];
    const box = new PlaneWaveOperator({ grid, cell: [3, 4, 5], potential });
    const skew = new PlaneWaveOperator({
      grid,
      cell: [
        [3, 0, 0],
        [1, 4, 0],
        [0, 1, 5],
      ],
      potential,
    });
    const { values } = await eigenpairs(new Pencil(box), { lowest: 3 });
    const result = pinned({ size: box.size, product: await skew.multiply(potential, common), values });
    disposal(skew);
    return result;
  },
  async 'readMatrix and writeMatrix'() {
    const result = {};
    for (const [name, matrix] of Object.entries({
      'a.mtx': complexH,
      'a.mtx.gz': H,
      'a.npz': H,
      'a.npy': b,
      'a.txt': b,
    })) {
      const file = scratch(name);
      await writeMatrix(file, matrix, common);
      result[name] = await readMatrix(pathToFileURL(file), common);
    }
    result.variable = await readMatrix(twoVariables, { variable: 'B' });
    return pinned(result);
  },
  Pencil: () => [pencil, complex, new Pencil(asOperator(H))].map((one) => members(one, 'size', 'dtype')),
};

const FACTORS = {
  ...each(
    'factorize',
    async (options) => {
      const factor = await factorize(K, options);
      const result = {
        ...members(factor, 'method', 'size', 'dtype', 'bytes'),
        solution: await factor.solve(b, common),
        inertia: await factor.inertia(common),
        logDeterminant: await factor.logDeterminant(),
        inverse: members(
          (await factor.selectedInverse({ ...common, tolerance: 1e-10 })).toCsc(),
          'values',
          'rowIndices',
        ),
        refactored: await factor.refactor(M, common),
        next: await factor.solve(b),
      };
      disposal(factor);
      return result;
    },
    byMethod(['auto', 'cholesky', 'ldlt', 'lu']),
  ),
  async 'pencil.factor'() {
    const factor = await complex.factor({ re: 0.3, im: 0.2 }, common);
    const solutions = await Promise.all(
      ['none', 'transpose', 'adjoint'].map((transpose) => factor.solve(b, { transpose })),
    );
    return pinned({ solutions, inertia: await (await pencil.factor(0)).inertia() });
  },
};

const occupied = OCCUPIED;
const exactSolver = async (z, rhs, { tolerance }) => (tolerance > 0 ? (await pencil.factor(z)).solve(rhs) : undefined);

const SHIFTED = {
  ...each('solveShifted', (options) => solveShifted(pencil, b, shifts, options), [
    ...byMethod(['auto', 'poles', 'contour', 'krylov', 'lanczos', 'direct'], { occupied, tolerance: 1e-10 }),
    {},
    { occupied, method: 'poles', solver: exactSolver },
  ]),
  async 'solveShifted with a known gap, or known vectors'() {
    const { gap } = await solveShifted(pencil, b, shifts, { occupied });
    const operators = new Pencil(asOperator(H), asOperator(S), {
      preconditioner: (x, shift) => ('re' in shift ? x : undefined),
    });
    return [
      answer(await solveShifted(pencil, b, shifts, { occupied, gap })),
      answer(await solveShifted(operators, b, shifts, { occupiedVectors: await lowestVectors(occupied) })),
    ];
  },
  async 'solveShifted with onSolution'() {
    const seen = [];
    const onSolution = (u, index) => {
      seen[index] = pinned(u);
    };
    return { result: answer(await solveShifted(complex, b, [-5, ...shifts], { onSolution })), seen };
  },
  ...each(
    'poleExpansion',
    async ({ edge, ...options }) => {
      const expansion = await poleExpansion(edge === undefined ? pencil : new Pencil(K, S), { ...options, edge });
      const solution = await expansion.solve(b, common);
      const result = {
        ...members(expansion, 'method', 'poles', 'gap', 'bytes', 'work'),
        hasEdge: edge === undefined ? Number.isFinite(expansion.edge) : expansion.edge === edge,
        solution: members(solution, 'maxResidual', 'method', 'work'),
        at: await solution.at(shifts[2], common),
        projectedRhs: await solution.projectedRhs(common),
      };
      [solution, expansion].forEach(disposal);
      return result;
    },
    [...byMethod(['auto', 'poles', 'contour', 'krylov'], { occupied, tolerance: 1e-10 }), { edge: 0.5 }],
  ),
};

const interval = [-1.5, -1];
const ITERATIVE = ['filtered-lanczos', 'jacobi-davidson', 'lobpcg'];

const EIGEN = {
  ...each('countEigenvalues', (options) => countEigenvalues(complex, options), [{ interval }, { below: 0 }]),
  ...each('eigenpairs', (options) => eigenpairs(pencil, options), [
    ...byMethod(['auto', 'dense', 'shift-invert', 'feast', ...ITERATIVE], {
      lowest: 3,
      tolerance: 1e-11,
      maxIterations: 500,
    }),
    ...['zolotarev', 'gauss-legendre', 'trapezoid'].map((rule) => ({
      interval,
      method: 'feast',
      rule,
      nodes: 8,
      subspaceSize: 12,
    })),
    ...['chebyshev', 'hermite-bridge'].map((polynomial) => ({
      interval,
      method: 'filtered-lanczos',
      polynomial,
      verify: true,
    })),
    { lowest: 2, method: 'lobpcg', verify: false },
    { below: -1.7, output: 'vectors' },
    { below: 0, output: 'density' },
    { near: 1, count: 3, output: 'values' },
    { select: (value, vector) => vector.data[3] ** 2 - value / 100, count: 2, method: 'dense' },
  ]),
  ...each('complex eigenpairs', (options) => eigenpairs(complex, options), [
    { interval },
    { near: 1, count: 2, method: 'jacobi-davidson' },
  ]),
  ...each('localized eigenpairs', (options) => eigenpairs(pencil, { ...options, localized: weights, count: 2 }), [
    { method: 'dense' },
    { interval, method: 'shift-invert' },
  ]),
  ...each(
    'eigenpairs from a start',
    async (options) => eigenpairs(pencil, { ...options, lowest: 3, start: await lowestVectors(3) }),
    byMethod(['feast', 'lobpcg', 'shift-invert']),
  ),
  'eigenpairs of operators': async () =>
    answer(await eigenpairs(new Pencil(asOperator(H), asOperator(S), { preconditioner: S }), { lowest: 2 })),
};

const poles = [-1, 0.2, 3];
const green = ({ re, im }) => ({ re: (re - 1) / ((re - 1) ** 2 + im * im), im: -im / ((re - 1) ** 2 + im * im) });
const fermi = { mu: [0.9, 1.2], temperature: 0.1, tolerance: 1e-10 };

const PHYSICS = {
  ...each('linearResponse', (options) => linearResponse({ K, M }, options), [
    ...byMethod(['auto', 'dense', 'shift-invert'], { interval: [4, 5.5], tolerance: 1e-11 }),
    {
      intervals: [
        [4, 5],
        [10, 11],
      ],
      method: 'feast',
      solver: 'factor',
      rule: 'gauss-legendre',
      nodes: 8,
      subspaceSize: 12,
      maxIterations: 50,
    },
    { interval: [4, 5], solver: 'gmres' },
  ]),
  'linearResponse from A and B': async () => answer(await linearResponse({ A: K, B: S }, { interval: [3, 6] })),
  ...each('polarizability', (options) => polarizability(standard, weights, options), [
    { occupied },
    ...byMethod(['poles', 'krylov'], { occupied, frequencies: [0, 1], tolerance: 1e-10 }),
  ]),
  async 'polarizability with known states'() {
    const { values, vectors } = await eigenpairs(standard, { lowest: occupied + 1 });
    const occupiedVectors = { rows: SIZE, cols: occupied, data: vectors.data.subarray(0, SIZE * occupied) };
    const solver = async (z, rhs) => (await standard.factor(z)).solve(rhs);
    return answer(await polarizability(standard, weights, { occupiedVectors, gap: [...values.slice(-2)], solver }));
  },
  ...each('densityMatrix', (options) => densityMatrix(pencil, options), [
    { electrons: 2 * occupied, temperature: 0 },
    { electrons: 31, temperature: 0.05, tolerance: 1e-11, method: 'poles' },
    { mu: 1, temperature: 0.1, spin: 1, method: 'auto' },
  ]),
  ...each('fermiIntegral of a function', (options) => fermiIntegral(green, options), [
    ...byMethod(['auto', 'method-1', 'open-contour'], fermi),
    { mu: 1, temperature: 0.1, method: 'method-2', lowerBound: -1 },
  ]),
  ...each('fermiIntegral of poles', (options) => fermiIntegral({ poles, weights: [1, 2, 3] }, options), [fermi]),
  ...each('fermiIntegral of a pencil', (options) => fermiIntegral({ pencil, vector: b }, options), [fermi]),
};

const dense = SparseMatrix.fromDense;
const FAILURES = {
  BAD_FILE: () => readMatrix(scratch('a.mtx', '%%MatrixMarket matrix coordinate real general\n2 2 2\n1 1 1\n')),
  IO: () => readMatrix(scratch('absent.mtx')),
  NOT_HERMITIAN: () =>
    eigenpairs(
      new Pencil(
        dense([
          [1, 2],
          [3, 1],
        ]),
      ),
      { lowest: 1 },
    ),
  NOT_POSITIVE_DEFINITE: () =>
    eigenpairs(
      new Pencil(
        dense([
          [1, 0],
          [0, 1],
        ]),
        dense([
          [1, 2],
          [2, 1],
        ]),
      ),
      { lowest: 1 },
    ),
  SINGULAR: () =>
    factorize(
      dense([
        [1, 1],
        [1, 1],
      ]),
    ),
  NO_GAP: () =>
    densityMatrix(
      new Pencil(
        dense([
          [1, 0],
          [0, 1],
        ]),
      ),
      { electrons: 2, temperature: 0 },
    ),
  OUTSIDE_REGION: () => solveShifted(pencil, b, [{ re: 2, im: 0.01 }], { occupied, method: 'poles' }),
  NOT_CONVERGED: () => eigenpairs(pencil, { lowest: 1, method: 'lobpcg', maxIterations: 1 }),
  OUT_OF_MEMORY: () => factorize(K, { memoryLimit: 1 }),
  DISPOSED() {
    const gone = new Pencil(H);
    disposal(gone);
    return gone.factor(0);
  },
  'a misspelled option': () => eigenpairs(pencil, { lowset: 1 }),
  'too many values': () => eigenpairs(pencil, { lowest: SIZE + 1 }),
};

const CONTROL = {
  ...Object.fromEntries(Object.entries(FAILURES).map(([name, call]) => [`failure: ${name}`, () => failureOf(call)])),
  'a partial result': () =>
    FAILURES.NOT_CONVERGED().catch(({ partial }) => typeOf(members(partial, 'values', 'residuals', 'method'))),
  ResolventError() {
    const error = new ResolventError('INTERNAL', 'text', { cause: 'cause', partial: 1 });
    return { ...members(error, 'name', 'code', 'message', 'cause', 'partial'), isError: error instanceof Error };
  },
  signal: () => eigenpairs(pencil, { lowest: 1, signal: AbortSignal.abort('the reason') }).catch((reason) => reason),
  async onProgress() {
    const reports = [];
    const { solutions } = await solveShifted(pencil, b, shifts, {
      method: 'direct',
      onProgress: (report) => reports.push(report),
    });
    return { report: typeOf(reports[0]), solution: digest([...solutions[0].data]) };
  },
};

export const LIBRARY_STEPS = { ...MATRICES, ...FACTORS, ...SHIFTED, ...EIGEN, ...PHYSICS, ...CONTROL };
