// The calls that take a pencil, or a crystal to sum over a grid of k.
import { type DensityOptions, type DensityResult, densityMatrix as densityOfPencil } from '../fermi/density-matrix';
import { type DosOptions, type DosResult, densityOfStates as dosOfPencil } from '../green/density-of-states';
import type { Pencil } from '../pencil/pencil';
import { PeriodicPencil } from './periodic-pencil';
import { type PeriodicDensityOptions, type PeriodicDensityResult, periodicDensity } from './zone/density';
import { type PeriodicDosOptions, type PeriodicDosResult, periodicDos } from './zone/dos';

/** The density matrix of a crystal, summed over a grid of k, as blocks in R. */
export function densityMatrix(
  periodic: PeriodicPencil,
  options?: PeriodicDensityOptions,
): Promise<PeriodicDensityResult>;
/** The density matrix at a given μ, or for a given number of electrons, by selected inversion at a few poles. */
export function densityMatrix(pencil: Pencil, options: DensityOptions): Promise<DensityResult>;
export function densityMatrix(
  given: Pencil | PeriodicPencil,
  options?: DensityOptions | PeriodicDensityOptions,
): Promise<DensityResult | PeriodicDensityResult> {
  return given instanceof PeriodicPencil
    ? periodicDensity(given, options)
    : densityOfPencil(given, options as DensityOptions);
}

/** The density of states of one cell of a crystal, with both spins, summed over a grid of k. */
export function densityOfStates(periodic: PeriodicPencil, options?: PeriodicDosOptions): Promise<PeriodicDosResult>;
/** The density of states: a histogram or, with a broadening, smooth curves for the total and for groups of orbitals. */
export function densityOfStates(pencil: Pencil, options?: DosOptions): Promise<DosResult>;
export function densityOfStates(given: Pencil | PeriodicPencil, options?: DosOptions): Promise<DosResult> {
  return given instanceof PeriodicPencil ? periodicDos(given, options) : dosOfPencil(given, options);
}
