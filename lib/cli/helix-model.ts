// A model pencil with the shape of a DNA calculation: Gaussian-like orbitals on the atoms of a periodic double helix.
// It is no real molecule's Hamiltonian.
import { SparseMatrix } from '../matrix/sparse';

export interface HelixModel {
  readonly h: SparseMatrix;
  readonly s: SparseMatrix;
  readonly occupied: number;
}

interface Orbital {
  readonly x: number;
  readonly y: number;
  readonly z: number;
  readonly energy: number;
}

// Per 715 atoms, as in the pole-expansion paper. Lengths are in ångström.
const [ATOMS, ORBITALS, OCCUPIED] = [715, 7752, 1221];
const [PITCH, RADIUS, CUTOFF, WIDTH] = [28.16, 10, 4.6, 0.9];
/** S = (1 − OVERLAP)·I + OVERLAP·(a Gaussian kernel), which is positive definite. */
const OVERLAP = 0.3;
const COUPLING = 0.1;

/** Uniform in [0, 1), by Park and Miller's generator. */
export function seededRandom(seed: number): () => number {
  let state = seed;
  return () => {
    state = (state * 48271) % 2147483647;
    return state / 2147483647;
  };
}

function placeOrbitals(size: number): Orbital[] {
  const random = seededRandom(715);
  const atoms = Array.from({ length: Math.ceil((size * ATOMS) / ORBITALS) }, (_, atom) => {
    const turn = atom / ATOMS;
    const angle = 2 * Math.PI * turn + (atom % 2) * 0.8 * Math.PI + 0.9 * (random() - 0.5);
    const radius = RADIUS * Math.sqrt(random());
    return [radius * Math.cos(angle), radius * Math.sin(angle), PITCH * turn];
  });
  const occupiedBefore = (orbital: number): number => Math.floor((orbital * OCCUPIED) / ORBITALS);
  return Array.from({ length: size }, (_, i) => {
    const [x, y, z] = atoms[Math.floor((i * ATOMS) / ORBITALS)];
    const isOccupied = occupiedBefore(i + 1) > occupiedBefore(i);
    return { x, y, z, energy: isOccupied ? -0.03 - 0.6 * random() : 0.06 + 3 * random() ** 2 };
  });
}

/**
 * Among orbitals of one sign, Hᵢⱼ = ±√(εᵢεⱼ)·Sᵢⱼ, which is definite. So whatever couples the two kinds, zero lies in a
 * gap, with one state below it for each negative εᵢ.
 */
export function helixModel(size: number = ORBITALS): HelixModel {
  const orbitals = placeOrbitals(size);
  const period = Math.max((PITCH * size) / ORBITALS, 2 * CUTOFF);
  const rowStarts = [0];
  const [colIndices, hValues, sValues]: number[][] = [[], [], []];
  for (const [i, { x, y, z, energy }] of orbitals.entries()) {
    for (let j = 0; j < size; j++) {
      const other = orbitals[j];
      const along = Math.abs(z - other.z);
      const dz = Math.min(along, period - along);
      if (dz > CUTOFF) continue;
      const squared = (x - other.x) * (x - other.x) + (y - other.y) * (y - other.y) + dz * dz;
      if (squared > CUTOFF * CUTOFF) continue;
      const overlap = i === j ? 1 : OVERLAP * Math.exp(-squared / (2 * WIDTH * WIDTH));
      const both = energy * other.energy;
      colIndices.push(j);
      sValues.push(overlap);
      hValues.push(overlap * (both > 0 ? Math.sign(energy) * Math.sqrt(both) : COUPLING));
    }
    rowStarts.push(colIndices.length);
  }
  const pattern = { rows: size, cols: size, rowStarts, colIndices: Int32Array.from(colIndices) };
  return {
    h: SparseMatrix.fromCsr({ ...pattern, values: hValues }),
    s: SparseMatrix.fromCsr({ ...pattern, values: sValues }),
    occupied: orbitals.filter(({ energy }) => energy < 0).length,
  };
}
