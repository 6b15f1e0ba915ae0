// Compiled, never run: each type that 8cc4e36 exported still takes what it took, and gives what it gave.
import * as r from 'resolvent';

type Pair = readonly [number, number];
type Work = Readonly<Record<'factorizations' | 'inertiaFactorizations' | 'solves' | 'products', number>>;
type Run = { method: string; work: Work; seconds: Readonly<Record<string, number>> };
type Checked = { residuals: Float64Array; completeness: string };
type Handle = Disposable & { dispose(): void };
type Shape = { rows: number; cols: number; dtype: 'float64' | 'complex128' };

const dtype: r.DType = 'complex128';
const z: r.Complex = { re: 0, im: 1 };
const vectors: r.DenseInput[] = [[1], new Float64Array(1), { rows: 1, cols: 1, dtype, data: [1, 0] }];
const [b] = vectors;
const dense = new r.DenseMatrix(b);
const entries = { rows: 1, cols: 1, dtype, values: [1, 0] };
const sparse = r.SparseMatrix.fromTriplets({ ...entries, rowIndices: [0], colIndices: new Int32Array(1) });
const matrices: r.MatrixInput[] = [
  dense,
  r.SparseMatrix.fromCsc(sparse.toCsc()),
  r.SparseMatrix.fromCsr({ ...entries, rowStarts: [0, 1], colIndices: [0] }),
  r.SparseMatrix.fromDense([[1]]),
  r.SparseMatrix.fromDense(dense),
];
const operator: r.Operator = { size: 1, dtype, norm: 1, apply: (x) => sparse.multiply(x) };
const planeWaves: r.PlaneWaveData = { grid: [1, 1, 1], cell: [1, 1, 1], potential: [0] };
const kinetic = new r.PlaneWaveOperator(planeWaves);
const pencil = new r.Pencil(kinetic, operator, {
  preconditioner: (x, shift) => x.data.map((entry) => entry / shift.re),
});

const onProgress = (progress: r.Progress): { phase: string; completed: number; total: number } => progress;
const call: r.CallOptions = { signal: AbortSignal.abort(), onProgress, threads: 1, memoryLimit: 1 };
const clusterOptions: r.ClusterOptions = { redis: '', folder: '', expiry: 1, patience: 1 };
const cluster = new r.Cluster(clusterOptions);
const read: r.ReadOptions = { ...call, variable: 'H' };
const iteration = {
  ...call,
  tolerance: 1,
  maxIterations: 1,
  rule: 'zolotarev',
  nodes: 1,
  subspaceSize: 1,
  cluster,
} as const;
const states = { ...call, tolerance: 1, occupied: 1, gap: [0, 1], occupiedVectors: b } as const;

const factorize: r.FactorizeOptions = { ...call, method: 'ldlt' };
const count: r.CountOptions = { ...call, interval: [0, 1], below: 0 };
const eigen: r.EigenOptions = {
  ...iteration,
  ...count,
  lowest: 1,
  near: 0,
  count: 1,
  localized: b,
  select: async (value, vector) => value * vector.rows,
  method: 'jacobi-davidson',
  start: b,
  polynomial: 'hermite-bridge',
  verify: true,
  output: 'density',
};
const shifted: r.ShiftedOptions = {
  ...states,
  method: 'direct',
  solver: (shift, rhs, { tolerance }) => rhs.data.map((entry) => entry * shift.im * tolerance),
  onSolution: (u, index) => void u.data[index],
  cluster,
};
const expansionOptions: r.ExpansionOptions = { ...states, method: 'contour', solver: shifted.solver, edge: 0 };
const chi: r.PolarizabilityOptions = { ...states, method: 'krylov', solver: shifted.solver, frequencies: [0] };
const responseInputs: r.ResponseInput[] = [
  { K: sparse, M: operator },
  { A: dense, B: dense },
];
const response: r.ResponseOptions = {
  ...iteration,
  interval: [0, 1],
  intervals: [[0, 1]],
  method: 'feast',
  solver: 'gmres',
};
const density: r.DensityOptions = {
  ...call,
  temperature: 0,
  electrons: 1,
  mu: 0,
  spin: 1,
  tolerance: 1,
  method: 'poles',
  cluster,
};
const sources: r.FermiSource[] = [async (point) => point, { poles: [0], weights: [1] }, { pencil, vector: b }];
const fermi: r.FermiOptions = { ...call, mu: [0], temperature: 1, tolerance: 1, method: 'method-1', lowerBound: 0 };
const codes: r.ErrorCode[] = [
  'BAD_FILE',
  'CLUSTER',
  'COUNT_MISMATCH',
  'DISPOSED',
  'INTERNAL',
  'IO',
  'LOAD_FAILED',
  'NO_GAP',
  'NOT_CONVERGED',
  'NOT_HERMITIAN',
  'NOT_POSITIVE_DEFINITE',
  'OUT_OF_MEMORY',
  'OUTSIDE_REGION',
  'SINGULAR',
];

dense satisfies Shape & { data: Float64Array };
sparse satisfies Shape & Handle & { nnz: number; hermitian: boolean };
sparse.toCsc() satisfies Shape & { colStarts: Float64Array; rowIndices: Int32Array; values: Float64Array };
kinetic satisfies Handle & { size: number };
pencil satisfies Handle & { size: number; dtype: r.DType };
[dense.multiply(b, call), kinetic.multiply(b, call)] satisfies Promise<r.DenseMatrix>[];
[cluster.check(), r.writeMatrix('', sparse, call)] satisfies Promise<void>[];
r.readMatrix(new URL(''), read) satisfies Promise<r.SparseMatrix | r.DenseMatrix>;
r.countEigenvalues(pencil, count) satisfies Promise<number>;
new r.ResolventError(codes[0], '', { cause: 0, partial: 0 }) satisfies Error & { code: r.ErrorCode; partial?: unknown };

const factor: r.Factor = await r.factorize(matrices[0], factorize);
factor satisfies Handle & { method: string; size: number; dtype: r.DType; bytes: number };
pencil.factor(z, call) satisfies Promise<r.Factor>;
factor.solve(b, { ...call, transpose: 'adjoint' }) satisfies Promise<r.DenseMatrix & { backwardError: number }>;
factor.refactor(sparse, call) satisfies Promise<void>;
factor.inertia(call) satisfies Promise<{ negative: number; zero: number; positive: number }>;
factor.logDeterminant() satisfies Promise<r.Complex>;
factor.selectedInverse({ ...call, tolerance: 1 }) satisfies Promise<r.SparseMatrix>;

const expansion: r.PoleExpansion = await r.poleExpansion(pencil, expansionOptions);
expansion satisfies Handle &
  Omit<Run, 'seconds'> & { poles: readonly r.Complex[]; edge: number; gap: Pair | undefined; bytes: number };
const solution: r.ShiftedSolution = await expansion.solve(b, call);
solution satisfies Handle & Omit<Run, 'seconds'> & { maxResidual: number };
solution.at(0, call) satisfies Promise<r.DenseMatrix & { residual: number }>;
solution.projectedRhs(call) satisfies Promise<r.DenseMatrix>;

const pairs: r.EigenResult = await r.eigenpairs(pencil, eigen);
pairs satisfies Run & Checked & { values: Float64Array; vectors: r.DenseMatrix };
[pairs.density, pairs.basisSize] satisfies [Float64Array | undefined, number | undefined];
const solved: r.ShiftedResult = await r.solveShifted(pencil, b, [z, 0], shifted);
solved satisfies Run & {
  solutions: r.DenseMatrix[];
  residuals: Float64Array;
  maxResidual: number;
  directShifts: number;
  gap: Pair | undefined;
};
const excitations: r.ResponseResult = await r.linearResponse(responseInputs[0], response);
excitations satisfies Run & Checked & { squares: Float64Array; x: r.DenseMatrix; y: r.DenseMatrix };
const change: r.PolarizabilityResult = await r.polarizability(pencil, b, chi);
change satisfies Run & { response: r.DenseMatrix; energies: Float64Array; gap: Pair; maxResidual: number };
const filled: r.DensityResult = await r.densityMatrix(pencil, density);
filled satisfies Run & Record<'density' | 'energyDensity', r.SparseMatrix> & { gap: Pair | undefined };
filled satisfies Record<'mu' | 'electrons' | 'bandEnergy' | 'poles', number>;
const integrals: r.FermiResult = await r.fermiIntegral(sources[0], fermi);
integrals satisfies Run & { values: Float64Array; errors: Float64Array; samples: number };

// Types that had decayed to `any` would let these through.
// @ts-expect-error
r.eigenpairs(pencil, { method: 'magic' });
// @ts-expect-error
pairs.values satisfies string;
