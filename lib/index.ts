/// <reference lib="esnext.disposable" preserve="true" />
export * from './io';
export type { DType } from './matrix/arrays';
export { type DenseInput, DenseMatrix } from './matrix/dense';
export { type MatrixInput, SparseMatrix } from './matrix/sparse';
export type { Complex } from './native/addon';
export type { CallOptions, Progress } from './native/context';
export { type ErrorCode, ResolventError } from './native/errors';
export { type Factor, type FactorizeOptions, factorize } from './pencil/factor';
export { Pencil } from './pencil/pencil';
export { type ExpansionOptions, type PoleExpansion, poleExpansion, type ShiftedSolution } from './shifted/expansion';
export { type ShiftedOptions, type ShiftedResult, solveShifted } from './shifted/solve-shifted';
