// The addon's kernels for density matrices. See native/kernels/density.h.
import type { Pointer, Team, View } from './addon';

export interface DensityAddon {
  sampleProduct(pattern: Pointer<'sparse'>, left: View, right: View, values: View, team: Team): Promise<void>;
  diagonalOfProduct(a: Pointer<'sparse'>, p: Pointer<'sparse'>, sums: View, team: Team): Promise<void>;
  worstImbalance(left: View, right: View, floor: number, team: Team): Promise<number>;
  largestPart(x: View, team: Team): Promise<number>;
}
