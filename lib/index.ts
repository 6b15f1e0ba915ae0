/// <reference lib="esnext.disposable" preserve="true" />

export { Cluster, type ClusterOptions } from './cluster/cluster';
export { type CountOptions, countEigenvalues } from './eigen/count';
export { type EigenOptions, type EigenResult, eigenpairs } from './eigen/eigenpairs';
export type { DensityOptions, DensityResult } from './fermi/density-matrix';
export { type FermiOptions, type FermiResult, type FermiSource, fermiIntegral } from './fermi/fermi-integral';
export type { DosOptions, DosResult } from './green/density-of-states';
export { type GreenOptions, type GreenResult, greenFunction } from './green/green-function';
export * from './io';
export type { DType } from './matrix/arrays';
export { type DenseInput, DenseMatrix } from './matrix/dense';
export type { Operator } from './matrix/operator';
export { type PlaneWaveData, PlaneWaveOperator } from './matrix/plane-wave';
export { type MatrixInput, SparseMatrix } from './matrix/sparse';
export type { Complex } from './native/addon';
export type { CallOptions, Progress } from './native/context';
export { type ErrorCode, ResolventError } from './native/errors';
export { type Factor, type FactorizeOptions, factorize } from './pencil/factor/factor';
export { Pencil } from './pencil/pencil';
export { type BandsOptions, type BandsResult, bands } from './periodic/bands/bands';
export { densityMatrix, densityOfStates } from './periodic/either';
export { type PeriodicBlock, type PeriodicOptions, PeriodicPencil } from './periodic/periodic-pencil';
export { type ReadPeriodicOptions, readPeriodic } from './periodic/read';
export type { PeriodicDensityOptions, PeriodicDensityResult } from './periodic/zone/density';
export type { PeriodicDosOptions, PeriodicDosResult } from './periodic/zone/dos';
export { type FermiLevelOptions, type FermiLevelResult, fermiLevel } from './periodic/zone/fermi-level';
export {
  linearResponse,
  type ResponseInput,
  type ResponseOptions,
  type ResponseResult,
} from './response/linear-response';
export { type PolarizabilityOptions, type PolarizabilityResult, polarizability } from './response/polarizability';
export { type ExpansionOptions, type PoleExpansion, poleExpansion, type ShiftedSolution } from './shifted/expansion';
export { type ShiftedOptions, type ShiftedResult, solveShifted } from './shifted/solve-shifted';
