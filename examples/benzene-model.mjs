// A model potential with the shape of benzene: a Gaussian well at each atom, in a box of 20 × 20 × 10 bohr. It is not
// the potential of a DFT calculation.
import { PlaneWaveOperator } from 'resolvent';

export const CELL = [20, 20, 10];
export const OCCUPIED = 15;

const ring = (radius, well) =>
  Array.from({ length: 6 }, (_, k) => ({
    x: 10 + radius * Math.cos((k * Math.PI) / 3),
    y: 10 + radius * Math.sin((k * Math.PI) / 3),
    ...well,
  }));
export const CARBONS = ring(2.64, { depth: 2.9, width: 1.05 });
const HYDROGENS = ring(4.69, { depth: 1.9, width: 0.75 });

/** The sum of depth · exp(−r² / 2 width²) over the centres, on a grid of side × side × side/2 points. */
export function gaussians(side, centres) {
  const step = CELL[0] / side;
  return Float64Array.from({ length: side ** 3 / 2 }, (_, index) => {
    const x = step * Math.floor(index / ((side * side) / 2));
    const [y, z] = [step * (Math.floor(index / (side / 2)) % side), step * (index % (side / 2)) - CELL[2] / 2];
    const at = (centre) =>
      centre.depth * Math.exp(-((x - centre.x) ** 2 + (y - centre.y) ** 2 + z * z) / (2 * centre.width ** 2));
    return centres.reduce((sum, centre) => sum + at(centre), 0);
  });
}

export function benzeneModel(side) {
  const potential = gaussians(side, [...CARBONS, ...HYDROGENS]).map((depth) => -depth);
  return new PlaneWaveOperator({ grid: [side, side, side / 2], cell: CELL, potential });
}
