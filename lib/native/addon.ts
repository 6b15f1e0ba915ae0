// The addon's functions (native/binding/).
import { fromNative } from './errors';
import { loadAddon } from './load';

export interface Complex {
  readonly re: number;
  readonly im: number;
}

export type Scalar = number | Complex;

declare const kind: unique symbol;
export type Pointer<Kind extends string = string> = { readonly [kind]: Kind };
export type Team = Pointer<'team'>;

export enum Op {
  None,
  Transpose,
  Conjugate,
  Adjoint,
}

/** Whether a result replaces its target or is added to it. */
export enum Into {
  Replace,
  Add,
}

/** What an entry (i, j) implies about (j, i). */
export enum Mirror {
  None,
  Symmetric,
  Hermitian,
  Skew,
}

/** Which of the two index arrays holds the start of each line, in place of an index for each entry. */
export enum Compression {
  None,
  Rows,
  Columns,
}

export enum Symmetry {
  Symmetric,
  Hermitian,
  /** Hermitian terms with complex weights. */
  General,
}

/** How a second matrix enters an eigenproblem: Ax = λBx, or ABx = λx. */
export enum Pairing {
  Pencil = 1,
  Product = 2,
}

export interface Shape {
  readonly rows: number;
  readonly cols: number;
  readonly isComplex: boolean;
}

export interface View extends Shape {
  readonly storage: Pointer<'storage'>;
  /** In doubles. */
  readonly offset: number;
  /** In entries. */
  readonly stride: number;
}

export interface Allocated<Kind extends string> {
  readonly handle: Pointer<Kind>;
  readonly bytes: number;
}

/** See native/sparse/sparse_profile.h. Flags are 0 or 1. */
export interface SparseFacts extends Allocated<'sparse'> {
  readonly rows: number;
  readonly cols: number;
  readonly entries: number;
  readonly complex: number;
  readonly norm: number;
  readonly largestEntry: number;
  readonly hermitianDefect: number;
  readonly defectRow: number;
  readonly defectColumn: number;
  readonly symmetricDefect: number;
  readonly balancedHermitianDefect: number;
  readonly balancedSymmetricDefect: number;
  readonly symmetricPattern: number;
  readonly hasLower: number;
  readonly hasUpper: number;
  readonly smallestDiagonal: number;
  readonly smallestDiagonalRow: number;
  readonly gershgorinLow: number;
  readonly gershgorinHigh: number;
}

/** See native/sparse/bloch.h. */
export interface BlockDefect {
  readonly relative: number;
  readonly size: number;
  readonly row: number;
  readonly column: number;
  readonly image: number;
}

/** See native/text/text_scan.h. */
export interface ScannedNumbers {
  readonly values: Float64Array;
  readonly lines: Float64Array;
  readonly bytes: number;
  readonly nextLine: number;
}

/** Of one triangular factor. */
export interface FactorCost {
  readonly entries: number;
  readonly multiplyAdds: number;
}

export interface SymbolicFacts extends Allocated<'symbolic'>, FactorCost {
  readonly choleskyEntries: number;
}

export interface LuSymbolicFacts extends Allocated<'lu-symbolic'> {
  readonly factorBytes: number;
}

/** See native/factor/scales.h. */
export interface ScalesFacts extends Allocated<'scales'> {
  readonly settled: 0 | 1;
}

export interface FactorFacts extends Allocated<'factor'> {
  /** Negative eigenvalues, or −1 where the factorization does not show them. */
  readonly negative: number;
  /** The largest term that a pivot added to the equilibrated matrix, or 0 where it is not measured. */
  readonly growth: number;
  readonly logModulus: number;
  readonly phase: number;
}

/** See native/factor/refinement.h. */
export interface BackwardErrors {
  readonly plain: number;
  readonly worst: number;
  readonly mean: number;
}

/** See native/factor/refinement.h. */
export interface PlaneWaveFacts extends Allocated<'plane-wave'> {
  readonly largestKinetic: number;
}

/** See native/dense/eigen/hermitian_part.h. */
export interface Asymmetry {
  readonly defect: number;
  readonly largestEntry: number;
  readonly lightestRow: number;
  readonly smallestDiagonal: number;
  readonly entries: number;
}

/** See native/dense/eigen/measured_pairs.h, also for the next. */
export interface Wanted {
  readonly low: number;
  readonly high: number;
  readonly count: number;
}

export interface MeasuredPairs {
  readonly count: number;
  readonly vectors: Float64Array;
  readonly measures: Float64Array;
  readonly weights: Float64Array;
  readonly normOfA: number;
  readonly normOfB: number;
  readonly lightest: number;
  readonly below: number;
  readonly above: number;
}

export interface BuildFacts {
  readonly blas: string;
  readonly blasKernel: string;
  readonly suiteSparse: string;
  readonly simdLanes: number;
}

type Sparse = Pointer<'sparse'>;
type Scanner = Pointer<'scanner'>;
export type RawTerms = readonly { readonly weight: Scalar; readonly handle: Sparse }[];

/** These run at once. */
export interface Addon {
  /** `spareBytes` may go to copies of matrices that only save time, and `spentBytes` have. */
  createTeam(threads: number, spareBytes: number): Team;
  spentBytes(team: Team): number;
  cancelTeam(team: Team): void;
  release(handle: Pointer): void;
  describeBuild(): BuildFacts;
  claimMemory(bytes: number, available: number): Pointer<'claim'> | undefined;
  trimMemory(): void;

  allocate(doubles: number): Pointer<'storage'>;
  write(target: View, rows: Float64Array): void;
  read(source: View, rows: Float64Array): void;
  findNonFinite(values: Float64Array): number;
  hermitianPart(columns: Float64Array, target: View): Asymmetry;

  fromTriplets(shape: Shape, rows: Int32Array, columns: Int32Array, values: Float64Array): SparseFacts;
  fromColumns(columns: View): SparseFacts;
  exportRows(a: Sparse, transposed: boolean, starts: Float64Array, indices: Int32Array, values: Float64Array): void;

  joinBlocks(pieces: RawTerms, images: Float64Array, imageCount: number): SparseFacts;
  blockDefect(blocks: Sparse): BlockDefect;
  widenPattern(pattern: Sparse, blocks: Sparse): SparseFacts;
  termsOfBlocks(pattern: Sparse, blocks: Sparse): SparseFacts;
  blockOfTerms(pattern: Sparse, terms: Sparse, image: number): SparseFacts;
  blochSumAtOnce(pattern: Sparse, terms: Sparse, offsets: Float64Array, k: Float64Array): SparseFacts;
  supercellSum(pattern: Sparse, terms: Sparse, offsets: Float64Array, size: Float64Array, k: Float64Array): SparseFacts;

  createScanner(shape: Shape, indexFields: number, valueFields: number, entries: number, firstLine: number): Scanner;

  createPlaneWave(nx: number, ny: number, nz: number, metric: Float64Array, potential: Float64Array): PlaneWaveFacts;
}

/** These run on the pool, through `Context.call`. Each takes a Team after its arguments, and returns a promise. */
export interface Jobs {
  addScaled(alpha: Scalar, x: View, op: Op, into: Into, y: View): void;
  addScaledColumns(weights: Float64Array, x: View, into: Into, y: View): void;
  selectColumns(chosen: Float64Array, x: View, y: View): void;
  gemm(alpha: Scalar, a: View, opA: Op, b: View, opB: Op, into: Into, c: View): void;
  fillZero(x: View): void;
  fillRandom(seed: number, x: View): void;
  columnNorms(x: View): Float64Array;
  columnSums(x: View): Float64Array;
  rowSquares(x: View): Float64Array;
  cosineTransform(x: Float64Array): Float64Array;
  stackDots(stack: View, x: View, dots: View, targets: number): void;
  stackCombine(stack: View, weights: View, into: Into, y: View, targets: number): void;
  unstack(stack: View, spaces: View): void;
  triangularFactor(x: View, r: View): void;
  cholesky(a: View, r: View, inverse: View): number;
  hermitianEigen(a: View, b: View | undefined, pairing: Pairing, vectors: View): Float64Array;
  measuredPairs(
    a: View,
    b: View | undefined,
    pairing: Pairing,
    low: number,
    high: number,
    count: number,
  ): MeasuredPairs | undefined;
  bandValues(a: View, width: number): Float64Array;
  generalEigen(a: View, b: View, vectors: View): Float64Array;

  compress(columns: View): SparseFacts;
  expand(a: Sparse, dense: View): void;
  transpose(a: Sparse, conjugated: boolean): SparseFacts;
  copyValues(a: Sparse, values: View): void;
  foldToTriangle(pattern: Sparse, whole: View, lower: View): void;
  spreadTriangle(pattern: Sparse, lower: View, whole: View): void;
  withValues(a: Sparse, values: View): SparseFacts;
  embed(a: Sparse, size: number, top: number, left: number): SparseFacts;
  applySeries(terms: Float64Array, centre: number, radius: number, a: Sparse, x: View, y: View): void;
  addRoughSeries(terms: Float64Array, centre: number, radius: number, a: Sparse, x: View, y: View): void;
  assemble(terms: RawTerms): SparseFacts;
  samePattern(a: Sparse, b: Sparse): number;
  multiply(alpha: Scalar, a: Sparse, x: View, into: Into, y: View): void;

  rowWeights(a: Sparse): Float64Array;
  diagonal(a: Sparse): Float64Array;
  scaleBothSides(a: Sparse, d: Float64Array): SparseFacts;
  weightedNorms(x: View, weights: View, shares: Float64Array, inverse: boolean): Float64Array;

  sampleProduct(pattern: Sparse, left: View, right: View, values: View): void;
  diagonalOfProduct(a: Sparse, p: Sparse, sums: View): void;
  worstImbalance(left: View, right: View, floor: number): number;
  largestPart(x: View): number;

  sliceMatrix(a: Sparse): Allocated<'slices'>;
  renumberedRows(slices: Pointer<'slices'>, c: View): SparseFacts;
  startRecursion(slices: Pointer<'slices'>, left: Sparse, b: View, length: number): Allocated<'recursion'>;
  advanceRecursion(recursion: Pointer<'recursion'>, steps: number): Float64Array;
  mullikenDiagonal(s: Sparse, pattern: Sparse, entries: View, diagonal: View): void;
  realProducts(x: View, y: View, products: View): void;
  moduli(x: View, sizes: View): void;

  blochSum(pattern: Sparse, terms: Sparse, offsets: Float64Array, k: Float64Array): SparseFacts;
  smallCellSpectra(
    pattern: Sparse,
    h: Sparse,
    s: Sparse,
    hasOverlap: boolean,
    offsets: Float64Array,
    k: Float64Array,
    rows: View,
  ): void;
  smallCellStates(...args: [...Parameters<Jobs['smallCellSpectra']>, vectors: View, populations: View]): void;
  projectorsAtPoints(pattern: Sparse, vectors: View, weights: Float64Array, matrices: View): void;
  blochCoefficients(
    pattern: Sparse,
    support: Sparse,
    offsets: Float64Array,
    k: Float64Array,
    matrices: View,
    values: View,
  ): void;
  broadenStates(
    values: Float64Array,
    weights: View,
    energies: Float64Array,
    width: number,
    isGaussian: boolean,
    curves: View,
  ): void;

  scanText(scanner: Scanner, lines: Uint8Array): number;
  scanNumbers(firstLine: number, lines: Uint8Array): ScannedNumbers;
  scannedSparse(scanner: Scanner, mirror: Mirror): SparseFacts;
  scannedColumns(scanner: Scanner, mirror: Mirror, columns: View): void;
  fromStored(shape: Shape, by: Compression, base: number, rows: View, columns: View, values: View): SparseFacts;
  mirrorTriangle(triangle: Sparse, mirror: Mirror): SparseFacts;
  formatEntries(a: Sparse, begin: number, end: number, lowerOnly: boolean): Uint8Array;
  countFormattedEntries(a: Sparse, lowerOnly: boolean): number;
  formatRows(x: View, separator: number, joinParts: boolean): Uint8Array;

  applyPlaneWave(alpha: Scalar, wave: Pointer<'plane-wave'>, x: View, into: Into, y: View): void;
  invertKinetic(wave: Pointer<'plane-wave'>, shift: Scalar, x: View, y: View): void;

  estimateFactorCost(patterns: RawTerms): FactorCost | undefined;
  analyzeSymmetric(patterns: RawTerms): SymbolicFacts;
  analyzeLu(terms: RawTerms): LuSymbolicFacts;
  rowScales(terms: RawTerms, symmetricMagnitudes: boolean): ScalesFacts;
  matchingScales(terms: RawTerms, start: Pointer<'scales'>): ScalesFacts;
  factorSupernodal(
    symbolic: Pointer<'symbolic'>,
    terms: RawTerms,
    scales: Pointer<'scales'>,
    kind: Symmetry,
    growthLimit: number,
  ): FactorFacts;
  factorPivoted(
    symbolic: Pointer<'symbolic'>,
    terms: RawTerms,
    scales: Pointer<'scales'>,
    kind: Symmetry,
    memoryLimit: number,
  ): FactorFacts;
  factorCholesky(symbolic: Pointer<'symbolic'>, terms: RawTerms): FactorFacts;
  factorLu(
    symbolic: Pointer<'lu-symbolic'>,
    terms: RawTerms,
    scales: Pointer<'scales'>,
    memoryLimit: number,
  ): FactorFacts;
  solve(factor: Pointer<'factor'>, op: Op, b: View, x: View, goal: number): BackwardErrors;
  invertSelected(factor: Pointer<'factor'>, pattern: Sparse, entries: View): number;
  invertBySolves(factor: Pointer<'factor'>, pattern: Sparse, entries: View): number;
  whiten(factor: Pointer<'factor'>, x: View): void;
  measureContraction(factor: Pointer<'factor'>): number;
}

let loaded: Addon | undefined;

/** Calls the addon, loading it on first use. */
export function callAddon<T>(call: (addon: Addon) => T): T {
  loaded ??= loadAddon() as Addon;
  try {
    return call(loaded);
  } catch (error) {
    throw fromNative(error);
  }
}

export function describeBuild(): BuildFacts {
  return callAddon((addon) => addon.describeBuild());
}
