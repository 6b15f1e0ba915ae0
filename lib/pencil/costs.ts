// The one model of what work costs, in rough seconds. Only ratios matter, and only to choose among methods. The rates
// are round figures from the benchmarks on two cores.
import type { FactorCost } from '../native/addon';

export interface Threads {
  readonly threads: number;
}

export interface Order {
  readonly size: number;
  readonly isComplex: boolean;
}

/** Multiply-adds a second in dense and in sparse products, and bytes a second from memory. */
const [DENSE_RATE, SPARSE_RATE, BANDWIDTH] = [4e10, 2e10, 2e10];
/** LAPACK's eigensolver runs on one thread, and half of it on level-2 BLAS. */
const LAPACK_RATE = 1e10;
/** The seconds that the calls of one step take, however small the problem. */
export const OVERHEAD = 2e-4;

/** Real multiply-adds in a product of two scalars. */
export const weightOf = (isComplex: boolean): number => (isComplex ? 4 : 1);

/** Arithmetic gains almost in proportion to the threads, and memory, which they share, much less. */
export const denseSeconds = ({ threads }: Threads, multiplyAdds: number): number =>
  multiplyAdds / DENSE_RATE / (threads / 2) ** 0.85;
export const memorySeconds = ({ threads }: Threads, bytes: number): number =>
  bytes / BANDWIDTH / Math.sqrt(threads / 2);
export const sparseSeconds = ({ threads }: Threads, multiplyAdds: number): number =>
  multiplyAdds / SPARSE_RATE / (threads / 2) ** 0.7;

export function eigenSeconds({ size, isComplex }: Order, hasOverlap: boolean): number {
  return (weightOf(isComplex) * (hasOverlap ? 2.6 : 2) * size ** 3) / LAPACK_RATE;
}

/** Beside its arithmetic, a factorization fills each entry and sets up each small panel. */
export function factorSeconds(on: Threads, { size, isComplex }: Order, { entries, multiplyAdds }: FactorCost): number {
  return OVERHEAD + weightOf(isComplex) * denseSeconds(on, multiplyAdds + 40 * entries) + denseSeconds(on, 1e4 * size);
}

/** Two passes over the factor. */
export function solveSeconds(
  on: Threads,
  { size, isComplex }: Order,
  { entries }: FactorCost,
  columns: number,
): number {
  const weight = weightOf(isComplex);
  return (
    OVERHEAD +
    memorySeconds(on, 16 * entries * Math.sqrt(weight)) +
    denseSeconds(on, 2 * weight * columns * (entries + 30 * size))
  );
}

/** With sparse matrices that have this many entries in all. */
export function productSeconds(on: Threads, { size, isComplex }: Order, entries: number, columns: number): number {
  return (
    OVERHEAD +
    memorySeconds(on, 12 * entries) +
    sparseSeconds(on, weightOf(isComplex) * columns * (entries + 20 * size))
  );
}
